"""Steiner trees with few terminals, by the Dijkstra-Steiner algorithm (Hougardy, Silvanus and Vygen 2017).

A label is the cheapest known tree that hangs a set of terminals from a node. Labels grow along edges and merge at
nodes, in the order of their cost plus their future cost, which is a lower bound on the rest of the tree. So the least
such sum in the queue is a bound at any time. The future costs come from the cuts of a dual ascent. The worst case is
that of Dreyfus and Wagner, but the search is given a fixed number of labels.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent
from instances.arrays import Floats, Ints, Record, as_ints, indices, mask, record
from instances.graphs.algorithms.heap import Heap, pop, push
from instances.graphs.algorithms.incidence import IncidenceGraph, voronoi
from instances.jit import borrowing, helper, inlined

MAX_TERMINALS = 62  # A set is the bits of a number.
_SLICE = 10_000_000  # Units of work between two looks at the clock.
_SECONDS_PER_UNIT = 2e-9
_PROBE = 30  # The work of one look into the hash table.
_MOST_PROBES = 60  # For each label that there is room for. After that, the search has proven too slow.
_CHUNK = 32  # Settled labels of one node that are stored side by side, so that merging reads them fast.
_ANY_NODE = -1  # In place of a node, for the entry that holds what is known of a set as a whole.
# Only the entry of a set has a gap: the distance from the set to the nearest other terminal.
_LABEL = np.dtype(
    [("subset", np.int64), ("cost", float), ("gap", float), ("node", np.int32), ("slot", np.int32)], align=True
)


class _FutureCosts(NamedTuple):
    """The cuts of the ascent, in classes by the set of terminals that they hold.

    The rest of a tree must enter each cut that holds a terminal outside the label's set, and each cut that holds the
    label's node. So it pays their dual values, and the reduced costs of a path from the root.
    """

    holds: Ints  # By class.
    total: Floats  # By class: the sum of its dual values.
    around: Floats  # By node and class: the part of the total whose cuts hold the node.
    from_root: Floats  # By node, in reduced costs.
    to_terminal: Floats  # By node and terminal, in true costs.
    by_distance: Ints  # By node: the numbers of the terminals, nearest first.
    terminals: Ints  # The root is the last.
    cutoff: float


class _Labels(NamedTuple):
    """A label is its place in a hash table by node and set. The empty set marks a free place."""

    table: Record
    first: Ints  # By label: the label that it grew from, or a negative number at a terminal.
    second: Ints  # The other label of a merger, or -1 - edge.
    latest: Ints  # By node: the slot of its last settled label, or -1.
    earlier: Ints  # By chunk: the last slot of the node's chunk before it, or -1.
    subset: Ints  # By slot, like the next three.
    cost: Floats
    label: Ints
    set_entry: Ints
    heap: Heap
    counters: Record  # The `count` of labels and of `chunks`, the `work` so far, and the label that is the `answer`.

    @classmethod
    def empty(cls, size: int, room: int) -> "_Labels":
        places = 2 * room
        slots = room + _CHUNK * (size + 1)
        return cls(
            table=np.zeros(places, _LABEL),
            first=np.zeros(places, np.int64),
            second=np.zeros(places, np.int64),
            latest=np.full(size, -1, np.int64),
            earlier=np.zeros(slots // _CHUNK, np.int64),
            subset=np.zeros(slots, np.int64),
            cost=np.zeros(slots),
            label=np.zeros(slots, np.int64),
            set_entry=np.zeros(slots, np.int64),
            heap=Heap.empty(places),
            counters=record(count=0, chunks=0, work=0, answer=-1),
        )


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
        self._future = _future_costs(graph, digraph, ascent, cutoff)
        self._labels = _Labels.empty(graph.size, room)

    @property
    def ended(self) -> bool:
        counters = self._labels.counters
        gave_up = counters.count >= self._room or counters.work > _MOST_PROBES * _PROBE * self._room
        return gave_up or self.edges is not None or self.bound == math.inf

    def advance(self, cutoff: float) -> float:
        """One slice, under a cutoff that may have fallen. Returns its work in estimated seconds."""
        labels = self._labels
        counters = labels.counters
        before = counters.work
        _search(self._graph, self._future._replace(cutoff=cutoff), labels, before + _SLICE)
        if counters.answer >= 0:
            self.bound = float(labels.table["cost"][counters.answer])
            self.edges = _edges(labels, counters.answer)
        elif (
            counters.count < self._room
        ):  # Once the table is full, labels have been lost, and the queue proves nothing.
            self.bound = float(labels.heap.key[0]) if labels.heap.counters.count else math.inf
        return _SECONDS_PER_UNIT * (counters.work - before)


def _future_costs(graph: IncidenceGraph, digraph: Digraph, ascent: Ascent, cutoff: float) -> _FutureCosts:
    size = graph.size
    root = int(digraph.origin[1])
    terminals = np.append(np.setdiff1d(np.flatnonzero(graph.terminal), [root]), root)
    bit = np.zeros(size, np.int64)
    bit[terminals] = 1 << indices(len(terminals))

    sets = ascent.sets
    cut = np.repeat(indices(len(sets.target)), np.diff(sets.start))  # By entry of the sets, like `node`.
    node = digraph.origin[sets.node]
    terminals_in_cut = np.zeros(len(sets.target), np.int64)
    np.bitwise_or.at(terminals_in_cut, cut, bit[node])
    holds, class_of_cut = np.unique(terminals_in_cut, return_inverse=True)
    total = np.bincount(class_of_cut, ascent.amount, len(holds)).astype(float)
    around = np.bincount(node * len(holds) + class_of_cut[cut], ascent.amount[cut], size * len(holds))

    from_root = np.full(size, np.inf)
    from_root[digraph.origin[1:]] = digraph.paths_from_source(ascent.reduced_cost).distance[1:]
    to_terminal = np.column_stack([voronoi(graph, mask(size, [terminal])).distance for terminal in terminals])
    by_distance = np.argsort(to_terminal, axis=1, kind="stable").astype(np.int8)
    around = around.astype(float).reshape(size, -1)
    return _FutureCosts(holds, total, around, from_root, to_terminal, by_distance, terminals, cutoff)


def _edges(labels: _Labels, answer: int) -> Ints:
    edges = []
    stack = [answer]
    while stack:
        label = stack.pop()
        first, second = labels.first[label], labels.second[label]
        if first < 0:
            continue
        stack.append(first)
        if second >= 0:
            stack.append(second)
        else:
            edges.append(-1 - second)
    return as_ints(edges)


@borrowing
def _search(graph: IncidenceGraph, future: _FutureCosts, labels: _Labels, last_work: int) -> None:
    counters = labels.counters
    others = len(future.terminals) - 1
    root = future.terminals[others]
    if not counters.work:
        for number in range(others):
            nothing = -1 - number  # For a literal number, numba would compile the callee again.
            terminal = future.terminals[number]
            estimate = _future_cost(future, labels, terminal, 1 << number)
            if estimate <= future.cutoff and not _is_full(labels):
                _offer(
                    future, labels, terminal, _set_entry(future, labels, 1 << number), 0.0, estimate, nothing, nothing
                )
    while labels.heap.counters.count and counters.work < last_work and not _is_full(labels):
        label = pop(labels.heap)
        node = labels.table[label].node + 0  # The sum has 64 bits, so numba compiles each callee only once.
        subset = labels.table[label].subset
        cost = labels.table[label].cost
        counters.work += 3 * _PROBE
        if node == root and subset == (1 << others) - 1:
            counters.answer = label
            return
        own_set = _set_entry(future, labels, subset)
        if cost > _ceiling(future, labels, own_set, node, cost):
            continue
        _settle(labels, label, own_set)
        if node != root:
            _grow(graph, future, labels, label, own_set)
        _merge(future, labels, label, own_set)


@inlined
def _grow(graph: IncidenceGraph, future: _FutureCosts, labels: _Labels, label: int, own_set: int) -> None:
    entry = labels.table[label]
    for slot in range(graph.start[entry.node], graph.start[entry.node + 1]):
        edge = graph.edge[slot]
        cost = entry.cost + graph.cost[edge]
        labels.counters.work += 1
        if cost <= labels.table[own_set].cost:
            estimate = cost + _future_cost(future, labels, graph.to[slot], entry.subset)
            if estimate <= future.cutoff:
                _offer(future, labels, graph.to[slot], own_set, cost, estimate, label, -1 - edge)


@inlined
def _merge(future: _FutureCosts, labels: _Labels, label: int, own_set: int) -> None:
    """Most mergers fail by their future cost, so that is tested before any look into the hash table."""
    node = labels.table[label].node + 0
    subset = labels.table[label].subset
    last = labels.latest[node]
    while last >= 0:
        for slot in range(last - last % _CHUNK, last + 1):
            if subset & labels.subset[slot]:
                continue
            union = subset | labels.subset[slot]
            cost = labels.table[label].cost + labels.cost[slot]
            estimate = cost + _future_cost(future, labels, node, union)
            if estimate <= future.cutoff and not _is_full(labels):
                union_set = _set_entry(future, labels, union)
                _combine_ceilings(labels, union_set, own_set, labels.set_entry[slot])
                _offer(future, labels, node, union_set, cost, estimate, label, labels.label[slot])
        last = labels.earlier[last // _CHUNK]
        labels.counters.work += _PROBE // 2


@inlined
def _is_full(labels: _Labels) -> bool:
    return 2 * labels.counters.count >= len(labels.table)


@inlined
def _future_cost(future: _FutureCosts, labels: _Labels, node: int, subset: int) -> float:
    total = future.from_root[node]
    around = future.around[node]
    for k in range(len(around)):
        # Both are read before the choice, which lets the compiler do without a branch.
        whole_class = future.total[k]
        around_node = around[k]
        total += whole_class if future.holds[k] & ~subset else around_node
    labels.counters.work += len(around) // 2
    return total * (1 - 1e-12)


@helper
def _offer(
    future: _FutureCosts,
    labels: _Labels,
    node: int,
    own_set: int,
    cost: float,
    estimate: float,
    first: int,
    second: int,
) -> None:
    """Make a label, or lower its cost, unless it is above its set's ceiling. `estimate` adds its future cost."""
    if _is_full(labels) or cost > _ceiling(future, labels, own_set, node, cost):
        return
    subset = labels.table[own_set].subset
    place = _place(labels, node, subset)
    entry = labels.table[place]
    if not entry.subset:
        entry.node = node
        entry.subset = subset
        entry.slot = -1
        labels.counters.count += 1
    elif cost >= entry.cost:
        return
    entry.cost = cost
    labels.first[place] = first
    labels.second[place] = second
    push(labels.heap, place, estimate)


@helper
def _set_entry(future: _FutureCosts, labels: _Labels, subset: int) -> int:
    """The place of what is known of a set as a whole.

    Its cost is its ceiling. `first` holds the bits of the ceiling's anchors, and `second` the terminal outside the set
    that is nearest to it.
    """
    place = _place(labels, _ANY_NODE, subset)
    entry = labels.table[place]
    if not entry.subset:
        count = len(future.terminals)
        entry.node = _ANY_NODE
        entry.subset = subset
        entry.cost = np.inf
        entry.gap = np.inf
        labels.counters.count += 1
        labels.counters.work += count * count // 2
        for one in range(count):
            if subset >> one & 1:
                nearest = _nearest_outside(future, future.terminals[one], subset)
                if future.to_terminal[future.terminals[one], nearest] < entry.gap:
                    entry.gap = future.to_terminal[future.terminals[one], nearest]
                    labels.second[place] = nearest
    return place


@helper
def _ceiling(future: _FutureCosts, labels: _Labels, own_set: int, node: int, cost: float) -> float:
    """The most that a useful tree on a set can cost, now that there is one of this cost at this node.

    A tree is useless if a cheaper forest joins each terminal of its set to some terminal outside, called an anchor:
    that forest could take its place in any Steiner tree. This tree with a path to an anchor is such a forest.
    """
    entry = labels.table[own_set]
    if cost < entry.cost:
        anchor = _nearest_outside(future, node, entry.subset)
        onward = future.to_terminal[node, anchor]
        if entry.gap < onward:
            anchor = labels.second[own_set]
            onward = entry.gap
        if (cost + onward) * (1 + 1e-12) < entry.cost:
            entry.cost = (cost + onward) * (1 + 1e-12)
            labels.first[own_set] = 1 << anchor
    return entry.cost


@inlined
def _combine_ceilings(labels: _Labels, union: int, one: int, other: int) -> None:
    """The forests of two sets make one of their union, unless each has an anchor in the other set."""
    table = labels.table
    cost = (table[one].cost + table[other].cost) * (1 + 1e-12)
    hang_on_each_other = labels.first[one] & table[other].subset and labels.first[other] & table[one].subset
    if cost < table[union].cost and not hang_on_each_other:
        table[union].cost = cost
        labels.first[union] = (labels.first[one] | labels.first[other]) & ~table[union].subset


@inlined
def _nearest_outside(future: _FutureCosts, node: int, subset: int) -> int:
    """The number of the terminal outside a set that is nearest to a node. The root is always outside."""
    for other in future.by_distance[node]:
        if not subset >> other & 1:
            return other
    return len(future.terminals) - 1


@inlined
def _place(labels: _Labels, node: int, subset: int) -> int:
    """Where a label is or would be, by multiplicative hashing and linear probing."""
    labels.counters.work += _PROBE
    table = labels.table
    last = len(table) - 1  # The size is a power of two, so this is also a mask.
    mixed = (subset ^ subset >> 29) * 6364136223846793005 + node * 2862933555777941757
    place = ((mixed ^ mixed >> 32) * 6364136223846793005 >> 32) & last
    while table[place].subset and (table[place].subset != subset or table[place].node != node):
        place = (place + 1) & last
    return place


@helper
def _settle(labels: _Labels, label: int, own_set: int) -> None:
    """Enter a label among those of its node, for later ones to merge with."""
    entry = labels.table[label]
    if entry.slot < 0:
        entry.slot = labels.latest[entry.node] + 1
        if entry.slot % _CHUNK == 0:  # The node's chunk is full, or it has none.
            labels.earlier[labels.counters.chunks] = entry.slot - 1
            entry.slot = labels.counters.chunks * _CHUNK
            labels.counters.chunks += 1
        labels.latest[entry.node] = entry.slot
    labels.subset[entry.slot] = entry.subset
    labels.cost[entry.slot] = entry.cost
    labels.label[entry.slot] = label
    labels.set_entry[entry.slot] = own_set
