"""The search for budget trees. Annealing may overspend, and a tree knapsack then trims to the budget."""

import numpy as np

from heuristics.destroy_repair.knapsack import trimmed
from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.search import Slices
from instances import rates
from instances.arrays import Bools, Ints
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Budget, HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask
from instances.terms import Revenues

_LARGE = 1000  # Nodes. On more, annealing would take too long to shed what overspends.
_NOISE = 1.3  # The most by which a refill inflates an edge outside the tree.
_HINTED_SHARE = (0.05, 0.6)  # A node is wanted if a hint uses more of it than a random share in this range.


class BudgetSearch(DestroyRepairSearch):
    task: BudgetTask

    def __init__(self, task: BudgetTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.budget = task.budget

    def wanted_by(self, hint: Hint) -> Bools:
        used = np.bincount(hint.head, hint.value, self.task.graph.size)
        return self.task.targets & (used > self.random.uniform(*_HINTED_SHARE))

    def anneal(self, effort: float, temperature: float) -> Slices:
        if self.task.graph.size > _LARGE and self.state.totals.cost > self.budget:
            self.load(self.affordable_part())
        yield from super().anneal(effort, temperature)
        if self.state.totals.cost > self.budget:
            self.submit(self.affordable_part(), "tree knapsack")
        if self.task.graph.size <= _LARGE and not self.incumbent.finished:  # This spends the last of the budget.
            self.reach_out(self.task.targets, self.random.uniform(1, _NOISE, len(self.graph.lists.cost)))
            self.submit(self.affordable_part(), "tree knapsack")

    def promising(self) -> bool:
        return bool(-self.state.totals.best_revenue - self.task.prize[self.task.root] < self.incumbent.value)

    def affordable_part(self) -> Ints:
        self.incumbent.meter.work += rates.TREE_KNAPSACK(min(len(self.state.best) ** 2, 20_000_000))
        return trimmed(self.state.forest, self.task.root, self.task.prize, self.budget)


BUDGET_SEARCH = Method(
    "destroy and repair", BudgetSearch, keeps=[HopLimit, Budget, LengthLimit, Leaves], terms=[Revenues]
)
