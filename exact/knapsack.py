"""The fractional knapsack, by weighted selection in expected linear time.

Any rate for a unit of demand bounds it: by that rate times the capacity, plus what the items earn beyond the rate. The
critical item's rate gives the optimum.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats
from instances.jit import helper, inlined


class Items(NamedTuple):
    """In any order. Each earns something."""

    earning: Floats
    demand: Floats


@inlined
def surplus_of(items: Items, count: int, rate: float) -> float:
    """What the items earn beyond a rate for each unit of their demand."""
    total = 0.0
    for k in range(count):
        total += max(items.earning[k] - rate * items.demand[k], 0.0)
    return total


@helper
def critical_rate(items: Items, low: int, high: int, capacity: float) -> tuple[float, int]:
    """The earning for a unit of demand of the item that no longer fits, and the number of better ones.

    Those are moved to the front, where the `low` best ones stand already.
    """
    earning = items.earning
    demand = items.demand
    room = capacity
    for k in range(low):
        room -= demand[k]
    rate = 0.0
    while low < high:
        middle = (low + high) >> 1
        _swap(items, middle, high - 1)
        rate = earning[high - 1] / demand[high - 1]
        better = low
        taken = 0.0
        for k in range(low, high - 1):
            # Half of the ties go to each side, or equal rates would take quadratic time.
            lead = earning[k] * demand[high - 1] - earning[high - 1] * demand[k]
            is_better = (lead > 0) | ((lead == 0) & (k & 1 == 0))
            taken += demand[k] * is_better
            _swap(items, k, better)
            better += is_better
        _swap(items, better, high - 1)
        if taken > room:
            high = better
        elif taken + demand[better] > room:
            low = better
            break
        else:
            room -= taken + demand[better]
            low = better + 1
    return (rate if rate < np.inf else 0.0), low


@inlined
def _swap(items: Items, one: int, other: int) -> None:
    items.earning[one], items.earning[other] = items.earning[other], items.earning[one]
    items.demand[one], items.demand[other] = items.demand[other], items.demand[one]
