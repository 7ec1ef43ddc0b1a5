"""k-opt moves on a path: whether one leaves it in one piece, and making it (Helsgaun 2009).

A move's cuts are ranked by their places. The cut of rank r leaves stub 2 r before it and stub 2 r + 1 behind it.
Stretch r is the part of the path that ends at that cut, and a set of stretches is kept as bits.
"""

from typing import NamedTuple

import numpy as np

from heuristics.tours.path import Path, Weights, weight
from heuristics.tours.shortlist import Shortlist
from instances.arrays import Ints, Record, record
from instances.jit import helper, inlined

SEQUENTIAL_CUTS = 5
_MOST_CUTS = SEQUENTIAL_CUTS + 2  # With a patch.


class TourGraph(NamedTuple):
    """The weights and the shortlisted links, which stay the same during a search."""

    weights: Weights
    shortlist: Shortlist
    epsilon: float  # A smaller gain may be a rounding error.


class Move(NamedTuple):
    """Its cut k parts `end[2 k]` from `end[2 k + 1]`, which is joined to the next end. `describe` sets the rest."""

    end: Ints
    cut: Ints
    stub: Ints  # By end.
    ranked: Ints  # The cuts in ascending order.
    mate: Ints  # By stub: the one that it is joined to.
    spare: Path
    counters: Record  # The number of `cuts`.

    @classmethod
    def empty(cls, path: Path) -> "Move":
        cuts = np.zeros(_MOST_CUTS, np.int64)
        ends = np.zeros(2 * _MOST_CUTS, np.int64)
        return cls(ends.copy(), cuts.copy(), ends.copy(), cuts, ends, path.copy(), record(cuts=0))


@inlined
def is_cut(move: Move, cuts: int, cut: int) -> bool:
    """Whether it is among the move's first cuts."""
    found = False
    for k in range(cuts):
        found |= move.cut[np.uint64(k)] == cut
    return found


@helper
def describe(path: Path, move: Move, cuts: int, sequential: int) -> int:
    """Return the stretches that the move detaches from the path.

    The ends of the first `sequential` cuts are joined in one alternating cycle, and those of the others in a second.
    """
    move.counters.cuts = cuts
    for k in range(cuts):
        move.cut[k] = min(path.place[move.end[2 * k]], path.place[move.end[2 * k + 1]])
    for k in range(cuts):
        rank = 0
        for other in range(cuts):
            rank += move.cut[other] < move.cut[k]
        move.ranked[rank] = move.cut[k]
        is_behind = path.place[move.end[2 * k]] > move.cut[k]
        move.stub[2 * k] = 2 * rank + is_behind
        move.stub[2 * k + 1] = 2 * rank + 1 - is_behind
    _join_in_turn(move, 0, sequential)
    _join_in_turn(move, sequential, cuts)
    detached = (1 << cuts) - 2
    stub = move.mate[0]
    while stub != 2 * cuts - 1:
        detached ^= 1 << _stretch(stub)
        stub = move.mate[_across(stub)]
    return detached


@inlined
def _join_in_turn(move: Move, low: int, high: int) -> None:
    loose = move.stub[2 * high - 1]
    for k in range(low, high):
        joined = move.stub[2 * k]
        move.mate[loose] = joined
        move.mate[joined] = loose
        loose = move.stub[2 * k + 1]


@inlined
def _stretch(stub: int) -> int:
    return (stub + 1) >> 1


@inlined
def _across(stub: int) -> int:
    """The stub at the other end of the same stretch."""
    return stub + 1 if stub & 1 else stub - 1


@inlined
def is_one_cycle(move: Move, detached: int) -> bool:
    stub = 1
    while not detached >> _stretch(stub) & 1:
        stub += 2
    while detached >> _stretch(stub) & 1:
        detached ^= 1 << _stretch(stub)
        stub = move.mate[_across(stub)]
    return detached == 0


@helper
def rearrange(weights: Weights, path: Path, move: Move) -> tuple[int, int]:
    """Make a move that detaches nothing. Return its first and last cut, between which every place is rewritten."""
    spare = move.spare
    first = move.ranked[0]
    last = move.ranked[move.counters.cuts - 1]
    for place in range(first, last + 1):
        spare.order[np.uint64(place)] = path.order[np.uint64(place)]
    for place in range(first, last + 1):
        spare.saving[np.uint64(place)] = path.saving[np.uint64(place)]
    written = first
    stub = move.mate[0]
    while stub != 2 * move.counters.cuts - 1:
        low = move.ranked[_stretch(stub) - 1] + 1
        high = move.ranked[_stretch(stub)]
        if stub & 1:
            _write_forward(path, written + 1, spare, low, high)
        else:
            _write_backward(path, written + 1, spare, low, high)
        path.saving[written] = weight(weights, path.order[written], path.order[written + 1])
        written += high - low + 1
        stub = move.mate[_across(stub)]
    path.saving[last] = weight(weights, path.order[last], path.order[last + 1])
    for place in range(first + 1, last + 1):
        path.place[np.uint64(path.order[np.uint64(place)])] = place
    return first, last


@inlined
def _write_forward(path: Path, start: int, source: Path, low: int, high: int) -> None:
    for k in range(high - low + 1):
        path.order[np.uint64(start + k)] = source.order[np.uint64(low + k)]
    for k in range(high - low):
        path.saving[np.uint64(start + k)] = source.saving[np.uint64(low + k)]


@inlined
def _write_backward(path: Path, start: int, source: Path, low: int, high: int) -> None:
    for k in range(high - low + 1):
        path.order[np.uint64(start + k)] = source.order[np.uint64(high - k)]
    for k in range(high - low):
        path.saving[np.uint64(start + k)] = source.saving[np.uint64(high - 1 - k)]
