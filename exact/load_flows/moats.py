"""Dual ascent on the core of a graph with loads: a bound within a second on a whole city, and moats for the flow LP.

The bridges have their true cost. In the blocks, a straight line below the tariff splits an arc's cost into a fixed part
and a part for each unit of load. The fixed parts cost at least the ascent's moats, and each unit pays at least its
shortest path from the top of its block. An arc carries its head's demand, so the line need not hold below that.
"""

from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import dual_ascent
from exact.load_flows.core import SOURCE_NODE, Core
from exact.loads.unloaded import corners_of
from exact.scope import Scope
from instances.arrays import Floats, as_ints, indices
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.costs import cheapest_first
from instances.tasks.loads import LoadTask

_ROUNDING = 1e-12


class Moats(NamedTuple):
    """In every tree, the widths of the arcs add up to at least `total`."""

    width: Floats  # By arc of the core.
    total: float


def moats_of(task: LoadTask, core: Core, slope: float, scope: Scope) -> Moats:
    """Under the fixed parts of the line with this slope. All customers must be required."""
    if not core.is_terminal.any():
        return Moats(np.zeros(len(core.arcs.tail)), 0.0)
    prices = core.prices
    least_load = np.maximum(core.demand[core.arcs.head], task.least_load)
    corners = corners_of(task)
    intercepts = task.tariff.rate(corners) - slope * corners
    later = np.append(np.minimum.accumulate(intercepts[::-1])[::-1], np.inf)[np.searchsorted(corners, least_load)]
    intercept = np.minimum(task.tariff.rate(least_load) - slope * least_load, later)
    # The line passes above the origin, so an intercept is negative only at a load that no cable carries.
    on_line = prices.digging + prices.cabled * np.maximum(intercept, 0.0)
    fixed = np.where(prices.is_plain, on_line, prices.at(task.tariffs, least_load))
    nodes = indices(core.size)
    graph = Digraph(
        tail=core.arcs.tail,
        head=core.arcs.head,
        cost=fixed,
        origin=nodes,
        level=as_ints(nodes > 0),
        group=nodes - 1,
        required=core.is_terminal[1:],
        prize=np.zeros(core.size - 1),
        layered=False,
    )
    with scope.incumbent.stats.phase("dual_ascent"):
        ascent = dual_ascent(graph, scope.random, scope.incumbent.deadline)
    return Moats(fixed - ascent.reduced_cost, ascent.bound)


def line_bound(core: Core, slope: float, moats: Moats) -> float:
    """The moats are those of the same slope."""
    lists = cheapest_first(core.arcs.tail, core.arcs.head, core.prices.cabled * core.prices.is_plain, core.size)
    distance = cheapest_paths(lists, as_ints([SOURCE_NODE])).distance
    carried = float(core.demand[core.is_terminal] @ np.nan_to_num(distance[core.is_terminal], posinf=0.0))
    return (core.constant + moats.total + slope * carried) * (1 - _ROUNDING)
