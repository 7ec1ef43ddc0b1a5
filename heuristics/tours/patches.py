"""Patching (Helsgaun 2009): a move that gains but detaches a cycle gets a 2-opt move that joins the two parts again.

Together they are not sequential. Such moves change the order in which a ring visits clumps of nodes.
"""

import numpy as np

from heuristics.tours.moves import Move, TourGraph, describe, is_cut
from heuristics.tours.path import Path, weight
from instances.jit import helper, inlined


@helper
def patch(graph: TourGraph, path: Path, move: Move, cuts: int, gain: float) -> tuple[float, int]:
    """Extend the move by the first patch that leaves a gain. Return that gain, or 0, and the links looked at."""
    side = describe(path, move, cuts, cuts)
    size = 0
    for rank in range(1, cuts):
        size += (side >> rank & 1) * (move.ranked[rank] - move.ranked[rank - 1])
    if 2 * size > len(path.order):  # The smaller part is searched.
        side = ~side
    looked_at = 0
    for stretch in range(cuts + 1):
        if not side >> stretch & 1:
            continue
        low = move.ranked[stretch - 1] + 1 if stretch else 0
        high = move.ranked[stretch] if stretch < cuts else len(path.order) - 1
        for cut in range(low, high):
            for turn in range(2):
                looked_at += 1
                move.end[2 * cuts] = path.order[np.uint64(cut + turn)]
                move.end[2 * cuts + 1] = path.order[np.uint64(cut + 1 - turn)]
                closed = _complete(graph, path, move, side, low, high, gain + path.saving[np.uint64(cut)])
                if closed:
                    describe(path, move, cuts + 2, cuts)
                    return closed, looked_at
    return 0.0, looked_at


@inlined
def _complete(graph: TourGraph, path: Path, move: Move, side: int, low: int, high: int, gain: float) -> float:
    """Find the patch's second cut, outside the stretches of one side. The first lies between `low` and `high`."""
    shortlist = graph.shortlist
    cuts = move.counters.cuts
    loose = np.uint64(move.end[2 * cuts + 1])
    for k in range(shortlist.other.shape[1]):
        joined = shortlist.other[loose, k]
        place = path.place[np.uint64(joined)]
        if low <= place <= high or gain <= shortlist.weight[loose, k]:
            continue
        stretch = 0
        for rank in range(cuts):
            stretch += move.ranked[rank] < place
        if side >> stretch & 1:
            continue
        for cut in range(place - 1, place + 1):
            if path.saving[cut] == -np.inf or is_cut(move, cuts, cut):
                continue
            freed = path.order[2 * cut + 1 - place]
            closing = weight(graph.weights, freed, move.end[2 * cuts])
            closed = gain - shortlist.weight[loose, k] + path.saving[cut] - closing
            if closed > graph.epsilon:
                move.end[2 * cuts + 2] = joined
                move.end[2 * cuts + 3] = freed
                return closed
    return 0.0
