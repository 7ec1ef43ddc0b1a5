"""From each tree problem to its task."""

from functools import singledispatch
from typing import Any

import numpy as np

from instances.arrays import NO_INTS, Ints
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph
from instances.problems.budget_tree import BudgetTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.rooted_tree import RootedTree
from instances.problems.steiner_tree import SteinerTree
from instances.tasks.tree import Task, TreeTask
from instances.tasks.variants import BudgetTask, ClusterTask, FacilityTask


def _rooted(kind: type[Task], problem: RootedTree, terminals: Ints, **more: Any) -> Task:
    """Rules that cannot bind are left out."""
    graph = problem.graph
    leaves = problem.leaf_indices
    if len(leaves) and not isinstance(graph, CompleteGraph):
        leaves = leaves[np.diff(graph.neighbours.start)[leaves] > 1]
    if (limit := problem.path_limit) is not None:
        lengths = problem.lengths(graph.edges.row, graph.edges.column)
        if not limit.allows(lengths):
            graph = Graph(graph.nodes, graph.edges, lengths=limit.counted(lengths))
            more |= {"path_limit": limit}
    return kind.rooted(graph, problem.root_index, problem.hop_limit, terminals, leaves=leaves, **more)


@singledispatch
def tree_task(problem: object) -> TreeTask:
    raise InputError(f"a {type(problem).__name__} is not a tree problem")


@tree_task.register
def hop_task(problem: HopTree) -> TreeTask:
    return _rooted(TreeTask, problem, problem.terminal_indices)


@tree_task.register
def steiner_task(problem: SteinerTree) -> TreeTask:
    return TreeTask.rooted(problem.graph, int(problem.terminal_indices[0]), None, problem.terminal_indices)


@tree_task.register
def diameter_task(problem: DiameterTree) -> TreeTask:
    return TreeTask.centred(problem.graph, problem.diameter, problem.terminal_indices)


@tree_task.register
def cluster_task(problem: ClusterTree, *, listed: bool = True) -> ClusterTask:
    cluster = problem.cluster_of
    count = len(problem.clusters)
    levels = min(problem.hop_limit or count, max(count - 1, 1))
    task = ClusterTask(problem.graph, np.flatnonzero(cluster == 0), levels, cluster, np.ones(count, np.bool_), None)
    return task.listed() if listed else task


@tree_task.register
def budget_task(problem: BudgetTree, *, listed: bool = True) -> BudgetTask:
    limit = problem.cost_limit
    task = _rooted(BudgetTask, problem, NO_INTS, prize=problem.revenue.copy(), budget=limit.ceiling, limit=limit)
    return task.listed() if listed else task


@tree_task.register
def facility_task(problem: FacilityTree, *, service: SparseCosts | None = None) -> FacilityTask:
    """`service` may hold only some of the problem's offers."""
    service = service or SparseCosts((len(problem.customers), problem.graph.size), *problem.service.entries())
    market = {"opening": problem.opening.copy(), "service": service, "customers": problem.customers}
    if problem.diameter is not None:
        return FacilityTask.centred(problem.graph, problem.diameter, NO_INTS, **market)
    return _rooted(FacilityTask, problem, NO_INTS, **market)
