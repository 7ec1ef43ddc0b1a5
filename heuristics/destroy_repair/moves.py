"""Destroy and repair for Steiner trees with prizes: take out a few nearby nodes, then rejoin what fell off.

Taking out one node exchanges a key path or a key vertex. Forcing in a node from outside inserts one. Simulated
annealing accepts or undoes each move, so between moves the forest is one tree without useless leaves. A move costs
a few bounded path searches, and the subtrees that it moves.
"""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.connect import NEARBY, connect
from heuristics.destroy_repair.forest import (
    FREE,
    LOOSE,
    Forest,
    balance,
    commit,
    detach,
    keeps_limits,
    list_subtree,
    prune,
    set_parent,
    undo,
    update_depths,
)
from heuristics.destroy_repair.labels import Labels
from heuristics.destroy_repair.limits import LimitedGraph, leaves_room
from heuristics.rng import below, early, shuffle, uniform
from heuristics.trees.children import NOBODY
from instances import rates
from instances.arrays import Floats, Ints, Record, record
from instances.jit import borrowing, helper, inlined

SLICE_STEPS = 1_000_000  # A call ends early after this many arcs, so that the clock is looked at often enough.
_SPARE_PIECES = 200  # The room in the list of pending pieces that is kept for the rest of a move.


class Annealing(NamedTuple):
    """The state of an annealing run."""

    forest: Forest
    labels: Labels
    totals: Record  # The `cost` and `revenue`, those of the best tree, and the cost that a unit of revenue is worth.
    best: Ints  # The parents in the best tree within the budget.
    pending: Ints  # The tops of the pieces that the present move must rejoin.
    rng: Ints

    @property
    def work(self) -> float:
        """Of the last slice, in estimated seconds."""
        steps = rates.REPAIR_STEPS(self.labels.counters.steps, self.forest.counters.visits)
        return steps * rates.uncached(len(self.best))

    @classmethod
    def empty(cls, size: int, rng: Ints) -> "Annealing":
        return cls(
            Forest.empty(size),
            Labels.empty(size, 8 * size + 64),
            totals=record(cost=1.0, revenue=1.0, rate=1.0, best_cost=1.0, best_revenue=1.0),
            best=np.full(size, NOBODY, np.int64),
            pending=np.zeros(4 * size + 5 * _SPARE_PIECES, np.int64),
            rng=rng,
        )


@inlined
def start_slice(state: Annealing) -> None:
    state.labels.counters.steps = 0
    state.forest.counters.visits = 0


@inlined
def slice_is_over(state: Annealing) -> bool:
    return state.labels.counters.steps + state.forest.counters.visits // 4 > SLICE_STEPS


@inlined
def keep_as_best(state: Annealing) -> None:
    for node in range(len(state.best)):
        state.best[node] = state.forest.parent[node]
    state.forest.counters.visits += len(state.best) // 32  # Copying is much faster than listing.


@borrowing
def load(graph: LimitedGraph, forest: Forest, centre: Ints, parent: Ints, cost: Floats, length: Floats) -> None:
    """Start from the tree that `parent` describes. `cost` and `length` are those of the edge above each node."""
    for node in range(len(parent)):
        forest.parent[node] = NOBODY
        forest.children.first[node] = NOBODY
        forest.depth[node] = FREE
        forest.edge_cost[node] = 0.0
    for node in centre:
        forest.depth[node] = 0
        forest.distance[node] = 0.0
    for node in range(len(parent)):
        if parent[node] >= 0 and forest.depth[node] != 0:
            set_parent(forest, node, parent[node], cost[node], length[node])
    for node in range(len(parent)):
        if forest.parent[node] >= 0 and forest.depth[forest.parent[node]] == 0:
            update_depths(forest, node)
    for node in range(len(parent)):
        prune(forest, node, graph.prize)
    commit(forest)


@borrowing
def join_missing(graph: LimitedGraph, state: Annealing, nodes: Ints, direct_parent: Ints, hurry: bool) -> int:
    """Join the given nodes to the tree for one slice. Return how many of them have had their turn.

    Where the search for a cheap path fails, or in a `hurry`, a node takes its path in the tree `direct_parent`. If
    that array is empty, the slice ends at such a node.
    """
    forest = state.forest
    start_slice(state)
    done = 0
    while done < len(nodes) and not slice_is_over(state):
        node = nodes[done]
        joined = forest.depth[node] != FREE
        if not joined and not hurry:
            joined = connect(graph, forest, state.labels, node, np.inf, 20 * NEARBY)
        if not joined:
            if not len(direct_parent):
                break
            _take_direct_path(graph, forest, node, direct_parent)
        done += 1
    commit(forest)
    return done


@helper
def _take_direct_path(graph: LimitedGraph, forest: Forest, node: int, direct_parent: Ints) -> None:
    lists = graph.lists
    top = NOBODY  # The highest node that gets another parent.
    while direct_parent[node] >= 0:
        if forest.parent[node] != direct_parent[node]:
            arc = lists.start[node]
            while lists.other[arc] != direct_parent[node]:
                arc += 1
            set_parent(forest, node, direct_parent[node], lists.cost[arc], graph.length[arc])
            top = node
        node = direct_parent[node]
    if top >= 0:
        update_depths(forest, top)


@borrowing
def anneal(
    graph: LimitedGraph, state: Annealing, seeds: Ints, budget: float, hot: float, cold: float, moves: int
) -> None:
    """Make up to `moves` moves around random seeds while the temperature falls, and keep the best tree.

    The budget is a soft limit. The rate drifts so that the cost keeps crossing it.
    """
    totals = state.totals
    temperature = hot
    cooling = (cold / hot) ** (1 / max(moves, 1))
    start_slice(state)
    for _ in range(moves):
        if slice_is_over(state):
            break
        temperature *= cooling
        rebuild(graph, state, seeds[below(state.rng, len(seeds))])
        cost, revenue, required = balance(state.forest, graph.prize)
        allowed = required >= 0 and keeps_limits(graph, state.forest)
        new_cost = totals.cost + cost
        new_revenue = totals.revenue + revenue
        if allowed and _is_best(totals, budget, new_cost, new_revenue):
            totals.best_cost = new_cost
            totals.best_revenue = new_revenue
            keep_as_best(state)
        change = cost - totals.rate * revenue
        if budget < np.inf:
            change += 0.3 * (abs(new_cost - budget) - abs(totals.cost - budget))
            drift = 0.999 if totals.cost > budget else 1.001
            totals.rate = min(max(totals.rate * drift, 1e-100), 1e100)
        if allowed and change <= -temperature * np.log(uniform(state.rng)):
            totals.cost = new_cost
            totals.revenue = new_revenue
            commit(state.forest)
        else:
            undo(state.forest)


@inlined
def _is_best(totals: Record, budget: float, cost: float, revenue: float) -> bool:
    """Under a budget the revenue comes first. Otherwise a unit of it is worth the rate."""
    if budget == np.inf:
        return cost - totals.rate * (revenue - totals.best_revenue) < totals.best_cost * (1 - 1e-12)
    earns_more = revenue > totals.best_revenue * (1 + 1e-12)
    earns_as_much = revenue >= totals.best_revenue * (1 - 1e-12)
    costs_less = cost < totals.best_cost * (1 - 1e-12)
    return cost <= budget and (earns_more or (earns_as_much and costs_less))


@helper
def rebuild(graph: LimitedGraph, state: Annealing, node: int) -> None:
    """One uncommitted move along a short random walk from `node`."""
    forest = state.forest
    lists = graph.lists
    rng = state.rng
    removals = early(rng, 12, 2.0)
    pieces = 0
    outsider = NOBODY  # The last node met that is not in the tree.
    for _ in range(2 + 2 * removals + below(rng, 4)):
        if forest.depth[node] == FREE and forest.place[node] < 0:
            if leaves_room(graph, node, 0, 0.0):
                outsider = node
            if graph.prize[node] > 0:
                state.pending[pieces] = node
                pieces += 1
        upwards = forest.parent[node] if uniform(rng) < 0.3 else NOBODY
        if forest.depth[node] not in (0, FREE) and removals >= 0:
            removals -= 1
            pieces = _remove(graph, state, node, pieces, uniform(rng) < 0.7)
        degree = lists.start[node + 1] - lists.start[node]
        if upwards >= 0:
            node = upwards
        elif degree:
            node = lists.other[lists.start[node] + early(rng, degree, 3.0)]
    if outsider >= 0 and uniform(rng) < 0.4:
        connect(graph, forest, state.labels, outsider, np.inf, NEARBY)
    shuffle(rng, state.pending, pieces)
    _rejoin(graph, state, pieces)
    for number in range(forest.counters.changes):
        prune(forest, forest.touched[number], graph.prize)


@helper
def _remove(graph: LimitedGraph, state: Annealing, node: int, pieces: int, from_children: bool) -> int:
    """Cut a node from its parent, and perhaps from its children. List the new pieces, and return the number of all."""
    forest = state.forest
    parent = forest.parent[node]
    detach(forest, node)
    first = pieces
    while from_children and forest.children.first[node] >= 0 and pieces < len(state.pending) - _SPARE_PIECES:
        state.pending[pieces] = forest.children.first[node]
        detach(forest, forest.children.first[node])
        pieces += 1
    state.pending[pieces] = node
    pieces += 1
    for k in range(first, pieces):
        top = state.pending[k]
        while graph.prize[top] == 0 and _has_one_child(forest, top):  # The rest of the key path goes too.
            child = forest.children.first[top]
            detach(forest, child)
            update_depths(forest, top)
            top = child
        update_depths(forest, top)
        state.pending[k] = top
    if parent >= 0:
        prune(forest, parent, graph.prize)
    return pieces


@inlined
def _has_one_child(forest: Forest, node: int) -> bool:
    return forest.children.first[node] >= 0 and forest.children.next_sibling[forest.children.first[node]] < 0


@helper
def _rejoin(graph: LimitedGraph, state: Annealing, pieces: int) -> None:
    """Attach each pending piece that is worth it. One that fits nowhere is taken apart from the top.

    A hub can fall into very many pieces. Once the move has used up a slice, they are dropped without a search.
    """
    forest = state.forest
    generosity = 0.5 + 1.2 * uniform(state.rng)
    last_step = state.labels.counters.steps + forest.counters.visits + 4 * SLICE_STEPS
    done = 0
    while done < pieces:
        top = state.pending[done]
        done += 1
        if forest.depth[top] >= 0 or forest.parent[top] >= 0:
            continue
        if state.labels.counters.steps + forest.counters.visits > last_step:
            _dissolve(forest, top)
            continue
        prize = 0.0
        for k in range(list_subtree(forest, top)):
            prize += graph.prize[forest.queue[k]]
        if prize > 0 and connect(graph, forest, state.labels, top, prize * state.totals.rate * generosity, NEARBY):
            continue
        if forest.children.first[top] >= 0 and pieces < len(state.pending) - _SPARE_PIECES:
            pieces = _remove(graph, state, top, pieces, True)
        else:
            _dissolve(forest, top)


@helper
def _dissolve(forest: Forest, top: int) -> None:
    if forest.depth[top] == LOOSE:
        for k in range(list_subtree(forest, top)):
            detach(forest, forest.queue[k])
            forest.depth[forest.queue[k]] = FREE
