"""What can be said of a tree with loads without a model: whether all is in reach, and two quick bounds."""

import math

import numpy as np

from exact.trees.unreachable import rule_out_distant
from instances.arrays import Floats, Ints, indices, least_by
from instances.granularity import exact_sum
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import cheapest_first
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Roots,
)
from instances.tasks.loads import LoadTask
from instances.terms import Cabling


def bound_forest(task: LoadTask, incumbent: Incumbent) -> None:
    """No link costs less than at the least load. So the cheapest spanning forest at those costs is a bound, and if
    the checker passes it at the same cost, it is the answer. With junctions, each terminal pays its cheapest edge."""
    if incumbent.closed:
        return
    if not task.customers.any():
        incumbent.offer(task.forest(np.zeros((0, 2), np.int64)), "preprocessing")
    elif task.required.all():
        edges = _spanning_forest(task)
        prices = task.prices_of(edges)
        cost = exact_sum((prices.digging + prices.cabled * task.least_rate).tolist())
        incumbent.raise_bound(cost if len(edges) == task.customers.sum() else math.inf, "spanning tree")
        feeders = edges[task.is_root[edges].any(axis=1)]
        if task.prices_of(feeders).most.sum() >= task.demand.sum():  # Checking a large forest takes long.
            incumbent.offer(task.forest(edges), "spanning tree")
    else:
        listed = task.candidates or task  # The candidates hold each node's cheapest edge.
        cheapest = least_by(listed.ends.ravel(), np.repeat(listed.least_costs, 2), task.graph.size)
        incumbent.raise_bound(float(cheapest[task.customers].sum()), "preprocessing")


def _spanning_forest(task: LoadTask) -> Ints:
    """The roots count as one node. The candidates of an implicit graph hold its spanning tree, and so this forest."""
    group = np.where(task.is_root, task.root, indices(task.graph.size))
    listed = task.candidates or task
    edges = listed.ends[np.argsort(listed.least_costs, kind="stable")]
    taken, _ = kruskal(task.graph.size, group[edges[:, 0]], group[edges[:, 1]])
    return edges[taken]


def bound_transport(task: LoadTask, incumbent: Incumbent) -> None:
    """Share each link's cost out among the units of its load. No unit pays less on an edge than at the best load, so
    none pays less in all than its shortest path at those rates. This is the bound of Altinkemer and Gavish (1988)."""
    if incumbent.closed or not task.demand.any():
        return
    if task.implicit:
        most = np.array([task.new_link_capacity])
        unit_cost = task.problem.trench / np.maximum(most, 1) + _least_unit_rate(task, most)
        bound = task.implicit_transport * float(unit_cost[0])
    else:
        prices = task.prices
        most = np.maximum(prices.most, 1)
        bound = transport_cost(task, prices.digging / most + prices.cabled * _least_unit_rate(task, most))
    incumbent.raise_bound(bound, "preprocessing")


def transport_cost(task: LoadTask, unit_cost: Floats) -> float:
    """Of each unit of demand on its cheapest path from a root, at these costs by edge."""
    lists = cheapest_first(task.ends.ravel(), task.ends[:, ::-1].ravel(), np.repeat(unit_cost, 2), task.graph.size)
    loaded = task.demand > 0
    return float((task.demand[loaded] * cheapest_paths(lists, task.roots).distance[loaded]).sum())


def _least_unit_rate(task: LoadTask, most: Floats) -> Floats:
    """The least rate for each unit of load, at loads up to `most`. Within a piece it is least at the upper end."""
    tariff = task.problem.tariff
    most = np.maximum(most, 1)
    at_tops = np.minimum.accumulate(tariff.rate(tariff.top) / np.maximum(tariff.top, 1e-100))
    earlier = np.append(np.inf, at_tops)[tariff.piece(most)]
    return np.minimum(earlier, tariff.rate(most) / most)


LOADS_OUT_OF_REACH = Method(
    "reach test",
    rule_out_distant,
    keeps=[Roots, HopLimit, LengthLimit, Leaves],
    ignores=[Capacity, Cables, ExistingCapacity, RootCapacity, MaxFeeders, MaxDegree, NoCrossings],
)
FOREST_BOUND = Method(
    "spanning bound",
    bound_forest,
    keeps=[Roots],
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
    ],
    terms=[Cabling],
)
TRANSPORT_BOUND = Method(
    "transport bound",
    bound_transport,
    keeps=[Roots, Capacity, Cables, ExistingCapacity],
    ignores=[HopLimit, LengthLimit, Leaves, RootCapacity, MaxFeeders, MaxDegree, NoCrossings],
    terms=[Cabling],
)
