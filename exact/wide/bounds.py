"""The bounds of tree problems on a large complete graph."""

import numpy as np

from exact.scope import Part, Scope, Step
from exact.wide.ascent import MAX_NODES, Rings, WideAscent
from instances.arrays import indices
from instances.errors import TooLarge
from instances.granularity import exact_sum
from instances.graphs.complete import CompleteGraph
from instances.graphs.complete_spanning import spanning_edges
from instances.graphs.costs import DenseCosts
from instances.graphs.points import PointCosts
from instances.graphs.space import Space
from instances.incumbent import Incumbent
from instances.tasks.tree import TreeTask

SOURCE = "dual ascent"
_MAX_COPIES = 2_000_000


def _costs(task: TreeTask) -> DenseCosts | PointCosts:
    assert isinstance(task.graph, CompleteGraph)
    return task.graph.costs


def bound_wide_tree(task: TreeTask, incumbent: Incumbent) -> None:
    """The spanning tree of the terminals, which is the answer if they are all nodes and it keeps the limit."""
    costs, count = _costs(task), int(task.required.sum())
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


def rings_for(task: TreeTask, scope: Scope) -> Rings:
    """Any edge dearer than the dearest from one node counts as that dear, which is seldom a loss."""
    size = task.graph.size
    if size > MAX_NODES or size * task.levels > _MAX_COPIES:
        raise TooLarge
    longest = np.nan_to_num(task.graph.cost(np.full(size, task.root, np.int64), indices(size)), posinf=0.0).max()
    with scope.incumbent.stats.phase("dual_ascent"):
        rings = Rings.of(Space.of(_costs(task)), float(longest))
    scope.spend(8e-9 * size**2)
    return rings


def ascend_tree(task: TreeTask, scope: Scope) -> Part:
    ascent = WideAscent(rings_for(task, scope), task, np.where(task.required, np.inf, 0.0))
    for _ in ascent.rounds(scope):
        yield Step(ascent.bound, SOURCE)
