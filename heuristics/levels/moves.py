"""Annealing over levels, for trees that hold one node of every group.

Once each node has a level, the best tree is plain: every node hangs from its cheapest neighbour on a higher level.
A move gives a node another level, trades the levels of two neighbours, or puts another node of a cluster in.
"""

from typing import NamedTuple

import numpy as np

from heuristics.rng import below, early, uniform
from instances.arrays import Floats, Ints, Record, as_ints, record
from instances.graphs.costs import Lists
from instances.jit import helper, inlined, kernel

ABSENT = 1 << 30
SLICE_ARCS = 30_000_000  # A call ends early after scanning so many, as it does when moves keep touching a hub.


class Ground(NamedTuple):
    lists: Lists  # Neighbours, cheapest first.
    group: Ints
    members: Lists  # By group.
    shallowest: int  # Levels above this belong to the spine.
    deepest: int
    movable_spine: bool  # Whether any node may become the centre.
    penalty: float  # The price of a node without a parent.


class Layout(NamedTuple):
    level: Ints
    parent: Ints
    link: Floats
    children: Ints  # How many each node has.
    chosen: Ints  # By group.
    radius: Floats  # By level: no link on it or below is expected to be longer.
    log_node: Ints  # The links changed by the present move, as they were.
    log_parent: Ints
    log_link: Floats
    best: Ints  # The parents in the best tree so far.
    best_level: Ints
    totals: Record  # The present `cost`, the `best`, the links `logged`, and the arcs `scanned`.

    @classmethod
    def at(cls, level: Ints, ground: Ground) -> "Layout":
        level = as_ints(level)
        size = len(level)
        present = np.flatnonzero(level < ABSENT)
        chosen = np.zeros(len(ground.members.start) - 1, np.int64)
        chosen[ground.group[present]] = present
        layout = cls(
            level=level,
            parent=np.full(size, -1, np.int64),
            link=np.zeros(size),
            children=np.zeros(size, np.int64),
            chosen=chosen,
            radius=np.zeros(ground.deepest + 2),
            log_node=np.zeros(4 * size + 8, np.int64),
            log_parent=np.zeros(4 * size + 8, np.int64),
            log_link=np.zeros(4 * size + 8),
            best=np.full(size, -1, np.int64),
            best_level=level.copy(),
            totals=record(cost=0.0, best=np.inf, logged=0, scanned=0),
        )
        anneal_levels(ground, layout, np.ones(1, np.uint64), 1.0, 1.0, 0)
        return layout


@kernel
def anneal_levels(ground: Ground, layout: Layout, dice: Ints, hot: float, cold: float, moves: int) -> None:
    level = layout.level
    totals = layout.totals
    temperature = hot
    cooling = (cold / hot) ** (1 / max(moves, 1))
    pause = 0
    saved = -len(level)
    totals.scanned = 0
    for move in range(moves + 1):
        last = move == moves or totals.scanned > SLICE_ARCS
        if pause == 0:
            _refresh(ground, layout)
            pause = 40 * len(layout.chosen)
        # On a large graph, copying the tree at every improvement would take all the time.
        if totals.cost < totals.best * (1 - 1e-12) and (move >= saved + len(level) // 200 or last):
            totals.best = totals.cost
            saved = move
            for node in range(len(level)):
                layout.best[node] = layout.parent[node]
                layout.best_level[node] = level[node]
        if last:
            break
        temperature = temperature * cooling
        pause = pause - 1
        one = layout.chosen[below(dice, len(layout.chosen))]
        other, one_level, other_level = _propose(ground, layout, dice, one)
        if one_level == level[one]:
            continue
        allowed = -temperature * np.log(uniform(dice))
        old_one = level[one]
        old_other = level[other]
        layout.totals.logged = 0
        level[one] = one_level
        level[other] = other_level if other != one else one_level
        # Rising first lets the orphans of the sinking node find the risen one.
        rising, sinking = (one, other) if one_level < old_one else (other, one)
        change = 0.0
        if level[rising] < (old_one if rising == one else old_other):
            change += _rise(ground, layout, rising)
        if level[sinking] > (old_one if sinking == one else old_other):
            change += _sink(ground, layout, sinking, allowed - change)
        start = ground.lists.start
        totals.scanned += (start[one + 1] - start[one] + start[other + 1] - start[other]) // 8 + 16 * totals.logged
        if change <= allowed:
            totals.cost += change
            pause = pause if abs(change) < ground.penalty / 4 else min(pause, len(level) // 4)
            layout.chosen[ground.group[other]] = other
        else:
            level[other] = old_other
            level[one] = old_one
            for k in range(layout.totals.logged - 1, -1, -1):
                _hang(layout, layout.log_node[k], layout.log_parent[k], layout.log_link[k])


@inlined
def _propose(ground: Ground, layout: Layout, dice: Ints, one: int) -> tuple[int, int, int]:
    """Another node, or the same, and the new levels of both. Leaving the first level as it is means no move."""
    level = layout.level
    lists = ground.lists
    members = ground.members
    group = ground.group[one]
    choice = uniform(dice)
    degree = lists.start[one + 1] - lists.start[one]
    size = members.start[group + 1] - members.start[group]
    if size > 1 and choice < 0.4:
        other = members.other[members.start[group] + below(dice, size)]
        return other, level[one] if other == one else ABSENT, level[one]
    if degree == 0:
        return one, level[one], level[one]
    arc = lists.start[one] + early(dice, degree, 4.0 * len(level) / len(layout.chosen))
    other = layout.chosen[ground.group[lists.other[arc]]]
    if uniform(dice) < 0.4:
        free = ground.movable_spine or min(level[one], level[other]) >= ground.shallowest
        return other, level[other] if free else level[one], level[one]
    new = (level[other] if uniform(dice) < 0.5 else level[one]) + (1 if uniform(dice) < 0.5 else -1)
    if layout.children[one] == 0 and uniform(dice) < 0.3:
        new = ground.shallowest + below(dice, ground.deepest - ground.shallowest + 1)
    fits = level[one] >= ground.shallowest and ground.shallowest <= new <= ground.deepest
    return one, new if fits else level[one], new


@inlined
def _hang(layout: Layout, node: int, parent: int, cost: float) -> None:
    if layout.parent[node] >= 0:
        layout.children[layout.parent[node]] -= 1
    if parent >= 0:
        layout.children[parent] += 1
    layout.parent[node] = parent
    layout.link[node] = cost


@inlined
def _rehang(layout: Layout, node: int, parent: int, cost: float) -> float:
    entry = layout.totals.logged
    old = layout.link[node]
    layout.log_node[entry] = node
    layout.log_parent[entry] = layout.parent[node]
    layout.log_link[entry] = old
    layout.totals.logged += 1
    _hang(layout, node, parent, cost)
    return cost - old


@inlined
def _best_parent(ground: Ground, layout: Layout, node: int) -> tuple[int, float]:
    own = layout.level[node]
    if own == 0 or own == ABSENT:
        return -1, 0.0
    for arc in range(np.uint64(ground.lists.start[node]), np.uint64(ground.lists.start[node + 1])):
        if layout.level[np.uint64(ground.lists.other[arc])] < own:
            return ground.lists.other[arc], ground.lists.cost[arc]
    return -1, ground.penalty


@helper
def _rise(ground: Ground, layout: Layout, node: int) -> float:
    """After a node moved up: find it a parent, and let it adopt the neighbours that gain. Return the change."""
    lists = ground.lists
    own = layout.level[node]
    parent, cost = _best_parent(ground, layout, node)
    change = _rehang(layout, node, parent, cost)
    radius = layout.radius[own + 1]
    for arc in range(np.uint64(lists.start[node]), np.uint64(lists.start[node + 1])):
        other = lists.other[arc]
        cost = lists.cost[arc]
        if cost >= radius:
            break
        if cost < layout.link[np.uint64(other)] and own < layout.level[other] < ABSENT:
            change += _rehang(layout, other, node, cost)
    return change


@helper
def _sink(ground: Ground, layout: Layout, node: int, allowed: float) -> float:
    """After a node moved down or left: rehang it and its orphans. Stop once the change passes `allowed`."""
    lists = ground.lists
    own = layout.level[node]
    parent, cost = _best_parent(ground, layout, node)
    change = _rehang(layout, node, parent, cost)
    left = layout.children[node]
    arc = lists.start[node]
    while left and change <= allowed:
        other = lists.other[arc]
        arc += 1
        if layout.parent[other] == node:
            left -= 1
            if layout.level[other] <= own:
                parent, cost = _best_parent(ground, layout, other)
                change += _rehang(layout, other, parent, cost)
    return change


@helper
def _refresh(ground: Ground, layout: Layout) -> None:
    """Recompute every link, the total and the radii."""
    layout.totals.cost = 0.0
    for level in range(len(layout.radius)):
        layout.radius[level] = 0.0
    for node in layout.chosen:
        parent, cost = _best_parent(ground, layout, node)
        _hang(layout, node, parent, cost)
        layout.totals.cost += cost
        layout.radius[layout.level[node]] = max(layout.radius[layout.level[node]], 1.2 * cost)
    for level in range(len(layout.radius) - 2, -1, -1):
        layout.radius[level] = max(layout.radius[level], layout.radius[level + 1])
