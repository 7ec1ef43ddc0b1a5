"""Steiner trees with few terminals, by the Dijkstra-Steiner algorithm (Hougardy, Silvanus and Vygen 2017).

A label is the cheapest known tree that hangs a set of terminals from a node. Labels grow along edges and merge at
nodes, in the order of their cost plus their future cost, which is a lower bound on the rest of the tree. So the least
such sum in the queue is a bound at any time. The worst case is that of Dreyfus and Wagner, but the search is given a
fixed number of labels.

A label is dropped if that sum passes the cutoff, or if its cost passes the ceiling of its set. A ceiling is the cost of
a forest that joins each terminal of the set to some terminal outside, called an anchor. That forest could take the
place of a dearer label in any Steiner tree.
"""

import math

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.steiner.future_costs import FutureCosts, future_cost, future_costs, nearest_outside
from exact.steiner.labels import ANY_NODE, CHUNK, PROBE, Labels, edges_of, is_full, place_of, settle
from instances import rates
from instances.arrays import Ints
from instances.graphs.algorithms.heap import pop, push
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.jit import borrowing, helper, inlined

MAX_TERMINALS = 62  # A set is the bits of a number.
_SLICE = 10_000_000  # Units of work between two looks at the clock.
_MARGIN = 1 + 1e-12  # On a ceiling, for rounding errors.
_MOST_PROBES = 60  # For each label that there is room for. After that, the search has proven too slow.


class DijkstraSteiner:
    """Searches for a tree of at most `cutoff`, with up to `room` labels, a power of two. The ascent is on the digraph.

    Attributes
    ----------
    bound
        On such trees.
    edges
        Of the best one, once it is found.
    """

    def __init__(self, graph: IncidenceGraph, digraph: Digraph, ascent: Ascent, cutoff: float, room: int) -> None:
        self.bound = -math.inf
        self.edges: Ints | None = None
        self._graph = graph
        self._room = room
        self._future = future_costs(graph, digraph, ascent, cutoff)
        self._labels = Labels.empty(graph.size, room)

    @property
    def ended(self) -> bool:
        counters = self._labels.counters
        gave_up = counters.count >= self._room or counters.work > _MOST_PROBES * PROBE * self._room
        return gave_up or self.edges is not None or self.bound == math.inf

    def advance(self, cutoff: float) -> float:
        """One slice, under a cutoff that may have fallen. Returns its work in estimated seconds."""
        labels = self._labels
        counters = labels.counters
        before = counters.work
        _search(self._graph, self._future._replace(cutoff=cutoff), labels, before + _SLICE)
        if counters.answer >= 0:
            self.bound = float(labels.table["cost"][counters.answer])
            self.edges = edges_of(labels, counters.answer)
        elif counters.count < self._room:  # A full table has lost labels, and its queue proves nothing.
            self.bound = float(labels.heap.key[0]) if labels.heap.counters.count else math.inf
        return rates.LABEL_STEPS(counters.work - before)


@borrowing
def _search(graph: IncidenceGraph, future: FutureCosts, labels: Labels, last_work: int) -> None:
    counters = labels.counters
    others = len(future.terminals) - 1
    root = future.terminals[others]
    if not counters.work:
        for number in range(others):
            nothing = -1 - number  # For a literal number, numba would compile the callee again.
            terminal = future.terminals[number]
            estimate = future_cost(future, labels, terminal, 1 << number)
            if estimate <= future.cutoff and not is_full(labels):
                own_set = _set_entry(future, labels, 1 << number)
                _submit(future, labels, terminal, own_set, 0.0, estimate, nothing, nothing)
    while labels.heap.counters.count and counters.work < last_work and not is_full(labels):
        label = pop(labels.heap)
        node = labels.table[label].node + 0  # The sum has 64 bits, so numba compiles each callee only once.
        subset = labels.table[label].subset
        cost = labels.table[label].cost
        counters.work += 3 * PROBE
        if node == root and subset == (1 << others) - 1:
            counters.answer = label
            return
        own_set = _set_entry(future, labels, subset)
        if cost > _ceiling(future, labels, own_set, node, cost):
            continue
        settle(labels, label, own_set)
        if node != root:
            _grow(graph, future, labels, label, own_set)
        _merge(future, labels, label, own_set)


@inlined
def _grow(graph: IncidenceGraph, future: FutureCosts, labels: Labels, label: int, own_set: int) -> None:
    entry = labels.table[label]
    for slot in range(graph.start[entry.node], graph.start[entry.node + 1]):
        edge = graph.edge[slot]
        cost = entry.cost + graph.cost[edge]
        labels.counters.work += 1
        if cost <= labels.sets[own_set].ceiling:
            estimate = cost + future_cost(future, labels, graph.to[slot], entry.subset)
            if estimate <= future.cutoff:
                _submit(future, labels, graph.to[slot], own_set, cost, estimate, label, -1 - edge)


@inlined
def _merge(future: FutureCosts, labels: Labels, label: int, own_set: int) -> None:
    """Most mergers fail by their future cost, so that is tested before any look into the hash table."""
    node = labels.table[label].node + 0
    subset = labels.table[label].subset
    last = labels.latest[node]
    while last >= 0:
        for slot in range(last - last % CHUNK, last + 1):
            if subset & labels.subset[slot]:
                continue
            union = subset | labels.subset[slot]
            cost = labels.table[label].cost + labels.cost[slot]
            estimate = cost + future_cost(future, labels, node, union)
            if estimate <= future.cutoff and not is_full(labels):
                union_set = _set_entry(future, labels, union)
                _combine_ceilings(labels, union_set, own_set, labels.set_entry[slot])
                _submit(future, labels, node, union_set, cost, estimate, label, labels.label[slot])
        last = labels.earlier[last // CHUNK]
        labels.counters.work += PROBE // 2


@helper
def _submit(
    future: FutureCosts,
    labels: Labels,
    node: int,
    own_set: int,
    cost: float,
    estimate: float,
    grown_from: int,
    grown_by: int,
) -> None:
    """Make a label, or lower its cost, unless it is above its set's ceiling. `estimate` adds its future cost."""
    if is_full(labels) or cost > _ceiling(future, labels, own_set, node, cost):
        return
    subset = labels.sets[own_set].subset
    place = place_of(labels, node, subset)
    entry = labels.table[place]
    if not entry.subset:
        entry.node = node
        entry.subset = subset
        entry.slot = -1
        labels.counters.count += 1
    elif cost >= entry.cost:
        return
    entry.cost = cost
    labels.grown_from[place] = grown_from
    labels.grown_by[place] = grown_by
    push(labels.heap, place, estimate)


@helper
def _set_entry(future: FutureCosts, labels: Labels, subset: int) -> int:
    """The place of what is known of a set as a whole. It is made on first use."""
    place = place_of(labels, ANY_NODE, subset)
    entry = labels.sets[place]
    if not entry.subset:
        count = len(future.terminals)
        entry.node = ANY_NODE
        entry.subset = subset
        entry.ceiling = np.inf
        entry.gap = np.inf
        labels.counters.count += 1
        labels.counters.work += count * count // 2
        for one in range(count):
            if subset >> one & 1:
                nearest = nearest_outside(future, future.terminals[one], subset)
                if future.to_terminal[future.terminals[one], nearest] < entry.gap:
                    entry.gap = future.to_terminal[future.terminals[one], nearest]
                    labels.across_gap[place] = nearest
    return place


@helper
def _ceiling(future: FutureCosts, labels: Labels, own_set: int, node: int, cost: float) -> float:
    """The set's ceiling, now that it has a tree of this cost at this node, which a path can join to an anchor."""
    entry = labels.sets[own_set]
    if cost < entry.ceiling:
        anchor = nearest_outside(future, node, entry.subset)
        onward = future.to_terminal[node, anchor]
        if entry.gap < onward:
            anchor = labels.across_gap[own_set]
            onward = entry.gap
        if (cost + onward) * _MARGIN < entry.ceiling:
            entry.ceiling = (cost + onward) * _MARGIN
            labels.anchors[own_set] = 1 << anchor
    return entry.ceiling


@inlined
def _combine_ceilings(labels: Labels, union: int, one: int, other: int) -> None:
    """The forests of two sets make one of their union, unless each has an anchor in the other set."""
    sets = labels.sets
    anchors = labels.anchors
    cost = (sets[one].ceiling + sets[other].ceiling) * _MARGIN
    hang_on_each_other = anchors[one] & sets[other].subset and anchors[other] & sets[one].subset
    if cost < sets[union].ceiling and not hang_on_each_other:
        sets[union].ceiling = cost
        anchors[union] = (anchors[one] | anchors[other]) & ~sets[union].subset
