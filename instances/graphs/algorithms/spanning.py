"""Minimum spanning trees, by the algorithms of Kruskal (1956) and Prim (1957).

Each of the three suits one form of graph: a sorted list of edges, adjacency lists, or a small matrix.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.heap import Heap, pop, push
from instances.graphs.costs import Lists
from instances.jit import borrowing, helper, inlined, kernel


@inlined
def find_set(link: Ints, node: int) -> int:
    """The representative of a node's set in a union-find forest. The path to it is halved on the way."""
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


@kernel
def kruskal(size: int, one: Ints, other: Ints) -> tuple[Bools, Ints]:
    """Take each edge, in the order given, that closes no cycle. Return those, and the least node of each component."""
    link = np.arange(size)
    taken = np.zeros(len(one), np.bool_)
    for edge in range(len(one)):
        first, second = find_set(link, one[edge]), find_set(link, other[edge])
        taken[edge] = first != second
        link[max(first, second)] = min(first, second)
    # Links lead to smaller nodes, so in ascending order each node's link knows its representative already.
    for node in range(size):
        link[node] = link[link[node]]
    return taken, link


class GroupTree(NamedTuple):
    """By group: the node that it hangs from and the cost of that, or -1 and infinity."""

    parent: Ints
    cost: Floats


def group_tree(lists: Lists, group: Ints, members: Lists, first: int) -> GroupTree:
    """Prim's algorithm with each group as one node, from the group `first`. Ties go to the shallower node.

    The lists are cheapest first, so each tree node is queued by its one cheapest edge that leaves the tree.
    """
    groups = len(members.start) - 1
    tree = GroupTree(np.full(groups, -1, np.int64), np.full(groups, np.inf))
    _grow_group_tree(lists, group, members, first, tree, lists.start.copy(), Heap.empty(len(group)))
    return tree


@borrowing
def _grow_group_tree(
    lists: Lists, group: Ints, members: Lists, first: int, tree: GroupTree, next_arc: Ints, heap: Heap
) -> None:
    depth = heap.tie
    tree.cost[first] = 0.0
    for entry in range(members.start[first], members.start[first + 1]):
        _queue_cheapest_exit(lists, group, tree, next_arc, heap, members.other[entry])
    while heap.counters.count:
        node = pop(heap)
        joining = group[lists.other[next_arc[node]]]
        if tree.cost[joining] == np.inf:
            tree.parent[joining] = node
            tree.cost[joining] = lists.cost[next_arc[node]]
            for entry in range(members.start[joining], members.start[joining + 1]):
                depth[members.other[entry]] = depth[node] + 1
                _queue_cheapest_exit(lists, group, tree, next_arc, heap, members.other[entry])
        _queue_cheapest_exit(lists, group, tree, next_arc, heap, node)


@helper
def _queue_cheapest_exit(lists: Lists, group: Ints, tree: GroupTree, next_arc: Ints, heap: Heap, node: int) -> None:
    end = lists.start[node + 1]
    while next_arc[node] < end and tree.cost[group[lists.other[next_arc[node]]]] < np.inf:
        next_arc[node] += 1
    if next_arc[node] < end:
        push(heap, node, lists.cost[next_arc[node]])


@helper
def tree_cost(costs: Floats, count: int, parent: Ints, key: Floats) -> float:
    """The cost of the minimum spanning tree on the first rows of a small symmetric matrix. `parent` receives it."""
    in_tree = -1.0  # As a key, it is below every cost.
    total = 0.0
    for node in range(count):
        parent[node] = 0
        key[node] = costs[0, node]
    key[0] = in_tree
    for _ in range(count - 1):
        best = -1
        for node in range(count):
            if key[node] != in_tree and (best < 0 or key[node] < key[best]):
                best = node
        total += key[best]
        key[best] = in_tree
        for node in range(count):
            if costs[best, node] < key[node]:
                parent[node] = best
                key[node] = costs[best, node]
    return total
