"""Random moves on a forest with loads. Each starts from a cheap edge that the forest lacks.

The basic one is the edge exchange: add the edge, remove another on its cycle, and turn the path between them around.
Where links are full or degrees are limited, that alone breaks a rule. So it may come with a second change that makes
room, which on strings gives the 2-opt, 2-opt* and Or-opt moves of vehicle routing. Two nodes may also swap places, and
two feeders may each give up a subtree, as in the shortest cyclic exchanges of Ahuja, Orlin and Sharma (2001).
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.forest import Forest, Move
from heuristics.loads.network import NO_EDGE, Network, burden, edge_between, other_end
from heuristics.rng import below, uniform
from heuristics.trees.children import NOBODY
from instances.arrays import Ints
from instances.jit import helper, inlined


class MoveMix(NamedTuple):
    """Chances."""

    feeder: float = 0.06  # That the new edge leads to a root.
    far: float = 0.1  # That it is any edge of its node, and not one of the cheapest.
    near_edges: int = 12  # How many count as the cheapest.
    swap: float = 0.1  # That two nodes swap places.
    second_subtree: float = 0.25  # That two subtrees move.
    turn: float = 0.5  # That an exchange turns a path around.
    leave_children: float = 0.4  # That it moves a node without its children.
    displace_child: float = 0.4  # That it takes a child away from the target.


@helper
def propose(network: Network, forest: Forest, move: Move, mix: MoveMix, rng: Ints) -> bool:
    """Fill in a random move. Return False if it needs an edge that the graph lacks."""
    move.counters.count = 0
    move.counters.apex = NOBODY
    move.counters.least_cost = 0.0
    move.counters.relief = 0.0
    node = network.movable[below(rng, len(network.movable))]
    target = _near_node(network, forest, node, mix, rng)
    kind = uniform(rng)
    if kind < mix.swap:
        return _swap(network, forest, move, node, target, rng)
    if target == forest.links.parent[node]:
        return False
    if kind < mix.swap + mix.second_subtree:
        return _two_subtrees(network, forest, move, node, target, mix, rng)
    return _exchange(network, forest, move, node, target, mix, rng)


@inlined
def _near_node(network: Network, forest: Forest, node: int, mix: MoveMix, rng: Ints) -> int:
    chance = uniform(rng)
    if chance < mix.feeder:
        root = network.roots[below(rng, len(network.roots))]
        is_feeder = root == network.hub and forest.children.first[root] != NOBODY and uniform(rng) < 0.8
        return _random_child(forest, root, rng) if is_feeder else root
    count = network.start[node + 1] - network.start[node]
    if chance > mix.feeder + mix.far:
        count = min(count, mix.near_edges)
    rank = int(uniform(rng) * np.sqrt(uniform(rng)) * count)  # The cheaper an edge, the more often it is tried.
    return other_end(network, network.edge[network.start[node] + rank], node)


@inlined
def _hang(network: Network, forest: Forest, move: Move, node: int, parent: int) -> bool:
    """Add one change of parent to the move."""
    edge = edge_between(network, node, parent)
    if edge == NO_EDGE or not (network.is_open[node] and network.is_open[parent]):
        return False
    _hang_over(network, forest, move, node, parent, edge)
    return True


@inlined
def _hang_over(network: Network, forest: Forest, move: Move, node: int, parent: int, edge: int) -> None:
    counters = move.counters
    move.node[counters.count] = node
    move.parent[counters.count] = parent
    move.edge[counters.count] = edge
    counters.count += 1
    old_edge = forest.links.edge[node]
    counters.least_cost += network.prices.least_cost[edge] - network.prices.least_cost[old_edge]
    if forest.totals.crossings:
        counters.relief += forest.weights.crossing * forest.crossed[old_edge]
    old_parent = forest.links.parent[node]
    if forest.busy_children[old_parent] > network.most_children[old_parent]:
        counters.relief += forest.weights.degree


@inlined
def _add_path_relief(network: Network, forest: Forest, move: Move, node: int) -> None:
    """What the links from a node to its root pay for their loads, which a move that lightens them could save."""
    links = forest.links
    while node != NOBODY and (forest.totals.overloaded or not network.has_flat_price):
        edge = links.edge[node]
        cost, overload = burden(network, edge, links.load[node], links.tally[node])
        move.counters.relief += cost - network.prices.least_cost[edge] + forest.weights.overload * overload
        forest.totals.work += not network.has_flat_price
        node = links.parent[node]


@inlined
def _random_child(forest: Forest, node: int, rng: Ints) -> int:
    """Or `NOBODY`. Moved nodes go to the front of their list, so the first few of a long list are random enough."""
    child = forest.children.first[node]
    if child != NOBODY and forest.children.next_sibling[child] != NOBODY:
        for _ in range(below(rng, 12)):
            child = forest.children.next_sibling[child]
            if child == NOBODY:
                child = forest.children.first[node]
    return child


@inlined
def _random_top(network: Network, forest: Forest, node: int, target: int, rng: Ints) -> int:
    """A node on the way up whose link an edge to the target can replace. Often it is the last such node."""
    parent = forest.links.parent
    last = node
    count = 1
    while parent[last] != target and not network.is_root[parent[last]]:
        if parent[parent[last]] == network.hub and uniform(rng) < 0.9:  # An opened root is seldom moved.
            break
        last = parent[last]
        count += 1
    forest.totals.work += count // 8
    if uniform(rng) < 0.4:
        return last
    for _ in range(below(rng, count)):
        node = parent[node]
    return node


@helper
def _exchange(network: Network, forest: Forest, move: Move, node: int, target: int, mix: MoveMix, rng: Ints) -> bool:
    links = forest.links
    top = _random_top(network, forest, node, target, rng) if uniform(rng) < mix.turn else node
    above = links.parent[top]
    if not _hang(network, forest, move, node, target):
        return False
    if uniform(rng) < mix.displace_child:
        child = _random_child(forest, target, rng)
        if child in (NOBODY, top) or not _hang(network, forest, move, child, top if uniform(rng) < 0.6 else above):
            return False
    if uniform(rng) < mix.leave_children:
        new_parent = top if above == target else above
        if not _leave_children(network, forest, move, node, new_parent, rng):
            return False
    lower = node
    while lower != top:
        upper = links.parent[lower]
        _hang_over(network, forest, move, upper, lower, links.edge[lower])
        lower = upper
    _add_path_relief(network, forest, move, node)
    if move.counters.count > 1:
        _add_path_relief(network, forest, move, target)
    return True


@inlined
def _leave_children(network: Network, forest: Forest, move: Move, node: int, parent: int, rng: Ints) -> bool:
    """One child hangs from the given parent. Each other one takes the cheaper of that parent and that child."""
    heir = _random_child(forest, node, rng)
    if heir == NOBODY:
        return True
    if not _hang(network, forest, move, heir, parent):
        return False
    child = forest.children.first[node]
    while child != NOBODY:
        if child != heir:
            to_parent = edge_between(network, child, parent)
            to_heir = edge_between(network, child, heir)
            if to_heir != NO_EDGE and (
                to_parent == NO_EDGE or network.prices.least_cost[to_heir] <= network.prices.least_cost[to_parent]
            ):
                _hang_over(network, forest, move, child, heir, to_heir)
            elif to_parent != NO_EDGE:
                _hang_over(network, forest, move, child, parent, to_parent)
        child = forest.children.next_sibling[child]
    return True


@helper
def _swap(network: Network, forest: Forest, move: Move, node: int, target: int, rng: Ints) -> bool:
    """The node takes the place of the target, or of one of its neighbours in the forest, and gives it its own."""
    chance = uniform(rng)
    other = target
    if chance < 0.4:
        other = _random_child(forest, target, rng)
    elif chance < 0.7:
        other = forest.links.parent[target]
    if other in (NOBODY, node) or network.is_root[other]:
        return False
    return _give_place(network, forest, move, node, other) and _give_place(network, forest, move, other, node)


@helper
def _give_place(network: Network, forest: Forest, move: Move, node: int, heir: int) -> bool:
    parent = forest.links.parent[node]
    if not _hang(network, forest, move, heir, node if parent == heir else parent):
        return False
    child = forest.children.first[node]
    while child != NOBODY:
        if child != heir and not _hang(network, forest, move, child, heir):
            return False
        child = forest.children.next_sibling[child]
    _add_path_relief(network, forest, move, node)
    return True


@helper
def _two_subtrees(
    network: Network, forest: Forest, move: Move, node: int, target: int, mix: MoveMix, rng: Ints
) -> bool:
    """The node's subtree goes to the target, and a subtree that a short random walk from there finds goes elsewhere."""
    if not _hang(network, forest, move, node, target):
        return False
    second = target
    for _ in range(below(rng, 4)):
        parent = forest.links.parent[second]
        if parent == NOBODY or network.is_root[parent] or uniform(rng) < 0.3:
            break
        second = parent
    while True:
        child = _random_child(forest, second, rng)
        if child == NOBODY or uniform(rng) < 0.15:
            break
        second = child
    if second in (target, node) or network.is_root[second]:
        return False
    if not _hang(network, forest, move, second, _near_node(network, forest, second, mix, rng)):
        return False
    _add_path_relief(network, forest, move, node)
    _add_path_relief(network, forest, move, second)
    return True
