"""Bounds and proofs of infeasibility that take no search."""

import numpy as np

from instances.arrays import Bools, indices, least_by, mask
from instances.granularity import Bound, exact_sum
from instances.graphs.paths import cheapest_paths, hop_counts
from instances.incumbent import Incumbent
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask


def near_nodes(task: TreeTask) -> Bools:
    return hop_counts(task.graph.neighbours, task.roots) <= task.levels


def bound_tree(task: TreeTask, incumbent: Incumbent, demand: str = "terminal") -> None:
    """`demand` is what a message calls a required group."""
    reached = mask(len(task.required), task.group[near_nodes(task) & (task.group >= 0)])
    lost = np.flatnonzero(task.terminals & ~reached[task.group])
    if len(lost):
        label = task.graph.nodes.labels[lost[0]]
        return incumbent.rule_out(f"{demand} {label!r} cannot be reached from the root within the hop limit")
    incumbent.raise_bound(_entry_costs(task), "preprocessing")


def bound_revenue(task: BudgetTask, incumbent: Incumbent) -> None:
    affordable = cheapest_paths(task.graph.neighbours, task.roots)[0] <= task.budget * (1 + 1e-12)
    incumbent.raise_bound(-exact_sum(task.prize[near_nodes(task) & affordable].tolist()), "preprocessing")


def _entry_costs(task: TreeTask) -> Bound:
    """Every required group but the root's pays at least its cheapest edge."""
    lists, usable = task.graph.neighbours, (task.group >= 0) & (np.diff(task.graph.neighbours.start) > 0)
    entry = least_by(task.group[usable], lists.cost[lists.start[:-1][usable]], len(task.required))
    free = task.group[task.root] if task.diameter is None else np.argmax(np.where(task.required, entry, -1))
    paid = entry[task.required & (indices(len(entry)) != free)]
    return np.inf if np.isinf(paid).any() else exact_sum(paid.tolist())
