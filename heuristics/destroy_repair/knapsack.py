"""The tree knapsack: the part of a tree with the greatest prize that fits the budget.

This is the depth-first dynamic program of Johnson and Niemi (1983), for the least cost of each amount of prize. It
takes time and memory of nodes times amounts. Where the amounts are too many, prizes are rounded to a unit. The subtrees
of one rounded amount are then compared at the Lagrangian price of the budget, by their true costs and prizes. That
loses a little of the prize, and never breaks the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.forest import Forest
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.granularity import common_grain
from instances.graphs.algorithms.trees import BfsTree, paying_part
from instances.jit import borrowing, helper, kernel

_TABLE_SIZE = 20_000_000  # The most nodes times amounts, at a byte each.
_PATH_SIZE = 2_000_000  # The most levels times amounts, at 16 bytes each.
_FINENESS = 50  # Amounts for each node. Finer ones would gain next to nothing.
_FEW_AMOUNTS = 4000  # So many are worth their time on any tree.
_BISECTIONS = 14


class _Table(NamedTuple):
    """Row d is for the subtrees that hold the walk's present path down to level d, and no later node."""

    order: Ints  # The nodes below the root, depth first. A node's place is its position here.
    amount: Ints  # By place: the rounded prize.
    net_link: Floats  # By place: the cost of the link, less the worth of what the rounding has taken off the prize.
    net_cost: Floats  # By level and amount: the least sum of those.
    cost: Floats  # The true cost of that subtree.
    is_taken: Bools  # By place and amount: whether the best subtree holds the node, when the walk leaves it.
    path: Ints  # By level: a place.
    left: Ints  # The places, in the order in which the walk has left them.


def trimmed(forest: Forest, root: int, prize: Floats, budget: float) -> Ints:
    """The parents in the subtree of greatest prize."""
    link = np.where(forest.depth > 0, forest.edge_cost, 0.0)
    if link.sum() <= budget:
        return forest.parent.copy()
    order = _depth_first(forest, root, int(np.count_nonzero(forest.depth > 0)))
    levels = int(forest.depth.max()) + 1
    useful = max(_FINENESS * len(order), _FEW_AMOUNTS)
    room = max(min(_TABLE_SIZE // len(order), _PATH_SIZE // levels, useful), 1)
    grain = common_grain(prize[order])
    price = 1.0  # It matters only where prizes are rounded.
    most = float(prize[order].sum())
    if not most <= grain * min(room, _FEW_AMOUNTS):
        tree = BfsTree(np.append(root, order), forest.parent, forest.depth)  # It needs only that parents come first.
        price, most = _lagrangian(tree, prize, link, budget)
    unit = max(grain, most / room) or 1.0
    # Rounding the running sum keeps the errors of a branch from adding up.
    amount = np.diff(np.rint(np.cumsum(np.minimum(prize[order], 2 * most + unit)) / unit), prepend=0.0)
    width = math.ceil(1.05 * most / unit) + 2
    table = _Table(
        order=order,
        amount=as_ints(amount),
        net_link=link[order] - price * np.clip(prize[order] - unit * amount, -unit, unit),
        net_cost=np.full((levels, width), np.inf),
        cost=np.full((levels, width), np.inf),
        is_taken=np.zeros((len(order), width), np.bool_),
        path=np.zeros(levels, np.int64),
        left=np.zeros(len(order), np.int64),
    )
    _fill(forest, table)
    fitting = np.flatnonzero(table.cost[0] <= budget)
    parent = np.full(len(prize), -1, np.int64)
    if len(fitting):
        collected = unit * fitting + (table.cost[0, fitting] - table.net_cost[0, fitting]) / price
        _trace_back(forest, table, int(fitting[np.argmax(collected)]), parent)
    return parent


def _lagrangian(tree: BfsTree, prize: Floats, link: Floats, budget: float) -> tuple[float, float]:
    """The cost of a unit of prize at which pruning just fits the budget, and the bound on the prize that this gives."""
    below = tree.order[1:]
    paying = prize[below][prize[below] > 0]
    low = max(float(link[link > 0].min()) / float(paying.sum()) / 2, 1e-100)
    high = min(float(link.sum()) / float(paying.min()) * 2, 1e100)
    most = float(paying.sum())
    for _ in range(_BISECTIONS):
        price = math.sqrt(low * high)
        kept = below[paying_part(tree, price * prize, link)[below]]
        spare = budget - float(link[kept].sum())
        most = min(most, float(prize[kept].sum()) + spare / price)
        if spare >= 0:
            low = price
        else:
            high = price
    return price, max(most, 0.0)


@kernel
def _depth_first(forest: Forest, root: int, count: int) -> Ints:
    """The nodes below the root."""
    order = np.empty(count, np.int64)
    node = forest.children.first[root]
    for place in range(count):
        order[place] = node
        following = forest.children.first[node]
        while following < 0 and node != root:
            following = forest.children.next_sibling[node]
            node = forest.parent[node]
        node = following
    return order


@borrowing
def _fill(forest: Forest, table: _Table) -> None:
    count = len(table.order)
    table.net_cost[0, 0] = 0.0
    table.cost[0, 0] = 0.0
    done = 0
    level = 0
    for place in range(count + 1):
        new_level = forest.depth[table.order[place]] if place < count else 1
        while level >= new_level:
            _leave(table, level)
            table.left[done] = table.path[level]
            done += 1
            level -= 1
        if place < count:
            level = new_level
            table.path[level] = place
            _enter(table.net_cost, level, table.amount[place], table.net_link[place])
            _enter(table.cost, level, table.amount[place], forest.edge_cost[table.order[place]])


@helper
def _enter(rows: Floats, level: int, amount: int, link: float) -> None:
    above = rows[level - 1]
    own = rows[level]
    for total in range(min(amount, len(own))):
        own[total] = np.inf
    shifted = own[amount:]
    for total in range(len(shifted)):
        shifted[total] = above[total] + link


@helper
def _leave(table: _Table, level: int) -> None:
    """Merge a node's row into its parent's."""
    own_net_cost = table.net_cost[level]
    own_cost = table.cost[level]
    net_cost = table.net_cost[level - 1]
    cost = table.cost[level - 1]
    is_taken = table.is_taken[table.path[level]]
    for total in range(len(cost)):
        is_better = own_net_cost[total] < net_cost[total]
        is_taken[total] = is_better
        net_cost[total] = own_net_cost[total] if is_better else net_cost[total]
        cost[total] = own_cost[total] if is_better else cost[total]


@borrowing
def _trace_back(forest: Forest, table: _Table, total: int, parent: Ints) -> None:
    """Walk backwards. A node is decided where the walk left it, and its amount is taken off where the walk entered."""
    level = 0
    for done in range(len(table.left) - 1, -1, -1):
        place = table.left[done]
        node = table.order[place]
        while level >= forest.depth[node]:
            total -= table.amount[table.path[level]]
            level -= 1
        if level == forest.depth[node] - 1 and table.is_taken[place, total]:
            parent[node] = forest.parent[node]
            level += 1
            table.path[level] = place
