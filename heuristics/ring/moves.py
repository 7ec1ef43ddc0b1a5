"""Local search on a ring star with add, drop, swap, 2-opt and Or-opt moves, driven by a queue of nodes."""

from typing import NamedTuple

import numpy as np

from heuristics.ring.state import (
    NO_NODE,
    RADIUS,
    SIZE,
    Ring,
    RingCosts,
    access_gain,
    access_loss,
    best_slot,
    detour,
    exchange,
    insert,
    link,
    remove,
    step,
)
from instances.arrays import Bools, Ints, Record, record
from instances.jit import helper, inlined


class Agenda(NamedTuple):
    """The nodes around which something changed, first in, first out."""

    nodes: Ints
    listed: Bools
    ends: Record

    @classmethod
    def empty(cls, size: int) -> "Agenda":
        return cls(np.zeros(size, np.int64), np.zeros(size, np.bool_), record(head=0, tail=0))


@inlined
def wake(agenda: Agenda, node: int) -> None:
    if not agenda.listed[node]:
        agenda.listed[node] = True
        agenda.nodes[agenda.ends.tail % len(agenda.nodes)] = node
        agenda.ends.tail += 1


@helper
def wake_around(costs: RingCosts, ring: Ring, agenda: Agenda, node: int) -> None:
    """Wake a ring node's neighbours on the ring and nearby, then the node itself."""
    wake(agenda, step(ring, node, 1))
    wake(agenda, step(ring, node, -1))
    for arc in range(costs.near.start[node], min(costs.near.start[node] + 5, costs.near.start[node + 1])):
        wake(agenda, costs.near.other[arc])
    wake(agenda, node)


@helper
def descend(costs: RingCosts, ring: Ring, agenda: Agenda, most: int) -> None:
    """Make improving moves until the agenda is empty, or `most` nodes have been looked at."""
    while agenda.ends.head < agenda.ends.tail and most:
        node = agenda.nodes[agenda.ends.head % len(agenda.nodes)]
        agenda.ends.head += 1
        agenda.listed[node] = False
        most = most - 1
        if ring.place[node] < 0:
            _add(costs, ring, agenda, node)
        elif not _reroute(costs, ring, agenda, node):
            _drop_or_swap(costs, ring, agenda, node)


@helper
def _add(costs: RingCosts, ring: Ring, agenda: Agenda, node: int) -> None:
    gain = access_gain(costs, ring, node, NO_NODE, ring.sums[RADIUS])
    before, extra = best_slot(costs, ring, node)
    if extra < gain - costs.epsilon:
        insert(costs, ring, node, before)
        wake_around(costs, ring, agenda, node)


@helper
def _drop_or_swap(costs: RingCosts, ring: Ring, agenda: Agenda, node: int) -> None:
    if node == costs.root:
        return
    before, after = step(ring, node, -1), step(ring, node, 1)
    loss, radius = access_loss(costs, ring, node)
    dropped = loss - detour(costs, before, node, after)
    best = -1
    least = dropped if ring.counts[SIZE] > 3 else np.inf
    tried = 0
    for arc in range(costs.near.start[node], min(costs.near.start[node] + 12, costs.near.start[node + 1])):
        other = costs.near.other[arc]
        if ring.place[other] < 0 and tried < 6:
            change = dropped + detour(costs, before, other, after) - access_gain(costs, ring, other, node, radius)
            tried += 1
            if change < least:
                best = other
                least = change
    if least < -costs.epsilon:
        wake_around(costs, ring, agenda, node)
        if best >= 0:
            insert(costs, ring, best, before)
        remove(costs, ring, node)


@helper
def _reroute(costs: RingCosts, ring: Ring, agenda: Agenda, a: int) -> bool:
    """The first improving move that starts by replacing a link ab with a shorter link ac."""
    for direction in (1, -1):
        b = step(ring, a, direction)
        tried = 0
        for arc in range(costs.near.start[a], costs.near.start[a + 1]):
            c = costs.near.other[arc]
            gain = link(costs, a, b) - costs.near.cost[arc]
            if gain <= 0 or tried == 7:
                break
            if ring.place[c] < 0 or c == step(ring, a, -direction):
                continue
            d = step(ring, c, direction)
            tried = tried + 1
            if gain + link(costs, c, d) - link(costs, b, d) > costs.epsilon:
                exchange(costs, ring, a, b, c, d)
            elif not _or_opt(costs, ring, agenda, a, c, direction, gain):
                continue
            for node in (a, b, c, d):
                wake(agenda, node)
            return True
    return False


@inlined
def _ahead(ring: Ring, origin: int, node: int, direction: int) -> int:
    distance = (ring.place[node] - ring.place[origin]) * direction
    return distance + ring.counts[SIZE] if distance < 0 else distance


@helper
def _or_opt(costs: RingCosts, ring: Ring, agenda: Agenda, a: int, c: int, direction: int, gain: float) -> bool:
    """Move a stretch of any length: drop ab, cd and ef, and add ac, de and fb, with d on either side of c."""
    b = step(ring, a, direction)
    reach = _ahead(ring, a, c, direction)
    for side in (direction, -direction):
        d = step(ring, c, side)
        tried = 0
        for arc in range(costs.near.start[d], costs.near.start[d + 1]):
            e = costs.near.other[arc]
            partial = gain + link(costs, c, d) - costs.near.cost[arc]
            if partial <= 0 or tried == 5:
                break
            if ring.place[e] < 0 or e in (a, b, c):
                continue
            between = _ahead(ring, a, e, direction) < reach
            tried = tried + 1
            for way in (direction, -direction):
                f = step(ring, e, way)
                valid = (way == direction) == between if side == direction else not between
                if not valid or f == d or partial + link(costs, e, f) - link(costs, f, b) <= costs.epsilon:
                    continue
                if side == direction:
                    exchange(costs, ring, a, b, c, d)
                    exchange(costs, ring, d, b, e, f)
                elif way == direction:  # a [b..d] [c..e] f becomes a [c..e] [d..b] f.
                    exchange(costs, ring, a, b, e, f)
                    exchange(costs, ring, a, e, c, d)
                else:  # a [b..d] [c..f] e becomes a [c..f] [b..d] e.
                    swap_stretches(costs, ring, a, b, d, c, f, e)
                for node in (d, e, f):
                    wake(agenda, node)
                return True
    return False


@helper
def swap_stretches(costs: RingCosts, ring: Ring, a: int, b: int, c: int, d: int, e: int, f: int) -> None:
    """Turn a [b..c] [d..e] f into a [d..e] [b..c] f."""
    exchange(costs, ring, a, b, e, f)
    exchange(costs, ring, a, e, d, c)
    exchange(costs, ring, e, c, b, f)
