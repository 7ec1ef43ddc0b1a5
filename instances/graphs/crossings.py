"""Which straight links cross, that is, meet in a single point inside both.

Links that only touch, or that lie along one line, do not cross. Floats cannot decide that for turbines in a row, so
the places are first put on a grid of whole numbers, on which every sign is exact.
"""

import math
from collections.abc import Iterator

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.granularity import common_grain

_EXACT_GRAINS = 2**50  # A coordinate of fewer grains is counted exactly.
_MOST_DECIMALS = 12
_ROUNDED_BITS = 30
# Whole numbers wrap around, and so give an area below this exactly. Above it, the sign of a float is right.
WIDE_AREA = 2.0**62
_BLOCK = 500_000  # Pairs of links that are tested at a time.


def on_grid(coordinates: Floats) -> Ints:
    """In units of the coordinates' last decimal, or else of about a billionth of their extent."""
    largest = np.abs(coordinates).max()
    for decimals in range(_MOST_DECIMALS + 1):
        grains = np.rint(coordinates * 10**decimals)
        if largest * 10**decimals < _EXACT_GRAINS and np.array_equal(grains / 10**decimals, coordinates):
            return as_ints(grains - grains.min(axis=0))
    moved = coordinates - coordinates.min(axis=0)
    grain = common_grain(np.abs(coordinates).ravel())  # Such as a power of two.
    if not grain or moved.max() > grain * 2**_ROUNDED_BITS:
        grain = math.ldexp(1.0, math.frexp(moved.max())[1] - _ROUNDED_BITS)
    return as_ints(np.rint(moved / grain))


def cross(places: Ints, first: Ints, second: Ints) -> Bools:
    """By row: whether two links cross. They do if each has the other's ends strictly on opposite sides."""
    return _separates(places, first, second) & _separates(places, second, first)


def _separates(places: Ints, line: Ints, ends: Ints) -> Bools:
    origin = places[line[:, 0]]
    along = places[line[:, 1]] - origin
    sides = []
    for end in ends.T:
        towards = places[end] - origin
        wrapped = along[:, 0] * towards[:, 1] - along[:, 1] * towards[:, 0]
        rough = 1.0 * along[:, 0] * towards[:, 1] - 1.0 * along[:, 1] * towards[:, 0]
        sides.append(np.sign(np.where(np.abs(rough) > WIDE_AREA, rough, wrapped)))
    return sides[0] * sides[1] < 0


def crossing_pairs(places: Ints, links: Ints) -> Iterator[Ints]:
    """Blocks of rows, each with the numbers of two links that cross.

    It is a sweep from west to east, which tests only the links whose boxes overlap.
    """
    low = places[links].min(axis=1)
    high = places[links].max(axis=1)
    order = np.argsort(low[:, 0], kind="stable")
    overlapping = np.maximum(np.searchsorted(low[order, 0], high[order, 0]) - indices(len(links)) - 1, 0)
    block_of = np.cumsum(overlapping, dtype=np.int64) // _BLOCK
    for block in np.split(indices(len(links)), np.flatnonzero(np.diff(block_of)) + 1):
        count = overlapping[block]
        earlier = np.repeat(block, count)
        ahead = 1 + indices(len(earlier)) - np.repeat(np.cumsum(count, dtype=np.int64) - count, count)
        one, other = order[earlier], order[earlier + ahead]
        near = (low[one, 1] < high[other, 1]) & (low[other, 1] < high[one, 1])
        pairs = np.column_stack((one[near], other[near]))
        yield pairs[cross(places, links[pairs[:, 0]], links[pairs[:, 1]])]
