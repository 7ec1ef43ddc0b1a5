"""The Steiner tree without a root or a limit."""

from collections.abc import Hashable, Iterable
from typing import Any

from instances.arrays import Ints
from instances.problems.tree_problem import first_of
from instances.problems.unrooted_tree import UnrootedTree
from instances.rules.submission import Submission
from instances.solution import Design, Solution


class SteinerTree(UnrootedTree):
    """The cheapest tree that holds every terminal. By default all nodes are terminals."""

    kind = "steiner-tree"
    stand_in_root = "root"

    def __init__(
        self,
        graph: Any,
        *,
        terminals: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
        existing: Any = None,
        forbidden: Any = None,
    ) -> None:
        super().__init__(graph, weight, first_of(terminals), existing, forbidden)
        self._take_terminals(terminals, "Steiner tree")

    def to_design(self, solution: Solution) -> Design:
        design = super().to_design(solution)
        return design if len(design.nodes) else design._replace(nodes=self.terminal_indices[:1])

    def measured_from(self, submission: Submission) -> Ints:
        return self.terminal_indices[:1]
