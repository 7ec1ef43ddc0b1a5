"""Simulated annealing over the levels of a `LevelTree`.

A move changes at most two levels. It rehangs only the nodes that a risen node attracts and those that a sunken one
orphans, so its cost hardly grows with the graph. Between moves, the counters hold the tree's cost and revenue.
"""

import numpy as np

from heuristics.levels.graph import ABSENT, LevelGraph
from heuristics.levels.proposals import propose
from heuristics.levels.service import reprice
from heuristics.levels.tree import (
    LevelTree,
    adopt,
    cheapest_parent,
    commit_links,
    keep_if_best,
    measure,
    rehang,
    undo_links,
)
from heuristics.rng import below, uniform
from instances.arrays import Ints
from instances.jit import borrowing, inlined

SLICE_VISITS = 3_000_000  # Links, balls and offers, after which a call ends early.
_MEASURE_EVERY = 40  # Moves for each group. Measuring renews the radii of a listed graph, and drops rounding errors.
# An implicit graph has many nodes, and its few hubs matter most. So a move passes to the node's parent with this
# chance, again and again.
_UPWARDS = 0.3
# There, links also differ widely in length. A move's temperature follows the links at hand by this exponent.
_LOCAL = 0.7


@borrowing
def anneal_levels(
    graph: LevelGraph, tree: LevelTree, groups: Ints, typical: float, rng: Ints, hot: float, cold: float, moves: int
) -> int:
    """Move nodes of the given groups. Temperatures are shares of the `typical` link, and 0 only descends.

    Returns the number of moves made. They are fewer than asked for if they were dear, as those of a hub are.
    """
    size = len(tree.level)
    temperature = hot
    cooling = (cold / hot) ** (1 / moves) if hot else 1.0
    next_measuring = 0
    next_keeping = 0
    made = 0
    tree.counters.visited = 0
    while made < moves and tree.counters.visited <= SLICE_VISITS:
        if not graph.implicit:
            if made >= next_measuring:
                measure(graph, tree)
                next_measuring = made + _MEASURE_EVERY * len(tree.chosen)
            # On a large graph, copying the tree at every improvement would take all the time.
            if made >= next_keeping and tree.counters.cost < tree.counters.best_cost and keep_if_best(tree):
                next_keeping = made + size // 200
        temperature *= cooling
        made += 1
        one = tree.chosen[groups[below(rng, len(groups))]]
        while graph.implicit and tree.parent[one] >= 0 and uniform(rng) < _UPWARDS:
            one = tree.parent[one]
        change = _try_move(graph, tree, rng, one, temperature, typical)
        if abs(change) >= graph.penalty / 4:  # A penalty has come or gone, and has taken digits of the cost with it.
            next_measuring = min(next_measuring, made + size // 4)
    keep_if_best(tree)
    return made


@inlined
def _try_move(graph: LevelGraph, tree: LevelTree, rng: Ints, one: int, temperature: float, typical: float) -> float:
    """Make a random move of a node, and undo it unless it is accepted. Return the change in cost."""
    level = tree.level
    counters = tree.counters
    other, new_one, new_other = propose(graph, tree, rng, one)
    old_one = level[one]
    old_other = level[other]
    if (
        new_one == old_one
        or _lifts_leaf(graph, one, new_one)
        or (other != one and _lifts_leaf(graph, other, new_other))
    ):
        return 0.0

    scale = typical
    if graph.implicit:
        scale *= (max(tree.link[one], tree.link[other], graph.horizon[one] / 4) / typical) ** _LOCAL
    gain = 0.0  # In revenue.
    if one == other and ABSENT in (old_one, new_one):
        gain = graph.prize[one] if old_one == ABSENT else -graph.prize[one]
    allowed = -temperature * scale * np.log(uniform(rng)) + counters.rate * gain
    if graph.budget < np.inf:
        allowed = _allowed_under_budget(graph, tree, temperature, gain, allowed)

    counters.logged = 0
    level[other] = new_other
    level[one] = new_one
    joined = other if old_other == ABSENT else -1
    left = one if new_one == ABSENT else -1
    change = 0.0
    if joined != left:
        change = reprice(graph.service, level, tree.pays, joined, left, False)
        counters.visited += _entries(graph.service.clients.start, one, other) // 8
    # Rising first lets the orphans of the sinking node find the risen one.
    rising, sinking = (one, other) if new_one < old_one else (other, one)
    if level[rising] < (old_one if rising == one else old_other):
        change += _rise(graph, tree, rising)
    if level[sinking] > (old_one if sinking == one else old_other):
        change += _sink(graph, tree, sinking, rising, allowed - change)
    counters.visited += counters.logged
    if not graph.implicit:
        counters.visited += _entries(graph.near.start, one, other) // 64

    if not change <= allowed:
        level[other] = old_other
        level[one] = old_one
        undo_links(tree)
        return 0.0
    counters.cost += change
    counters.revenue += gain
    tree.chosen[graph.group[other]] = other
    if joined != left:
        reprice(graph.service, level, tree.pays, joined, left, True)
    commit_links(graph, tree)
    return change


@inlined
def _lifts_leaf(graph: LevelGraph, node: int, new_level: int) -> bool:
    return new_level < graph.deepest and not graph.relays[node]


@inlined
def _entries(start: Ints, one: int, other: int) -> int:
    return start[one + 1] - start[one] + start[other + 1] - start[other]


@inlined
def _allowed_under_budget(graph: LevelGraph, tree: LevelTree, temperature: float, gain: float, allowed: float) -> float:
    """The budget is soft: the rate drifts so that the cost keeps near it. A descent within it stays within it."""
    counters = tree.counters
    if temperature or counters.cost > graph.budget:
        drift = 0.9999 if counters.cost > graph.budget else 1.0001
        counters.rate = min(max(counters.rate * drift, 1e-100), 1e100)
        return allowed
    if gain > 0:
        return graph.budget - counters.cost
    return 0.0 if gain == 0 else -np.inf


@inlined
def _rise(graph: LevelGraph, tree: LevelTree, node: int) -> float:
    """Rehang a node that has risen or joined, and let it adopt others. Return the change in cost."""
    parent = tree.parent[node]
    cost = tree.link[node]
    if parent < 0 or tree.level[parent] >= tree.level[node]:
        parent, cost = cheapest_parent(graph, tree, node, node, np.inf)
    change = rehang(tree, node, parent, cost)
    return change + adopt(graph, tree, node)


@inlined
def _sink(graph: LevelGraph, tree: LevelTree, node: int, risen: int, allowed: float) -> float:
    """Rehang a node that has sunk or left, and its orphans. Stop once the change passes `allowed`."""
    # Its old parent is nearly always still higher, and then no farther node need be looked at.
    parent, cost = cheapest_parent(graph, tree, node, risen, np.inf if tree.parent[node] < 0 else tree.link[node])
    if cost == np.inf:
        parent, cost = cheapest_parent(graph, tree, node, risen, np.inf)
    change = rehang(tree, node, parent, cost)
    child = tree.children.first[node]
    while child >= 0 and change <= allowed:
        following = tree.children.next_sibling[child]
        tree.counters.visited += 1
        if tree.level[child] <= tree.level[node]:
            parent, cost = cheapest_parent(graph, tree, child, risen, tree.link[child] + allowed - change)
            change += rehang(tree, child, parent, cost)
        child = following
    return change
