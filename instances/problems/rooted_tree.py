"""What the trees that hang from roots share: the roots, the limits on hops and length, and the leaves."""

import copy
import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.errors import InputError
from instances.granularity import common_step
from instances.graphs.by_label import chosen
from instances.graphs.graph import Graph, Nodes
from instances.problems.documents import label_at
from instances.problems.edge_rules import lengths_of
from instances.problems.problem import Document, Problem
from instances.problems.rules import CheckedTree
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design
from instances.sums import SumLimit
from instances.validation import amount, optional_limit


class RootedTree(TreeProblem):
    """
    Parameters
    ----------
    graph
        A networkx graph, a cost matrix in which `inf` means no edge, an edge list, or `Points`.
    weight
        The edge attribute that holds the cost.
    root, roots
        With several, the answer is a forest in which each tree holds one of them.
    hop_limit, length_limit
        The most edges, and the greatest length, from a node to its root. None means no limit.
    length
        The edge attribute that holds the length. By default the length is the cost.
    leaves
        The nodes that may have no child.
    existing, forbidden
        The edges that cost nothing but keep their length, and those that are never used.
    """

    def _hang(self, root: Any, roots: Any, hop_limit: Any, length_limit: Any, length: str | None, leaves: Any) -> None:
        if root is not None and roots is not None:
            raise InputError("give either root or roots, not both")
        found = (
            chosen(self.nodes, roots, "root")
            if roots is not None
            else self.nodes.numbers([] if root is None else [root], "root")
        )
        self.root_indices = as_ints(list(dict.fromkeys(found.tolist())))
        if len(found):
            self.root_index = int(found[0])
            self.root = self.nodes.labels[self.root_index] if root is None else root
        self.hop_limit = optional_limit(hop_limit, "hop_limit")
        self.length_limit = None if length_limit is None else amount(length_limit, "length_limit", most=1e300)
        self.length = length
        self._most_edges = len(self.nodes)  # Of a sum. It stays as it is when the problem is restated.
        self.leaf_indices = np.unique(chosen(self.nodes, () if leaves is None else leaves, "leaf"))
        both = np.intersect1d(self.leaf_indices, found)
        if len(both):
            raise InputError(f"the root {self.nodes.labels[both[0]]!r} cannot be one of the leaves")
        if length is not None:
            self.given_lengths  # noqa: B018  # Bad lengths are refused now.

    def _require_root(self) -> None:
        if self.root_index < 0:
            raise InputError(f"a {self.kind.replace('-', ' ')} needs root, or roots with at least one node")

    @property
    def roots(self) -> list[Hashable]:
        return self.nodes.named(self.root_indices)

    @property
    def leaves(self) -> list[Hashable]:
        return self.nodes.named(self.leaf_indices)

    @property
    def rules(self) -> dict[str, int]:
        counts = {"roots": len(self.root_indices) * (len(self.root_indices) > 1), "leaves": len(self.leaf_indices)}
        counts["length_limit"] = self.length_limit is not None
        return super().rules | {name: count for name, count in counts.items() if count}

    @cached_property
    def given_lengths(self) -> Floats | None:
        """By edge of the given graph. None if they are its costs."""
        return None if self.length is None else lengths_of(self.given, self.length)

    def lengths(self, one: Ints, other: Ints) -> Floats:
        lengths = self.given_lengths
        return self.given.cost(one, other) if lengths is None else lengths[self.given.edge_numbers(one, other)]

    @property
    def path_limit(self) -> SumLimit | None:
        """The limit on the length of a path from a root."""
        if self.length_limit is None:
            return None
        return SumLimit.of(self.length_limit, self._length_step, self._most_edges)

    @property
    def allowed_length(self) -> float:
        """The length limit with room for rounding, or infinity."""
        limit = self.path_limit
        return math.inf if limit is None else max(limit.limit, limit.uncounted(limit.most))

    @cached_property
    def _length_step(self) -> float:
        return common_step(self.given.amounts() if self.given_lengths is None else self.given_lengths)

    def rooted_tree(self, design: Design, limited: Ints) -> CheckedTree:
        """The hop limit holds for the `limited` nodes."""
        tree = self.checked_tree(design)
        tree.within_hops(limited, self.hop_limit)
        tree.ends_at(self.leaf_indices)
        if (limit := self.path_limit) is not None:
            tree.within_length(self.lengths(*design.edges.T), limit)
        return tree

    def with_one_root(self, graph: Graph, number: Ints) -> tuple[Self, list[float]]:
        """The same problem on a graph whose node `number[v]` stands for v, and whose last node is its only root.

        Also returns what the roots add to the objective here, and not there.
        """
        result, root = copy.copy(self), graph.size - 1
        result.given = result.graph = graph
        result.nodes, result.root, result.root_index, result.root_indices = (
            graph.nodes,
            graph.nodes.labels[root],
            root,
            as_ints([root]),
        )
        result.existing_ends = result.forbidden_ends = Problem.existing_ends
        result.leaf_indices = number[self.leaf_indices]
        vars(result).update(given_lengths=graph.lengths, _length_step=self.length_limit and self._length_step)
        return result, []

    def with_all_roots(self, design: Design, node: Ints, edges: Ints) -> Design:
        """The design here, from one with one root. `node` translates its nodes, and `edges` are translated already."""
        return Design(np.union1d(edges, self.root_indices), edges)

    def document(self) -> Document:
        document = super().document()
        if "roots" in self.rules:
            document["roots"] = self.root_indices.tolist()
        if len(self.leaf_indices):
            document["leaves"] = self.leaf_indices.tolist()
        if self.given_lengths is not None:
            document |= {"length": str(self.length), "lengths": self.given_lengths.tolist()}
        return document

    @staticmethod
    def saved_rules(document: Document, nodes: Nodes, settings: dict[str, Any]) -> dict[str, Any]:
        """The settings, with the saved rules that they do not replace."""
        rules = {name: [label_at(nodes, node) for node in document[name]] for name in ("leaves",) if name in document}
        return rules | {"length": document.get("length")} | settings
