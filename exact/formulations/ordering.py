"""The partial-ordering model of Jabrayilov and Mutzel (2018). Numbers are the paper's."""

import numpy as np

from exact.formulations.arcs import ArcModel
from exact.formulations.cuts import feeding_rows
from exact.models.budgets import budget_row
from exact.models.rows import Rows, each, linear
from instances.arrays import Floats, indices, mask
from instances.graphs.algorithms.paths import hop_counts
from instances.solution import Design
from instances.tasks.variants import BudgetTask


class PartialOrdering(ArcModel):
    """POP1, or with `leaves_last` POP2. g[v, i] says that the position of v is greater than i.

    (3.4) is used to eliminate the paper's l, as its section 3.1 suggests. (3.1), (3.2), (3.10) and (3.11) are bounds.
    """

    task: BudgetTask

    def __init__(self, task: BudgetTask, reduce: bool, *, leaves_last: bool) -> None:
        self.hops = hop_counts(task.graph.neighbours, task.roots)
        self.placed = (self.hops > 0) & (self.hops <= task.levels if reduce else True)
        super().__init__(task, self.placed | (self.hops == 0), task.levels)
        self.prize = task.prize
        self.leaves_last = leaves_last
        model = self.model
        model.cost[self.x] = -task.prize[self.head]
        model.offset = -float(task.prize[task.root])
        self.g = model.variables_where("g", np.repeat(self.placed[:, None], task.levels + 1, axis=1))
        self._fix_positions()
        model.rows += [self._transitivity(), self._order(), self._indegree(), self._connection()]
        model.rows += [budget_row(self.x, self.cost, task.budget), *self._leave_the_root()]
        if leaves_last:
            model.rows.append(self._leaves_last())

    def _fix_positions(self) -> None:
        """(3.2), (3.10): a node lies between its hop distance and H. (3.11): without revenue, above H."""
        levels = self.task.levels
        placed = self.placed
        model = self.model
        earliest = np.where(self.hops <= levels, self.hops, 1)
        model.lower[self.g[placed[:, None] & (indices(levels + 1) < earliest[:, None])]] = 1
        model.upper[self.g[placed, levels]] = 0
        model.upper[self.g[placed & (self.prize == 0) & (self.hops < levels), levels - 1]] = 0

    def _transitivity(self) -> Rows:
        """(3.3): g[v, i] >= g[v, i + 1]."""
        g = self.g[self.placed]
        return each((g[:, :-1].ravel(), 1), (g[:, 1:].ravel(), -1), lower=0)

    def _order(self) -> Rows:
        """(3.5), (3.6): 1 - g[u, i - 1] + g[v, i] >= x_uv. Rows that the bounds already imply are left out."""
        inner = np.flatnonzero(self.tail != self.task.root)
        lower = self.model.lower
        upper = self.model.upper
        above = self.g[self.tail[inner], :-1].ravel()
        below = self.g[self.head[inner], 1:].ravel()
        binding = (upper[above] > 0) & (lower[below] < 1)
        arc = np.repeat(self.x[inner], self.task.levels)
        return each((above[binding], -1), (below[binding], 1), (arc[binding], -1), lower=-1)

    def _indegree(self) -> Rows:
        """(3.7): x(in(v)) <= 1."""
        return linear(self.size, (self.head, self.x, 1), upper=1)

    def _connection(self) -> Rows:
        """(3.8): x(in(v), not from w) >= x_vw."""
        return feeding_rows(self.tail, self.head, indices(self.size), self.x, mask(self.size, self.task.roots))

    def _leave_the_root(self) -> list[Rows]:
        """(3.12): if the budget allows an edge at the root, one is used."""
        affordable = self.x[(self.tail == self.task.root) & (self.cost <= self.task.budget)]
        return [linear(1, (0, affordable, 1), lower=1)] if len(affordable) else []

    def _leaves_last(self) -> Rows:
        """(3.13): x(out(v)) + g[v, H - 1] >= 1 for a node with revenue."""
        paying = self.placed & (self.prize > 0)
        row = np.where(paying, np.cumsum(paying, dtype=np.int64) - 1, -1)
        return linear(int(paying.sum()), (row[self.tail], self.x, 1), (row, self.g[:, -2], 1), lower=1)

    def encode(self, design: Design) -> Floats | None:
        level, arcs = self.tree_of(design)
        levels = self.task.levels
        position = np.where(level >= 0, level, np.clip(self.hops, 1, levels))
        position[(self.prize > 0) & ~mask(self.size, self.tail[arcs[arcs >= 0]])] = levels
        return self.model.vector(arcs, self.g[self.placed[:, None] & (indices(levels + 1) < position[:, None])])
