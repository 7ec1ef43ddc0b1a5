"""Improving a large tree by solving one of its subtrees at a time exactly.

This is a large-neighbourhood search, and proves nothing. The top of the subtree keeps its level, so any tree on the
same nodes that keeps what is left of the hop limit can take its place. Each gets a fixed amount of work.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import NO_INTS, Ints, indices, mask
from instances.graphs.algorithms.trees import add_down, breadth_first, tree_edges
from instances.graphs.graph import Graph, Nodes
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.hop_tree import HopTree
from instances.rules import Diameter, HopLimit, Leaves
from instances.solution import Design
from instances.tasks.tree import TreeTask

SOURCE = "exact subtree"


class SubtreeTuning(NamedTuple):
    nodes: tuple[int, int] = (25, 110)  # Smaller ones are optimal already, and larger ones take seconds.
    work: float = 0.7  # Estimated seconds for one subtree.
    patience: int = 12  # Subtrees in a row that bring nothing.


TUNING = SubtreeTuning()


def solve_subtrees(task: TreeTask, scope: Scope) -> Subproblem:
    """For a tree that holds every node."""
    incumbent = scope.incumbent
    idle = 0
    while incumbent.design is not None and idle < TUNING.patience:
        level, parent = task.hang(incumbent.design)
        nodes = _subtree(task, level, parent, scope.random)
        if not len(nodes):
            return
        inner = _subtree_problem(task, incumbent, nodes, level, parent)
        inner.allow(TUNING.work)
        began = incumbent.meter.work
        with incumbent.stats.phase("subtrees"):
            scope.solve(inner)
        assert inner.design is not None
        parent[nodes[1:]] = -1
        root = int(np.argmax(level == 0))
        design = task.design(root, np.vstack((tree_edges(parent), nodes[inner.design.edges])))
        idle = 0 if incumbent.submit(design, SOURCE) else idle + 1
        end = 2 * incumbent.meter.work - began  # The subtree had a search of its own, so the tree's is owed as much.
        while incumbent.meter.work < end and not incumbent.finished:
            scope.idle()
        yield NewBound(-math.inf, SOURCE)


def _subtree_problem(task: TreeTask, incumbent: Incumbent, nodes: Ints, level: Ints, parent: Ints) -> Incumbent:
    """The hop tree on some nodes, of which the first is the top, with their present edges as its first solution."""
    graph = Graph.from_matrix(Nodes(range(len(nodes))), task.graph.cost(nodes[:, None], nodes))
    hop_limit = task.levels - max(level[nodes[0]], task.has_central_edge)
    inner = incumbent.inner(HopTree(graph, root=0, hop_limit=hop_limit, leaves=~task.relays[nodes]))
    number = np.zeros(len(level), np.int64)
    number[nodes] = indices(len(nodes))
    below = nodes[1:]
    inner.submit(Design(number[nodes], np.column_stack((number[parent[below]], number[below]))), SOURCE)
    return inner


def _subtree(task: TreeTask, level: Ints, parent: Ints, random: np.random.Generator) -> Ints:
    """A node, followed by the whole subtrees of some of its children."""
    tree = breadth_first(tree_edges(parent), int(np.argmax(level == 0)))
    size = np.ones(len(level), np.int64)
    for depth in range(tree.depth.max(), 0, -1):
        np.add.at(size, parent[tree.depth == depth], size[tree.depth == depth])
    movable = (level > task.has_central_edge) & (size < TUNING.nodes[1])
    tops = np.flatnonzero(np.bincount(parent[movable], size[movable], len(level)) >= TUNING.nodes[0])
    if not len(tops):
        return NO_INTS
    top = random.choice(tops)
    children = random.permutation(np.flatnonzero(movable & (parent == top)))
    inside = mask(len(level), children[np.cumsum(size[children]) < TUNING.nodes[1]]).astype(float)
    add_down(tree, inside)
    return np.append(top, np.flatnonzero(inside))


EXACT_SUBTREES = Method("exact subtrees", solve_subtrees, keeps=[HopLimit, Diameter, Leaves])
