"""Resource windows, as in shortest paths with resource constraints (Desrosiers et al. 1995).

Hops and length are resources, of which each edge uses up some amount. For each node, the window runs from the least
that a path from the root has used to the most that still lets it reach a goal. An arc that fits no window is on no
path within the limits. Each end of a window takes one run of Dijkstra's algorithm.
"""

from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.trees import add_down, breadth_first, tree_edges
from instances.tasks.tree import TreeTask


class Resources(NamedTuple):
    """One row a resource."""

    use: Floats  # By edge.
    due: Floats  # By node: the most that may be used up on the way to it.
    limit: Floats  # The limit itself, but above 0.
    counts_hops: Bools


class Passable(NamedTuple):
    arcs: Bools
    earliest: Floats  # By resource and node: the two ends of its window.
    latest: Floats


class ResourceWindows:
    """The resources on the arcs and nodes of a flat digraph."""

    def __init__(self, graph: Digraph, task: TreeTask, resources: Resources) -> None:
        self.graph = graph
        self.is_copy = graph.level >= 0  # The source, customers and open facilities use up nothing.
        real = self.is_copy[graph.tail] & self.is_copy[graph.head]
        edges = task.graph.edge_numbers(graph.origin[graph.tail[real]], graph.origin[graph.head[real]])
        self.use = np.zeros((len(resources.use), len(real)))
        self.use[:, real] = resources.use[:, edges]
        self.due = np.full((len(resources.use), graph.size), np.inf)
        self.due[:, self.is_copy] = resources.due[:, graph.origin[self.is_copy]]
        self.limit = resources.limit[:, None]
        self.counts_hops = resources.counts_hops

    def passable(self, goals: Bools, alive: Bools) -> Passable:
        """The live arcs that lie on a path to a goal within each limit, if taken alone."""
        graph = self.graph
        earliest = np.empty_like(self.due)
        latest = np.empty_like(self.due)
        for resource, use in enumerate(np.where(alive, self.use, np.inf)):
            earliest[resource] = graph.paths_from_source(use).distance
            # With time running backwards from the goals, each node's due amount is a release time.
            backwards = cheapest_paths(graph.entering._replace(cost=use), np.flatnonzero(goals), -self.due[resource])
            latest[resource] = -backwards.distance
        fits = (earliest[:, graph.tail] + self.use <= latest[:, graph.head]).all(axis=0)
        return Passable(alive & fits, earliest, latest)

    def excess(self, weight: Floats) -> tuple[Floats, Ints]:
        """By node: the share of a limit by which the lightest path to it is late, and its parent on that path."""
        graph = self.graph
        parent = graph.paths_from_source(weight).parent
        edges = tree_edges(parent)
        used = np.zeros_like(self.due)
        used[:, edges[:, 1]] = self.use[:, graph.arcs_between(edges[:, 0], edges[:, 1])]
        tree = breadth_first(edges, 0, graph.size)
        for row in used:
            add_down(tree, row)
        return ((used - self.due) / self.limit).max(axis=0), parent
