"""What a unit of a link's length costs at each load: the lower envelope of a table of cables.

It never falls as the load grows, because a larger load leaves fewer cables to choose from.
"""

import heapq
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.sums import Scale

_MOST_PIECES = 200_000


class CableData(NamedTuple):
    """By cable, in the caller's units."""

    capacity: list[float]
    price: list[float]
    per_load: list[float]


class Tariff(NamedTuple):
    """Piece k holds for the counted loads above `top[k - 1]`, up to `top[k]`. It costs `price + slope * load`."""

    top: Floats
    price: Floats
    slope: Floats
    counts: Ints  # By piece and cable: how many of that cable the link holds.

    @classmethod
    def flat(cls, most: float) -> "Tariff":
        """Without cables a link costs its length."""
        return cls(np.array([most]), np.ones(1), np.zeros(1), np.zeros((1, 0), np.int64))

    @property
    def most(self) -> float:
        return float(self.top[-1])

    def piece(self, loads: Floats) -> Ints:
        """A load beyond the last piece, which only an existing edge may carry, counts as in it."""
        return np.minimum(np.searchsorted(self.top, loads), len(self.top) - 1)

    def rate(self, loads: Floats) -> Floats:
        piece = self.piece(loads)
        return self.price[piece] + self.slope[piece] * loads


def single_tariff(cables: CableData, scale: Scale) -> Tariff:
    """Each link holds one cable. Of equally cheap ones, the first in the table is taken."""
    most = np.array([scale.most(capacity) for capacity in cables.capacity])
    price = np.array(cables.price)
    slope = np.array([float(Fraction(per_load) * scale.unit) for per_load in cables.per_load])
    tops: list[float] = []
    chosen: list[int] = []
    load = 0.0
    while load <= most.max():
        best = int(np.argmin(np.where(most >= load, price + slope * load, np.inf)))
        # The cable stays the best until it is full, or until one with a flatter price has caught up.
        flatter = np.flatnonzero(slope < slope[best])
        with np.errstate(over="ignore"):
            level = np.maximum(np.floor((price[flatter] - price[best]) / (slope[best] - slope[flatter])), load)
        top = float(level[level < most[flatter]].min(initial=most[best]))
        if chosen[-1:] == [best]:
            tops[-1] = top
        else:
            tops.append(top)
            chosen.append(best)
        load = top + 1
    counts = (np.array(chosen)[:, None] == np.arange(len(price))).astype(np.int64)
    return Tariff(np.array(tops), price[chosen], slope[chosen], counts)


def parallel_tariff(cables: CableData, scale: Scale) -> Tariff:
    """Each link holds the cheapest set of cables whose capacities add up to its load.

    Sets are visited in the order of their price. One that carries no more than a cheaper one is useless, and so is
    every set that holds it. So only the sets that are kept need to be extended.
    """
    if free := [cable for cable, price in enumerate(cables.price) if price == 0]:
        _require_few_pieces(float(scale.total * scale.unit) / max(cables.capacity[cable] for cable in free))
    queue: list[tuple[float, float, tuple[int, ...]]] = []

    def extend(counts: tuple[int, ...]) -> None:
        for cable in range(len(counts)):
            more = (*counts[:cable], counts[cable] + 1, *counts[cable + 1 :])
            heapq.heappush(queue, (_total(more, cables.price), -_total(more, cables.capacity), more))

    extend((0,) * len(cables.price))
    pieces: list[tuple[float, float, tuple[int, ...]]] = []
    carried = 0.0  # By the last set that was kept, in the caller's units.
    visited = 0
    while not pieces or pieces[-1][0] < scale.total:
        price, negated_capacity, counts = heapq.heappop(queue)
        if -negated_capacity > carried:
            carried = -negated_capacity
            visited += 1
            _require_few_pieces(visited)
            extend(counts)
            if not pieces or scale.most(carried) > pieces[-1][0]:
                pieces.append((scale.most(carried), price, counts))
    tops, prices, sets = zip(*pieces)
    return Tariff(np.array(tops), np.array(prices), np.zeros(len(tops)), np.array(sets, np.int64))


def _total(counts: tuple[int, ...], values: list[float]) -> float:
    return math.fsum(count * value for count, value in zip(counts, values) if count)


def _require_few_pieces(count: float) -> None:
    if count > _MOST_PIECES:
        raise InputError(
            f"the demand could need over {_MOST_PIECES:,} different sets of parallel cables; "
            "are the demands and the capacities in the same unit?"
        )
