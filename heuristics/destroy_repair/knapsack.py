"""The tree knapsack: the best part of a tree that fits the budget."""

import math

import numpy as np

from heuristics.destroy_repair.forest import Forest
from instances.arrays import NO_INTS, Bools, Floats, Ints
from instances.granularity import common_step
from instances.jit import kernel

_CELLS = 4_000_000
_BISECTIONS = 20


def trimmed(forest: Forest, root: int, prize: Floats, budget: float) -> Ints:
    """The parents in the subtree of greatest prize. Exact where the budget is a modest number of cost steps."""
    inside = forest.depth > 0
    links = forest.edge_cost[inside]
    if links.sum() <= budget:
        return forest.parent.copy()
    unit = max(common_step(links), budget / max(1, _CELLS // len(links))) or links.max()
    if unit > links.mean() / 4 and unit > common_step(links):
        return _by_price(forest, root, prize, budget)
    weight = np.minimum(np.ceil(forest.edge_cost / unit * (1 - 1e-14)), 2**40).astype(np.int64)
    if budget == 0:
        weight = (forest.edge_cost > 0).astype(np.int64)
    return _best_subtree(*_depth_first(forest, root, len(links)), forest.parent, prize, weight, int(budget / unit))


def _by_price(forest: Forest, root: int, prize: Floats, budget: float) -> Ints:
    """Keep the subtrees that pay at the least price that fits the budget, and a beginning of the next best."""
    order, _ = _depth_first(forest, root, int(np.count_nonzero(forest.depth > 0)))
    parent = forest.parent
    link = np.where(forest.depth > 0, forest.edge_cost, 0.0)
    low, high = 0.0, 2 * float(prize.sum() / link[link > 0].min())
    for _ in range(_BISECTIONS):
        price = math.sqrt(max(low, 1e-12 * high) * high)
        low, high = (price, high) if link[_paying(order, parent, prize - price * link)].sum() > budget else (low, price)
    kept, more = (_paying(order, parent, prize - price * link) for price in (high, low))
    extra = order[(more & ~kept)[order]]
    kept[extra[np.cumsum(link[extra]) <= (budget - link[kept].sum()) * (1 - 1e-12)]] = True
    return np.where(kept, parent, -1)


@kernel
def _paying(order: Ints, parent: Ints, gain: Floats) -> Bools:
    kept = np.ones(len(gain), np.bool_)
    for k in range(len(order) - 1, -1, -1):
        gain[parent[order[k]]] += max(gain[order[k]], 0.0)
    for node in order:
        kept[node] = gain[node] > 0 and kept[parent[node]]
    return kept


@kernel
def _depth_first(forest: Forest, root: int, count: int) -> tuple[Ints, Ints]:
    """The nodes below the root, and the place at which each one's subtree ends."""
    order = np.empty(count, np.int64)
    end = np.empty(count, np.int64)
    position = np.empty(len(forest.parent), np.int64)
    node = forest.first_child[root]
    seen = 0
    while node >= 0:
        order[seen] = node
        position[node] = seen
        seen += 1
        following = forest.first_child[node]
        while following < 0 and node != root:
            end[position[node]] = seen
            following = forest.next_sibling[node]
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
            k, capacity = k + 1, capacity - weight[order[k]]
        else:
            k = end[k]
    return parent


def compile_pricing() -> None:
    """Only a large tree reaches this kernel, so warming up has to ask for it."""
    _paying(NO_INTS, NO_INTS, np.zeros(0))
