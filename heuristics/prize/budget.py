"""The search for budget trees on large graphs, where annealing alone does not find the rich places that lie far out.

With a price on the budget, the problem is a prize tree. The price drifts so that the drafts of that search overspend a
little, and a tree knapsack takes the place of pruning.
"""

import math

import numpy as np

from heuristics.destroy_repair.budget import BudgetSearch
from heuristics.prize.key_paths import PrunedTree
from heuristics.prize.search import PrizeSearch
from heuristics.search import Slices
from instances.arrays import Floats, Ints, mask
from instances.graphs.algorithms.incidence import voronoi
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Budget, HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask
from instances.terms import Revenues

_FIRST_STEP = 1.5  # The factor by which the price moves. It shrinks whenever the price turns around.
_LAST_STEP = 1.03
_PRICE_STEPS = 12  # At most, before a draft that does not overspend is taken as it is.
_LIMITS_FIRST = 0.5  # The share of drafts that are made to keep the limits before they are trimmed.
_PATCHES = 12  # About as many as a district has villages.
_FAVOUR = 0.35  # The most by which the logarithm of a patch's prizes is raised or lowered.
_KEEPING = 4.0  # Times the price, so that pruning keeps nearly all of a tree that is only to be shortened.


class PricedBudgetSearch(BudgetSearch, PrizeSearch):
    """The price is the cost that a unit of revenue is worth."""

    task: BudgetTask

    def __init__(self, task: BudgetTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.price = 2 * (task.budget or 1.0) / (float(task.prize.sum()) or 1.0)
        self._step = _FIRST_STEP
        self._overspent = False

    def construct(self) -> None:
        self.grow(self.graph.lists.cost, self.task.targets, self.budget)
        totals = self.state.totals
        if totals.cost and totals.revenue:
            self.price = float(totals.cost / totals.revenue)
        if not self.incumbent.finished:
            self.extend()

    def draft(self) -> PrunedTree:
        """Many choices of places earn nearly the same at one price. Each draft favours other patches of the graph."""
        graph = self.unlimited.graph
        patch = voronoi(graph, mask(graph.size, self.random.choice(graph.size, _PATCHES))).base
        favour = np.exp(self.random.uniform(-_FAVOUR, _FAVOUR, graph.size) * self.random.random())[patch]
        for _ in range(_PRICE_STEPS):
            self._charge(self.price * favour)
            tree = super().draft()
            overspends = self.unlimited.graph.cost[tree.edges].sum() > self.budget
            if overspends != self._overspent:
                self._step = max(math.sqrt(self._step), _LAST_STEP)
            self._overspent = bool(overspends)
            if not overspends and tree.nodes[self.wanted].all():
                break
            self.price = min(max(self.price * self._step ** (-1 if overspends else 1), 1e-100), 1e100)
            if overspends or self.incumbent.finished:
                break
        return tree

    def guided(self, hint: Hint) -> None:
        self._charge(_KEEPING * self.price)
        PrizeSearch.guided(self, hint)

    def work_out(self, draft: PrunedTree, source: str, hinted: bool = False) -> Slices:
        """Trim the draft to the budget, and shorten what is left. The money that this saves then buys more."""
        unlimited = self.unlimited
        if not hinted:
            draft = yield from unlimited.descend(draft)
        if self.is_limited and self.random.random() < _LIMITS_FIRST:
            self._charge(self.price)
            yield from self.keep_limits(draft, hinted)
            return
        self.load(unlimited.parents(draft))
        if self.state.totals.cost < self.budget and not self.is_limited:
            self.extend()
        kept = self.affordable_part()
        yield
        self._charge(_KEEPING * self.price)
        draft = unlimited.tree_below(kept)
        if not (hinted and self.is_limited):
            draft = unlimited.exchanged(unlimited.exchanged(draft))
        self._charge(self.price)
        if self.is_limited:
            yield from self.keep_limits(draft, hinted)
        else:
            self.load(unlimited.parents(draft))
            self.extend()

    def value(self) -> float:
        return -float(self.task.prize[self.state.forest.depth >= 0].sum())

    def _charge(self, price: Floats | float) -> None:
        self.unlimited.set_prizes(price * self.task.prize * self.wanted)

    def load(self, parent: Ints) -> None:
        super().load(parent)
        self.state.totals.rate = self.price


PRICED_BUDGET_SEARCH = Method(
    "key paths at a price", PricedBudgetSearch, keeps=[HopLimit, Budget, LengthLimit, Leaves], terms=[Revenues]
)
