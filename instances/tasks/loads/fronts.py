"""The best customers on a fixed forest, by dynamic programming over loads.

A node's front lists the ways to serve its subtree: for each load, the least cost less weighted prizes. Only ways that
are better than all with less load are kept. Fronts are merged from the leaves up. Their loads are cut into at most
`width` bands, each of which keeps its best way. So a merge takes time of up to the square of the width.

A band's way has its true load, and so is a real network. In a relaxed front it has the least load of its band, and no
network is better than the front says.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, indices
from instances.jit import borrowing, helper, inlined
from instances.tasks.loads.prices import PriceTable, link_cost

_MOST_WAYS = 3_000_000  # In all fronts together.
_NO_WAY = -1


class Hanging(NamedTuple):
    """The part of a forest whose customers are to be chosen."""

    order: Ints  # Its nodes, each before its parent.
    parent: Ints  # By node, like all that follow.
    edge: Ints
    demand: Floats
    prize: Floats
    required: Bools


class Fronts(NamedTuple):
    """Node v has the ways `first[v]` to `end[v]`, by rising load. Way v is node v alone."""

    first: Ints
    end: Ints
    is_needed: Bools  # By node: whether its subtree holds a required one.
    load: Floats  # By way, like all that follow.
    cost: Floats
    prize: Floats
    extended: Ints  # The way of the same node that it adds a branch to.
    branch: Ints  # A way of a child, or none.

    @classmethod
    def of(cls, table: PriceTable, forest: Hanging, weight: float, width: int, *, relaxed: bool) -> "Fronts":
        size = len(forest.parent)
        width = max(min(width, _MOST_WAYS // (1 + len(forest.order))), 2)
        room = size + width * len(forest.order)
        load, cost, prize = (np.empty(room) for _ in range(3))
        load[:size] = forest.demand
        cost[:size] = 0.0
        prize[:size] = forest.prize
        origins = np.empty(room, np.int64), np.empty(room, np.int64)
        fronts = cls(indices(size), 1 + indices(size), forest.required.copy(), load, cost, prize, *origins)
        bands = _Bands(np.empty(width), np.empty(width), np.empty(width, np.int64), np.empty(width, np.int64))
        _fill(table, forest, weight, relaxed, fronts, bands)
        return fronts

    def ways(self, node: int) -> Ints:
        return np.arange(self.first[node], self.end[node], dtype=np.int64)

    def nodes_of(self, ways: Ints) -> Bools:
        """By node: whether one of these ways serves it. No two may share a node."""
        size = len(self.first)
        is_served = np.zeros(size, np.bool_)
        _mark(self, np.append(ways, np.zeros(size, np.int64)), len(ways), is_served)
        return is_served


class _Bands(NamedTuple):
    """By band of loads, during a merge: its best way so far."""

    value: Floats
    least_load: Floats
    extended: Ints
    branch: Ints


@borrowing
def _fill(table: PriceTable, forest: Hanging, weight: float, relaxed: bool, fronts: Fronts, bands: _Bands) -> None:
    ways = len(forest.parent)
    for node in forest.order:
        _add_link(table, fronts, node, forest.edge[node])
        if fronts.first[node] < fronts.end[node]:
            parent = forest.parent[node]
            count = _combine(fronts, parent, node, weight, bands)
            fronts.first[parent] = ways
            ways = _write_front(fronts, bands, count, relaxed, ways)
            fronts.end[parent] = ways
            fronts.is_needed[parent] |= fronts.is_needed[node]


@inlined
def _add_link(table: PriceTable, fronts: Fronts, node: int, edge: int) -> None:
    """The ways that overload it are dropped, but a required subtree keeps its lightest."""
    for way in range(fronts.first[node], fronts.end[node]):
        if fronts.load[way] > table.edges.most[edge] and (way > fronts.first[node] or not fronts.is_needed[node]):
            fronts.end[node] = way
            return
        fronts.cost[way] += link_cost(table, edge, fronts.load[way])


@helper
def _combine(fronts: Fronts, parent: int, child: int, weight: float, bands: _Bands) -> int:
    """Enter each way of the parent with each of the child, and without the child. Return the number of bands."""
    is_needed = fronts.is_needed[child]
    low = fronts.load[fronts.first[parent]] + (fronts.load[fronts.first[child]] if is_needed else 0.0)
    high = fronts.load[fronts.end[parent] - 1] + fronts.load[fronts.end[child] - 1]
    bands_per_load = min((len(bands.value) - 1) / max(high - low, 1.0), 1.0)
    count = int((high - low) * bands_per_load) + 1
    for band in range(count):
        bands.value[band] = np.inf
        bands.least_load[band] = np.inf
    for own in range(fronts.first[parent], fronts.end[parent]):
        own_value = fronts.cost[own] - weight * fronts.prize[own]
        if not is_needed:
            _enter(bands, int((fronts.load[own] - low) * bands_per_load), fronts.load[own], own_value, own, _NO_WAY)
        for branch in range(fronts.first[child], fronts.end[child]):
            load = fronts.load[own] + fronts.load[branch]
            value = own_value + fronts.cost[branch] - weight * fronts.prize[branch]
            _enter(bands, int((load - low) * bands_per_load), load, value, own, branch)
    return count


@inlined
def _enter(bands: _Bands, band: int, load: float, value: float, extended: int, branch: int) -> None:
    bands.least_load[band] = min(bands.least_load[band], load)
    if value < bands.value[band]:
        bands.value[band] = value
        bands.extended[band] = extended
        bands.branch[band] = branch


@helper
def _write_front(fronts: Fronts, bands: _Bands, count: int, relaxed: bool, way: int) -> int:
    """From this way on. Return where the front ends."""
    best = np.inf
    for band in range(count):
        if bands.value[band] < best:
            best = bands.value[band]
            own = bands.extended[band]
            branch = bands.branch[band]
            fronts.extended[way] = own
            fronts.branch[way] = branch
            fronts.load[way] = fronts.load[own]
            fronts.cost[way] = fronts.cost[own]
            fronts.prize[way] = fronts.prize[own]
            if branch != _NO_WAY:
                fronts.load[way] += fronts.load[branch]
                fronts.cost[way] += fronts.cost[branch]
                fronts.prize[way] += fronts.prize[branch]
            if relaxed:
                fronts.load[way] = bands.least_load[band]
            way += 1
    return way


@borrowing
def _mark(fronts: Fronts, stack: Ints, waiting: int, is_served: Bools) -> None:
    while waiting:
        waiting -= 1
        way = stack[waiting]
        while way >= len(is_served):
            if fronts.branch[way] != _NO_WAY:
                stack[waiting] = fronts.branch[way]
                waiting += 1
            way = fronts.extended[way]
        is_served[way] = True
