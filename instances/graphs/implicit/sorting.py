"""Grouping many entries by row, and sorting each row."""

import numpy as np

from instances.arrays import Floats, Ints, as_ints, starts
from instances.graphs.costs import Lists, cheapest_first
from instances.jit import kernel

COMPILED_SORT = 200_000  # Entries. With fewer, a kernel saves less than compiling it takes.
_SHORT = 48  # A row of up to so many entries is sorted by insertion.


def many_cheapest_first(row: Ints, other: Ints, cost: Floats, count: int) -> Lists:
    """As `cheapest_first`, and several times as fast on millions of entries."""
    if len(cost) <= COMPILED_SORT:
        return cheapest_first(row, other, cost, count)
    start = starts(row, count)
    return Lists(start, *_in_sorted_rows(start, as_ints(row), as_ints(other), np.array(cost, dtype=float)))


@kernel
def _in_sorted_rows(start: Ints, row: Ints, other: Ints, cost: Floats) -> tuple[Ints, Floats]:
    """`other` and `cost` by row and then by cost. Equal costs keep their order."""
    others = np.empty(len(row), np.int64)
    costs = np.empty(len(row))
    filled = start.copy()
    for entry in range(len(row)):
        others[filled[row[entry]]] = other[entry]
        costs[filled[row[entry]]] = cost[entry]
        filled[row[entry]] += 1
    for number in range(len(start) - 1):
        first = start[number]
        end = start[number + 1]
        if end - first > _SHORT:
            order = first + np.argsort(costs[first:end], kind="mergesort")
            sorted_others = others[order]
            sorted_costs = costs[order]
            for place in range(first, end):
                others[place] = sorted_others[place - first]
                costs[place] = sorted_costs[place - first]
            continue
        for place in range(first + 1, end):
            moved_other = others[place]
            moved_cost = costs[place]
            slot = place
            while slot > first and costs[slot - 1] > moved_cost:
                others[slot] = others[slot - 1]
                costs[slot] = costs[slot - 1]
                slot -= 1
            others[slot] = moved_other
            costs[slot] = moved_cost
    return others, costs
