"""Dual ascent on the layered graph of a complete graph, which is never built.

Copy (v, h) is entered from (u, h - 1) for every u, and for free from (v, h - 1). It stores reduced costs only for the
arcs from its nearest tails. Any other arc has at least its cost less all that has been raised on the copy, and no step
is longer than that leaves room for. So the bound holds for every arc.

One step raises many nested cuts of a terminal at once, by a search for shortest paths. Terminals whose cuts hold many
others as rich retire, so that a round takes about the same work however large the cuts have grown.

Costs are whole numbers of a small unit, rounded down.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from exact.scope import Scope
from instances.arrays import Bools, Floats, Ints, Record, indices, mask, record
from instances.graphs.algorithms.heap import Heap, clear, lower, pop
from instances.graphs.costs import Lists, cheapest_first
from instances.graphs.implicit.oracle import Space, distance
from instances.incumbent import uncached
from instances.jit import borrowing, helper, inlined, kernel
from instances.tasks.tree import TreeTask

MAX_NODES = 12_000  # The order of each node's neighbours takes two bytes a pair.
_LONGEST = 2**29  # Units in the dearest edge.
_RINGS = 4 * 30 + 2  # Neighbours are sorted only into rings, four to a doubling of the distance.
_NEVER = 2**31 - 1


class Care(NamedTuple):
    """More of each gives a better bound, later."""

    growth: float  # Of the cuts' size, from round to round. Less is more careful.
    overlap: float  # The other terminals that a cut may hold.
    foresight: float  # Arcs are stored up to this many times what has been raised on their head.


CARES = (Care(1.3, 4.0, 1.5), Care(1.25, 16.0, 3.0), Care(1.1, 50.0, 5.0))
POOL = 120_000_000  # Arcs stored at most, at four bytes each.
_SLICE_VISITS = 20_000_000
_SECONDS_PER_VISIT = 2e-9


class Rings(NamedTuple):
    """Each node's neighbours, ring by ring."""

    space: Space
    unit: float
    order: Ints
    start: Ints  # By node and ring.
    inner: Ints  # By ring: no edge in it is cheaper.

    @classmethod
    def unsorted(cls, space: Space, longest: float) -> "Rings":
        """`sort_into_rings` fills them."""
        inner = np.append(0, np.ceil(2 ** (indices(_RINGS) / 4))).astype(np.int64)
        order = np.empty((space.size, space.size), np.uint16)
        start = np.zeros((space.size, _RINGS + 1), np.int32)
        return cls(space, longest / _LONGEST or 1.0, order, start, inner)


@inlined
def _units(rings: Rings, one: int, other: int) -> int:
    return int(min(distance(rings.space, one, other) / rings.unit * (1 - 1e-12), _LONGEST))


@kernel
def sort_into_rings(rings: Rings, nodes: Ints) -> None:
    size = len(rings.order)
    coarse = np.full(1 << 16, 0)
    ring_of = np.full(size, 0)
    free = np.full(_RINGS + 1, 0)
    for value in range(1, len(coarse)):
        coarse[value] = coarse[value - 1]
        while rings.inner[coarse[value] + 1] <= value:
            coarse[value] += 1
    for node in nodes:
        for other in range(size):
            cost = _units(rings, node, other)
            ring = coarse[cost] if cost < len(coarse) else coarse[cost >> 14] + 55
            ring_of[other] = ring + (rings.inner[ring + 1] <= cost)
            rings.start[node, ring_of[other] + 1] += 1
        for ring in range(_RINGS):
            free[ring] = rings.start[node, ring]
            rings.start[node, ring + 1] += rings.start[node, ring]
        for other in range(size):
            rings.order[node, free[ring_of[other]]] = other
            free[ring_of[other]] += 1


class _Layers(NamedTuple):
    """Copy (v, h) has the number h n + v. Level 0 holds the roots, which the source enters."""

    group: Ints
    members: Lists
    relays: Bools
    entry: Ints  # By node: the reduced cost of the source's arc to its copy on level 0, or `_NEVER`.
    raised: Ints  # By copy.
    stored: Ints  # By copy: how many rings of arcs.
    offset: Ints  # By copy: where in the pool they are.
    pool: Ints
    funds: Ints  # By group: what may still be raised for it. 0 once it has retired.
    share: Ints  # By group: what has been raised.
    reach: Ints  # By copy: its distance from the terminal in hand.
    met: Ints  # The copies that have one.
    settled: Ints
    heap: Heap
    tally: Record  # The arcs in the pool that are `used`, and the arcs `visited`.


class WideAscent:
    """A tree pays at least the shares of the groups that it holds, less the rebate."""

    def __init__(self, rings: Rings, task: TreeTask, funds: Floats) -> None:
        size = task.graph.size
        copies = task.graph.size * (task.levels + 1)
        usable = np.flatnonzero(task.group >= 0)
        members = cheapest_first(task.group[usable], usable, np.zeros(len(usable)), len(funds))
        toll = 2 * _LONGEST if len(task.roots) > 1 else 0  # It keeps the bound from using several roots.
        entry = np.where(mask(size, task.roots), toll, _NEVER).astype(np.int64)
        whole = np.minimum(funds / rings.unit, 2.0**60).astype(np.int64)
        by_copy = partial(np.zeros, copies, np.int64)
        self.rings = rings
        self._toll = toll
        self._layers = _Layers(
            task.group, members, task.relays, entry, by_copy(), by_copy(), by_copy(),
            np.empty(min(POOL, 8 * copies * size), np.int32), whole, np.zeros(len(funds), np.int64),
            by_copy() + _NEVER, by_copy(), by_copy(), Heap.empty(copies), record(used=0, visited=0),
        )  # fmt: skip

    @property
    def shares(self) -> Floats:
        return self._layers.share * self.rings.unit

    @property
    def rebate(self) -> float:
        """What has been raised on the arc into a root, at most."""
        return (self._toll - int(min(self._layers.entry.min(), self._toll))) * self.rings.unit

    def rounds(self, scope: Scope, care: Care) -> Iterator[None]:
        layers = self._layers
        random = scope.random
        budget = float(len(layers.raised) // len(layers.group))
        while layers.funds.any():
            budget = min(budget * care.growth + 1, 2.0 * len(layers.raised))
            waiting = random.permutation(np.flatnonzero(layers.funds))
            before = layers.share.sum()
            while len(waiting):
                layers.tally.visited = 0
                with scope.incumbent.stats.phase("dual_ascent"):
                    done = _raise_all(self.rings, layers, waiting, int(budget), care)
                waiting = waiting[done:]
                scope.spend(_SECONDS_PER_VISIT * layers.tally.visited * uncached(len(layers.raised), 60_000))
                yield
            if layers.share.sum() == before and (budget > len(layers.raised) or layers.tally.used > 0.99 * POOL):
                return


@borrowing
def _raise_all(rings: Rings, layers: _Layers, groups: Ints, budget: int, care: Care) -> int:
    """Give each group one step, until the slice is over. Return how many had theirs."""
    size = len(layers.group)
    for done, group in enumerate(groups):
        radius, count, met, rooted = _search(rings, layers, group, budget)
        crowd = 0.0
        for copy in layers.settled[:count]:
            other = layers.group[copy % size]
            if other != group and 2 * layers.funds[other] > layers.funds[group]:
                crowd += 1 / (layers.members.start[other + 1] - layers.members.start[other])
            if layers.reach[copy] < radius:
                _lower_arcs(rings, layers, copy, radius, care.foresight)
        layers.share[group] += radius
        retires = rooted or crowd > care.overlap * (len(layers.raised) // size)
        layers.funds[group] = 0 if retires else layers.funds[group] - radius
        for copy in layers.met[:met]:
            layers.reach[copy] = _NEVER
        if layers.tally.visited > _SLICE_VISITS:
            return done + 1
    return len(groups)


@helper
def _search(rings: Rings, layers: _Layers, group: int, budget: int) -> tuple[int, int, int, bool]:
    """Settle copies backwards from a group, up to `budget` of them or those at distance 0, whichever are more.

    Return the radius to raise, the numbers of copies settled and met, and whether that reaches the source.
    """
    size = len(layers.group)
    reach = layers.reach
    heap = layers.heap
    count = 0
    met = 0
    radius = min(layers.funds[group], _LONGEST)
    rooted = False
    for member in layers.members.other[layers.members.start[group] : layers.members.start[group + 1]]:
        copy = len(reach) - size + member
        reach[copy], layers.met[met], met = 0, copy, met + 1
        lower(heap, copy, 0.0)
    while heap.tally.count and heap.key[0] < radius:
        if count >= budget:
            radius = np.int64(heap.key[0])
            rooted = False
            break
        copy = pop(heap)
        node = copy % size
        base = copy - copy % size - size
        here = reach[copy]
        layers.settled[count] = copy
        count = count + 1
        if base < 0:
            if here + layers.entry[node] <= radius:
                radius = here + layers.entry[node]
                rooted = True
            continue
        if layers.stored[copy] == 0:
            _store(rings, layers, copy, 0)
        unseen = rings.inner[layers.stored[copy]] - layers.raised[copy] if layers.stored[copy] < _RINGS else _NEVER
        if here + unseen < radius:
            radius = here + unseen
            rooted = False
        tails = rings.order[node, : rings.start[node, layers.stored[copy]]]
        arcs = layers.pool[layers.offset[copy] : layers.offset[copy] + len(tails)]
        layers.tally.visited += len(tails) + 40
        for arc in range(len(tails)):
            if arcs[arc] < radius - here and here + arcs[arc] < reach[np.uint64(base + tails[arc])]:
                tail = base + tails[arc]
                layers.met[met], met = tail, met + (reach[tail] == _NEVER)
                reach[tail] = here + arcs[arc]
                lower(heap, tail, float(reach[tail]))
    clear(heap)
    return radius, count, met, rooted


@helper
def _store(rings: Rings, layers: _Layers, copy: int, wanted: int) -> None:
    """Store the arcs into a copy that cost up to `wanted`, and at least a few, if the pool has room."""
    size = len(layers.group)
    ring = layers.stored[copy]
    node = copy % size
    first = layers.tally.used
    old = rings.start[copy % size, layers.stored[copy]]
    while ring < _RINGS and (rings.inner[ring] <= wanted or rings.start[node, ring] < min(max(8, 1.5 * old), size)):
        ring += 1
    while ring < _RINGS and rings.start[node, ring + 1] == rings.start[node, ring]:
        ring += 1
    count = rings.start[node, ring]
    if first + count > len(layers.pool):
        return
    for arc in range(old):
        layers.pool[first + arc] = layers.pool[layers.offset[copy] + arc]
    for arc in range(old, count):
        tail: Any = np.int64(rings.order[node, arc])
        usable = layers.group[tail] >= 0 and (
            tail == node or (layers.relays[tail] and layers.group[tail] != layers.group[node])
        )
        usable = usable and (copy >= 2 * size or layers.entry[tail] != _NEVER)
        layers.pool[first + arc] = _units(rings, node, tail) - layers.raised[copy] if usable else _NEVER
    layers.stored[copy] = ring
    layers.offset[copy] = first
    layers.tally.used = first + count
    layers.tally.visited += 4 * count


@helper
def _lower_arcs(rings: Rings, layers: _Layers, copy: int, radius: int, foresight: float) -> None:
    size = len(layers.group)
    here = layers.reach[copy]
    node = copy % size
    base = copy - copy % size - size
    if base < 0:
        layers.entry[node] -= radius - here
        return
    wanted = int(foresight * (layers.raised[copy] + radius - here))
    if layers.stored[copy] < _RINGS and rings.inner[layers.stored[copy]] <= wanted:
        _store(rings, layers, copy, wanted)
    layers.raised[copy] += radius - here
    tails = rings.order[node, : rings.start[node, layers.stored[copy]]]
    reach = layers.reach[base : base + size]
    arcs = layers.pool[layers.offset[copy] : layers.offset[copy] + len(tails)]
    layers.tally.visited += len(tails)
    for arc in range(len(tails)):
        arcs[arc] -= max(min(reach[tails[arc]], radius) - here, 0)
