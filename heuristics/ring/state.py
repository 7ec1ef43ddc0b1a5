"""A ring in an array, with each node's nearest and second-nearest ring node kept up to date."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, indices
from instances.graphs.costs import DenseCosts, Lists, SparseCosts, cheapest_first, rows_of
from instances.graphs.implicit.oracle import Space, distance, pair_distances
from instances.graphs.points import PointCosts
from instances.jit import borrowing, helper, inlined
from instances.problems.ring_star import RingStar

SIZE = 0
LOGGED = 1
TOTAL = 0
RADIUS = 1
LOG = 4096  # Changes that can be undone.
_MANY = 30_000  # Nodes. Beyond, lists are kept shorter.
_JOINED = -1
_LEFT = -2
NO_NODE = -2


def ring_share(problem: RingStar) -> float:
    """A guess at the share of the nodes that the best ring holds."""
    link, service = (float(np.append(costs.cheapest(1).cost, 0.0).mean()) for costs in (problem.links, problem.service))
    return min(max(0.7 * service / link, 0.02), 1.0) if link else 1.0


class RingCosts(NamedTuple):
    """A missing link or assignment costs `penalty`. On large problems a node knows only its nearest servers."""

    space: Space  # Link costs. Empty for a sparse graph, where `near` has them all.
    dense: bool
    near: Lists
    servers: Lists  # Who may serve each node, cheapest first.
    clients: Lists  # Whom each node may serve, cheapest first.
    fallback: Floats  # What a node pays when none of its listed servers is on the ring.
    opening: Floats
    root: int
    penalty: float
    epsilon: float

    @classmethod
    def of(cls, problem: RingStar) -> "RingCosts":
        size = len(problem.nodes)
        root = problem.root_index
        links = problem.links
        dense = not isinstance(links, SparseCosts)
        few = size > _MANY
        space = Space.of(links if isinstance(links, DenseCosts | PointCosts) else DenseCosts(np.zeros((0, 0))))
        near = links.cheapest((12 if few else 40) if dense else size)
        if len(space.point):  # Moves would go round in circles on two roundings of one cost.
            near = near._replace(cost=pair_distances(space, rows_of(near), near.other))
        servers = problem.service.cheapest(
            max(300_000 // size, int(np.clip(12 / ring_share(problem), 12, 25 if few else 100)))
        )
        clients = cheapest_first(servers.other, rows_of(servers), servers.cost, size)
        to_root = problem.service.lookup(indices(size), np.full(size, root, np.int64))
        known = np.concatenate((near.cost, servers.cost, to_root, problem.opening))
        known = known[np.isfinite(known) & (known > 0)]
        across = 2 * links.lookup(indices(size), np.full(size, root, np.int64)) if len(space.point) else space.matrix
        largest = max(known.max(initial=0.0), across.max(initial=0.0, where=across < np.inf)) or 1.0
        penalty = 3.0 * size * largest
        epsilon = 1e-14 * min(size, 1000) * largest
        fallback = np.minimum(to_root, penalty)
        opening = np.minimum(problem.opening, 3 * penalty)
        return cls(space, dense, near, servers, clients, fallback, opening, root, penalty, epsilon)


class Ring(NamedTuple):
    tour: Ints
    place: Ints  # -1 off the ring.
    first: Ints  # The nearest other node on the ring, or -1 for the fallback.
    second: Ints
    first_cost: Floats
    second_cost: Floats
    log: Ints  # By change: the two ends and the length of a reversal, or a node, its place and its fate.
    counts: Ints  # SIZE, and the changes LOGGED.
    sums: Floats  # TOTAL, and a RADIUS that no assignment in use exceeds.

    @classmethod
    def empty(cls, size: int) -> "Ring":
        indices = [np.full(size, -1, np.int64) for _ in range(4)]
        return cls(
            *indices, np.zeros(size), np.zeros(size), np.zeros((LOG, 3), np.int64), np.zeros(2, np.int64), np.zeros(2)
        )  # type: ignore


@inlined
def link(costs: RingCosts, one: int, other: int) -> float:
    if costs.dense:
        return min(distance(costs.space, one, other), costs.penalty)
    for arc in range(costs.near.start[one], costs.near.start[one + 1]):
        if costs.near.other[arc] == other:
            return costs.near.cost[arc]
    return 0.0 if one == other else costs.penalty


@inlined
def step(ring: Ring, node: int, direction: int) -> int:
    """The next node on the ring with direction 1, the previous with -1."""
    place = ring.place[node] + direction
    return ring.tour[0 if place == ring.counts[SIZE] else ring.counts[SIZE] - 1 if place < 0 else place]


@inlined
def detour(costs: RingCosts, before: int, node: int, after: int) -> float:
    return link(costs, before, node) + link(costs, node, after) - link(costs, before, after)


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
    ring.counts[SIZE] = len(order)
    for node in range(len(ring.place)):
        _find_servers(costs, ring, node)
    measure(costs, ring)


@borrowing
def measure(costs: RingCosts, ring: Ring) -> None:
    total = 0.0
    radius = 0.0
    for node in range(len(ring.place)):
        if ring.place[node] >= 0:
            total += costs.opening[node] + link(costs, node, step(ring, node, 1))
        else:
            total = total + ring.first_cost[node]
            radius = max(radius, ring.first_cost[node])
    ring.sums[TOTAL] = total
    ring.sums[RADIUS] = radius


@inlined
def _note(ring: Ring, first: int, second: int, third: int) -> None:
    entry = min(ring.counts[LOGGED], LOG - 1)
    ring.log[entry, 0] = first
    ring.log[entry, 1] = second
    ring.log[entry, 2] = third
    ring.counts[LOGGED] += 1


@helper
def undo(costs: RingCosts, ring: Ring) -> None:
    """Take back the logged changes. The total is left to the caller."""
    for entry in range(ring.counts[LOGGED] - 1, -1, -1):
        first = ring.log[entry, 0]
        second = ring.log[entry, 1]
        third = ring.log[entry, 2]
        if third == _JOINED:
            _take_off(costs, ring, first)
        elif third == _LEFT:
            _put_on(costs, ring, first, second)
        else:
            _reverse(ring, first, second, third)
    ring.counts[LOGGED] = 0


@inlined
def insert(costs: RingCosts, ring: Ring, node: int, before: int) -> None:
    """Put a node on the ring right after `before`."""
    ring.sums[TOTAL] += detour(costs, before, node, step(ring, before, 1))
    _note(ring, node, 0, _JOINED)
    _put_on(costs, ring, node, ring.place[before] + 1)


@inlined
def remove(costs: RingCosts, ring: Ring, node: int) -> None:
    ring.sums[TOTAL] -= detour(costs, step(ring, node, -1), node, step(ring, node, 1))
    _note(ring, node, ring.place[node], _LEFT)
    _take_off(costs, ring, node)


@helper
def _put_on(costs: RingCosts, ring: Ring, node: int, slot: int) -> None:
    tour = ring.tour
    place = ring.place
    change = costs.opening[node] - ring.first_cost[node]
    for later in range(ring.counts[SIZE], slot, -1):
        moved = np.uint64(tour[np.uint64(later - 1)])
        tour[np.uint64(later)] = moved
        place[moved] = later
    tour[slot] = node
    place[node] = slot
    ring.counts[SIZE] += 1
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
    ring.sums[TOTAL] += change


@helper
def _take_off(costs: RingCosts, ring: Ring, node: int) -> None:
    tour = ring.tour
    place = ring.place
    change = ring.first_cost[node] - costs.opening[node]
    ring.counts[SIZE] -= 1
    for later in range(place[node], ring.counts[SIZE]):
        moved = np.uint64(tour[np.uint64(later + 1)])
        tour[np.uint64(later)] = moved
        place[moved] = later
    place[node] = -1
    radius = max(ring.sums[RADIUS], ring.first_cost[node])
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        if ring.first[client] == node or ring.second[client] == node:
            before = ring.first_cost[client]
            _find_servers(costs, ring, client)
            if place[client] < 0:
                radius = max(radius, ring.first_cost[client])
                change = change + ring.first_cost[client] - before
    ring.sums[RADIUS] = radius
    ring.sums[TOTAL] += change


@helper
def exchange(costs: RingCosts, ring: Ring, a: int, b: int, c: int, d: int) -> None:
    """Replace links ab and cd, which run in the same direction, by ac and bd."""
    size = ring.counts[SIZE]
    ring.sums[TOTAL] += link(costs, a, c) + link(costs, b, d) - link(costs, a, b) - link(costs, c, d)
    low, high = (ring.place[b], ring.place[c]) if step(ring, a, 1) == b else (ring.place[a], ring.place[d])
    length = (high - low + size) % size + 1
    if 2 * length > size:
        low, high, length = (high + 1) % size, (low - 1 + size) % size, size - length
    _note(ring, low, high, length)
    _reverse(ring, low, high, length)


@helper
def _reverse(ring: Ring, low: int, high: int, length: int) -> None:
    tour = ring.tour
    place = ring.place
    size = ring.counts[SIZE]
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
        left = left - run


@borrowing
def copy(source: Ring, target: Ring) -> None:
    for node in range(len(source.tour)):
        target.tour[node] = source.tour[node]
        target.place[node] = source.place[node]
    for node in range(len(source.tour)):
        target.first[node], target.second[node] = source.first[node], source.second[node]
    for node in range(len(source.tour)):
        target.first_cost[node] = source.first_cost[node]
        target.second_cost[node] = source.second_cost[node]
    target.counts[SIZE] = source.counts[SIZE]
    target.sums[TOTAL], target.sums[RADIUS] = source.sums[TOTAL], source.sums[RADIUS]


@helper
def access_gain(costs: RingCosts, ring: Ring, node: int, leaving: int, radius: float) -> float:
    """What assignments and opening costs fall by if a node joins the ring, once `leaving` has left it."""
    own = ring.second_cost[node] if ring.first[node] == leaving else ring.first_cost[node]
    gain = own - costs.opening[node]
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        cost = costs.clients.cost[arc]
        if cost >= radius:
            break
        if ring.place[client] < 0 or client == leaving:
            gain += max(
                0.0, (ring.second_cost[client] if ring.first[client] == leaving else ring.first_cost[client]) - cost
            )
    return gain


@helper
def access_loss(costs: RingCosts, ring: Ring, node: int) -> tuple[float, float]:
    """What assignments and opening costs rise by if a node leaves the ring, and the radius after that."""
    loss = ring.first_cost[node] - costs.opening[node]
    radius = max(ring.sums[RADIUS], ring.first_cost[node])
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        if costs.clients.cost[arc] > ring.sums[RADIUS]:
            break
        if ring.first[client] == node and ring.place[client] < 0:
            loss += ring.second_cost[client] - ring.first_cost[client]
            radius = max(radius, ring.second_cost[client])
    return loss, radius


@helper
def best_slot(costs: RingCosts, ring: Ring, node: int) -> tuple[int, float]:
    """The ring node to insert a node after, and the detour. Slots beside its nearest ring nodes are tried."""
    best = ring.tour[0]
    least = np.inf
    seen = 0
    for arc in range(costs.near.start[node], costs.near.start[node + 1]):
        other = costs.near.other[arc]
        if ring.place[other] >= 0:
            for before in (other, step(ring, other, -1)):
                extra = detour(costs, before, node, step(ring, before, 1))
                if extra < least:
                    best = before
                    least = extra
            seen += 1
            if seen >= 4 and least < costs.penalty / 2:
                break
    if seen < 2 and ring.counts[SIZE] > 500 and ring.first[node] >= 0:
        for before in (ring.first[node], step(ring, ring.first[node], -1)):
            extra = detour(costs, before, node, step(ring, before, 1))
            if extra < least:
                best = before
                least = extra
    elif seen < 2 and (costs.dense or ring.counts[SIZE] < 30):
        for place in range(ring.counts[SIZE]):
            extra = detour(costs, ring.tour[place], node, step(ring, ring.tour[place], 1))
            if extra < least:
                best = ring.tour[place]
                least = extra
    return best, least
