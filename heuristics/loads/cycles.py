"""The edge exchange for sparse graphs: add an edge, remove another on its cycle, and turn the path between around.

Only the loads on that cycle change. In a town it is much shorter than the paths to the root, so the move is priced by
reading the cycle alone, and the forest is touched only if the move has a chance.

Idle nodes have a move of their own, which draws them towards their shortest paths to the busy ones. An exchange then
lays a whole path of junctions at once.
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.forest import Forest, Move, attempt
from heuristics.loads.network import Network, burden
from heuristics.rng import below, early, uniform
from heuristics.trees.children import NOBODY
from instances.arrays import Ints, Record, record
from instances.jit import helper, inlined

_DRAWS = 30  # Of an edge, until one is found that the forest lacks.
_IDLE_HEAT = 0.3  # Idle nodes are kept cooler than the rest, or their paths would wander.


class Cycles(NamedTuple):
    """A cycle's two sides list the nodes from each end of the new edge upwards, short of where they meet."""

    edges: Ints  # Those that a move may add. With none, the search makes no such moves.
    near: Ints  # The side that loses a link.
    far: Ints
    mark: Ints  # By node: the last climb that passed it, negated on the far side.
    counters: Record  # The `climbs` so far, and the lengths of the `near` and `far` side.

    @classmethod
    def empty(cls, size: int, edges: Ints) -> "Cycles":
        near, far, mark = (np.zeros(size + 1, np.int64) for _ in range(3))
        return cls(edges, near, far, mark, record(climbs=0, near=0, far=0))


@helper
def try_cycle(network: Network, forest: Forest, move: Move, cycles: Cycles, temperature: float, rng: Ints) -> None:
    links = forest.links
    for _ in range(_DRAWS):
        draw = below(rng, 2 * len(cycles.edges))
        edge = cycles.edges[draw >> 1]
        node = network.one[edge] if draw & 1 else network.other[edge]
        target = network.other[edge] if draw & 1 else network.one[edge]
        if links.edge[node] != edge and links.edge[target] != edge:
            break
    else:
        return
    if network.is_root[node]:
        return
    allowance = -temperature * np.log(uniform(rng))
    turned = 0  # The links on the near side that stay, and point the other way.
    if not links.tally[node]:
        detour = (
            network.prices.least_cost[edge] + _idle_cost(network, forest, target) - _idle_cost(network, forest, node)
        )
        is_idle_move = detour < _IDLE_HEAT * allowance
    else:
        is_idle_move = False
    apex = _climb(forest, cycles, node, target)
    removable = cycles.counters.near - (apex == NOBODY)
    if not is_idle_move:
        while turned < removable and not links.tally[cycles.near[turned]]:
            turned += 1
    if turned >= removable:
        return
    if not is_idle_move:
        choices = removable - turned
        turned += below(rng, choices) if uniform(rng) < 0.5 else early(rng, choices, 3.0)
        if not _has_chance(network, forest, cycles, edge, turned, allowance):
            return
    for k in range(turned + 1):
        move.node[k] = cycles.near[k]
        move.parent[k] = cycles.near[k - 1] if k else target
        move.edge[k] = links.edge[cycles.near[k - 1]] if k else edge
    move.counters.count = turned + 1
    move.counters.apex = apex
    attempt(network, forest, move, allowance)


@inlined
def _idle_cost(network: Network, forest: Forest, node: int) -> float:
    """Of the way up to the first node that is busy."""
    links = forest.links
    cost = 0.0
    while not links.tally[node] and links.parent[node] != NOBODY:
        cost += network.prices.least_cost[links.edge[node]]
        node = links.parent[node]
        forest.totals.steps += 1
    return cost


@inlined
def _climb(forest: Forest, cycles: Cycles, node: int, target: int) -> int:
    """Fill in the two sides, going up by turns. Return where they meet, or `NOBODY` if they end at two roots."""
    parent = forest.links.parent
    mark = cycles.mark
    cycles.counters.climbs += 1
    climb = cycles.counters.climbs
    near = 0
    far = 0
    apex = NOBODY
    while node != NOBODY or target != NOBODY:
        if node != NOBODY:
            if mark[node] == -climb:
                apex = node
                far = _place_in(cycles.far, far, apex)
                break
            mark[node] = climb
            cycles.near[near] = node
            near += 1
            node = parent[node]
        if target != NOBODY:
            if mark[target] == climb:
                apex = target
                near = _place_in(cycles.near, near, apex)
                break
            mark[target] = -climb
            cycles.far[far] = target
            far += 1
            target = parent[target]
    cycles.counters.near = near
    cycles.counters.far = far
    forest.totals.steps += 2 * max(near, far)
    return apex


@inlined
def _place_in(side: Ints, count: int, node: int) -> int:
    while side[count - 1] != node:
        count -= 1
    return count - 1


@inlined
def _has_chance(network: Network, forest: Forest, cycles: Cycles, edge: int, turned: int, allowance: float) -> bool:
    """Whether the links' costs and overloads rise by at most the allowance, and what other broken rules cost."""
    links = forest.links
    totals = forest.totals
    weights = forest.weights
    load = links.load[cycles.near[turned]]
    tally = links.tally[cycles.near[turned]]
    left = allowance + weights.lateness * totals.lateness
    left += weights.degree * totals.extra_links + weights.crossing * totals.crossings
    left -= _charge(network, forest, edge, load, tally)
    for k in range(cycles.counters.near):
        node = cycles.near[k]
        left += _release(network, forest, node)
        # Below the removed link, each carries what it did not carry before. Above it, each carries less.
        new_tally = abs(links.tally[node] - tally)
        left -= _charge(network, forest, links.edge[node], abs(links.load[node] - load), new_tally)
    totals.steps += 2 * cycles.counters.near
    for k in range(cycles.counters.far):
        node = cycles.far[k]
        if left < 0 and (links.tally[node] or not network.has_optional):  # From here on, the side only gains load.
            return False
        left += _release(network, forest, node)
        left -= _charge(network, forest, links.edge[node], links.load[node] + load, links.tally[node] + tally)
        totals.steps += 2
    return left >= 0


@inlined
def _release(network: Network, forest: Forest, node: int) -> float:
    """What a node's link costs now. An idle node has its prize to give."""
    links = forest.links
    if not links.tally[node]:
        return network.goal.weight * network.goal.prize[node]
    return _charge(network, forest, links.edge[node], links.load[node], links.tally[node])


@inlined
def _charge(network: Network, forest: Forest, edge: int, load: float, tally: int) -> float:
    if not tally:
        return 0.0
    cost, overload = burden(network, edge, load, tally)
    return cost + forest.weights.overload * overload
