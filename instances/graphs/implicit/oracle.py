"""The cost of any edge of a complete graph, for kernels: from a matrix, or from the coordinates of its ends."""

from typing import NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Floats, Ints
from instances.graphs.costs import DenseCosts, Lists
from instances.graphs.distances import EARTH_RADIUS
from instances.graphs.exceptions import CompleteCosts, ExceptedCosts, regular_costs
from instances.jit import helper, inlined, kernel

PLAIN, ROUNDED, CEILING, PSEUDO, SPHERE, MATRIX = range(6)
_FORMS = {"euclidean": PLAIN, "great-circle": SPHERE, "EUC": ROUNDED, "CEIL": CEILING, "ATT": PSEUDO}
_NO_EXCEPTIONS = Lists(NO_INTS, NO_INTS, np.zeros(0))


class DistanceOracle(NamedTuple):
    point: Floats  # Three coordinates a node, unless the form is `MATRIX`.
    matrix: Floats
    form: int  # How a straight line becomes a distance.
    factor: float  # The cost of a unit of distance.
    scale: float  # The square of what a unit of straight line costs, if that is neither bent nor rounded.
    exceptions: Lists  # By node, in the order of their other ends. Empty if there are none at all.

    @classmethod
    def of(cls, costs: CompleteCosts) -> "DistanceOracle":
        exceptions = costs.by_node if isinstance(costs, ExceptedCosts) else _NO_EXCEPTIONS
        regular = regular_costs(costs)
        if isinstance(regular, DenseCosts):
            return cls(np.zeros((0, 3)), regular.matrix, MATRIX, 1.0, 1.0, exceptions)
        form = _FORMS[regular.points.metric.partition("_")[0]]
        scale = regular.factor**2 * {SPHERE: EARTH_RADIUS**2, PSEUDO: 0.1}.get(form, 1.0)
        return cls(regular.points.embedded, np.zeros((0, 0)), form, regular.factor, scale, exceptions)

    @property
    def size(self) -> int:
        return len(self.point) or len(self.matrix)


@inlined
def distance(oracle: DistanceOracle, one: int, other: int) -> float:
    """The regular cost, whatever the exceptions say. On the globe it is short by 0.001% at 3,000 km."""
    if oracle.form == MATRIX:
        return oracle.matrix[np.uint64(one), np.uint64(other)] if one != other else 0.0
    return distance_at(oracle, _square(oracle, one, other))


@inlined
def rough_square(oracle: DistanceOracle, one: int, other: int) -> float:
    """About the square of the regular cost, and much quicker. It is exact for plain distances and for a matrix."""
    if oracle.form == MATRIX:
        return distance(oracle, one, other) ** 2
    return oracle.scale * _square(oracle, one, other)


@inlined
def _square(oracle: DistanceOracle, one: int, other: int) -> float:
    point = oracle.point
    i, j = np.uint64(one), np.uint64(other)  # numba need not test an unsigned index for wrapping around.
    return (point[i, 0] - point[j, 0]) ** 2 + (point[i, 1] - point[j, 1]) ** 2 + (point[i, 2] - point[j, 2]) ** 2


@inlined
def distance_at(oracle: DistanceOracle, square: float) -> float:
    """From the square of the straight line between two points. It never falls as that grows."""
    length = np.sqrt(square / 10 if oracle.form == PSEUDO else square)
    if oracle.form == SPHERE:  # From the chord to the arc, by the series of the arcsine.
        length = EARTH_RADIUS * length * (1 + square * (1 / 24 + square * (3 / 640 + square * 5 / 7168)))
    elif oracle.form != PLAIN:
        length = np.floor(length + 0.5) if oracle.form == ROUNDED else np.ceil(length)
    return oracle.factor * length


@inlined
def edge_cost(oracle: DistanceOracle, one: int, other: int) -> float:
    """Never more than the true cost, but for rounding."""
    return with_exception(oracle, one, other, distance(oracle, one, other))


@inlined
def with_exception(oracle: DistanceOracle, one: int, other: int, regular: float) -> float:
    """The cost of an edge whose regular cost is known."""
    return _look_up(oracle.exceptions, one, other, regular) if len(oracle.exceptions.start) else regular


@helper
def _look_up(exceptions: Lists, one: int, other: int, regular: float) -> float:
    low = exceptions.start[one]
    high = exceptions.start[one + 1]
    while low < high:
        middle = (low + high) >> 1
        if exceptions.other[middle] == other:
            return exceptions.cost[middle]
        if exceptions.other[middle] < other:
            low = middle + 1
        else:
            high = middle
    return regular


@kernel
def edge_costs(oracle: DistanceOracle, one: Ints, other: Ints) -> Floats:
    result = np.empty(len(one))
    for k in range(len(one)):
        result[k] = edge_cost(oracle, one[k], other[k])
    return result
