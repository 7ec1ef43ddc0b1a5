"""The cost of any edge of a complete graph, for kernels: from a matrix, or from the coordinates of its ends."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.costs import DenseCosts
from instances.graphs.distances import EARTH_RADIUS
from instances.graphs.points import PointCosts
from instances.jit import inlined, kernel

PLAIN, ROUNDED, CEILING, PSEUDO, SPHERE, MATRIX = range(6)
_FORMS = {"euclidean": PLAIN, "great-circle": SPHERE, "EUC": ROUNDED, "CEIL": CEILING, "ATT": PSEUDO}


class DistanceOracle(NamedTuple):
    point: Floats  # Three coordinates a node, unless the form is `MATRIX`.
    matrix: Floats
    form: int  # How a straight line becomes a distance.
    factor: float  # The cost of a unit of distance.

    @classmethod
    def of(cls, costs: DenseCosts | PointCosts) -> "DistanceOracle":
        if isinstance(costs, DenseCosts):
            return cls(np.zeros((0, 3)), costs.matrix, MATRIX, 1.0)
        return cls(costs.points.embedded, np.zeros((0, 0)), _FORMS[costs.points.metric.partition("_")[0]], costs.factor)

    @property
    def size(self) -> int:
        return len(self.point) or len(self.matrix)


@inlined
def distance(oracle: DistanceOracle, one: int, other: int) -> float:
    """Never more than the true cost, but for rounding. On the globe it is short by 0.001% at 3,000 km."""
    i, j = np.uint64(one), np.uint64(other)  # numba need not test an unsigned index for wrapping around.
    if oracle.form == MATRIX:
        return oracle.matrix[i, j] if one != other else 0.0
    point = oracle.point
    square = (point[i, 0] - point[j, 0]) ** 2 + (point[i, 1] - point[j, 1]) ** 2 + (point[i, 2] - point[j, 2]) ** 2
    length = np.sqrt(square / 10 if oracle.form == PSEUDO else square)
    if oracle.form == SPHERE:  # From the chord to the arc, by the series of the arcsine.
        length = EARTH_RADIUS * length * (1 + square * (1 / 24 + square * (3 / 640 + square * 5 / 7168)))
    elif oracle.form != PLAIN:
        length = np.floor(length + 0.5) if oracle.form == ROUNDED else np.ceil(length)
    return oracle.factor * length


@kernel
def pair_distances(oracle: DistanceOracle, one: Ints, other: Ints) -> Floats:
    result = np.empty(len(one))
    for k in range(len(one)):
        result[k] = distance(oracle, one[k], other[k])
    return result
