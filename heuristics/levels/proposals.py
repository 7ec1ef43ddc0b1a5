"""The random moves of annealing over levels.

A move gives a node another level, trades the levels of two near nodes, lets a node join or leave the tree, or puts one
node in the place of another. Each is stated as the first node's partner and the new levels of both. A move of one node
names that node as its own partner. A move that leaves the first node's level as it is stands for no move.
"""

import numpy as np

from heuristics.levels.graph import ABSENT, LevelGraph
from heuristics.levels.tree import LevelTree
from heuristics.rng import below, early, uniform
from instances.arrays import Ints
from instances.graphs.costs import Lists
from instances.jit import inlined

# The chance of each kind of move, where it applies and no earlier kind was drawn.
_OTHER_MEMBER = 0.4  # Another node of the cluster takes the node's place.
_RELATIVE = 0.2  # The partner is a child or the parent. A hub's are too far away to be in its short list.
_RIVAL = 0.3  # The partner is a facility that competes for one of the node's customers.
_LEAVE = 0.25
_TRADE = 0.4
_JUMP = 0.3  # A leaf goes to any level. Few levels are in use on a listed graph, so this often fits.


@inlined
def propose(graph: LevelGraph, tree: LevelTree, rng: Ints, one: int) -> tuple[int, int, int]:
    """The partner of `one`, the new level of `one`, and that of the partner."""
    level = tree.level
    own = level[one]
    members = graph.members
    group = graph.group[one]
    group_size = members.start[group + 1] - members.start[group]
    if group_size > 1 and uniform(rng) < _OTHER_MEMBER:
        other = members.other[members.start[group] + below(rng, group_size)]
        return other, own if other == one else ABSENT, own
    if graph.near.start[one] == graph.near.start[one + 1]:
        return one, own, own

    other = _partner(graph, tree, rng, one, group_size)
    if own == ABSENT:  # It joins at about its partner's level.
        return one, min(max(level[other] + below(rng, 3) - 1, graph.shallowest), graph.deepest), ABSENT
    optional = graph.prize[one] < np.inf
    in_centre = own < graph.shallowest
    if optional and not in_centre and uniform(rng) < _LEAVE:
        return one, ABSENT, ABSENT
    if level[other] == ABSENT:  # The partner takes its place, unless that would change the revenue.
        replaceable = optional and (graph.movable_centre or not in_centre) and graph.prize[other] == graph.prize[one]
        return other, ABSENT if replaceable else own, own
    if uniform(rng) < _TRADE:
        allowed = graph.movable_centre or min(own, level[other]) >= graph.shallowest
        return other, level[other] if allowed else own, own

    start = level[other] if uniform(rng) < 0.5 else own
    new = start + (1 if uniform(rng) < 0.5 else -1)
    if not graph.implicit and tree.children.first[one] < 0 and uniform(rng) < _JUMP:
        new = graph.shallowest + below(rng, graph.deepest - graph.shallowest + 1)
    fits = not in_centre and graph.shallowest <= new <= graph.deepest
    return one, new if fits else own, new


@inlined
def _partner(graph: LevelGraph, tree: LevelTree, rng: Ints, one: int, group_size: int) -> int:
    """A node that has to do with `one`, or the chosen node of its group."""
    other = _early_entry(graph.near, rng, one, 4.0 * group_size)
    if graph.implicit and uniform(rng) < _RELATIVE:
        child = tree.children.first[one]
        other = child if child >= 0 and uniform(rng) < 0.5 else max(tree.parent[one], 0)
    clients = graph.service.clients
    if clients.start[one + 1] > clients.start[one] and uniform(rng) < _RIVAL:
        customer = _early_entry(clients, rng, one, 5.0)
        other = _early_entry(graph.service.offers, rng, customer, 3.0)
    return tree.chosen[graph.group[other]] if graph.group[other] >= 0 else one


@inlined
def _early_entry(lists: Lists, rng: Ints, row: int, typical_rank: float) -> int:
    return lists.other[lists.start[row] + early(rng, lists.start[row + 1] - lists.start[row], typical_rank)]
