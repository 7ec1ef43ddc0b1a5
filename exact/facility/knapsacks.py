"""The capacities in the Lagrangian of facility location.

A facility takes only the best customers that fit, which is a fractional knapsack (Gollowitzer, Gendron and Ljubić
2013). Its critical rate acts as a toll on each unit of demand.
"""

from typing import NamedTuple

from exact.knapsack import Items, critical_rate, surplus_of
from instances.arrays import Bools, Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import helper, inlined
from instances.tasks.variants import ServiceLoads


class Knapsacks(NamedTuple):
    """All are empty without capacities."""

    items: Items  # Grouped by facility.
    end: Ints  # By facility, like the next two: where its items end.
    toll: Floats
    critical_share: Floats  # How much it takes of the customers who gain just its toll.


@inlined
def served_in_part(
    offers: Lists, knapsacks: Knapsacks, is_open: Floats, customer: int, price: float, demand: float
) -> float:
    served = 0.0
    for arc in range(offers.start[customer], offers.start[customer + 1]):
        if offers.cost[arc] >= price:
            break
        site = offers.other[arc]
        if is_open[site]:
            lead = _lead(price - offers.cost[arc], demand, knapsacks.toll[site])
            served += knapsacks.critical_share[site] if lead == 0 else max(lead, 0)
    return served


@inlined
def _lead(earning: float, demand: float, toll: float) -> int:
    """The sign of what an item earns beyond its toll, up to rounding."""
    return int(earning * (1 - 1e-12) > toll * demand) - int(earning * (1 + 1e-12) < toll * demand)


@helper
def fill(
    offers: Lists,
    opening: Floats,
    loads: ServiceLoads,
    is_opened: Bools,
    price: Floats,
    margin: Floats,
    knapsacks: Knapsacks,
) -> float:
    """Raise the margins of the open facilities that are offered more than fits. Return the rise of the Lagrangian."""
    _group_items(offers, loads.demand, price, is_opened, margin, knapsacks)
    rise = 0.0
    for site in range(len(opening)):
        first = knapsacks.end[site - 1] if site else 0
        count = knapsacks.end[site] - first
        items = Items(knapsacks.items.earning[first:], knapsacks.items.demand[first:])
        knapsacks.toll[site] = 0.0
        room = loads.capacity[site]
        if _total(items.demand, count) > room:
            toll, _ = critical_rate(items, 0, count, room)
            filled = opening[site] - surplus_of(items, count, toll) - toll * room
            rise += (filled if is_opened[site] else min(filled, 0.0)) - margin[site]
            margin[site] = filled
            critical = 0.0
            for k in range(count):
                lead = _lead(items.earning[k], items.demand[k], toll)
                room -= items.demand[k] * (lead > 0)
                critical += items.demand[k] * (lead == 0)
            knapsacks.toll[site] = toll
            knapsacks.critical_share[site] = min(max(room, 0.0) / max(critical, 1.0), 1.0)
    return rise


@inlined
def _total(amounts: Floats, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += amounts[k]
    return total


@inlined
def _group_items(
    offers: Lists, demand: Floats, price: Floats, is_opened: Bools, margin: Floats, knapsacks: Knapsacks
) -> None:
    """A counting sort of the offers below the prices. A facility that is closed without its capacity gets none."""
    end = knapsacks.end
    for site in range(len(end)):
        end[site] = 0
    for customer in range(len(price)):
        for arc in range(offers.start[customer], offers.start[customer + 1]):
            if offers.cost[arc] >= price[customer]:
                break
            end[offers.other[arc]] += 1
    first = 0
    for site in range(len(end)):
        count = end[site] if is_opened[site] or margin[site] < 0 else 0
        end[site] = first
        first += count
    for customer in range(len(price)):
        for arc in range(offers.start[customer], offers.start[customer + 1]):
            if offers.cost[arc] >= price[customer]:
                break
            site = offers.other[arc]
            if is_opened[site] or margin[site] < 0:
                knapsacks.items.earning[end[site]] = price[customer] - offers.cost[arc]
                knapsacks.items.demand[end[site]] = demand[customer]
                end[site] += 1
