"""The searches for budget and facility trees on many points."""

import math

import numpy as np

from heuristics.implicit.construction import spread_order
from heuristics.implicit.market import ABSENT, Market
from heuristics.implicit.search import WideSearch
from heuristics.implicit.strata import Strata
from instances.arrays import Bools, indices, mask
from instances.graphs.algorithms.trees import tree_edges
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask, FacilityTask

_GROWTH = 1.6  # Of the number of nodes, from one first tree to the next.
_CLOSE = 1.1  # Bisection ends when a tree with this many times the nodes is too dear.


class WideBudgetSearch(WideSearch):
    task: BudgetTask

    def __init__(self, task: BudgetTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.budget = task.budget
        super().__init__(task, incumbent, random)
        self._count = 0

    def construct(self) -> None:
        """The most nodes, by revenue over distance, that a first tree can afford."""
        task = self.task
        size = self.task.graph.size
        away = np.nan_to_num(task.graph.cost(np.full(size, task.root, np.int64), indices(size)), posinf=0.0)
        self._ranked = np.argsort(-task.prize / (away + away.mean() / 10 + 1e-300), kind="stable")
        self.incumbent.offer(task.design(task.root, np.zeros((0, 2), np.int64)), "construction")
        fits = 0
        too_many = int(task.targets.sum()) + 1
        while too_many > _CLOSE * fits + 1 and not self.incumbent.deadline.expired:
            self._count = min(math.ceil(_GROWTH * fits) + 1, (fits + too_many) // 2)
            strata = self.constructed()
            if strata.tally.cost > self.budget:
                too_many = self._count
            else:
                fits = self._count
                self.offer(strata, "construction")

    def first_nodes(self) -> Bools:
        return self.task.terminals | mask(self.task.graph.size, self._ranked[: self._count])

    def value(self, strata: Strata) -> float:
        return -float(strata.tally.revenue + self.task.prize[self.task.root])


class WideFacilitySearch(WideSearch):
    task: FacilityTask

    def market(self) -> Market:
        task = self.task
        size = self.task.graph.size
        away = np.nan_to_num(task.graph.cost(np.zeros(size, np.int64), indices(size)), posinf=0.0)
        return Market.of(task.service, task.opening, 2 * float(away.max()))

    def construct(self) -> None:
        """Open ever more facilities, spread evenly, until that has stopped paying."""
        if self.task.diameter == 1:  # The tree has no room for a facility near each customer.
            most_offers = np.argmax(np.diff(self.task.clients.start))
            self._open(indices(self.task.graph.size) == most_offers)
            return
        order = spread_order(self.field.cells, self.task.targets, self.random)
        count = 1
        best = math.inf
        while True:
            cost = self._open(mask(self.task.graph.size, order[:count]))
            if count >= len(order) or cost > 1.1 * best or self.incumbent.deadline.expired:
                return
            count = math.ceil(_GROWTH**3 * count)
            best = min(best, cost)

    def guided(self, hint: Hint) -> None:
        if hint.opened is not None and hint.opened.max(initial=0) > 0.5:
            self._open(hint.opened > 0.5)

    def _open(self, wished: Bools) -> float:
        """With the best facility of each customer that is left over."""
        task = self.task
        self._opened = wished | self.task.terminals
        left = task.service.best_columns(np.flatnonzero(self._opened)) < 0
        self._opened[task.service.best_columns(np.flatnonzero(task.targets))[left]] = True
        strata = self.constructed()
        self.offer(strata, "construction")
        return self.value(strata)

    def first_nodes(self) -> Bools:
        return self._opened

    def design(self, root: int, strata: Strata) -> Design:
        opened = np.flatnonzero((strata.level < ABSENT) & self.task.targets)
        return self.task.served_design(root, tree_edges(strata.parent), opened)
