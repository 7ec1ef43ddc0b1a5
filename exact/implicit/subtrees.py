"""Improving a large tree by solving one of its subtrees at a time exactly."""

import math
from typing import NamedTuple

import numpy as np

from exact.scope import Part, Scope, Step
from instances.arrays import NO_INTS, Ints, indices, mask
from instances.graphs.algorithms.trees import add_down, tree_edges, walk
from instances.graphs.graph import Graph, Nodes
from instances.problems.hop_tree import HopTree
from instances.solution import Design
from instances.tasks.tree import TreeTask

SOURCE = "exact subtree"


class SubtreeTuning(NamedTuple):
    nodes: tuple[int, int] = (25, 110)  # Smaller ones are optimal already, and larger ones take seconds.
    work: float = 0.7  # Estimated seconds for one.
    patience: int = 12  # Subtrees in a row that bring nothing.


TUNING = SubtreeTuning()


def solve_subtrees(task: TreeTask, scope: Scope) -> Part:
    """For a tree that holds every node."""
    incumbent = scope.incumbent
    idle = 0
    while incumbent.design is not None and idle < TUNING.patience:
        level, parent = task.hang(incumbent.design)
        nodes = _subtree(task, level, parent, scope.random)
        if not len(nodes):
            return
        top = nodes[0]
        costs = np.nan_to_num(task.graph.cost(nodes[:, None], nodes), posinf=0.0)
        graph = Graph.from_matrix(Nodes(range(len(nodes))), costs)
        hop_limit = task.levels - max(level[top], task.twin)
        inner = incumbent.inner(HopTree(graph, root=0, hop_limit=hop_limit, leaves=~task.relays[nodes]))
        number = np.zeros(len(level), np.int64)
        root = int(np.argmax(level == 0))
        number[nodes] = indices(len(nodes))
        inner.offer(Design(number[nodes], np.column_stack((number[parent[nodes[1:]]], number[nodes[1:]]))), SOURCE)
        inner.allow(TUNING.work)
        began = incumbent.meter.work
        with incumbent.stats.phase("subtrees"):
            scope.solve(inner)
        assert inner.design is not None
        parent[nodes[1:]] = -1
        design = task.design(root, np.vstack((tree_edges(parent), nodes[inner.design.edges])))
        idle = 0 if incumbent.offer(design, SOURCE) else idle + 1
        end = 2 * incumbent.meter.work - began  # The subtree had a search of its own, so the tree's is owed as much.
        while incumbent.meter.work < end and not incumbent.finished:
            scope.idle()
        yield Step(-math.inf, SOURCE)


def _subtree(task: TreeTask, level: Ints, parent: Ints, random: np.random.Generator) -> Ints:
    """A node, followed by the whole subtrees of some of its children."""
    tree = walk(tree_edges(parent), int(np.argmax(level == 0)))
    size = np.ones(len(level), np.int64)
    for depth in range(tree.depth.max(), 0, -1):
        np.add.at(size, parent[tree.depth == depth], size[tree.depth == depth])
    movable = (level > task.twin) & (size < TUNING.nodes[1])
    tops = np.flatnonzero(np.bincount(parent[movable], size[movable], len(level)) >= TUNING.nodes[0])
    if not len(tops):
        return NO_INTS
    top = random.choice(tops)
    children = random.permutation(np.flatnonzero(movable & (parent == top)))
    inside = mask(len(level), children[np.cumsum(size[children]) < TUNING.nodes[1]]).astype(float)
    add_down(tree, inside)
    return np.append(top, np.flatnonzero(inside))
