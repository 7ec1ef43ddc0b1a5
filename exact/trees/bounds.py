"""Bounds on tree problems that take no search: a few passes over a listed graph, or a spanning tree of it."""

import math

import numpy as np

from exact.trees.star import settle_single_edge
from exact.trees.unreachable import unreachable_groups
from instances.arrays import Floats, indices, least_by
from instances.granularity import Bound, exact_sum
from instances.graphs.algorithms.incidence import IncidenceGraph, boundary_edges, voronoi
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import GroupTree, group_tree, kruskal
from instances.graphs.algorithms.trees import tree_edges
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Budget, Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask
from instances.terms import Revenues

_SPARSE = 1_000_000  # Edges. On more, a bound that sorts them is not cheap.


def bound_tree(task: TreeTask, incumbent: Incumbent) -> None:
    """Each of these bounds drops the limits, so it holds under them."""
    if incumbent.closed:
        return
    if task.diameter == 1:
        settle_single_edge(task, incumbent)
        return
    if len(unreachable_groups(task)):  # The limits clash, and reductions have deleted every path.
        incumbent.raise_bound(math.inf, "preprocessing")
        return
    incumbent.raise_bound(_entry_costs(task), "preprocessing")
    if task.required.all():
        cost = _spanning_tree(task).cost
        incumbent.raise_bound(exact_sum(cost.tolist()) if cost.max() < np.inf else math.inf, "spanning tree")
    elif task.graph.edges.count < _SPARSE and task.terminals.sum() > 1:
        incumbent.raise_bound(_half_tour(task), "preprocessing")


def submit_spanning_tree(task: TreeTask, incumbent: Incumbent) -> None:
    """Where the minimum spanning tree keeps the rules, which the checker tells, it is the answer."""
    if not incumbent.closed:
        incumbent.submit(task.design(task.root, tree_edges(_spanning_tree(task).parent)), "spanning tree")


def _spanning_tree(task: TreeTask) -> GroupTree:
    """With each group shrunk to a node. Every tree on one node of each group is such a tree too."""
    return group_tree(task.graph.neighbours, task.group, task.members, int(task.group[task.root]))


def _entry_costs(task: TreeTask) -> Bound:
    """Every required group but the root's has an edge to its parent, and so pays at least its cheapest edge."""
    lists = task.graph.neighbours
    usable = (task.group >= 0) & task.graph.linked
    entry = least_by(task.group[usable], lists.cost[lists.start[:-1][usable]], len(task.required))
    # Without a fixed root, any terminal might be the one that pays nothing.
    exempt = task.group[task.root] if task.diameter is None else np.argmax(np.where(task.required, entry, -1))
    paid = entry[task.required & (indices(len(entry)) != exempt)]
    return np.inf if np.isinf(paid).any() else exact_sum(paid.tolist())


def _half_tour(task: TreeTask) -> float:
    """The bound of Kou, Markowsky and Berman (1981).

    A walk around a Steiner tree costs twice as much as the tree. Less the longest of its k legs it spans the terminals,
    and so costs at least their spanning tree of distances, which the Voronoi regions give.
    """
    graph = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals)
    count = int(task.terminals.sum())
    boundary = boundary_edges(graph, voronoi(graph, graph.terminal))
    taken, _ = kruskal(graph.size, boundary.one, boundary.other)
    if taken.sum() < count - 1:
        return math.inf
    return float(boundary.length[taken].sum()) * count / (2 * count - 2)


def bound_revenue(task: BudgetTask, incumbent: Incumbent) -> None:
    """No tree collects a node that it cannot reach or afford, nor more nodes than their cheapest edges allow."""
    lists = task.graph.neighbours
    possible = task.near() & (cheapest_paths(lists, task.roots).distance <= task.budget)
    incumbent.raise_bound(-exact_sum(task.prize[possible].tolist()), "preprocessing")
    paying = possible & task.targets & (indices(task.graph.size) != task.root)
    knapsack = fractional_knapsack(task.prize[paying], lists.cost[lists.start[:-1][paying]], task.budget)
    incumbent.raise_bound(-float(knapsack + task.prize[task.root]), "preprocessing")


def fractional_knapsack(prize: Floats, weight: Floats, room: float) -> float:
    """An upper bound on the prize of items whose weights fit the room.

    It is computed as the Lagrangian at the price of the first item that does not fit. Any price gives a bound, so a
    rounding error in the order does no harm.
    """
    order = np.argsort(weight / np.maximum(prize, 1e-100), kind="stable")
    beyond = order[np.cumsum(weight[order]) > room]
    price = prize[beyond[0]] / max(weight[beyond[0]], 1e-100) if len(beyond) else 0.0
    return float(price * room + np.maximum(prize - price * weight * (1 - 1e-13), 0).sum())


TREE_BOUND = Method("spanning bound", bound_tree, ignores=[HopLimit, Diameter, LengthLimit, Leaves])
SPANNING_TREE = Method("spanning tree", submit_spanning_tree, ignores=[HopLimit, Diameter, LengthLimit, Leaves])
REVENUE_BOUND = Method(
    "knapsack bound", bound_revenue, keeps=[Budget], ignores=[HopLimit, LengthLimit, Leaves], terms=[Revenues]
)
