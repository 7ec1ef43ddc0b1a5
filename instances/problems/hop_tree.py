"""The hop-limited spanning or Steiner tree."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from instances.graphs.graph import Nodes
from instances.problems.documents import label_at, saved_graph
from instances.problems.problem import Document
from instances.problems.rules import CheckedTree
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design
from instances.validation import optional_limit


class HopTree(TreeProblem):
    """The cheapest tree that holds the root and every terminal, each within `hop_limit` edges of the root.

    Parameters
    ----------
    graph
        A `networkx.Graph`, or a square array in which `inf` means no edge.
    hop_limit
        None means no limit.
    terminals
        The nodes to connect. By default all of them.
    weight
        The edge attribute that holds the cost.
    """

    kind = "hop-tree"
    limits = ("hop_limit",)

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable,
        hop_limit: int | None = None,
        terminals: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
    ) -> None:
        super().__init__(graph, weight)
        self.root, self.root_index = root, self.nodes.number(root, "root")
        self.hop_limit = optional_limit(hop_limit, "hop_limit")
        self.terminal_indices = self._terminals(terminals)
        self.terminals = self.nodes.named(self.terminal_indices)

    def objective_terms(self, design: Design) -> list[float]:
        tree = CheckedTree(self.graph, design)
        tree.holds(self.terminal_indices, "terminal")
        tree.within_hops(self.root_index, design.nodes, self.hop_limit)
        return tree.costs

    def shifted(self, step: float) -> tuple[Self, int]:
        spanning = len(np.union1d(self.terminal_indices, [self.root_index])) == self.graph.size
        return self._with_cheaper_edges(step, self.graph.size - 1) if spanning else (self, 0)

    def document(self) -> Document:
        return super().document() | {"terminals": self.terminal_indices.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        terminals = [label_at(nodes, node) for node in document["terminals"]] if "terminals" in document else None
        return cls(saved_graph(nodes, document), terminals=terminals, **settings)
