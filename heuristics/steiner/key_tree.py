"""A Steiner tree seen as key nodes and key paths, and the cheapest known ways around each of them.

A key node is a terminal or a fork, and a key path joins two key nodes. Each edge between two Voronoi regions of the
tree's nodes closes a cycle, and so is a way around every key path on that cycle (Uchoa and Werneck 2012).
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.incidence import IncidenceGraph, Voronoi
from instances.jit import inlined, kernel

_CLIMB = 300  # Key paths. An edge that closes a longer cycle is not tried for all of them.
_LONGEST_BYPASS = 3  # Times the longest key path. A longer way around hardly ever pays.


class KeyTree(NamedTuple):
    """A tree that hangs from a terminal. The subtree of v is `order[enter[v]:leave[v]]`."""

    order: Ints
    enter: Ints
    leave: Ints
    parent: Ints
    is_key: Bools
    key_parent: Ints  # The next key node above.
    path_top: Ints  # The highest node on the way there.
    path_cost: Floats  # Of that way.
    key_child: Ints  # The first key node below. Others follow in `key_sibling`.
    key_sibling: Ints


@kernel
def key_tree(graph: IncidenceGraph, edges: Bools, root: int) -> KeyTree:
    size = len(graph.terminal)
    order = np.full(size, -1)
    enter = np.full(size, -1)
    leave = np.full(size, -1)
    parent = np.full(size, -1)
    is_key = graph.terminal.copy()
    key_parent = np.full(size, -1)
    path_top = np.full(size, root)
    path_cost = np.zeros(size)
    key_child = np.full(size, -1)
    key_sibling = np.full(size, -1)
    stack = np.full(size, root)
    waiting = 1
    count = 0
    while waiting:
        waiting -= 1
        node = stack[waiting]
        order[count] = node
        enter[node] = count
        count += 1
        leave[node] = count
        children = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            child = graph.to[slot]
            if edges[graph.edge[slot]] and child != parent[node]:
                parent[child] = node
                path_cost[child] = graph.cost[graph.edge[slot]]
                stack[waiting] = child
                waiting += 1
                children += 1
        is_key[node] |= children != 1
        above = parent[node]
        if above < 0:
            continue
        if is_key[above]:
            key_parent[node] = above
            path_top[node] = node
        else:
            key_parent[node] = key_parent[above]
            path_top[node] = path_top[above]
            path_cost[node] += path_cost[above]
        if is_key[node]:
            key_sibling[node] = key_child[key_parent[node]]
            key_child[key_parent[node]] = node
    for place in range(count - 1, 0, -1):
        node = order[place]
        leave[parent[node]] = max(leave[parent[node]], leave[node])
    return KeyTree(order[:count], enter, leave, parent, is_key, key_parent, path_top, path_cost, key_child, key_sibling)


@inlined
def in_subtree(tree: KeyTree, node: int, top: int) -> bool:
    return tree.enter[top] <= tree.enter[node] < tree.leave[top]


class Bypasses(NamedTuple):
    """By key node: the best edges between regions that avoid what a move takes out, or -1."""

    past_path: Ints  # From its subtree to beyond its key path.
    past_fork: Ints  # From its subtree to beyond the key path above that.
    across: Ints  # The first of all edges between two subtrees below it.
    next_across: Ints  # By edge: the next of those.


@kernel
def bypasses(graph: IncidenceGraph, tree: KeyTree, regions: Voronoi) -> Bypasses:
    size = len(graph.terminal)
    found = Bypasses(np.full(size, -1), np.full(size, -1), np.full(size, -1), np.full(len(graph.one), -1))
    past_path_cost = np.full(size, np.inf)
    past_fork_cost = np.full(size, np.inf)
    longest = 0.0
    for node in tree.order:
        longest = max(longest, tree.path_cost[node])
    for edge in range(len(graph.one)):
        one, other = regions.base[graph.one[edge]], regions.base[graph.other[edge]]
        cost = regions.distance[graph.one[edge]] + graph.cost[edge] + regions.distance[graph.other[edge]]
        if one == other or cost >= _LONGEST_BYPASS * longest:
            continue
        sides_below_fork = 0
        for near, far in ((one, other), (other, one)):
            # Climb from one end until the other lies below the key path at hand.
            node = near if tree.is_key[near] else tree.key_parent[near]
            previous = -1
            for _ in range(_CLIMB):
                if in_subtree(tree, far, tree.path_top[node]):
                    break
                if cost < past_path_cost[node]:
                    past_path_cost[node] = cost
                    found.past_path[node] = edge
                if previous >= 0 and cost < past_fork_cost[previous]:
                    past_fork_cost[previous] = cost
                    found.past_fork[previous] = edge
                previous = node
                node = tree.key_parent[node]
            sides_below_fork += previous >= 0 and in_subtree(tree, far, node)
            if sides_below_fork == 2:
                found.next_across[edge] = found.across[node]
                found.across[node] = edge
    return found
