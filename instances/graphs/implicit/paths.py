"""Shortest paths in a complete graph, without listing its edges.

With the triangle inequality they are the edges at the source. Otherwise Dijkstra's algorithm takes O(n^2) time.
"""

import numpy as np

from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.errors import TooLarge
from instances.graphs.complete import CompleteGraph, places_of, points_of
from instances.graphs.exceptions import forbidden_edges
from instances.graphs.implicit.oracle import DistanceOracle, edge_cost
from instances.jit import borrowing

_MOST_SEARCHED = 20_000  # Nodes. The search takes two seconds then.


def shortest_paths(graph: CompleteGraph, source: int, relays: Bools) -> tuple[Floats, Ints]:
    """Each node's distance, which is never too long but for rounding, and its parent.

    Only the relays lie inside paths. The graph's exceptions must be forbidden edges, or edges of a merged source.
    """
    distance = graph.costs_from(source)
    parent = np.where(distance < np.inf, source, -1).astype(np.int64)
    parent[source] = -1
    points = places_of(graph)
    lacks_direct_edge = (distance[forbidden_edges(graph.costs)] == 0).any()
    if points is None or points.is_rounded or lacks_direct_edge:
        _dijkstra(DistanceOracle.of(graph.costs), source, ~relays, distance, parent)
    return distance, parent


def distances_from(graph: CompleteGraph, sources: Ints) -> Floats:
    """Each node's distance from the nearest source, on any path and with any exceptions."""
    points = points_of(graph)
    nodes = indices(graph.size)
    if points is not None and not points.is_rounded:
        return points.distance(nodes, points.nearest(nodes, sources, 1)[:, 0])
    if graph.size > _MOST_SEARCHED:
        raise TooLarge
    distance = np.where(mask(graph.size, sources), 0.0, np.inf)
    _dijkstra(DistanceOracle.of(graph.costs), int(sources[0]), np.zeros(graph.size, np.bool_), distance, nodes)
    return distance


@borrowing
def _dijkstra(oracle: DistanceOracle, source: int, is_done: Bools, distance: Floats, parent: Ints) -> None:
    """A node is done once no path is to be extended from it."""
    nearest = source
    while nearest >= 0:
        node = nearest
        is_done[node] = True
        nearest = -1
        for other in range(len(distance)):
            if distance[other] > distance[node]:
                through = distance[node] + edge_cost(oracle, node, other)
                if through < distance[other]:
                    distance[other] = through
                    parent[other] = node
            if not is_done[other] and (nearest < 0 or distance[other] < distance[nearest]):
                nearest = other
