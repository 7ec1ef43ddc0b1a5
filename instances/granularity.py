"""The step between possible objective values, which lets a bound be rounded up."""

import numpy as np

from instances.arrays import Floats
from instances.problems import BudgetTree, FacilityTree, Problem, RingStar

_DECIMALS = 6
_BLOCK = 200_000


def common_step(*arrays: Floats) -> float:
    """The largest number of at most six decimals that divides every finite value, or 0 if there is none."""
    for decimals in range(_DECIMALS + 1):
        divisor = _divisor(arrays, 10.0**decimals)
        if divisor is not None:
            return max(divisor, 1) / 10.0**decimals
    return 0.0


def _divisor(arrays: tuple[Floats, ...], scale: float) -> int | None:
    divisor = 0
    for array in arrays:
        for begin in range(0, len(array), _BLOCK):
            block = array[begin : begin + _BLOCK]
            block = block[block < np.inf]
            whole = np.rint(block * scale)
            if not np.array_equal(whole / scale, block) or whole.max(initial=0) > 2**53:
                return None
            if divisor != 1:
                divisor = int(np.gcd.reduce(whole.astype(np.int64), initial=divisor))
    return divisor


def objective_step(problem: Problem) -> float:
    if isinstance(problem, RingStar):
        return common_step(problem.links.costs, problem.service.costs, problem.opening)
    if isinstance(problem, BudgetTree):
        return common_step(problem.revenue)
    if isinstance(problem, FacilityTree):
        return common_step(problem.graph.edges.costs, problem.service.costs, problem.opening)
    return common_step(problem.graph.edges.costs)
