"""Reductions of the graph of a tree problem. Each keeps an optimum, also with zero and tied costs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from instances.arrays import Bools, Ints, indices, least_by
from instances.deadline import Deadline
from instances.graphs.algorithms.paths import cheapest_paths, hop_counts
from instances.tasks.tree import Task, TreeTask
from instances.tasks.variants import BudgetTask, FacilityTask

_HUGE = 500_000  # Edges. On larger dense graphs the passes would take a good part of a short time limit.
_WORTHWHILE = 0.98  # Passes go on while each leaves less than this share of the edges.


def reduced(task: Task, deadline: Deadline, *tests: Callable[[Task], Task]) -> Task:
    """Apply the tests in turn, until they stop paying. They need a single root."""
    if task.diameter is not None or task.graph.edges.count > _HUGE:
        return task
    while not deadline.expired:
        before = task.graph.edges.count
        for test in tests:
            task = test(task)
        if task.graph.edges.count >= _WORTHWHILE * before:
            break
    return task


def eurc(task: Task) -> Task:
    """The extended undirected root cost test (Jabrayilov and Mutzel 2018, lemma 4.1), which includes URC.

    Edge uv goes if each end has a path from the root that costs no more than uv, and has no more hops than any
    path over uv. The paths are those of one shortest-path tree, or single root edges. Those edges always stay,
    which is what makes the test safe where costs are zero.
    """
    if task.ruled:
        return task
    graph = task.graph
    root = task.roots
    one, other, cost = graph.edges.entries()
    distance, hops, parent = cheapest_paths(graph.neighbours, root)
    if (cost % 1).any():  # Sums of whole costs are exact as far as they matter here.
        distance *= 1 + 1e-12
    fewest = hop_counts(graph.neighbours, root)
    direct = graph.cost(np.full(graph.size, task.root, np.int64), indices(graph.size))

    def replaceable(tail: Ints, head: Ints) -> Bools:
        return (direct[head] <= cost) | ((distance[head] <= cost) & (hops[head] <= fewest[tail] + 1))

    needed = (parent[one] == other) | (parent[other] == one) | (one == task.root) | (other == task.root)
    return replace(task, graph=graph.subgraph(needed | ~(replaceable(one, other) & replaceable(other, one))))


def within_reach(task: Task, ahead: Bools | bool = True, back: Bools | bool = True) -> Task:
    """Drop the edges that lie on no path from the root to a target within the hop limit, in a direction allowed."""
    lists = task.graph.neighbours
    one, other, _ = task.graph.edges.entries()
    down = hop_counts(lists, task.roots)
    onward = hop_counts(lists, _leaves(task))

    def useful(tail: Ints, head: Ints) -> Bools:
        return (down[tail] + 1 + onward[head] <= task.levels) & (head != task.root)

    return replace(task, graph=task.graph.subgraph((ahead & useful(one, other)) | (back & useful(other, one))))


def within_budget(task: BudgetTask) -> BudgetTask:
    """`within_reach`, on paths that the budget can pay for."""
    lists = task.graph.neighbours
    one, other, cost = task.graph.edges.entries()
    spent = cheapest_paths(lists, task.roots)[0]
    to_spend = cheapest_paths(lists, _leaves(task))[0]
    most = task.budget
    return within_reach(task, spent[one] + cost + to_spend[other] <= most, spent[other] + cost + to_spend[one] <= most)


def _leaves(task: TreeTask) -> Ints:
    return np.flatnonzero(task.targets & (indices(task.graph.size) != task.root))


def without_useless_leaves(task: Task) -> Task:
    one, other, _ = task.graph.edges.entries()
    spare = ~task.targets
    keep = np.ones(len(one), np.bool_)
    spare[task.root] = False
    for _ in range(20):
        leaf = spare & (np.bincount(np.append(one[keep], other[keep]), minlength=len(spare)) == 1)
        if not leaf.any():
            break
        keep &= ~(leaf[one] | leaf[other])
    return replace(task, graph=task.graph.subgraph(keep))


def without_root_dominated_service(task: FacilityTask) -> FacilityTask:
    """Drop an assignment that costs no less than the root's (Ljubić and Gollowitzer 2013, section 3.1.1, rule 1),
    or whose facility is out of reach. Rules 2 and 3 are applied as the layered graph is built."""
    customer, facility, cost = task.service.entries()
    at_root = facility == task.root
    keep = at_root | (cost < least_by(customer[at_root], cost[at_root], task.service.shape[0])[customer])
    keep &= task.near()[facility]
    return replace(task, service=task.service.only(keep))
