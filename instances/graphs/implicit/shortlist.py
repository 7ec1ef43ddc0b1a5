"""The few edges of a complete graph that a search needs."""

import numpy as np

from instances.arrays import Floats, Ints, best_of_each, distinct, find
from instances.graphs.costs import Lists, SparseCosts, rows_of
from instances.graphs.exceptions import CompleteCosts, regular_costs, usable_exceptions
from instances.graphs.implicit.sorting import many_cheapest_first
from instances.graphs.points import OfferCosts, PointCosts

_THINNING = 4  # Each sample is this many times smaller than the one before.
HUGE = 300_000  # Nodes.


def is_huge(size: int) -> bool:
    """On so many nodes the first network takes seconds, so every search keeps its lists and its construction short."""
    return size > HUGE


def mutual_lists(costs: CompleteCosts, count: int) -> tuple[Lists, Floats]:
    """Each node's nearest and those that it is among the nearest of. Also the distance up to which none is missing.

    The lists also hold every exception that is not forbidden.
    """
    near = costs.cheapest(count)
    size = len(near.start) - 1
    row = rows_of(near)
    wanted = distinct(np.append(near.other * size + row, usable_exceptions(costs) @ [size, 1]))
    one, other = np.divmod(wanted[find(np.sort(row * size + near.other), wanted) < 0], size)
    cost = np.append(near.cost, costs.lookup(one, other))
    lists = many_cheapest_first(np.append(row, one), np.append(near.other, other), cost, size)
    return lists, near.cost[near.start[1:] - 1]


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


def edges_from(nodes: Ints, partners: Ints) -> Ints:
    """`partners` has a row for each node."""
    return np.column_stack((np.repeat(nodes, partners.shape[1]), partners.ravel()))


def useful_junctions(costs: CompleteCosts, terminals: Ints, junctions: Ints) -> Ints:
    """Each terminal's nearest junction, and for each three near terminals the one that shortens their tree most."""
    nearest = nearest_among(costs, terminals, junctions, 1).ravel()
    if len(terminals) < 3:
        return distinct(nearest)
    regular = regular_costs(costs)
    triple = np.sort(nearest_among(costs, junctions, terminals, 3), axis=1)
    star = sum(regular.lookup(junctions, corner) for corner in triple.T)
    sides = np.array([regular.lookup(triple[:, k], triple[:, k - 1]) for k in range(3)])
    excess = star - (sides.sum(axis=0) - sides.max(axis=0))
    best = best_of_each(np.unique(triple, axis=0, return_inverse=True)[1].ravel(), excess)
    return distinct(np.append(nearest, junctions[best[excess[best] < 0]]))


def nearest_at_all_scales(costs: CompleteCosts, nodes: Ints, among: Ints) -> list[Ints]:
    """The two nearest in each of ever smaller samples."""
    nearest = []
    thinning = _THINNING**3 if is_huge(len(nodes)) else _THINNING
    while len(among := among[::thinning]) > 1:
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
    column = np.sort(np.hstack(columns), axis=1)
    is_new = np.diff(column, axis=1, prepend=-1) > 0
    row, column = np.nonzero(is_new)[0], column[is_new]
    listed = SparseCosts.build((customers, len(offers.points)), row, column, offers.lookup(row, column))
    return listed, near.cost[near.start[1:] - 1]
