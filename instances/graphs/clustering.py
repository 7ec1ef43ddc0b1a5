"""The two clustering rules of Fischetti, Salazar and Toth, as Leitner (2015) uses them."""

import math
from collections.abc import Callable

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.costs import DenseCosts
from instances.graphs.distances import EARTH_RADIUS
from instances.graphs.points import PointCosts


def by_centres(costs: DenseCosts | PointCosts, size: int) -> Ints:
    """Each node's cluster. There are ceil(n / 5) centres: node 0, then always the node farthest from those chosen.

    Every node joins its nearest centre. Ties go to the lowest index.
    """
    nearest = np.full(size, np.inf)
    cluster = np.zeros(size, np.int64)
    centre = 0
    around = _balls(costs, size)
    for number in range(math.ceil(size / 5)):
        near = around(centre, nearest[centre])
        distance = np.where(near == centre, 0.0, costs.lookup(np.full(len(near), centre, np.int64), near))
        closer = distance < nearest[near]
        nearest[near[closer]] = distance[closer]
        cluster[near[closer]] = number
        nearest[centre] = -1
        centre = int(np.argmax(nearest))
    return cluster


def _balls(costs: DenseCosts | PointCosts, size: int) -> Callable[[int, float], Ints]:
    """A function that gives at least the nodes within a distance of a centre."""
    if isinstance(costs, DenseCosts):
        return lambda centre, radius: indices(size)
    from scipy.spatial import cKDTree

    points = costs.points
    tree = cKDTree(points.embedded)
    unit = {"great-circle": 1 / EARTH_RADIUS, "ATT": math.sqrt(10)}.get(points.metric, 1)
    rounding = float(points.is_rounded)
    return lambda centre, radius: as_ints(
        tree.query_ball_point(points.embedded[centre], 1.001 * unit * (radius + rounding))
    )


def by_grid(points: Floats, density: float) -> Ints:
    """Each node's cell in the coarsest square grid that has at least n / `density` non-empty cells."""
    low = points.min(axis=0)
    span = np.ptp(points, axis=0)
    unit = (points - low) / np.where(span > 0, span, 1)
    wanted = min(len(points) / density, len(np.unique(unit, axis=0)))
    side = 1
    while True:
        cell = np.minimum(np.floor(unit * side), side - 1)
        cluster = np.unique(cell[:, 0] + 1j * cell[:, 1], return_inverse=True)[1]
        if cluster.max() + 1 >= wanted:
            return cluster
        side += 1 if side < 2000 else side  # Nearly coincident points would need millions of single steps.
