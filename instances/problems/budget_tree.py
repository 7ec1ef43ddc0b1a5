"""The hop-limited tree of greatest revenue within a budget."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, Self

from instances.errors import InvalidSolution
from instances.granularity import Bound, common_step, exact_sum, representation_error
from instances.graphs.conversion import by_node
from instances.graphs.graph import Nodes
from instances.problems.documents import load_amounts, saved_graph
from instances.problems.problem import Document
from instances.problems.rules import CheckedTree
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design
from instances.validation import amount, optional_limit


class BudgetTree(TreeProblem):
    """The rooted tree of greatest revenue, the root's included, within `budget` and `hop_limit`."""

    kind = "budget-tree"
    sign, measure = -1, "revenue"
    limits = ("hop_limit", "budget")

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable,
        hop_limit: int | None = None,
        budget: float,
        revenues: Mapping[Any, float],
        weight: str | None = "weight",
    ) -> None:
        super().__init__(graph, weight)
        self.root, self.root_index = root, self.nodes.number(root, "root")
        self.hop_limit = optional_limit(hop_limit, "hop_limit")
        self.budget = amount(budget, "budget", most=1e300)
        self.revenue = by_node(self.nodes, revenues, "revenue", 0.0)
        self.revenues = dict(revenues.items())

    @property
    def spending_limit(self) -> float:
        """The budget, with room for rounding in sums such as 0.1 + 0.2, but none for another step of the costs."""
        room, step = 1e-13 * self.budget, self._cost_step
        if step:
            room = min(room, max(step / 1000, 2 * representation_error(step, self.budget)))
        return self.budget + room

    @cached_property
    def _cost_step(self) -> float:
        return common_step(self.graph.amounts())

    def objective_terms(self, design: Design) -> list[float]:
        tree = CheckedTree(self.graph, design)
        tree.within_hops(self.root_index, design.nodes, self.hop_limit)
        if math.fsum([*tree.costs, -self.spending_limit]) > 0:
            cost = math.fsum(tree.costs)
            raise InvalidSolution(f"the tree costs {cost:.16g}, which is over the budget of {self.budget:.16g}")
        return self.revenue[design.nodes].tolist()

    def objective_step(self) -> float:
        return common_step(self.revenue)

    def first_bound(self) -> Bound:
        return -exact_sum(self.revenue.tolist())

    def document(self) -> Document:
        return super().document() | {"revenues": self.revenue.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        return cls(saved_graph(nodes, document), revenues=load_amounts(nodes, document["revenues"]), **settings)
