"""The diameter-limited spanning or Steiner tree."""

from collections.abc import Hashable, Iterable
from typing import Any

from instances.problems.limit_attribute import LimitAttribute
from instances.problems.tree_problem import first_of
from instances.problems.unrooted_tree import UnrootedTree
from instances.rules import Diameter, Existing, Forbidden


class DiameterTree(UnrootedTree):
    """The cheapest tree that holds every terminal, with at most `diameter` edges between any two of its nodes."""

    kind = "diameter-tree"
    rule_types = (Existing, Forbidden, Diameter)
    diameter = LimitAttribute[int](Diameter, optional=False)

    def __init__(
        self,
        graph: Any,
        *,
        diameter: int,
        terminals: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
        existing: Any = None,
        forbidden: Any = None,
    ) -> None:
        super().__init__(graph, weight, first_of(terminals), existing, forbidden)
        self.diameter = diameter
        self._take_terminals(terminals, "diameter tree")
