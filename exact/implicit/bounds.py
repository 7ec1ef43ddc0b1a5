"""The bounds of tree problems on an implicit complete graph: spanning trees, knapsacks, and dual ascent."""

import math
from collections.abc import Callable, Generator

import numpy as np

from exact.implicit.ascent import AscentEffort, ImplicitAscent
from exact.implicit.layers import Layers, layers_for
from exact.scope import NewBound, Scope, Subproblem
from exact.trees.bounds import fractional_knapsack
from exact.trees.star import settle_single_edge
from instances.arrays import Floats, indices
from instances.granularity import exact_sum
from instances.graphs.complete import CompleteGraph
from instances.graphs.exceptions import CompleteCosts
from instances.graphs.points import PointCosts
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Budget, Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask
from instances.terms import Prizes, Revenues

SOURCE = "dual ascent"
HASTY = AscentEffort(overlap=5.0, foresight=1.2, persistence=0.5)
_USUAL_SECONDS = 30.0  # The first full ascent is sized for this time limit if there is none, or a longer one.
_OVERLAP_COPIES = 130_000  # For each second of that limit: the overlap of that ascent times the copies.
_REPORT_EVERY = 10  # Slices, where a bound takes a knapsack.
_PRICES = 6  # So many may be tried for a budget, before the ascents get more effort.
_SPENT = 0.85  # The bound is best at a price at which the shares come to about this much of the budget.
_SETTLED = 0.04  # The share by which they may miss that.
_MANY_LEVELS = 30
_MANY_NODES = 9_000  # With more, the arcs that are worth storing fill the pool.


def _costs(task: TreeTask) -> CompleteCosts:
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
        edges = task.spanning_edges(task.terminals)
        incumbent.raise_bound(exact_sum(task.graph.cost(*edges.T).tolist()), "spanning tree")
        incumbent.submit(task.design(task.root, edges), "spanning tree")
    elif count > 1 and keeps_triangle_inequality:  # The edges between terminals are then their shortest paths.
        edges = task.spanning_edges(task.terminals)
        incumbent.raise_bound(float(task.graph.cost(*edges.T).sum()) * count / (2 * count - 2), "spanning tree")
    else:  # Each terminal but one has an edge to its parent.
        cheapest_edges = np.sort(costs.cheapest(1).cost[task.terminals])
        incumbent.raise_bound(float(cheapest_edges[:-1].sum()), "preprocessing")


def rising_efforts(layers: Layers, scope: Scope, runs: float = 1.0) -> list[AscentEffort]:
    """The first is the most that lets so many runs fit in about a third of the time limit."""
    seconds = scope.incumbent.deadline.planned(_USUAL_SECONDS) / runs
    overlap = float(np.clip(_OVERLAP_COPIES * seconds / len(layers.node), HASTY.overlap, 50.0))
    foresight = 1.2 if len(layers.node) > _MANY_NODES * len(layers.first_block) else 1.5
    return [
        AscentEffort(overlap, foresight, 0.3),
        AscentEffort(60.0, 1.5 * foresight, 0.6),
        AscentEffort(100.0, 2.5 * foresight, 0.9),
    ]


def graphs_for(task: TreeTask) -> list[bool]:
    """For each graph to ascend on, whether it is flat. Where the limit may be slack, the flat one goes first."""
    if not task.can_bind:
        return [True]
    return [True, False] if task.levels > _MANY_LEVELS else [False]


def ascend_tree(task: TreeTask, scope: Scope) -> Subproblem:
    for flat in graphs_for(task):
        if not (flat and task.required.all()):  # The spanning tree is as good a bound.
            yield from _ascend_tree(task, (yield from layers_for(task, scope, flat=flat)), scope)


def _ascend_tree(task: TreeTask, layers: Layers, scope: Scope) -> Subproblem:
    near = task.near()
    is_lost = np.bincount(task.group[near & (task.group >= 0)], minlength=len(task.required)) == 0
    lost_prizes = float(task.worth[is_lost].sum())
    for effort in rising_efforts(layers, scope):
        ascent = ImplicitAscent(layers, np.where(task.required, np.inf, task.worth))
        for _ in ascent.rounds(scope, effort):
            yield NewBound(float(ascent.shares.sum()) - ascent.rebate + lost_prizes, SOURCE)
        if ascent.is_full:
            return
        del ascent  # Two pools must not be held at once.


def bound_implicit_revenue(task: BudgetTask, incumbent: Incumbent) -> None:
    """Each node in the tree takes at least its cheapest edge out of the budget."""
    _report_revenue(task, _costs(task).cheapest(1).cost, incumbent.raise_bound, "preprocessing")


def ascend_revenue(task: BudgetTask, scope: Scope) -> Subproblem:
    """A tree pays at least the shares of its nodes, so the shares are the weights of a knapsack.

    With a price on the budget, each node's share may rise to its revenue over that price. The price then moves towards
    the one at which the nodes that stay below this limit nearly use up the budget.
    """
    for flat in graphs_for(task):
        yield from _ascend_revenue(task, (yield from layers_for(task, scope, flat=flat)), scope)


def _ascend_revenue(task: BudgetTask, layers: Layers, scope: Scope) -> Subproblem:
    """The price is found by the secant method, on logarithms."""
    price = _likely_price(task, scope.incumbent) or 1 / layers.unit
    first, second, third = rising_efforts(layers, scope, runs=2.0)
    pace = 1.0
    excess = step = 0.0
    for number, effort in enumerate([first] * _PRICES + [second, second, third]):
        if 1 < number < _PRICES and abs(excess) < _SETTLED:
            continue
        spent = yield from _ascend_at_price(task, layers, scope, effort, price)
        last_excess = excess
        excess = math.log((spent + layers.unit) / (_SPENT * task.budget + layers.unit))
        if abs(last_excess) > _SETTLED:
            pace = float(np.clip(abs(step) / (abs(last_excess - excess) + 1e-9), 0.4, 4.0))
        step = float(np.clip(pace * excess, -0.7, 0.7))
        price *= math.exp(step)


def _ascend_at_price(
    task: BudgetTask, layers: Layers, scope: Scope, effort: AscentEffort, price: float
) -> Generator[NewBound, None, float]:
    """Return the shares of the nodes that stay below their limits."""
    penalties = task.prize / max(price, 1e-100)
    ascent = ImplicitAscent(layers, penalties)
    for number, _ in enumerate(ascent.rounds(scope, effort), 1):
        if number % _REPORT_EVERY == 0:
            _report_revenue(task, ascent.shares, scope.report, SOURCE)
        yield NewBound(-math.inf, SOURCE)
    _report_revenue(task, ascent.shares, scope.report, SOURCE)
    return float(ascent.shares[ascent.shares < penalties - 2 * layers.unit].sum())


def _likely_price(task: BudgetTask, incumbent: Incumbent) -> float:
    """What a unit of the budget is worth. The best tree's poorest leaves give too little, and its mean too much."""
    if incumbent.design is None or not len(incumbent.design.edges):
        return float(task.prize.sum()) / (2 * task.budget or 1.0)
    edges = incumbent.design.edges
    is_leaf = (np.bincount(edges.ravel())[edges] == 1) & (edges != task.root)
    cost = task.graph.cost(*edges.T)[np.nonzero(is_leaf)[0]]
    revenue = task.prize[edges[is_leaf]]
    marginal = float(np.quantile(revenue / np.maximum(cost, 1e-100), 0.05))
    return math.sqrt(marginal * abs(incumbent.value) / (2 * task.budget or 1.0))


def _report_revenue(task: BudgetTask, weight: Floats, report: Callable[[float, str], None], source: str) -> None:
    others = task.near() & (indices(task.graph.size) != task.root)
    report(-fractional_knapsack(task.prize[others], weight[others], task.budget) - float(task.prize[task.root]), source)


IMPLICIT_TREE_BOUND = Method("spanning bound", bound_implicit_tree, ignores=[HopLimit, Diameter, LengthLimit, Leaves])
IMPLICIT_REVENUE_BOUND = Method(
    "knapsack bound", bound_implicit_revenue, keeps=[Budget], ignores=[HopLimit, LengthLimit, Leaves], terms=[Revenues]
)
IMPLICIT_ASCENT = Method(
    "implicit dual ascent", ascend_tree, keeps=[HopLimit, Diameter, Leaves], ignores=[LengthLimit], terms=[Prizes]
)
IMPLICIT_REVENUE_ASCENT = Method(
    "implicit dual ascent", ascend_revenue, keeps=[HopLimit, Budget, Leaves], ignores=[LengthLimit], terms=[Revenues]
)
