"""Steiner-vertex insertion: the nodes outside a tree that would make its minimum spanning tree cheaper.

Between a node's neighbours in the tree, only the dearest edge of each path can drop out. So the test is a spanning
tree on those few neighbours with their bottleneck distances (Uchoa and Werneck 2012), and takes constant time.
"""

import numpy as np

from heuristics.steiner.construction import nodes_of
from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.bottlenecks import Bottlenecks, bottleneck
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.spanning import tree_cost
from instances.jit import helper, kernel

_NEIGHBOURS = 8  # In the tree. More rarely help.


def with_insertions(graph: IncidenceGraph, by_cost: Ints, tree: Bools, prize: Floats) -> Bools:
    """The tree's nodes, and each other node that gains by itself and shares no neighbour with one taken before."""
    inside = nodes_of(graph, tree)
    edges = by_cost[tree[by_cost]]
    number = np.where(inside, np.cumsum(inside, dtype=np.int64) - 1, -1)
    table = Bottlenecks.of(int(inside.sum()), number[graph.one[edges]], number[graph.other[edges]], graph.cost[edges])
    _insert(graph, prize, number, table, inside)
    return inside


@kernel
def _insert(graph: IncidenceGraph, prize: Floats, number: Ints, table: Bottlenecks, inside: Bools) -> None:
    """`number` gives each tree node's number in the table, and -1 for the others."""
    room = _NEIGHBOURS + 1
    used = np.zeros(len(inside), np.bool_)
    costs = np.empty((room, room))
    slots = np.full(room, 0)
    parent = np.full(room, 0)
    key = np.empty(room)
    for node in range(len(inside)):
        if number[node] >= 0:
            continue
        count = _nearest_in_tree(graph, number, used, node, slots)
        # With two neighbours, a node without a prize is on a key path, and exchanging those finds it.
        if count < (2 if prize[node] else 3):
            continue
        # The neighbours come first in the matrix, and the node itself last.
        for i in range(count):
            costs[i, count] = costs[count, i] = graph.cost[graph.edge[slots[i]]]
            for j in range(i + 1):
                costs[i, j] = costs[j, i] = bottleneck(table, number[graph.to[slots[i]]], number[graph.to[slots[j]]])
        if tree_cost(costs, count + 1, parent, key) - prize[node] < tree_cost(costs, count, parent, key):
            inside[node] = True
            for i in range(count):
                used[graph.to[slots[i]]] = True


@helper
def _nearest_in_tree(graph: IncidenceGraph, number: Ints, used: Bools, node: int, slots: Ints) -> int:
    """Sort the slots of a node's nearest unused neighbours in the tree into `slots`. Return their number."""
    count = 0
    for slot in range(graph.start[node], graph.start[node + 1]):
        if number[graph.to[slot]] < 0 or used[graph.to[slot]]:
            continue
        place = count
        while place and graph.cost[graph.edge[slots[place - 1]]] > graph.cost[graph.edge[slot]]:
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = slot
        count = min(count + 1, _NEIGHBOURS)
    return count
