"""Reductions of the graph of a tree with one root. Each keeps an optimum, also with zero and tied costs.

Each takes a shortest-path search or two, and returns the task on a subgraph with the same nodes.
"""

from dataclasses import replace

import numpy as np

from instances.arrays import Bools, Ints, indices, least_by
from instances.graphs.algorithms.paths import cheapest_paths, hop_counts
from instances.methods import Method
from instances.rules import Budget, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.tasks.tree import Task, TreeTask
from instances.tasks.variants import BudgetTask, FacilityTask
from instances.terms import Assignments, Openings, Prizes, Revenues

_PEELINGS = 20  # Each takes one more node off a dead end, and a pass over all edges.


def eurc(task: Task) -> Task:
    """The extended undirected root cost test (Jabrayilov and Mutzel 2018, lemma 4.1), which includes URC.

    Edge uv goes if each end has a path from the root that costs no more than uv, and has no more hops than any
    path over uv. The paths are those of one shortest-path tree, or single root edges. Those edges always stay,
    which is what makes the test safe where costs are zero.
    """
    graph = task.graph
    root = task.roots
    one, other, cost = graph.edges.entries()
    distance, hops, parent = cheapest_paths(graph.neighbours, root)
    if (cost % 1).any():  # Sums of whole costs are exact as far as they matter here.
        distance *= 1 + 1e-12
    fewest = hop_counts(graph.neighbours, root)
    direct = graph.costs_from(task.root)

    def replaceable(tail: Ints, head: Ints) -> Bools:
        return (direct[head] <= cost) | ((distance[head] <= cost) & (hops[head] <= fewest[tail] + 1))

    needed = (parent[one] == other) | (parent[other] == one) | (one == task.root) | (other == task.root)
    return replace(task, graph=graph.subgraph(needed | ~(replaceable(one, other) & replaceable(other, one))))


def within_reach(task: Task, ahead: Bools | bool = True, back: Bools | bool = True) -> Task:
    """Drop the edges that lie on no path from the root to a target within the hop limit.

    A tree without useless leaves uses no other. `ahead` and `back` say in which directions an edge may be used.
    """
    lists = task.graph.neighbours
    one, other, _ = task.graph.edges.entries()
    down = hop_counts(lists, task.roots)
    onward = hop_counts(lists, _targets_below_root(task))

    def useful(tail: Ints, head: Ints) -> Bools:
        return (down[tail] + 1 + onward[head] <= task.levels) & (head != task.root)

    return replace(task, graph=task.graph.subgraph((ahead & useful(one, other)) | (back & useful(other, one))))


def within_budget(task: BudgetTask) -> BudgetTask:
    """`within_reach`, on paths that the budget can pay for."""
    lists = task.graph.neighbours
    one, other, cost = task.graph.edges.entries()
    spent = cheapest_paths(lists, task.roots).distance
    to_spend = cheapest_paths(lists, _targets_below_root(task)).distance
    ahead = spent[one] + cost + to_spend[other] <= task.budget
    back = spent[other] + cost + to_spend[one] <= task.budget
    return within_reach(task, ahead, back)


def _targets_below_root(task: TreeTask) -> Ints:
    return np.flatnonzero(task.targets & (indices(task.graph.size) != task.root))


def without_useless_leaves(task: Task) -> Task:
    """Drop the dead ends that hold no target. Cutting one off a tree costs nothing and breaks no limit."""
    one, other, _ = task.graph.edges.entries()
    spare = ~task.targets
    keep = np.ones(len(one), np.bool_)
    spare[task.root] = False
    for _ in range(_PEELINGS):
        leaf = spare & (np.bincount(np.append(one[keep], other[keep]), minlength=len(spare)) == 1)
        if not leaf.any():
            break
        keep &= ~(leaf[one] | leaf[other])
    return replace(task, graph=task.graph.subgraph(keep))


def without_root_dominated_service(task: FacilityTask) -> FacilityTask:
    """Drop an assignment that costs no less than the root's, which is always open, or whose facility is out of reach.

    This is rule 1 of Ljubić and Gollowitzer (2013), section 3.1.1. Rules 2 and 3 are applied as the layered graph is
    built.
    """
    customer, facility, cost = task.service.entries()
    at_root = facility == task.root
    keep = at_root | (cost < least_by(customer[at_root], cost[at_root], task.service.shape[0])[customer])
    keep &= task.near()[facility]
    return replace(task, service=task.service.only(keep))


# The root cost test moves a node to another parent, which may be a leaf, or lie farther from the root.
ROOT_COST_TEST = Method(
    "root cost test",
    eurc,
    keeps=[HopLimit, Budget],
    ignores=[FacilityCapacity],
    terms=[Assignments, Openings, Prizes, Revenues],
)
WITHIN_REACH = Method(
    "edges within reach",
    within_reach,
    keeps=[HopLimit],
    ignores=[LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings, Prizes],
)
WITHIN_BUDGET = Method(
    "edges within reach", within_budget, keeps=[HopLimit, Budget], ignores=[LengthLimit, Leaves], terms=[Revenues]
)
DEAD_ENDS = Method(
    "dead ends",
    without_useless_leaves,
    ignores=[HopLimit, Budget, LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings, Prizes, Revenues],
)
ROOT_SERVICE_TEST = Method(
    "root service test",
    without_root_dominated_service,
    keeps=[HopLimit, LengthLimit, Leaves],
    terms=[Assignments, Openings],
)
