"""The degree tests: leaves go, and a node between two edges becomes one edge.

A leaf that is no terminal is useless. A terminal leaf needs its edge, and makes its neighbour a terminal. Any other
node of degree 2 is passed through or not used at all. All three together take about linear time.

A leaf whose prize pays for its edge hands the rest of the prize to its neighbour. A node whose prize pays for neither
of its edges is never a leaf, and the edge that bypasses it is cheaper by the prize (Duin and Volgenant 1987).

Without prizes, the tests hold under a limit too. An edge uses up some of it, and each terminal has its own `due`, the
most that may be used up on the way to it.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, Record
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.jit import helper, inlined, kernel


class Peeling(NamedTuple):
    """Changed in place, together with the graph. An edge that took in another has a new `origin`."""

    alive: Bools  # By edge.
    fixed: Bools  # By edge: every tree holds it, or every tree that holds one of its ends.
    prize: Floats  # By node. One that is cut off keeps its prize, which is then lost.
    origin: Ints
    use: Floats  # A row for each edge, and a column for each limit.
    due: Floats  # A row for each node.
    kept: Bools  # The nodes that must stay as they are.
    left: Ints  # The two origins that make up each new one.
    right: Ints
    counters: Record  # The number of the `first` new origin, how many were `made`, and the `richest` node.


@kernel
def peel(graph: IncidenceGraph, state: Peeling) -> None:
    size = len(graph.terminal)
    terminals = 0
    degree = np.full(size, 0)
    for node in range(size):
        degree[node] = graph.start[node + 1] - graph.start[node]
        terminals += graph.terminal[node]
    stack = np.arange(size)
    on_stack = np.ones(size, np.bool_)
    count = size
    while count:
        count -= 1
        node = stack[count]
        on_stack[node] = False
        most_edges = 1 if graph.terminal[node] else 2
        may_stand_alone = terminals == 0 and node == state.counters.richest
        if state.kept[node] or may_stand_alone or not 1 <= degree[node] <= most_edges:
            continue
        first = second = -1  # Its live slots.
        for slot in range(graph.start[node], graph.start[node + 1]):
            if state.alive[graph.edge[slot]]:
                first, second = slot, first
        near = graph.to[first]
        far = near if second < 0 else graph.to[second]
        cheapest = graph.cost[graph.edge[first]]
        if second >= 0:
            cheapest = min(cheapest, graph.cost[graph.edge[second]])
        pays = state.prize[node] > cheapest
        if second >= 0:
            if pays or not _bypass(graph, state, degree, node, first, second):
                continue
        elif not graph.terminal[node]:
            _drop(graph, state, degree, graph.edge[first])
            if pays:
                _hand_on_prize(graph, state, node, first)
        elif terminals > 1:
            terminals -= graph.terminal[near]
            _fix_leaf(graph, state, degree, node, first)
        else:
            continue
        for end in (near, far):
            if not on_stack[end]:
                stack[count] = end
                on_stack[end] = True
                count += 1


@helper
def _fix_leaf(graph: IncidenceGraph, state: Peeling, degree: Ints, leaf: int, slot: int) -> None:
    """The neighbour becomes a terminal, and must be reached early enough to reach the leaf in time."""
    edge = graph.edge[slot]
    near = graph.to[slot]
    _drop(graph, state, degree, edge)
    state.fixed[edge] = True
    graph.terminal[leaf] = False
    state.prize[leaf] = 0.0
    graph.terminal[near] = True
    for limit in range(state.use.shape[1]):
        state.due[near, limit] = min(state.due[near, limit], state.due[leaf, limit] - state.use[edge, limit])


@inlined
def _hand_on_prize(graph: IncidenceGraph, state: Peeling, leaf: int, slot: int) -> None:
    """The edge counts as paid. A tree without the neighbour loses the rest of the prize in its place."""
    near = graph.to[slot]
    state.fixed[graph.edge[slot]] = True
    state.prize[near] += state.prize[leaf] - graph.cost[graph.edge[slot]]
    state.prize[leaf] = 0.0
    if state.prize[near] > state.prize[state.counters.richest]:
        state.counters.richest = near


@inlined
def _drop(graph: IncidenceGraph, state: Peeling, degree: Ints, edge: int) -> None:
    state.alive[edge] = False
    degree[graph.one[edge]] -= 1
    degree[graph.other[edge]] -= 1


@helper
def _bypass(graph: IncidenceGraph, state: Peeling, degree: Ints, node: int, first: int, second: int) -> bool:
    """Make one edge of a node's two, and return whether the node is gone.

    Of two parallel edges, one that is no better in any way is dropped. If each is better in some way, the node stays.
    """
    near = graph.to[first]
    far = graph.to[second]
    edge = graph.edge[first]
    other = graph.edge[second]
    cost = max(graph.cost[edge], graph.cost[other]) + (min(graph.cost[edge], graph.cost[other]) - state.prize[node])
    use = state.use
    for slot in range(graph.start[near], graph.start[near + 1]):
        rival = graph.edge[slot]
        if graph.to[slot] == far and state.alive[rival]:
            better = graph.cost[rival] < cost  # Whether the rival is, in some way.
            worse = graph.cost[rival] > cost
            for limit in range(use.shape[1]):
                better |= use[rival, limit] < use[edge, limit] + use[other, limit]
                worse |= use[rival, limit] > use[edge, limit] + use[other, limit]
            if not worse:
                _drop(graph, state, degree, edge)
                _drop(graph, state, degree, other)
                return True
            if better:
                return False
            _drop(graph, state, degree, rival)
    for end, beyond, old in ((near, far, edge), (far, near, other)):
        for slot in range(graph.start[end], graph.start[end + 1]):
            if graph.edge[slot] == old:
                graph.to[slot] = beyond
                graph.edge[slot] = edge
    made = state.counters.made
    state.left[made] = state.origin[edge]
    state.right[made] = state.origin[other]
    state.origin[edge] = state.counters.first + made
    state.counters.made = made + 1
    graph.one[edge] = near
    graph.other[edge] = far
    graph.cost[edge] = cost
    for limit in range(use.shape[1]):
        use[edge, limit] += use[other, limit]
    state.alive[other] = False
    degree[node] = 0
    return True
