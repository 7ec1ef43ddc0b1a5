"""The costs of a complete graph for kernels, and a tree of cells for finding near nodes in it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, indices
from instances.graphs.costs import DenseCosts
from instances.graphs.distances import EARTH_RADIUS
from instances.graphs.points import PointCosts
from instances.jit import borrowing, inlined, kernel

PLAIN, ROUNDED, CEILING, PSEUDO, SPHERE, MATRIX = range(6)
_FORMS = {"euclidean": PLAIN, "great-circle": SPHERE, "EUC": ROUNDED, "CEIL": CEILING, "ATT": PSEUDO}
LEAF = 8  # Nodes in a smallest cell, at most.


class Space(NamedTuple):
    point: Floats
    matrix: Floats
    form: int
    factor: float

    @classmethod
    def of(cls, costs: DenseCosts | PointCosts) -> "Space":
        if isinstance(costs, DenseCosts):
            return cls(np.zeros((0, 3)), costs.matrix, MATRIX, 1.0)
        return cls(costs.points.embedded, np.zeros((0, 0)), _FORMS[costs.points.metric.partition("_")[0]], costs.factor)

    @property
    def size(self) -> int:
        return len(self.point) or len(self.matrix)


@inlined
def distance(space: Space, one: int, other: int) -> float:
    """Never more than the true cost, but for rounding. On the globe it is short by 0.001% at 3,000 km."""
    i, j = np.uint64(one), np.uint64(other)
    if space.form == MATRIX:
        return space.matrix[i, j] if one != other else 0.0
    point = space.point
    square = (point[i, 0] - point[j, 0]) ** 2 + (point[i, 1] - point[j, 1]) ** 2 + (point[i, 2] - point[j, 2]) ** 2
    length = np.sqrt(square / 10 if space.form == PSEUDO else square)
    if space.form == SPHERE:
        length = EARTH_RADIUS * length * (1 + square * (1 / 24 + square * (3 / 640 + square * 5 / 7168)))
    elif space.form != PLAIN:
        length = np.floor(length + 0.5) if space.form == ROUNDED else np.ceil(length)
    return space.factor * length


class Cells(NamedTuple):
    """Cell c is split into 2c and 2c + 1. Cell 1 holds every node, and the second half of the cells are leaves.

    No node of a cell is farther from its centre than its radius. Searches that rely on this are exact only where
    the triangle inequality holds.
    """

    order: Ints  # Cell c holds `order[first[c]:end[c]]`.
    first: Ints
    end: Ints
    centre: Ints
    radius: Floats
    leaf: Ints  # By node.

    @classmethod
    def of(cls, space: Space) -> "Cells":
        size = space.size
        depth = ((space.size - 1) // LEAF).bit_length()
        by_cell = partial(np.zeros, 2 << depth, np.int64)
        cells = cls(indices(size), by_cell(), by_cell(), by_cell(), np.zeros(2 << depth), np.zeros(size, np.int64))
        for tier in range(depth + 1):
            count = 1 << tier
            key = np.zeros(size)
            edges = indices(count + 1) * size >> tier
            cells.first[count : 2 * count], cells.end[count : 2 * count] = edges[:-1], edges[1:]
            _measure(space, cells, count, key)
            cells.order[:] = cells.order[np.argsort(key)]
        return cells


@borrowing
def _measure(space: Space, cells: Cells, count: int, key: Floats) -> None:
    """Find the centres and radii of one tier, and keys that sort each cell along its longest direction."""
    for cell in range(count, 2 * count):
        nodes = cells.order[cells.first[cell] : cells.end[cell]]
        one = 0
        other = cells.order[cells.first[cell]]
        width = 0.0
        for _ in range(2):
            one = other
            width = 0.0
            for node in nodes:
                if distance(space, one, node) > width:
                    other = node
                    width = distance(space, one, node)
        least = np.inf
        for place, node in enumerate(nodes):
            near = distance(space, one, node)
            far = distance(space, other, node)
            key[cells.first[cell] + place] = cell + (near - far) * (near + far) / (
                3 * (max(near, far, width) ** 2 + 1e-300)
            )
            cells.leaf[node] = cell
            if max(near, far) < least:
                cells.centre[cell] = node
                least = max(near, far)
        for node in nodes:
            cells.radius[cell] = max(cells.radius[cell], distance(space, cells.centre[cell], node))


@kernel
def pair_distances(space: Space, one: Ints, other: Ints) -> Floats:
    result = np.empty(len(one))
    for k in range(len(one)):
        result[k] = distance(space, one[k], other[k])
    return result
