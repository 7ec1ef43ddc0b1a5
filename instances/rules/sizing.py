"""Sizing: from the loads of a tree to the cheapest cables that carry them.

Only a limit on the path drop ties the cables of two links together. Without it each link is sized by itself, and the
result is the best for its tree. That is what lets a proof close a tree once it has been submitted. Sizing works on the
table and on the true loads. It does not read the solvers' tariff.
"""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints
from instances.errors import InputError
from instances.solution import Laid
from instances.sums import Scale

_MOST_SETS = 200_000


class Rated(Protocol):
    @property
    def capacity(self) -> float | None: ...

    @property
    def price(self) -> float: ...

    @property
    def per_load(self) -> float: ...


class CableSets(NamedTuple):
    """By set of cables that a link may hold. Capacities are in the caller's units."""

    counts: Ints  # By set and cable.
    capacity: Floats
    price: Floats
    slope: Floats  # The price of each unit of load, as the scale counts it.

    @classmethod
    def of(cls, table: Sequence[Rated], counts: Ints, scale: Scale) -> "CableSets":
        """A set without any cable carries nothing."""
        capacities = [cable.capacity or math.inf for cable in table]
        prices = [cable.price for cable in table]
        slopes = [float(Fraction(cable.per_load) * scale.unit) for cable in table]
        rows = counts.tolist()
        return cls(
            counts, *(np.array([_total(row, values) for row in rows]) for values in (capacities, prices, slopes))
        )

    def rising(self) -> "CableSets":
        """Those that carry more than any cheaper one."""
        order = np.lexsort((-self.capacity, self.price))
        before = np.append(0.0, np.maximum.accumulate(self.capacity[order])[:-1])
        return CableSets(*(values[order[self.capacity[order] > before]] for values in self))

    def ceilings(self, scale: Scale) -> Floats:
        return np.array([scale.ceiling(capacity) if capacity else -1.0 for capacity in self.capacity.tolist()])


def single_sets(table: Sequence[Rated], scale: Scale) -> CableSets:
    return CableSets.of(table, np.eye(len(table), dtype=np.int8), scale)


def uniform_sets(table: Sequence[Rated], scale: Scale, most: Floats) -> CableSets:
    """Each cable by itself, and up to `most` times in parallel. The cheapest come first."""
    _require_few_sets(most.sum())
    rows = [
        count * row for row, own in zip(np.eye(len(table), dtype=np.int64), most) for count in range(1, int(own) + 1)
    ]
    sets = CableSets.of(table, as_ints(rows), scale)
    return CableSets(*(values[np.argsort(sets.price, kind="stable")] for values in sets))


def parallel_sets(table: Sequence[Rated], scale: Scale, most: float, most_cables: float = math.inf) -> CableSets:
    """The sets that are the cheapest for some load of up to `most`, with prices and capacities that rise.

    Sets are visited in the order of their price. One that carries no more than a cheaper one is useless, and so is
    every set that holds it. So only the sets that are kept need to be extended. Under a limit on their
    cables, the cheaper one must also hold no more of them.
    """
    capacities = [cable.capacity or math.inf for cable in table]
    prices = [cable.price for cable in table]
    if free := [capacity for capacity, price in zip(capacities, prices) if price == 0]:
        _require_few_sets(min(most / max(free), most_cables))
    queue: list[tuple[float, float, tuple[int, ...]]] = []

    def extend(counts: tuple[int, ...]) -> None:
        for cable in range(len(counts)):
            more = (*counts[:cable], counts[cable] + 1, *counts[cable + 1 :])
            heapq.heappush(queue, (_total(more, prices), -_total(more, capacities), more))

    extend((0,) * len(table))
    kept: list[tuple[int, ...]] = []
    carried = 0.0  # By the last set that was kept.
    carried_by: dict[int, float] = {}  # The most that an extended set carries, by its number of cables.
    while queue and (not kept or carried < most):
        _, negated_capacity, counts = heapq.heappop(queue)
        capacity = -negated_capacity
        cables = sum(counts) if most_cables < math.inf else 0
        if cables < most_cables and all(capacity > own for count, own in carried_by.items() if count <= cables):
            carried_by[cables] = capacity
            extend(counts)
        if capacity > carried:
            carried = capacity
            kept.append(counts)
            _require_few_sets(len(kept))
    return CableSets.of(table, as_ints(kept), scale)


def cheapest(sets: CableSets, ceilings: Floats, loads: Floats, is_new: Bools) -> Laid:
    used, of_edge = np.unique(np.where(is_new, cheapest_sets(sets, ceilings, loads), -1), return_inverse=True)
    return Laid(as_ints(sets.counts[used]) * (used >= 0)[:, None], as_ints(of_edge))


def cheapest_sets(sets: CableSets, ceilings: Floats, loads: Floats) -> Ints:
    """Of equally cheap sets, the first is taken. A load that none carries gets the largest, and is then refused."""
    is_ascending = (np.diff(sets.price) >= 0).all() and (sets.capacity[1:] > sets.capacity[:-1]).all()
    if is_ascending and not sets.slope.any():
        return as_ints(np.minimum(np.searchsorted(ceilings, loads), len(ceilings) - 1))
    chosen = np.full(len(loads), np.argmax(ceilings), np.int64)
    least = np.full(len(loads), np.inf)
    for number, (ceiling, price, slope) in enumerate(zip(ceilings, sets.price, sets.slope)):
        rate = np.where(loads <= ceiling, price + slope * loads, np.inf)
        chosen[rate < least] = number
        least = np.minimum(least, rate)
    return chosen


def _total(counts: Sequence[int], values: list[float]) -> float:
    return math.fsum(count * value for count, value in zip(counts, values) if count)


def _require_few_sets(count: float) -> None:
    if count > _MOST_SETS:
        raise InputError(
            f"the demand could need over {_MOST_SETS:,} different sets of parallel cables; "
            "are the demands and the capacities in the same unit? If so, limit each link's load with a capacity"
        )
