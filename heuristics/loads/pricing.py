"""New feeders for the pool, by heuristic column generation.

Each promising feeder is tried with one node fewer, one more, or one exchanged. Those whose cost is near the sum of
their nodes' prices are entered. This needs a problem in which a feeder costs just the spanning tree of its nodes.
"""

import numpy as np

from heuristics.loads.network import Network, other_end
from heuristics.loads.pool import LARGEST_POLISHED, Pool, has_room, slot_of, spanning_tree, store
from instances.arrays import Bools, Ints
from instances.jit import helper, kernel

_NEAR_EDGES = 8  # Of each member, over which a new node may join.


@kernel
def add_neighbours(network: Network, pool: Pool, feeders: Ints, slack: float) -> int:
    """Enter the neighbours of these feeders whose reduced cost is below the slack. Return the work."""
    inside = np.zeros(len(network.demand), np.bool_)
    rest = np.zeros(LARGEST_POLISHED, np.int64)
    work = 0
    for feeder in feeders:
        members = pool.node[pool.start[feeder] : pool.start[feeder + 1]]
        parents = pool.parent[pool.start[feeder] : pool.start[feeder + 1]]
        if len(members) >= LARGEST_POLISHED:
            continue
        root = parents[np.argmax(network.is_root[parents])]
        inside[members] = True
        for left_out in range(len(members) + 1):
            count = 0
            for place in range(len(members)):
                if place != left_out:
                    rest[count] = members[place]
                    count += 1
            if count:
                work += _extend(network, pool, root, rest, count, inside, slack)
        inside[members] = False
    return work


@helper
def _extend(network: Network, pool: Pool, root: int, rest: Ints, count: int, inside: Bools, slack: float) -> int:
    """Try the first nodes of `rest` by themselves, and with each near node that still fits."""
    key = pool.node_key[root]
    load = 0.0
    worth = 0.0
    for place in range(count):
        key += pool.node_key[rest[place]]
        load += network.demand[rest[place]]
        worth += pool.price[rest[place]]
    reduced_cost = _try(network, pool, root, rest, count, key, worth + slack) - worth
    work = count * (count + _NEAR_EDGES)
    for place in range(count):
        member = rest[place]
        for slot in range(network.start[member], min(network.start[member] + _NEAR_EDGES, network.start[member + 1])):
            edge = network.edge[slot]
            node = other_end(network, edge, member)
            if inside[node] or network.is_root[node] or load + network.demand[node] > network.prices.edges.most[edge]:
                continue
            # As a leaf it would cost this edge. Inside the tree it may cost less, for which the slack is doubled.
            is_promising = reduced_cost + network.prices.least_cost[edge] - pool.price[node] < 2 * slack
            if is_promising and pool.slot[slot_of(pool, key + pool.node_key[node])] < 0:
                rest[count] = node
                _try(network, pool, root, rest, count + 1, key + pool.node_key[node], worth + pool.price[node] + slack)
                work += count * count
    return work


@helper
def _try(network: Network, pool: Pool, root: int, nodes: Ints, count: int, key: int, most: float) -> float:
    """Return the cost of the feeder on the first nodes, and enter it if it is new and costs less than `most`."""
    slot = slot_of(pool, key)
    if pool.slot[slot] >= 0:
        return pool.cost[pool.slot[slot]]
    if not has_room(pool, count):
        return np.inf
    first = pool.start[pool.counters.feeders]
    for place in range(count):
        pool.node[first + place] = nodes[place]
    cost = spanning_tree(network, pool, root, count)
    if cost < most:
        pool.is_fresh[pool.counters.feeders] = False
        store(pool, slot, key, count, cost)
    return cost
