"""Steiner trees with very few terminals, by the algorithm of Dreyfus and Wagner (1971), which no tie can slow down."""

import numpy as np

from exact.scope import Scope
from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.algorithms.heap import Heap, lower, pop
from instances.graphs.algorithms.incidence import Net
from instances.jit import borrowing

_SLICE = 64  # Sets between two looks at the clock.


def dreyfus_wagner(net: Net, scope: Scope) -> Ints | None:
    """The edges of an optimal tree in a connected net with positive costs, or None if the solve ended first."""
    root, *others = np.flatnonzero(net.terminal).tolist()
    cost = np.full((1 << len(others), net.size), np.inf)
    heap = Heap.empty(net.size)
    cost[1 << indices(len(others)), others] = 0.0
    for first in range(1, len(cost), _SLICE):
        if scope.incumbent.finished:
            return None
        _fill(net, cost, first, min(first + _SLICE, len(cost)), heap)
        scope.spend(_SLICE * net.size * (1e-7 + 3e-10 * 1.5 ** len(others)))
    edges = []
    stack = [(len(cost) - 1, root)]
    while stack:
        held, node = stack.pop()
        slots = np.arange(net.start[node], net.start[node + 1], dtype=np.int64)
        parts = np.flatnonzero(indices(held) & ~held == 0)[1:]
        merged = parts[cost[parts, node] + cost[held - parts, node] <= cost[held, node]]
        if len(merged):
            stack += [(merged[0], node), (held - merged[0], node)]
        elif cost[held, node] > 0:
            slot = slots[np.argmin(cost[held, net.to[slots]] + net.cost[net.edge[slots]])]
            edges.append(net.edge[slot])
            stack.append((held, net.to[slot]))
        if len(edges) > net.size:  # A cost too small to change a sum has led in a circle.
            return None
    return as_ints(edges)


@borrowing
def _fill(net: Net, cost: Floats, first: int, last: int, heap: Heap) -> None:
    """`cost[s, v]` is the cheapest tree that holds node v and the set s."""
    for held in range(first, last):
        row = cost[held]
        part = (held - 1) & held
        while 2 * part > held:
            one, other = cost[part], cost[held - part]
            for node in range(len(row)):
                row[node] = min(row[node], one[node] + other[node])
            part = (part - 1) & held
        for node in range(len(row)):
            if row[node] < np.inf:
                lower(heap, node, row[node])
        while heap.tally.count:
            node = pop(heap)
            for slot in range(net.start[node], net.start[node + 1]):
                if row[node] + net.cost[net.edge[slot]] < row[net.to[slot]]:
                    row[net.to[slot]] = row[node] + net.cost[net.edge[slot]]
                    lower(heap, net.to[slot], row[net.to[slot]])
