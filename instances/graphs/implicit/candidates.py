"""The few edges of a complete graph that a search needs."""

import numpy as np

from instances.arrays import Floats, Ints, indices
from instances.graphs.costs import Lists, SparseCosts, cheapest_first, rows_of
from instances.graphs.exceptions import CompleteCosts, regular_costs, usable_exceptions
from instances.graphs.points import OfferCosts, PointCosts

_THINNING = 4  # Each sample is this many times smaller than the one before.


def mutual_lists(costs: CompleteCosts, count: int) -> tuple[Lists, Floats]:
    """Each node's nearest and those that it is among the nearest of. Also the distance up to which none is missing.

    The lists also hold every exception that is not forbidden.
    """
    near = costs.cheapest(count)
    size = len(near.start) - 1
    row = rows_of(near)
    excepted = usable_exceptions(costs)
    keys = np.concatenate((row * size + near.other, near.other * size + row, excepted @ [size, 1]))
    cost = np.concatenate((near.cost, near.cost, costs.lookup(*excepted.T)))
    keys, first = np.unique(keys, return_index=True)
    return cheapest_first(keys // size, keys % size, cost[first], size), near.cost[near.start[1:] - 1]


def nearest_among(costs: CompleteCosts, nodes: Ints, among: Ints, count: int) -> Ints:
    """One row a node, in no order. Exceptions play no part."""
    costs = regular_costs(costs)
    if isinstance(costs, PointCosts):
        return costs.points.nearest(nodes, among, count)
    count = min(count, len(among))
    blocks = np.array_split(nodes, 1 + len(nodes) * len(among) // 2_000_000)
    return np.vstack(
        [among[np.argpartition(costs.matrix[np.ix_(block, among)], count - 1)[:, :count]] for block in blocks]
    )


def nearest_at_all_scales(costs: CompleteCosts, nodes: Ints, among: Ints) -> list[Ints]:
    """The two nearest in each of ever smaller samples."""
    nearest = []
    while len(among := among[::_THINNING]) > 1:
        nearest.append(nearest_among(costs, nodes, among, 2))
    return nearest


def near_offers(offers: OfferCosts, most: int, always: int) -> tuple[SparseCosts, Floats]:
    """Each customer's nearest facilities, the nearest in ever smaller samples, and one that it is always offered.

    Also returns the cost below which none of its offers is missing.
    """
    near = offers.cheapest(most)
    customers = len(offers.rows)
    columns = [near.other.reshape(customers, -1), np.full((customers, 1), always, np.int64)]
    columns += nearest_at_all_scales(PointCosts(offers.points), offers.rows, offers.columns)
    column = np.hstack(columns)
    row = np.repeat(indices(customers), column.shape[1])
    listed = SparseCosts.build((customers, len(offers.points)), row, column.ravel(), offers.lookup(row, column.ravel()))
    return listed, near.cost[near.start[1:] - 1]
