"""What the trees without a root share: they hold every terminal, and cost what their edges cost."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

from instances.documents import label_at, saved_graph
from instances.errors import InputError
from instances.graphs.graph import Nodes
from instances.problems.problem import Document
from instances.problems.tree_problem import TreeProblem


class UnrootedTree(TreeProblem):
    def _take_terminals(self, terminals: Iterable[Hashable] | None, name: str) -> None:
        self.terminal_indices = self._terminals(terminals)
        self.terminals = self.nodes.named(self.terminal_indices)
        if not self.terminals:
            raise InputError(f"terminals is empty; a {name} needs at least one")

    def root_words(self) -> str:
        return f"terminal {self.terminals[0]!r}"

    def shifted(self, grain: float) -> tuple[Self, int]:
        spanning = len(self.terminal_indices) == self.graph.size
        return self._with_cheaper_edges(grain, self.graph.size - 1) if spanning else (self, 0)

    def document(self) -> Document:
        return super().document() | {"terminals": self.terminal_indices.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        if "terminals" in document:
            settings = settings | {"terminals": [label_at(nodes, node) for node in document["terminals"]]}
        return cls(saved_graph(nodes, document), **settings)
