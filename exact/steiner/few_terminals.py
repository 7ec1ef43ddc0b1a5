"""Steiner trees with few terminals, by the Dijkstra-Steiner algorithm (Hougardy, Silvanus and Vygen 2017).

A label is the cheapest known tree that hangs a set of terminals from a node. Labels grow along edges and merge at
nodes, in the order of their cost plus a bound on the rest. That bound comes from the cuts of a dual ascent.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent
from instances.arrays import Floats, Ints, Record, as_ints, indices, mask, record
from instances.graphs.algorithms.heap import Heap, lower, pop
from instances.graphs.algorithms.incidence import Net, voronoi
from instances.jit import borrowing, helper, inlined

MAX_TERMINALS = 62  # A set is the bits of a number.
_SLICE = 10_000_000  # Steps between two looks at the clock.
_SECONDS_PER_STEP = 2e-9
_PROBE = 30  # Steps that one look into a hash table is worth.
_CHUNK = 32  # Labels of one node that are stored side by side.
_LABEL = np.dtype(
    [("held", np.int64), ("cost", float), ("ahead", float), ("node", np.int32), ("slot", np.int32)], align=True
)


class _Outlook(NamedTuple):
    """The cuts of the ascent, gathered by the terminals that they hold."""

    holds: Ints
    total: Floats
    around: Floats  # By node and gathering: the part of the total whose cuts hold the node.
    from_root: Floats  # In reduced costs.
    to_terminal: Floats  # By node and terminal. The root is the last.
    terminals: Ints
    cutoff: float


class _Labels(NamedTuple):
    """A hash table, in which `held` is 0 at a free place and `ahead` bounds the rest.

    Node -1 holds for each set the most that a useful tree on it can cost. A settled label has a `slot` in a chunk.
    """

    table: Record
    first: Ints  # The label that it grew from.
    second: Ints  # The other label of a merger, or -1 - edge.
    latest: Ints  # By node: its last slot, or -1.
    earlier: Ints  # By chunk: the last slot of the node's chunk before it, or -1.
    held: Ints  # By slot, like the next two.
    cost: Floats
    label: Ints
    heap: Heap
    tally: Record  # The `count` of labels and of `chunks`, the `steps` so far, and the label that is the `answer`.


class DijkstraSteiner:
    """Searches for a tree of at most `cutoff`, with up to `room` labels, a power of two. The ascent is on the digraph.

    Attributes
    ----------
    bound
        On such trees.
    edges
        Of the best one, once it is found.
    """

    def __init__(self, net: Net, graph: Digraph, ascent: Ascent, cutoff: float, room: int) -> None:
        self.bound = -math.inf
        self._net = net
        self._room = room
        self._outlook = _outlook(net, graph, ascent, cutoff)
        self.edges: Ints | None = None
        ints = partial(np.zeros, dtype=np.int64)
        slots = room + _CHUNK * (net.size + 1)
        by_place = np.zeros(2 * room, _LABEL), ints(2 * room), ints(2 * room)
        chunks = np.full(net.size, -1, np.int64), ints(slots // _CHUNK), ints(slots), np.zeros(slots), ints(slots)
        self._labels = _Labels(*by_place, *chunks, Heap.empty(2 * room), record(count=0, chunks=0, steps=0, answer=-1))

    @property
    def ended(self) -> bool:
        tally = self._labels.tally
        return (
            self.edges is not None
            or self.bound == math.inf
            or tally.count >= self._room
            or tally.steps > 40 * _PROBE * self._room
        )

    def advance(self, cutoff: float) -> float:
        """One slice, under a cutoff that may have fallen. Returns its work."""
        labels = self._labels
        tally = self._labels.tally
        before = self._labels.tally.steps
        _search(self._net, self._outlook._replace(cutoff=cutoff), labels, before + _SLICE)
        if tally.answer >= 0:
            self.bound = float(labels.table["cost"][tally.answer])
            self.edges = _edges(labels, tally.answer)
        elif tally.count < self._room:
            self.bound = float(labels.heap.key[0]) if labels.heap.tally.count else math.inf
        return _SECONDS_PER_STEP * (tally.steps - before)


def _outlook(net: Net, graph: Digraph, ascent: Ascent, cutoff: float) -> _Outlook:
    root = int(graph.origin[1])
    sets = ascent.sets
    terminals = np.append(np.setdiff1d(np.flatnonzero(net.terminal), [root]), root)
    bit = np.zeros(net.size, np.int64)
    bit[terminals] = 1 << indices(len(terminals))
    number = np.repeat(indices(len(sets.target)), np.diff(sets.start))
    node = graph.origin[sets.node]
    holds = np.zeros(len(sets.target), np.int64)
    np.bitwise_or.at(holds, number, bit[node])
    holds, gathering = np.unique(holds, return_inverse=True)
    around = np.bincount(node * len(holds) + gathering[number], ascent.amount[number], net.size * len(holds))
    from_root = np.full(net.size, np.inf)
    from_root[graph.origin[1:]] = graph.path_costs(ascent.reduced_cost)[0][1:]
    distance = np.column_stack([voronoi(net, mask(net.size, [terminal])).distance for terminal in terminals])
    total = np.bincount(gathering, ascent.amount, len(holds)).astype(float)
    around = around.astype(float).reshape(net.size, -1)
    return _Outlook(holds, total, around, from_root, distance, terminals, cutoff)


def _edges(labels: _Labels, answer: int) -> Ints:
    edges = []
    stack = [answer]
    while stack:
        first, second = labels.first[stack[-1]], labels.second[stack.pop()]
        if first >= 0:
            stack += [first, second] if second >= 0 else [first]
            edges += [] if second >= 0 else [-1 - second]
    return as_ints(edges)


@inlined
def _place(labels: _Labels, node: int, held: int) -> int:
    labels.tally.steps += _PROBE
    table = labels.table
    mixed = (held ^ held >> 29) * 6364136223846793005 + node * 2862933555777941757
    place = (mixed ^ mixed >> 32) * 6364136223846793005 >> 32 & len(table) - 1
    while table[place].held and (table[place].held != held or table[place].node != node):
        place = (place + 1) & len(table) - 1
    return place


@helper
def _ceiling(outlook: _Outlook, labels: _Labels, held: int, node: int, cost: float) -> float:
    """A tree on a set is useless if another, with a path to a terminal outside the set, costs less."""
    entry = labels.table[_place(labels, -1, held)]
    count = len(outlook.terminals)
    if not entry.held:
        entry.node = -1
        entry.held = held
        entry.cost = np.inf
        entry.ahead = np.inf
        labels.tally.count = labels.tally.count + 1
        labels.tally.steps = labels.tally.steps + count * count // 2
        for one in range(count):
            for other in range(count if held >> one & 1 else 0):
                if not held >> other & 1:
                    entry.ahead = min(entry.ahead, outlook.to_terminal[outlook.terminals[one], other])
    if cost < entry.cost:
        onward = entry.ahead
        for other in range(count):
            onward = min(onward, np.inf if held >> other & 1 else outlook.to_terminal[node, other])
        entry.cost = min(entry.cost, (cost + onward) * (1 + 1e-12))
    return entry.cost


@helper
def _offer(outlook: _Outlook, labels: _Labels, node: int, held: int, cost: float, first: int, second: int) -> None:
    if 2 * labels.tally.count >= len(labels.table) or cost > _ceiling(outlook, labels, held, node, cost):
        return
    place = _place(labels, node, held)
    entry = labels.table[place]
    if not entry.held:
        ahead = outlook.from_root[node]
        around = outlook.around[node]
        for k in range(len(around)):
            whole = outlook.total[k]
            part = around[k]
            ahead += whole if outlook.holds[k] & ~held else part
        labels.tally.steps += len(around) // 2
        if not cost + ahead * (1 - 1e-12) <= outlook.cutoff:
            return
        entry.node = node
        entry.held = held
        entry.ahead = ahead * (1 - 1e-12)
        entry.slot = -1
        labels.tally.count += 1
    elif cost >= entry.cost:
        return
    entry.cost = cost
    labels.first[place] = first
    labels.second[place] = second
    lower(labels.heap, place, cost + entry.ahead)


@helper
def _settle(labels: _Labels, label: int) -> None:
    entry = labels.table[label]
    if entry.slot < 0:
        entry.slot = labels.latest[entry.node] + 1
        if entry.slot % _CHUNK == 0:
            labels.earlier[labels.tally.chunks] = entry.slot - 1
            entry.slot = labels.tally.chunks * _CHUNK
            labels.tally.chunks += 1
        labels.latest[entry.node] = entry.slot
    labels.held[entry.slot] = entry.held
    labels.cost[entry.slot] = entry.cost
    labels.label[entry.slot] = label


@borrowing
def _search(net: Net, outlook: _Outlook, labels: _Labels, end: int) -> None:
    tally = labels.tally
    others = len(outlook.terminals) - 1
    for number in range(0 if tally.steps else others):
        _offer(outlook, labels, outlook.terminals[number], 1 << number, 0.0, -1 - number, -1 - number)
    while labels.heap.tally.count and tally.steps < end and 2 * tally.count < len(labels.table):
        label = pop(labels.heap)
        node = labels.table[label].node + 0
        held = labels.table[label].held
        cost = labels.table[label].cost
        tally.steps += 3 * _PROBE
        if node == outlook.terminals[others] and held == (1 << others) - 1:
            tally.answer = label
            return
        if cost > _ceiling(outlook, labels, held, node, cost):
            continue
        _settle(labels, label)
        for slot in range(net.start[node], 0 if node == outlook.terminals[others] else net.start[node + 1]):
            _offer(outlook, labels, net.to[slot], held, cost + net.cost[net.edge[slot]], label, -1 - net.edge[slot])
        last = labels.latest[node]
        while last >= 0:
            for slot in range(last - last % _CHUNK, last + 1):
                if not held & labels.held[slot]:
                    _offer(
                        outlook,
                        labels,
                        node,
                        held | labels.held[slot],
                        cost + labels.cost[slot],
                        label,
                        labels.label[slot],
                    )
            last = labels.earlier[last // _CHUNK]
            tally.steps = tally.steps + _PROBE
