"""The bounds of tree problems on a large complete graph."""

import math
from collections.abc import Callable, Generator

import numpy as np

from exact.implicit.ascent import CARES, MAX_NODES, Rings, WideAscent, sort_into_rings
from exact.scope import Part, Scope, Step
from exact.trees.bounds import fractional_knapsack
from exact.trees.star import settle_single_edge
from instances.arrays import Floats, indices
from instances.errors import TooLarge
from instances.granularity import exact_sum
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import DenseCosts
from instances.graphs.implicit.oracle import Space
from instances.graphs.implicit.spanning import spanning_edges
from instances.graphs.points import PointCosts
from instances.incumbent import Incumbent
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask

SOURCE = "dual ascent"
_SLICE_PAIRS = 5_000_000
_MAX_COPIES = 2_000_000
_SMALL = 20_000  # Copies. With fewer, the quickest ascent would save only a moment.


def _costs(task: TreeTask) -> DenseCosts | PointCosts:
    assert isinstance(task.graph, CompleteGraph)
    return task.graph.costs


def bound_wide_tree(task: TreeTask, incumbent: Incumbent) -> None:
    """The spanning tree of the terminals, which is the answer if they are all nodes and it keeps the limit."""
    if task.diameter == 1:
        return settle_single_edge(task, incumbent)
    costs = _costs(task)
    count = int(task.required.sum())
    if task.required.all():
        edges = spanning_edges(costs, task.group)
        incumbent.raise_bound(exact_sum(task.graph.cost(*edges.T).tolist()), "spanning tree")
        incumbent.offer(task.design(task.root, edges), "spanning tree")
    elif (
        count > 1 and isinstance(costs, PointCosts) and costs.points.metric.islower()
    ):  # The triangle inequality holds.
        edges = spanning_edges(costs, np.where(task.terminals, task.group, -1))
        incumbent.raise_bound(float(task.graph.cost(*edges.T).sum()) * count / (2 * count - 2), "spanning tree")
    else:
        incumbent.raise_bound(float(np.sort(costs.cheapest(1).cost[task.terminals])[:-1].sum()), "preprocessing")


def rings_for(task: TreeTask, scope: Scope) -> Generator[Step, None, Rings]:
    """Any edge dearer than the dearest from one node counts as that dear, which is seldom a loss."""
    size = task.graph.size
    if size > MAX_NODES or size * task.levels > _MAX_COPIES:
        raise TooLarge
    longest = np.nan_to_num(task.graph.cost(np.full(size, task.root, np.int64), indices(size)), posinf=0.0).max()
    rings = Rings.unsorted(Space.of(_costs(task)), float(longest))
    for nodes in np.array_split(indices(size), 1 + size**2 // _SLICE_PAIRS):
        with scope.incumbent.stats.phase("dual_ascent"):
            sort_into_rings(rings, nodes)
        scope.spend(8e-9 * size * len(nodes))
        yield Step(-math.inf, SOURCE)
    return rings


def ascend_tree(task: TreeTask, scope: Scope) -> Part:
    rings = yield from rings_for(task, scope)
    for care in CARES[task.graph.size * task.levels < _SMALL :]:
        ascent = WideAscent(rings, task, np.where(task.required, np.inf, 0.0))
        for _ in ascent.rounds(scope, care):
            yield Step(float(ascent.shares.sum()) - ascent.rebate, SOURCE)
        del ascent


def bound_wide_revenue(task: BudgetTask, incumbent: Incumbent) -> None:
    _report_revenue(task, _costs(task).cheapest(1).cost, incumbent.raise_bound, "preprocessing")


def ascend_revenue(task: BudgetTask, scope: Scope) -> Part:
    """Each node may raise its revenue over a price. Each price is drawn towards the last knapsack's."""
    incumbent = scope.incumbent
    rings = yield from rings_for(task, scope)
    price = (task.prize.sum() if incumbent.design is None else -incumbent.value or 1.0) / (
        2 * (task.budget or rings.unit)
    )
    for care in (CARES[0],) * 3 + (CARES[1],) * 4 + (CARES[2],) * 2:
        ascent = WideAscent(rings, task, task.prize / max(price, 1e-100))
        for _ in ascent.rounds(scope, care):
            yield Step(-math.inf, SOURCE)
        _report_revenue(task, ascent.shares, scope.report, SOURCE)
        spent = ascent.shares[ascent.shares < task.prize / max(price, 1e-100) - 2 * rings.unit].sum()
        price *= float(np.clip((spent + rings.unit) / (task.budget + rings.unit), 0.4, 2.5)) ** 0.7
        del ascent


def _report_revenue(task: BudgetTask, weight: Floats, report: Callable[[float, str], None], source: str) -> None:
    others = indices(task.graph.size) != task.root
    report(-fractional_knapsack(task.prize[others], weight[others], task.budget) - float(task.prize[task.root]), source)
