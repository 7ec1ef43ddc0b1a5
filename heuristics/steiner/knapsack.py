"""The tree knapsack: the best part of a tree that fits the budget."""

import numpy as np

from heuristics.steiner.forest import Forest
from instances.arrays import Floats, Ints
from instances.granularity import common_step
from instances.jit import kernel

_CELLS = 4_000_000


def trimmed(forest: Forest, root: int, prize: Floats, budget: float) -> Ints:
    """The parents in the subtree of greatest prize. Exact where the budget is a modest number of cost steps."""
    inside = forest.depth > 0
    links = forest.link[inside]
    if links.sum() <= budget:
        return forest.parent.copy()
    unit = max(common_step(links), budget / max(1, _CELLS // len(links))) or links.max()
    weight = np.minimum(np.ceil(forest.link / unit * (1 - 1e-14)), 2**40).astype(np.int64)
    if budget == 0:
        weight = (forest.link > 0).astype(np.int64)
    return _best_subtree(forest, root, prize, weight, int(budget / unit), len(links))


@kernel
def _best_subtree(forest: Forest, root: int, prize: Floats, weight: Ints, capacity: int, count: int) -> Ints:
    """In depth-first order, either take a node and go on, or skip its whole subtree."""
    order, end, position = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(len(prize), np.int64)
    node, seen = forest.child[root], 0
    while node >= 0:
        order[seen], position[node] = node, seen
        seen += 1
        following = forest.child[node]
        while following < 0 and node != root:
            end[position[node]] = seen
            following, node = forest.after[node], forest.parent[node]
        node = following
    best = np.zeros((count + 1, capacity + 1))
    for k in range(count - 1, -1, -1):
        for room in range(capacity + 1):
            best[k, room] = best[end[k], room]
            if weight[order[k]] <= room:
                best[k, room] = max(best[k, room], prize[order[k]] + best[k + 1, room - weight[order[k]]])
    parent, k = np.full(len(prize), -1), 0
    while k < count:
        if best[k, capacity] > best[end[k], capacity]:
            parent[order[k]] = forest.parent[order[k]]
            k, capacity = k + 1, capacity - weight[order[k]]
        else:
            k = end[k]
    return parent
