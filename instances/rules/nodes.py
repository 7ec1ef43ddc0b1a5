"""The rules that name nodes: several roots, and leaves."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from instances.arrays import Ints, as_ints
from instances.documents import label_at
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import chosen
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.shapes import Tree, refuse


class NodeRule(Rule, abstract=True):
    def __init__(self, indices: Ints) -> None:
        self.indices = indices

    def saved(self) -> list[int]:
        return self.indices.tolist()

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> list[Hashable]:
        return [label_at(nodes, node) for node in saved]

    def words(self) -> str:
        return f"{self.name} {self.size:,}"

    @property
    def size(self) -> int:
        return len(self.indices)


class Roots(NodeRule):
    """The network hangs from these nodes. In a forest each tree holds one. A single root needs no rule."""

    name = "roots"
    format_version = 2

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        in_given_order = dict.fromkeys(chosen(problem.nodes, argument, "root").tolist())
        return cls(as_ints(list(in_given_order)))

    def check(self, submission: Submission) -> None:
        submission.network.holds(self.indices, "the root")


class Leaves(NodeRule):
    """These nodes have no child, unless they are opened as roots."""

    name = "leaves"
    format_version = 2

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(np.unique(chosen(problem.nodes, () if argument is None else argument, "leaf")))

    def check(self, submission: Submission) -> None:
        if not isinstance(submission.network, Tree):  # Among loops, a leaf may have several links that all lead to it.
            members = submission.network.members
            is_reached = submission.network.single_cuts(self.indices).is_reached
            refuse(submission.nodes, members[~is_reached[members]], "node {} is connected only through leaves")
            return
        degree = np.bincount(submission.design.edges.ravel(), minlength=len(submission.nodes))
        relaying = np.setdiff1d(self.indices[degree[self.indices] > 1], submission.design.roots)
        refuse(submission.nodes, relaying, "node {} is one of the leaves, but has a child")
