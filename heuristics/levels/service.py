"""What the customers pay while facilities join and leave a tree that is given by levels.

A change reads only the customers of the two facilities, so it suits very many of them. The search on listed graphs
in `heuristics.facility` keeps each customer's second-best facility too. That finds the best swap at once, but takes a
pass over all customers after each accepted move.
"""

import numpy as np

from heuristics.levels.graph import ABSENT
from heuristics.trees.service import ServiceCosts
from instances.arrays import Floats, Ints
from instances.jit import helper, inlined


@inlined
def best_price(service: ServiceCosts, level: Ints, customer: int) -> float:
    """The cost of a customer's cheapest facility in the tree."""
    offers = service.offers
    for offer in range(np.uint64(offers.start[customer]), np.uint64(offers.start[customer + 1])):
        if level[np.uint64(offers.other[offer])] < ABSENT:
            return offers.cost[offer]
    return service.penalty


@helper
def reprice(service: ServiceCosts, level: Ints, pays: Floats, joined: int, left: int, commit: bool) -> float:
    """The change in opening and service costs once a node has joined and another has left. Either may be -1.

    `pays` holds what each customer paid before. With `commit`, it is brought up to date.
    """
    clients = service.clients
    change = (service.opening[joined] if joined >= 0 else 0.0) - (service.opening[left] if left >= 0 else 0.0)
    if left >= 0:
        for entry in range(clients.start[left], clients.start[left + 1]):
            customer = clients.other[entry]
            if clients.cost[entry] == pays[customer]:
                price = max(best_price(service, level, customer), pays[customer])  # Any gain is counted below.
                change += price - pays[customer]
                if commit:
                    pays[customer] = price
    if joined >= 0:
        for entry in range(clients.start[joined], clients.start[joined + 1]):
            customer = clients.other[entry]
            if clients.cost[entry] < pays[customer]:
                change += clients.cost[entry] - pays[customer]
                if commit:
                    pays[customer] = clients.cost[entry]
    return change
