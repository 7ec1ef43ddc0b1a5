"""Steiner trees with very few terminals, by the algorithm of Dreyfus and Wagner (1971), which no tie can slow down.

For each set of terminals and each node, it finds the cheapest tree that holds both. Such a tree either splits at the
node into two for smaller sets, or leaves it by one edge. In the form of Erickson, Monma and Veinott (1987), k terminals
take O(3^k n + 2^k m log n) time and 2^k n numbers.
"""

import numpy as np

from exact.scope import Scope
from instances import rates
from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.algorithms.heap import Heap, push
from instances.graphs.algorithms.incidence import IncidenceGraph, Voronoi, settle
from instances.jit import borrowing

_SLICE = 64  # Sets between two looks at the clock.


def dreyfus_wagner(graph: IncidenceGraph, scope: Scope) -> Ints | None:
    """The edges of an optimal tree in a connected graph with positive costs, or None if the solve ended first."""
    root, *others = np.flatnonzero(graph.terminal).tolist()
    cost = np.full((1 << len(others), graph.size), np.inf)  # By set, as bits, and node.
    paths = Voronoi.empty(graph.size)
    heap = Heap.empty(graph.size)
    cost[1 << indices(len(others)), others] = 0.0
    for first in range(1, len(cost), _SLICE):
        if scope.incumbent.finished:
            return None
        for subset in range(first, min(first + _SLICE, len(cost))):
            _fill(graph, cost, subset, paths._replace(distance=cost[subset]), heap)
        scope.spend(_SLICE * graph.size * rates.SUBSET_AT_A_NODE(1.5 ** len(others)))
    return _traced(graph, cost, root)


@borrowing
def _fill(graph: IncidenceGraph, cost: Floats, subset: int, paths: Voronoi, heap: Heap) -> None:
    """Compute the row of a set, once those of all its parts are known. `paths.distance` is that row."""
    row = cost[subset]
    part = (subset - 1) & subset
    while 2 * part > subset:  # Each split into two parts is tried once.
        one, other = cost[part], cost[subset - part]
        for node in range(len(row)):
            row[node] = min(row[node], one[node] + other[node])
        part = (part - 1) & subset
    for node in range(len(row)):
        if row[node] < np.inf:
            push(heap, node, row[node])
    settle(graph, paths, heap)


def _traced(graph: IncidenceGraph, cost: Floats, root: int) -> Ints | None:
    """The edges of the tree that holds the root and all other terminals."""
    edges = []
    stack = [(len(cost) - 1, root)]
    while stack:
        subset, node = stack.pop()
        parts = np.flatnonzero(indices(subset) & ~subset == 0)[1:]
        splits = parts[cost[parts, node] + cost[subset - parts, node] <= cost[subset, node]]
        if len(splits):
            stack += [(splits[0], node), (subset - splits[0], node)]
        elif cost[subset, node] > 0:
            slots = np.arange(graph.start[node], graph.start[node + 1], dtype=np.int64)
            slot = slots[np.argmin(cost[subset, graph.to[slots]] + graph.cost[graph.edge[slots]])]
            edges.append(graph.edge[slot])
            stack.append((subset, graph.to[slot]))
        if len(edges) > graph.size:  # A cost too small to change a sum has led in a circle.
            return None
    return as_ints(edges)
