"""The reduced costs of the flow model, in double precision, for any potentials.

A commodity that passes an arc earns the rise of its potential there. A pipe takes those that earn most for their
demand until it is full, which is a fractional knapsack.
"""

from typing import NamedTuple

import numpy as np

from exact.knapsack import Items, critical_rate, surplus_of
from exact.load_flows.core import CoreArcs
from exact.load_flows.districts import Commodities
from exact.load_flows.model import PipeTerms
from instances.arrays import Floats, Ints
from instances.jit import borrowing, helper, inlined


class Gains(NamedTuple):
    """By arc and size."""

    gain: Floats  # No load earns more than this, after what it costs beyond the size's price.
    toll: Floats  # The multiplier of the capacity that shows it.
    eager: Floats  # By arc alone: the demand of all commodities that would earn something.


class Earners(NamedTuple):
    """The commodities that would earn something on an arc."""

    commodity: Ints
    earning: Floats


@borrowing
def price_pipes(
    arcs: CoreArcs,
    terms: PipeTerms,
    commodities: Commodities,
    potential: Floats,
    unit: float,
    harmless: Floats,
    items: Items,
    gains: Gains,
) -> None:
    """A potential counts `unit` times its number. Where a rough gain is below `harmless`, no better one is sought."""
    for arc in range(len(arcs.tail)):
        head = arcs.head[arc]
        at_head = commodities.offset[head]
        at_tail = commodities.offset[arcs.tail[arc]]
        count = 0
        for k in range(commodities.width[head]):
            earning = unit * (np.float64(potential[at_head + k]) - np.float64(potential[at_tail + k]))
            items.earning[count] = earning
            items.demand[count] = commodities.demand[commodities.first[head] + k]
            count += int(earning > 0)
        _price_sizes(terms, arc, count, harmless, items, gains)


@inlined
def _price_sizes(terms: PipeTerms, arc: int, count: int, harmless: Floats, items: Items, gains: Gains) -> None:
    """Any rate bounds the gain of any size. So the best rate of one size often spares the next one its own."""
    total = surplus_of(items, count, 0.0)
    eager = 0.0
    for k in range(count):
        eager += items.demand[k]
    gains.eager[arc] = eager
    rate = 0.0
    surplus = total
    taken = 0  # The first so many items are the best ones, and fit in the last size that was filled.
    for size in range(harmless.shape[1]):
        per_load = terms.per_load[arc, size]
        capacity = terms.capacity[arc, size]
        gain = total
        toll = 0.0
        if 0 <= rate - per_load <= terms.overflow[arc, size] and surplus + (rate - per_load) * capacity < gain:
            toll = rate - per_load
            gain = surplus + toll * capacity
        if gain > harmless[arc, size]:
            toll = 0.0
            if eager > capacity:
                critical, taken = critical_rate(items, taken, count, capacity)
                toll = min(max(critical - per_load, 0.0), terms.overflow[arc, size])
            rate = per_load + toll
            surplus = surplus_of(items, count, rate)
            gain = surplus + toll * capacity
        gains.gain[arc, size] = gain
        gains.toll[arc, size] = toll


@borrowing
def price_physical_pipes(
    arcs: CoreArcs,
    terms: PipeTerms,
    band: Ints,
    commodities: Commodities,
    potential: Floats,
    unit: float,
    harmless: Floats,
    earners: Earners,
    items: Items,
    gains: Gains,
) -> None:
    """Like `price_pipes`, but each size has loads and a price for weights of its own, and so a knapsack of its own."""
    for arc in range(len(arcs.tail)):
        head = arcs.head[arc]
        at_head = commodities.offset[head]
        at_tail = commodities.offset[arcs.tail[arc]]
        count = 0
        total = 0.0
        gains.eager[arc] = 0.0
        for k in range(commodities.width[head]):
            earning = unit * (np.float64(potential[at_head + k]) - np.float64(potential[at_tail + k]))
            if earning > 0:
                earners.commodity[count] = commodities.first[head] + k
                earners.earning[count] = earning
                gains.eager[arc] += commodities.demand[commodities.first[head] + k]
                total += earning
                count += 1
        for size in range(len(band)):
            gains.gain[arc, size] = total
            gains.toll[arc, size] = 0.0
            if total > harmless[arc, size]:
                _price_size(
                    terms,
                    arc,
                    size,
                    commodities.load[band[size]],
                    commodities.weight,
                    earners,
                    count,
                    harmless,
                    items,
                    gains,
                )


@helper
def _price_size(
    terms: PipeTerms,
    arc: int,
    size: int,
    load: Floats,
    weight: Floats,
    earners: Earners,
    count: int,
    harmless: Floats,
    items: Items,
    gains: Gains,
) -> None:
    kept = 0
    eager = 0.0
    for k in range(count):
        own = earners.commodity[k]
        earning = earners.earning[k] - terms.per_load[arc, size] * load[own] - terms.per_weight[arc, size] * weight[own]
        items.earning[kept] = earning
        items.demand[kept] = load[own]
        eager += load[own] * (earning > 0)
        kept += int(earning > 0)
    gain = surplus_of(items, kept, 0.0)
    capacity = terms.capacity[arc, size]
    if gain > harmless[arc, size] and eager > capacity:
        toll = critical_rate(items, 0, kept, capacity)[0]
        gains.toll[arc, size] = toll
        gain = surplus_of(items, kept, toll) + toll * capacity
    gains.gain[arc, size] = gain
