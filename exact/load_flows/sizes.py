"""The sizes of cable that the flow model tells apart. Together they never cost more than the tariff, at any load.

Each piece of a short tariff is a size. In a long one, neighbouring pieces share the lowest of their prices. Parallel
cables make hundreds of pieces, which end up close to a straight line. So the last size may be overfilled, at a price.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.rules.tariff import Tariff

MOST_SIZES = 14


class Sizes(NamedTuple):
    """A unit of length costs `price + slope * load + overflow * (the load above capacity)`."""

    price: Floats
    slope: Floats
    capacity: Floats
    overflow: Floats  # Infinite for a size that cannot be overfilled.
    least_load: Floats  # The loads below this are priced by an earlier size.


def sizes_of(tariff: Tariff, total_demand: float) -> Sizes:
    count = int(tariff.piece(np.array(total_demand))) + 1
    top = tariff.top[:count].copy()
    # Only an existing edge carries more than the last piece, and it pays for no cable.
    top[-1] = math.inf
    bottom = np.append(0.0, top[:-1] + 1)
    if count <= MOST_SIZES:
        return Sizes(tariff.price[:count].copy(), tariff.slope[:count].copy(), top, np.full(count, np.inf), bottom)
    top[-1] = total_demand
    rate = tariff.rate(bottom)
    tolerance = 0.005
    while len(firsts := _runs(rate, top, tolerance)) > MOST_SIZES:
        tolerance *= 1.3
    first = np.array(firsts)
    capacity = top[np.append(first[1:] - 1, first[-1])]
    overflow = np.append(np.full(len(first) - 1, np.inf), _overflow(rate, top, first[-1]))
    is_single = np.diff(first, append=count) == 1
    price = np.where(is_single, tariff.price[first], rate[first])
    return Sizes(price, np.where(is_single, tariff.slope[first], 0.0), capacity, overflow, bottom[first])


def by_arc(by_tariff: list[Sizes], tariff: Ints) -> Sizes:
    """Tables by arc and size. The rows of a shorter tariff end with sizes that no load reaches."""
    count = max(len(sizes.price) for sizes in by_tariff)
    rows = np.array([np.pad(sizes, ((0, 0), (0, count - len(sizes.price))), "edge") for sizes in by_tariff])
    for row, sizes in zip(rows, by_tariff):
        Sizes(*row).least_load[len(sizes.price) :] = np.inf
    return Sizes(*(rows[tariff, field] for field in range(len(Sizes._fields))))


def _overflow(rate: Floats, top: Floats, first: int) -> float:
    """The steepest line from the end of a piece that stays below all later ones."""
    slopes = (rate[first + 1 :] - rate[first]) / (top[first + 1 :] - top[first])
    return max(float(slopes.min(initial=math.inf)), 0.0)


def _runs(rate: Floats, top: Floats, tolerance: float) -> list[int]:
    """The first piece of each size, where `rate` is each piece's least. It stops once there are too many.

    No size falls short of the rates of its pieces by more than a share `tolerance`, on average.
    """
    firsts = [0]
    while firsts[-1] < len(top) - 1 and len(firsts) <= MOST_SIZES:
        first = firsts[-1]
        later = rate[first + 1 :]
        line = rate[first] + _overflow(rate, top, first) * (top[first + 1 :] - top[first])
        if line.sum() >= (1 - tolerance) * later.sum():
            break
        firsts.append(min(int(np.searchsorted(rate, rate[first] * (1 + 2 * tolerance), "right")), len(top) - 1))
    return firsts
