"""The load-indexed model for SCIP, on the columns that are left.

A binary z says whether an arc is used, and a binary x whether it carries a load of some class. Where a class holds
several loads, f is the amount by which the load exceeds the least of them. With one class this is the single-commodity
flow model of Gavish (1983), and with a class for each load that of Gouveia (1995).
"""

import math
from typing import Any

import numpy as np

from exact.loads.arc_rows import degree_rows
from exact.loads.columns import Columns, columns_of, forest_sums
from exact.loads.separation import Separator
from exact.loads.set_cuts import SetCuts, Support, connectivity_cuts
from exact.models.budgets import budget_row
from exact.models.model import CutFamily, LpPoint, Model
from exact.models.rows import NO_ROWS, Rows, each, linear, stack
from exact.models.size import allow
from instances.arrays import Bools, Floats, Ints, find, indices, mask
from instances.graphs.algorithms.trees import breadth_first, tree_edges
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.tasks.loads.task import NO_HUB
from instances.tasks.loads.valuation import Valuation

_ENTRIES_A_COLUMN = 12
_FEW_LEVELS = 8


def balance_sides(columns: Columns) -> Floats:
    sides = (columns.demand - columns.optional_demand).astype(float)
    sides[columns.task.roots] = -columns.room
    return sides


def balance_rows(columns: Columns, arc: Ints, load: Ints, *more: tuple[Ints, Ints, Any]) -> Rows:
    """By node: what enters less what leaves is its demand. What leaves a root is at most its room."""
    tail, head = columns.ends[arc].T
    column = indices(len(arc))
    lower = balance_sides(columns)
    terms = (head, column, load - columns.optional_demand[head]), (tail, column, -load), *more
    return linear(columns.size, *terms, lower=lower, upper=np.where(columns.task.is_root, np.inf, lower))


class LoadModel:
    """`arc_rows` are the degree rows, and those of a branch. `compact` leaves out the cuts that only strengthen."""

    def __init__(
        self, columns: Columns, alive: Ints, arc_rows: Rows, separator: Separator, *, compact: bool = False
    ) -> None:
        self.columns = columns
        self._separator = separator
        allow(_ENTRIES_A_COLUMN * int(np.count_nonzero(alive)))
        self.arc, self.load_class = columns.listed(alive)
        allow(_ENTRIES_A_COLUMN * len(self.arc))
        self.low, high = columns.load_range(self.arc, self.load_class)
        model = Model()
        self.model = model
        self.x = model.variables("x", len(self.arc), columns.cost(self.arc, self.load_class, self.low))
        if len(columns.classes.top) == 1:
            self.z = np.where(alive != 0, np.cumsum(alive != 0, dtype=np.int64) - 1, -1)
        else:
            self.z = model.variables_where("z", alive != 0, priority=1)
            arcs, row = np.unique(self.arc, return_inverse=True)
            model.rows.append(
                linear(len(arcs), (row, self.x, 1), (indices(len(arcs)), self.z[arcs], -1), lower=0, upper=0)
            )
        is_wide = high > self.low
        per_load = columns.per_load(self.arc, self.load_class)
        self.f = model.variables_where("f", is_wide, per_load, binary=False)
        width = (high - self.low)[is_wide]
        model.upper[self.f[is_wide]] = width
        model.rows += [self.from_arc_rows(arc_rows), each((self.f[is_wide], 1), (self.x[is_wide], -width), upper=0)]
        if columns.has_loads:
            tail, head = columns.ends[self.arc].T
            model.rows.append(balance_rows(columns, self.arc, self.low, (head, self.f, 1), (tail, self.f, -1)))
        self._add_sizes()
        self._add_budget()
        self._add_prizes()
        self._levels = self._add_levels() if has_levels(columns.task) else None
        self._add_families(compact)

    def _add_sizes(self) -> None:
        """Here the class of a load decides its size."""

    def _add_budget(self) -> None:
        """So far the objective is the cost of the network."""
        model = self.model
        budget = Valuation.of(self.columns.task).budget
        if budget < np.inf:
            model.rows.append(budget_row(indices(model.size), model.cost, budget))

    def _add_prizes(self) -> None:
        """A binary s says whether an optional customer is left out. With revenues, it says whether one is served."""
        task = self.columns.task
        model = self.model
        sign = task.problem.sign
        if sign < 0:
            model.cost[:] = 0.0
            model.offset = -math.fsum(task.problem.prize[task.required[: len(task.problem.prize)]].tolist())
        self.s = model.variables_where("s", task.prize > 0, sign * task.prize, priority=2)
        nodes = np.flatnonzero(task.prize > 0)
        entering = find(nodes, self.columns.arcs.head), self.z, 1
        side = max(sign, 0)
        model.rows.append(
            linear(len(nodes), entering, (indices(len(nodes)), self.s[nodes], sign), lower=side, upper=side)
        )

    def _add_levels(self) -> tuple[Ints, Ints]:
        """The hop-indexed model on top of z. Return the columns by arc and level, and by node and level, or -1.

        An arc on a level needs an arc into its tail on the level above, from another node than its own head.
        """
        columns = self.columns
        task = columns.task
        tail, head = columns.ends.T
        level = indices(task.levels)  # That of the tail.
        fits = np.where(task.is_root[tail, None], level == 0, level >= task.least_hops()[tail, None])
        h = self.model.variables_where("h", fits & (self.z >= 0)[:, None])
        used = np.flatnonzero(self.z >= 0)
        rows = indices(len(used))
        self.model.rows.append(
            linear(len(used), (rows[:, None], h[used], 1), (rows, self.z[used], -1), lower=0, upper=0)
        )
        entered = self.model.variables_where("y", np.outer(~task.is_root, level >= 1), priority=2)
        cell = indices(entered.size).reshape(entered.shape)
        terms = (cell[head[used], 1:], h[used, :-1], 1), (cell, entered, -1)
        self.model.rows.append(linear(entered.size, *terms, lower=0, upper=0))
        arc, own = np.nonzero((h >= 0) & (level >= 1))
        reverse = columns.arcs_between(head[arc], tail[arc])
        back = np.where(reverse >= 0, h[reverse, own - 1], -1)
        self.model.rows.append(each((h[arc, own], 1), (back, 1), (entered[tail[arc], own], -1), upper=0))
        return h, entered

    def _add_families(self, compact: bool) -> None:
        columns = self.columns
        task = columns.task
        families = self.model.families
        # Where every node brings some load, no cycle can balance.
        if not compact or not (columns.demand[~task.is_root] > 0).all():
            families.append(CutFamily("connectivity", self._connectivity_cuts))
        if not compact and columns.has_loads:
            families.append(CutFamily("capacity", self._capacity_cuts, defining=False))
        if self._separator.has_arc_cuts:
            families.append(CutFamily("crossing or long path", self._arc_cuts))
        if 1 < columns.unit < np.inf:
            families.append(CutFamily("overload", self._overload_cuts, waits=True))

    def from_arc_rows(self, rows: Rows) -> Rows:
        return rows.take(indices(rows.size), self.z) if len(self.z) else rows

    def from_set_cuts(self, cuts: SetCuts) -> Rows:
        return cuts.rows(self.columns, self.arc, self.load_class)

    def _arc_values(self, x: Floats) -> Floats:
        return np.bincount(self.arc, x[self.x], len(self.z)).astype(float)

    def _connectivity_cuts(self, point: LpPoint) -> Rows:
        """They are written on z, which is much sparser."""
        cuts = connectivity_cuts(self.columns, self._arc_values(point.x), point.tolerance)
        arcs = np.flatnonzero(self.z >= 0)
        rows = cuts.rows(self.columns, arcs, np.zeros(len(arcs), np.int64))
        return rows._replace(column=self.z[arcs][rows.column].astype(np.uint32))

    def _capacity_cuts(self, point: LpPoint) -> Rows:
        used = np.flatnonzero(point.x[self.x] > 1e-6)
        support = Support(self.arc[used], self.load_class[used], point.x[used])
        cuts = self._separator.capacity_cuts(support, max(point.tolerance, 0.05))
        return self.from_set_cuts(cuts.take(indices(min(cuts.size, 30))))

    def _arc_cuts(self, point: LpPoint) -> Rows:
        found = self._separator.arc_cuts(self._arc_values(point.x), self.z >= 0, point.tolerance)
        return self.from_arc_rows(stack([rows for _, rows in found]))

    def _overload_cuts(self, point: LpPoint) -> Rows:
        """Cut off a whole point whose true loads are too large, though its coarse ones are not."""
        value = point.x[self.x]
        if np.abs(value - np.rint(value)).max(initial=0) > 1e-5:
            return NO_ROWS
        columns = self.columns
        task = columns.task
        chosen = np.flatnonzero(value > 0.5)
        parent = task.parents(columns.ends[self.arc[chosen]])
        loads = forest_sums(parent, task.demand)
        carries = np.minimum(columns.classes.top[self.load_class], columns.capacity[self.arc])
        tail, head = columns.ends[self.arc].T
        cuts = []
        for top in head[chosen][loads[head[chosen]] > carries[chosen]].tolist():
            # The subtree's nodes need two arcs from outside, or one that can carry all of their demand.
            inside = subtree(parent, top)
            entering = np.flatnonzero(inside[head] & ~inside[tail])
            cuts.append(linear(1, (0, entering, 1 + (carries[entering] >= loads[top])), lower=2))
        for root in task.roots[loads[task.roots] > task.room].tolist():
            arcs = self.arc[chosen][subtree(parent, root)[head[chosen]]]
            cuts.append(linear(1, (0, self.z[arcs], -1), lower=1 - len(arcs)))
        return stack(cuts)

    def decode(self, x: Floats) -> Design:
        return self.columns.task.forest(self.columns.ends[self.arc[x[self.x] > 0.5]])

    def encode(self, design: Design) -> Floats | None:
        arc, load_class, load = self.columns.of_design(design)
        classes = len(self.columns.classes.top)
        chosen = np.where(arc >= 0, find(self.arc * classes + self.load_class, arc * classes + load_class), -1)
        x = None if (chosen < 0).any() else self.model.vector(chosen, self.z[arc])
        if x is not None:
            is_wide = self.f[chosen] >= 0
            x[self.f[chosen][is_wide]] = (load - self.low[chosen])[is_wide]
            is_served = mask(len(self.s), design.nodes)
            x[self.s[(self.s >= 0) & (is_served == (self.columns.task.problem.sign < 0))]] = 1.0
        if x is not None and self._levels is not None:
            h, entered = self._levels
            tail, head = self.columns.ends[arc].T
            level = _levels(self.columns.task.parents(design.edges))
            x[h[arc, level[tail]]] = 1.0
            inner = head[level[head] < h.shape[1]]
            x[entered[inner, level[inner]]] = 1.0
        return x

    def hint(self, x: Floats) -> Hint:
        return self.columns.hint(self._arc_values(x))


def has_levels(task: LoadTask) -> bool:
    """Whether the model gets a variable for each arc and level. Cuts on paths alone are weak under few hops."""
    return task.can_bind and task.levels <= _FEW_LEVELS and task.hub == NO_HUB


def _levels(parent: Ints) -> Ints:
    size = len(parent)
    return breadth_first(tree_edges(np.where(parent < 0, size, parent)), size).depth[:size] - 1


def subtree(parent: Ints, top: int) -> Bools:
    below = np.where(indices(len(parent)) == top, -1, parent)
    return breadth_first(tree_edges(below), top, len(parent)).depth >= 0


def whole_model(task: LoadTask, reduce: bool, compact: bool = False) -> LoadModel:
    columns = columns_of(task.listed(), reduce)
    separator = Separator(columns, np.random.default_rng(0))
    return LoadModel(columns, columns.possible, degree_rows(columns), separator, compact=compact)
