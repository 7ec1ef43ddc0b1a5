"""Dual ascent (Wong 1984) on the layers of a complete graph, whose arcs are never all listed.

One step raises many nested cuts of a group at once. It finds the distance in reduced costs from each copy to the group,
and raises every cut up to some radius. The cuts may grow from round to round. A group retires
once its cut holds many others that have as much left to raise, so that a round takes about the same work however large
the cuts have grown.

No step is so long that an arc which is not stored could fall below 0. So the bound holds for every arc.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exact.implicit.layers import LONGEST, WIDTH, Layers, is_flat
from exact.implicit.tiles import AREA, NO_TILE, Tiles, nearest, refund, relax, renew_least, store
from exact.scope import Scope
from instances import rates
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.jit import borrowing, helper, inlined

POOL = 135_000_000  # Arcs stored at most, at four bytes each.
_FAR = 2 * LONGEST  # The distance of a copy that a step has not reached.
_BINS = 64  # Of the distances in one step.
_SLICE_TILES = 300_000
_MIXED_GROUPS = 4  # Groups take their turns in the order of the blocks, for the cache, but mixed among so many.
_SMALL_CUT = 100  # Copies.


class AscentEffort(NamedTuple):
    """More of each gives a better bound, and takes longer."""

    overlap: float  # The other groups that a cut may hold, for each level.
    foresight: float  # Arcs are stored up to this many times what has been raised on their head.
    # Small cuts are cheap and bring most of the bound, so the overlap falls as they grow: by their size to the power of
    # one less this.
    persistence: float

    def in_round(self, most_copies: float) -> "_Round":
        overlap = max(self.overlap * min(1.0, _SMALL_CUT / most_copies) ** (1 - self.persistence), 2.0)
        # The more cuts overlap, the more it pays to let them grow slowly side by side.
        growth = 1 + min(0.7 / overlap**0.5, 0.6)
        return _Round(int(most_copies), growth, overlap, self.foresight, stride=0.1 if overlap > 30 else 0.17)


class _Round(NamedTuple):
    most_copies: int  # In a cut.
    growth: float  # Of that, to the next round.
    overlap: float
    foresight: float
    stride: float  # A step looks as far as this share of what its group has raised so far.


class _Groups(NamedTuple):
    penalty: Ints  # What may still be raised. 0 once the group has retired.
    share: Ints  # What has been raised.
    first_step: Ints
    weight: Floats  # One over the number of its nodes.


class _Cut(NamedTuple):
    """The state of the copies, and room for the step in hand."""

    raised: Ints  # By copy: the sum of the cuts that hold it.
    distance: Ints  # By copy: from it to the group.
    blocks: Ints  # Those with a copy that has a distance, level by level upwards.
    is_listed: Bools  # By block.
    is_inside: Bools  # By block: whether the cut holds one of its copies.
    passed_on: Ints  # By block of a flat graph: a sum of the distances that it last passed on, which shows a change.
    heads: Ints  # A number for each copy of the block in hand.
    sizes: Ints  # By bin of distance: its copies.
    # The `toll` on the arc into a root. Of the step: its number of `blocks`, the copies that it has found `inside` its
    # reach, and whether it is `rooted`.
    counters: Record


class ImplicitAscent:
    """A tree pays at least the shares of the groups that it holds, less the rebate.

    No group's share passes its penalty, which is infinite for a required one.
    """

    def __init__(self, layers: Layers, penalties: Floats) -> None:
        self.layers = layers
        blocks = int(layers.first_block[-1])
        members = np.append(np.diff(layers.first_goal), 0)  # The empty copies have a last group of their own.
        penalties = np.append(penalties, 0.0)
        self._tiles = Tiles.empty(blocks, min(POOL // AREA, int(np.diff(layers.first_block).max()) * blocks))
        self._groups = _Groups(
            penalty=np.minimum(penalties / layers.unit, 2.0**60).astype(np.int64) * (members > 0),
            share=np.zeros(len(penalties), np.int64),
            first_step=np.full(len(penalties), LONGEST // 4 // len(layers.goals) ** 0.5 + 1, np.int64),
            weight=1 / np.maximum(members, 1),
        )
        # A toll on each arc into a root keeps the bound from using several roots at once.
        roots = np.count_nonzero(layers.is_root)
        self._cut = _Cut(
            raised=np.zeros(WIDTH * blocks, np.int32),
            distance=np.full(WIDTH * blocks, _FAR, np.int32),
            blocks=np.zeros(blocks, np.int64),
            is_listed=np.zeros(blocks, np.bool_),
            is_inside=np.zeros(blocks, np.bool_),
            passed_on=np.zeros(blocks, np.int64),
            heads=np.zeros(WIDTH, np.int32),
            sizes=np.zeros(_BINS, np.int64),
            counters=record(toll=2 * LONGEST if roots > 1 else 0, blocks=0, inside=0, rooted=0),
        )

    @property
    def shares(self) -> Floats:
        return self._groups.share[:-1] * self.layers.unit

    @property
    def rebate(self) -> float:
        """What has been raised on the arc into a root, at most."""
        return int(self._cut.raised[self.layers.is_root].max()) * self.layers.unit

    @property
    def is_full(self) -> bool:
        """Whether the pool has held the ascent up."""
        return bool(self._tiles.counters.refused)

    def rounds(self, scope: Scope, effort: AscentEffort) -> Iterator[None]:
        """Give every active group a turn, with ever larger cuts. It pauses after each slice."""
        layers = self.layers
        groups = self._groups
        counters = self._tiles.counters
        everything = len(layers.node)
        most_copies = float(len(layers.first_block))
        while groups.penalty.any():
            this_round = effort.in_round(most_copies)
            most_copies = min(most_copies * this_round.growth + 1, 2.0 * everything)
            waiting = self._in_turn(scope.random)
            before = groups.share.sum()
            while len(waiting):
                counters.work = 0
                with scope.incumbent.stats.phase("dual_ascent"):
                    done = _take_turns(layers, self._tiles, self._cut, groups, waiting, this_round)
                waiting = waiting[done:]
                scope.spend(rates.TILES(counters.work))
                yield
            gain = groups.share.sum() - before
            if (self.is_full and gain <= before / 1000) or (gain == 0 and this_round.most_copies > everything):
                return

    def _in_turn(self, random: np.random.Generator) -> Ints:
        active = np.flatnonzero(self._groups.penalty)
        place = self.layers.goals[self.layers.first_goal[active]]
        spread = _MIXED_GROUPS * len(self.layers.goals) / len(active)
        return active[np.argsort(place + random.uniform(0, spread, len(active)))]


@borrowing
def _take_turns(layers: Layers, tiles: Tiles, cut: _Cut, groups: _Groups, waiting: Ints, this_round: _Round) -> int:
    """Give each group steps until its cut is large enough, while the slice lasts. Return how many had their turn."""
    levels = len(layers.first_block) - 1
    for done, group in enumerate(waiting):
        goes_on = True
        while goes_on:
            reach = groups.first_step[group] + int(this_round.stride * groups.share[group])
            reach = min(reach, groups.penalty[group], LONGEST)
            radius = _search(layers, tiles, cut, group, reach, this_round.most_copies)
            _raise(layers, tiles, cut, radius, this_round.foresight)
            retires = cut.counters.rooted or _crowd(layers, cut, groups, group, radius) > this_round.overlap * levels
            groups.share[group] += radius
            groups.penalty[group] = 0 if retires else groups.penalty[group] - radius
            goes_on = radius == reach and groups.penalty[group] > 0
            _forget(cut)
        if tiles.counters.work > _SLICE_TILES:
            return done + 1
    return len(waiting)


@inlined
def _list(cut: _Cut, block: int) -> None:
    if not cut.is_listed[block]:
        cut.is_listed[block] = True
        cut.blocks[cut.counters.blocks] = block
        cut.counters.blocks += 1


@helper
def _search(layers: Layers, tiles: Tiles, cut: _Cut, group: int, reach: int, most_copies: int) -> int:
    """Find the distances below `reach`. Return the radius to raise, within which lie about `most_copies` at most."""
    for goal in layers.goals[layers.first_goal[group] : layers.first_goal[group + 1]]:
        cut.distance[goal] = 0
        _list(cut, goal // WIDTH)
    for number in range(_BINS):
        cut.sizes[number] = 0
    shift = 0  # Bins are a power of two wide.
    while reach >> shift >= _BINS:
        shift += 1
    cut.counters.inside = 0
    if is_flat(layers):
        radius = _spread(layers, tiles, cut, reach, shift, most_copies)
    else:
        radius = _sweep(layers, tiles, cut, reach, shift, most_copies)
    to_source = _FAR
    for block in cut.blocks[: cut.counters.blocks]:
        if block < layers.first_block[1]:
            for copy in range(WIDTH * block, WIDTH * block + WIDTH):
                if layers.is_root[copy]:
                    to_source = min(to_source, cut.distance[copy] + cut.counters.toll - cut.raised[copy])
    cut.counters.rooted = to_source <= radius
    return min(radius, to_source)


@inlined
def _sweep(layers: Layers, tiles: Tiles, cut: _Cut, radius: int, shift: int, most_copies: int) -> int:
    """The layered graph has no cycle, so one pass upwards finds all distances."""
    begin = 0
    for level in range(len(layers.first_block) - 2, -1, -1):
        blocks = cut.blocks[begin : cut.counters.blocks]
        begin = cut.counters.blocks
        radius = min(radius, _count(cut, blocks, radius, shift, most_copies))
        tiles.counters.work += len(blocks)
        for block in blocks[: len(blocks) if level else 0]:
            radius = _relax_block(layers, tiles, cut, level, block, radius)
    return radius


@inlined
def _spread(layers: Layers, tiles: Tiles, cut: _Cut, radius: int, shift: int, most_copies: int) -> int:
    """On the flat graph, each block passes its distances on again for as long as they fall, as in Bellman and Ford."""
    has_fallen = True
    while has_fallen:
        has_fallen = False
        for block in cut.blocks[: cut.counters.blocks]:
            total = 0
            for copy in range(np.uint64(WIDTH * block), np.uint64(WIDTH * block + WIDTH)):
                total += cut.distance[copy] - _FAR
            if total != cut.passed_on[block]:
                cut.passed_on[block] = total
                radius = _relax_block(layers, tiles, cut, 0, block, radius)
                has_fallen = True
        cut.counters.inside = 0
        for number in range(_BINS):
            cut.sizes[number] = 0
        radius = min(radius, _count(cut, cut.blocks[: cut.counters.blocks], radius, shift, most_copies))
        tiles.counters.work += cut.counters.blocks // 2
    return radius


@inlined
def _count(cut: _Cut, blocks: Ints, radius: int, shift: int, most_copies: int) -> int:
    """Enter the copies of some blocks in the bins. Return the distance up to which they hold `most_copies` at most."""
    inside = cut.counters.inside
    for block in blocks:
        for copy in range(np.uint64(WIDTH * block), np.uint64(WIDTH * block + WIDTH)):
            is_inside = cut.distance[copy] < radius
            cut.sizes[np.uint64(min(cut.distance[copy] >> shift, _BINS - 1))] += is_inside
            inside += is_inside
    cut.counters.inside = inside
    if inside <= most_copies:
        return radius
    total = 0
    for number in range(_BINS):
        total += cut.sizes[number]
        if total > most_copies:
            return number << shift
    return radius


@inlined
def _relax_block(layers: Layers, tiles: Tiles, cut: _Cut, level: int, block: int, radius: int) -> int:
    """Pass a block's distances on to its tails. Return the radius, which may not pass an arc that is not stored."""
    lowest = _FAR
    for head in range(WIDTH):
        copy = np.uint64(WIDTH * block + head)
        cut.heads[head] = cut.distance[copy] - cut.raised[copy]
        lowest = min(lowest, cut.heads[head] if cut.distance[copy] < radius else _FAR)
    if lowest == _FAR:
        return radius
    if tiles.horizon[block] + lowest < radius:
        store(layers, tiles, level, block, radius - lowest)
        radius = min(radius, tiles.horizon[block] + lowest)
    tile = tiles.newest[block]
    while tile != NO_TILE:
        if tiles.least[tile] + lowest < radius and nearest(tiles, tile, cut.heads) < radius:
            if relax(tiles, tile, cut.heads, cut.distance) < radius:
                _list(cut, tiles.tails[tile])
            else:  # Refunds have left its least entries behind.
                renew_least(tiles, tile)
                if not cut.is_listed[tiles.tails[tile]]:
                    _clear(cut, tiles.tails[tile])
            tiles.counters.work += 1
        tile = tiles.older[tile]
    return radius


@helper
def _raise(layers: Layers, tiles: Tiles, cut: _Cut, radius: int, foresight: float) -> None:
    """Raise the cuts up to a radius."""
    for block in cut.blocks[: cut.counters.blocks]:
        least = radius
        for place in range(np.uint64(WIDTH * block), np.uint64(WIDTH * block + WIDTH)):
            least = min(least, cut.distance[place])
        cut.is_inside[block] = least < radius
    level = len(layers.first_block) - 2
    for block in cut.blocks[: cut.counters.blocks]:
        if not cut.is_inside[block]:
            continue
        while block < layers.first_block[level]:
            level -= 1
        highest = 0
        for head in range(WIDTH):
            copy = np.uint64(WIDTH * block + head)
            cut.heads[head] = max(radius - cut.distance[copy], 0)
            cut.raised[copy] += cut.heads[head]
            highest = max(highest, cut.raised[copy] if cut.heads[head] else 0)
        if level == 0 and not is_flat(layers):
            continue
        if tiles.horizon[block] <= foresight * highest:
            store(layers, tiles, level, block, int(foresight * highest))
        tile = tiles.newest[block]
        while tile != NO_TILE:
            if cut.is_inside[tiles.tails[tile]]:
                refund(tiles, tile, cut.heads, cut.distance, radius)
                tiles.counters.work += 1
            tile = tiles.older[tile]


@helper
def _crowd(layers: Layers, cut: _Cut, groups: _Groups, group: int, radius: int) -> float:
    """The copies in the cut whose groups are others, and have at least half as much left to raise."""
    crowd = 0.0
    half = groups.penalty[group] // 2
    for block in cut.blocks[: cut.counters.blocks]:
        for copy in range(np.uint64(WIDTH * block), np.uint64(WIDTH * block + WIDTH)):
            if cut.distance[copy] <= radius:
                other = np.uint64(layers.group[copy])
                crowd += groups.weight[other] * (groups.penalty[other] > half)
    return crowd - (len(layers.first_block) - 1)


@inlined
def _forget(cut: _Cut) -> None:
    for block in cut.blocks[: cut.counters.blocks]:
        cut.is_listed[block] = False
        cut.is_inside[block] = False
        cut.passed_on[block] = 0
        _clear(cut, block)
    cut.counters.blocks = 0


@inlined
def _clear(cut: _Cut, block: int) -> None:
    first = np.uint64(WIDTH * block)
    for place in range(WIDTH):
        cut.distance[first + np.uint64(place)] = _FAR
