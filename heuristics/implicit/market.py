"""What the customers pay while facilities join and leave the tree. A facility in the tree is open."""

from typing import NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Floats, Ints
from instances.graphs.costs import Lists, SparseCosts, cheapest_first
from instances.jit import helper, inlined

ABSENT = 1 << 30  # The level of a node outside the tree.


class Market(NamedTuple):
    offers: Lists  # By customer, cheapest first.
    clients: Lists  # By node.
    opening: Floats  # By node, and 0 for one that is no facility.
    penalty: float  # The price of a customer without a facility.

    @classmethod
    def of(cls, service: SparseCosts, opening: Floats, dearest_edge: float) -> "Market":
        customer, facility, cost = service.entries()
        opening = np.nan_to_num(opening, posinf=0.0)
        penalty = 10 * float(opening.max() + cost.max(initial=0) + dearest_edge) or 1.0
        return cls(
            service.cheapest(len(opening)), cheapest_first(facility, customer, cost, len(opening)), opening, penalty
        )

    @classmethod
    def none(cls, size: int) -> "Market":
        return cls.of(SparseCosts((0, size), NO_INTS, NO_INTS, np.zeros(0)), np.zeros(size), 0.0)


@inlined
def best_price(market: Market, level: Ints, customer: int) -> float:
    for offer in range(np.uint64(market.offers.start[customer]), np.uint64(market.offers.start[customer + 1])):
        if level[np.uint64(market.offers.other[offer])] < ABSENT:
            return market.offers.cost[offer]
    return market.penalty


@helper
def reprice(market: Market, level: Ints, pays: Floats, joined: int, left: int, for_good: bool) -> float:
    """The change in opening and service costs once a node has joined and another has left. Either may be -1."""
    change = (market.opening[joined] if joined >= 0 else 0.0) - (market.opening[left] if left >= 0 else 0.0)
    clients = market.clients
    if left >= 0:
        for entry in range(clients.start[left], clients.start[left + 1]):
            customer = clients.other[entry]
            if clients.cost[entry] == pays[customer]:
                price = max(best_price(market, level, customer), pays[customer])  # Any gain is counted below.
                change += price - pays[customer]
                pays[customer] = price if for_good else pays[customer]
    if joined >= 0:
        for entry in range(clients.start[joined], clients.start[joined + 1]):
            customer = clients.other[entry]
            if clients.cost[entry] < pays[customer]:
                change += clients.cost[entry] - pays[customer]
                pays[customer] = clients.cost[entry] if for_good else pays[customer]
    return change
