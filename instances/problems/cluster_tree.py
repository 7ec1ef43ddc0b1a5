"""The hop-limited tree on one node of each cluster."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from instances.arrays import Ints
from instances.documents import label_at, saved_graph
from instances.errors import InputError, InvalidSolution
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import grouped
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document
from instances.problems.tree_problem import TreeProblem, first_of
from instances.rules import Existing, Forbidden, HopLimit
from instances.rules.submission import Submission
from instances.shapes import refuse
from instances.solution import Design


class ClusterTree(TreeProblem):
    """The cheapest tree on one node of each cluster, each within `hop_limit` of the first cluster's node.

    A node in no cluster is never used.
    """

    kind = "cluster-tree"
    rule_types = (Existing, Forbidden, HopLimit)
    hop_limit = LimitAttribute[int | None](HopLimit, optional=True)
    withholds_edges = True

    def __init__(
        self,
        graph: Any,
        *,
        clusters: Iterable[Iterable[Hashable]],
        hop_limit: int | None = None,
        weight: str | None = "weight",
        existing: Any = None,
        forbidden: Any = None,
    ) -> None:
        self.clusters = grouped(clusters)
        super().__init__(graph, weight, first_of(first_of(self.clusters)), existing, forbidden)
        self.hop_limit = hop_limit
        if not self.clusters:
            raise InputError("clusters is empty")
        self.cluster_of = np.full(self.graph.size, -1, np.int64)
        for number, cluster in enumerate(self.clusters):
            if not cluster:
                raise InputError(f"clusters[{number}] is empty")
            for label in cluster:
                node = self.nodes.number(label, f"clusters[{number}]: member")
                if self.cluster_of[node] not in (-1, number):
                    other = self.cluster_of[node]
                    raise InputError(f"clusters overlap: {label!r} is in clusters[{other}] and clusters[{number}]")
                self.cluster_of[node] = number

    def roots_of(self, design: Design) -> Ints:
        """The root is the tree's node of the first cluster."""
        return design.nodes[self.cluster_of[design.nodes] == 0][:1]

    def check_own(self, submission: Submission) -> None:
        members = submission.tree.members
        cluster = self.cluster_of[members]
        refuse(self.nodes, members[cluster < 0], "node {} is in no cluster")
        count = np.bincount(cluster, minlength=len(self.clusters))
        if (count != 1).any():
            number = np.argmax(count != 1)
            raise InvalidSolution(f"the tree holds {count[number]} nodes of cluster {number}, not exactly one")

    def sites(self, design: Design) -> Ints:
        return design.nodes

    def contents(self) -> str:
        return f", {len(self.clusters):,} clusters; the root is in the one with {self.clusters[0][0]}"

    def root_words(self) -> str:
        return "the first cluster"

    def shifted(self, grain: float) -> tuple[Self, int]:
        return self._with_cheaper_edges(grain, len(self.clusters) - 1)

    def document(self) -> Document:
        clusters = [self.nodes.numbers(cluster, "member").tolist() for cluster in self.clusters]
        return super().document() | {"clusters": clusters}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        clusters = [[label_at(nodes, node) for node in cluster] for cluster in document["clusters"]]
        return cls(saved_graph(nodes, document), clusters=clusters, **settings)
