"""Bounds and proofs of infeasibility that take no search."""

import numpy as np

from instances.arrays import indices, least_by, mask
from instances.granularity import exact_sum
from instances.incumbent import Bound, Incumbent
from instances.paths import cheapest_paths, hop_counts
from instances.problems import FacilityTree, RingStar
from instances.task import TreeTask


def bound_tree(task: TreeTask, incumbent: Incumbent) -> None:
    lists, problem = task.graph.neighbours, incumbent.problem
    near = hop_counts(lists, task.roots) <= task.levels
    if task.prize is not None:
        affordable = cheapest_paths(lists, task.roots)[0] <= task.budget * (1 + 1e-12)
        incumbent.raise_bound(-exact_sum(task.prize[near & affordable].tolist()), "preprocessing")
    elif isinstance(problem, FacilityTree) and task.service is not None and task.opening is not None:
        customer, facility, cost = task.service.entries()
        cheapest = least_by(customer[near[facility]], cost[near[facility]], task.service.shape[0])
        for label in problem.customers.named(np.flatnonzero(np.isinf(cheapest))[:1]):
            return incumbent.rule_out(f"customer {label!r} cannot be served by any facility within reach")
        incumbent.raise_bound(exact_sum([*cheapest.tolist(), task.opening[task.roots].min()]), "preprocessing")
    else:
        reached = mask(len(task.required), task.group[near & (task.group >= 0)])
        for label in problem.nodes.named(np.flatnonzero(task.terminals & ~reached[task.group])[:1]):
            what = f"the cluster of node {label!r}" if task.clustered else f"terminal {label!r}"
            return incumbent.rule_out(f"{what} cannot be reached from the root within the hop limit")
        incumbent.raise_bound(_entry_costs(task), "preprocessing")


def _entry_costs(task: TreeTask) -> Bound:
    """Every required group but the root's pays at least its cheapest edge."""
    lists, usable = task.graph.neighbours, (task.group >= 0) & (np.diff(task.graph.neighbours.start) > 0)
    entry = least_by(task.group[usable], lists.cost[lists.start[:-1][usable]], len(task.required))
    free = task.group[task.root] if task.diameter is None else np.argmax(np.where(task.required, entry, -1))
    paid = entry[task.required & (indices(len(entry)) != free)]
    return np.inf if np.isinf(paid).any() else exact_sum(paid.tolist())


def bound_ring(problem: RingStar, incumbent: Incumbent) -> None:
    """Every node pays half of its two cheapest links, or its cheapest assignment."""
    links, service, size = problem.links.cheapest(2), problem.service.cheapest(1), len(problem.nodes)
    on_ring, off_ring = np.full(size, np.inf), np.full(size, np.inf)
    linked, served = np.diff(links.start) == 2, np.diff(service.start) == 1
    on_ring[linked] = (links.cost[links.start[:-1][linked]] + links.cost[links.start[:-1][linked] + 1]) / 2
    off_ring[served] = service.cost
    off_ring[problem.root_index] = np.inf
    least = np.minimum(on_ring + problem.opening, off_ring)
    for label in problem.nodes.named(np.flatnonzero(np.isinf(least))[:1]):
        return incumbent.rule_out(f"node {label!r} can be neither on the ring nor assigned to it")
    incumbent.raise_bound(float(least.sum()), "preprocessing")
