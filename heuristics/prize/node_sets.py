"""Annealing over the set of a tree's nodes, which are joined by their minimum spanning tree.

A move lets one node join, with the neighbours whose prizes pay for their edges, or lets one leave, with all that hangs
on it alone. Where costs are nearly tied, most such moves are plainly too dear. A bound on the change refuses those in
constant time, and only the others take a run of Kruskal's algorithm. So this crosses plateaus on which destroy and
repair spends its time on moves that change nothing.
"""

from typing import NamedTuple

import numpy as np

from heuristics.rng import below, uniform
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.graphs.algorithms.incidence import IncidenceGraph, other_end
from instances.graphs.algorithms.spanning import find_set
from instances.jit import borrowing, helper

_SLICE_WORK = 10_000_000  # Edges looked at, after which a call ends early.


class NodeSet(NamedTuple):
    """The set is connected, and holds the anchor."""

    prize: Floats  # Infinite for a terminal.
    by_cost: Ints  # The edges.
    inside: Bools
    best: Bools
    link: Floats  # By node: the cost of its edge towards the anchor in the spanning tree.
    dearest: Floats  # By node: the dearest edge on its way to the anchor.
    loss: Floats  # By node: the least that the value rises if it leaves.
    changed: Ints  # The nodes that the present move has let join.
    # The rest is scratch space, by node.
    piece: Ints
    degree: Ints
    edge_sum: Ints
    order: Ints
    found: Ints
    low: Ints
    next_slot: Ints
    profit: Floats
    counters: Record  # The `anchor`, the `value` and the `best_value`, and the `work` of the last slice.

    @classmethod
    def of(cls, prize: Floats, by_cost: Ints, inside: Bools, anchor: int) -> "NodeSet":
        floats = [np.zeros(len(prize)) for _ in range(3)]
        ints = [np.zeros(len(prize), np.int64) for _ in range(8)]
        counters = record(anchor=int(anchor), value=np.inf, best_value=np.inf, work=0)
        return cls._make((prize, by_cost, inside.copy(), inside.copy(), *floats, *ints, np.zeros(len(prize)), counters))


@borrowing
def anneal_node_set(graph: IncidenceGraph, state: NodeSet, rng: Ints, hot: float, cold: float, moves: int) -> None:
    counters = state.counters
    inside = state.inside
    temperature = hot
    cooling = (cold / hot) ** (1 / moves)
    counters.work = 0
    _accept(graph, state, _spanned(graph, state))
    for _ in range(moves):
        if counters.work > _SLICE_WORK:
            break
        temperature *= cooling
        node = below(rng, len(inside))
        allowed = -temperature * np.log(uniform(rng))
        counters.work += 10
        count = 0
        if not inside[node] and _least_rise(graph, state, node) <= allowed:
            count = _join(graph, state, node)
        elif inside[node] and state.loss[node] <= allowed:
            inside[node] = False
        else:
            continue
        value = _spanned(graph, state)
        if value <= counters.value + allowed:
            _accept(graph, state, value)
            continue
        inside[node] = True
        for k in range(count):
            inside[state.changed[k]] = False


@helper
def _least_rise(graph: IncidenceGraph, state: NodeSet, node: int) -> float:
    """If the node joins. Each of its edges but one replaces an edge on the way to the anchor, at best."""
    cheapest = np.inf
    dearest = 0.0
    for slot in range(graph.start[node], graph.start[node + 1]):
        if state.inside[graph.to[slot]]:
            cheapest = min(cheapest, graph.cost[graph.edge[slot]])
            dearest = max(dearest, state.dearest[graph.to[slot]])
    if cheapest == np.inf:
        return np.inf
    gain = state.prize[node] - max(dearest - cheapest, 0.0)
    for slot in range(graph.start[node], graph.start[node + 1]):
        far = graph.to[slot]
        gain += max((dearest if state.inside[far] else state.prize[far]) - graph.cost[graph.edge[slot]], 0.0)
    return cheapest - gain


@helper
def _join(graph: IncidenceGraph, state: NodeSet, node: int) -> int:
    """Return the number of nodes that have joined."""
    state.inside[node] = True
    state.changed[0] = node
    count = 1
    for slot in range(graph.start[node], graph.start[node + 1]):
        far = graph.to[slot]
        if not state.inside[far] and state.prize[far] > graph.cost[graph.edge[slot]]:
            state.inside[far] = True
            state.changed[count] = far
            count += 1
    return count


@helper
def _spanned(graph: IncidenceGraph, state: NodeSet) -> float:
    """The value of the anchor's piece. The spanning forest is left in `piece`, `degree` and `edge_sum`."""
    piece = state.piece
    for node in range(len(piece)):
        piece[node] = node
        state.degree[node] = 0
        state.edge_sum[node] = 0
        state.profit[node] = 0.0
    for edge in state.by_cost:
        one, other = graph.one[edge], graph.other[edge]
        if state.inside[one] & state.inside[other]:
            top, other_top = find_set(piece, one), find_set(piece, other)
            if top != other_top:
                piece[top] = other_top
                state.profit[one] -= graph.cost[edge]
                for end in (one, other):
                    state.degree[end] += 1
                    state.edge_sum[end] += edge
    state.counters.work += len(state.by_cost) + 4 * len(piece)
    own = find_set(piece, state.counters.anchor)
    value = 0.0
    for node in range(len(piece)):
        value += -state.profit[node] if find_set(piece, node) == own else state.prize[node]
    return value


@helper
def _accept(graph: IncidenceGraph, state: NodeSet, value: float) -> None:
    """Go on from the set that has just been spanned."""
    counters = state.counters
    own = find_set(state.piece, counters.anchor)
    for node in range(len(state.inside)):
        state.inside[node] = find_set(state.piece, node) == own
    counters.value = value
    if value < counters.best_value:
        counters.best_value = value
        for node in range(len(state.inside)):
            state.best[node] = state.inside[node]
    _hang(graph, state)
    _find_losses(graph, state)
    counters.work += 2 * len(state.by_cost) + 8 * len(state.inside)


@helper
def _hang(graph: IncidenceGraph, state: NodeSet) -> None:
    """Peel the tree from its leaves. At a leaf, the sum of the numbers of its edges is that of its one edge."""
    anchor = state.counters.anchor
    count = 0
    for leaf in range(len(state.inside)):
        node = leaf
        while state.inside[node] and state.degree[node] == 1 and node != anchor:
            edge = state.edge_sum[node]
            state.link[node] = graph.cost[edge]
            state.degree[node] = 0
            state.order[count] = node
            count += 1
            node = other_end(graph, edge, node)
            state.degree[node] -= 1
            state.edge_sum[node] -= edge
    state.dearest[anchor] = 0.0
    for k in range(count - 1, -1, -1):
        node = state.order[k]
        state.dearest[node] = max(state.link[node], state.dearest[other_end(graph, state.edge_sum[node], node)])


@helper
def _find_losses(graph: IncidenceGraph, state: NodeSet) -> None:
    """A node that leaves saves its link, and loses its prize and the profit of each piece that only it connects.

    Those pieces come from a depth-first search for cut nodes (Hopcroft and Tarjan 1973). Its other children find new
    edges, which cost no less than their old ones.
    """
    found = state.found
    low = state.low
    path = state.order
    for node in range(len(found)):
        found[node] = -1
        state.next_slot[node] = graph.start[node]
        state.profit[node] = state.prize[node] - state.link[node]
        state.loss[node] = state.profit[node]
    anchor = state.counters.anchor
    path[0] = anchor
    found[anchor] = 0
    depth = 0
    count = 1
    while depth >= 0:
        node = path[depth]
        if state.next_slot[node] == graph.start[node + 1]:
            depth -= 1
            above = path[max(depth, 0)]
            low[above] = min(low[above], low[node])
            state.profit[above] += state.profit[node]
            if low[node] >= found[above]:
                state.loss[above] += state.profit[node]
            continue
        far = graph.to[state.next_slot[node]]
        state.next_slot[node] += 1
        if state.inside[far] and found[far] >= 0:
            low[node] = min(low[node], found[far])
        elif state.inside[far]:
            depth += 1
            path[depth] = far
            found[far] = count
            low[far] = count
            count += 1
    state.loss[anchor] = np.inf
