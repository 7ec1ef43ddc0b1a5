"""The tree without its loads, as a bound.

A straight line below the tariff splits each link's cost into a fixed part and a part for each unit of load. The fixed
parts cost at least the cheapest hop tree, and each unit pays at least its shortest path, so the two bounds add up. The
methods for hop trees handle limits on paths and optional junctions far better than any model with loads does. Where the
loads turn out not to matter, their tree is the answer.
"""

import math
from dataclasses import replace

import numpy as np

from exact.loads.bounds import transport_cost
from exact.scope import NewBound, Scope, Subproblem
from instances.graphs.graph import Graph, Nodes
from instances.methods import Method
from instances.problems.hop_tree import HopTree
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
from instances.solution import Design
from instances.tasks.loads import LoadTask
from instances.terms import Cabling
from instances.validation import MAX_COST

SOURCE = "tree without loads"
_WORK = 2.0  # Estimated seconds.
_IMPLICIT_WORK = 10.0  # No model follows on such a graph.
_SLOPES = 100  # So many are tried for the line.
_ROUNDING = 1e-12


def bound_without_loads(task: LoadTask, scope: Scope) -> Subproblem:
    carried = transport_cost(task, task.prices.cabled)
    price, per_load = _line_below(task, carried, scope.incumbent.design)
    costs = task.prices.digging + task.prices.cabled * price
    if costs.max(initial=0) > MAX_COST:
        return
    graph = Graph(Nodes(range(task.graph.size)), replace(task.graph.edges, costs=costs))
    problem = _hop_tree(task, graph)
    if task.path_limit is not None:
        problem.given_lengths = task.edge_lengths
        problem.length_limit = task.max_length
    bound = _solved(problem, task, scope, _WORK)
    yield NewBound((bound + per_load * carried) * (1 - _ROUNDING) if per_load else bound, SOURCE)


def bound_implicit_without_loads(task: LoadTask, scope: Scope) -> Subproblem:
    """The fixed part of each link's cost is the same multiple of its weight, so the graph stays as it is."""
    carried = task.implicit_transport
    price, per_load = _line_below(task, carried, scope.incumbent.design)
    bound = _solved(_hop_tree(task, task.graph), task, scope, _IMPLICIT_WORK)
    if bound < math.inf:
        bound = (bound * (task.problem.trench + price) + per_load * carried) * (1 - _ROUNDING)
    yield NewBound(bound, SOURCE)


def _hop_tree(task: LoadTask, graph: Graph) -> HopTree:
    named = graph.nodes.named
    terminals = named(np.flatnonzero(task.required))
    limit = task.problem.hop_limit
    return HopTree(graph, roots=named(task.roots), hop_limit=limit, terminals=terminals, leaves=named(task.leaves))


def _solved(problem: HopTree, task: LoadTask, scope: Scope, work: float) -> float:
    """Offer its tree, and return its bound."""
    inner = scope.incumbent.inner(problem)
    inner.allow(work)
    with scope.incumbent.stats.phase("without_loads"):
        scope.solve(inner)
    if inner.design is not None:
        scope.incumbent.offer(task.forest(inner.design.edges), SOURCE)
    return float(inner.full_bound)


def _line_below(task: LoadTask, carried: float, design: Design | None) -> tuple[float, float]:
    """The price and slope of the line below the tariff that is highest at the mean load of a tree like this one."""
    tariff = task.problem.tariff
    length = 0.0 if design is None else float(task.prices_of(design.edges).cabled.sum())
    if not 0 < carried < math.inf or not length:
        return task.least_rate, 0.0
    least = float(task.demand[task.customers].min())
    most = min(float(task.demand.sum()), tariff.most)
    corners = np.unique(np.clip(np.concatenate(([least], tariff.top, tariff.top + 1)), min(least, most), most))
    rates = tariff.rate(corners)
    slopes = np.append(0.0, np.linspace(0, 1, _SLOPES)[1:] * (rates / np.maximum(corners, 1)).min())
    slopes = np.append(slopes, [*tariff.slope[:_SLOPES], (rates[-1] - rates[0]) / max(corners[-1] - corners[0], 1)])
    prices = (rates - slopes[:, None] * corners).min(axis=1)
    best = np.argmax(np.where(prices >= 0, prices * length + slopes * carried, -1.0))
    return float(prices[best]), float(slopes[best])


WITHOUT_LOADS = Method(
    "tree without loads",
    bound_without_loads,
    keeps=[Roots, HopLimit, LengthLimit, Leaves],
    ignores=[Capacity, Cables, ExistingCapacity, RootCapacity, MaxFeeders, MaxDegree, NoCrossings],
    terms=[Cabling],
)
IMPLICIT_WITHOUT_LOADS = Method(
    "tree without loads",
    bound_implicit_without_loads,
    keeps=[Roots, HopLimit, Leaves],
    ignores=[LengthLimit, Capacity, Cables, ExistingCapacity, RootCapacity, MaxFeeders, MaxDegree, NoCrossings],
    terms=[Cabling],
)
