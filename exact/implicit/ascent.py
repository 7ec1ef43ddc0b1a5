"""Dual ascent on the layered graph of a complete graph, which is never built.

Copy (v, h) is entered from (u, h - 1) for every u, and for free from (v, h - 1). It stores reduced costs only for the
arcs from its nearest tails. Any other arc has at least its cost less all that has been raised on the copy, and no step
is longer than that leaves room for. So the bound holds for every arc.

One step raises many nested cuts of a terminal at once: it settles copies by Dijkstra's algorithm, backwards from the
terminal, and raises every cut up to some radius. A terminal retires once its cut holds many others that have as much
left to raise, so that a round takes about the same work however large the cuts have grown. Memory grows with the square
of the nodes, for the order of their neighbours.

Costs are whole numbers of a small unit, rounded down, so the sums are exact and the bound is safe.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from exact.implicit.buckets import BUCKETS, LONGEST, Buckets, units
from exact.scope import Scope
from instances.arrays import Bools, Floats, Ints, Record, mask, record
from instances.graphs.algorithms.heap import Heap, clear, pop, push
from instances.graphs.costs import Lists
from instances.incumbent import uncached
from instances.jit import borrowing, helper
from instances.tasks.tree import TreeTask

POOL = 120_000_000  # Arcs stored at most, at four bytes each.
_NEVER = 2**31 - 1  # The cost of an arc that does not exist.
_SLICE_VISITS = 20_000_000
_SECONDS_PER_VISIT = 2e-9


class AscentSettings(NamedTuple):
    growth: float  # Of the cuts' size, from round to round. Less is more careful.
    overlap: float  # The other terminals that a cut may hold, for each level. More is more careful.
    foresight: float  # Arcs are stored up to this many times what has been raised on their head.


# Each gives a better bound than the one before, and takes longer.
EVER_MORE_CAREFUL = (AscentSettings(1.3, 4.0, 1.5), AscentSettings(1.25, 16.0, 3.0), AscentSettings(1.1, 50.0, 5.0))


class _Layers(NamedTuple):
    """Copy (v, h) has the number h n + v. Level 0 holds the roots, which the source enters."""

    group: Ints
    members: Lists
    relays: Bools
    entry: Ints  # By node: the reduced cost of the source's arc to its copy on level 0, or `_NEVER`.
    raised: Ints  # By copy: the sum of the cuts that hold it.
    stored: Ints  # By copy: how many buckets of arcs are in the pool.
    offset: Ints  # By copy: where in the pool they are.
    pool: Ints  # Reduced costs.
    penalties: Ints  # By group: what may still be raised for it. 0 once it has retired.
    share: Ints  # By group: what has been raised.
    to_group: Ints  # By copy: its distance from the terminal in hand.
    met: Ints  # The copies that have one.
    settled: Ints  # Those whose distance is final.
    heap: Heap
    counters: Record  # The arcs in the pool that are `used`, and the arcs `visited`.


class ImplicitAscent:
    """A tree pays at least the shares of the groups that it holds, less the rebate.

    No group's share passes its penalty, which is infinite for a required one.
    """

    def __init__(self, buckets: Buckets, task: TreeTask, penalties: Floats) -> None:
        size = task.graph.size
        copies = size * (task.levels + 1)
        self.buckets = buckets
        # A toll on each arc into a root keeps the bound from using several roots at once.
        self._toll = 2 * LONGEST if len(task.roots) > 1 else 0
        self._layers = _Layers(
            group=task.group,
            members=task.members,
            relays=task.relays,
            entry=np.where(mask(size, task.roots), self._toll, _NEVER).astype(np.int64),
            raised=np.zeros(copies, np.int64),
            stored=np.zeros(copies, np.int64),
            offset=np.zeros(copies, np.int64),
            pool=np.empty(min(POOL, 8 * copies * size), np.int32),
            penalties=np.minimum(penalties / buckets.unit, 2.0**60).astype(np.int64),
            share=np.zeros(len(penalties), np.int64),
            to_group=np.full(copies, _NEVER, np.int64),
            met=np.zeros(copies, np.int64),
            settled=np.zeros(copies, np.int64),
            heap=Heap.empty(copies),
            counters=record(used=0, visited=0),
        )

    @property
    def shares(self) -> Floats:
        return self._layers.share * self.buckets.unit

    @property
    def rebate(self) -> float:
        """What has been raised on the arc into a root, at most."""
        return (self._toll - int(min(self._layers.entry.min(), self._toll))) * self.buckets.unit

    def rounds(self, scope: Scope, settings: AscentSettings) -> Iterator[None]:
        """Give every active group a step, in random order and with ever larger cuts. It pauses after each slice."""
        layers = self._layers
        random = scope.random
        most_settled = float(len(layers.raised) // len(layers.group))
        while layers.penalties.any():
            most_settled = min(most_settled * settings.growth + 1, 2.0 * len(layers.raised))
            waiting = random.permutation(np.flatnonzero(layers.penalties))
            before = layers.share.sum()
            while len(waiting):
                layers.counters.visited = 0
                with scope.incumbent.stats.phase("dual_ascent"):
                    done = _raise_all(self.buckets, layers, waiting, int(most_settled), settings)
                waiting = waiting[done:]
                scope.spend(_SECONDS_PER_VISIT * layers.counters.visited * uncached(len(layers.raised), 60_000))
                yield
            cannot_grow = most_settled > len(layers.raised) or layers.counters.used > 0.99 * POOL
            if layers.share.sum() == before and cannot_grow:
                return


@borrowing
def _raise_all(buckets: Buckets, layers: _Layers, groups: Ints, most_settled: int, settings: AscentSettings) -> int:
    """Give each group one step, until the slice is over. Return how many had theirs."""
    size = len(layers.group)
    for done, group in enumerate(groups):
        radius, count, met, rooted = _search(buckets, layers, group, most_settled)
        crowd = 0.0  # The copies in the cut whose groups have at least half as much left to raise.
        for copy in layers.settled[:count]:
            other = layers.group[copy % size]
            if other != group and 2 * layers.penalties[other] > layers.penalties[group]:
                crowd += 1 / (layers.members.start[other + 1] - layers.members.start[other])
            if layers.to_group[copy] < radius:
                _lower_arcs(buckets, layers, copy, radius, settings.foresight)
        layers.share[group] += radius
        retires = rooted or crowd > settings.overlap * (len(layers.raised) // size)
        layers.penalties[group] = 0 if retires else layers.penalties[group] - radius
        for copy in layers.met[:met]:
            layers.to_group[copy] = _NEVER
        if layers.counters.visited > _SLICE_VISITS:
            return done + 1
    return len(groups)


@helper
def _search(buckets: Buckets, layers: _Layers, group: int, most_settled: int) -> tuple[int, int, int, bool]:
    """Settle copies backwards from a group, up to `most_settled` of them.

    Return the radius to raise, the numbers of copies settled and met, and whether that reaches the source.
    """
    size = len(layers.group)
    to_group = layers.to_group
    heap = layers.heap
    count = 0
    met = 0
    radius = min(layers.penalties[group], LONGEST)
    rooted = False
    for member in layers.members.other[layers.members.start[group] : layers.members.start[group + 1]]:
        copy = len(to_group) - size + member  # On the deepest level, which all its other copies lead to.
        to_group[copy] = 0
        layers.met[met] = copy
        met += 1
        push(heap, copy, 0.0)
    while heap.counters.count and heap.key[0] < radius:
        if count >= most_settled:
            radius = np.int64(heap.key[0])
            rooted = False
            break
        copy = pop(heap)
        node = copy % size
        level_above = copy - node - size  # The number of its first copy.
        here = to_group[copy]
        layers.settled[count] = copy
        count += 1
        if level_above < 0:
            if here + layers.entry[node] <= radius:
                radius = here + layers.entry[node]
                rooted = True
            continue
        if layers.stored[copy] == 0:
            _store(buckets, layers, copy, 0)
        if layers.stored[copy] < BUCKETS:  # The radius must not pass an arc that is not stored.
            unseen = buckets.least[layers.stored[copy]] - layers.raised[copy]
            if here + unseen < radius:
                radius = here + unseen
                rooted = False
        tails = buckets.order[node, : buckets.start[node, layers.stored[copy]]]
        arcs = layers.pool[layers.offset[copy] : layers.offset[copy] + len(tails)]
        layers.counters.visited += len(tails) + 40
        for arc in range(len(tails)):
            if arcs[arc] < radius - here and here + arcs[arc] < to_group[np.uint64(level_above + tails[arc])]:
                tail = level_above + tails[arc]
                if to_group[tail] == _NEVER:
                    layers.met[met] = tail
                    met += 1
                to_group[tail] = here + arcs[arc]
                push(heap, tail, float(to_group[tail]))
    clear(heap)
    return radius, count, met, rooted


@helper
def _store(buckets: Buckets, layers: _Layers, copy: int, wanted: int) -> None:
    """Store the arcs into a copy that cost up to `wanted`, and at least a few, if the pool has room."""
    size = len(layers.group)
    bucket = layers.stored[copy]
    node = copy % size
    first = layers.counters.used
    old = buckets.start[node, bucket]
    least_count = min(max(8, 1.5 * old), size)
    while bucket < BUCKETS and (buckets.least[bucket] <= wanted or buckets.start[node, bucket] < least_count):
        bucket += 1
    while bucket < BUCKETS and buckets.start[node, bucket + 1] == buckets.start[node, bucket]:
        bucket += 1
    count = buckets.start[node, bucket]
    if first + count > len(layers.pool):
        return
    for arc in range(old):
        layers.pool[first + arc] = layers.pool[layers.offset[copy] + arc]
    for arc in range(old, count):
        tail: Any = np.int64(buckets.order[node, arc])
        may_be_parent = layers.relays[tail] and layers.group[tail] != layers.group[node]
        exists_above = copy >= 2 * size or layers.entry[tail] != _NEVER  # Level 0 holds only the roots.
        usable = layers.group[tail] >= 0 and (tail == node or may_be_parent) and exists_above
        layers.pool[first + arc] = units(buckets, node, tail) - layers.raised[copy] if usable else _NEVER
    layers.stored[copy] = bucket
    layers.offset[copy] = first
    layers.counters.used = first + count
    layers.counters.visited += 4 * count


@helper
def _lower_arcs(buckets: Buckets, layers: _Layers, copy: int, radius: int, foresight: float) -> None:
    """Take off each arc into a copy the cuts that it enters: those between its head's distance and its tail's."""
    size = len(layers.group)
    here = layers.to_group[copy]
    node = copy % size
    level_above = copy - node - size  # The number of its first copy.
    if level_above < 0:
        layers.entry[node] -= radius - here
        return
    wanted = int(foresight * (layers.raised[copy] + radius - here))
    if layers.stored[copy] < BUCKETS and buckets.least[layers.stored[copy]] <= wanted:
        _store(buckets, layers, copy, wanted)
    layers.raised[copy] += radius - here
    tails = buckets.order[node, : buckets.start[node, layers.stored[copy]]]
    to_group = layers.to_group[level_above : level_above + size]
    arcs = layers.pool[layers.offset[copy] : layers.offset[copy] + len(tails)]
    layers.counters.visited += len(tails)
    for arc in range(len(tails)):
        arcs[arc] -= max(min(to_group[tails[arc]], radius) - here, 0)
