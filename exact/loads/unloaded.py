"""The tree without its loads, as a bound.

A straight line below the tariff splits each link's cost into a fixed part and a part for each unit of load. The fixed
parts cost at least the cheapest hop tree, and each unit pays at least its shortest path, so the two bounds add up. The
methods for hop trees handle limits on paths and optional junctions far better than any model with loads does. Where the
loads turn out not to matter, their tree is the answer.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from exact.loads.bounds import transport_costs
from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import Floats
from instances.graphs.graph import Graph, Nodes
from instances.methods import Method
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.rooted_tree import RootedTree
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
from instances.solution import Design
from instances.tasks.loads import LoadTask
from instances.tasks.loads.task import NO_HUB
from instances.tasks.loads.valuation import Valuation
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing
from instances.validation import MAX_COST

SOURCE = "tree without loads"
_WORK = 2.0  # Estimated seconds.
_IMPLICIT_WORK = 10.0  # No model follows on such a graph.
_SLOPES = 100  # So many are tried for the line.
_ROUNDING = 1e-12


def bound_without_loads(task: LoadTask, scope: Scope) -> Subproblem:
    prices = task.prices
    carried = transport_costs(task, prices.cabled * prices.is_plain)
    price, per_load = line_below(task, carried, scope.incumbent.design)
    costs = np.where(prices.is_plain, prices.digging + prices.cabled * price, task.least_costs)
    graph = Graph(Nodes(range(task.graph.size)), replace(task.graph.edges, costs=costs))
    if costs.max(initial=0) <= MAX_COST:
        yield from _bound(task, graph, 1.0, np.where(carried < math.inf, carried, 0.0) * per_load, scope, _WORK)


def bound_implicit_without_loads(task: LoadTask, scope: Scope) -> Subproblem:
    """The fixed part of each link's cost is the same multiple of its weight, so the graph stays as it is."""
    carried = task.demand * task.implicit_distances
    price, per_load = line_below(task, carried, scope.incumbent.design)
    yield from _bound(task, task.graph, task.problem.trench + price, per_load * carried, scope, _IMPLICIT_WORK)


def _bound(task: LoadTask, graph: Graph, factor: float, transport: Floats, scope: Scope, work: float) -> Subproblem:
    """The fixed parts are `factor` times the graph's costs. A customer pays its transport, or else its prize."""
    valuation = Valuation.of(task, scope.incumbent.design)
    worth = valuation.weight * task.prize
    paid = np.where(task.required, transport, np.minimum(transport, worth))
    prizes = np.minimum(np.maximum(worth - transport, 0.0) / (factor or math.inf), MAX_COST)
    inner = scope.incumbent.inner(_unloaded(task, graph, prizes))
    inner.allow(work)
    with scope.incumbent.stats.phase("without_loads"):
        scope.solve(inner)
    if inner.design is not None:
        scope.incumbent.submit(task.forest(inner.design.edges), SOURCE, closes=False)
    bound = float(inner.full_bound)
    if bound < math.inf and (factor != 1 or paid.any()):
        bound = (bound * factor + float(paid.sum())) * (1 - _ROUNDING)
    yield NewBound(valuation.bound(bound), SOURCE)


def _unloaded(task: LoadTask, graph: Graph, prizes: Floats) -> RootedTree:
    named = graph.nodes.named
    hop_limit = task.problem.hop_limit
    rules: dict[str, Any] = {
        "roots": named(task.roots),
        "terminals": named(np.flatnonzero(task.required)),
        "leaves": named(task.leaves),
        "hop_limit": hop_limit and hop_limit + (task.hub != NO_HUB),  # An opening is a hop there.
    }
    worth = dict(zip(named(np.flatnonzero(prizes)), prizes[prizes > 0].tolist()))
    problem = PrizeTree(graph, prizes=worth, **rules) if worth else HopTree(graph, **rules)
    if task.path_limit is not None and not task.implicit:
        problem.given_lengths = task.edge_lengths
        problem.length_limit = task.max_length
    return problem


def corners_of(task: LoadTask) -> Floats:
    """The loads of a link at which a piece of the tariff begins or ends. A line is below it if it is below at these."""
    tariff = task.tariff
    least = task.least_load
    most = min(float(task.demand.sum()), tariff.most)
    return np.unique(np.clip(np.concatenate(([least], tariff.top, tariff.top + 1)), min(least, most), most))


def line_below(task: LoadTask, by_node: Floats, design: Design | None) -> tuple[float, float]:
    """The price and slope of the line below the tariff that is highest at the mean load of a tree like this one."""
    tariff = task.tariff
    length = 0.0 if design is None else float(task.prices_of(design.edges).cabled.sum())
    carried = 0.0 if design is None else float(by_node[design.nodes].sum())
    if not 0 < carried < math.inf or not length:
        return task.least_rate, 0.0
    corners = corners_of(task)
    rates = tariff.rate(corners)
    slopes = np.append(0.0, np.linspace(0, 1, _SLOPES)[1:] * (rates / np.maximum(corners, 1)).min())
    slopes = np.append(slopes, [*tariff.slope[:_SLOPES], (rates[-1] - rates[0]) / max(corners[-1] - corners[0], 1)])
    prices = (rates - slopes[:, None] * corners).min(axis=1)
    best = np.argmax(np.where(prices >= 0, prices * length + slopes * carried, -1.0))
    return float(prices[best]), float(slopes[best])


WITHOUT_LOADS = Method(
    "tree without loads",
    bound_without_loads,
    keeps=[Roots, HopLimit, LengthLimit, Leaves, OpeningCosts, Budget],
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
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
IMPLICIT_WITHOUT_LOADS = Method(
    "tree without loads",
    bound_implicit_without_loads,
    keeps=[Roots, HopLimit, Leaves, Budget],
    ignores=[
        LengthLimit,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
