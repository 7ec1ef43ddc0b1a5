"""The Steiner tree without a root or a limit."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

from instances.documents import label_at, saved_graph
from instances.errors import InputError
from instances.graphs.graph import Nodes
from instances.problems.problem import Document
from instances.problems.tree_problem import TreeProblem, first_of
from instances.rules.candidate import Candidate
from instances.solution import Design, Solution


class SteinerTree(TreeProblem):
    """The cheapest tree that holds every terminal. By default all nodes are terminals."""

    kind = "steiner-tree"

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
        self.terminal_indices = self._terminals(terminals)
        self.terminals = self.nodes.named(self.terminal_indices)
        if not self.terminals:
            raise InputError("terminals is empty; a Steiner tree needs at least one")

    def priced(self, candidate: Candidate) -> list[float]:
        tree = candidate.tree
        tree.holds(self.terminal_indices, "terminal")
        return tree.costs

    def to_design(self, solution: Solution) -> Design:
        design = super().to_design(solution)
        return design if len(design.nodes) else design._replace(nodes=self.terminal_indices[:1])

    def root_words(self) -> str:
        return f"terminal {self.terminals[0]!r}"

    def shifted(self, step: float) -> tuple[Self, int]:
        spanning = len(self.terminal_indices) == self.graph.size
        return self._with_cheaper_edges(step, self.graph.size - 1) if spanning else (self, 0)

    def document(self) -> Document:
        return super().document() | {"terminals": self.terminal_indices.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        terminals = [label_at(nodes, node) for node in document["terminals"]] if "terminals" in document else None
        return cls(saved_graph(nodes, document), terminals=terminals, **settings)
