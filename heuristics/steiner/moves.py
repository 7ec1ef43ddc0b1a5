"""Destroy and repair for Steiner trees with prizes: take out a few nearby nodes, then rejoin what fell off.

Taking out one node exchanges a key path or a key vertex. Forcing in a node from outside inserts one.
"""

from typing import NamedTuple

import numpy as np

from heuristics.dice import below, early, shuffle, uniform
from heuristics.steiner.connect import NEARBY, Labels, connect
from heuristics.steiner.forest import (
    FREE,
    LOOSE,
    Forest,
    balance,
    commit,
    detach,
    keeps_limits,
    list_subtree,
    prune,
    relabel,
    set_parent,
    undo,
)
from heuristics.steiner.terrain import Terrain
from instances.arrays import Floats, Ints, Record, record
from instances.incumbent import uncached
from instances.jit import helper, kernel

SLICE_STEPS = 1_000_000  # A call ends early after this many arcs, so that the clock is looked at often enough.


class Walk(NamedTuple):
    """The state of an annealing run."""

    forest: Forest
    labels: Labels
    totals: Record  # Its `rate` is the cost that a unit of revenue is worth.
    best: Ints  # The parents in the best tree within the budget.
    pending: Ints
    dice: Ints

    @property
    def work(self) -> float:
        """Of the last slice, in estimated seconds."""
        return (3e-8 * self.labels.tally.steps + 2e-8 * self.forest.tally.visits) * uncached(len(self.best))

    @classmethod
    def empty(cls, size: int, dice: Ints) -> "Walk":
        totals = record(cost=1.0, revenue=1.0, rate=1.0, best_cost=1.0, best_revenue=1.0)
        best, pending = np.full(size, -1, np.int64), np.zeros(4 * size + 1000, np.int64)
        return cls(Forest.empty(size), Labels.empty(size), totals, best, pending, dice)


@kernel
def load(terrain: Terrain, walk: Walk, spine: Ints, parent: Ints, link: Floats) -> None:
    """Start from the tree that `parent` describes."""
    forest = walk.forest
    for node in range(len(parent)):
        forest.parent[node], forest.child[node], forest.depth[node], forest.link[node] = -1, -1, FREE, 0.0
    for node in spine:
        forest.depth[node] = 0
    for node in range(len(parent)):
        if parent[node] >= 0 and forest.depth[node] != 0:
            arc = terrain.lists.start[node]
            while terrain.low and terrain.lists.other[arc] != parent[node]:
                arc += 1
            set_parent(forest, node, parent[node], link[node], terrain.use[arc])
    for node in range(len(parent)):
        if forest.parent[node] >= 0 and forest.depth[forest.parent[node]] == 0:
            relabel(forest, node)
    for node in range(len(parent)):
        prune(forest, node, terrain.prize)
    commit(forest)


@kernel
def complete(terrain: Terrain, walk: Walk, nodes: Ints) -> None:
    """Join each of the given nodes that is not in the tree."""
    for node in nodes:
        if walk.forest.depth[node] == FREE and not connect(
            terrain, walk.forest, walk.labels, node, np.inf, 20 * NEARBY
        ):
            _descend(terrain, walk.forest, node)
    commit(walk.forest)


@helper
def _descend(terrain: Terrain, forest: Forest, node: int) -> None:
    """Join a node by a path that uses up the least. This serves when the search for a cheap one runs out of room."""
    lists, top = terrain.lists, -1
    while 0 < terrain.nearest[node] <= terrain.limit:
        arc = lists.start[node]
        while (
            terrain.nearest[lists.other[arc]] + terrain.use[arc] > terrain.nearest[node]
            or not terrain.relays[lists.other[arc]]
        ):
            arc += 1
        set_parent(forest, node, lists.other[arc], lists.cost[arc], terrain.use[arc])
        top, node = node, lists.other[arc]
    if top >= 0:
        relabel(forest, top)


@kernel
def anneal(terrain: Terrain, walk: Walk, seeds: Ints, budget: float, hot: float, cold: float, moves: int) -> None:
    """Make `moves` moves around random seeds while the temperature falls, and keep the best tree in `walk.best`.

    The budget is a soft limit. The rate drifts so that the walk keeps crossing it.
    """
    totals, temperature, cooling = walk.totals, hot, (cold / hot) ** (1 / max(moves, 1))
    walk.labels.tally.steps = walk.forest.tally.visits = 0
    for _ in range(moves):
        if walk.labels.tally.steps + walk.forest.tally.visits // 4 > SLICE_STEPS:
            break
        temperature *= cooling
        rebuild(terrain, walk, seeds[below(walk.dice, len(seeds))])
        cost, revenue, required = balance(walk.forest, terrain.prize)
        allowed = required >= 0 and keeps_limits(terrain, walk.forest)
        new_cost, new_revenue = totals.cost + cost, totals.revenue + revenue
        better = new_revenue > totals.best_revenue * (1 + 1e-12) or (
            new_revenue >= totals.best_revenue * (1 - 1e-12) and new_cost < totals.best_cost * (1 - 1e-12)
        )
        if allowed and better and new_cost <= budget:
            totals.best_cost, totals.best_revenue = new_cost, new_revenue
            for node in range(len(walk.best)):
                walk.best[node] = walk.forest.parent[node]
        change = cost - totals.rate * revenue
        if budget < np.inf:
            change += 0.3 * (abs(new_cost - budget) - abs(totals.cost - budget))
            totals.rate = min(max(totals.rate * (0.999 if totals.cost > budget else 1.001), 1e-100), 1e100)
        if allowed and change <= -temperature * np.log(uniform(walk.dice)):
            totals.cost, totals.revenue = new_cost, new_revenue
            commit(walk.forest)
        else:
            undo(walk.forest)


@helper
def rebuild(terrain: Terrain, walk: Walk, node: int) -> None:
    """One uncommitted move along a short random walk from `node`."""
    forest, lists, dice = walk.forest, terrain.lists, walk.dice
    removals, count, outsider = early(dice, 12, 2.0), 0, -1
    for _ in range(2 + 2 * removals + below(dice, 4)):
        if forest.depth[node] == FREE and forest.place[node] < 0:
            outsider = node if terrain.nearest[node] <= terrain.limit else outsider
            walk.pending[count] = node
            count += terrain.prize[node] > 0
        step = forest.parent[node] if uniform(dice) < 0.3 else -1
        if forest.depth[node] not in (0, FREE) and removals >= 0:
            removals -= 1
            count = _remove(terrain, walk, node, count, uniform(dice) < 0.7)
        degree = lists.start[node + 1] - lists.start[node]
        if step >= 0 or degree:
            node = step if step >= 0 else lists.other[lists.start[node] + early(dice, degree, 3.0)]
    forced = outsider >= 0 and uniform(dice) < 0.4
    if forced:
        connect(terrain, forest, walk.labels, outsider, np.inf, NEARBY)
    shuffle(dice, walk.pending, count)
    _rejoin(terrain, walk, count)
    for number in range(forest.tally.changes):
        prune(forest, forest.touched[number], terrain.prize)


@helper
def _remove(terrain: Terrain, walk: Walk, node: int, count: int, whole: bool) -> int:
    """Cut a node from its parent and, if `whole`, from its children. List the pieces, and return their number."""
    forest, parent = walk.forest, walk.forest.parent[node]
    detach(forest, node)
    first = count
    while whole and forest.child[node] >= 0 and count < len(walk.pending) - 200:
        walk.pending[count] = forest.child[node]
        detach(forest, forest.child[node])
        count += 1
    walk.pending[count] = node
    for k in range(first, count + 1):
        top = walk.pending[k]
        while terrain.prize[top] == 0 and forest.child[top] >= 0 and forest.after[forest.child[top]] < 0:
            child = forest.child[top]
            detach(forest, child)
            relabel(forest, top)
            top = child
        relabel(forest, top)
        walk.pending[k] = top
    if parent >= 0:
        prune(forest, parent, terrain.prize)
    return count + 1


@helper
def _rejoin(terrain: Terrain, walk: Walk, count: int) -> None:
    """Attach each pending piece that is worth it. One that fits nowhere is taken apart from the top."""
    forest, done, generosity = walk.forest, 0, 0.5 + 1.2 * uniform(walk.dice)
    while done < count:
        top = walk.pending[done]
        done += 1
        if forest.depth[top] >= 0 or forest.parent[top] >= 0:
            continue
        prize = 0.0
        for k in range(list_subtree(forest, top)):
            prize += terrain.prize[forest.queue[k]]
        if prize == 0 or not connect(terrain, forest, walk.labels, top, prize * walk.totals.rate * generosity, NEARBY):
            if forest.child[top] >= 0 and count < len(walk.pending) - 200:
                count = _remove(terrain, walk, top, count, done >= 0)
            else:
                _dissolve(forest, top)


@helper
def _dissolve(forest: Forest, top: int) -> None:
    if forest.depth[top] == LOOSE:
        for k in range(list_subtree(forest, top)):
            detach(forest, forest.queue[k])
            forest.depth[forest.queue[k]] = FREE
