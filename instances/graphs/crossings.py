"""Which straight links cross, that is, meet in a single point inside both.

Links that only touch, or that lie along one line, do not cross. Floats cannot decide that for turbines in a row, so
the places are first put on a grid of whole numbers, on which every sign is exact.
"""

import math
from collections.abc import Iterator

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.granularity import common_step

_GRID_BITS = 30  # The difference of two products of such numbers fits 64 bits.
_BLOCK = 500_000  # Pairs of links that are tested at a time.


def on_grid(coordinates: Floats) -> Ints:
    """In units of the coordinates' last decimal, or else of about a billionth of their extent."""
    corner = coordinates.min(axis=0)
    extent = float((coordinates - corner).max())
    step = common_step(np.abs(coordinates).ravel())
    if not step or extent > step * 2**_GRID_BITS:
        step = math.ldexp(1.0, math.frexp(extent)[1] - _GRID_BITS)
    return as_ints(np.rint((coordinates - corner) / step))


def cross(places: Ints, first: Ints, second: Ints) -> Bools:
    """By row: whether two links cross. They do if each has the other's ends strictly on opposite sides."""
    return _separates(places, first, second) & _separates(places, second, first)


def _separates(places: Ints, line: Ints, ends: Ints) -> Bools:
    origin = places[line[:, 0]]
    along = places[line[:, 1]] - origin
    sides = []
    for end in ends.T:
        towards = places[end] - origin
        sides.append(np.sign(along[:, 0] * towards[:, 1] - along[:, 1] * towards[:, 0]))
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
