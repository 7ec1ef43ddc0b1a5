"""The reduced costs of the flow model, in double precision, for any potentials.

A commodity that passes an arc earns the rise of its potential there. A pipe takes those that earn most for their
demand until it is full, which is a fractional knapsack. Weighted selection solves it in expected linear time.
"""

from typing import NamedTuple

import numpy as np

from exact.load_flows.core import CoreArcs
from exact.load_flows.districts import Commodities
from exact.load_flows.model import PipeTerms
from instances.arrays import Floats
from instances.jit import borrowing, helper, inlined


class Gains(NamedTuple):
    """By arc and size."""

    gain: Floats  # No load earns more than this, after what it costs beyond the size's price.
    toll: Floats  # The multiplier of the capacity that shows it.
    offered: Floats  # By arc alone: the demand of all commodities that would earn something.


class Items(NamedTuple):
    """The commodities that earn something on one arc, in any order."""

    earning: Floats
    demand: Floats


@borrowing
def price_pipes(
    arcs: CoreArcs,
    terms: PipeTerms,
    commodities: Commodities,
    potential: Floats,
    unit: float,
    harmless: Floats,
    items: Items,
    gains: Gains,
) -> None:
    """A potential counts `unit` times its number. Where a rough gain is below `harmless`, no better one is sought."""
    for arc in range(len(arcs.tail)):
        head = arcs.head[arc]
        at_head = commodities.offset[head]
        at_tail = commodities.offset[arcs.tail[arc]]
        count = 0
        for k in range(commodities.width[head]):
            earning = unit * (np.float64(potential[at_head + k]) - np.float64(potential[at_tail + k]))
            items.earning[count] = earning
            items.demand[count] = commodities.demand[commodities.first[head] + k]
            count += int(earning > 0)
        _price_sizes(terms, arc, count, harmless, items, gains)


@inlined
def _price_sizes(terms: PipeTerms, arc: int, count: int, harmless: Floats, items: Items, gains: Gains) -> None:
    """Any rate bounds the gain of any size. So the best rate of one size often spares the next one its own."""
    total = _surplus(items, count, 0.0)
    offered = 0.0
    for k in range(count):
        offered += items.demand[k]
    gains.offered[arc] = offered
    rate = 0.0
    surplus = total
    taken = 0  # The first so many items are the best ones, and fit in the last size that was filled.
    for size in range(harmless.shape[1]):
        per_load = terms.per_load[arc, size]
        capacity = terms.capacity[arc, size]
        gain = total
        toll = 0.0
        if 0 <= rate - per_load <= terms.overflow[arc, size] and surplus + (rate - per_load) * capacity < gain:
            toll = rate - per_load
            gain = surplus + toll * capacity
        if gain > harmless[arc, size]:
            toll = 0.0
            if offered > capacity:
                critical, taken = _critical_rate(items, taken, count, capacity)
                toll = min(max(critical - per_load, 0.0), terms.overflow[arc, size])
            rate = per_load + toll
            surplus = _surplus(items, count, rate)
            gain = surplus + toll * capacity
        gains.gain[arc, size] = gain
        gains.toll[arc, size] = toll


@inlined
def _surplus(items: Items, count: int, rate: float) -> float:
    """What the items earn beyond a rate for each unit of their demand."""
    total = 0.0
    for k in range(count):
        total += max(items.earning[k] - rate * items.demand[k], 0.0)
    return total


@helper
def _critical_rate(items: Items, low: int, high: int, capacity: float) -> tuple[float, int]:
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
