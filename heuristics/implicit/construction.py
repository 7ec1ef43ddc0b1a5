"""First levels for many points: a hierarchy of ever denser samples, with pieces of the spanning tree at the bottom.

On random points, such a hierarchy is within a constant factor of the optimum (Clementi et al. 2007).
Everything here takes O(n log n) time.
"""

import math

import numpy as np

from heuristics.levels.graph import ABSENT, LevelGraph
from instances.arrays import Bools, Ints, indices
from instances.graphs.algorithms.trees import BfsTree
from instances.graphs.implicit.ball_tree import BallTree
from instances.jit import kernel


def level_sizes(count: int, levels: int) -> Ints:
    """How many nodes lie on each level or above it, if the tree is to be short in a plane.

    A level of n nodes below one of m costs about n / sqrt(m). The sum is least if the next level has a constant times
    n sqrt(n / m) nodes. So the logarithm of each size is linear in that of the first, which the last size fixes.
    """
    number = indices(levels) + 1.0
    slope = (1 - 0.5**number) * 2
    intercept = 2 * math.log(1.2) * (number - slope)
    first = (math.log(max(count, 1)) - intercept[-1]) / slope[-1]
    if first > 1:
        logarithm = intercept + first * slope
    else:  # There are levels to spare, so the sizes grow by a constant factor.
        logarithm = 1 + (math.log(max(count, 3)) - 1) * (number - 1) / max(levels - 1, 1)
    return np.append(np.exp(logarithm[:-1]), count).astype(np.int64)


def spread_order(balls: BallTree, nodes: Bools, random: np.random.Generator) -> Ints:
    """The marked nodes, in an order of which every beginning is spread evenly among them.

    The ball tree lines the nodes up so that neighbours stay close. Those whose places are multiples of a higher power
    of two go first.
    """
    lined_up = balls.order[nodes[balls.order]]
    place = indices(len(lined_up)) + 1 + random.integers(len(lined_up) + 1)
    power_of_two = place & -place
    return lined_up[np.lexsort((random.random(len(lined_up)), -power_of_two))]


def first_levels(graph: LevelGraph, tree: BfsTree, centre: Ints, height: int, random: np.random.Generator) -> Ints:
    """`tree` is cut into pieces of at most `height` edges from top to bottom, whose tops make up the hierarchy."""
    below_top = _depths_in_pieces(tree, height)
    is_top = (below_top == 0) & (tree.depth >= 0)
    is_top[centre] = False
    tops = spread_order(graph.balls, is_top, random)
    sizes = level_sizes(len(tops), max(graph.deepest - height - graph.shallowest + 1, 1))
    level = np.full(len(is_top), ABSENT, np.int64)
    level[tree.order] = graph.deepest - height + below_top[tree.order]
    level[tops] = graph.shallowest + np.searchsorted(np.maximum.accumulate(sizes), indices(len(tops)), "right")
    level[centre] = indices(len(centre))
    return level


@kernel
def _depths_in_pieces(tree: BfsTree, most: int) -> Ints:
    """From the leaves up, a piece is cut off as soon as it is `most` edges high."""
    height = np.full(len(tree.parent), 0)
    depth = np.full(len(tree.parent), 0)
    for place in range(len(tree.order) - 1, 0, -1):
        node = tree.order[place]
        if height[node] < most:
            height[tree.parent[node]] = max(height[tree.parent[node]], height[node] + 1)
    for node in tree.order[1:]:
        depth[node] = depth[tree.parent[node]] + 1 if height[node] < most else 0
    return depth


@kernel
def redrawn_levels(tree: BfsTree, level: Ints, deepest: int, shallowest: int, share: float) -> Ints:
    """Other levels for the same tree. Each node uses a share of the room between its parent and its deepest leaf."""
    height = np.full(len(level), 0)
    for place in range(len(tree.order) - 1, 0, -1):
        node = tree.order[place]
        height[tree.parent[node]] = max(height[tree.parent[node]], height[node] + 1)
    new = level.copy()
    for node in tree.order:
        if level[node] >= shallowest:
            least = max(new[tree.parent[node]] + 1, shallowest)
            new[node] = least + int(share * (deepest - height[node] - least) + 0.5)
    return new
