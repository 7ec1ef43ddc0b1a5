"""A problem's objective step, and the constant that every solution pays."""

import copy
from dataclasses import replace

import numpy as np

from instances.arrays import Floats, least_by
from instances.granularity import as_fraction, common_step, exact_sum
from instances.problems import BudgetTree, ClusterTree, FacilityTree, HopTree, Problem, RingStar
from instances.table import DenseTable, Table

_WORTH_SHIFTING = 1e4  # Steps. A smaller constant troubles no solver.
_DOMINANT = 0.9  # The share of the typical cost from which a constant hides the differences.


def objective_step(problem: Problem) -> float:
    if isinstance(problem, RingStar):
        return common_step(problem.links.costs, problem.service.costs, problem.opening)
    if isinstance(problem, BudgetTree):
        return common_step(problem.revenue)
    if isinstance(problem, FacilityTree):
        return common_step(problem.graph.edges.costs, problem.service.costs, problem.opening)
    return common_step(problem.graph.edges.costs)


def removable(least: Floats, costs: Floats, step: float) -> Floats:
    """What to take off costs that are at least `least`: a whole number, so that nothing is rounded, and a multiple
    of the step. It is 0 unless it makes up nearly all of the typical cost."""
    unit, least = as_fraction(step).numerator or 1, np.where(np.isfinite(least), least, 0.0)
    typical = float(np.median(least)) if len(least) else 0.0
    if typical < _WORTH_SHIFTING * unit or typical < _DOMINANT * np.median(costs[:: 1 + len(costs) // 100_000]):
        return np.zeros(len(least))
    return least // unit * unit


def _lowered(table: Table, amount: float) -> Table:
    if isinstance(table, DenseTable):
        return DenseTable(np.maximum(table.matrix - amount, 0.0))
    return replace(table, costs=table.costs - amount)


def shifted(problem: Problem, step: float) -> tuple[Problem, int]:
    """A problem with the same solutions, and the constant by which each of them is cheaper there."""
    result = copy.copy(problem)
    if isinstance(result, BudgetTree):
        return problem, 0
    if isinstance(result, RingStar):  # Each node pays for one link or for one assignment.
        near = np.concatenate((result.links.cheapest(1).cost, result.service.cheapest(1).cost))
        amount = removable(near.min(initial=np.inf, keepdims=True), near, step)[0]
        if amount:
            result.links, result.service = _lowered(result.links, amount), _lowered(result.service, amount)
        return result, int(amount) * len(result.nodes)
    if isinstance(result, FacilityTree):  # Each customer pays for one assignment.
        customer, _, costs = result.service.entries()
        amounts = removable(least_by(customer, costs, len(result.customers)), costs, step)
        result.service = replace(result.service, costs=costs - amounts[customer])
        return result, int(exact_sum(amounts.tolist()))
    if isinstance(result, ClusterTree):
        count = len(result.clusters)
    else:
        count = len(np.union1d(result.terminal_indices, [result.root_index] if isinstance(result, HopTree) else []))
        if count < result.graph.size:
            return problem, 0
    edges = result.graph.edges
    amount = removable(edges.costs.min(initial=np.inf, keepdims=True), edges.costs, step)[0]
    if amount:
        result.graph = replace(result.graph, edges=replace(edges, costs=edges.costs - amount))
    return result, int(amount) * (count - 1)
