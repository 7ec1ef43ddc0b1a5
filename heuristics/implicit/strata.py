"""A tree given by levels, on a complete graph: each node hangs from the nearest node on a higher level.

Most nodes find that one in a short list. The others ask the cells, which know their highest node and longest link.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.implicit.market import ABSENT, Market, best_price
from instances.arrays import Bools, Floats, Ints, Record, as_ints, record
from instances.graphs.costs import Lists
from instances.graphs.implicit.oracle import Cells, Space, distance
from instances.jit import borrowing, helper, inlined


class Field(NamedTuple):
    space: Space
    cells: Cells
    near: Lists  # Nearest first. The lists hold each pair from both sides.
    horizon: Floats  # By node: every node nearer than this is in its list.
    group: Ints
    members: Lists
    shallowest: int  # Levels above this belong to the spine.
    deepest: int
    movable_spine: bool
    prize: Floats  # Infinite for a node whose group must be in the tree.
    relays: Bools  # The others stay on the deepest level.
    budget: float
    market: Market


class Strata(NamedTuple):
    level: Ints
    parent: Ints
    link: Floats
    child: Ints  # The first child. Siblings form a doubly linked list.
    after: Ints
    before: Ints
    chosen: Ints  # By group.
    highest: Ints  # By cell: the least level.
    longest: Floats  # By cell: the longest link beyond its node's horizon.
    lowest: Ints  # By cell: the greatest level of a node with such a link.
    pays: Floats  # By customer.
    log_node: Ints  # The links changed by the present move, as they were.
    log_parent: Ints
    log_link: Floats
    stack: Ints
    tally: Record  # `cost`, `revenue`, what a unit of it is worth (`rate`), links `logged`, cells `visited`.

    @classmethod
    def at(cls, field: Field, level: Ints) -> "Strata":
        size = len(level)
        cells = len(field.cells.first)
        present = np.flatnonzero(level < ABSENT)
        chosen = field.members.other[field.members.start[:-1]]
        nobody = partial(np.full, size, -1, np.int64)
        chosen[field.group[present]] = present
        by_cell = np.zeros(cells, np.int64), np.zeros(cells), np.zeros(cells, np.int64)
        pays = np.zeros(len(field.market.offers.start) - 1)
        log = np.zeros(3 * size + 8, np.int64), np.zeros(3 * size + 8, np.int64), np.zeros(3 * size + 8)
        scratch = np.zeros(128, np.int64), record(cost=0.0, revenue=0.0, rate=0.0, logged=0, visited=0)
        strata = cls(
            as_ints(level).copy(),
            nobody(),
            np.zeros(size),
            nobody(),
            nobody(),
            nobody(),
            chosen,
            *by_cell,
            pays,
            *log,
            *scratch,
        )
        _settle(field, strata)
        return strata


@borrowing
def _settle(field: Field, strata: Strata) -> None:
    for customer in range(len(strata.pays)):
        strata.pays[customer] = best_price(field.market, strata.level, customer)
        strata.tally.cost += strata.pays[customer]
    for turn in range(2):
        for cell in range(len(strata.highest) - 1, 0, -1):
            _summarise(field, strata, cell)
        for node in strata.chosen[: 0 if turn else len(strata.chosen)]:
            parent, cost = best_parent(field, strata, node, node, np.inf)
            hang(strata, node, parent, cost)
            strata.tally.cost += cost + (field.market.opening[node] if strata.level[node] < ABSENT else 0.0)
            strata.tally.revenue += field.prize[node] if parent >= 0 and field.prize[node] < np.inf else 0.0


@helper
def _summarise(field: Field, strata: Strata, cell: int) -> bool:
    """Return whether anything changed."""
    cells = field.cells
    highest = ABSENT
    longest = 0.0
    lowest = 0
    if 2 * cell < len(strata.highest):
        for half in range(2 * cell, 2 * cell + 2):
            highest = min(highest, strata.highest[half])
            longest = max(longest, strata.longest[half])
            lowest = max(lowest, strata.lowest[half])
    else:
        for node in cells.order[cells.first[cell] : cells.end[cell]]:
            highest = min(highest, strata.level[node])
            if strata.link[node] > field.horizon[node]:
                longest = max(longest, strata.link[node])
                lowest = max(lowest, strata.level[node])
    changed = highest != strata.highest[cell] or longest != strata.longest[cell] or lowest != strata.lowest[cell]
    strata.highest[cell] = highest
    strata.longest[cell] = longest
    strata.lowest[cell] = lowest
    return changed


@helper
def tell_cells(field: Field, strata: Strata, node: int) -> None:
    cell = field.cells.leaf[node]
    while cell and _summarise(field, strata, cell):
        cell >>= 1


@inlined
def hang(strata: Strata, node: int, parent: int, cost: float) -> None:
    old = strata.parent[node]
    before = strata.before[node]
    after = strata.after[node]
    strata.parent[node] = parent
    strata.link[node] = cost
    if old == parent:
        return
    if old >= 0:
        if before >= 0:
            strata.after[before] = after
        else:
            strata.child[old] = after
        if after >= 0:
            strata.before[after] = before
    if parent >= 0:
        strata.before[node], strata.after[node] = -1, strata.child[parent]
        if strata.child[parent] >= 0:
            strata.before[strata.child[parent]] = node
        strata.child[parent] = node


@inlined
def rehang(strata: Strata, node: int, parent: int, cost: float) -> float:
    entry = strata.tally.logged
    old = strata.link[node]
    strata.log_node[entry] = node
    strata.log_parent[entry] = strata.parent[node]
    strata.log_link[entry] = old
    strata.tally.logged += 1
    hang(strata, node, parent, cost)
    return cost - old


@helper
def best_parent(field: Field, strata: Strata, node: int, risen: int, enough: float) -> tuple[int, float]:
    """The cells do not know yet that `risen` has risen. Where nothing is within `enough`, the cost is infinite."""
    own = strata.level[node]
    near = field.near
    cells = field.cells
    space = field.space
    if own == 0 or own == ABSENT:
        return -1, 0.0
    best = -1
    least = enough
    for arc in range(np.uint64(near.start[node]), np.uint64(near.start[node + 1])):
        if strata.level[np.uint64(near.other[arc])] < own:
            if near.cost[arc] <= field.horizon[node]:
                return near.other[arc], near.cost[arc]
            break
    if strata.level[risen] < own and distance(space, node, risen) <= least:
        best = risen
        least = distance(space, node, risen)
    stack = strata.stack
    count = 0
    cell = cells.leaf[node]
    for shift in range(20 if least > field.horizon[node] else 0, -1, -1):
        if cell >> shift > 1:  # The other half of each cell around the node, so that the nearest comes first.
            stack[count] = cell >> shift ^ 1
            count = count + 1
    stack[count] = cell
    count = count + 1
    while count:
        cell = stack[count - 1]
        count = count - 1
        strata.tally.visited += 1
        if strata.highest[cell] >= own or distance(space, node, cells.centre[cell]) - cells.radius[cell] > least:
            continue
        if 2 * cell < len(strata.highest):
            side = distance(space, node, cells.centre[2 * cell]) < distance(space, node, cells.centre[2 * cell + 1])
            stack[count] = 2 * cell + side
            stack[count + 1] = 2 * cell + 1 - side
            count = count + 2
            continue
        for other in cells.order[cells.first[cell] : cells.end[cell]]:
            if strata.level[other] < own and distance(space, node, other) <= least:
                best = other
                least = distance(space, node, other)
    return best, least if best >= 0 else np.inf


@helper
def adopt(field: Field, strata: Strata, node: int) -> float:
    """Hang from a node that has risen all that gain by it. Return the change in cost."""
    own = strata.level[node]
    near = field.near
    cells = field.cells
    stack = strata.stack
    change = 0.0
    for arc in range(np.uint64(near.start[node]), np.uint64(near.start[node + 1])):
        other = near.other[arc]
        if near.cost[arc] < strata.link[np.uint64(other)] and own < strata.level[np.uint64(other)]:
            change += rehang(strata, other, node, near.cost[arc])
    stack[0] = 1
    count = 1
    while count:
        cell = stack[count - 1]
        count = count - 1
        strata.tally.visited += 1
        if strata.lowest[cell] <= own:
            continue
        if distance(field.space, node, cells.centre[cell]) - cells.radius[cell] >= strata.longest[cell]:
            continue
        if 2 * cell < len(strata.highest):
            stack[count] = 2 * cell
            stack[count + 1] = 2 * cell + 1
            count = count + 2
            continue
        for other in cells.order[cells.first[cell] : cells.end[cell]]:
            if own < strata.level[other] and strata.link[other] > field.horizon[other]:
                cost = distance(field.space, node, other)
                change += rehang(strata, other, node, cost) if cost < strata.link[other] else 0.0
    return change
