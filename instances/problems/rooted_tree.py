"""What the trees that hang from roots share: the roots, the limits on hops and length, and the leaves."""

import copy
import math
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np

from instances.arrays import Ints, as_ints, indices, mask
from instances.errors import InputError
from instances.graphs.graph import Graph
from instances.graphs.lengths import lengths_of
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document, Problem
from instances.problems.tree_problem import TreeProblem
from instances.rules import Existing, Forbidden, HopLimit, Leaves, LengthLimit, Roots, Rule
from instances.solution import Design
from instances.sums import SumLimit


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

    rule_types: ClassVar[tuple[type[Rule], ...]] = (Existing, Forbidden, Roots, HopLimit, Leaves, LengthLimit)
    hop_limit = LimitAttribute[int | None](HopLimit, optional=True)
    length_limit = LimitAttribute[float | None](LengthLimit, optional=True)

    def _apply_rooted_rules(
        self, root: Any, roots: Any, hop_limit: Any, length_limit: Any, length: str | None, leaves: Any
    ) -> None:
        if root is not None and roots is not None:
            raise InputError("give either root or roots, not both")
        if roots is None:
            self._put_roots(self.nodes.numbers([] if root is None else [root], "root"))
        else:
            self._put_roots(Roots.of(self, roots).indices)
        if root is not None:
            self.root = root
        self.hop_limit = hop_limit
        self.length = length
        self.given_lengths = None if length is None else lengths_of(self.given, length)
        self.length_limit = length_limit
        self._put_leaves(Leaves.of(self, leaves).indices)
        both = np.intersect1d(self.leaf_indices, self.root_indices)
        if len(both):
            raise InputError(f"the root {self.nodes.labels[both[0]]!r} cannot be one of the leaves")

    def _put_roots(self, indices: Ints) -> None:
        self.root_indices = indices
        self._drop_rules(Roots)
        if len(indices) > 1:
            self._put_rule(Roots(indices))
        if len(indices):
            self.root_index = int(indices[0])
            self.root = self.nodes.labels[self.root_index]

    def _put_leaves(self, indices: Ints) -> None:
        self.leaf_indices = indices
        self._put_rule(Leaves(indices))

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
    def path_limit(self) -> SumLimit | None:
        """The limit on the length of a path from a root."""
        rule = self.rule(LengthLimit)
        return None if rule is None else rule.sum_limit

    @property
    def allowed_length(self) -> float:
        """The length limit with room for rounding, or infinity."""
        limit = self.path_limit
        return math.inf if limit is None else max(limit.limit, limit.uncounted(limit.most))

    def with_one_root(self, graph: Graph, given: Graph) -> tuple[Self, list[float]]:
        """The same problem on a graph with one more node, which is its only root. `given` has the lengths.

        Also returns what the roots add to the objective here, and not there.
        """
        result = copy.copy(self)
        result.graph = graph
        result.given = given
        result.nodes = graph.nodes
        result.given_lengths = given.lengths
        result._put_roots(as_ints([graph.size - 1]))
        result._put_edge_rules(Problem.existing_ends, Problem.forbidden_ends)  # The new graph has them built in.
        return result, []

    def facility_numbers(self) -> Ints:
        """By node: the one that serves in its place in the problem with one root."""
        size = self.graph.size
        return np.where(mask(size, self.root_indices), size, indices(size))

    def with_all_roots(self, design: Design, edges: Ints) -> Design:
        """The design here, from one with one root. `edges` are translated already."""
        return Design(np.union1d(edges, self.root_indices), edges)

    def document(self) -> Document:
        if self.given_lengths is None:
            return super().document()
        return super().document() | {"length": str(self.length), "lengths": self.given_lengths.tolist()}
