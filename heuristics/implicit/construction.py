"""First levels for many nodes: a hierarchy of ever denser samples, with pieces of the spanning tree at the bottom."""

import math

import numpy as np

from heuristics.implicit.market import ABSENT
from heuristics.implicit.strata import Field
from instances.arrays import Bools, Ints, indices
from instances.graphs.algorithms.trees import Walked
from instances.graphs.implicit.oracle import Cells
from instances.jit import kernel


def level_sizes(count: int, levels: int) -> Ints:
    """How many nodes lie on each level or above it, if the tree is to be short in a plane.

    A level of n nodes below one of m costs about n / sqrt(m). That is least if n' = 2 n sqrt(n / m) for the next.
    """
    steps = indices(levels) + 1.0
    slope = (1 - 0.5**steps) * 2  # Of the logarithm of each size, in that of the first.
    base = 2 * math.log(1.2) * (steps - slope)
    first = (math.log(max(count, 1)) - base[-1]) / slope[-1]
    logarithm = (
        base + first * slope if first > 1 else 1 + (math.log(max(count, 3)) - 1) * (steps - 1) / max(levels - 1, 1)
    )
    return np.append(np.exp(logarithm[:-1]), count).astype(np.int64)


def spread_order(cells: Cells, nodes: Bools, random: np.random.Generator) -> Ints:
    """The marked nodes, in an order of which every beginning is spread evenly among them."""
    along = cells.order[nodes[cells.order]]
    number = indices(len(along)) + 1 + random.integers(len(along) + 1)
    return along[np.lexsort((random.random(len(along)), -(number & -number)))]


def first_levels(field: Field, tree: Walked, spine: Ints, height: int, random: np.random.Generator) -> Ints:
    """`tree` is cut into pieces of at most `height` edges from top to bottom, whose tops make up the hierarchy."""
    below_top = _depths_in_pieces(tree, height)
    tops = (below_top == 0) & (tree.depth >= 0)
    tops[spine] = False
    order = spread_order(field.cells, tops, random)
    level = np.full(len(tops), ABSENT, np.int64)
    sizes = level_sizes(len(order), max(field.deepest - height - field.shallowest + 1, 1))
    level[tree.order] = field.deepest - height + below_top[tree.order]
    level[order] = field.shallowest + np.searchsorted(np.maximum.accumulate(sizes), indices(len(order)), "right")
    level[spine] = indices(len(spine))
    return level


@kernel
def _depths_in_pieces(tree: Walked, most: int) -> Ints:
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
def redrawn_levels(tree: Walked, level: Ints, deepest: int, shallowest: int, share: float) -> Ints:
    """Other levels for the same tree. Each node uses a share of the room between its parent and its deepest leaf."""
    height = np.full(len(level), 0)
    new = level.copy()
    for place in range(len(tree.order) - 1, 0, -1):
        node = tree.order[place]
        height[tree.parent[node]] = max(height[tree.parent[node]], height[node] + 1)
    for node in tree.order:
        if level[node] >= shallowest:
            least = max(new[tree.parent[node]] + 1, shallowest)
            new[node] = least + int(share * (deepest - height[node] - least) + 0.5)
    return new
