"""Costs by pair of indices, however they are stored."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, find, indices, mask, starts

_BLOCK = 2_000_000  # Entries handled at a time, so that no temporary is as large as a big matrix.


class Lists(NamedTuple):
    """Row v holds `other[start[v]:start[v + 1]]`, with a cost each."""

    start: Ints
    other: Ints
    cost: Floats


def cheapest_first(row: Ints, other: Ints, cost: Floats, count: int) -> Lists:
    """Entries grouped by row, each row in ascending order of cost."""
    # Two sorts of plain numbers take a fraction of the time of `lexsort`. The second sorts keys that hold the row
    # above the rank by cost. The limits on nodes and edges keep both below 2 ** 31.
    by_cost = np.argsort(cost, kind="stable")
    keys = as_ints(row[by_cost]) << 32 | indices(len(cost))
    order = by_cost[np.sort(keys) & 0xFFFFFFFF]
    return Lists(starts(row, count), as_ints(other[order]), cost[order])


def rows_of(lists: Lists) -> Ints:
    """The row of each entry."""
    return np.repeat(indices(len(lists.start) - 1), np.diff(lists.start))


def only_entries(lists: Lists, keep: Bools) -> Lists:
    return Lists(starts(rows_of(lists)[keep], len(lists.start) - 1), lists.other[keep], lists.cost[keep])


class Costs(Protocol):
    """A cost for some pairs (row, column). A missing pair costs infinity."""

    @property
    def count(self) -> int:
        """An upper bound on the number of entries."""

    def lookup(self, row: Ints, column: Ints) -> Floats:
        """The cost of each pair."""

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """Row, column and cost of every entry, sorted by row and then column."""

    def cheapest(self, most: int) -> Lists:
        """The `most` cheapest entries of each row."""

    def best_columns(self, allowed: Ints) -> Ints:
        """For each row the cheapest column among `allowed`, or -1."""

    def amounts(self) -> Floats:
        """Numbers whose common grain divides every cost."""

    def lowered(self, amount: float) -> "Costs":
        """Every entry less `amount`, which none is below."""


@dataclass(frozen=True, eq=False)
class DenseCosts:
    """A square matrix, in which infinity marks a missing entry. The diagonal is no entry."""

    matrix: Floats

    def lookup(self, row: Ints, column: Ints) -> Floats:
        return np.where(row == column, np.inf, self.matrix[row, column])

    @property
    def count(self) -> int:
        return self.matrix.size

    def entries(self) -> tuple[Ints, Ints, Floats]:
        present = np.isfinite(self.matrix)
        np.fill_diagonal(present, False)
        row, column = np.nonzero(present)
        return as_ints(row), as_ints(column), self.matrix[present]

    def cheapest(self, most: int) -> Lists:
        size = len(self.matrix)
        most = min(most, size)
        step = max(1, _BLOCK // size)
        columns = []
        costs = []
        for begin in range(0, size, step):
            block = self.matrix[begin : begin + step].copy()
            block[indices(len(block)), begin + indices(len(block))] = np.inf
            column = np.argpartition(block, most - 1, axis=1)[:, :most]
            column = np.take_along_axis(column, np.argsort(np.take_along_axis(block, column, 1), axis=1), 1)
            columns.append(column)
            costs.append(np.take_along_axis(block, column, 1))
        cost = np.concatenate(costs)
        present = np.isfinite(cost)
        return Lists(starts(np.nonzero(present)[0], size), as_ints(np.concatenate(columns)[present]), cost[present])

    def best_columns(self, allowed: Ints) -> Ints:
        block = self.matrix[:, allowed]
        block[allowed, indices(len(allowed))] = np.inf
        return np.where(np.isfinite(block.min(axis=1)), allowed[block.argmin(axis=1)], -1)

    def amounts(self) -> Floats:
        return self.matrix.ravel()

    def times(self, factor: float) -> "DenseCosts":
        return DenseCosts(np.multiply(self.matrix, factor, out=self.matrix.copy(), where=self.matrix < np.inf))

    def lowered(self, amount: float) -> "DenseCosts":
        return DenseCosts(np.maximum(self.matrix - amount, 0.0))


@dataclass(frozen=True, eq=False)
class SparseCosts:
    """Entries sorted by row, then column."""

    shape: tuple[int, int]
    row: Ints
    column: Ints
    costs: Floats

    @classmethod
    def build(cls, shape: tuple[int, int], row: Ints, column: Ints, cost: Floats) -> "SparseCosts":
        """Sort the entries. Of repeated ones the cheapest stays."""
        row = as_ints(row)
        column = as_ints(column)
        cost = np.array(cost, dtype=float)
        key = row * shape[1] + column
        if np.all(key[1:] > key[:-1]):
            return cls(shape, row, column, cost)
        keep = best_of_each(key, cost)
        return cls(shape, row[keep], column[keep], cost[keep])

    @cached_property
    def _keys(self) -> Ints:
        return self.row * self.shape[1] + self.column

    def position(self, row: Ints, column: Ints) -> Ints:
        """The index of each entry, or -1."""
        return find(self._keys, row * self.shape[1] + column)

    def lookup(self, row: Ints, column: Ints) -> Floats:
        position = self.position(row, column)
        return np.where(position >= 0, self.costs[position], np.inf) if self.count else np.full(len(row), np.inf)

    @property
    def count(self) -> int:
        return len(self.costs)

    def entries(self) -> tuple[Ints, Ints, Floats]:
        return self.row, self.column, self.costs

    def cheapest(self, most: int) -> Lists:
        lists = cheapest_first(self.row, self.column, self.costs, self.shape[0])
        keep = indices(self.count) - lists.start[self.row] < most
        return Lists(starts(self.row[keep], self.shape[0]), lists.other[keep], lists.cost[keep])

    def best_columns(self, allowed: Ints) -> Ints:
        usable = np.flatnonzero(mask(self.shape[1], allowed)[self.column])
        best = usable[best_of_each(self.row[usable], self.costs[usable])]
        result = np.full(self.shape[0], -1, np.int64)
        result[self.row[best]] = self.column[best]
        return result

    def amounts(self) -> Floats:
        return self.costs

    def lowered(self, amount: float | Floats) -> "SparseCosts":
        return replace(self, costs=self.costs - amount)

    def times(self, factor: float) -> "SparseCosts":
        return replace(self, costs=factor * self.costs)

    def dense(self) -> DenseCosts:
        matrix = np.where(np.eye(self.shape[0], dtype=bool), 0.0, np.inf)
        matrix[self.row, self.column] = self.costs
        return DenseCosts(matrix)

    def only(self, keep: Bools) -> "SparseCosts":
        return SparseCosts(self.shape, self.row[keep], self.column[keep], self.costs[keep])
