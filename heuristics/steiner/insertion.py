"""Vertex insertion: the nodes outside a tree that would make its spanning tree cheaper."""

import numpy as np

from heuristics.steiner.construction import nodes_of
from instances.arrays import Bools, Ints
from instances.graphs.algorithms.incidence import Net
from instances.graphs.algorithms.spanning import Bottlenecks, bottleneck, tree_cost
from instances.jit import kernel

_NEIGHBOURS = 8  # In the tree. More rarely help.


def with_insertions(net: Net, by_cost: Ints, tree: Bools) -> Bools:
    """The tree's nodes, and each other node that gains by itself and shares no neighbour with one taken before."""
    inside = nodes_of(net, tree)
    edges = by_cost[tree[by_cost]]
    number = np.where(inside, np.cumsum(inside, dtype=np.int64) - 1, -1)
    table = Bottlenecks.of(int(inside.sum()), number[net.one[edges]], number[net.other[edges]], net.cost[edges])
    _insert(net, number, table, inside)
    return inside


@kernel
def _insert(net: Net, number: Ints, table: Bottlenecks, inside: Bools) -> None:
    room = _NEIGHBOURS + 1
    used = np.zeros(len(inside), np.bool_)
    costs = np.empty((room, room))
    near = np.full(room, 0)
    parent = np.full(room, 0)
    key = np.empty(room)
    for node in range(len(inside)):
        count = 0
        for slot in range(net.start[node], net.start[node + 1] if number[node] < 0 else 0):
            if number[net.to[slot]] < 0 or used[net.to[slot]]:
                continue
            place = count
            while place and net.cost[net.edge[near[place - 1]]] > net.cost[net.edge[slot]]:
                near[place] = near[place - 1]
                place = place - 1
            near[place] = slot
            count = min(count + 1, _NEIGHBOURS)
        if count < 3:
            continue
        for i in range(count):
            costs[i, count] = costs[count, i] = net.cost[net.edge[near[i]]]
            for j in range(i + 1):
                costs[i, j] = costs[j, i] = bottleneck(table, number[net.to[near[i]]], number[net.to[near[j]]])
        if tree_cost(costs, count + 1, parent, key) < tree_cost(costs, count, parent, key):
            inside[node] = True
            for i in range(count):
                used[net.to[near[i]]] = True
