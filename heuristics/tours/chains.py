"""The Lin-Kernighan step, with sequential 5-opt moves as its links (Helsgaun 2000).

A move alternates between cutting a link and adding a near one, while the gain so far stays positive. The first move
that shortens the path is made. Failing that, the best move that splits the path is patched. Failing that too, the move
that promises most is made on trial, and the search goes on from its closing link.
"""

from typing import NamedTuple

import numpy as np

from heuristics.tours.moves import SEQUENTIAL_CUTS, Move, TourGraph, describe, is_cut, is_one_cycle, rearrange
from heuristics.tours.patches import patch
from heuristics.tours.path import Path, copy_between, weight
from instances.arrays import Floats, Ints, Record, record
from instances.jit import helper, inlined

_LONGEST_CHAIN = 5  # Moves. Longer chains find less than kicks do in the same time.


class Chain(NamedTuple):
    """The state of the depth-first search for a move. Level k chooses its cut k."""

    move: Move
    gain: Floats  # By level: with its cut, and without a closing link.
    tried: Ints  # By level: how many choices it has tried, of two for each neighbour on the shortlist.
    promising: Ints  # The ends of the move that promises most.
    splitting: Ints  # Those of the move that gains most among the ones that split the path in two.
    touched: Ints  # The ends of all moves in the chain.
    # The number of nodes `touched`, and the `first` and `last` cut of the chain. The work is the `choices` that were
    # looked at and the `places` that were rewritten.
    counters: Record

    @classmethod
    def empty(cls, path: Path) -> "Chain":
        move = Move.empty(path)
        return cls(
            move=move,
            gain=np.zeros(SEQUENTIAL_CUTS),
            tried=np.zeros(SEQUENTIAL_CUTS, np.int64),
            promising=move.end.copy(),
            splitting=move.end.copy(),
            touched=np.tile(move.end, _LONGEST_CHAIN),
            counters=record(touched=0, first=0, last=0, choices=0, places=0),
        )


@helper
def improve_from(graph: TourGraph, path: Path, settled: Path, chain: Chain, base: int, loose: int) -> float:
    """Try a chain that first cuts the link between two nodes, and return its gain, or 0.

    `settled` equals the path before and after.
    """
    move = chain.move
    counters = chain.counters
    counters.touched = 0
    counters.first = len(path.order)
    counters.last = -1
    closed = 0.0
    for _ in range(_LONGEST_CHAIN):
        move.end[0] = base
        move.end[1] = loose
        move.cut[0] = min(path.place[base], path.place[loose])
        chain.gain[0] = closed + path.saving[move.cut[0]]
        closed = _best_move(graph, path, settled, chain)
        if closed == -np.inf:
            break
        _make_move(graph, path, chain)
        if closed > graph.epsilon:
            copy_between(path, settled, counters.first, counters.last)
            return closed
        loose = move.end[2 * SEQUENTIAL_CUTS - 1]
    copy_between(settled, path, counters.first, counters.last)
    return 0.0


@helper
def _best_move(graph: TourGraph, path: Path, settled: Path, chain: Chain) -> float:
    """Complete the move from its first cut. Return the chain's gain with it, or minus infinity if there is none."""
    shortlist = graph.shortlist
    move = chain.move
    promise = promised_gain = -np.inf
    split_gain = 0.0
    split_cuts = 0
    level = 1
    chain.tried[level] = 0
    while level:
        choice = chain.tried[level]
        if choice == 2 * shortlist.other.shape[1]:
            level -= 1
            continue
        chain.counters.choices += 1

        # A link is added from the loose end to a neighbour on its shortlist.
        loose = np.uint64(move.end[2 * level - 1])
        joined = shortlist.other[loose, np.uint64(choice >> 1)]
        place = path.place[np.uint64(joined)]
        gain = chain.gain[level - 1] - shortlist.weight[loose, np.uint64(choice >> 1)]
        if gain <= graph.epsilon or abs(place - path.place[loose]) == 1:
            chain.tried[level] = choice + 2
            continue
        chain.tried[level] = choice + 1

        # One of that neighbour's two links is cut.
        cut = place - (choice & 1)
        gain += path.saving[cut]
        if gain == -np.inf:
            continue
        freed = path.order[np.uint64(2 * cut + 1 - place)]
        if gain <= shortlist.lightest[np.uint64(freed)] or is_cut(move, level, cut):
            continue
        move.end[2 * level] = joined
        move.end[2 * level + 1] = freed
        move.cut[level] = cut
        chain.gain[level] = gain

        closed = gain - weight(graph.weights, freed, move.end[0])
        if closed > graph.epsilon:
            detached = describe(path, move, level + 1, level + 1)
            if not detached:
                return closed
            if closed > split_gain and is_one_cycle(move, detached):
                split_gain = closed
                split_cuts = level + 1
                _copy_ends(move.end, chain.splitting)
        if level + 1 < SEQUENTIAL_CUTS:
            level += 1
            chain.tried[level] = 0
        elif gain > promise and _is_old(settled, joined, freed) and not describe(path, move, level + 1, level + 1):
            promise = gain
            promised_gain = closed
            _copy_ends(move.end, chain.promising)

    if split_cuts:
        _copy_ends(chain.splitting, move.end)
        closed, looked_at = patch(graph, path, move, split_cuts, split_gain)
        chain.counters.choices += looked_at
        if closed:
            return closed
    if promised_gain > -np.inf:
        _copy_ends(chain.promising, move.end)
        describe(path, move, SEQUENTIAL_CUTS, SEQUENTIAL_CUTS)
    return promised_gain


@inlined
def _copy_ends(source: Ints, target: Ints) -> None:
    for k in range(2 * SEQUENTIAL_CUTS):
        target[k] = source[k]


@inlined
def _is_old(settled: Path, one: int, other: int) -> bool:
    """A chain that cut the links which it has added itself would go round in circles."""
    return abs(settled.place[one] - settled.place[other]) == 1


@helper
def _make_move(graph: TourGraph, path: Path, chain: Chain) -> None:
    move = chain.move
    counters = chain.counters
    first, last = rearrange(graph.weights, path, move)
    counters.places += last - first
    counters.first = min(counters.first, first)
    counters.last = max(counters.last, last)
    for k in range(2 * move.counters.cuts):
        chain.touched[counters.touched] = move.end[k]
        counters.touched += 1
