"""Steiner trees with few terminals, by the Dijkstra-Steiner algorithm (Hougardy, Silvanus and Vygen 2017).

A label is the cheapest known tree that hangs a set of terminals from a node. Labels grow along edges and merge at
nodes, in the order of their cost plus a bound on the rest. That bound comes from the cuts of a dual ascent.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from exact.scope import Scope
from exact.trees.digraph import Digraph
from exact.trees.dual_ascent import Ascent
from instances.arrays import Floats, Ints, Record, as_ints, indices, mask, record
from instances.graphs.heap import Heap, lower, pop
from instances.graphs.net import Net, voronoi
from instances.jit import borrowing, helper, inlined

MAX_TERMINALS = 62  # A set is the bits of a number.
_SLICE = 20_000_000  # Steps between two looks at the clock.
_SECONDS_PER_STEP = 2e-9
_PROBE = 30  # Steps that one look into a hash table is worth.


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
    """A hash table. Node -1 holds for each set the most that a useful tree on it can cost."""

    node: Ints
    held: Ints  # 0 marks a free place.
    cost: Floats
    ahead: Floats  # The bound on the rest.
    first: Ints  # The label that it grew from.
    second: Ints  # The other label of a merger, or -1 - edge.
    earlier: Ints  # The label that was settled at the same node before it, -1 for none, or -2 while it is open.
    latest: Ints  # By node.
    heap: Heap
    tally: Record  # The `count` of labels, the `steps` so far, and the label that is the `answer`.


def dijkstra_steiner(
    net: Net, graph: Digraph, ascent: Ascent, cutoff: float, room: int, scope: Scope
) -> tuple[float, Ints | None]:
    """Search for a tree of at most `cutoff`, with up to `room` labels, a power of two. The ascent is on the digraph.

    Returns a bound on such trees, and the edges of the best one if the search got that far.
    """
    outlook, places = _outlook(net, graph, ascent, cutoff), partial(np.zeros, 2 * room, np.int64)
    labels = _Labels(
        places(), places(), np.zeros(2 * room), np.zeros(2 * room), places(), places(), places(),
        np.full(net.size, -1, np.int64), Heap.empty(2 * room), record(count=0, steps=0, answer=-1),
    )  # fmt: skip
    tally, heap, bound = labels.tally, labels.heap, -math.inf
    while not scope.incumbent.finished and tally.count < room and tally.steps < 25 * _PROBE * room:
        before = tally.steps
        _search(net, outlook, labels, before + _SLICE)
        scope.spend(_SECONDS_PER_STEP * (tally.steps - before))
        if tally.answer >= 0:
            return float(labels.cost[tally.answer]), _edges(labels, tally.answer)
        if tally.count < room:
            bound = heap.key[0] if heap.tally.count else math.inf
        if not heap.tally.count:
            break
    return float(bound), None


def _outlook(net: Net, graph: Digraph, ascent: Ascent, cutoff: float) -> _Outlook:
    root, sets = int(graph.origin[1]), ascent.sets
    terminals = np.append(np.setdiff1d(np.flatnonzero(net.terminal), [root]), root)
    bit = np.zeros(net.size, np.int64)
    bit[terminals] = 1 << indices(len(terminals))
    number, node = np.repeat(indices(len(sets.target)), np.diff(sets.start)), graph.origin[sets.node]
    holds = np.zeros(len(sets.target), np.int64)
    np.bitwise_or.at(holds, number, bit[node])
    holds, gathering = np.unique(holds, return_inverse=True)
    around = np.bincount(node * len(holds) + gathering[number], ascent.amount[number], net.size * len(holds))
    from_root = np.full(net.size, np.inf)
    from_root[graph.origin[1:]] = graph.path_costs(ascent.reduced_cost)[0][1:]
    distance = np.column_stack([voronoi(net, mask(net.size, [terminal])).distance for terminal in terminals])
    total, around = (
        np.bincount(gathering, ascent.amount, len(holds)).astype(float),
        around.astype(float).reshape(net.size, -1),
    )
    return _Outlook(holds, total, around, from_root, distance, terminals, cutoff)


def _edges(labels: _Labels, answer: int) -> Ints:
    edges, stack = [], [answer]
    while stack:
        first, second = labels.first[stack[-1]], labels.second[stack.pop()]
        if first >= 0:
            stack += [first, second] if second >= 0 else [first]
            edges += [] if second >= 0 else [-1 - second]
    return as_ints(edges)


@inlined
def _place(labels: _Labels, node: int, held: int) -> int:
    labels.tally.steps += _PROBE
    last, mixed = len(labels.held) - 1, (held ^ held >> 29) * 6364136223846793005 + node * 2862933555777941757
    place = (mixed ^ mixed >> 32) * 6364136223846793005 >> 32 & last
    while labels.held[place] and (labels.held[place] != held or labels.node[place] != node):
        place = (place + 1) & last
    return place


@helper
def _ceiling(outlook: _Outlook, labels: _Labels, held: int, node: int, cost: float) -> float:
    """A tree on a set is useless if another, with a path to a terminal outside the set, costs less."""
    place, count = _place(labels, -1, held), len(outlook.terminals)
    if not labels.held[place]:
        labels.node[place], labels.held[place], labels.cost[place], labels.ahead[place] = -1, held, np.inf, np.inf
        labels.tally.count, labels.tally.steps = labels.tally.count + 1, labels.tally.steps + count * count // 2
        for one in range(count):
            for other in range(count if held >> one & 1 else 0):
                if not held >> other & 1:
                    labels.ahead[place] = min(labels.ahead[place], outlook.to_terminal[outlook.terminals[one], other])
    if cost < labels.cost[place]:
        onward = labels.ahead[place]
        for other in range(count):
            onward = onward if held >> other & 1 else min(onward, outlook.to_terminal[node, other])
        labels.cost[place] = min(labels.cost[place], (cost + onward) * (1 + 1e-12))
    return labels.cost[place]


@helper
def _offer(outlook: _Outlook, labels: _Labels, node: int, held: int, cost: float, first: int, second: int) -> None:
    if 2 * labels.tally.count >= len(labels.held) or cost > _ceiling(outlook, labels, held, node, cost):
        return
    place = _place(labels, node, held)
    if not labels.held[place]:
        ahead = outlook.from_root[node]
        for k in range(len(outlook.holds)):
            ahead += outlook.total[k] if outlook.holds[k] & ~held else outlook.around[node, k]
        labels.tally.steps += len(outlook.holds)
        if not cost + ahead * (1 - 1e-12) <= outlook.cutoff:
            return
        labels.node[place], labels.held[place], labels.ahead[place] = node, held, ahead * (1 - 1e-12)
        labels.earlier[place], labels.tally.count = -2, labels.tally.count + 1
    elif cost >= labels.cost[place]:
        return
    labels.cost[place], labels.first[place], labels.second[place] = cost, first, second
    lower(labels.heap, place, cost + labels.ahead[place])


@borrowing
def _search(net: Net, outlook: _Outlook, labels: _Labels, end: int) -> None:
    tally, others = labels.tally, len(outlook.terminals) - 1
    for number in range(0 if tally.steps else others):
        _offer(outlook, labels, outlook.terminals[number], 1 << number, 0.0, -1 - number, -1 - number)
    while labels.heap.tally.count and tally.steps < end and 2 * tally.count < len(labels.held):
        label = pop(labels.heap)
        node, held, cost = labels.node[label], labels.held[label], labels.cost[label]
        if node == outlook.terminals[others] and held == (1 << others) - 1:
            tally.answer = label
            return
        if cost > _ceiling(outlook, labels, held, node, cost):
            continue
        if labels.earlier[label] == -2:
            labels.earlier[label], labels.latest[node] = labels.latest[node], label
        for slot in range(net.start[node], 0 if node == outlook.terminals[others] else net.start[node + 1]):
            _offer(outlook, labels, net.to[slot], held, cost + net.cost[net.edge[slot]], label, -1 - net.edge[slot])
        other = labels.latest[node]
        while other >= 0:
            if not held & labels.held[other]:
                _offer(outlook, labels, node, held | labels.held[other], cost + labels.cost[other], label, other)
            other, tally.steps = labels.earlier[other], tally.steps + 8
