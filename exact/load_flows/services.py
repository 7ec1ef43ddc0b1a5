"""Optional customers in the flow model: the ways to serve a node with the trees that hang from it.

A tree that hangs from one node has no choice of routes, so dynamic programming prices each of its loads exactly. What
is left for the LP is which of these services each node gets, if it is in the network at all.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, mask
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.trees import breadth_first
from instances.jit import borrowing, inlined, kernel
from instances.tasks.loads import LoadTask
from instances.tasks.loads.fronts import Fronts, Hanging

WIDTH = 512  # Of the fronts.


class Services(NamedTuple):
    """Sorted by node and load. They are the corners of each front's convex hull, which is all that an LP can tell."""

    node: Ints  # Of the task.
    load: Floats
    cost: Floats
    prize: Floats
    way: Ints
    fronts: Fronts | None = None


NO_SERVICES = Services(NO_INTS, np.zeros(0), np.zeros(0), np.zeros(0), NO_INTS)


class HangingTrees:
    def __init__(self, task: LoadTask) -> None:
        self.task = task
        size = task.graph.size
        ends = task.ends
        graph = IncidenceGraph.of(ends[:, 0].copy(), ends[:, 1].copy(), np.zeros(len(ends)), task.is_root)
        order, parent, edge = _peeled(graph)
        self.forest = Hanging(order, parent, edge, task.demand, task.prize * task.near(), task.required)
        is_reached = breadth_first(np.vstack((task.above_roots, ends)), size).depth[:size] >= 0
        self.is_inner = is_reached & ~mask(size, order)  # By node: whether it is left for the LP.
        self.is_needed = self._with_trees(task.required) & self.is_inner
        self.has_customers = self._with_trees(task.targets) & self.is_inner
        self._latest = np.nan, NO_SERVICES

    def _with_trees(self, is_marked: Bools) -> Bools:
        result = is_marked.copy()
        _pass_up(self.forest, result)
        return result

    def services(self, weight: float) -> Services:
        """At this weight of the prizes."""
        if weight != self._latest[0]:
            fronts = Fronts.of(self.task.price_table, self.forest, weight, WIDTH, relaxed=True)
            node, way = _hulls(fronts, np.flatnonzero(self.has_customers), weight)
            self._latest = weight, Services(node, fronts.load[way], fronts.cost[way], fronts.prize[way], way, fronts)
        return self._latest[1]


@kernel
def _peeled(graph: IncidenceGraph) -> tuple[Ints, Ints, Ints]:
    """Take leaves off until only terminals are leaves. Return their order, and by node the parent and the edge."""
    size = len(graph.terminal)
    degree = np.empty(size, np.int64)
    for node in range(size):
        degree[node] = graph.start[node + 1] - graph.start[node]
    order = np.empty(size, np.int64)
    parent = np.full(size, -1, np.int64)
    edge = np.full(size, -1, np.int64)
    count = 0
    for node in range(size):
        leaf = node
        while degree[leaf] == 1 and not graph.terminal[leaf]:
            slot = graph.start[leaf]
            while parent[graph.to[slot]] >= 0:
                slot += 1
            parent[leaf] = graph.to[slot]
            edge[leaf] = graph.edge[slot]
            order[count] = leaf
            count += 1
            degree[leaf] = 0
            leaf = parent[leaf]
            degree[leaf] -= 1
    return order[:count], parent, edge


@borrowing
def _pass_up(forest: Hanging, is_marked: Bools) -> None:
    for node in forest.order:
        is_marked[forest.parent[node]] |= is_marked[node]


@kernel
def _hulls(fronts: Fronts, nodes: Ints, weight: float) -> tuple[Ints, Ints]:
    """The node and the way of each corner, by Andrew's monotone chain."""
    room = 0
    for node in nodes:
        room += fronts.end[node] - fronts.first[node]
    owner = np.empty(room, np.int64)
    corner = np.empty(room, np.int64)
    count = 0
    for node in nodes:
        first = count
        for way in range(fronts.first[node], fronts.end[node]):
            while count - first >= 2 and not _is_below(fronts, weight, corner[count - 2], corner[count - 1], way):
                count -= 1
            owner[count] = node
            corner[count] = way
            count += 1
    return owner[:count], corner[:count]


@inlined
def _is_below(fronts: Fronts, weight: float, left: int, middle: int, right: int) -> bool:
    """Whether the middle way lies below the line between the other two."""
    to_middle = fronts.cost[middle] - fronts.cost[left] - weight * (fronts.prize[middle] - fronts.prize[left])
    to_right = fronts.cost[right] - fronts.cost[left] - weight * (fronts.prize[right] - fronts.prize[left])
    return to_middle * (fronts.load[right] - fronts.load[left]) < to_right * (fronts.load[middle] - fronts.load[left])
