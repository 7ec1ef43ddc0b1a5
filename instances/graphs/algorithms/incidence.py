"""A sparse graph with terminals, in which each node lists its edges by number."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, starts
from instances.graphs.algorithms.heap import Heap, lower, pop
from instances.jit import borrowing, kernel


class Net(NamedTuple):
    """Node v has the slots `start[v]` to `start[v + 1]`. Slot s leads over `edge[s]` to `to[s]`."""

    one: Ints
    other: Ints
    cost: Floats
    terminal: Bools
    start: Ints
    to: Ints
    edge: Ints

    @classmethod
    def of(cls, one: Ints, other: Ints, cost: Floats, terminal: Bools) -> "Net":
        start = starts(np.append(one, other), len(terminal))
        return cls(one, other, cost, terminal, start, *_slots(one, other, start))

    @property
    def size(self) -> int:
        return len(self.terminal)


@kernel
def _slots(one: Ints, other: Ints, start: Ints) -> tuple[Ints, Ints]:
    free = start.copy()
    to = np.empty(2 * len(one), np.int64)
    edge = np.empty(2 * len(one), np.int64)
    for number in range(len(one)):
        for node, far in ((one[number], other[number]), (other[number], one[number])):
            to[free[node]] = far
            edge[free[node]] = number
            free[node] += 1
    return to, edge


class Regions(NamedTuple):
    """Each node's nearest source."""

    distance: Floats
    base: Ints  # -1 if there is none.
    via: Ints  # The first edge on the way there, or -1.

    @classmethod
    def empty(cls, size: int) -> "Regions":
        return cls(np.full(size, np.inf), np.full(size, -1, np.int64), np.full(size, -1, np.int64))


def voronoi(net: Net, sources: Bools) -> Regions:
    regions = Regions.empty(net.size)
    _voronoi(net, sources, regions, Heap.empty(net.size))
    return regions


@borrowing
def _voronoi(net: Net, sources: Bools, regions: Regions, heap: Heap) -> None:
    distance = regions.distance
    base = regions.base
    via = regions.via
    for node in range(len(sources)):
        if sources[node]:
            distance[node] = 0.0
            base[node] = node
            lower(heap, node, 0.0)
    while heap.tally.count:
        node = pop(heap)
        for slot in range(net.start[node], net.start[node + 1]):
            far = net.to[slot]
            reach = distance[node] + net.cost[net.edge[slot]]
            if reach < distance[far]:
                distance[far] = reach
                base[far] = base[node]
                via[far] = net.edge[slot]
                lower(heap, far, reach)


def crossings(net: Net, regions: Regions) -> tuple[Ints, Ints, Ints, Floats]:
    """The edges between two regions, with the two sources and the length of the path, shortest first."""
    edges = np.flatnonzero(regions.base[net.one] != regions.base[net.other])
    length = regions.distance[net.one[edges]] + net.cost[edges] + regions.distance[net.other[edges]]
    order = np.argsort(length, kind="stable")
    edges = edges[order]
    return edges, regions.base[net.one[edges]], regions.base[net.other[edges]], length[order]
