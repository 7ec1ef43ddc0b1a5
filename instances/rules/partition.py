"""The checker's search for two links that cross: a random binary partition of the plane (Paterson and Yao 1990).

One link of each group is drawn, and its line splits the group. Two other links that cross do so on one side of that
line, where both have an end, or on it, where one reaches both sides. So each crossing stays within a group until it is
tested. Unlike boxes, such lines also part the long, thin feeders around a root, so the expected time for links that do
not cross is about n log n. All groups of a round are split at once, and every sign is exact.
"""

import numpy as np

from instances.arrays import Bools, Ints, indices

_SMALL_GROUP = 12  # In such a group, all pairs are tested.


def first_crossing(places: Ints, links: Ints) -> Ints | None:
    """The numbers of two links that meet in a single point inside both, or None."""
    ends = np.hstack((places[links[:, 0]], places[links[:, 1]]))
    link = indices(len(links))  # Sorted by group. A link may be in several.
    group = np.zeros(len(links), np.int64)
    random = np.random.default_rng(0)
    while len(link):
        first = np.flatnonzero(np.diff(group, prepend=-1))
        sizes = np.diff(first, append=len(link))
        group = np.repeat(indices(len(first)), sizes)
        is_small = (sizes <= _SMALL_GROUP)[group]
        drawn = link[first + random.integers(sizes)]
        start, end = _sides(ends[drawn[group]], ends[link])
        is_along = (start == 0) & (end == 0) & (ends[drawn, :2] != ends[drawn, 2:]).any(axis=1)[group]
        is_along |= link == drawn[group]
        # The links along the line can cross only those that reach both of its sides, and then leave the group.
        pairs = _pairs(group, is_small | is_along, is_small | (start * end < 0))
        one, other = link[pairs[(pairs[:, 0] < pairs[:, 1]) | ~is_small[pairs[:, 0]]]].T
        crossing = np.flatnonzero(_parts(ends[one], ends[other]) & _parts(ends[other], ends[one]))
        if len(crossing):
            return np.sort([one[crossing[0]], other[crossing[0]]])
        stays = ~is_small & ~is_along
        left = stays & ((start > 0) | (end > 0) | ((start == 0) & (end == 0)))
        right = stays & ((start < 0) | (end < 0))
        link = np.append(link[left], link[right])
        group = np.append(group[left], len(first) + group[right])
    return None


def _pairs(group: Ints, is_one: Bools, is_other: Bools) -> Ints:
    """The positions of each marked entry and each otherwise marked one of its group."""
    one = np.flatnonzero(is_one)
    other = np.flatnonzero(is_other)
    first, last = np.searchsorted(group[other], (group[one], group[one] + 1))
    count = last - first
    skipped = np.repeat(first - (np.cumsum(count, dtype=np.int64) - count), count)
    return np.column_stack((np.repeat(one, count), other[indices(len(skipped)) + skipped]))


def _parts(lines: Ints, links: Ints) -> Bools:
    start, end = _sides(lines, links)
    return start * end < 0


def _sides(lines: Ints, links: Ints) -> tuple[Ints, Ints]:
    """By row of four coordinates: on which side of the line each end of the link lies, as 1, -1, or 0 on it."""
    run, rise = lines[:, 2] - lines[:, 0], lines[:, 3] - lines[:, 1]
    sides = []
    for column in (0, 2):
        east, north = links[:, column] - lines[:, 0], links[:, column + 1] - lines[:, 1]
        # Whole numbers wrap around, and so are right whenever the area fits them. Where it may not, floats are right.
        rough = run.astype(float) * north - rise.astype(float) * east
        sides.append(np.where(np.abs(rough) > 2.0**62, np.sign(rough), np.sign(run * north - rise * east)))
    return sides[0], sides[1]
