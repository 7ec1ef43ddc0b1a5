"""The costs of a complete graph with a short list of exceptions, so that a few ruled edges do not force a matrix.

An existing edge is an exception that costs 0, and a forbidden one costs infinity. Where several roots are merged, each
edge of the merged root is one too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from instances.arrays import Floats, Ints, indices, starts
from instances.graphs.costs import Costs, DenseCosts, Lists, SparseCosts, cheapest_first, only_entries, rows_of
from instances.graphs.points import PointCosts, Points

_SPARE = 8  # Neighbours. A node with more exceptions than this has its whole row read for its cheapest edges.


@dataclass(frozen=True, eq=False)
class ExceptedCosts:
    """`exceptions` holds each of its pairs in both directions, and overrides `regular` there."""

    regular: DenseCosts | PointCosts
    exceptions: SparseCosts

    @classmethod
    def of(cls, costs: "CompleteCosts", size: int, ends: Ints, cost: Floats) -> "ExceptedCosts":
        """Some costs, in which the edges with these ends get others."""
        shape = (size, size)
        new = SparseCosts.build(shape, ends.ravel(), ends[:, ::-1].ravel(), np.repeat(cost, 2))
        if not isinstance(costs, ExceptedCosts):
            return cls(costs, new)
        old = costs.exceptions.only(new.position(costs.exceptions.row, costs.exceptions.column) < 0)
        both = (np.append(first, second) for first, second in zip(old.entries(), new.entries()))
        return cls(costs.regular, SparseCosts.build(shape, *both))

    @cached_property
    def by_node(self) -> Lists:
        """Each node's exceptions, in the order of their other ends."""
        row, column, cost = self.exceptions.entries()
        return Lists(starts(row, self.exceptions.shape[0]), column, cost)

    @cached_property
    def usable(self) -> SparseCosts:
        """The exceptions that are not forbidden."""
        return self.exceptions.only(self.exceptions.costs < np.inf)

    @cached_property
    def matrix(self) -> Floats:
        row, column, cost = self.exceptions.entries()
        matrix = self.regular.matrix.copy()
        matrix[row, column] = cost
        return matrix

    def lookup(self, row: Ints, column: Ints) -> Floats:
        position = self.exceptions.position(row, column)
        return np.where(position >= 0, self.exceptions.costs[position], self.regular.lookup(row, column))

    @property
    def count(self) -> int:
        return self.regular.count

    def entries(self) -> tuple[Ints, Ints, Floats]:
        return DenseCosts(self.matrix).entries()

    def best_columns(self, allowed: Ints) -> Ints:
        best = self.regular.best_columns(allowed).copy()
        for row in np.unique(self.exceptions.row).tolist():
            costs = self.lookup(np.full(len(allowed), row, np.int64), allowed)
            best[row] = allowed[np.argmin(costs)] if costs.min() < np.inf else -1
        return best

    def times(self, factor: float) -> "ExceptedCosts":
        costs = self.exceptions.costs.copy()
        costs[costs < np.inf] *= factor
        return ExceptedCosts(self.regular.times(factor), replace(self.exceptions, costs=costs))

    def lowered(self, amount: float) -> DenseCosts:
        return DenseCosts(self.matrix).lowered(amount)

    def cheapest(self, most: int) -> Lists:
        """Exceptions can take the places of only so many of a node's regular neighbours as it has exceptions."""
        size = self.exceptions.shape[0]
        count = np.diff(self.by_node.start)
        is_crowded = count > _SPARE
        near = self.regular.cheapest(most + int(count[~is_crowded].max(initial=0)))
        rows = [rows_of(near), self.usable.row]
        columns = [near.other, self.usable.column]
        for node in np.flatnonzero(is_crowded).tolist():
            nearest = np.argsort(self.lookup(np.full(size, node, np.int64), indices(size)))[:most]
            rows.append(np.full(len(nearest), node, np.int64))
            columns.append(nearest)
        row, column = np.divmod(np.unique(np.concatenate(rows) * size + np.concatenate(columns)), size)
        lists = cheapest_first(row, column, self.lookup(row, column), size)
        rank = indices(len(row)) - lists.start[row]
        return only_entries(lists, (rank < most) & (lists.cost < np.inf))

    def amounts(self) -> Floats:
        """An exception costs nothing, or what some regular edge does."""
        return self.regular.amounts()


CompleteCosts = DenseCosts | PointCosts | ExceptedCosts


def regular_costs(costs: CompleteCosts) -> DenseCosts | PointCosts:
    """The costs without their exceptions. They say where the nodes lie, but are no bound on what edges cost."""
    return costs.regular if isinstance(costs, ExceptedCosts) else costs


def regular_points(costs: Costs) -> Points | None:
    """The points whose distances are the regular costs, if there are any."""
    regular = costs.regular if isinstance(costs, ExceptedCosts) else costs
    return regular.points if isinstance(regular, PointCosts) else None


def excepted_edges(costs: CompleteCosts) -> Ints:
    """The ends of all exceptions, in both directions."""
    return np.vstack((usable_exceptions(costs), forbidden_edges(costs)))


def usable_exceptions(costs: CompleteCosts) -> Ints:
    """The ends of the exceptions that are not forbidden, in both directions."""
    if not isinstance(costs, ExceptedCosts):
        return np.zeros((0, 2), np.int64)
    return np.column_stack((costs.usable.row, costs.usable.column))


def forbidden_edges(costs: CompleteCosts) -> Ints:
    """Their ends, in both directions."""
    if not isinstance(costs, ExceptedCosts):
        return np.zeros((0, 2), np.int64)
    row, column, cost = costs.exceptions.entries()
    return np.column_stack((row, column))[cost == np.inf]
