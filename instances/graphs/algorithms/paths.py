"""Shortest paths on adjacency lists: breadth-first search by hops, and Dijkstra's algorithm (1959) by cost.

They take O(m) and O(m log n) time. The lists may be those of a digraph.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.graphs.algorithms.heap import Heap, pop, push
from instances.graphs.costs import Lists
from instances.jit import borrowing, kernel

FAR = 1 << 40  # The hop count of a node that cannot be reached.


@kernel
def hop_counts(lists: Lists, sources: Ints) -> Ints:
    """The fewest edges from any source to each node."""
    hops = np.full(len(lists.start) - 1, FAR)
    queue = np.empty(len(hops) + len(sources), np.int64)
    done = 0
    count = 0
    for node in sources:
        hops[node] = 0
        queue[count] = node
        count += 1
    while done < count:
        node = queue[done]
        done += 1
        for arc in range(lists.start[node], lists.start[node + 1]):
            other = lists.other[arc]
            if hops[other] == FAR:
                hops[other] = hops[node] + 1
                queue[count] = other
                count += 1
    return hops


class ShortestPaths(NamedTuple):
    """By node."""

    distance: Floats  # Infinite for a node that cannot be reached.
    hops: Ints
    parent: Ints  # -1 at a source, and at a node that cannot be reached.


def cheapest_paths(lists: Lists, sources: Ints, release: Floats | None = None) -> ShortestPaths:
    """The cheapest path from any source to each node. Among equally cheap ones, one with the fewest hops wins.

    With `release` times, a path that starts at a node or reaches it early waits there until that node's time.
    """
    size = len(lists.start) - 1
    paths = ShortestPaths(np.full(size, np.inf), np.full(size, FAR, np.int64), np.full(size, -1, np.int64))
    heap = Heap.empty(size)._replace(tie=paths.hops)
    _dijkstra(lists, as_ints(sources), np.zeros(size) if release is None else release, paths, heap)
    return paths


@borrowing
def _dijkstra(lists: Lists, sources: Ints, release: Floats, paths: ShortestPaths, heap: Heap) -> None:
    distance = paths.distance
    hops = paths.hops
    for node in sources:
        distance[node] = release[node]
        hops[node] = 0
        push(heap, node, release[node])
    while heap.counters.count:
        node = pop(heap)
        for arc in range(lists.start[node], lists.start[node + 1]):
            other = lists.other[arc]
            arrival = max(distance[node] + lists.cost[arc], release[other])
            saves_hops = arrival == distance[other] < np.inf and hops[node] + 1 < hops[other]
            if arrival < distance[other] or saves_hops:
                distance[other] = arrival
                hops[other] = hops[node] + 1
                paths.parent[other] = node
                push(heap, other, arrival)
