"""The LP relaxation of a formulation, solved roughly but fast, with cuts and column pricing.

The simplex method crawls on these degenerate LPs. A first-order method does not, and because all variables are
bounded, its multipliers give a valid bound and valid reduced costs at any time, however inexact they are.

A round iterates on a working set of columns, but the bound is always computed over all of them.
"""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from exact.first_order import branching
from exact.first_order.pdhg import balanced, lagrangian, one_round, rebalanced
from exact.first_order.pool import CutPool
from exact.models.model import LpPoint, Reducible, Remainder
from exact.models.rows import Rows
from instances import rates
from instances.arrays import Bools, Floats, indices
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint

_ITERATIONS = 100  # Of PDHG, in a round.
_COLUMN_AGE = 4  # Rounds that an unattractive column stays in the working set.
_TOLERANCES = (0.1, 0.01)  # The least violation of a cut, at first and in the end.


class Relaxation:
    """Bounds on the variables, the rows found so far, and the current primal and dual point."""

    def __init__(self, formulation: Reducible, incumbent: Incumbent, *, fixing: bool = True) -> None:
        self.formulation = formulation
        self.incumbent = incumbent
        self.model = formulation.model
        self.lower = self.model.lower.copy()
        self.upper = self.model.upper.copy()
        start = formulation.start()

        self.pool = CutPool.of(self.model.rows, start.cuts, np.random.default_rng(0).random(self.model.size))
        self.pool.y[: len(start.row_multipliers)] = start.row_multipliers
        self.pool.y[self.pool.cuts] = start.cut_multipliers
        self._branch_rows = 0
        self._stored_columns = self.model.size  # The live columns when the rows were last cleared of dead ones.

        self.x = self.lower.copy()
        self.reduced_cost = self.model.cost
        self.bound = -np.inf  # The best so far.
        self.value = -np.inf  # The bound of the latest multipliers, which the reduced costs belong to.
        self.added = 0  # The cuts that the last round has added.
        self.work = 0.0  # Its estimated seconds.
        self._rounds = 0

        # A formulation may change these three.
        self.iterations = _ITERATIONS
        # The step sizes are balanced by how far each side has moved. That misleads where flows move a lot at no cost,
        # and then the residuals are better.
        self.by_residuals = False

        costs = np.abs(self.model.cost[start.core])
        self._typical_cost = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self._weight = 0.2 * self._typical_cost  # The ratio of dual to primal step sizes.
        self._unused = np.where(start.core, 0, _COLUMN_AGE).astype(np.int8)  # Rounds since a column was attractive.
        self._priced = self.model.size  # Later columns are never left out.
        self._fixing = fixing
        self._tested_gap = np.inf  # The gap when columns were last tested for fixing.
        self._tolerance = _TOLERANCES[0]
        self._encoded: tuple[object, Floats | None] = (None, None)  # A design and its point.

    @property
    def alive(self) -> Bools:
        """The columns that are not fixed at zero."""
        return self.upper > 0

    @property
    def free(self) -> int:
        """The number of columns that are not fixed."""
        return int(np.count_nonzero(self.lower < self.upper))

    @property
    def nbytes(self) -> int:
        """Roughly the memory that this object holds by itself."""
        return 12 * len(self.pool.rows.column) + 40 * (self.pool.rows.size + self.model.size)

    @property
    def primal_value(self) -> float:
        return self.model.value(self.x)

    def whole_design(self) -> Design | None:
        is_whole = np.abs(self.x - np.rint(self.x)).max() < 0.2
        return self.formulation.decode(np.rint(self.x)) if is_whole else None

    def hint(self) -> Hint:
        return self.formulation.hint(self.x)

    @property
    def _incumbent_point(self) -> Floats | None:
        """The incumbent as a point, if it exists in this model."""
        design = self.incumbent.design
        if design is not None and design is not self._encoded[0]:
            self._encoded = design, self.formulation.encode(design)
        return self._encoded[1]

    def remainder(self) -> Remainder:
        """The bounds, with the rows of the branch and the cuts that carry most of the dual solution."""
        pool = self.pool
        weight = np.abs(pool.y[pool.cuts])
        chosen = np.argsort(-weight)[: min(int(np.count_nonzero(weight)), self.free)]
        branch_rows = pool.permanent - self._branch_rows + indices(self._branch_rows)
        return Remainder(self.lower, self.upper, pool.rows.take(np.append(branch_rows, pool.cuts[np.sort(chosen)])))

    def branches(self, leniency: float) -> list[Callable[[], "Relaxation"]]:
        """The model's own rows if it has any, or else the two values of a column."""
        column = self._branching_column()
        if column is None:
            return []
        if self.free > branching.SPLIT_COLUMNS:
            rows = self.model.split(LpPoint(self.x, self.alive, 0.0))
            if rows:
                return [partial(self.restricted, row) for row in rows]
        if self.free > leniency * branching.SCIP_COLUMNS:
            return [partial(self.branch, column, value) for value in (1, 0)]
        return []

    def _branching_column(self) -> int | None:
        """The most fractional binary variable, with a preference for high priorities."""
        fractionality = np.where(self.model.binary & (self.lower < self.upper), np.minimum(self.x, 1 - self.x), 0.0)
        column = int(np.argmax(fractionality * 3.0**self.model.priority * self.model.impact))
        return column if fractionality[column] > 0.01 else None

    def grow(self) -> None:
        """Take in the columns and rows that the model has gained. These columns are always worked with."""
        model = self.model
        old = len(self.x)
        pool = self.pool
        self.lower = np.append(self.lower, model.lower[old:])
        self.upper = np.append(self.upper, model.upper[old:])
        self.x = np.append(self.x, model.lower[old:])
        self.reduced_cost = np.append(self.reduced_cost, model.cost[old:])
        self._unused = np.append(self._unused, np.zeros(model.size - old, np.int8))
        self._priced = min(self._priced, old)
        self._encoded = (None, None)
        self.pool = CutPool.of(model.rows, pool.rows.take(pool.cuts), np.append(pool.probe, np.zeros(model.size - old)))
        self.pool.y[: pool.permanent] = pool.y[: pool.permanent]
        self.pool.y[self.pool.cuts] = pool.y[pool.cuts]
        self._stored_columns = model.size

    def branch(self, column: int, value: float) -> "Relaxation":
        """The branch in which a column has this value."""
        child = self._copy()
        child.lower[column] = child.upper[column] = child.x[column] = value
        return child

    def restricted(self, row: Rows) -> "Relaxation":
        """The branch in which a row holds too."""
        child = self._copy()
        child.pool = self.pool.with_row(row)
        child._branch_rows += 1
        return child

    def _copy(self) -> "Relaxation":
        """The arrays that are never changed in place stay shared."""
        child = copy.copy(self)
        child.lower = self.lower.copy()
        child.upper = self.upper.copy()
        child.x = self.x.copy()
        child._tested_gap = np.inf
        return child

    def improve(self) -> None:
        """One round: iterate, bound, fix, price and separate."""
        stats = self.incumbent.stats
        stats.counts["first_order_rounds"] += 1
        self._iterate()
        value, self.reduced_cost = lagrangian(self.pool.rows, self.pool.y, self.model.cost, self.lower, self.upper)
        if not (np.isfinite(value) and np.isfinite(self.reduced_cost).all() and np.isfinite(self.x).all()):
            # The iterations have overflowed, so they start again and this round proves nothing.
            self.x = self.lower.copy()
            self.pool = self.pool._replace(y=np.zeros(self.pool.rows.size))
            self._weight = self._typical_cost
            value = -np.inf
            self.reduced_cost = self.model.cost
        self.value = np.inf if value > self._dearest() else value + self.model.offset
        self.bound = max(self.bound, self.value)
        if self.bound < np.inf and self.bound <= self.incumbent.cutoff and not self.incumbent.finished:
            self.fix()
            self._price()
            if self.by_residuals:
                self._weight *= rebalanced(
                    self.pool.rows, self.reduced_cost, self.lower, self.upper, self.x, self.pool.y
                )
            with stats.phase("separation"):
                self._separate()

    def _dearest(self) -> float:
        """No point within the bounds costs more. An LP without a solution shows that by a bound that passes this."""
        cost = self.model.cost
        terms = cost * np.where(cost > 0, self.upper, self.lower)
        return float(terms.sum() + 1e-9 * np.abs(terms).sum())

    def _iterate(self) -> None:
        working = (self._unused < _COLUMN_AGE) | (self.lower > 0)
        known = self._incumbent_point
        if known is not None:  # The incumbent keeps the working LP feasible, and so its multipliers finite.
            working |= known > 0
        chosen = np.flatnonzero(working & self.alive)
        number = np.full(self.model.size, -1, np.int64)
        number[chosen] = indices(len(chosen))
        rows = self.pool.rows.take(indices(self.pool.rows.size), number)
        bounds = (self.lower[chosen], self.upper[chosen])
        cost = self.model.cost[chosen]
        result = one_round(rows, cost, *bounds, self.x[chosen], self.pool.y, self._weight, self.iterations)
        self.work = result.work + rates.LP_ROWS(len(self.pool.rows.column))
        if not self.by_residuals:
            self._weight = balanced(self._weight, result, self._typical_cost, self.incumbent.cutoff - self.bound)
        self.x = np.zeros(self.model.size)
        self.x[chosen] = result.x
        self.pool = self.pool._replace(y=result.y)

    def open_costs(self) -> Floats:
        """The reduced costs, with 0 for a column that is fixed at one and infinity for one that is fixed at zero."""
        return np.where(self.lower < self.upper, self.reduced_cost, np.where(self.alive, 0.0, np.inf))

    def fix(self) -> None:
        """Fix the variables whose other value would lift the bound past the incumbent.

        Every solution costs at least the bound plus the reduced costs of the columns that it moves from their cheap
        end. The test is repeated only once the gap has shrunk by a fifth.
        """
        gap = self.incumbent.cutoff - self.value
        if not self._fixing or gap == np.inf or gap > 0.8 * self._tested_gap:
            return
        self._tested_gap = gap
        free = self.lower < self.upper
        penalty = self.formulation.penalties(self.open_costs())
        self.upper[free & (penalty > gap)] = 0.0
        self.lower[free & self.model.binary & (-self.reduced_cost > gap)] = 1.0
        if (self.lower > self.upper).any():
            self.bound = np.inf
        self.x = np.clip(self.x, self.lower, self.upper)
        alive = self.alive
        if alive.sum() < 0.8 * self._stored_columns:
            self._stored_columns = int(alive.sum())
            self.pool = self.pool.on_columns(np.where(alive, indices(len(alive)), -1))

    def _price(self) -> None:
        """Mark the columns in use, and the most attractive of the others."""
        attractive = self.x > 1e-6
        rate = np.where(self.alive & ~attractive, self.reduced_cost, np.inf)
        rate[self._priced :] = np.inf
        # The working set takes in at least 70% more columns, and up to four times that if so many would gain.
        room = int(0.7 * attractive[: self._priced].sum()) + 200
        room = min(max(room, min(int(np.count_nonzero(rate < 0)), 4 * room)), len(rate) - 1)
        attractive[np.argpartition(rate, room)[: room + 1]] = True
        attractive[self._priced :] = True
        self._unused = np.where(attractive, 0, np.minimum(self._unused + 1, _COLUMN_AGE))

    def _violated(self) -> list[tuple[str, Rows]]:
        """Violated cuts. Three rounds in four separate the point halfway to the incumbent first.

        This is in-out separation (Ben-Ameur and Neto 2007): a cut that is violated there is deeper.
        """
        self._rounds += 1
        known = self._incumbent_point
        if known is not None and self._rounds % 4:
            found = self.model.separate(LpPoint((self.x + known) / 2, self.alive | (known > 0), self._tolerance / 2))
            if sum(rows.size for _, rows in found) > 5:
                return found
        return self.model.separate(LpPoint(self.x, self.alive, self._tolerance))

    def _separate(self) -> None:
        self.pool, cuts = self.pool.renewed(self._violated(), self.incumbent.stats.cuts)
        self.added = cuts.size
        self.work += rates.SEPARATION(self.model.size + len(cuts.column))
        if self.added < 30:
            self._tolerance = max(self._tolerance / 2, _TOLERANCES[1])
