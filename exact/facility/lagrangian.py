"""The Lagrangian bound of uncapacitated facility location, with the assignment equations relaxed."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import allocating, helper, kernel

CLOSED = 0
OPENED = 1
FREE = 2


class Dual(NamedTuple):
    bound: float
    price: Floats  # By customer.
    margin: Floats  # By facility: its opening cost, less what the customers would pay it.
    usage: Floats  # By facility: how often it was open, which estimates its LP value.


@kernel
def lagrangian_bound(offers: Lists, opening: Floats, status: Ints, start: Floats, target: float, rounds: int) -> Dual:
    """The volume algorithm (Barahona and Anbil 2000) from the prices `start`. It stops above `target`."""
    offers, ceiling = _usable(offers, status)
    customers = len(start)
    size = len(opening)
    price = np.empty(customers)
    best_price = np.empty(customers)
    direction = np.zeros(customers)
    margin = np.empty(size)
    best_margin = np.zeros(size)
    usage = np.zeros(size)
    for customer in range(customers):
        if offers.start[customer] == offers.start[customer + 1]:
            return Dual(np.inf, start, best_margin, usage)
        best_price[customer] = min(max(start[customer], offers.cost[offers.start[customer]]), ceiling[customer])
    best = -np.inf
    stride = 0.3
    step = 0.0
    memory = 1.0
    for iteration in range(rounds):
        for customer in range(customers):
            price[customer] = min(best_price[customer] + step * direction[customer], ceiling[customer])
        value = _evaluate(offers, opening, status, price, margin)
        if value > best:
            best = value
            stride = min(2.0, 1.15 * stride)
            for customer in range(customers):
                best_price[customer] = price[customer]
            for site in range(size):
                best_margin[site] = margin[site]
        else:
            stride *= 0.9
        for site in range(size):
            margin[site] = status[site] == OPENED or (status[site] == FREE and margin[site] < 0)
            usage[site] += memory * (margin[site] - usage[site])
        norm = 0.0
        for customer in range(customers):
            served = 0.0
            for arc in range(np.uint64(offers.start[customer]), np.uint64(offers.start[customer + 1])):
                if offers.cost[arc] >= price[customer]:
                    break
                served += margin[np.uint64(offers.other[arc])]
            slope = 1 - served if price[customer] < ceiling[customer] else min(0.0, 1 - served)
            direction[customer] += memory * (slope - direction[customer])
            norm += direction[customer] ** 2
        if best > target or norm < 1e-12:
            break
        step = stride * (target - best + 1e-3 * abs(target)) / max(norm, 1.0)
        memory = max(0.1, 1 / (iteration + 2))
    size_of_terms = abs(best)
    for customer in range(customers):
        size_of_terms += abs(best_price[customer])
    return Dual(best - 1e-12 * size_of_terms, best_price, best_margin, usage)


@allocating
def _usable(offers: Lists, status: Ints) -> tuple[Lists, Floats]:
    """Each customer's offers without the closed facilities, up to the first open one, and the cost of that."""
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
            if status[offers.other[arc]] == OPENED:
                ceiling[customer] = offers.cost[arc]
                break
        start[customer + 1] = count
    return Lists(start, other[:count], cost[:count]), ceiling


@helper
def _evaluate(offers: Lists, opening: Floats, status: Ints, price: Floats, margin: Floats) -> float:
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
