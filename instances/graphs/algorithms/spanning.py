"""Minimum spanning trees, and the dearest edge on a path in one."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.graphs.costs import Lists
from instances.jit import helper, inlined, kernel


@inlined
def leader(link: Ints, node: int) -> int:
    """The representative of a node's set."""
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
        first, second = leader(link, one[edge]), leader(link, other[edge])
        taken[edge] = first != second
        link[max(first, second)] = min(first, second)
    for node in range(size):
        link[node] = link[link[node]]
    return taken, link


@kernel
def group_tree(lists: Lists, group: Ints, members: Lists, first: int) -> tuple[Ints, Floats]:
    """Prim's algorithm with each group as one node, from the group `first`. The lists are cheapest first.

    Returns by group the node that it hangs from and the cost of that, or -1 and infinity. Ties go to the shallower.
    """
    groups = len(members.start) - 1
    next_arc = lists.start.copy()
    parent = np.full(groups, -1)
    cost = np.full(groups, np.inf)
    heap = [(0.0, 0, -1)]
    while heap:
        price, depth, node = heappop(heap)
        joining = first if node < 0 else group[lists.other[next_arc[node]]]
        fresh = members.start[joining + 1] - members.start[joining] if cost[joining] == np.inf else 0
        if fresh:
            parent[joining] = node
            cost[joining] = price
        for k in range(-1 if node >= 0 else 0, fresh):
            tail = node if k < 0 else members.other[members.start[joining] + k]
            while next_arc[tail] < lists.start[tail + 1] and cost[group[lists.other[next_arc[tail]]]] < np.inf:
                next_arc[tail] += 1
            if next_arc[tail] < lists.start[tail + 1]:
                heappush(heap, (lists.cost[next_arc[tail]], depth + (k >= 0), tail))
    return parent, cost


class Bottlenecks(NamedTuple):
    """The nodes in a row such that the dearest edge between two is the largest gap between their places."""

    place: Ints
    largest: Floats  # Row k holds the largest of the 2 ** k gaps from each place on.
    logarithm: Ints

    @classmethod
    def of(cls, size: int, one: Ints, other: Ints, cost: Floats) -> "Bottlenecks":
        """From edges in ascending order of cost."""
        place, gap = _line_up(size, one, other, cost)
        largest = np.tile(gap, (size.bit_length(), 1))
        for row in range(1, len(largest)):
            half = 1 << (row - 1)
            np.maximum(largest[row - 1, :-half], largest[row - 1, half:], out=largest[row, :-half])
        return cls(place, largest, as_ints(np.frexp(indices(size + 1))[1] - 1))


@kernel
def _line_up(size: int, one: Ints, other: Ints, cost: Floats) -> tuple[Ints, Floats]:
    link = np.arange(size)
    last = np.arange(size)
    following = np.full(size, -1)
    after = np.full(size, np.inf)
    for edge in range(len(one)):
        first, second = leader(link, one[edge]), leader(link, other[edge])
        if first != second:
            following[last[first]] = second
            after[last[first]] = cost[edge]
            link[second] = first
            last[first] = last[second]
    place = np.full(size, -1)
    gap = np.full(size, np.inf)
    count = 0
    for first in range(size):
        node = first if link[first] == first else -1
        while node >= 0:
            place[node] = count
            gap[count] = after[node]
            node = following[node]
            count = count + 1
    return place, gap


@inlined
def bottleneck(table: Bottlenecks, one: int, other: int) -> float:
    low, high = min(table.place[one], table.place[other]), max(table.place[one], table.place[other])
    if low == high:
        return 0.0
    row = table.logarithm[high - low]
    return max(table.largest[row, low], table.largest[row, high - (1 << row)])


@helper
def tree_cost(costs: Floats, count: int, parent: Ints, key: Floats) -> float:
    """The minimum spanning tree on the first rows of a small symmetric matrix. `parent` receives it."""
    total = 0.0
    for node in range(count):
        parent[node] = 0
        key[node] = costs[0, node]
    key[0] = -1.0
    for _ in range(count - 1):
        best = -1
        for node in range(count):
            if key[node] >= 0 and (best < 0 or key[node] < key[best]):
                best = node
        total = total + key[best]
        key[best] = -1.0
        for node in range(count):
            if costs[best, node] < key[node]:
                parent[node] = best
                key[node] = costs[best, node]
    return total
