"""Prim-I with hop and budget checks (Sinnl and Ljubić 2014, section 3).

Where every node is a target, this is the hop-constrained Prim algorithm.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import kernel


class Ways(NamedTuple):
    lists: Lists
    weight: Floats  # By entry of the lists, with its toll.
    use: Ints  # By entry: the hops that it counts for.
    relays: Bools  # By node: whether it may have children.

    @classmethod
    def by_hops(cls, lists: Lists, weight: Floats) -> "Ways":
        return cls(lists, weight, np.ones(len(weight), np.int64), np.ones(len(lists.start) - 1, np.bool_))


@kernel
def prim(ways: Ways, spine: Ints, deepest: Ints, wanted: Bools, budget: float, toll: float) -> Ints:
    """Grow a tree from the spine by joining the nearest wanted node again and again. Return each node's parent.

    Paths are measured by `weight` and paid for by `lists.cost`. Node v may lie at most `deepest[v]` hops from the
    spine, and each hop from there costs a `toll`, which keeps the tree from using up its hops too early. Each
    node keeps one path only, so some wanted nodes can be left out though they could be reached.
    """
    size, lists = len(wanted), ways.lists
    distance, depth, via = np.full(size, np.inf), np.full(size, -1), np.full(size, -1)
    hops, entry, parent = np.full(size, 0), np.full(size, 0), np.full(size, -1)
    heap = [(0.0, 0, 0)]
    heap.pop()
    for node in spine:
        distance[node], depth[node] = 0.0, 0
        heappush(heap, (0.0, 0, node))
    while heap:
        length, count, node = heappop(heap)
        if length > distance[node] or count != hops[node]:
            continue
        if wanted[node] and depth[node] < 0:
            top, steps, cost = node, 0, 0.0
            while depth[top] < 0:
                top, steps, cost = via[top], steps + ways.use[entry[top]], cost + lists.cost[entry[top]]
            if depth[top] + steps <= deepest[node] and cost <= budget:
                budget -= cost
                while node != top:
                    depth[node] = hops[node] = depth[top] + steps
                    parent[node], distance[node] = via[node], toll * depth[node]
                    heappush(heap, (distance[node], hops[node], node))
                    node, steps = via[node], steps - ways.use[entry[node]]
            continue
        for arc in range(lists.start[node], lists.start[node + ways.relays[node]]):
            other, reach, deeper = lists.other[arc], length + ways.weight[arc], count + ways.use[arc]
            better = reach < distance[other] or (reach == distance[other] and deeper < hops[other])
            if better and depth[other] < 0 and deeper <= deepest[other]:
                distance[other], hops[other], via[other], entry[other] = reach, deeper, node, arc
                heappush(heap, (reach, deeper, other))
    return parent
