"""A sparse graph with terminals whose edges are numbered, and Dijkstra's algorithm on it.

The methods for Steiner trees work with masks and lists of edges, so they need this form beside plain adjacency lists.
The Voronoi regions are those of Mehlhorn (1988), and take one run of Dijkstra's algorithm.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, starts
from instances.graphs.algorithms.heap import Heap, pop, push
from instances.jit import borrowing, helper, inlined, kernel


class IncidenceGraph(NamedTuple):
    """Node v has the slots `start[v]` to `start[v + 1]`. Slot s leads over `edge[s]` to `to[s]`."""

    one: Ints  # By edge, like `other` and `cost`.
    other: Ints
    cost: Floats
    terminal: Bools  # By node.
    start: Ints
    to: Ints
    edge: Ints

    @classmethod
    def of(cls, one: Ints, other: Ints, cost: Floats, terminal: Bools) -> "IncidenceGraph":
        start = starts(np.append(one, other), len(terminal))
        return cls(one, other, cost, terminal, start, *_slots(one, other, start))

    @property
    def size(self) -> int:
        return len(self.terminal)


@kernel
def _slots(one: Ints, other: Ints, start: Ints) -> tuple[Ints, Ints]:
    next_free = start.copy()
    to = np.empty(2 * len(one), np.int64)
    edge = np.empty(2 * len(one), np.int64)
    for number in range(len(one)):
        for node, far in ((one[number], other[number]), (other[number], one[number])):
            to[next_free[node]] = far
            edge[next_free[node]] = number
            next_free[node] += 1
    return to, edge


@inlined
def other_end(graph: IncidenceGraph, edge: int, node: int) -> int:
    return graph.one[edge] + graph.other[edge] - node


class Voronoi(NamedTuple):
    """By node: the shortest path to its nearest source."""

    distance: Floats
    base: Ints  # That source, or -1 if there is none.
    via: Ints  # The first edge on the way there, or -1.

    @classmethod
    def empty(cls, size: int) -> "Voronoi":
        return cls(np.full(size, np.inf), np.full(size, -1, np.int64), np.full(size, -1, np.int64))


def voronoi(graph: IncidenceGraph, sources: Bools) -> Voronoi:
    regions = Voronoi.empty(graph.size)
    _voronoi(graph, sources, regions, Heap.empty(graph.size))
    return regions


@borrowing
def _voronoi(graph: IncidenceGraph, sources: Bools, regions: Voronoi, heap: Heap) -> None:
    for node in range(len(sources)):
        if sources[node]:
            regions.distance[node] = 0.0
            regions.base[node] = node
            push(heap, node, 0.0)
    settle(graph, regions, heap)


@helper
def settle(graph: IncidenceGraph, regions: Voronoi, heap: Heap) -> None:
    """Dijkstra's algorithm, from the queued nodes until the heap is empty."""
    while heap.counters.count:
        relax_edges(graph, regions, heap, pop(heap))


@inlined
def relax_edges(graph: IncidenceGraph, regions: Voronoi, heap: Heap, node: int) -> None:
    """One step of Dijkstra's algorithm: queue each neighbour that is nearer by way of this node."""
    for slot in range(graph.start[node], graph.start[node + 1]):
        far = graph.to[slot]
        distance = regions.distance[node] + graph.cost[graph.edge[slot]]
        if distance < regions.distance[far]:
            regions.distance[far] = distance
            regions.base[far] = regions.base[node]
            regions.via[far] = graph.edge[slot]
            push(heap, far, distance)


class Boundary(NamedTuple):
    """The edges between two Voronoi regions. Each stands for a path between two sources, the shortest first."""

    edge: Ints
    one: Ints  # The two sources.
    other: Ints
    length: Floats


def boundary_edges(graph: IncidenceGraph, regions: Voronoi) -> Boundary:
    edges = np.flatnonzero(regions.base[graph.one] != regions.base[graph.other])
    length = regions.distance[graph.one[edges]] + graph.cost[edges] + regions.distance[graph.other[edges]]
    order = np.argsort(length, kind="stable")
    edges = edges[order]
    return Boundary(edges, regions.base[graph.one[edges]], regions.base[graph.other[edges]], length[order])
