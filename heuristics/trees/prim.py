"""Prim-I with checks of the limits and the budget (Sinnl and Ljubić 2014, section 3).

It grows a tree by joining the nearest wanted node along a shortest path, again and again. Where every node is wanted,
this is the hop-constrained Prim algorithm. The tree keeps its limits throughout. Each node keeps only one path, so a
wanted node can be left out though it could be reached. A run takes about as long as Dijkstra's algorithm.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import kernel


class PrimGraph(NamedTuple):
    """Paths are compared by `weight`, and paid for by `lists.cost`.

    The tolls are added to the weight for each hop and each unit of length from the spine. They keep the tree from
    using up a limit too early.
    """

    lists: Lists
    weight: Floats  # By entry of the lists, like `length`.
    length: Floats
    relays: Bools  # By node: whether it may have children.
    most_hops: Ints  # By node: how far from the spine it may lie, like `most_length`.
    most_length: Floats
    hop_toll: float = 0.0
    length_toll: float = 0.0

    @classmethod
    def by_hops(cls, lists: Lists, weight: Floats, most_hops: Ints) -> "PrimGraph":
        size = len(most_hops)
        return cls(lists, weight, np.zeros(len(weight)), np.ones(size, np.bool_), most_hops, np.full(size, np.inf))


@kernel
def prim(graph: PrimGraph, spine: Ints, wanted: Bools, budget: float) -> Ints:
    """Each node's parent, or -1."""
    lists = graph.lists
    size = len(wanted)
    parent = np.full(size, -1)
    in_tree = np.zeros(size, np.bool_)
    # Each node's best path: its weight from the tree, its hops and length from the spine, and its last step.
    key = np.full(size, np.inf)
    hops = np.full(size, 0)
    length = np.zeros(size)
    via = np.full(size, -1)
    via_arc = np.full(size, 0)
    heap = [(0.0, 0, 0)]  # numba infers the type of a list from an item.
    heap.pop()
    for node in spine:
        key[node] = 0.0
        in_tree[node] = True
        heappush(heap, (0.0, 0, node))
    while heap:
        queued_key, queued_hops, node = heappop(heap)
        if queued_key > key[node] or queued_hops != hops[node]:
            continue
        if wanted[node] and not in_tree[node]:
            # Nodes on the path may have changed since it was found, so it is measured again.
            top = node
            path_hops = 0
            path_length = 0.0
            path_cost = 0.0
            while not in_tree[top]:
                path_hops += 1
                path_length += graph.length[via_arc[top]]
                path_cost += lists.cost[via_arc[top]]
                top = via[top]
            path_hops += hops[top]
            path_length += length[top]
            if path_hops > graph.most_hops[node] or path_length > graph.most_length[node] or path_cost > budget:
                continue
            budget -= path_cost
            while node != top:
                in_tree[node] = True
                parent[node] = via[node]
                hops[node] = path_hops
                length[node] = path_length
                key[node] = graph.hop_toll * path_hops + graph.length_toll * path_length
                heappush(heap, (key[node], path_hops, node))
                path_hops -= 1
                path_length -= graph.length[via_arc[node]]
                node = via[node]
        elif graph.relays[node]:
            for arc in range(lists.start[node], lists.start[node + 1]):
                other = lists.other[arc]
                new_key = queued_key + (graph.weight[arc] + graph.hop_toll + graph.length_toll * graph.length[arc])
                new_hops = queued_hops + 1
                better = new_key < key[other] or (new_key == key[other] and new_hops < hops[other])
                if not better or in_tree[other] or new_hops > graph.most_hops[other]:
                    continue
                new_length = length[node] + graph.length[arc]
                if new_length <= graph.most_length[other]:
                    key[other] = new_key
                    hops[other] = new_hops
                    length[other] = new_length
                    via[other] = node
                    via_arc[other] = arc
                    heappush(heap, (new_key, new_hops, other))
    return parent
