"""Breadth-first search in a tree that is given by its edges, and what follows from it. All take linear time."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints
from instances.jit import borrowing, kernel


class BfsTree(NamedTuple):
    order: Ints  # The nodes that were reached, breadth first.
    parent: Ints  # By node, or -1.
    depth: Ints  # By node, or -1.


@kernel
def _breadth_first(edges: Ints, source: int, size: int) -> BfsTree:
    # Edge e has the ends 2 e and 2 e + 1. The ends at each node form a linked list.
    first_end = np.full(size, -1)
    next_end = np.full(2 * len(edges), -1)
    for end in range(2 * len(edges) - 1, -1, -1):
        node = edges[end // 2, end % 2]
        next_end[end] = first_end[node]
        first_end[node] = end
    order = np.full(size, -1)
    parent = np.full(size, -1)
    depth = np.full(size, -1)
    order[0] = source
    depth[source] = 0
    done = 0
    count = 1
    while done < count:
        node = order[done]
        done += 1
        end = first_end[node]
        while end >= 0:
            other = edges[end // 2, 1 - end % 2]
            end = next_end[end]
            if depth[other] < 0:
                order[count] = other
                parent[other] = node
                depth[other] = depth[node] + 1
                count += 1
    return BfsTree(order[:count], parent, depth)


def breadth_first(edges: Ints, source: int, size: int = 0) -> BfsTree:
    """Breadth-first search over the edges. The arrays by node have at least `size` entries."""
    return _breadth_first(as_ints(edges), int(source), max(size, int(edges.max(initial=source)) + 1))


@kernel
def with_ancestors(tree: BfsTree, wanted: Bools) -> Bools:
    """The wanted nodes, their ancestors, and the root."""
    keep = wanted.copy()
    for k in range(len(tree.order) - 1, 0, -1):
        keep[tree.parent[tree.order[k]]] |= keep[tree.order[k]]
    keep[tree.order[0]] = True
    return keep


@borrowing
def add_down(tree: BfsTree, values: Floats) -> None:
    """Add to each node's value those of its ancestors."""
    for node in tree.order[1:]:
        values[node] += values[tree.parent[node]]


@kernel
def subtree_sums(tree: BfsTree, values: Floats) -> Floats:
    """Each node's value with those of its descendants."""
    sums = values.copy()
    for k in range(len(tree.order) - 1, 0, -1):
        sums[tree.parent[tree.order[k]]] += sums[tree.order[k]]
    return sums


def paying_part(tree: BfsTree, prize: Floats, link: Floats, *, rooted: bool = True) -> Bools:
    """The nodes of the subtree with the most prizes less costs. `link` is the cost of the edge above each node.

    This is the strong pruning of Johnson, Minkoff and Phillips (2000). Unless `rooted`, the subtree may lie anywhere.
    """
    return _paying_part(tree, prize.copy(), link, rooted)


@kernel
def _paying_part(tree: BfsTree, gain: Floats, link: Floats, rooted: bool) -> Bools:
    """`gain` is overwritten with that of the best subtree at each node."""
    top = tree.order[0]
    for k in range(len(tree.order) - 1, 0, -1):
        node = tree.order[k]
        gain[tree.parent[node]] += max(gain[node] - link[node], 0.0)
    for node in tree.order:
        if not rooted and gain[node] > gain[top]:
            top = node
    kept = np.zeros(len(gain), np.bool_)
    kept[top] = True
    for node in tree.order[1:]:
        kept[node] |= kept[tree.parent[node]] and gain[node] > link[node]
    return kept


def tree_edges(parent: Ints) -> Ints:
    """A row (parent, child) for each node that has a parent."""
    below = np.flatnonzero(parent >= 0)
    return np.column_stack((parent[below], below))


def deepest_path(edges: Ints, source: int) -> list[int]:
    """The path from the node farthest from `source` back to `source`."""
    order, parent, _ = breadth_first(edges, source)
    path = [int(order[-1])]
    while path[-1] != source:
        path.append(int(parent[path[-1]]))
    return path


def longest_path(edges: Ints, member: int) -> list[int]:
    """A longest path of the tree that holds `member`."""
    return deepest_path(edges, deepest_path(edges, member)[0])


def ring_order(edges: Ints, root: int) -> Ints:
    """The nodes of the cycle through `root`, in order. It stops short if the edges form no such cycle."""
    at_root = np.flatnonzero((edges == root).any(axis=1))
    return as_ints(deepest_path(np.delete(edges, at_root[:1], axis=0), root)[::-1])
