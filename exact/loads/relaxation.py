"""The LP of the load-indexed model, by column and cut generation with the first-order method.

A round iterates on a few columns for each node, prices all others, and separates cuts. The bound comes from pricing,
so it holds for any multipliers. A load inside a class is a mixture of the columns at the class's two ends.

The rows are, in this order: those on arcs, the balance of loads at each node, and the set cuts.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from exact.first_order import branching
from exact.first_order.pdhg import balanced, lagrangian, one_round, transposed
from exact.first_order.pool import CutPool, unseen
from exact.loads.arc_rows import degree_rows, edge_terms
from exact.loads.columns import Columns
from exact.loads.model import LoadModel, balance_rows, balance_sides
from exact.loads.pricing import CLASS_KEYS, Duals, Prices, price_columns
from exact.loads.separation import Separator
from exact.loads.set_cuts import SetCuts, Support
from exact.loads.sized import model_of
from exact.models.model import Remainder, values_of
from exact.models.rows import NO_ROWS, Rows, activities, linear, stack
from instances import rates
from instances.arrays import NO_INTS, Floats, Ints, as_ints, find, indices, mask, starts
from instances.incumbent import Incumbent
from instances.jit import kernel
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads.valuation import Valuation


class LpTuning(NamedTuple):
    iterations: int = 250
    columns: int = 20  # That each node brings into the working set, at most.
    age: int = 3  # Rounds that a column stays after it was last used or among those.
    tolerances: tuple[float, float] = (0.1, 0.02)  # The least violation of a cut, at first and in the end.
    balance: float = 1.5  # The coefficient of the largest load in a balance row.


TUNING = LpTuning()
_ROUNDING = 1e-13  # Relative to the sizes of all terms in the bound.


class LoadRelaxation:
    """The columns that are still alive, the rows found so far, and the current primal and dual point."""

    def __init__(self, columns: Columns, incumbent: Incumbent, random: np.random.Generator, *, fixing: bool) -> None:
        self.columns = columns
        self.incumbent = incumbent
        self.separator = Separator(columns, random)
        self.valuation = Valuation.of(columns.task, incumbent.design)
        self.alive = columns.possible.copy()
        self.set_cuts = SetCuts.none(len(columns.classes.top))
        self.balance_y = np.zeros(columns.size)
        self.set_y = np.zeros(0)

        self.keys = NO_INTS  # Of the working columns, sorted.
        self.x = np.zeros(0)
        self._unused = NO_INTS  # By working column: the rounds since it was attractive.
        self.bound = -math.inf
        self.primal_value = 0.0
        self._cost = math.nan  # Of the point's network.
        self.free = 0  # The classes that are alive, on all arcs together.
        self.added = 0
        self.work = 0.0

        self._fixing = fixing
        self._priced_bound = -math.inf  # That of the latest multipliers, which `_prices` belong to.
        self._tested_gap = math.inf
        self._tolerance = TUNING.tolerances[0]
        self._encoded: tuple[Design | None, Ints] = None, NO_INTS
        probe = random.random(max(len(self.alive), columns.size, CLASS_KEYS))
        self.on_arcs = CutPool.of([degree_rows(columns)], NO_ROWS, probe)
        self._balance_scale = TUNING.balance / max(columns.largest_load, 1)
        self._prices = self._price(self._duals()[0])
        costs = self._prices.reduced_cost[:, :4] + self._worth[:, None]
        positive = costs[(costs > 0) & (costs < math.inf)]
        self._typical_cost = float(np.median(positive)) if len(positive) else 1.0
        self._weight = 0.2 * self._typical_cost
        self._renew_columns()

    @property
    def _worth(self) -> Floats:
        """By node: what an arc into it saves."""
        return self.valuation.weight * self.columns.task.prize

    @property
    def nbytes(self) -> int:
        entries = len(self.on_arcs.rows.column) + len(self.set_cuts.sets.column)
        return self.alive.nbytes + 12 * entries + 2 * self.set_cuts.entering.nbytes + 40 * len(self.keys)

    @property
    def arc_values(self) -> Floats:
        return np.bincount(self.keys // CLASS_KEYS, self.x, len(self.alive)).astype(float)

    def whole_design(self) -> Design | None:
        return self.columns.whole_design(self.arc_values)

    def hint(self) -> Hint:
        return self.columns.hint(self.arc_values)

    def improve(self) -> None:
        """One round: iterate, bound, fix, separate, and renew the working columns."""
        incumbent = self.incumbent
        incumbent.stats.counts["first_order_rounds"] += 1
        self.valuation = self.valuation.adapted(self._cost)
        self._iterate()
        duals, value = self._duals()
        if not math.isfinite(value):  # The iterations have overflowed, so they start again.
            for values in (self.x, self.on_arcs.y, self.balance_y, self.set_y):
                values.fill(0.0)
            self._weight = self._typical_cost
            duals, value = self._duals()
        self._prices = self._price(duals)
        least = self._least_reduced_costs()
        value += float(least.sum() - _ROUNDING * np.abs(least[least < math.inf]).sum())
        self._priced_bound = self.valuation.bound(value, self.columns.dearest)
        self.bound = max(self.bound, self._priced_bound)
        if self.bound < math.inf and self.bound <= incumbent.cutoff and not incumbent.finished:
            self.fix()
            with incumbent.stats.phase("separation"):
                self._separate()
            self._renew_columns()

    def _least_reduced_costs(self) -> Floats:
        """By node. One that need not be in the tree may also do without a parent."""
        least = self._prices.reduced_cost[:, 0]
        return np.where(self.columns.task.customers, least, np.minimum(least, 0.0))

    def _working_columns(self) -> tuple[Ints, Ints, Ints]:
        """The arc, the class and the load of each."""
        arc, within_arc = np.divmod(self.keys, CLASS_KEYS)
        load_class, is_upper = np.divmod(within_arc, 2)
        low, high = self.columns.load_range(arc, load_class)
        return arc, load_class, np.where(is_upper, high, low)

    @property
    def _set_scale(self) -> Floats:
        cuts = self.set_cuts
        largest = np.maximum(np.abs(cuts.entering).max(axis=1), np.abs(cuts.leaving).max(axis=1))
        return 1 / np.maximum(largest, 1.0)

    def _iterate(self) -> None:
        columns = self.columns
        arc, load_class, load = self._working_columns()
        scale = self._balance_scale
        balance = balance_rows(columns, arc, load)
        balance = Rows(*balance[:2], scale * balance.value, scale * balance.lower, scale * balance.upper)
        set_scale = self._set_scale
        set_rows = self.set_cuts.scaled(set_scale).rows(columns, arc, load_class)
        rows = stack([_on_columns(self.on_arcs.rows, starts(arc, len(self.alive))), balance, set_rows])
        y = np.concatenate((self.on_arcs.y, self.balance_y / scale, self.set_y / set_scale))
        cost = columns.cost(arc, load_class, load)
        bounds = np.zeros(len(arc)), np.ones(len(arc))
        worth = self._worth[columns.arcs.head[arc]]
        result = one_round(rows, cost - worth, *bounds, self.x, y, self._weight, TUNING.iterations)
        self.work = result.work + rates.LOAD_ROWS(len(rows.column))
        self._weight = balanced(self._weight, result, self._typical_cost)
        self.x = np.nan_to_num(result.x)
        self._cost = float((cost * self.x).sum())
        self.primal_value = self.valuation.bound(self._cost + float(self._worth.sum() - (worth * self.x).sum()))
        arc_y, balance_y, set_y = np.split(result.y, np.cumsum([len(self.on_arcs.y), columns.size]))
        self.on_arcs = self.on_arcs._replace(y=arc_y)
        self.balance_y = balance_y * scale
        self.set_y = set_y * set_scale

    def _duals(self) -> tuple[Duals, float]:
        """Also the sum of each multiplier times its row's side, less an allowance for rounding."""
        columns = self.columns
        nothing = np.zeros(len(self.alive))
        value, negated = lagrangian(self.on_arcs.rows, self.on_arcs.y, nothing, nothing, nothing)
        sides = balance_sides(columns)
        active = np.flatnonzero(self.set_y)
        cuts = self.set_cuts.take(active).scaled(self.set_y[active])
        by_node = np.zeros(columns.size)
        cuts_at = transposed(cuts.sets, by_node, by_node)
        with np.errstate(all="ignore"):
            entering = _sums_at_nodes(cuts_at, cuts.entering)
            leaving = _sums_at_nodes(cuts_at, cuts.leaving)
            largest_load = columns.classes.high[-1]
            sizes = np.abs(self.balance_y) * (np.abs(sides) + columns.size * largest_load)
            table_size = np.abs(cuts.entering).sum() + np.abs(cuts.leaving).sum() + np.abs(cuts.sets.value).sum()
            magnitude = sizes.sum() + np.abs(cuts.sets.lower).sum() + columns.size * table_size + self._worth.sum()
            value += float((self.balance_y * sides).sum() + cuts.sets.lower.sum() - _ROUNDING * magnitude)
            at_head = self._worth - self.balance_y * columns.optional_demand + activities(cuts_at, np.ones(cuts.size))
            by_arc = at_head[columns.arcs.head] - negated
            value += float(self._worth.sum())
            return Duals(by_arc, self.balance_y, entering, leaving, cuts_at, cuts.entering + cuts.leaving), value

    def _price(self, duals: Duals, ceiling: Floats | None = None) -> Prices:
        columns = self.columns
        shape = columns.size, min(TUNING.columns, 6 + 2 * len(columns.classes.top))
        prices = Prices(np.zeros(shape, np.int64), np.full(shape, np.inf))
        ceiling = np.full(columns.size, np.inf) if ceiling is None else ceiling
        self.free = price_columns(columns.arcs, columns.classes, self.alive, duals, ceiling, prices)
        cuts_a_node = len(duals.cuts_at.column) / columns.size
        arcs = int(np.count_nonzero(self.alive))
        self.work += rates.LOAD_PRICING(self.free, arcs, arcs * cuts_a_node)
        return prices

    def fix(self) -> None:
        """Delete the columns that would lift the bound past the incumbent, in place of their head's cheapest."""
        gap = self.valuation.leeway(self._priced_bound, self.incumbent.cutoff)
        if self._fixing and gap < 0.9 * self._tested_gap:
            self._tested_gap = gap
            self._prices = self._price(self._duals()[0], self._least_reduced_costs() + gap)

    def _separate(self) -> None:
        """Drop the cuts that carry nothing, and add new ones."""
        arc, load_class, _ = self._working_columns()
        used = self.x > 1e-4
        support = Support(arc[used], load_class[used], self.x[used])
        stats = self.incumbent.stats
        keep = np.flatnonzero(self.set_y)
        self.set_cuts = self.set_cuts.take(keep)
        self.set_y = self.set_y[keep]
        self.added = 0
        for name, cuts in self.separator.set_cuts(support, self._tolerance):
            new = unseen(self._set_hashes(cuts), self._set_hashes(self.set_cuts))
            self.set_cuts = self.set_cuts.joined(cuts.take(new))
            self.set_y = np.append(self.set_y, np.zeros(len(new)))
            stats.cuts[name] += len(new)
            self.added += len(new)
        arc_cuts = self.separator.arc_cuts(self.arc_values, self.alive != 0, self._tolerance)
        self.on_arcs, added = self.on_arcs.renewed(arc_cuts, stats.cuts)
        self.added += added.size
        self.work += self.separator.work
        if self.added < 30:
            self._tolerance = max(self._tolerance / 2, TUNING.tolerances[1])

    def _set_hashes(self, cuts: SetCuts) -> Floats:
        weights = self.on_arcs.probe[: cuts.entering.shape[1]]
        members = cuts.sets._replace(value=1 + 0.7 * cuts.sets.value)
        return activities(members, self.on_arcs.probe) + ((cuts.entering + 0.3 * cuts.leaving) * weights).sum(axis=1)

    def _renew_columns(self) -> None:
        """Take in the columns of least reduced cost. Those of the incumbent keep the working LP feasible."""
        attractive = np.append(self._prices.key[self._prices.reduced_cost < math.inf], self._incumbent_keys())
        unused = np.where(self.x > 1e-6, 0, self._unused + 1)
        keys = np.union1d(attractive, self.keys[unused < TUNING.age])
        arc, within_arc = np.divmod(keys, CLASS_KEYS)
        keys = keys[self.alive[arc] >> (within_arc // 2) & 1 == 1]
        old = find(self.keys, keys)
        self.x = values_of(self.x, old)
        self._unused = np.where(np.isin(keys, attractive), 0, values_of(unused, old))
        self.keys = keys

    def _incumbent_keys(self) -> Ints:
        design = self.incumbent.design
        if design is not None and design is not self._encoded[0]:
            arc, load_class, _ = self.columns.of_design(design)
            arc, load_class = arc[arc >= 0], load_class[arc >= 0]
            low, high = self.columns.load_range(arc, load_class)
            keys = CLASS_KEYS * arc + 2 * load_class
            self._encoded = design, np.append(keys, keys[high > low] + 1)
        return self._encoded[1]

    def branches(self, leniency: float) -> list[Callable[[], "LoadRelaxation"]]:
        """With and without a fractional edge, unless so few columns are left that SCIP is faster."""
        columns = self.columns
        task = columns.task
        value = np.bincount(columns.edge, self.arc_values, len(task.ends))
        fractionality = np.minimum(value, 1 - value)
        if self.free <= leniency * branching.SCIP_COLUMNS or fractionality.max(initial=0) < 0.05:
            return []
        # A decision on a dear edge moves the bound most.
        edge = int(np.argmax((fractionality > 0.05) * fractionality * np.sqrt(task.least_costs + self._typical_cost)))
        return [partial(self._branch, edge, is_used) for is_used in (True, False)]

    def fork(self, number: int) -> "LoadRelaxation":
        """A copy that can be restricted. The arrays that are never changed in place stay shared."""
        child = copy.copy(self)
        child.separator = self.separator.fork(number)
        child.alive = self.alive.copy()
        child._tested_gap = math.inf
        child._priced_bound = -math.inf
        return child

    def impose(self, arcs: Ints) -> None:
        """Leave these arcs' heads no other parent."""
        heads = self.columns.arcs.head
        self.alive[mask(self.columns.size, heads[arcs])[heads] & ~mask(len(heads), arcs)] = 0
        self._renew_columns()

    def _branch(self, edge: int, is_used: bool) -> "LoadRelaxation":
        columns = self.columns
        child = self.fork(2 * edge + is_used)
        if is_used:
            row = linear(1, *edge_terms(columns, as_ints([edge]), 1), lower=1, upper=1)
            child.on_arcs = self.on_arcs.with_row(row)
        else:
            child.alive[columns.edge == edge] = 0
        child._renew_columns()
        return child

    @cached_property
    def formulation(self) -> LoadModel:
        """What is left, as a model for SCIP. It is asked for only once the rounds have ended."""
        rows = self.on_arcs.rows.take(indices(self.on_arcs.permanent))
        return model_of(self.columns, self.alive, rows, self.separator, self.incumbent)

    def remainder(self) -> Remainder:
        """With the cuts that carry the dual solution."""
        model = self.formulation
        pool = self.on_arcs
        arc_cuts = pool.rows.take(pool.cuts[pool.y[pool.cuts] != 0])
        set_cuts = self.set_cuts.take(np.flatnonzero(self.set_y))
        cuts = stack([model.from_arc_rows(arc_cuts), model.from_set_cuts(set_cuts)])
        return model.model.whole()._replace(cuts=cuts)


@kernel
def _on_columns(rows: Rows, first_column: Ints) -> Rows:
    """Rows on arcs, with each arc replaced by its columns."""
    entries = 0
    for arc in rows.column:
        entries += first_column[arc + 1] - first_column[arc]
    start = np.zeros(len(rows.start), np.int64)
    column = np.empty(entries, np.uint32)
    value = np.empty(entries)
    count = 0
    for row in range(len(rows.lower)):
        for entry in range(rows.start[row], rows.start[row + 1]):
            for own in range(first_column[rows.column[entry]], first_column[rows.column[entry] + 1]):
                column[count] = own
                value[count] = rows.value[entry]
                count += 1
        start[row + 1] = count
    return Rows(start, column, value, rows.lower.copy(), rows.upper.copy())


@kernel
def _sums_at_nodes(cuts_at: Rows, table: Floats) -> Floats:
    sums = np.zeros((len(cuts_at.lower), table.shape[1]))
    for node in range(len(sums)):
        for entry in range(cuts_at.start[node], cuts_at.start[node + 1]):
            for load_class in range(table.shape[1]):
                sums[node, load_class] += table[cuts_at.column[entry], load_class]
    return sums
