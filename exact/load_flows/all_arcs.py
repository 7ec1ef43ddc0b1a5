"""The cheapest pipe into each node of a complete graph, under the potentials of the flow model.

The potentials are whole numbers here, so their sums are exact and the processor adds eight at once. Any rate for a unit
of load bounds what a pipe can earn, and the rate of the last knapsack rules out most arcs without one of their own. A
pass takes O(n² k) for n nodes and k commodities.
"""

from typing import NamedTuple

import numpy as np

from exact.knapsack import Items, critical_rate, surplus_of
from exact.load_flows.sizes import Sizes
from instances.arrays import Floats, Ints
from instances.graphs.implicit.oracle import DistanceOracle, edge_cost
from instances.jit import helper, inlined, kernel

LARGEST_SUM = 2.0**29  # Of one potential of each commodity.


class Market(NamedTuple):
    """What decides the reduced cost of a pipe."""

    oracle: DistanceOracle
    sizes: Sizes  # Their prices hold the digging.
    demand: Floats  # By commodity.
    most_out: Floats  # By node, like the next: the most that an arc from it may carry. It is negative at a leaf.
    most_in: Floats
    potential: Ints  # By node and commodity, in 32 bits.
    unit: float


@kernel
def cheapest_pipes(market: Market, heads: Ints, least: Floats, tails: Ints) -> None:
    """Lower `least`, which is by node. Each head's row of `tails` receives the last few tails that have lowered it."""
    items = Items(np.empty(len(market.demand) + 1), np.empty(len(market.demand) + 1))
    rounded_demand = market.demand.astype(np.float32)
    sizes = market.sizes
    for head in heads:
        rate = sizes.slope.copy()  # By size, for a unit of length.
        found = 0
        for tail in range(len(least)):
            length = edge_cost(market.oracle, head, tail)
            most = min(market.most_out[tail], market.most_in[head])
            if tail == head or length == np.inf:
                continue
            before = least[head]
            for size in range(len(rate)):
                if sizes.least_load[size] > most:
                    break
                capacity = min(sizes.capacity[size], most)
                overflow = np.inf if most <= sizes.capacity[size] else sizes.overflow[size]
                toll = min(rate[size] - sizes.slope[size], overflow)
                surplus = _surplus(market, rounded_demand, tail, head, (sizes.slope[size] + toll) * length)
                if length * (sizes.price[size] - toll * capacity) - surplus < least[head]:
                    count = _list_earners(market, tail, head, items)
                    gain, toll = _filled(items, count, capacity, length, sizes.slope[size], overflow)
                    rate[size] = sizes.slope[size] + (toll / length if length else 0.0)
                    least[head] = min(least[head], length * sizes.price[size] - gain)
            if least[head] < before:
                tails[head, found % tails.shape[1]] = tail
                found += 1


@inlined
def _surplus(market: Market, demand: Floats, tail: int, head: int, rate: float) -> float:
    """At least what the commodities earn on an arc beyond this rate for each unit of their demand."""
    potential = market.potential
    # The factor outweighs the rounding errors of single precision.
    charge = np.float32(min(rate / market.unit * (1 - 1e-6), LARGEST_SUM))
    most = np.float32(LARGEST_SUM)
    total = np.int32(0)
    for k in range(np.uint64(len(demand))):
        due = charge * demand[k]
        rise = potential[np.uint64(head), k] - potential[np.uint64(tail), k]
        earning = np.int32(rise - np.int32(due if due < most else most))
        total = np.int32(total + (earning if earning > 0 else np.int32(0)))
    return float(total) * market.unit


@inlined
def _list_earners(market: Market, tail: int, head: int, items: Items) -> int:
    count = 0
    for k in range(len(market.demand)):
        items.earning[count] = market.unit * (market.potential[head, k] - market.potential[tail, k])
        items.demand[count] = market.demand[k]
        count += int(items.earning[count] > 0)
    return count


@helper
def _filled(
    items: Items, count: int, capacity: float, length: float, slope: float, overflow: float
) -> tuple[float, float]:
    """The most that a pipe gains, and the toll on its capacity that shows it."""
    eager = 0.0
    for k in range(count):
        eager += items.demand[k]
    toll = 0.0
    if eager > capacity:
        toll = max(critical_rate(items, 0, count, capacity)[0] - length * slope, 0.0)
    if overflow < np.inf:
        toll = min(toll, length * overflow)
    return surplus_of(items, count, length * slope + toll) + toll * capacity, toll
