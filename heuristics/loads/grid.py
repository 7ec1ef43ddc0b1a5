"""A loose grid in several tiers, with which a link is tested for crossings only against those that lie near it.

Each tier has cells twice as wide as the one before. An edge is filed once, in the first tier in which it spans at most
two cells each way, under the south-western of those.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Ints, as_ints
from instances.jit import inlined


class Grid(NamedTuple):
    box: Ints  # By edge: its west, south, east and north, in cells of the first tier.
    cell: Ints  # By edge.
    first_cell: Ints  # By tier. The last tier has a single cell, and one more entry holds the number of all.

    @classmethod
    def of(cls, places: Ints, ends: Ints, *, is_straight: bool) -> "Grid":
        """A link with bends may leave the box of its ends, so all of those share one cell."""
        last = len(places).bit_length() // 2 if is_straight else 0
        places = places - places.min(initial=0)  # Among obstacles, they lie around 0.
        extent = int(places.max(initial=0))
        corners = places[ends] // (extent // (1 << last) + 1)
        low, high = corners.min(axis=1), corners.max(axis=1)
        tier = np.zeros(len(ends), np.int64)
        for finer in range(last):
            tier += ((high >> finer) - (low >> finer)).max(axis=1) > 1
        first_cell = as_ints(np.cumsum([0, *(4**coarser for coarser in range(last, -1, -1))]))
        cell = first_cell[tier] + ((low[:, 1] >> tier) << (last - tier)) + (low[:, 0] >> tier)
        return cls(np.hstack((low, high)), cell, first_cell)


@inlined
def near_range(grid: Grid, edge: int, tier: int, axis: int) -> tuple[int, int]:
    """The columns or rows of a tier under which all edges are filed whose boxes meet that of this one."""
    return max((grid.box[edge, axis] >> tier) - 1, 0), (grid.box[edge, 2 + axis] >> tier) + 1


@inlined
def cell_at(grid: Grid, tier: int, column: int, row: int) -> int:
    return grid.first_cell[tier] + (row << (len(grid.first_cell) - 2 - tier)) + column
