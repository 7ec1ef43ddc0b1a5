"""The forests from which annealing starts. Each spans all nodes that a root reaches, and says which are chosen."""

import numpy as np

from heuristics.loads.forest import Layout
from heuristics.trees.hints import guided_weights
from instances.arrays import NO_INTS, Bools, Floats, Ints, mask
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.algorithms.trees import breadth_first, subtree_sums, tree_edges
from instances.graphs.costs import only_entries, rows_of
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.tasks.loads.task import NO_HUB


class Layouts:
    def __init__(self, task: LoadTask) -> None:
        self.task = task
        self.shortest_paths = Layout(_shortest_paths(task, first_openings(task)), task.customers)
        self.reached = task.is_root | (self.shortest_paths.parent >= 0)

    def completed(self, edges: Ints, served: Bools | None = None) -> Layout:
        """It takes as many of these edges as it can, in order. Of the optional customers, those `served` are chosen."""
        task = self.task
        usable = (task.graph.edge_numbers(*edges.T) >= 0) & self.reached[edges].all(axis=1)
        edges = np.vstack((edges[usable], tree_edges(self.shortest_paths.parent)))
        merged = np.where(task.is_root[edges], task.root, edges)
        taken, _ = kruskal(task.graph.size, merged[:, 0].copy(), merged[:, 1].copy())
        chosen = task.customers if served is None else task.customers | (served & self.reached & (task.prize > 0))
        return Layout(task.parents(edges[taken]), chosen)

    def of_design(self, design: Design) -> Layout:
        return self.completed(self.task.links(design), mask(self.task.graph.size, design.nodes))

    def rounded(self, hint: Hint, threshold: float) -> Layout:
        """The customers are those of which the hint serves more than the threshold."""
        task = self.task
        lists = task.graph.neighbours._replace(cost=guided_weights(task, hint))
        order = np.argsort(lists.cost, kind="stable")
        tails = np.searchsorted(lists.start, order, "right") - 1
        preferred = np.column_stack((hint.tail, hint.head))[np.argsort(-hint.value, kind="stable")]
        served = np.bincount(hint.head, hint.value, task.graph.size) > threshold
        return self.completed(np.vstack((preferred, np.column_stack((tails, lists.other[order])))), served)


def first_openings(task: LoadTask) -> Ints:
    """All candidates. If there may not be so many roots, the largest, and of those the nearest to most demand."""
    if task.hub == NO_HUB:
        return NO_INTS
    edges = np.flatnonzero(task.ends[:, 1] == task.hub)
    sites = task.ends[edges, 0]
    most = task.most_children[task.hub]
    if most >= len(sites):
        return sites
    size = task.graph.size
    forest = breadth_first(np.vstack((task.above_roots, tree_edges(_shortest_paths(task, sites)))), size)
    nearest_demand = subtree_sums(forest, np.append(task.demand, 0.0))[sites]
    return sites[np.lexsort((-nearest_demand, -task.prices.most[edges]))[:most]]


def _shortest_paths(task: LoadTask, opened: Ints) -> Ints:
    """By node, its parent. This forest keeps the loads low, and the limit on length or else that on hops.

    Other candidates than those `opened` become roots only if nothing else reaches them.
    """
    lists = task.graph.neighbours
    weight = _path_weights(task)
    is_opening = rows_of(lists) == task.hub
    if is_opening.any():
        weight = np.where(is_opening, (1 + weight.sum()) * ~mask(task.graph.size, opened)[lists.other], weight)
    downward = task.downward(weight)
    has_link = task.most_children_below(rows_of(downward), downward.other) >= 0
    return cheapest_paths(only_entries(downward, has_link & ~task.is_root[downward.other]), task.roots).parent


def _path_weights(task: LoadTask) -> Floats:
    """By entry of the neighbours."""
    lists = task.graph.neighbours
    if task.path_limit is not None:
        return task.arc_lengths
    if task.can_bind or task.graph.edge_count >= task.graph.size**2 // 4:
        return lists.cost + lists.cost.max(initial=0) * task.graph.size
    if task.problem.given_lengths is None:
        return lists.cost
    return task.least_costs[task.graph.edge_numbers(rows_of(lists), lists.other)]  # Its weights are only for digging.
