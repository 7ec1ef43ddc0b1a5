"""The default steps of tree problems on complete graphs that are too large to list."""

import copy
import itertools
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from exact.facility.bounds import bound_service
from exact.implicit.bounds import ascend_revenue, ascend_tree, bound_wide_revenue, bound_wide_tree
from exact.implicit.facilities import WideFacilities
from exact.implicit.subtrees import solve_subtrees
from exact.scope import Part, Scope, Step
from exact.trees.star import best_star, is_star
from exact.trees.unreachable import rule_out_distant
from heuristics.implicit.search import WideSearch
from heuristics.implicit.variants import WideBudgetSearch, WideFacilitySearch
from hybrid.solving.recipe import Steps
from hybrid.solving.recipes import budget_tree, cluster_tree, facility_tree, trees
from hybrid.solving.recipes.common import counted
from instances.arrays import Floats, indices
from instances.errors import TooLarge
from instances.graphs.complete import CompleteGraph, points_of
from instances.graphs.costs import SparseCosts, rows_of
from instances.graphs.graph import Graph
from instances.graphs.implicit.candidates import near_offers
from instances.graphs.implicit.spanning import spanning_edges
from instances.graphs.points import OfferCosts, PointCosts, Points
from instances.incumbent import Incumbent
from instances.problems.budget_tree import BudgetTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import TreeProblem
from instances.tasks.building import budget_task, cluster_task, facility_task, tree_task
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask, ClusterTask, FacilityTask

WIDE_NODES = 300  # Up to here, the layered graph of all edges is proven faster than these bounds would help.
LISTED_NODES = 1500  # Up to here, it is tried once they have done what they can.
LISTED_CENTRES = 350  # The same with a diameter, where each node is tried as the centre.
MANY_CENTRES = 100  # With more, it takes seconds until each has a bound, so one ascent for all goes first.
_NEIGHBOURS = 14  # Of each node, in the search under a length limit.
OFFERS = 300_000  # Of a facility tree that are listed, but at least a few for each customer.


def steps_for(listed: Steps[Any, Any], steps: Steps[Any, Any], problem: TreeProblem) -> Steps[Any, Any] | None:
    """The given steps, if the problem is wide and they suit it."""
    if not isinstance(problem.graph, CompleteGraph):
        return None
    if problem.graph.size <= WIDE_NODES:
        spanning = isinstance(problem, DiameterTree) and len(problem.terminals) == problem.graph.size
        return _CENTRED if spanning and problem.graph.size > MANY_CENTRES else None
    if isinstance(problem, RootedTree) and problem.hop_limit == 1 and not _has_many_offers(problem):
        return Steps(partial(_prepare_on_star, listed), listed.bound, listed.search, listed.prove)
    if "length_limit" not in problem.rules:
        return steps
    points = points_of(problem.graph)
    metric = points is not None and points.metric.islower()  # No way from the root is shorter than the direct one.
    return _MEASURED if metric and isinstance(problem, HopTree) and problem.graph.size > 2 * WIDE_NODES else None


def _has_many_offers(problem: RootedTree) -> bool:
    return (
        isinstance(problem, FacilityTree) and isinstance(problem.service, OfferCosts) and problem.service.count > OFFERS
    )


def _prepare_on_star(listed: Steps[Any, Any], problem: RootedTree, incumbent: Incumbent, reduce: bool) -> Any:
    """With one hop, only the root's edges can be used, and those are few enough to list."""
    assert isinstance(problem.graph, CompleteGraph)
    sparse = copy.copy(problem)
    sparse.graph = problem.graph.star(problem.root_index)
    return listed.prepare(sparse, incumbent, reduce)


def _prepare(problem: TreeProblem, incumbent: Incumbent, reduce: bool) -> TreeTask:
    return counted(tree_task(problem), problem, incumbent)


def _prepare_clusters(problem: ClusterTree, incumbent: Incumbent, reduce: bool) -> ClusterTask:
    return counted(cluster_task(problem, listed=False), problem, incumbent)


def _prepare_budget(problem: BudgetTree, incumbent: Incumbent, reduce: bool) -> BudgetTask:
    return counted(budget_task(problem, listed=False), problem, incumbent)


def _unless_too_large(part: Part) -> Part:
    with suppress(TooLarge):
        yield from part


def _then_listed(first: Part, task: TreeTask, listed: Callable[[], Iterable[Part]]) -> list[Part]:
    def part() -> Part:
        yield from _unless_too_large(first)
        if task.graph.size > (LISTED_NODES if task.diameter is None else min(LISTED_NODES, LISTED_CENTRES)):
            raise TooLarge
        yield Step(-math.inf, "preprocessing", list(listed()))

    return [part()]


def _prove_tree(task: TreeTask, scope: Scope) -> list[Part]:
    if is_star(task):
        return [best_star(task, scope)]
    first = ascend_tree(task, scope) if task.levels < task.graph.size else iter(())
    if task.required.all():
        first = itertools.chain(_unless_too_large(first), solve_subtrees(task, scope))
    return _then_listed(first, task, lambda: trees.HOP_TREE.prove(task, scope))


def _prove_clusters(task: ClusterTask, scope: Scope) -> list[Part]:
    if is_star(task):
        return [best_star(task, scope)]
    return _then_listed(ascend_tree(task, scope), task, lambda: cluster_tree.RECIPE.prove(task.listed(), scope))


def _prove_budget(task: BudgetTask, scope: Scope) -> list[Part]:
    return _then_listed(ascend_revenue(task, scope), task, lambda: budget_tree.RECIPE.prove(task.listed(), scope))


class _Offered(NamedTuple):
    task: FacilityTask  # With each customer's nearest offers, and the root's.
    ceiling: Floats  # By customer: the least that another offer costs.


def _prepare_facilities(problem: FacilityTree, incumbent: Incumbent, reduce: bool) -> _Offered:
    service = problem.service
    customers = len(problem.customers)
    if isinstance(service, SparseCosts) or service.count <= OFFERS:
        return _Offered(counted(facility_task(problem), problem, incumbent), np.full(customers, np.inf))
    always = service.columns[0] if problem.root_index < 0 else problem.root_index
    listed, ceiling = near_offers(service, max(OFFERS // customers, 6), always)
    return _Offered(counted(facility_task(problem, service=listed), problem, incumbent), ceiling)


def _bound_facilities(offered: _Offered, incumbent: Incumbent) -> None:
    bound_service(offered.task, incumbent, np.ones(offered.task.graph.size, np.bool_))


def _prove_facilities(offered: _Offered, scope: Scope) -> list[Part]:
    def listed() -> Iterable[Part]:
        if offered.ceiling.min(initial=np.inf) < np.inf:
            raise TooLarge
        return facility_tree.RECIPE.prove(offered.task, scope)

    return _then_listed(WideFacilities(*offered, scope).part(), offered.task, listed)


class _Measured(NamedTuple):
    """A hop tree with a length limit is searched on a few of its edges, and bounded without that limit."""

    sparse: TreeTask
    relaxed: TreeTask


def _prepare_measured(problem: HopTree, incumbent: Incumbent, reduce: bool) -> _Measured:
    graph = problem.graph
    sparse = copy.copy(problem)
    root = problem.root_index
    assert isinstance(graph, CompleteGraph)
    near = graph.costs.cheapest(_NEIGHBOURS)
    nodes = indices(graph.size)
    star = np.column_stack((np.full(graph.size, root), nodes))
    one, other = np.vstack((np.column_stack((rows_of(near), near.other)), spanning_edges(graph.costs, nodes), star)).T
    sparse.graph = Graph.build(graph.nodes, one, other, graph.cost(one, other))
    return _Measured(tree_task(sparse), _prepare(problem.with_limit("length_limit", None), incumbent, reduce))


def _bound_measured(tasks: _Measured, incumbent: Incumbent) -> None:
    if not rule_out_distant(tasks.sparse, incumbent):
        bound_wide_tree(tasks.relaxed, incumbent)


def _prove_measured(tasks: _Measured, scope: Scope) -> list[Part]:
    def part() -> Part:
        if tasks.relaxed.can_bind:
            yield from ascend_tree(tasks.relaxed, scope)
        raise TooLarge

    return [part()]


def warm_up(solve: Callable[..., object]) -> None:
    """These kernels serve every tree problem. That gap is reached only once the first ascent has run."""
    places = np.random.default_rng(0).uniform(0, 100, (WIDE_NODES + 1, 2))
    solve(HopTree(Points(places), root=0, hop_limit=3), gap=0.2)
    solve(DiameterTree(Points(places), diameter=2))
    solve(HopTree(PointCosts(Points(places)).matrix, root=0))


_MEASURED = Steps[HopTree, _Measured](
    _prepare_measured,
    _bound_measured,
    lambda tasks, incumbent, random: trees.HOP_TREE.search(tasks.sparse, incumbent, random),
    _prove_measured,
)
_CENTRED = Steps[TreeProblem, TreeTask](_prepare, bound_wide_tree, trees.HOP_TREE.search, _prove_tree)
TREE = Steps[TreeProblem, TreeTask](_prepare, bound_wide_tree, WideSearch, _prove_tree)
CLUSTER_TREE = Steps[ClusterTree, Any](_prepare_clusters, bound_wide_tree, WideSearch, _prove_clusters)
BUDGET_TREE = Steps[BudgetTree, Any](_prepare_budget, bound_wide_revenue, WideBudgetSearch, _prove_budget)
FACILITY_TREE = Steps[FacilityTree, _Offered](
    _prepare_facilities,
    _bound_facilities,
    lambda offered, incumbent, random: WideFacilitySearch(offered.task, incumbent, random),
    _prove_facilities,
)
