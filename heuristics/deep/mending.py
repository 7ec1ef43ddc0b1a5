"""Making a tree keep its limit: each terminal that is too deep gets the cheapest path that is short enough."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import borrowing, kernel


class _Trial(NamedTuple):
    """The labels of one search, in the order of their hops. Each is the cheapest way so far from a node to the goal."""

    node: Ints
    onward: Ints  # The label that it leads to.
    cost: Floats


@kernel
def mend(lists: Lists, weight: Floats, nearest: Ints, limit: int, parent: Ints, wanted: Bools, urge: Floats) -> int:
    """Change `parent` so that the wanted nodes are in reach, by most `urge` times excess first. Return the work.

    The tree's own arcs are free, and other arcs into the tree cost less by the arc that they replace.
    """
    size, work = len(parent), 0
    trial = _Trial(np.full(40 * size, 0), np.full(40 * size, 0), np.zeros(40 * size))
    depth, link, stack = np.full(size, 0), np.zeros(size), np.full(size, 0)
    best, last = np.zeros(size), np.full(size, 0)
    for _ in range(size):
        _measure(lists, weight, nearest, parent, wanted, depth, link, stack)
        goal, most = -1, 0.0
        for node in range(size):
            if wanted[node] and nearest[node] <= limit and urge[node] * (depth[node] - limit) > most:
                goal, most = node, urge[node] * (depth[node] - limit)
        if goal < 0:
            break
        label, count = _short_path(lists, weight, nearest, limit, parent, depth, link, goal, trial, best, last)
        work += 3 * size + 8 * count
        if label < 0:
            break
        while label:
            parent[trial.node[trial.onward[label]]], label = trial.node[label], trial.onward[label]
    return work


@borrowing
def _measure(
    lists: Lists, weight: Floats, nearest: Ints, parent: Ints, wanted: Bools, depth: Ints, link: Floats, stack: Ints
) -> None:
    """Drop useless leaves, and find each node's depth and the weight of the arc into it."""
    size = len(parent)
    for node in range(size):
        depth[node], link[node] = 0 if nearest[node] == 0 else -1, 0.0
    for leaf in range(size):
        node, count = leaf, 0
        while wanted[leaf] and depth[node] < 0 and parent[node] >= 0:
            stack[count], node, count = node, parent[node], count + 1
        for k in range(count - 1, -1, -1):
            depth[stack[k]] = depth[parent[stack[k]]] + 1 if depth[node] >= 0 else -1
    for node in range(size):
        if depth[node] < 0:
            depth[node], parent[node] = size + 1, -1
        for arc in range(lists.start[node], lists.start[node + 1] if parent[node] >= 0 else 0):
            link[node] += weight[arc] if lists.other[arc] == parent[node] else 0.0


@borrowing
def _short_path(
    lists: Lists,
    weight: Floats,
    nearest: Ints,
    limit: int,
    parent: Ints,
    depth: Ints,
    link: Floats,
    goal: int,
    trial: _Trial,
    best: Floats,
    last: Ints,
) -> tuple[int, int]:
    """Bellman and Ford's algorithm from the goal. Return a label at a shallow enough tree node, and the count."""
    for node in range(len(best)):
        best[node], last[node] = np.inf, -1
    trial.node[0], trial.cost[0], best[goal], first, count, found, least = goal, 0.0, 0.0, 0, 1, -1, np.inf
    for hops in range(1, limit + 1):
        end = count
        for label in range(first, end):
            node = trial.node[label]
            for arc in range(lists.start[node], lists.start[node + 1]):
                other, cost = lists.other[arc], trial.cost[label]
                if other != parent[node]:
                    cost += max(weight[arc] - link[node], 0.05 * weight[arc])
                if cost >= min(best[other], least) or hops + nearest[other] > limit or count == len(trial.node):
                    continue
                if last[other] < end:
                    last[other], count = count, count + 1
                trial.node[last[other]], trial.onward[last[other]], trial.cost[last[other]] = other, label, cost
                best[other] = cost
                if depth[other] + hops <= limit:
                    found, least = last[other], cost
        first = end
    return found, count
