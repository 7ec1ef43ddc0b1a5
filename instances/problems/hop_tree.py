"""The hop-limited spanning or Steiner tree."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from instances.arrays import mask
from instances.documents import label_at, saved_graph
from instances.graphs.graph import Graph, Nodes
from instances.problems.problem import Document
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of


class HopTree(RootedTree):
    """The cheapest tree that holds the root and every terminal, each within `hop_limit` edges of the root.

    By default all nodes are terminals. The other arguments are those of `RootedTree`.
    """

    kind = "hop-tree"

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable = None,
        hop_limit: int | None = None,
        terminals: Iterable[Hashable] | None = None,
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
        self.terminal_indices = self._terminals(terminals)
        self.terminals = self.nodes.named(self.terminal_indices)

    def shifted(self, grain: float) -> tuple[Self, int]:
        spanning = mask(self.graph.size, np.append(self.terminal_indices, self.root_index)).all()
        if spanning and len(self.root_indices) == 1:
            return self._with_cheaper_edges(grain, self.graph.size - 1)
        return self, 0

    def with_one_root(self, graph: Graph, given: Graph) -> tuple[Self, list[float]]:
        result, terms = super().with_one_root(graph, given)
        result.terminal_indices = np.union1d(self.terminal_indices, [*self.root_indices, result.root_index])
        return result, terms

    def document(self) -> Document:
        return super().document() | {"terminals": self.terminal_indices.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        terminals = [label_at(nodes, node) for node in document["terminals"]] if "terminals" in document else None
        return cls(saved_graph(nodes, document), terminals=terminals, length=document.get("length"), **settings)
