"""Shortest paths by hops and by cost."""

from heapq import heappop, heappush

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import kernel

FAR = 1 << 40  # The hop count of a node that cannot be reached.


@kernel
def hop_counts(lists: Lists, sources: Ints) -> Ints:
    """The fewest edges from any source to each node."""
    hops = np.full(len(lists.start) - 1, FAR)
    queue = np.empty(len(hops) + len(sources), np.int64)
    done = count = 0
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


@kernel
def cheapest_paths(lists: Lists, sources: Ints) -> tuple[Floats, Ints, Ints]:
    """Dijkstra's algorithm: each node's distance from any source, and the hops and parent on that path.

    Among equally cheap paths, one with the fewest hops wins.
    """
    size = len(lists.start) - 1
    distance = np.full(size, np.inf)
    hops = np.full(size, FAR)
    parent = np.full(size, -1)
    heap = [(0.0, 0, 0)]
    heap.pop()
    for node in sources:
        distance[node] = 0.0
        hops[node] = 0
        heappush(heap, (0.0, 0, node))
    while heap:
        length, count, node = heappop(heap)
        if length > distance[node] or count > hops[node]:
            continue
        for arc in range(lists.start[node], lists.start[node + 1]):
            other = lists.other[arc]
            reach = length + lists.cost[arc]
            if reach < distance[other] or (reach == distance[other] < np.inf and count + 1 < hops[other]):
                distance[other] = reach
                hops[other] = count + 1
                parent[other] = node
                heappush(heap, (reach, count + 1, other))
    return distance, hops, parent
