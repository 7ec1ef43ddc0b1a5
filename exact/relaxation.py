"""The LP relaxation of a formulation, solved roughly but fast, with cuts and column pricing.

The simplex method crawls on these degenerate LPs. A first-order method does not, and because all variables are
bounded, its multipliers give a valid bound and valid reduced costs at any time, however inexact they are.
"""

import copy

import numpy as np

from exact.model import Point, Reducible, Remainder
from exact.pdhg import iterate, lagrangian, norms, transposed
from exact.rows import Rows, stack, times
from instances.arrays import Bools, Floats
from instances.incumbent import Incumbent

import os
P = lambda k, d: float(os.environ.get(k, d))
_WORK = 60_000_000  # Matrix entries visited in one round, at most.


class Relaxation:
    """Bounds on the variables, the rows found so far, and the current primal and dual point."""

    def __init__(self, formulation: Reducible, incumbent: Incumbent, *, fixing: bool = True) -> None:
        self.formulation, self.incumbent, self.model = formulation, incumbent, formulation.model
        self.lower, self.upper = self.model.lower.copy(), self.model.upper.copy()
        start = formulation.start()
        self.rows = stack([*self.model.rows, start.cuts])
        self.permanent = self.rows.size - start.cuts.size  # The rows after these are cuts.
        self.x, self.y = self.lower.copy(), np.zeros(self.rows.size)
        self.y[: len(start.row_multipliers)], self.y[self.permanent :] = start.row_multipliers, start.cut_multipliers
        self.idle = np.zeros(self.rows.size, np.int64)
        self.working = start.core
        known = None if incumbent.design is None else formulation.encode(incumbent.design)
        self._encoded, self._known, self._rounds = incumbent.design, known, 0
        if known is not None:
            self.working |= known > 0
            if P("X0", 0):
                self.x = np.minimum(known, self.upper)
        self.unused = np.where(self.working, 0, 100).astype(np.int8)  # Rounds since each column was attractive.
        self.bound = self.value = -np.inf  # The best bound so far, and the latest.
        self.reduced_cost = self.model.cost
        self._fixing = fixing
        self.work = 0.0  # Estimated seconds of the last round.
        self.added, self._tolerance = 0, P("T0", 0.1)
        self._probe = np.random.default_rng(0).random(self.model.size)
        self._keys = times(start.cuts, self._probe)
        costs = np.abs(self.model.cost[self.working])
        self._weight = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self._first_weight = self._weight
        self._weight *= P("W0", 0.2)
        self._alive_count = self.model.size
        self._tested_gap = np.inf

    @property
    def alive(self) -> Bools:
        return self.upper > 0

    @property
    def free(self) -> int:
        """The number of columns that are not fixed."""
        return int(np.count_nonzero(self.lower < self.upper))

    @property
    def estimate(self) -> float:
        """The objective at the primal point, which need not be feasible."""
        return self.model.value(self.x)

    @property
    def integral(self) -> bool:
        return bool(np.abs(self.x - np.rint(self.x)).max() < 0.2)

    def remainder(self) -> Remainder:
        """The bounds, with the cuts that carry most of the dual solution."""
        weight = np.abs(self.y[self.permanent :])
        chosen = np.argsort(-weight)[: min(np.count_nonzero(weight), int(P("KEEP", 1) * self.free))]
        return Remainder(self.lower, self.upper, self.rows.take(self.permanent + np.sort(chosen)))

    def branching_column(self) -> int | None:
        """The most fractional binary variable, with a preference for high priorities."""
        doubt = np.where(self.model.binary & (self.lower < self.upper), np.minimum(self.x, 1 - self.x), 0.0)
        column = int(np.argmax(doubt * P("BP", 3.0) ** np.minimum(self.model.priority, 10)))
        return column if doubt[column] > 0.01 else None

    def branch(self, column: int, value: float) -> "Relaxation":
        child = copy.copy(self)
        for name in ("lower", "upper", "x", "working"):
            setattr(child, name, getattr(self, name).copy())
        child.lower[column] = child.upper[column] = child.x[column] = value
        child.working[column] = True
        child._tested_gap = np.inf
        return child

    def improve(self) -> None:
        """One round: iterate, bound, fix, price and separate."""
        stats = self.incumbent.stats
        with stats.phase("iterate"):
            self._iterate(int(P("IT", 100)))
        value, self.reduced_cost = lagrangian(self.rows, self.y, self.model.cost, self.lower, self.upper)
        self.value = value + self.model.offset
        self.bound = max(self.bound, self.value)
        stats.counts["first_order_rounds"] += 1
        if self.bound <= self.incumbent.cutoff:
            with stats.phase("fix"):
                self.fix()
            self._price()
            with stats.phase("sep"):
                self._separate()

    def _iterate(self, iterations: int) -> None:
        chosen = np.flatnonzero(self.working & self.alive)
        number = np.full(self.model.size, -1, np.int64)
        number[chosen] = np.arange(len(chosen))
        rows = self.rows.take(np.arange(self.rows.size), number)
        columns = transposed(rows, self.lower[chosen], self.upper[chosen])
        # Diagonal steps after Pock and Chambolle (2011), with rows and columns weighted by how much they move.
        x, y, cost = self.x[chosen], self.y.copy(), self.model.cost[chosen]
        row_scale = 1 / np.maximum(1.0, norms(rows, np.ones(len(x))) / P("RS", 10)) ** P("RP", 0.5)
        column_scale = np.minimum(x + P("CS", 0.1), P("CM", 0.5))
        tau = column_scale / norms(columns, row_scale)
        sigma = row_scale / norms(rows, column_scale)
        iterations = max(10, min(iterations, _WORK // (2 * len(rows.column) + 4 * len(x) + 4 * len(y) + 1)))
        before_x, before_y = x.copy(), y.copy()
        iterate(rows, columns, cost, x, y, tau / self._weight, sigma * self._weight, iterations)
        moved_x, moved_y = np.sum((x - before_x) ** 2 / tau), np.sum((y - before_y) ** 2 / sigma)
        if P("WR", 0):
            rate = cost - times(columns, y)
            dual_error = np.sum(np.where(rate > 0, x - columns.lower, x - columns.upper) * rate)
            primal_error = np.sum(np.abs(y) * np.abs(np.where(y != 0, times(rows, x) - np.where(y > 0, rows.lower, np.where(y < 0, rows.upper, 0)), 0)))
            if dual_error > 0 and primal_error > 0:
                self._weight *= float(np.clip((P("WR", 0.3) * primal_error / dual_error) ** 0.25, 0.6, 1.6))
                self._weight = min(max(self._weight, self._first_weight / 300), self._first_weight * 300)
        elif moved_x > 1e-12 and moved_y > 0:
            wanted = np.clip(P("WB", 0.4) * np.sqrt(moved_y / moved_x), self._first_weight / P("WL", 100), self._first_weight * 100)
            self._weight *= float(wanted / self._weight) ** P("WS", 0.3)
        self.x, self.y = np.zeros(self.model.size), y
        self.x[chosen] = x
        self.work = 2e-3 + 1.5e-9 * iterations * (len(rows.column) + 3 * len(x) + 3 * len(y))

    def fix(self) -> None:
        """Fix the binary variables whose other value would lift the bound past the incumbent."""
        gap = self.incumbent.cutoff - self.value
        if not self._fixing or gap == np.inf or gap > 0.8 * self._tested_gap:
            return
        self._tested_gap = gap
        free, rate = self.lower < self.upper, self.reduced_cost
        penalty = self.formulation.penalties(np.where(free, rate, np.where(self.alive, 0.0, np.inf)))
        self.upper[free & (penalty > gap)] = 0.0
        self.lower[free & self.model.binary & (-rate > gap)] = 1.0
        if (self.lower > self.upper).any():
            self.bound = np.inf
        self.x = np.clip(self.x, self.lower, self.upper)
        self.working |= self.lower > 0
        alive = self.alive
        if alive.sum() < 0.8 * self._alive_count:
            self._alive_count = int(alive.sum())
            self.rows = self.rows.take(np.arange(self.rows.size), np.where(alive, np.arange(len(alive)), -1))
            self._keys = times(self.rows, self._probe)[self.permanent :]

    def _price(self) -> None:
        """Work with the columns that were attractive lately, and the most attractive of the others."""
        used = self.x > 1e-6
        rate = np.where(self.alive & ~used, self.reduced_cost, np.inf)
        room = min(len(rate) - 1, int(P("PR", 0.7) * used.sum()) + 200)
        room = max(room, min(np.count_nonzero(rate < 0), int(P("PN", 4) * room), len(rate) - 1))
        self.unused = np.where(used | mask_of_least(rate, room), 0, np.minimum(self.unused + 1, 100))
        self.working = self.unused < P("CA", 4)

    def _violated(self) -> list[tuple[str, Rows]]:
        """Cuts that also cut off a point on the way to the incumbent. They are tight there, as the useful ones are."""
        design, pull, tolerance = self.incumbent.design, P("IO", 0.5), self._tolerance
        if design is not self._encoded and design is not None:
            self._encoded, self._known = design, self.formulation.encode(design)
        self._rounds += 1
        if pull and self._known is not None and self._rounds % int(P("IOE", 4)):
            between = self.x + pull * (self._known - self.x)
            found = self.model.separate(Point(between, self.alive | (self._known > 0), (1 - pull) * tolerance))
            if sum(rows.size for _, rows in found) > 5:
                return found
        return self.model.separate(Point(self.x, self.alive, tolerance))

    def _separate(self) -> None:
        slack = (self.y == 0) & (self.rows.violation(self.x) < P("SL", 1e-3))
        self.idle = np.where(slack, self.idle + 1, 0)
        keep = self.idle < P("AGE", 1)
        keep[: self.permanent] = True
        blocks, keys = [self.rows.take(np.flatnonzero(keep))], self._keys[keep[self.permanent :]]
        for name, rows in self._violated():
            # An inexact point breaks old rows a little, so they turn up again.
            own = times(rows, self._probe)
            new = np.unique(np.round(np.concatenate((keys, own)), 9), return_index=True)[1] - len(keys)
            new = np.sort(new[new >= 0])
            blocks.append(rows.take(new))
            keys = np.concatenate((keys, own[new]))
            self.incumbent.stats.cuts[name] += len(new)
        self.rows, self._keys = stack(blocks), keys
        added = self.rows.size - blocks[0].size
        self.added = added
        if added < P("TA", 30):
            self._tolerance = max(self._tolerance / 2, P("TOL", 0.01))
        self.y = np.concatenate((self.y[keep], np.zeros(added)))
        self.idle = np.concatenate((self.idle[keep], np.zeros(added, np.int64)))


def mask_of_least(values: Floats, count: int) -> Bools:
    result = np.zeros(len(values), np.bool_)
    result[np.argpartition(values, count)[: count + 1]] = True
    return result
