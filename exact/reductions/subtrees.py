"""Whether a small tree can be part of an optimal Steiner tree, with no other edge at its inner nodes.

No inner node is a terminal. Three tests rule a subtree out (Polzin and Vahdati 2002), each in time that depends on its
size alone:

- A stretch of it between two forks is longer than the special distance of two nodes on its two sides. A shorter path
  could then take its place.
- A spanning tree of its leaves, by special distances, costs less than it does, and could take the place of all of it.
- Its reduced costs, with those of the paths from the root and on to terminals, pass the gap to the incumbent.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from exact.reductions.distances import CLOSE, Distances, over_terminals
from exact.reductions.inclusion import MARGIN
from instances.arrays import Floats, Ints, Record, record
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.spanning import tree_cost
from instances.jit import helper, inlined

MAX_SUBTREE = 32  # Nodes.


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
    """Its nodes have places, with parents first."""

    node: Ints  # By place, like the next three.
    parent: Ints
    edge: Ints
    degree: Ints
    distance: Floats  # By pair of places: the special distance.
    counters: Record  # Its `count` of nodes, and the `work` so far in nodes added.
    # The rest is scratch space for the tests.
    stretch: Floats
    longest: Floats
    leaves: Ints
    between: Floats
    links: Ints
    nearby: Floats  # By node of the graph. It is infinite between two calls.

    @classmethod
    def empty(cls, size: int) -> "Subtree":
        ints = partial(np.zeros, MAX_SUBTREE, np.int64)
        square = partial(np.zeros, (MAX_SUBTREE, MAX_SUBTREE))
        return cls(
            node=ints(),
            parent=ints(),
            edge=ints(),
            degree=ints(),
            distance=square(),
            counters=record(count=0, work=0),
            stretch=np.zeros(MAX_SUBTREE),
            longest=np.zeros(MAX_SUBTREE),
            leaves=ints(),
            between=square(),
            links=ints(),
            nearby=np.full(size, np.inf),
        )


@inlined
def start_subtree(tree: Subtree, node: int) -> None:
    tree.node[0] = node
    tree.parent[0] = -1
    tree.degree[0] = 0
    tree.counters.count = 1


@helper
def extend_subtree(graph: IncidenceGraph, known: Distances, tree: Subtree, place: int, slot: int) -> None:
    """Add the edge in a slot of the node at `place`."""
    new = tree.counters.count
    node = graph.to[slot]
    tree.node[new] = node
    tree.parent[new] = place
    tree.edge[new] = graph.edge[slot]
    tree.degree[new] = 1
    tree.degree[place] += 1
    tree.counters.count = new + 1
    tree.counters.work += 1
    for rank in range(CLOSE):
        tree.nearby[known.close[node, rank]] = known.to_close[node, rank]
    for old in range(new):
        special = over_terminals(known, node, tree.node[old], tree.nearby[tree.node[old]])
        tree.distance[old, new] = tree.distance[new, old] = special
    for rank in range(CLOSE):
        tree.nearby[known.close[node, rank]] = np.inf


@inlined
def cut_back(tree: Subtree, count: int) -> None:
    while tree.counters.count > count:
        tree.counters.count -= 1
        tree.degree[tree.parent[tree.counters.count]] -= 1


@helper
def ruled_out(graph: IncidenceGraph, duals: Duals, tree: Subtree, fresh: int) -> bool:
    """The nodes before `fresh` have been tested against each other."""
    for leaf in range(fresh, tree.counters.count):
        if _has_shortcut(graph, tree, leaf):
            return True
    leaves = 0
    total = 0.0
    for place in range(tree.counters.count):
        total += graph.cost[tree.edge[place]] if place else 0.0
        if tree.degree[place] == 1:
            tree.leaves[leaves] = place
            leaves += 1
    for dual in range(len(duals.gap)):
        if _least_reduced_cost(graph, duals, dual, tree, leaves) > duals.gap[dual]:
            return True
    if leaves < 3:
        return False
    for i in range(leaves):
        for j in range(leaves):
            tree.between[i, j] = tree.distance[tree.leaves[i], tree.leaves[j]]
    return MARGIN * tree_cost(tree.between, leaves, tree.links, tree.stretch) < total


@helper
def _has_shortcut(graph: IncidenceGraph, tree: Subtree, leaf: int) -> bool:
    """Whether the longest stretch from a leaf to some other node is longer than their special distance."""
    stretch = tree.stretch
    longest = tree.longest
    for place in range(tree.counters.count):
        longest[place] = -1.0
    place = leaf
    stretch[leaf] = 0.0
    longest[leaf] = 0.0
    while place:  # First the leaf's ancestors, and then all other nodes from their parents.
        above = tree.parent[place]
        stretch[above] = graph.cost[tree.edge[place]] + (stretch[place] if tree.degree[place] == 2 else 0.0)
        longest[above] = max(longest[place], stretch[above])
        place = above
    for place in range(tree.counters.count):
        if longest[place] < 0:
            above = tree.parent[place]
            stretch[place] = graph.cost[tree.edge[place]] + (stretch[above] if tree.degree[above] == 2 else 0.0)
            longest[place] = max(longest[above], stretch[place])
        if place != leaf and MARGIN * tree.distance[leaf, place] < longest[place]:
            return True
    return False


@helper
def _least_reduced_cost(graph: IncidenceGraph, duals: Duals, dual: int, tree: Subtree, leaves: int) -> float:
    """The way from the root enters at one leaf, and each other leaf leads on to a terminal."""
    total = 0.0
    turned = tree.stretch  # By place: the change in reduced cost if the path from the top to it is turned around.
    least = np.inf
    turned[0] = 0.0
    for place in range(1, tree.counters.count):
        edge = tree.edge[place]
        down = duals.ahead[dual, edge]
        up = duals.back[dual, edge]
        if graph.one[edge] == tree.node[place]:
            down, up = up, down
        total = total + down
        turned[place] = turned[tree.parent[place]] + up - down
    for k in range(leaves):
        node = tree.node[tree.leaves[k]]
        total += duals.to_terminal[dual, node]
        least = min(least, turned[tree.leaves[k]] + duals.from_root[dual, node] - duals.to_terminal[dual, node])
    return total + least
