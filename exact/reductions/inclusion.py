"""Edges that an optimal tree holds: the tests nearest vertex and short link (Polzin and Vahdati 2001).

The version for prizes is from Uchoa (2006). All take linear time.
"""

import numpy as np

from exact.reductions.distances import Distances
from instances.arrays import Bools, Floats, best_of_each, indices, mask
from instances.graphs.algorithms.incidence import IncidenceGraph, Voronoi
from instances.jit import kernel

MARGIN = 1 + 1e-12  # By which one sum must pass another to be larger for sure.


@kernel
def forced_edges(graph: IncidenceGraph, regions: Voronoi, known: Distances) -> Bools:
    """A terminal must be left, and so must its Voronoi region.

    Suppose that the cheapest way out leads to another terminal for less than any other way out costs by itself. A tree
    that leaves by another way could trade that edge for the whole path, so every optimal tree takes the cheapest.
    """
    size = len(graph.terminal)
    forced = np.zeros(len(graph.cost), np.bool_)
    way_out = np.full(size, -1)  # By terminal: the cheapest edge out of its region.
    least = np.full(size, np.inf)  # Its cost.
    second = np.full(size, np.inf)  # The cost of the next cheapest.
    for node in range(size):
        base = regions.base[node]
        best = -1
        cheapest = np.inf
        next_cheapest = np.inf
        for slot in range(graph.start[node], graph.start[node + 1]):
            edge = graph.edge[slot]
            next_cheapest = min(next_cheapest, max(cheapest, graph.cost[edge]))
            if graph.cost[edge] < cheapest:
                best = slot
                cheapest = graph.cost[edge]
            if regions.base[graph.to[slot]] != base:
                second[base] = min(second[base], max(least[base], graph.cost[edge]))
                if graph.cost[edge] < least[base]:
                    way_out[base] = edge
                    least[base] = graph.cost[edge]
        if graph.terminal[node] and best >= 0:
            far = graph.to[best]
            onward = known.to_terminal[far, 1 if known.terminal[far, 0] == known.terminal[node, 0] else 0]
            forced[graph.edge[best]] |= MARGIN * (cheapest + onward) < next_cheapest
    for base in range(size):
        edge = way_out[base]
        if edge >= 0:
            length = regions.distance[graph.one[edge]] + graph.cost[edge] + regions.distance[graph.other[edge]]
            forced[edge] |= MARGIN * length < second[base]
    return forced


def paid_edges(graph: IncidenceGraph, prize: Floats) -> Bools:
    """The edges that are the cheapest at one of their ends, and that each end's prize pays for. A terminal pays any.

    A tree that holds one end loses nothing by taking the other, and its minimum spanning tree then holds the edge. Ties
    go to the edge with the lower number, as in Borůvka's algorithm, so these edges close no cycle.
    """
    ends = np.column_stack((graph.one, graph.other)).ravel()
    cheapest = np.repeat(indices(len(graph.cost)), 2)[best_of_each(ends, np.repeat(graph.cost, 2))]
    pays = np.where(graph.terminal, np.inf, prize)
    is_paid = graph.cost <= np.minimum(pays[graph.one], pays[graph.other])
    return mask(len(graph.cost), cheapest) & is_paid
