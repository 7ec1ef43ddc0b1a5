"""Bounds and proofs of infeasibility that take no search."""

import math

import numpy as np

from exact.trees.star import settle_single_edge
from exact.trees.unreachable import unreachable_groups
from instances.arrays import Floats, Ints, indices, least_by
from instances.granularity import Bound, exact_sum
from instances.graphs.algorithms.incidence import Net, crossings, voronoi
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import group_tree, kruskal
from instances.graphs.algorithms.trees import tree_edges
from instances.graphs.costs import cheapest_first
from instances.incumbent import Incumbent
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask

_SPARSE = 1_000_000  # Edges. On more, a bound that sorts them is not cheap.


def bound_tree(task: TreeTask, incumbent: Incumbent) -> None:
    if incumbent.closed:
        return
    if task.diameter == 1:
        return settle_single_edge(task, incumbent)
    if len(unreachable_groups(task)):  # The limits clash, and reductions have deleted every path.
        return incumbent.raise_bound(math.inf, "preprocessing")
    incumbent.raise_bound(_entry_costs(task), "preprocessing")
    if task.required.all():
        cost = _spanning_tree(task)[1]
        incumbent.raise_bound(exact_sum(cost.tolist()) if cost.max() < np.inf else math.inf, "spanning tree")
    elif task.graph.edges.count < _SPARSE and task.terminals.sum() > 1:
        incumbent.raise_bound(_half_tour(task), "preprocessing")


def offer_spanning_tree(task: TreeTask, incumbent: Incumbent) -> None:
    """Where it keeps the limit, it is the answer."""
    if task.required.all() and not incumbent.closed:
        incumbent.offer(task.design(task.root, tree_edges(_spanning_tree(task)[0])), "spanning tree")


def _spanning_tree(task: TreeTask) -> tuple[Ints, Floats]:
    usable = np.flatnonzero(task.group >= 0)
    members = cheapest_first(task.group[usable], usable, np.zeros(len(usable)), len(task.required))
    return group_tree(task.graph.neighbours, task.group, members, int(task.group[task.root]))


def _half_tour(task: TreeTask) -> float:
    """A walk around a Steiner tree, less its longest leg, spans the terminals (Kou, Markowsky and Berman 1981)."""
    net = Net.of(*task.graph.edges.entries(), task.terminals)
    count = int(task.terminals.sum())
    _, one, other, length = crossings(net, voronoi(net, net.terminal))
    taken = kruskal(net.size, one, other)[0]
    return math.inf if taken.sum() < count - 1 else float(length[taken].sum()) * count / (2 * count - 2)


def bound_revenue(task: BudgetTask, incumbent: Incumbent) -> None:
    affordable = cheapest_paths(task.graph.neighbours, task.roots)[0] <= task.budget
    incumbent.raise_bound(-exact_sum(task.prize[task.near() & affordable].tolist()), "preprocessing")
    lists = task.graph.neighbours
    paying = task.near() & affordable & task.targets & (indices(task.graph.size) != task.root)
    knapsack = fractional_knapsack(task.prize[paying], lists.cost[lists.start[:-1][paying]], task.budget)
    incumbent.raise_bound(-float(knapsack + task.prize[task.root]), "preprocessing")


def fractional_knapsack(prize: Floats, weight: Floats, room: float) -> float:
    """Each node in the tree takes at least its cheapest edge out of the budget. Any price for that gives a bound."""
    order = np.argsort(weight / np.maximum(prize, 1e-100), kind="stable")
    beyond = order[np.cumsum(weight[order]) > room]
    price = prize[beyond[0]] / max(weight[beyond[0]], 1e-100) if len(beyond) else 0.0
    return float(price * room + np.maximum(prize - price * weight * (1 - 1e-13), 0).sum())


def _entry_costs(task: TreeTask) -> Bound:
    """Every required group but the root's pays at least its cheapest edge."""
    lists = task.graph.neighbours
    usable = (task.group >= 0) & (np.diff(task.graph.neighbours.start) > 0)
    entry = least_by(task.group[usable], lists.cost[lists.start[:-1][usable]], len(task.required))
    free = task.group[task.root] if task.diameter is None else np.argmax(np.where(task.required, entry, -1))
    paid = entry[task.required & (indices(len(entry)) != free)]
    return np.inf if np.isinf(paid).any() else exact_sum(paid.tolist())
