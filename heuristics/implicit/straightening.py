"""Making a tree on points keep a length limit, by short cuts that take it no deeper.

While some node is too far, one node on its path gets another parent on a higher level: a neighbour, an ancestor, or a
child of an ancestor. The change that costs least for the length that it saves is made. With the triangle inequality
the root is always such a parent, so this ends within the limit. Each change takes one pass over the tree.
"""

from typing import NamedTuple

import numpy as np

from heuristics.levels.graph import LevelGraph
from heuristics.trees.children import Children, move_child
from instances.arrays import Floats, Ints
from instances.graphs.algorithms.trees import BfsTree
from instances.graphs.implicit.oracle import DistanceOracle, edge_cost
from instances.jit import borrowing, helper, inlined


class _Tree(NamedTuple):
    """`order` and `depth` are those of the tree as it came. They stay a topological order."""

    order: Ints
    depth: Ints
    parent: Ints
    children: Children
    length: Floats  # Of the edge to the parent.
    distance: Floats  # From the root.


def straightened(graph: LevelGraph, lengths: DistanceOracle, limit: float, hung: BfsTree) -> tuple[Ints, int]:
    """The new parents, and the number of changes. The tree may still break the limit if no change helps."""
    size = len(hung.parent)
    tree = _Tree(hung.order, hung.depth, hung.parent.copy(), Children.empty(size), np.zeros(size), np.zeros(size))
    return tree.parent, _straighten(graph, lengths, limit, tree)


@borrowing
def _straighten(graph: LevelGraph, lengths: DistanceOracle, limit: float, tree: _Tree) -> int:
    for node in tree.order[1:]:
        move_child(tree.children, node, -1, tree.parent[node])
        tree.length[node] = edge_cost(lengths, node, tree.parent[node])
    changes = 0
    while True:
        farthest = tree.order[0]
        for node in tree.order[1:]:
            tree.distance[node] = tree.distance[tree.parent[node]] + tree.length[node]
            if tree.distance[node] > tree.distance[farthest]:
                farthest = node
        if tree.distance[farthest] <= limit:
            return changes
        node, parent = _best_change(graph, lengths, tree, farthest, tree.distance[farthest] - limit)
        if node < 0:
            return changes
        move_child(tree.children, node, tree.parent[node], parent)
        tree.parent[node] = parent
        tree.length[node] = edge_cost(lengths, node, parent)
        changes += 1


@helper
def _best_change(graph: LevelGraph, lengths: DistanceOracle, tree: _Tree, far: int, excess: float) -> tuple[int, int]:
    """A node on the path to the far one and its new parent, or -1 for both."""
    best = (np.inf, -1, -1)
    node = far
    while tree.parent[node] >= 0:
        for other in graph.near.other[graph.near.start[node] : graph.near.start[node + 1]]:
            best = _better(graph, lengths, tree, node, other, excess, best)
        ancestor = tree.parent[tree.parent[node]]
        while ancestor >= 0:
            best = _better(graph, lengths, tree, node, ancestor, excess, best)
            child = tree.children.first[ancestor]
            while child >= 0:
                best = _better(graph, lengths, tree, node, child, excess, best)
                child = tree.children.next_sibling[child]
            ancestor = tree.parent[ancestor]
        node = tree.parent[node]
    return best[1], best[2]


@inlined
def _better(
    graph: LevelGraph,
    lengths: DistanceOracle,
    tree: _Tree,
    node: int,
    parent: int,
    excess: float,
    best: tuple[float, int, int],
) -> tuple[float, int, int]:
    """A change is its cost for each unit of the excess that it saves, its node, and the new parent."""
    if not (0 <= tree.depth[parent] < tree.depth[node] and graph.relays[parent]):
        return best
    saved = tree.distance[node] - (tree.distance[parent] + edge_cost(lengths, node, parent))
    if not saved > 0:
        return best
    extra = edge_cost(graph.oracle, node, parent) - edge_cost(graph.oracle, node, tree.parent[node])
    rate = extra / min(saved, excess)
    return (rate, node, parent) if rate < best[0] else best
