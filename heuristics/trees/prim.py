"""Prim-I with checks of the limits and the budget (Sinnl and Ljubić 2014, section 3).

It grows a tree by joining the nearest wanted node along a shortest path, again and again. Where every node is wanted,
this is the hop-constrained Prim algorithm. The tree keeps its limits throughout. Each node keeps only one path, so a
wanted node can be left out though it could be reached. A run takes about as long as Dijkstra's algorithm.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.heap import Heap, pop, push
from instances.graphs.costs import Lists
from instances.jit import borrowing, helper


class PrimGraph(NamedTuple):
    """Paths are compared by `weight`, and paid for by `lists.cost`.

    The tolls are added to the weight for each hop and each unit of length from the centre. They keep the tree from
    using up a limit too early.
    """

    lists: Lists
    weight: Floats  # By entry of the lists, like `length`.
    length: Floats
    relays: Bools  # By node: whether it may have children.
    most_hops: Ints  # By node: how far from the centre it may lie, like `most_length`.
    most_length: Floats
    hop_toll: float = 0.0
    length_toll: float = 0.0

    @classmethod
    def by_hops(cls, lists: Lists, weight: Floats, most_hops: Ints) -> "PrimGraph":
        size = len(most_hops)
        return cls(lists, weight, np.zeros(len(weight)), np.ones(size, np.bool_), most_hops, np.full(size, np.inf))


class _Paths(NamedTuple):
    """By node: its best path from the tree."""

    key: Floats  # Its weight from the tree, with the tolls from the centre.
    hops: Ints  # From the centre, like `length`.
    length: Floats
    via: Ints  # The node before the last.
    via_arc: Ints
    in_tree: Bools


def prim(graph: PrimGraph, centre: Ints, wanted: Bools, budget: float) -> Ints:
    """Each node's parent, or -1."""
    size = len(wanted)
    paths = _Paths(
        key=np.full(size, np.inf),
        hops=np.zeros(size, np.int64),
        length=np.zeros(size),
        via=np.full(size, -1, np.int64),
        via_arc=np.zeros(size, np.int64),
        in_tree=np.zeros(size, np.bool_),
    )
    _grow(graph, paths, Heap.empty(size)._replace(tie=paths.hops), centre, wanted, float(budget))
    return np.where(paths.in_tree, paths.via, -1)


@borrowing
def _grow(graph: PrimGraph, paths: _Paths, heap: Heap, centre: Ints, wanted: Bools, budget: float) -> None:
    for node in centre:
        paths.key[node] = 0.0
        paths.in_tree[node] = True
        push(heap, node, 0.0)
    while heap.counters.count:
        node = pop(heap)
        if wanted[node] and not paths.in_tree[node]:
            budget -= _join(graph, paths, heap, node, budget)
        elif graph.relays[node]:
            _extend(graph, paths, heap, node)


@helper
def _join(graph: PrimGraph, paths: _Paths, heap: Heap, node: int, budget: float) -> float:
    """Add a node's path to the tree, if it keeps the limits and the budget. Return what was spent."""
    # Nodes on the path may have changed since it was found, so it is measured again.
    top = node
    hops = 0
    length = 0.0
    cost = 0.0
    while not paths.in_tree[top]:
        hops += 1
        length += graph.length[paths.via_arc[top]]
        cost += graph.lists.cost[paths.via_arc[top]]
        top = paths.via[top]
    hops += paths.hops[top]
    length += paths.length[top]
    if hops > graph.most_hops[node] or length > graph.most_length[node] or cost > budget:
        return 0.0
    while node != top:
        paths.in_tree[node] = True
        paths.hops[node] = hops
        paths.length[node] = length
        paths.key[node] = graph.hop_toll * hops + graph.length_toll * length
        push(heap, node, paths.key[node])
        hops -= 1
        length -= graph.length[paths.via_arc[node]]
        node = paths.via[node]
    return cost


@helper
def _extend(graph: PrimGraph, paths: _Paths, heap: Heap, node: int) -> None:
    """Try for each neighbour the path over this node."""
    lists = graph.lists
    hops = paths.hops[node] + 1
    for arc in range(lists.start[node], lists.start[node + 1]):
        other = lists.other[arc]
        key = paths.key[node] + (graph.weight[arc] + graph.hop_toll + graph.length_toll * graph.length[arc])
        better = key < paths.key[other] or (key == paths.key[other] and hops < paths.hops[other])
        if not better or paths.in_tree[other] or hops > graph.most_hops[other]:
            continue
        length = paths.length[node] + graph.length[arc]
        if length <= graph.most_length[other]:
            paths.key[other] = key
            paths.hops[other] = hops
            paths.length[other] = length
            paths.via[other] = node
            paths.via_arc[other] = arc
            push(heap, other, key)
