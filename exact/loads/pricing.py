"""The reduced costs of all columns of the load-indexed model, from the multipliers of its rows.

The columns are too many to store, but their rows have few shapes. A set cut adds a table by class at each of its
nodes, for the arcs that enter and those that leave. An arc with both ends inside has then been charged wrongly, and
gets both amounts back. Within a class the reduced cost is linear in the load, so only the two ends need a look.

Each node has one parent at most. So the multipliers' own value, plus the least reduced cost at each node, is a bound.
"""

from typing import NamedTuple

import numpy as np

from exact.loads.columns import Arcs, Classes
from exact.models.rows import Rows
from instances.arrays import Floats, Ints
from instances.jit import helper, inlined, kernel

CLASS_KEYS = (
    128  # A column's key is `CLASS_KEYS` times its arc, plus twice its class, plus 1 for the class's upper end.
)


class Duals(NamedTuple):
    by_arc: Floats  # What is taken off each arc whatever its load: by rows, and for its head's prize.
    potential: Floats  # By node: the price of a unit of load.
    entering: Floats  # By node and class: the sum over the set cuts that hold it.
    leaving: Floats
    cuts_at: Rows  # By node: the set cuts that hold it.
    inside: Floats  # By cut and class: what an arc inside gets back.


class Prices(NamedTuple):
    """By node: its columns of least reduced cost, in ascending order. Unused places hold infinity."""

    key: Ints
    reduced_cost: Floats


@kernel
def price_columns(arcs: Arcs, classes: Classes, alive: Ints, duals: Duals, ceiling: Floats, prices: Prices) -> int:
    """Fill in `prices`, and delete the classes whose reduced cost is above their head's ceiling. Count the others."""
    count = len(classes.low)
    holder = np.full(len(duals.inside), -1)
    charge = np.zeros(count)
    left = 0
    for head in range(len(ceiling)):
        for entry in range(duals.cuts_at.start[head], duals.cuts_at.start[head + 1]):
            holder[duals.cuts_at.column[entry]] = head
        for arc in range(arcs.start[head], arcs.start[head + 1]):
            if alive[arc] == 0:
                continue
            tail = arcs.tail[arc]
            _charge_cuts(duals, holder, tail, head, charge)
            tariff = arcs.tariff[arc]
            rise = duals.potential[head] - duals.potential[tail]
            for load_class in range(count):
                if not alive[arc] >> load_class & 1:
                    continue
                low = max(classes.low[load_class], arcs.least[arc])
                high = min(classes.high[load_class], arcs.most[arc])
                unloaded = -duals.by_arc[arc] - charge[load_class]
                per_load = -rise
                if load_class >= arcs.first_paid[arc]:
                    unloaded += arcs.digging[arc] + arcs.cabled[arc] * classes.price[tariff, load_class]
                    per_load += arcs.cabled[arc] * classes.slope[tariff, load_class]
                if unloaded + min(per_load * low, per_load * high) > ceiling[head]:
                    alive[arc] ^= 1 << load_class
                    continue
                left += 1
                key = CLASS_KEYS * arc + 2 * load_class
                _rank(prices, head, key, unloaded + per_load * low)
                if high > low:
                    _rank(prices, head, key + 1, unloaded + per_load * high)
    return left


@helper
def _charge_cuts(duals: Duals, holder: Ints, tail: int, head: int, charge: Floats) -> None:
    for load_class in range(len(charge)):
        charge[load_class] = duals.entering[head, load_class] + duals.leaving[tail, load_class]
    for entry in range(duals.cuts_at.start[tail], duals.cuts_at.start[tail + 1]):
        cut = duals.cuts_at.column[entry]
        if holder[cut] == head:
            for load_class in range(len(charge)):
                charge[load_class] -= duals.inside[cut, load_class]


@inlined
def _rank(prices: Prices, node: int, key: int, reduced_cost: float) -> None:
    """Insertion into the node's short sorted list, off whose end the dearest falls."""
    place = prices.key.shape[1] - 1
    if reduced_cost >= prices.reduced_cost[node, place]:
        return
    while place and reduced_cost < prices.reduced_cost[node, place - 1]:
        prices.reduced_cost[node, place] = prices.reduced_cost[node, place - 1]
        prices.key[node, place] = prices.key[node, place - 1]
        place -= 1
    prices.reduced_cost[node, place] = reduced_cost
    prices.key[node, place] = key
