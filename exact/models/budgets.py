"""A budget as a row of a model."""

import math

import numpy as np

from exact.models.rows import WELL_SCALED, Rows, linear
from instances.arrays import Floats, Ints


def budget_scale(cost: Floats, budget: float) -> float:
    """1 for small whole costs. Otherwise the power of two, which rounds nothing, that brings the budget near 1000."""
    if np.array_equal(cost, np.rint(cost)) and 2 * budget < WELL_SCALED:
        return 1.0
    exponent = math.frexp(budget or cost[cost > 0].min(initial=1.0))[1]
    return math.ldexp(1.0, min(10 - exponent, 900))


def budget_row(columns: Ints, cost: Floats, budget: float) -> Rows:
    """c x <= B. With whole costs B is rounded down. A cost far above the budget is capped, and stays above it."""
    scale = budget_scale(cost, budget)
    limit = scale * (math.floor(budget) if np.array_equal(cost, np.rint(cost)) else budget)
    return linear(1, (0, columns, np.minimum(cost * scale, max(2 * math.ceil(limit), 2000))), upper=limit)
