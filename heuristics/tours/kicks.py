"""Chained Lin-Kernighan (Martin, Otto and Felten 1991): a double bridge, a descent, and back if that is worse."""

from typing import NamedTuple

import numpy as np

from heuristics.rng import below, uniform
from heuristics.tours.chains import Chain, improve_from
from heuristics.tours.moves import Move, TourGraph, describe, is_cut, rearrange
from heuristics.tours.path import Path, copy_between, weight
from heuristics.tours.queue import NodeQueue, take, wake
from instances.arrays import Ints
from instances.jit import borrowing, helper, inlined

_WALK = 40  # Steps between the cuts of a kick.
_MOST_DRAWN = 200  # Links, of which the longest is a kick's first cut. Long links decide the order of the clumps.


class Paths(NamedTuple):
    """Between two kicks all three are equal."""

    trial: Path
    settled: Path  # As the last chain left it.
    best: Path


class _Change(NamedTuple):
    """What has happened to the path since it equalled the best one."""

    gain: float
    first: int  # The cuts between which the two differ.
    last: int


@borrowing
def descend(graph: TourGraph, paths: Paths, chain: Chain, queue: NodeQueue, most: int) -> None:
    """Look at `most` nodes of the queue."""
    change = _descend(graph, paths, chain, queue, _Change(0.0, len(queue.nodes), -1), most, False)
    copy_between(paths.trial, paths.best, change.first, change.last)


@borrowing
def kick_and_descend(graph: TourGraph, paths: Paths, chain: Chain, queue: NodeQueue, rng: Ints, kicks: int) -> None:
    for _ in range(kicks):
        if not _choose_cuts(graph, paths.trial, chain.move, rng):
            continue
        change = _double_bridge(graph, paths, chain.move, queue)
        change = _descend(graph, paths, chain, queue, change, 10 * len(queue.nodes), True)
        if change.gain > -graph.epsilon:
            copy_between(paths.trial, paths.best, change.first, change.last)
        else:
            copy_between(paths.best, paths.trial, change.first, change.last)
            copy_between(paths.best, paths.settled, change.first, change.last)


@helper
def _descend(
    graph: TourGraph, paths: Paths, chain: Chain, queue: NodeQueue, change: _Change, most: int, only_new: bool
) -> _Change:
    """With `only_new`, no chain starts at a link of the best path, since those have been tried."""
    path = paths.trial
    counters = chain.counters
    while queue.counters.head < queue.counters.tail and most:
        most -= 1
        base = take(queue)
        for side in range(2):
            cut = path.place[base] - side
            if path.saving[cut] == -np.inf:
                continue
            loose = path.order[cut + 1 - side]
            if only_new and abs(paths.best.place[base] - paths.best.place[loose]) == 1:
                continue
            gain = improve_from(graph, path, paths.settled, chain, base, loose)
            if gain:
                change = _Change(change.gain + gain, min(change.first, counters.first), max(change.last, counters.last))
                for k in range(counters.touched):
                    wake(queue, chain.touched[k])
                break
    return change


@helper
def _choose_cuts(graph: TourGraph, path: Path, move: Move, rng: Ints) -> bool:
    """Four cuts, a random walk apart (Applegate, Cook and Rohe 2003). False if two are the same."""
    neighbours = graph.shortlist.other
    links = len(path.order) - 1
    cut = below(rng, links)
    for _ in range(int(_MOST_DRAWN ** uniform(rng)) - 1):
        other = below(rng, links)
        if _length(graph, path, other) > _length(graph, path, cut):
            cut = other
    move.cut[0] = cut
    for count in range(1, 4):
        node = path.order[cut + below(rng, 2)]
        for _ in range(_WALK):
            node = neighbours[node, below(rng, neighbours.shape[1])]
        cut = path.place[node]
        if cut == links or is_cut(move, count, cut):
            return False
        # The cuts are kept in ascending order.
        slot = count
        while slot and move.cut[slot - 1] > cut:
            move.cut[slot] = move.cut[slot - 1]
            slot -= 1
        move.cut[slot] = cut
    return True


@inlined
def _length(graph: TourGraph, path: Path, cut: int) -> float:
    penalty = graph.weights.penalty
    return path.saving[cut] - penalty[path.order[cut]] - penalty[path.order[cut + 1]]


@helper
def _double_bridge(graph: TourGraph, paths: Paths, move: Move, queue: NodeQueue) -> _Change:
    """One bridge joins the first and third of the chosen cuts, and another the second and fourth."""
    path = paths.trial
    gain = 0.0
    for k, rank in enumerate((0, 2, 1, 3)):
        cut = move.cut[rank]
        move.end[2 * k] = path.order[cut]
        move.end[2 * k + 1] = path.order[cut + 1]
        gain += path.saving[cut] - weight(graph.weights, path.order[cut], path.order[move.cut[rank ^ 2] + 1])
    for k in range(8):
        wake(queue, move.end[k])
    describe(path, move, 4, 2)
    first, last = rearrange(graph.weights, path, move)
    copy_between(path, paths.settled, first, last)
    return _Change(gain, first, last)
