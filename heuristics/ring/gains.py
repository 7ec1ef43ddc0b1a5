"""What a node's joining or leaving the ring would change, without changing it.

The clients of a node are sorted by cost, and none that is farther than the ring's radius can be affected. So each
question reads only a few of them.
"""

import numpy as np

from heuristics.ring.costs import RingCosts, detour
from heuristics.ring.state import Ring, step
from instances.jit import helper, inlined

NO_NODE = -2  # It differs from the -1 of a node without a server.
_LONG_RING = 500  # Nodes. On a longer ring, trying every slot takes too long.
_SHORT_RING = 30  # The same on a sparse graph, where the cost of a link must be looked up in a list.


@helper
def assignment_gain(costs: RingCosts, ring: Ring, node: int, leaving: int, radius: float) -> float:
    """What assignments and opening costs fall by if a node joins the ring, once `leaving` has left it."""
    gain = _pays(ring, node, leaving) - costs.opening[node]
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        cost = costs.clients.cost[arc]
        if cost >= radius:
            break
        if ring.place[client] < 0 or client == leaving:
            gain += max(0.0, _pays(ring, client, leaving) - cost)
    return gain


@inlined
def _pays(ring: Ring, node: int, leaving: int) -> float:
    return ring.second_cost[node] if ring.first[node] == leaving else ring.first_cost[node]


@helper
def assignment_loss(costs: RingCosts, ring: Ring, node: int) -> tuple[float, float]:
    """What assignments and opening costs rise by if a node leaves the ring, and the radius after that."""
    loss = ring.first_cost[node] - costs.opening[node]
    radius = max(ring.counters.radius, ring.first_cost[node])
    for arc in range(costs.clients.start[node], costs.clients.start[node + 1]):
        client = costs.clients.other[arc]
        if costs.clients.cost[arc] > ring.counters.radius:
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
            best, least = _better_slot(costs, ring, node, other, best, least)
            best, least = _better_slot(costs, ring, node, step(ring, other, -1), best, least)
            seen += 1
            if seen >= 4 and least < costs.penalty / 2:
                break
    if seen >= 2:
        return best, least
    # The node is far from the ring, so its list says little.
    if ring.counters.length > _LONG_RING and ring.first[node] >= 0:
        best, least = _better_slot(costs, ring, node, ring.first[node], best, least)
        best, least = _better_slot(costs, ring, node, step(ring, ring.first[node], -1), best, least)
    elif costs.dense or ring.counters.length < _SHORT_RING:
        for place in range(ring.counters.length):
            best, least = _better_slot(costs, ring, node, ring.tour[place], best, least)
    return best, least


@inlined
def _better_slot(costs: RingCosts, ring: Ring, node: int, before: int, best: int, least: float) -> tuple[int, float]:
    extra = detour(costs, before, node, step(ring, before, 1))
    return (before, extra) if extra < least else (best, least)
