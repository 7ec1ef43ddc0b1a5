"""The hop-limited tree of greatest revenue within a budget."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import numpy as np

from instances.arrays import Floats, Ints
from instances.documents import load_amounts, saved_graph
from instances.granularity import Bound, common_grain, exact_sum
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.by_label import by_node, labelled
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of
from instances.rules import Budget, Existing, Forbidden, HopLimit, Leaves, LengthLimit, Roots
from instances.solution import Design
from instances.sums import SumLimit
from instances.terms import Digging, Revenues, Term


class BudgetTree(RootedTree):
    """The rooted tree of greatest revenue, the root's included, within `budget` and the rules of `RootedTree`."""

    kind = "budget-tree"
    sign = -1
    measure = "revenue"
    rule_types = (Existing, Forbidden, Roots, HopLimit, Budget, Leaves, LengthLimit)
    budget = LimitAttribute[float](Budget, optional=False)

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable = None,
        hop_limit: int | None = None,
        budget: float,
        revenues: Mapping[Any, float],
        weight: str | None = "weight",
        roots: Iterable[Hashable] | None = None,
        length_limit: float | None = None,
        length: str | None = None,
        leaves: Iterable[Hashable] | None = None,
        existing: Any = None,
        forbidden: Any = None,
    ) -> None:
        super().__init__(graph, weight, first_of(roots) if root is None else root, existing, forbidden)
        self._apply_rooted_rules(root, roots, hop_limit, length_limit, length, leaves)
        self._require_root()
        self.budget = budget
        self.revenue = by_node(self.nodes, revenues, "revenue", 0.0)
        self.revenues = labelled(self.nodes, revenues, "revenues")

    @property
    def cost_limit(self) -> SumLimit:
        rule = self.rule(Budget)
        assert rule is not None
        return rule.sum_limit

    @property
    def spending_limit(self) -> float:
        """The budget, with room for rounding."""
        return max(self.budget, self.cost_limit.uncounted(self.cost_limit.most))

    def own_terms(self) -> list[Term]:
        return [Digging(), Revenues(self.revenue)]

    @property
    def worth(self) -> Floats:
        return self.revenue

    def own_step(self) -> float:
        return common_grain(self.revenue)

    def sites(self, design: Design) -> Ints:
        return design.nodes[(self.revenue[design.nodes] > 0) | np.isin(design.nodes, self.leaf_indices)]

    def contents(self) -> str:
        return f", {np.count_nonzero(self.revenue):,} with a revenue of {math.fsum(self.revenue.tolist()):,.12g} in all"

    def first_bound(self) -> Bound:
        return -exact_sum(self.revenue.tolist())

    def with_one_root(self, graph: Graph, given: Graph) -> tuple[Self, list[float]]:
        result, _ = super().with_one_root(graph, given)
        result.revenue = np.append(self.revenue, 0.0)
        result.revenue[self.root_indices] = 0.0
        return result, self.revenue[self.root_indices].tolist()

    def document(self) -> Document:
        return super().document() | {"revenues": self.revenue.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        return cls(
            saved_graph(nodes, document),
            revenues=load_amounts(nodes, document["revenues"]),
            length=document.get("length"),
            **settings,
        )
