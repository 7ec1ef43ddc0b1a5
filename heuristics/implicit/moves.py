"""Annealing over levels at a cost per move that hardly grows with the graph.

A move gives a node another level, trades the levels of two near nodes, or puts another node of a cluster in.
"""

import numpy as np

from heuristics.implicit.market import ABSENT, reprice
from heuristics.implicit.strata import Field, Strata, adopt, best_parent, hang, rehang, tell_cells
from heuristics.rng import below, early, uniform
from instances.arrays import Ints
from instances.jit import borrowing, inlined

SLICE_VISITS = 3_000_000  # Cells, links and offers, after which a call ends early.
_UPWARDS = 0.3  # The chance of moving a node's parent in its place, again and again. Hubs need more moves.
_LOCAL = 0.7  # How far the temperature follows the links at hand, from 0 to 1. Hubs and remote places need more heat.


@borrowing
def anneal_strata(
    field: Field, strata: Strata, groups: Ints, typical: float, dice: Ints, hot: float, cold: float, moves: int
) -> int:
    """Move nodes of the given groups. The temperature of a move is the heat times a mean of `typical` and its links.

    The budget is soft: the rate drifts so that the cost keeps near it. Without heat, a tree within it stays within it.
    Returns the number of moves made. They are fewer than asked for if they were dear, as those of a hub are.
    """
    level = strata.level
    tally = strata.tally
    heat = hot
    cooling = (cold / hot) ** (1 / moves) if hot else 1.0
    tally.visited = 0
    for move in range(moves):
        if tally.visited > SLICE_VISITS:
            return move
        heat *= cooling
        one = strata.chosen[groups[below(dice, len(groups))]]
        while strata.parent[one] >= 0 and uniform(dice) < _UPWARDS:
            one = strata.parent[one]
        other, one_level, other_level = _propose(field, strata, dice, one)
        old_one = level[one]
        old_other = level[other]
        lifts_leaf = one_level < field.deepest and not field.relays[one]
        if (
            one_level == old_one
            or lifts_leaf
            or (other != one and other_level < field.deepest and not field.relays[other])
        ):
            continue
        scale = typical * (max(strata.link[one], strata.link[other], field.horizon[one] / 4) / typical) ** _LOCAL
        allowed = -heat * scale * np.log(uniform(dice))
        tally.logged = 0
        gain = 0.0
        if one == other and ABSENT in (old_one, one_level):
            gain = field.prize[one] if old_one == ABSENT else -field.prize[one]
        allowed += tally.rate * gain
        if field.budget < np.inf:
            if not hot and tally.cost <= field.budget:
                allowed = min(field.budget - tally.cost, np.inf if gain > 0 else 0.0 if gain == 0 else -np.inf)
            else:
                tally.rate = min(max(tally.rate * (0.9999 if tally.cost > field.budget else 1.0001), 1e-100), 1e100)
        level[one] = one_level
        level[other] = other_level if other != one else one_level
        rising, sinking = (one, other) if one_level < old_one else (other, one)
        joined = other if old_other == ABSENT else -1
        left = one if one_level == ABSENT else -1
        change = 0.0
        if joined != left:
            change = reprice(field.market, level, strata.pays, joined, left, False)
            clients = field.market.clients.start
            tally.visited += (clients[one + 1] - clients[one] + clients[other + 1] - clients[other]) // 8
        if level[rising] < (old_one if rising == one else old_other):
            change += _rise(field, strata, rising)
        if level[sinking] > (old_one if sinking == one else old_other):
            change += _sink(field, strata, sinking, rising, allowed - change)
        if change <= allowed:
            tally.cost = tally.cost + change
            strata.chosen[field.group[other]] = other
            tally.revenue += gain
            if joined != left:
                reprice(field.market, level, strata.pays, joined, left, True)
            for k in range(tally.logged):
                tell_cells(field, strata, strata.log_node[k])
        else:
            level[other] = old_other
            level[one] = old_one
            for k in range(tally.logged - 1, -1, -1):
                hang(strata, strata.log_node[k], strata.log_parent[k], strata.log_link[k])
        tally.visited += tally.logged
    return moves


@inlined
def _propose(field: Field, strata: Strata, dice: Ints, one: int) -> tuple[int, int, int]:
    """Another node, or the same, and the new levels of both. Leaving the first level as it is means no move."""
    level = strata.level
    near = field.near
    members = field.members
    group = field.group[one]
    size = members.start[group + 1] - members.start[group]
    if size > 1 and uniform(dice) < 0.4:
        other = members.other[members.start[group] + below(dice, size)]
        return other, level[one] if other == one else ABSENT, level[one]
    other = near.other[near.start[one] + early(dice, near.start[one + 1] - near.start[one], 4.0 * size)]
    if uniform(dice) < 0.2:  # A hub's partners are far away.
        other = strata.child[one] if strata.child[one] >= 0 and uniform(dice) < 0.5 else max(strata.parent[one], 0)
    clients = field.market.clients
    offers = field.market.offers
    if clients.start[one + 1] > clients.start[one] and uniform(dice) < 0.3:  # A rival for one of its customers.
        customer = clients.other[clients.start[one] + early(dice, clients.start[one + 1] - clients.start[one], 5.0)]
        other = offers.other[
            offers.start[customer] + early(dice, offers.start[customer + 1] - offers.start[customer], 3.0)
        ]
    other = strata.chosen[field.group[other]] if field.group[other] >= 0 else one
    optional = field.prize[one] < np.inf and level[one] >= field.shallowest
    if level[one] == ABSENT:
        return one, min(max(level[other] + below(dice, 3) - 1, field.shallowest), field.deepest), ABSENT
    if optional and uniform(dice) < 0.25:
        return one, ABSENT, ABSENT
    if level[other] == ABSENT:
        free = (optional or (field.movable_spine and field.prize[one] < np.inf)) and field.prize[other] == field.prize[
            one
        ]
        return other, ABSENT if free else level[one], level[one]
    if uniform(dice) < 0.4:
        free = field.movable_spine or min(level[one], level[other]) >= field.shallowest
        return other, level[other] if free else level[one], level[one]
    new = (level[other] if uniform(dice) < 0.5 else level[one]) + (1 if uniform(dice) < 0.5 else -1)
    fits = level[one] >= field.shallowest and field.shallowest <= new <= field.deepest
    return one, new if fits else level[one], new


@inlined
def _rise(field: Field, strata: Strata, node: int) -> float:
    parent = strata.parent[node]
    cost = strata.link[node]
    if parent < 0 or strata.level[parent] >= strata.level[node]:
        parent, cost = best_parent(field, strata, node, node, np.inf)
    change = rehang(strata, node, parent, cost)
    return change + adopt(field, strata, node)


@inlined
def _sink(field: Field, strata: Strata, node: int, risen: int, allowed: float) -> float:
    """Rehang a node that has sunk or left, and its orphans. Stop once the change passes `allowed`."""
    parent, cost = best_parent(field, strata, node, risen, np.inf if strata.parent[node] < 0 else strata.link[node])
    if cost == np.inf:
        parent, cost = best_parent(field, strata, node, risen, np.inf)
    change = rehang(strata, node, parent, cost)
    child = strata.child[node]
    while child >= 0 and change <= allowed:
        following = strata.after[child]
        strata.tally.visited += 1
        if strata.level[child] <= strata.level[node]:
            parent, cost = best_parent(field, strata, child, risen, strata.link[child] + allowed - change)
            change += rehang(strata, child, parent, cost)
        child = following
    return change
