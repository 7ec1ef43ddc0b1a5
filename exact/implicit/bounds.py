"""The bounds of tree problems on an implicit complete graph: spanning trees, knapsacks, and dual ascent."""

import math
from collections.abc import Callable, Generator

import numpy as np

from exact.implicit.ascent import EVER_MORE_CAREFUL, ImplicitAscent
from exact.implicit.buckets import MAX_NODES, Buckets, sort_into_buckets
from exact.scope import NewBound, Scope, Subproblem
from exact.trees.bounds import fractional_knapsack
from exact.trees.star import settle_single_edge
from instances.arrays import Floats, indices
from instances.errors import TooLarge
from instances.granularity import exact_sum
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import DenseCosts
from instances.graphs.implicit.oracle import DistanceOracle
from instances.graphs.implicit.spanning import spanning_edges
from instances.graphs.points import PointCosts
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Budget, Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask

SOURCE = "dual ascent"
_SLICE_PAIRS = 5_000_000
_MAX_COPIES = 2_000_000
_SMALL = 20_000  # Copies. With fewer, the quickest ascent would save only a moment.


def _costs(task: TreeTask) -> DenseCosts | PointCosts:
    assert isinstance(task.graph, CompleteGraph)
    return task.graph.costs


def bound_implicit_tree(task: TreeTask, incumbent: Incumbent) -> None:
    """The bounds of `bound_tree`, without listing edges. A spanning tree that keeps the rules is the answer."""
    if task.diameter == 1:
        settle_single_edge(task, incumbent)
        return
    costs = _costs(task)
    count = int(task.required.sum())
    keeps_triangle_inequality = isinstance(costs, PointCosts) and not costs.points.is_rounded
    if task.required.all():
        edges = spanning_edges(costs, task.group)
        incumbent.raise_bound(exact_sum(task.graph.cost(*edges.T).tolist()), "spanning tree")
        incumbent.offer(task.design(task.root, edges), "spanning tree")
    elif count > 1 and keeps_triangle_inequality:  # The edges between terminals are then their shortest paths.
        edges = spanning_edges(costs, np.where(task.terminals, task.group, -1))
        incumbent.raise_bound(float(task.graph.cost(*edges.T).sum()) * count / (2 * count - 2), "spanning tree")
    else:  # Each terminal but one has an edge to its parent.
        cheapest_edges = np.sort(costs.cheapest(1).cost[task.terminals])
        incumbent.raise_bound(float(cheapest_edges[:-1].sum()), "preprocessing")


def buckets_for(task: TreeTask, scope: Scope) -> Generator[NewBound, None, Buckets]:
    """Any edge dearer than the dearest from one node counts as that dear, which is seldom a loss."""
    size = task.graph.size
    if size > MAX_NODES or size * task.levels > _MAX_COPIES:
        raise TooLarge
    longest = task.graph.costs_from(task.root).max()
    buckets = Buckets.unsorted(DistanceOracle.of(_costs(task)), float(longest))
    for nodes in np.array_split(indices(size), 1 + size**2 // _SLICE_PAIRS):
        with scope.incumbent.stats.phase("dual_ascent"):
            sort_into_buckets(buckets, nodes)
        scope.spend(8e-9 * size * len(nodes))
        yield NewBound(-math.inf, SOURCE)
    return buckets


def ascend_tree(task: TreeTask, scope: Scope) -> Subproblem:
    buckets = yield from buckets_for(task, scope)
    is_small = task.graph.size * task.levels < _SMALL
    for settings in EVER_MORE_CAREFUL[1:] if is_small else EVER_MORE_CAREFUL:
        ascent = ImplicitAscent(buckets, task, np.where(task.required, np.inf, task.worth))
        for _ in ascent.rounds(scope, settings):
            yield NewBound(float(ascent.shares.sum()) - ascent.rebate, SOURCE)
        del ascent  # Two pools must not be held at once.


def bound_implicit_revenue(task: BudgetTask, incumbent: Incumbent) -> None:
    """Each node in the tree takes at least its cheapest edge out of the budget."""
    _report_revenue(task, _costs(task).cheapest(1).cost, incumbent.raise_bound, "preprocessing")


def ascend_revenue(task: BudgetTask, scope: Scope) -> Subproblem:
    """A tree pays at least the shares of its nodes, so the shares are the weights of a knapsack.

    With a price on the budget, each node's share may rise to its revenue over that price. The price then moves towards
    the one at which the nodes that stay below this limit use up the budget.
    """
    incumbent = scope.incumbent
    buckets = yield from buckets_for(task, scope)
    revenue = task.prize.sum() if incumbent.design is None else -incumbent.value or 1.0
    price = revenue / (2 * (task.budget or buckets.unit))
    quick, careful, most_careful = EVER_MORE_CAREFUL
    for settings in [quick] * 3 + [careful] * 4 + [most_careful] * 2:
        penalties = task.prize / max(price, 1e-100)
        ascent = ImplicitAscent(buckets, task, penalties)
        for _ in ascent.rounds(scope, settings):
            yield NewBound(-math.inf, SOURCE)
        _report_revenue(task, ascent.shares, scope.report, SOURCE)
        spent = ascent.shares[ascent.shares < penalties - 2 * buckets.unit].sum()
        price *= float(np.clip((spent + buckets.unit) / (task.budget + buckets.unit), 0.4, 2.5)) ** 0.7
        del ascent  # Two pools must not be held at once.


def _report_revenue(task: BudgetTask, weight: Floats, report: Callable[[float, str], None], source: str) -> None:
    others = indices(task.graph.size) != task.root
    report(-fractional_knapsack(task.prize[others], weight[others], task.budget) - float(task.prize[task.root]), source)


IMPLICIT_TREE_BOUND = Method("spanning bound", bound_implicit_tree, ignores=[HopLimit, Diameter, LengthLimit, Leaves])
IMPLICIT_REVENUE_BOUND = Method("knapsack bound", bound_implicit_revenue, keeps=[Budget], ignores=[HopLimit, Leaves])
IMPLICIT_ASCENT = Method("implicit dual ascent", ascend_tree, keeps=[HopLimit, Diameter, Leaves], ignores=[LengthLimit])
IMPLICIT_REVENUE_ASCENT = Method("implicit dual ascent", ascend_revenue, keeps=[HopLimit, Budget, Leaves])
