"""Building a tree by shortest paths (Takahashi and Matsuyama 1980), and tidying one."""

import numpy as np

from instances.arrays import Bools, Floats, Ints, mask
from instances.graphs.heap import Heap, clear, lower, pop
from instances.graphs.net import Net
from instances.graphs.spanning import kruskal, leader
from instances.jit import kernel


@kernel
def nearest_first(net: Net, weight: Floats, root: int, heap: Heap) -> Bools:
    """Join the terminal that is nearest to the tree, again and again. Return the tree's nodes."""
    size = len(net.terminal)
    distance, via, inside = np.full(size, np.inf), np.full(size, -1), np.zeros(size, np.bool_)
    distance[root], inside[root], missing = 0.0, True, -1
    for node in range(size):
        missing += net.terminal[node]
    lower(heap, root, 0.0)
    while heap.tally.count and missing:
        node = pop(heap)
        if net.terminal[node] and not inside[node]:
            while not inside[node]:
                inside[node], distance[node], missing = True, 0.0, missing - net.terminal[node]
                lower(heap, node, 0.0)
                node = via[node]
            continue
        for slot in range(net.start[node], net.start[node + 1]):
            far, reach = net.to[slot], distance[node] + weight[net.edge[slot]]
            if reach < distance[far]:
                distance[far], via[far] = reach, node
                lower(heap, far, reach)
    clear(heap)
    return inside


@kernel
def tidied(net: Net, by_cost: Ints, inside: Bools) -> Bools:
    """The minimum spanning tree of some nodes, without leaves that are no terminals."""
    size, tree = len(inside), np.zeros(len(by_cost), np.bool_)
    link, degree, edge_sum = np.arange(size), np.full(size, 0), np.full(size, 0)
    for edge in by_cost:
        one, other = net.one[edge], net.other[edge]
        if inside[one] and inside[other] and leader(link, one) != leader(link, other):
            link[leader(link, one)], tree[edge] = leader(link, other), True
            for node in (one, other):
                degree[node], edge_sum[node] = degree[node] + 1, edge_sum[node] + edge
    for node in range(size):
        while degree[node] == 1 and not net.terminal[node]:
            edge, degree[node] = edge_sum[node], 0
            node, tree[edge] = net.one[edge] + net.other[edge] - node, False
            degree[node], edge_sum[node] = degree[node] - 1, edge_sum[node] - edge
    return tree


def nodes_of(net: Net, tree: Bools) -> Bools:
    inside = net.terminal.copy()
    inside[net.one[tree]] = inside[net.other[tree]] = True
    return inside


def crossed(net: Net, tree: Bools, other: Bools) -> Bools:
    """The first tree, with the second's edges in each connected stretch where they differ and those are cheaper.

    The result can fall apart, so it serves as a guide.
    """
    differ = np.flatnonzero(tree != other)
    stretch = kruskal(net.size, net.one[differ], net.other[differ])[1][net.one[differ]]
    gain = np.bincount(stretch, np.where(tree[differ], 1, -1) * net.cost[differ])
    return tree ^ mask(len(tree), differ[gain[stretch] > 0])
