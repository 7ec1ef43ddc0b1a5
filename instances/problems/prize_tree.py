"""The prize-collecting Steiner tree."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import numpy as np

from instances.arrays import Floats, Ints, mask
from instances.documents import label_at, load_amounts, saved_graph
from instances.errors import InputError
from instances.granularity import common_grain
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.by_label import by_node, labelled
from instances.problems.problem import Document, profit_words
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of
from instances.rules import HopLimit, Leaves, LengthLimit, Rule
from instances.solution import Design
from instances.terms import Digging, Prizes, Term


class PrizeTree(RootedTree):
    """The tree whose cost, together with the prizes of the nodes that it leaves out, is least.

    It holds the roots and the `terminals`. Without any, it lies anywhere, and may be a single node. The other arguments
    are those of `RootedTree`, and the limits and the leaves need a root.
    """

    kind = "prize-tree"
    measure = "cost and lost prizes"

    def __init__(
        self,
        graph: Any,
        *,
        prizes: Mapping[Any, float] | Floats,
        root: Hashable = None,
        roots: Iterable[Hashable] | None = None,
        terminals: Iterable[Hashable] | None = (),
        hop_limit: int | None = None,
        weight: str | None = "weight",
        length_limit: float | None = None,
        length: str | None = None,
        leaves: Iterable[Hashable] | None = None,
        existing: Any = None,
        forbidden: Any = None,
    ) -> None:
        labels = [
            root,
            first_of(roots),
            first_of(terminals),
            first_of(list(prizes.keys()) if hasattr(prizes, "keys") else ()),
        ]
        known_label = next((label for label in labels if label is not None), None)
        super().__init__(graph, weight, known_label, existing, forbidden)
        self._apply_rooted_rules(root, roots, hop_limit, length_limit, length, leaves)
        self.terminal_indices = self._terminals(() if terminals is None else terminals)
        self.terminals = self.nodes.named(self.terminal_indices)
        self.prize = by_node(self.nodes, prizes, "prize", 0.0)
        self.prizes = labelled(self.nodes, prizes, "prizes")

    def _put_rule(self, rule: Rule) -> None:
        if isinstance(rule, HopLimit | LengthLimit | Leaves) and rule.size and self.root_index < 0:
            raise InputError(f"a prize tree with {rule.name} needs a root")
        super()._put_rule(rule)

    def own_terms(self) -> list[Term]:
        return [Digging(), Prizes(self.prize)]

    @property
    def worth(self) -> Floats:
        return self.prize

    def _value_words(self, value: float) -> str:
        return profit_words(self.prize, value)

    def left_out(self, design: Design) -> Ints:
        return np.flatnonzero((self.prize > 0) & ~mask(len(self.prize), design.nodes))

    def own_step(self) -> float:
        return common_grain(self.graph.amounts(), self.prize)

    def sites(self, design: Design) -> Ints:
        is_named = np.isin(design.nodes, np.append(self.terminal_indices, self.leaf_indices))
        return design.nodes[(self.prize[design.nodes] > 0) | is_named | (len(design.nodes) == 1)]

    def contents(self) -> str:
        total = math.fsum(self.prize.tolist())
        required = f", {len(self.terminals):,} that must be connected" if self.terminals else ""
        return f", {np.count_nonzero(self.prize):,} with a prize of {total:,.12g} in all{required}"

    def with_one_root(self, graph: Graph, given: Graph) -> tuple[Self, list[float]]:
        result, terms = super().with_one_root(graph, given)
        result.prize = np.append(self.prize, 0.0)
        result.terminal_indices = np.union1d(self.terminal_indices, [*self.root_indices, result.root_index])
        return result, terms

    @property
    def _own_format_version(self) -> int:
        return 3

    def document(self) -> Document:
        return super().document() | {"prizes": self.prize.tolist(), "terminals": self.terminal_indices.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        return cls(
            saved_graph(nodes, document),
            prizes=load_amounts(nodes, document["prizes"]),
            terminals=[label_at(nodes, node) for node in document["terminals"]],
            length=document.get("length"),
            **settings,
        )
