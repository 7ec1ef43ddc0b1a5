"""The rules on roots that a design may open: where they may be, how many, and of which size."""

import math
from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from instances.arrays import Floats, Ints
from instances.documents import label_at
from instances.errors import InputError, InvalidSolution
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import by_node
from instances.rules import sizing
from instances.rules.cable import Cable
from instances.rules.cables import CableTable
from instances.rules.limits import CountLimit
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.shapes import refuse


class OpeningCosts(Rule):
    """Beside the roots that are given, a design may open these nodes as roots, and no others."""

    name = "opening_costs"
    format_version = 4

    def __init__(self, costs: Floats, given: Ints) -> None:
        self.costs = costs  # By node, and infinite where none may be opened.
        self.indices = np.flatnonzero(costs < np.inf)
        self._given = given

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        nodes = problem.nodes
        rule = cls(by_node(nodes, argument, "opening cost", math.inf), nodes.numbers(problem.roots, "root"))
        for node in np.intersect1d(rule.indices, rule._given)[:1]:
            raise InputError(
                f"{nodes.labels[node]!r} is a root in any case, but has an opening cost; "
                "make it either a root that stands already, or a candidate"
            )
        return rule

    def opened(self, submission: Submission) -> Ints:
        return np.setdiff1d(submission.design.roots, self._given)

    def check(self, submission: Submission) -> None:
        opened = self.opened(submission)
        refuse(submission.nodes, opened[np.isinf(self.costs[opened])], "node {} is a root, but has no opening cost")
        if not len(submission.design.roots):
            raise InvalidSolution("the network has no root; name those that are open in the solution's roots")

    def saved(self) -> list[list[float]]:
        return [list(pair) for pair in zip(self.indices.tolist(), self.costs[self.indices].tolist())]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> dict[Hashable, float]:
        return {label_at(nodes, node): cost for node, cost in saved}

    def words(self) -> str:
        return f"candidate roots {self.size:,}"

    @property
    def size(self) -> int:
        return len(self.indices)


class MaxRoots(CountLimit):
    """The most roots in all, with those that are given."""

    name = "max_roots"
    format_version = 4

    def check(self, submission: Submission) -> None:
        if (count := len(submission.design.roots)) > self.value:
            raise InvalidSolution(f"the network has {count} roots, over the max_roots of {self.value}")


class RootSizes(CableTable):
    """Each root that is opened has a size of this table, which carries its load and its own demand."""

    name = "root_sizes"
    format_version = 4
    noun = "size"

    def __init__(self, table: list[Cable], problem: Subject) -> None:
        super().__init__(table, problem)
        openings = problem.rule(OpeningCosts)
        if openings is None:
            raise InputError("root_sizes holds for the roots that are opened, so it needs opening_costs")
        self.openings = openings
        self.sets = sizing.single_sets(table, self.scale)

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(cls.validated(argument), problem)

    def loads(self, submission: Submission) -> Floats:
        """By opened root, in the units of the scale."""
        return submission.served(self.scale)[self.openings.opened(submission)]

    def sizes(self, submission: Submission) -> Ints:
        """By opened root: the number of its cheapest size."""
        return sizing.cheapest_sets(self.sets, self.ceilings, self.loads(submission))

    def check(self, submission: Submission) -> None:
        too_large = self.openings.opened(submission)[self.loads(submission) > self.ceilings.max()]
        refuse(submission.nodes, too_large, "the root {} serves more than any of the root_sizes")
