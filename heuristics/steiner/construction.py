"""Building a tree by shortest paths (Takahashi and Matsuyama 1980), and tidying one."""

import numpy as np

from instances.arrays import Bools, Floats, Ints, mask
from instances.graphs.algorithms.heap import Heap, clear, lower, pop
from instances.graphs.algorithms.incidence import Net
from instances.graphs.algorithms.spanning import kruskal, leader
from instances.jit import kernel


@kernel
def nearest_first(net: Net, weight: Floats, root: int, heap: Heap) -> Bools:
    """Join the terminal that is nearest to the tree, again and again. Return the tree's nodes."""
    size = len(net.terminal)
    distance = np.full(size, np.inf)
    via = np.full(size, -1)
    inside = np.zeros(size, np.bool_)
    distance[root] = 0.0
    inside[root] = True
    missing = -1
    for node in range(size):
        missing += net.terminal[node]
    lower(heap, root, 0.0)
    while heap.tally.count and missing:
        node = pop(heap)
        if net.terminal[node] and not inside[node]:
            while not inside[node]:
                inside[node] = True
                distance[node] = 0.0
                missing = missing - net.terminal[node]
                lower(heap, node, 0.0)
                node = via[node]
            continue
        for slot in range(net.start[node], net.start[node + 1]):
            far = net.to[slot]
            reach = distance[node] + weight[net.edge[slot]]
            if reach < distance[far]:
                distance[far] = reach
                via[far] = node
                lower(heap, far, reach)
    clear(heap)
    return inside


@kernel
def tidied(net: Net, by_cost: Ints, inside: Bools) -> Bools:
    """The minimum spanning tree of some nodes, without leaves that are no terminals."""
    size = len(inside)
    tree = np.zeros(len(by_cost), np.bool_)
    link = np.arange(size)
    degree = np.full(size, 0)
    edge_sum = np.full(size, 0)
    for edge in by_cost:
        one, other = net.one[edge], net.other[edge]
        if inside[one] and inside[other] and leader(link, one) != leader(link, other):
            link[leader(link, one)] = leader(link, other)
            tree[edge] = True
            for node in (one, other):
                degree[node] = degree[node] + 1
                edge_sum[node] = edge_sum[node] + edge
    for node in range(size):
        while degree[node] == 1 and not net.terminal[node]:
            edge = edge_sum[node]
            degree[node] = 0
            node = net.one[edge] + net.other[edge] - node
            tree[edge] = False
            degree[node] = degree[node] - 1
            edge_sum[node] = edge_sum[node] - edge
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
