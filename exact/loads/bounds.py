"""What can be said of a tree with loads without a model: whether all is in reach, and two quick bounds."""

import math

import numpy as np

from exact.loads.overload import over_budget
from exact.trees.unreachable import rule_out_distant
from instances.arrays import Floats, Ints, indices, least_by
from instances.granularity import Bound, exact_sum
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import cheapest_first
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    PathDrop,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Simultaneous,
)
from instances.rules.tariff import Tariff
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import LINK, NEVER_FREE
from instances.tasks.loads.valuation import Valuation
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing


def bound_forest(task: LoadTask, incumbent: Incumbent) -> None:
    """No link costs less than at the least load. So the cheapest spanning forest at those costs is a bound, and if
    the checker passes it at the same cost, it is the answer. With junctions, each customer pays its cheapest edge."""
    if incumbent.closed:
        return
    task = task.shortlist or task  # The shortlist holds each node's cheapest edge, and the spanning tree.
    valuation = Valuation.of(task)
    if not task.customers.any():
        incumbent.submit(task.forest(np.zeros((0, 2), np.int64)), "preprocessing")
    if task.required.all():
        edges = _spanning_forest(task)
        cost = exact_sum(task.prices_of(edges).at(task.tariffs, np.array(task.least_load)).tolist())
        _raise_bound(incumbent, valuation, cost if len(edges) == task.customers.sum() else math.inf, "spanning tree")
        feeders = edges[task.is_root[edges].any(axis=1)]
        if task.prices_of(feeders).most.sum() >= task.demand.sum():  # Checking a large forest takes long.
            incumbent.submit(task.forest(edges), "spanning tree", closes=False)
    else:
        cheapest = least_by(task.ends.ravel(), np.repeat(task.least_costs, 2), task.graph.size)
        _bound_by_shares(task, incumbent, cheapest)


def _raise_bound(incumbent: Incumbent, valuation: Valuation, mixed: Bound, source: str) -> None:
    """`mixed` bounds the cost with the weighted lost prizes."""
    bound = valuation.bound(float(mixed))
    if bound == math.inf and mixed < math.inf:
        incumbent.rule_out(over_budget(incumbent.problem, float(mixed) - valuation.weight * valuation.at_stake))
    incumbent.raise_bound(mixed if bound == float(mixed) else bound, source)


def _bound_by_shares(task: LoadTask, incumbent: Incumbent, share: Floats) -> None:
    """A network costs at least the shares of its nodes. Under a budget, the best weight fills a fractional knapsack."""
    valuation = Valuation.of(task)
    required = float(share[task.customers].sum())
    _raise_bound(incumbent, valuation._replace(at_stake=0.0), required, "preprocessing")
    nodes = np.flatnonzero(task.prize > 0)
    nodes = nodes[np.argsort(share[nodes] / task.prize[nodes], kind="stable")]
    if valuation.has_free_weight:
        fits = np.cumsum(share[nodes]) <= valuation.budget - required
        critical = nodes[np.argmin(fits)]
        valuation = valuation.weighted(math.inf if fits.all() else share[critical] / task.prize[critical])
    optional = float(np.minimum(share[nodes], valuation.weight * task.prize[nodes]).sum())
    incumbent.raise_bound(valuation.bound(required + optional), "preprocessing")


def _spanning_forest(task: LoadTask) -> Ints:
    """The roots count as one node."""
    group = np.where(task.is_root, task.root, indices(task.graph.size))
    edges = task.ends[np.argsort(task.least_costs, kind="stable")]
    taken, _ = kruskal(task.graph.size, group[edges[:, 0]], group[edges[:, 1]])
    return edges[taken]


def bound_transport(task: LoadTask, incumbent: Incumbent) -> None:
    """Share each link's cost out among the units of its load. No unit pays less on an edge than at the best load, so
    none pays less in all than its shortest path at those rates. This is the bound of Altinkemer and Gavish (1988)."""
    if incumbent.closed or not task.demand.any():
        return
    if task.implicit:
        most = np.array([max(task.new_link_capacity, 1)])
        unit_cost = task.problem.trench / most + _least_unit_rate(task.tariff, most)
        shares = task.demand * task.implicit_distances * unit_cost
    else:
        prices = task.prices
        most = np.maximum(prices.most, 1)
        rate = np.where(prices.tariff == LINK, *(_least_unit_rate(tariff, most) for tariff in task.tariffs))
        shares = transport_costs(
            task, np.where(prices.free == NEVER_FREE, prices.digging / most + prices.cabled * rate, 0)
        )
    _bound_by_shares(task, incumbent, shares)


def transport_costs(task: LoadTask, unit_cost: Floats) -> Floats:
    """By node: that of its demand on its cheapest path from a root, at these costs by edge."""
    lists = cheapest_first(task.ends.ravel(), task.ends[:, ::-1].ravel(), np.repeat(unit_cost, 2), task.graph.size)
    return task.demand * np.where(task.demand > 0, cheapest_paths(lists, task.roots).distance, 0.0)


def _least_unit_rate(tariff: Tariff, most: Floats) -> Floats:
    """The least rate for each unit of load, at loads up to `most`. Within a piece it is least at the upper end."""
    at_tops = np.minimum.accumulate(tariff.rate(tariff.top) / np.maximum(tariff.top, 1e-100))
    earlier = np.append(np.inf, at_tops)[tariff.piece(most)]
    return np.minimum(earlier, tariff.rate(most) / most)


LOADS_OUT_OF_REACH = Method(
    "reach test",
    rule_out_distant,
    keeps=[Roots, HopLimit, LengthLimit, Leaves, OpeningCosts],
    ignores=[
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
)
FOREST_BOUND = Method(
    "spanning bound",
    bound_forest,
    keeps=[Roots, OpeningCosts, Budget],
    ignores=[
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        MaxRoots,
        RootSizes,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
TRANSPORT_BOUND = Method(
    "transport bound",
    bound_transport,
    keeps=[Roots, Capacity, Cables, ExistingCapacity, Reinforce, OpeningCosts, RootSizes, Budget],
    ignores=[
        HopLimit,
        LengthLimit,
        Leaves,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        MaxRoots,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
