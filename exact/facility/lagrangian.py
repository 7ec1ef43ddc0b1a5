"""The Lagrangian bound of facility location, with the assignment equations relaxed.

Each customer pays a price, and gives every facility what that exceeds its assignment cost by. A facility opens if it
gets more than it costs. Any prices give a bound, and the best give that of the LP (Cornuéjols, Fisher and Nemhauser
1977). A round reads each customer's offers only up to its price.
"""

from typing import NamedTuple

import numpy as np

from exact.facility.knapsacks import Knapsacks, fill, served_in_part
from exact.knapsack import Items
from instances.arrays import Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import allocating, helper, inlined, kernel
from instances.tasks.variants import ServiceLoads

CLOSED, OPENED, FREE = range(3)  # The status of a facility in a branch.


class LocationDual(NamedTuple):
    bound: float
    price: Floats  # By customer.
    margin: Floats  # By facility: its opening cost, less what the customers would pay it.
    usage: Floats  # By facility: how often it was open, which estimates its LP value.


@kernel
def lagrangian_bound(
    offers: Lists, opening: Floats, loads: ServiceLoads, status: Ints, start: Floats, target: float, rounds: int
) -> LocationDual:
    """The volume algorithm (Barahona and Anbil 2000) from the prices `start`. It stops above `target`."""
    offers, ceiling = _usable(offers, loads.capacity, status)
    limited = len(loads.capacity)
    items = Items(np.empty(len(offers.other) if limited else 0), np.empty(len(offers.other) if limited else 0))
    knapsacks = Knapsacks(items, np.zeros(limited, np.int64), np.zeros(limited), np.zeros(limited))
    customers = len(start)
    size = len(opening)
    price = np.empty(customers)
    best_price = np.empty(customers)
    direction = np.zeros(customers)
    margin = np.empty(size)
    best_margin = np.zeros(size)
    is_open = np.empty(size)
    usage = np.zeros(size)
    for customer in range(customers):
        if offers.start[customer] == offers.start[customer + 1]:
            return LocationDual(np.inf, start, best_margin, usage)
        best_price[customer] = min(max(start[customer], offers.cost[offers.start[customer]]), ceiling[customer])
    is_opened = np.empty(size, np.bool_)
    for site in range(size):
        is_opened[site] = status[site] == OPENED
    best = -np.inf
    step_factor = 0.3  # It grows after a round that improves the bound, and shrinks after any other.
    step_size = 0.0
    news_weight = 1.0  # Of the latest round, in the running averages of the usage and the direction.
    for iteration in range(rounds):
        for customer in range(customers):
            price[customer] = min(best_price[customer] + step_size * direction[customer], ceiling[customer])
        value = _evaluate(offers, opening, status, price, margin)
        if limited:
            value += fill(offers, opening, loads, is_opened, price, margin, knapsacks)
        if value > best:
            best = value
            step_factor = min(2.0, 1.15 * step_factor)
            for customer in range(customers):
                best_price[customer] = price[customer]
            for site in range(size):
                best_margin[site] = margin[site]
        else:
            step_factor *= 0.9
        for site in range(size):
            is_open[site] = status[site] == OPENED or (status[site] == FREE and margin[site] < 0)
            usage[site] += news_weight * (is_open[site] - usage[site])
        norm = 0.0
        for customer in range(customers):
            if limited:
                served = served_in_part(offers, knapsacks, is_open, customer, price[customer], loads.demand[customer])
            else:
                served = _served(offers, is_open, customer, price[customer])
            slope = 1 - served if price[customer] < ceiling[customer] else min(0.0, 1 - served)
            direction[customer] += news_weight * (slope - direction[customer])
            norm += direction[customer] ** 2
        if best > target or norm < 1e-12:
            break
        step_size = step_factor * (target - best + 1e-3 * abs(target)) / max(norm, 1.0)
        news_weight = max(0.1, 1 / (iteration + 2))
    size_of_terms = abs(best)
    for customer in range(customers):
        size_of_terms += abs(best_price[customer])
    return LocationDual(best - 1e-12 * size_of_terms, best_price, best_margin, usage)


@inlined
def _served(offers: Lists, is_open: Floats, customer: int, price: float) -> float:
    """How many open facilities take the customer."""
    served = 0.0
    for arc in range(np.uint64(offers.start[customer]), np.uint64(offers.start[customer + 1])):
        if offers.cost[arc] >= price:
            break
        served += is_open[np.uint64(offers.other[arc])]
    return served


@allocating
def _usable(offers: Lists, capacity: Floats, status: Ints) -> tuple[Lists, Floats]:
    """Each customer's offers without the closed facilities, up to the first open one that cannot fill up.

    Also returns the cost of that one. No customer need pay more than this ceiling.
    """
    customers = len(offers.start) - 1
    count = 0
    start = np.zeros(customers + 1, np.int64)
    ceiling = np.full(customers, np.inf)
    other = np.empty(len(offers.other) + 1, np.int64)
    cost = np.empty(len(offers.other) + 1)
    for customer in range(customers):
        for arc in range(offers.start[customer], offers.start[customer + 1]):
            other[count] = offers.other[arc]
            cost[count] = offers.cost[arc]
            count += status[offers.other[arc]] != CLOSED
            if status[offers.other[arc]] == OPENED and (not len(capacity) or capacity[offers.other[arc]] == np.inf):
                ceiling[customer] = offers.cost[arc]
                break
        start[customer + 1] = count
    return Lists(start, other[:count], cost[:count]), ceiling


@helper
def _evaluate(offers: Lists, opening: Floats, status: Ints, price: Floats, margin: Floats) -> float:
    """The Lagrangian at these prices. `margin` receives the facilities' margins."""
    value = 0.0
    for site in range(len(opening)):
        margin[site] = opening[site]
    for customer in range(len(price)):
        value += price[customer]
        for arc in range(np.uint64(offers.start[customer]), np.uint64(offers.start[customer + 1])):
            if offers.cost[arc] >= price[customer]:
                break
            margin[np.uint64(offers.other[arc])] -= price[customer] - offers.cost[arc]
    for site in range(len(opening)):
        if status[site] == OPENED or (status[site] == FREE and margin[site] < 0):
            value += margin[site]
    return value
