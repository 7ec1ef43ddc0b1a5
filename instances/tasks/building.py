"""From each tree problem to its task. These builders drop nothing, so they serve under any rule."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances.arrays import NO_INTS, Ints, indices
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph
from instances.problems.budget_tree import BudgetTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.rooted_tree import RootedTree
from instances.problems.steiner_tree import SteinerTree
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit, RuleTypes
from instances.tasks.tree import Task, TreeTask
from instances.tasks.variants import BudgetTask, ClusterTask, FacilityTask, PrizeTask, ServiceLoads


def hop_task(problem: HopTree, *, implicit: bool = False) -> TreeTask:
    return _rooted(TreeTask, problem, problem.terminal_indices, implicit=implicit)


def steiner_task(problem: SteinerTree, *, implicit: bool = False) -> TreeTask:
    terminals = problem.terminal_indices
    other_rules = _other_rules(problem)
    return TreeTask.rooted(
        problem.graph, int(terminals[0]), None, terminals, other_rules=other_rules, implicit=implicit
    )


def diameter_task(problem: DiameterTree, *, implicit: bool = False) -> TreeTask:
    return _centred(TreeTask, problem, problem.diameter, problem.terminal_indices, implicit=implicit)


def cluster_task(problem: ClusterTree, *, implicit: bool = False) -> ClusterTask:
    count = len(problem.clusters)
    task = ClusterTask(
        graph=problem.graph,
        roots=np.flatnonzero(problem.cluster_of == 0),
        levels=min(problem.hop_limit or count, max(count - 1, 1)),
        group=problem.cluster_of,
        required=np.ones(count, np.bool_),
        diameter=None,
        other_rules=_other_rules(problem),
        implicit=True,
    )
    return task if implicit else task.listed()


def prize_task(problem: PrizeTree, *, implicit: bool = False) -> PrizeTask:
    terminals = problem.terminal_indices
    if not problem.roots:
        other_rules = _other_rules(problem)
        return PrizeTask.unlimited(problem.graph, problem.prize, terminals, other_rules=other_rules, implicit=implicit)
    prize = problem.prize.copy()
    prize[np.append(terminals, problem.root_index)] = 0.0  # These prizes are never lost.
    return _rooted(PrizeTask, problem, terminals, prize=prize, implicit=implicit)


def budget_task(problem: BudgetTree, *, implicit: bool = False) -> BudgetTask:
    limit = problem.cost_limit
    prize = problem.revenue.copy()
    task = _rooted(BudgetTask, problem, NO_INTS, prize=prize, budget=limit.ceiling, limit=limit, implicit=True)
    return task if implicit else task.listed()


def facility_task(problem: FacilityTree, *, implicit: bool = False, service: SparseCosts | None = None) -> FacilityTask:
    """`service` takes the place of the problem's offers."""
    is_whole = service is None
    service = service or SparseCosts((len(problem.customers), problem.graph.size), *problem.service.entries())
    fields = {"opening": problem.opening.copy(), "service": service, "customers": problem.customers}
    if problem.diameter is not None:
        task = _centred(FacilityTask, problem, problem.diameter, NO_INTS, implicit=implicit, **fields)
    else:
        task = _rooted(FacilityTask, problem, NO_INTS, implicit=implicit, **fields)
    rule = problem.rule(FacilityCapacity)
    if rule is None:
        return task
    # An abridged list of offers does not show all the demand that may come to a facility.
    demand = problem.demand_scale.counted
    offered = np.bincount(service.column, demand[service.row], problem.graph.size) if is_whole else demand.sum()
    capacity = rule.most(indices(problem.graph.size))
    if (capacity >= offered).all():
        return replace(task, other_rules=task.other_rules - {FacilityCapacity})
    return replace(task, loads=ServiceLoads(demand, np.where(capacity < offered, capacity, np.inf)))


def _other_rules(problem: Problem) -> RuleTypes:
    """Every rule that `TreeTask.binding` does not find in the task's own fields passes through by its type."""
    return problem.binding - {HopLimit, Diameter, LengthLimit, Leaves}


def _centred(
    kind: type[Task], problem: DiameterTree | FacilityTree, diameter: int, terminals: Ints, **fields: Any
) -> Task:
    return kind.centred(problem.graph, diameter, terminals, other_rules=_other_rules(problem), **fields)


def _rooted(kind: type[Task], problem: RootedTree, terminals: Ints, **fields: Any) -> Task:
    """Rules that no tree could break are left out."""
    graph = problem.graph
    leaves = problem.leaf_indices
    if len(leaves) and not isinstance(graph, CompleteGraph):
        leaves = leaves[np.diff(graph.neighbours.start)[leaves] > 1]
    if (limit := problem.path_limit) is not None:
        lengths = problem.lengths(graph.edges.row, graph.edges.column)
        if not limit.allows(lengths):
            graph = Graph(graph.nodes, graph.edges, lengths=limit.counted(lengths))
            fields["path_limit"] = limit
    fields |= {"leaves": leaves, "other_rules": _other_rules(problem)}
    return kind.rooted(graph, problem.root_index, problem.hop_limit, terminals, **fields)
