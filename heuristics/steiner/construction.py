"""Building a Steiner tree by the shortest-path heuristic of Takahashi and Matsuyama (1980), and tidying one.

The heuristic is one run of Dijkstra's algorithm in which each joined path becomes a set of sources. The tree costs at
most twice the optimum.
"""

import numpy as np

from instances.arrays import Bools, Floats, Ints, mask
from instances.graphs.algorithms.heap import Heap, clear, pop, push
from instances.graphs.algorithms.incidence import IncidenceGraph, Voronoi, other_end, relax_edges
from instances.graphs.algorithms.spanning import find_set, kruskal
from instances.jit import borrowing, kernel


def nearest_first(graph: IncidenceGraph, weight: Floats, root: int, heap: Heap) -> Bools:
    """Join the terminal that is nearest to the tree by `weight`, again and again. Return the tree's nodes."""
    inside = mask(graph.size, root)
    others = int(graph.terminal.sum()) - 1
    _join_terminals(graph._replace(cost=weight), root, others, inside, Voronoi.empty(graph.size), heap)
    return inside


@borrowing
def _join_terminals(graph: IncidenceGraph, root: int, missing: int, inside: Bools, paths: Voronoi, heap: Heap) -> None:
    paths.distance[root] = 0.0
    push(heap, root, 0.0)
    while heap.counters.count and missing:
        node = pop(heap)
        if inside[node] or not graph.terminal[node]:
            relax_edges(graph, paths, heap, node)
            continue
        while not inside[node]:
            inside[node] = True
            missing -= graph.terminal[node]
            paths.distance[node] = 0.0
            push(heap, node, 0.0)
            node = other_end(graph, paths.via[node], node)
    clear(heap)


@kernel
def tidied(graph: IncidenceGraph, by_cost: Ints, inside: Bools) -> Bools:
    """The minimum spanning tree of some nodes, without leaves that are no terminals. `by_cost` sorts the edges."""
    size = len(inside)
    tree = np.zeros(len(by_cost), np.bool_)
    link = np.arange(size)
    degree = np.full(size, 0)
    edge_sum = np.full(size, 0)  # Of the numbers of each node's edges. At a leaf it is the number of its one edge.
    for edge in by_cost:
        one, other = graph.one[edge], graph.other[edge]
        if inside[one] and inside[other] and find_set(link, one) != find_set(link, other):
            link[find_set(link, one)] = find_set(link, other)
            tree[edge] = True
            for node in (one, other):
                degree[node] += 1
                edge_sum[node] += edge
    for node in range(size):
        while degree[node] == 1 and not graph.terminal[node]:
            edge = edge_sum[node]
            tree[edge] = False
            degree[node] = 0
            node = other_end(graph, edge, node)
            degree[node] -= 1
            edge_sum[node] -= edge
    return tree


def nodes_of(graph: IncidenceGraph, tree: Bools) -> Bools:
    inside = graph.terminal.copy()
    inside[graph.one[tree]] = True
    inside[graph.other[tree]] = True
    return inside


def crossed(graph: IncidenceGraph, tree: Bools, other: Bools) -> Bools:
    """The first tree, with the second's edges in each connected stretch where they differ and those are cheaper.

    The result can fall apart, so it serves only as a guide.
    """
    differing = np.flatnonzero(tree != other)
    _, component = kruskal(graph.size, graph.one[differing], graph.other[differing])
    stretch = component[graph.one[differing]]
    gain = np.bincount(stretch, np.where(tree[differing], 1, -1) * graph.cost[differing], graph.size)
    return tree ^ mask(len(tree), differing[gain[stretch] > 0])
