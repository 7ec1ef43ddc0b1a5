"""Limits of which each edge uses up some amount, and the part of a digraph that a path within them can use."""

from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.heap import Heap, lower, pop
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.trees import add_down, tree_edges, walk
from instances.graphs.costs import Lists
from instances.jit import kernel
from instances.tasks.tree import TreeTask


class Limits(NamedTuple):
    """One row a limit."""

    use: Floats  # By edge.
    due: Floats  # By node: the most that may be used up on the way to it.
    whole: Floats  # The limit itself, but above 0.
    counts_hops: Bools


class Windows:
    """The limits on the arcs and nodes of a digraph without layers."""

    def __init__(self, graph: Digraph, task: TreeTask, limits: Limits) -> None:
        self.graph = graph
        self.inner = graph.level >= 0
        real = self.inner[graph.tail] & self.inner[graph.head]
        self.use = np.zeros((len(limits.use), len(real)))
        self.due = np.full((len(limits.use), graph.size), np.inf)
        self.use[:, real] = limits.use[
            :, task.graph.edge_numbers(graph.origin[graph.tail[real]], graph.origin[graph.head[real]])
        ]
        self.due[:, self.inner] = limits.due[:, graph.origin[self.inner]]
        self.whole = limits.whole[:, None]
        self.counts_hops = limits.counts_hops

    def passable(self, goals: Bools, alive: Bools) -> tuple[Bools, Floats, Floats]:
        """The live arcs on a path to a goal in time, and the least and most that it has used up at each node."""
        graph = self.graph
        earliest = np.empty_like(self.due)
        latest = np.empty_like(self.due)
        for limit, use in enumerate(np.where(alive, self.use, np.inf)):
            earliest[limit] = cheapest_paths(graph.leaving._replace(cost=use[graph.by_tail]), np.zeros(1, np.int64))[0]
            latest[limit] = _latest(graph.entering._replace(cost=use), self.due[limit], goals, Heap.empty(graph.size))
        return alive & (earliest[:, graph.tail] + self.use <= latest[:, graph.head]).all(axis=0), earliest, latest

    def excess(self, weight: Floats) -> tuple[Floats, Ints]:
        """By node: the share of a limit by which the lightest path to it is late, and its parent on that path."""
        graph = self.graph
        parent = cheapest_paths(graph.leaving._replace(cost=weight[graph.by_tail]), np.zeros(1, np.int64))[2]
        edges = tree_edges(parent)
        used = np.zeros_like(self.due)
        used[:, edges[:, 1]] = self.use[:, graph.arcs_between(edges[:, 0], edges[:, 1])]
        walked = walk(edges, 0, graph.size)
        for row in used:
            add_down(walked, row)
        return ((used - self.due) / self.whole).max(axis=0), parent


@kernel
def _latest(entering: Lists, due: Floats, targets: Bools, heap: Heap) -> Floats:
    """The most that may be used up at each node, if a target is still to be reached."""
    latest = np.full(len(due), -np.inf)
    for node in range(len(due)):
        if targets[node]:
            latest[node] = due[node]
            lower(heap, node, -due[node])
    while heap.tally.count:
        node = pop(heap)
        for arc in range(entering.start[node], entering.start[node + 1]):
            tail = entering.other[arc]
            if min(latest[node] - entering.cost[arc], due[tail]) > latest[tail]:
                latest[tail] = min(latest[node] - entering.cost[arc], due[tail])
                lower(heap, tail, -latest[tail])
    return latest
