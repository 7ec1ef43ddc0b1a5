"""Whether a small tree can be part of an optimal Steiner tree, with no other edge at its inner nodes.

No inner node is a terminal. Three tests rule a subtree out: a stretch of it is longer than the special distance
between two of its nodes; its leaves can be joined for less; or its reduced costs pass the gap.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from exact.reductions.distances import CLOSE, Distances, over_terminals
from exact.reductions.inclusion import MARGIN
from instances.arrays import Floats, Ints, Record, record
from instances.graphs.algorithms.incidence import Net
from instances.graphs.algorithms.spanning import tree_cost
from instances.jit import helper, inlined

ROOM = 32  # Nodes.


class Duals(NamedTuple):
    """Some dual solutions, one a row. A tree that beats the incumbent has reduced costs of at most `gap`."""

    gap: Floats
    ahead: Floats  # By edge, from `one` to `other`.
    back: Floats
    from_root: Floats  # By node.
    to_terminal: Floats

    @classmethod
    def none(cls) -> "Duals":
        return cls(np.zeros(0), *(np.zeros((0, 0)) for _ in range(4)))


class Subtree(NamedTuple):
    """Parents come first."""

    node: Ints
    parent: Ints
    edge: Ints
    degree: Ints
    distance: Floats  # By pair: the special distance.
    stretch: Floats  # Scratch, like all that follows.
    longest: Floats
    leaves: Ints
    between: Floats
    links: Ints
    nearby: Floats  # By node of the net: infinite.
    tally: Record  # Its `count` of nodes, and the `work` so far in nodes added.

    @classmethod
    def empty(cls, size: int) -> "Subtree":
        ints = partial(np.zeros, ROOM, np.int64)
        square = partial(np.zeros, (ROOM, ROOM))
        scratch = np.zeros(ROOM), np.zeros(ROOM), ints(), square(), ints(), np.full(size, np.inf)
        return cls(ints(), ints(), ints(), ints(), square(), *scratch, record(count=0, work=0))


@inlined
def plant(tree: Subtree, node: int) -> None:
    tree.node[0] = node
    tree.parent[0] = -1
    tree.degree[0] = 0
    tree.tally.count = 1


@helper
def sprout(net: Net, known: Distances, tree: Subtree, place: int, slot: int) -> None:
    """Add the edge in a slot of the node at `place`."""
    new = tree.tally.count
    node = net.to[slot]
    tree.node[new] = node
    tree.parent[new] = place
    tree.edge[new] = net.edge[slot]
    tree.degree[new] = 1
    tree.degree[place] += 1
    tree.tally.count = new + 1
    tree.tally.work = tree.tally.work + 1
    for rank in range(CLOSE):
        tree.nearby[known.close[node, rank]] = known.to_close[node, rank]
    for old in range(new):
        special = over_terminals(known, node, tree.node[old], tree.nearby[tree.node[old]])
        tree.distance[old, new] = tree.distance[new, old] = special
    for rank in range(CLOSE):
        tree.nearby[known.close[node, rank]] = np.inf


@inlined
def cut_back(tree: Subtree, count: int) -> None:
    while tree.tally.count > count:
        tree.tally.count -= 1
        tree.degree[tree.parent[tree.tally.count]] -= 1


@helper
def ruled_out(net: Net, duals: Duals, tree: Subtree, fresh: int) -> bool:
    """The nodes before `fresh` have been tested against each other."""
    for leaf in range(fresh, tree.tally.count):
        if _has_shortcut(net, tree, leaf):
            return True
    leaves = 0
    total = 0.0
    for place in range(tree.tally.count):
        total += net.cost[tree.edge[place]] if place else 0.0
        tree.leaves[leaves], leaves = place, leaves + (tree.degree[place] == 1)
    for dual in range(len(duals.gap)):
        if _least_reduced_cost(net, duals, dual, tree, leaves) > duals.gap[dual]:
            return True
    if leaves < 3:
        return False
    for i in range(leaves):
        for j in range(leaves):
            tree.between[i, j] = tree.distance[tree.leaves[i], tree.leaves[j]]
    return MARGIN * tree_cost(tree.between, leaves, tree.links, tree.stretch) < total


@helper
def _has_shortcut(net: Net, tree: Subtree, leaf: int) -> bool:
    stretch = tree.stretch
    longest = tree.longest
    for place in range(tree.tally.count):
        longest[place] = -1.0
    place = leaf
    stretch[leaf] = 0.0
    longest[leaf] = 0.0
    while place:
        above = tree.parent[place]
        stretch[above] = net.cost[tree.edge[place]] + (stretch[place] if tree.degree[place] == 2 else 0.0)
        longest[above] = max(longest[place], stretch[above])
        place = above
    for place in range(tree.tally.count):
        if longest[place] < 0:
            above = tree.parent[place]
            stretch[place] = net.cost[tree.edge[place]] + (stretch[above] if tree.degree[above] == 2 else 0.0)
            longest[place] = max(longest[above], stretch[place])
        if place != leaf and MARGIN * tree.distance[leaf, place] < longest[place]:
            return True
    return False


@helper
def _least_reduced_cost(net: Net, duals: Duals, dual: int, tree: Subtree, leaves: int) -> float:
    """The way from the root enters at one leaf, and each other leaf leads on to a terminal."""
    total = 0.0
    turned = tree.stretch
    least = np.inf
    turned[0] = 0.0
    for place in range(1, tree.tally.count):
        edge = tree.edge[place]
        down = duals.ahead[dual, edge]
        up = duals.back[dual, edge]
        if net.one[edge] == tree.node[place]:
            down, up = up, down
        total = total + down
        turned[place] = turned[tree.parent[place]] + up - down
    for k in range(leaves):
        node = tree.node[tree.leaves[k]]
        total += duals.to_terminal[dual, node]
        least = min(least, turned[tree.leaves[k]] + duals.from_root[dual, node] - duals.to_terminal[dual, node])
    return total + least
