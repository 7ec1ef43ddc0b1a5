"""Edges that every optimal Steiner tree holds: the tests nearest vertex and short link (Polzin and Vahdati 2001)."""

import numpy as np

from exact.reductions.distances import Distances
from instances.arrays import Bools
from instances.graphs.algorithms.incidence import Net, Regions
from instances.jit import kernel

MARGIN = 1 + 1e-12  # By which one sum must pass another to be larger for sure.


@kernel
def forced_edges(net: Net, regions: Regions, known: Distances) -> Bools:
    """A terminal must be left, and so must its region. If the cheapest way out leads to another terminal for less
    than any other way out costs by itself, it is taken."""
    size = len(net.terminal)
    forced = np.zeros(len(net.cost), np.bool_)
    way_out = np.full(size, -1)
    least = np.full(size, np.inf)
    second = np.full(size, np.inf)
    for node in range(size):
        base = regions.base[node]
        best = -1
        cheapest = np.inf
        next_cheapest = np.inf
        for slot in range(net.start[node], net.start[node + 1]):
            edge = net.edge[slot]
            next_cheapest = min(next_cheapest, max(cheapest, net.cost[edge]))
            if net.cost[edge] < cheapest:
                best = slot
                cheapest = net.cost[edge]
            if regions.base[net.to[slot]] != base:
                second[base] = min(second[base], max(least[base], net.cost[edge]))
                if net.cost[edge] < least[base]:
                    way_out[base] = edge
                    least[base] = net.cost[edge]
        if net.terminal[node] and best >= 0:
            far = net.to[best]
            onward = known.to_terminal[far, 1 if known.terminal[far, 0] == known.terminal[node, 0] else 0]
            forced[net.edge[best]] |= MARGIN * (cheapest + onward) < next_cheapest
    for base in range(size):
        edge = way_out[base]
        if edge >= 0:
            length = regions.distance[net.one[edge]] + net.cost[edge] + regions.distance[net.other[edge]]
            forced[edge] |= MARGIN * length < second[base]
    return forced
