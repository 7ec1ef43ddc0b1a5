"""A ring in an array, with each node's nearest and second-nearest ring node kept up to date.

Every change is logged, so that a kick and the descent after it can be undone. A change takes time in proportion to the
stretch of the array that it shifts or reverses, and to the clients of a node that joins or leaves.
"""

from typing import NamedTuple

import numpy as np

from heuristics.ring.costs import RingCosts, detour, link
from instances.arrays import Floats, Ints, Record, record
from instances.jit import borrowing, helper, inlined

LOG = 4096  # Changes that can be undone.
_JOINED, _LEFT, _REVERSED = range(3)


class Ring(NamedTuple):
    tour: Ints
    place: Ints  # By node, and -1 off the ring.
    first: Ints  # By node: the nearest other node on the ring, or -1 for the fallback.
    second: Ints
    first_cost: Floats
    second_cost: Floats
    log_kind: Ints  # By change.
    log_place: Ints  # Where a node has joined or left, or where a reversed stretch begins.
    log_item: Ints  # That node, or the length of that stretch.
    # The ring's `length` in nodes, its `cost`, a `radius` that no assignment in use exceeds, and the changes `logged`.
    counters: Record

    @classmethod
    def empty(cls, size: int) -> "Ring":
        return cls(
            tour=np.full(size, -1, np.int64),
            place=np.full(size, -1, np.int64),
            first=np.full(size, -1, np.int64),
            second=np.full(size, -1, np.int64),
            first_cost=np.zeros(size),
            second_cost=np.zeros(size),
            log_kind=np.zeros(LOG, np.int64),
            log_place=np.zeros(LOG, np.int64),
            log_item=np.zeros(LOG, np.int64),
            counters=record(length=0, cost=0.0, radius=0.0, logged=0),
        )


@inlined
def step(ring: Ring, node: int, direction: int) -> int:
    """The next node on the ring with direction 1, the previous with -1."""
    place = ring.place[node] + direction
    if place == ring.counters.length:
        place = 0
    elif place < 0:
        place = ring.counters.length - 1
    return ring.tour[place]


@helper
def _find_servers(costs: RingCosts, ring: Ring, node: int) -> None:
    ring.first[node] = ring.second[node] = -1
    ring.first_cost[node] = ring.second_cost[node] = costs.fallback[node]
    for arc in range(costs.servers.start[node], costs.servers.start[node + 1]):
        server = costs.servers.other[arc]
        cost = costs.servers.cost[arc]
        if cost >= costs.fallback[node]:
            break
        if ring.place[server] >= 0:
            if ring.first[node] >= 0:
                ring.second[node] = server
                ring.second_cost[node] = cost
                break
            ring.first[node] = server
            ring.first_cost[node] = cost


@borrowing
def reset(costs: RingCosts, ring: Ring, order: Ints) -> None:
    for node in range(len(ring.place)):
        ring.place[node] = -1
    for place in range(len(order)):
        ring.tour[place] = order[place]
        ring.place[order[place]] = place
    ring.counters.length = len(order)
    for node in range(len(ring.place)):
        _find_servers(costs, ring, node)
    measure(costs, ring)


@borrowing
def measure(costs: RingCosts, ring: Ring) -> None:
    """Compute the cost without the rounding errors of many changes, and the radius as small as it may be."""
    total = 0.0
    radius = 0.0
    for node in range(len(ring.place)):
        if ring.place[node] >= 0:
            total += costs.opening[node] + link(costs, node, step(ring, node, 1))
        else:
            total += ring.first_cost[node]
            radius = max(radius, ring.first_cost[node])
    ring.counters.cost = total
    ring.counters.radius = radius


@inlined
def _log(ring: Ring, kind: int, place: int, item: int) -> None:
    """A log that has overflowed goes on counting, so that the caller can tell."""
    entry = min(ring.counters.logged, LOG - 1)
    ring.log_kind[entry] = kind
    ring.log_place[entry] = place
    ring.log_item[entry] = item
    ring.counters.logged += 1


@helper
def undo(costs: RingCosts, ring: Ring) -> None:
    """Take back the logged changes. The cost is left to the caller."""
    for entry in range(ring.counters.logged - 1, -1, -1):
        if ring.log_kind[entry] == _JOINED:
            _take_off(costs, ring, ring.log_item[entry])
        elif ring.log_kind[entry] == _LEFT:
            _put_on(costs, ring, ring.log_item[entry], ring.log_place[entry])
        else:
            _reverse(ring, ring.log_place[entry], ring.log_item[entry])
    ring.counters.logged = 0


@inlined
def insert(costs: RingCosts, ring: Ring, node: int, before: int) -> None:
    """Put a node on the ring right after `before`."""
    ring.counters.cost += detour(costs, before, node, step(ring, before, 1))
    _log(ring, _JOINED, ring.place[before] + 1, node)
    _put_on(costs, ring, node, ring.place[before] + 1)


@inlined
def remove(costs: RingCosts, ring: Ring, node: int) -> None:
    ring.counters.cost -= detour(costs, step(ring, node, -1), node, step(ring, node, 1))
    _log(ring, _LEFT, ring.place[node], node)
    _take_off(costs, ring, node)


@helper
def _put_on(costs: RingCosts, ring: Ring, node: int, slot: int) -> None:
    tour = ring.tour
    place = ring.place
    change = costs.opening[node] - ring.first_cost[node]
    for later in range(ring.counters.length, slot, -1):
        moved = np.uint64(tour[np.uint64(later - 1)])
        tour[np.uint64(later)] = moved
        place[moved] = later
    tour[slot] = node
    place[node] = slot
    ring.counters.length += 1
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        cost = costs.clients.cost[arc]
        if cost < ring.second_cost[client]:
            ring.second[client] = node
            ring.second_cost[client] = cost
            if cost < ring.first_cost[client]:
                change += cost - ring.first_cost[client] if place[client] < 0 else 0.0
                ring.second[client] = ring.first[client]
                ring.second_cost[client] = ring.first_cost[client]
                ring.first[client] = node
                ring.first_cost[client] = cost
    ring.counters.cost += change


@helper
def _take_off(costs: RingCosts, ring: Ring, node: int) -> None:
    tour = ring.tour
    place = ring.place
    change = ring.first_cost[node] - costs.opening[node]
    ring.counters.length -= 1
    for later in range(place[node], ring.counters.length):
        moved = np.uint64(tour[np.uint64(later + 1)])
        tour[np.uint64(later)] = moved
        place[moved] = later
    place[node] = -1
    radius = max(ring.counters.radius, ring.first_cost[node])
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        if ring.first[client] == node or ring.second[client] == node:
            before = ring.first_cost[client]
            _find_servers(costs, ring, client)
            if place[client] < 0:
                radius = max(radius, ring.first_cost[client])
                change = change + ring.first_cost[client] - before
    ring.counters.radius = radius
    ring.counters.cost += change


@helper
def exchange(costs: RingCosts, ring: Ring, a: int, b: int, c: int, d: int) -> None:
    """Replace links ab and cd, which run in the same direction, by ac and bd."""
    size = ring.counters.length
    ring.counters.cost += link(costs, a, c) + link(costs, b, d) - link(costs, a, b) - link(costs, c, d)
    low, high = (ring.place[b], ring.place[c]) if step(ring, a, 1) == b else (ring.place[a], ring.place[d])
    length = (high - low + size) % size + 1
    if 2 * length > size:  # Reversing the rest of the ring gives the same cycle.
        low = (high + 1) % size
        length = size - length
    _log(ring, _REVERSED, low, length)
    _reverse(ring, low, length)


@helper
def _reverse(ring: Ring, low: int, length: int) -> None:
    """Reverse the stretch from the place `low` on. It goes in runs within which neither end wraps around."""
    tour = ring.tour
    place = ring.place
    size = ring.counters.length
    high = (low + length - 1 + size) % size
    left = length // 2
    while left:
        run = min(left, size - low, high + 1)
        for k in range(run):
            one, other = np.uint64(tour[np.uint64(low + k)]), np.uint64(tour[np.uint64(high - k)])
            tour[np.uint64(low + k)] = other
            tour[np.uint64(high - k)] = one
            place[other] = low + k
            place[one] = high - k
        low = (low + run) % size
        high = (high - run + size) % size
        left -= run


@borrowing
def copy(source: Ring, target: Ring) -> None:
    for node in range(len(source.tour)):
        target.tour[node] = source.tour[node]
        target.place[node] = source.place[node]
    for node in range(len(source.tour)):
        target.first[node] = source.first[node]
        target.second[node] = source.second[node]
    for node in range(len(source.tour)):
        target.first_cost[node] = source.first_cost[node]
        target.second_cost[node] = source.second_cost[node]
    target.counters.length = source.counters.length
    target.counters.cost = source.counters.cost
    target.counters.radius = source.counters.radius
