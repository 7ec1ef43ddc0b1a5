"""The budget tree as an arborescence: the prizes are the objective, and the arcs' costs make up one knapsack row."""

from functools import partial

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent, budget_ascent
from exact.arborescence.layered import flat_graph, layered_graph
from exact.arborescence.model import Arborescence, needs_layers
from exact.arborescence.proof import ArborescenceProof
from exact.models.budgets import budget_row, budget_scale
from exact.models.model import WarmStart
from exact.models.rows import Rows
from exact.path_flows.proof import by_layers, by_path_flows
from instances.methods import Method
from instances.rules import Budget, HopLimit, Leaves, LengthLimit
from instances.tasks.variants import BudgetTask
from instances.terms import Revenues

# Each ascent tries the best price so far times one of these.
_PRICE_FACTORS = (1, 1 / 2, 1.6, 1 / 1.6, 1.25, 1 / 1.25, 1.1, 1 / 1.1, 1)


class BudgetArborescence(Arborescence):
    task: BudgetTask

    def __init__(
        self, task: BudgetTask, graph: Digraph, ascent: Ascent | None = None, *, compact: bool = False
    ) -> None:
        super().__init__(task, graph, ascent, compact=compact)
        self.model.cost[self.x] = 0.0
        # A poor node that the LP half takes is there for the routes through it, which change much without it.
        paying = (self.z >= 0) & (graph.prize > 0)
        self.model.impact[self.z[paying]] = 4 - 3 * graph.prize[paying] / graph.prize.max(initial=0.0)

    def side_rows(self) -> list[Rows]:
        """c x <= B."""
        cost = self.graph.cost
        budget = self.task.budget
        return [] if cost.sum() <= budget else [budget_row(self.x, cost, budget)]

    def start(self) -> WarmStart:
        start = super().start()
        if self._ascent is None or not self.side_rows():
            return start
        price = -self._ascent.price / budget_scale(self.graph.cost, self.task.budget)
        return start._replace(row_multipliers=np.append(start.row_multipliers, price))


def whole_budget_tree(task: BudgetTask, reduce: bool, compact: bool = False) -> BudgetArborescence:
    build = layered_graph if needs_layers(task, compact) else flat_graph
    return BudgetArborescence(task, build(task, task.roots, reduce=reduce), compact=compact)


class BudgetProof(ArborescenceProof[BudgetTask]):
    """Each ascent tries another price for the budget."""

    ascents = len(_PRICE_FACTORS)
    guiding_ascents = (6, 8)
    flat_bound_first = False

    def model(self, graph: Digraph, ascent: Ascent | None) -> Arborescence:
        return BudgetArborescence(self.task, graph, ascent)

    def ascent(self, graph: Digraph, best: Ascent | None, run: int) -> Ascent:
        price = self._first_price(graph) if best is None else best.price * _PRICE_FACTORS[run]
        return budget_ascent(
            graph, self.scope.random, self.incumbent.deadline, self.task.budget, price, self.scope.spend
        )

    def ascents_are_spent(self, run: int, before: int, after: int) -> bool:
        return False

    def _first_price(self, graph: Digraph) -> float:
        """Half the average revenue per unit of cost is a fair guess at the marginal one."""
        revenue = graph.prize.sum() if self.incumbent.design is None else -self.incumbent.value
        revenue = revenue or graph.prize.sum() or 1.0
        budget = self.task.budget or graph.cost.max() or 1.0
        price = float(revenue) / (2 * float(budget))
        return min(max(price, 1e-100), 1e100)


LAYERED_BUDGET = Method(
    "layered graph", partial(by_layers, BudgetProof), keeps=[HopLimit, Budget, Leaves], terms=[Revenues]
)
PATH_FLOW_BUDGET = Method(
    "path flows", partial(by_path_flows, BudgetProof), keeps=[HopLimit, Budget, LengthLimit, Leaves], terms=[Revenues]
)
