"""The cheapest sizes for the links of a tree under a limit on the drop along each path, by dynamic programming.

A subtree's front lists its least cost for each largest drop below its top. Fronts are built from the leaves up, and the
sizes are then chosen from the roots down. On a small tree the fronts are kept whole, and the result is the best. On a
large one each band of drops keeps its cheapest entry. The result then keeps the limit, and may cost a little more.
The time is that of the links times the sizes times the width of a front.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.jit import borrowing, helper, inlined

WHOLE_LINKS = 400  # Up to here, whole fronts are tried first.
WHOLE_WIDTH = 4000
WIDTH = 200
_MOST_ENTRIES = 2_000_000  # In the fronts of all links.
_ROOM = 1e-13  # Relative, for the rounding of a drop that is left.


class Choices(NamedTuple):
    """Each link comes after the one above it. Link k has the sizes `start[k]` to `start[k + 1]`, cheapest first."""

    above: Ints  # By link, or -1 at a root.
    start: Ints
    cost: Floats  # By size, like `drop`, which falls from each size to the next.
    drop: Floats


class _Fronts(NamedTuple):
    """By link and entry. The drops rise, and the costs fall."""

    entries: Ints
    drop: Floats
    cost: Floats
    size: Ints

    @classmethod
    def empty(cls, rows: int, width: int) -> "_Fronts":
        shape = rows, width
        return cls(np.zeros(rows, np.int64), np.empty(shape), np.empty(shape), np.empty(shape, np.int64))


def best_sizes(choices: Choices, limit: float) -> tuple[Ints, bool]:
    """By link, its size. Also whether none are better. If none keep the limit, they are those with the least drops."""
    links = len(choices.above)
    least, most = (path_drops(choices, sizes) for sizes in (choices.start[1:] - 1, choices.start[:-1]))
    if most.max(initial=0) <= limit:
        return choices.start[:-1], True
    sizes = choices.start[1:] - 1
    if least.max() > limit:
        return sizes, True
    above = np.append(least, 0.0)[choices.above], np.append(most, 0.0)[choices.above]
    banded = min(WIDTH, max(_MOST_ENTRIES // links, 8))
    for width, is_whole in [(WHOLE_WIDTH, True)] * (links <= WHOLE_LINKS) + [(banded, False)]:
        # Two more rows serve as scratch.
        fronts = _Fronts.empty(links + 2, width + 3)
        if _fill(choices, limit - above[0], limit - above[1], 0 if is_whole else width, fronts):
            _choose(choices, fronts, np.full(links + 1, limit * (1 + _ROOM)), sizes)
            return sizes, is_whole
    raise AssertionError("bands always fit")


def path_drops(choices: Choices, sizes: Ints) -> Floats:
    """By link: from the root to its far end."""
    drops = choices.drop[sizes]
    _add_from_above(choices.above, drops)
    return drops


@borrowing
def _add_from_above(above: Ints, values: Floats) -> None:
    for link in range(len(above)):
        if above[link] >= 0:
            values[link] += values[above[link]]


@borrowing
def _fill(choices: Choices, largest: Floats, harmless: Floats, bands: int, fronts: _Fronts) -> bool:
    """A link's row holds the front below its far end, until the link itself is added. False if a row is too narrow.

    By link: no drop above `largest` can keep the limit, and any up to `harmless` does with the cheapest sizes above.
    """
    links = len(choices.above)
    for link in range(links):
        fronts.entries[link] = 1
        fronts.drop[link, 0] = 0.0
        fronts.cost[link, 0] = 0.0
    for link in range(links - 1, -1, -1):
        least = fronts.drop[link, 0] + choices.drop[choices.start[link + 1] - 1]
        most = fronts.drop[link, fronts.entries[link] - 1] + choices.drop[choices.start[link]]
        span = _Span(max(least, harmless[link]), max(min(most, largest[link]), least), bands)
        known = links
        fronts.entries[known] = 0
        for size in range(choices.start[link], choices.start[link + 1]):
            merged = 2 * links + 1 - known
            if not _add_size(choices, fronts, link, size, known, merged, span):
                return False
            known = merged
        _copy(fronts, known, link)
        above = choices.above[link]
        if above >= 0:
            low = max(fronts.drop[above, 0], fronts.drop[link, 0])
            high = max(fronts.drop[above, fronts.entries[above] - 1], fronts.drop[link, fronts.entries[link] - 1])
            if not _add_branch(fronts, above, link, links, _Span(low, high, bands)):
                return False
            _copy(fronts, links, above)
    return True


class _Span(NamedTuple):
    """The drops of a front. Those up to `low` are all one band, and those up to `high` are cut into `bands`."""

    low: float
    high: float
    bands: int


@helper
def _add_size(choices: Choices, fronts: _Fronts, link: int, size: int, known: int, merged: int, span: _Span) -> bool:
    """Merge the known entries with those that a size adds to the front below the link."""
    fronts.entries[merged] = 0
    old = 0
    new = 0
    while old < fronts.entries[known] or new < fronts.entries[link]:
        drop = fronts.drop[link, new] + choices.drop[size] if new < fronts.entries[link] else np.inf
        if old < fronts.entries[known] and fronts.drop[known, old] <= drop:
            fits = _append(
                fronts, merged, fronts.drop[known, old], fronts.cost[known, old], fronts.size[known, old], span
            )
            old += 1
        elif drop > span.high:
            break
        else:
            fits = _append(fronts, merged, drop, fronts.cost[link, new] + choices.cost[size], size, span)
            new += 1
        if not fits:
            return False
    return True


@helper
def _add_branch(fronts: _Fronts, one: int, other: int, both: int, span: _Span) -> bool:
    """Two subtrees at one node have the sum of their costs, and the larger of their drops."""
    fronts.entries[both] = 0
    left = 0
    right = 0
    while True:
        drop = max(fronts.drop[one, left], fronts.drop[other, right])
        if not _append(fronts, both, drop, fronts.cost[one, left] + fronts.cost[other, right], 0, span):
            return False
        next_left = fronts.drop[one, left + 1] if left + 1 < fronts.entries[one] else np.inf
        next_right = fronts.drop[other, right + 1] if right + 1 < fronts.entries[other] else np.inf
        if min(next_left, next_right) == np.inf:
            return True
        left += next_left <= next_right
        right += next_right < next_left


@inlined
def _append(fronts: _Fronts, row: int, drop: float, cost: float, size: int, span: _Span) -> bool:
    """An entry takes the place of the last if they are in one band. The first band stays apart, so that it fits."""
    count = fronts.entries[row]
    if count:
        if cost >= fronts.cost[row, count - 1]:
            return True
        if drop == fronts.drop[row, count - 1] or _band(drop, span) == _band(fronts.drop[row, count - 1], span):
            count -= 1
    if count == fronts.drop.shape[1]:
        return False
    fronts.drop[row, count] = drop
    fronts.cost[row, count] = cost
    fronts.size[row, count] = size
    fronts.entries[row] = count + 1
    return True


@inlined
def _band(drop: float, span: _Span) -> float:
    if drop <= span.low:
        return -1.0
    return float(int((drop - span.low) / (span.high - span.low) * span.bands)) if span.bands else drop


@inlined
def _copy(fronts: _Fronts, source: int, target: int) -> None:
    fronts.entries[target] = fronts.entries[source]
    for entry in range(fronts.entries[source]):
        fronts.drop[target, entry] = fronts.drop[source, entry]
        fronts.cost[target, entry] = fronts.cost[source, entry]
        fronts.size[target, entry] = fronts.size[source, entry]


@borrowing
def _choose(choices: Choices, fronts: _Fronts, left: Floats, sizes: Ints) -> None:
    """Each link takes the cheapest entry that fits what the links above have `left`. The last place is the roots'."""
    for link in range(len(sizes)):
        allowed = left[choices.above[link]]
        entry = fronts.entries[link] - 1
        while entry and fronts.drop[link, entry] > allowed:
            entry -= 1
        sizes[link] = fronts.size[link, entry]
        left[link] = allowed - choices.drop[sizes[link]]
