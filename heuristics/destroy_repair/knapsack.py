"""The tree knapsack: the part of a tree with the greatest prize that fits the budget.

Where the budget is a modest number of cost steps, the depth-first dynamic program of Johnson and Niemi (1983) solves
it exactly, in time and memory of nodes times steps. Otherwise the budget is priced, which is fast and nearly as good.
"""

import math

import numpy as np

from heuristics.destroy_repair.forest import Forest
from instances.arrays import Floats, Ints
from instances.granularity import common_step
from instances.graphs.algorithms.trees import BfsTree, paying_part
from instances.jit import kernel

_TABLE_SIZE = 4_000_000  # The most entries in the dynamic program.
_BISECTIONS = 20


def trimmed(forest: Forest, root: int, prize: Floats, budget: float) -> Ints:
    """The parents in the subtree of greatest prize. Costs are rounded up to a unit that keeps the table small."""
    inside = forest.depth > 0
    links = forest.edge_cost[inside]
    if links.sum() <= budget:
        return forest.parent.copy()
    unit = max(common_step(links), budget / max(1, _TABLE_SIZE // len(links))) or links.max()
    too_coarse = unit > links.mean() / 4 and unit > common_step(links)
    if too_coarse:
        return _by_price(forest, root, prize, budget)
    weight = np.minimum(np.ceil(forest.edge_cost / unit * (1 - 1e-14)), 2**40).astype(np.int64)
    if budget == 0:
        weight = (forest.edge_cost > 0).astype(np.int64)
    order, end = _depth_first(forest, root, len(links))
    return _best_subtree(order, end, forest.parent, prize, weight, int(budget / unit))


def _by_price(forest: Forest, root: int, prize: Floats, budget: float) -> Ints:
    """Keep the subtrees that pay at the least price that fits the budget, and a beginning of the next best."""
    order, _ = _depth_first(forest, root, int(np.count_nonzero(forest.depth > 0)))
    parent = forest.parent
    tree = BfsTree(np.append(root, order), parent, forest.depth)  # Any order will do in which parents come first.
    link = np.where(forest.depth > 0, forest.edge_cost, 0.0)
    low, high = 0.0, 2 * float(prize.sum() / link[link > 0].min())
    for _ in range(_BISECTIONS):
        price = math.sqrt(max(low, 1e-12 * high) * high)
        if link[paying_part(tree, prize, price * link)].sum() > budget:
            low = price
        else:
            high = price
    kept = paying_part(tree, prize, high * link)
    next_best = paying_part(tree, prize, low * link) & ~kept
    # In depth-first order a parent comes before its children, so every beginning is connected.
    extra = order[next_best[order]]
    room = (budget - link[kept].sum()) * (1 - 1e-12)
    kept[extra[np.cumsum(link[extra]) <= room]] = True
    return np.where(kept, parent, -1)


@kernel
def _depth_first(forest: Forest, root: int, count: int) -> tuple[Ints, Ints]:
    """The nodes below the root, and the place at which each one's subtree ends."""
    order = np.empty(count, np.int64)
    end = np.empty(count, np.int64)
    position = np.empty(len(forest.parent), np.int64)
    node = forest.children.first[root]
    seen = 0
    while node >= 0:
        order[seen] = node
        position[node] = seen
        seen += 1
        following = forest.children.first[node]
        while following < 0 and node != root:
            end[position[node]] = seen
            following = forest.children.next_sibling[node]
            node = forest.parent[node]
        node = following
    return order, end


@kernel
def _best_subtree(order: Ints, end: Ints, above: Ints, prize: Floats, weight: Ints, capacity: int) -> Ints:
    """In depth-first order, either take a node and go on, or skip its whole subtree."""
    count = len(order)
    best = np.zeros((count + 1, capacity + 1))
    for k in range(count - 1, -1, -1):
        for room in range(capacity + 1):
            best[k, room] = best[end[k], room]
            if weight[order[k]] <= room:
                best[k, room] = max(best[k, room], prize[order[k]] + best[k + 1, room - weight[order[k]]])
    parent = np.full(len(prize), -1)
    k = 0
    while k < count:
        if best[k, capacity] > best[end[k], capacity]:
            parent[order[k]] = above[order[k]]
            capacity -= weight[order[k]]
            k += 1
        else:
            k = end[k]
    return parent
