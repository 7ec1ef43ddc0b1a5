"""Local search on a ring star with add, drop, swap, 2-opt and Or-opt moves.

As in Bentley's search for tours (1992), a queue holds the nodes around which something has changed, and each tries only
its nearest neighbours. So the descent after a local kick takes time that does not grow with the ring, but for the
changes to the array.
"""

import numpy as np

from heuristics.ring.costs import RingCosts, detour, link
from heuristics.ring.gains import NO_NODE, assignment_gain, assignment_loss, best_slot
from heuristics.ring.state import Ring, exchange, insert, remove, step
from heuristics.tours.queue import NodeQueue, take, wake
from instances.jit import helper, inlined

# How many of a node's nearest neighbours each step looks at.
_WOKEN = 5
_SWAP_SCANNED = 12
_SWAP_TRIED = 6
_FIRST_LINKS = 7
_SECOND_LINKS = 5


@helper
def wake_around(costs: RingCosts, ring: Ring, queue: NodeQueue, node: int) -> None:
    """Wake a ring node's neighbours on the ring and nearby, then the node itself."""
    wake(queue, step(ring, node, 1))
    wake(queue, step(ring, node, -1))
    for arc in range(costs.near.start[node], min(costs.near.start[node] + _WOKEN, costs.near.start[node + 1])):
        wake(queue, costs.near.other[arc])
    wake(queue, node)


@helper
def descend(costs: RingCosts, ring: Ring, queue: NodeQueue, most: int) -> None:
    """Make improving moves until the queue is empty, or `most` nodes have been looked at."""
    while queue.counters.head < queue.counters.tail and most:
        node = take(queue)
        most -= 1
        if ring.place[node] < 0:
            _add(costs, ring, queue, node)
        elif not _two_or_three_opt(costs, ring, queue, node):
            _drop_or_swap(costs, ring, queue, node)


@helper
def _add(costs: RingCosts, ring: Ring, queue: NodeQueue, node: int) -> None:
    gain = assignment_gain(costs, ring, node, NO_NODE, ring.counters.radius)
    before, extra = best_slot(costs, ring, node)
    if extra < gain - costs.epsilon:
        insert(costs, ring, node, before)
        wake_around(costs, ring, queue, node)


@helper
def _drop_or_swap(costs: RingCosts, ring: Ring, queue: NodeQueue, node: int) -> None:
    """Take a node off the ring if that pays, perhaps with a near one in its place."""
    if node == costs.root:
        return
    before, after = step(ring, node, -1), step(ring, node, 1)
    loss, radius = assignment_loss(costs, ring, node)
    dropped = loss - detour(costs, before, node, after)
    best = -1
    least = dropped if ring.counters.length > 3 else np.inf
    tried = 0
    for arc in range(costs.near.start[node], min(costs.near.start[node] + _SWAP_SCANNED, costs.near.start[node + 1])):
        other = costs.near.other[arc]
        if ring.place[other] < 0 and tried < _SWAP_TRIED:
            change = dropped + detour(costs, before, other, after) - assignment_gain(costs, ring, other, node, radius)
            tried += 1
            if change < least:
                best = other
                least = change
    if least < -costs.epsilon:
        wake_around(costs, ring, queue, node)
        if best >= 0:
            insert(costs, ring, best, before)
        remove(costs, ring, node)


@helper
def _two_or_three_opt(costs: RingCosts, ring: Ring, queue: NodeQueue, a: int) -> bool:
    """The first improving move that starts by replacing a link ab with a shorter link ac."""
    for direction in (1, -1):
        b = step(ring, a, direction)
        tried = 0
        for arc in range(costs.near.start[a], costs.near.start[a + 1]):
            c = costs.near.other[arc]
            gain = link(costs, a, b) - costs.near.cost[arc]
            if gain <= 0 or tried == _FIRST_LINKS:
                break
            if ring.place[c] < 0 or c == step(ring, a, -direction):
                continue
            d = step(ring, c, direction)
            tried += 1
            if gain + link(costs, c, d) - link(costs, b, d) > costs.epsilon:
                exchange(costs, ring, a, b, c, d)
            elif not _or_opt(costs, ring, queue, a, c, direction, gain):
                continue
            for node in (a, b, c, d):
                wake(queue, node)
            return True
    return False


@inlined
def _ahead(ring: Ring, origin: int, node: int, direction: int) -> int:
    """The steps from the origin to a node, in one direction."""
    distance = (ring.place[node] - ring.place[origin]) * direction
    return distance + ring.counters.length if distance < 0 else distance


@helper
def _or_opt(costs: RingCosts, ring: Ring, queue: NodeQueue, a: int, c: int, direction: int, gain: float) -> bool:
    """Move a stretch of any length: drop ab, cd and ef, and add ac, de and fb, with d on either side of c."""
    b = step(ring, a, direction)
    reach = _ahead(ring, a, c, direction)
    for side in (direction, -direction):
        d = step(ring, c, side)
        tried = 0
        for arc in range(costs.near.start[d], costs.near.start[d + 1]):
            e = costs.near.other[arc]
            partial = gain + link(costs, c, d) - costs.near.cost[arc]
            if partial <= 0 or tried == _SECOND_LINKS:
                break
            if ring.place[e] < 0 or e in (a, b, c):
                continue
            between = _ahead(ring, a, e, direction) < reach
            tried += 1
            for way in (direction, -direction):
                f = step(ring, e, way)
                # Any other choice of f would split the ring into two cycles.
                valid = ((way == direction) == between) if side == direction else not between
                if not valid or f == d or partial + link(costs, e, f) - link(costs, f, b) <= costs.epsilon:
                    continue
                if side == direction:  # Two 2-opt moves in a row.
                    exchange(costs, ring, a, b, c, d)
                    exchange(costs, ring, d, b, e, f)
                elif way == direction:  # a [b..d] [c..e] f becomes a [c..e] [d..b] f.
                    exchange(costs, ring, a, b, e, f)
                    exchange(costs, ring, a, e, c, d)
                else:  # a [b..d] [c..f] e becomes a [c..f] [b..d] e.
                    swap_stretches(costs, ring, a, b, d, c, f, e)
                for node in (d, e, f):
                    wake(queue, node)
                return True
    return False


@helper
def swap_stretches(costs: RingCosts, ring: Ring, a: int, b: int, c: int, d: int, e: int, f: int) -> None:
    """Turn a [b..c] [d..e] f into a [d..e] [b..c] f."""
    exchange(costs, ring, a, b, e, f)
    exchange(costs, ring, a, e, d, c)
    exchange(costs, ring, e, c, b, f)
