"""The rules that are one number: the limits on hops, diameter, length and cost."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import Floats
from instances.errors import InvalidSolution
from instances.granularity import common_grain
from instances.graphs.graph import Graph
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.sums import SumLimit
from instances.validation import amount, whole

_LARGEST_SUM = 1e300


class Limit(Rule, abstract=True):
    """A rule whose value `tradeoff` can vary, and that an option can change when a saved problem is read."""

    value: float

    @property
    def only_loosens(self) -> bool:
        """Whether a larger value allows all that a smaller one does."""
        return True

    def saved(self) -> float:
        return self.value

    def words(self) -> str:
        return f"{self.name.replace('_', ' ')} {self.value:.12g}"


class CountLimit(Limit, abstract=True):
    """A limit that is a whole number."""

    def __init__(self, value: int) -> None:
        self.value = value

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(whole(argument, cls.name))


class HopLimit(CountLimit):
    """The most edges from a node to its root."""

    name = "hop_limit"
    format_version = 1

    def check(self, submission: Submission) -> None:
        tree = submission.tree
        node, hops = tree.farthest(tree.tops, submission.limited)
        if hops > self.value:
            label = submission.nodes.labels[node]
            raise InvalidSolution(f"node {label!r} is {hops} hops from the root, over the hop limit of {self.value}")


class Diameter(CountLimit):
    """The most edges between any two nodes."""

    name = "diameter"
    format_version = 1

    def check(self, submission: Submission) -> None:
        # In a tree, the node that is farthest from any start is an end of a longest path.
        tree = submission.tree
        one, _ = tree.farthest(tree.tops, submission.limited)
        other, hops = tree.farthest((one,), submission.limited)
        if hops > self.value:
            first, second = submission.nodes.labels[one], submission.nodes.labels[other]
            raise InvalidSolution(
                f"nodes {first!r} and {second!r} are {hops} hops apart, over the diameter of {self.value}"
            )


class AmountLimit(Limit, abstract=True):
    """A limit on a sum of amounts, one for each edge. They are the graph's costs unless they are given."""

    def __init__(self, value: float, graph: Graph, amounts: Floats | None = None) -> None:
        self.value = value
        self._graph = graph
        self._amounts = amounts

    @cached_property
    def sum_limit(self) -> SumLimit:
        """It is made on first use, because the common grain of a large matrix takes a while to find."""
        amounts = self._graph.amounts() if self._amounts is None else self._amounts
        return SumLimit.of(self.value, common_grain(amounts), self._graph.size)


class LengthLimit(AmountLimit):
    """The greatest length of the path from a node to its root. An existing edge keeps its length."""

    name = "length_limit"
    format_version = 2

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(amount(argument, cls.name, most=_LARGEST_SUM), problem.given, problem.given_lengths)

    def check(self, submission: Submission) -> None:
        tree = submission.tree
        limit = self.sum_limit
        counted = tree.along(limit.counted(submission.lengths))[tree.members]
        if counted.max() > limit.most:
            label = submission.nodes.labels[tree.members[np.argmax(counted)]]
            raise InvalidSolution(
                f"node {label!r} is {limit.uncounted(counted.max()):.16g} from its root, "
                f"over the length limit of {self.value:.16g}"
            )


class Budget(AmountLimit):
    """The most that the network costs."""

    name = "budget"
    format_version = 1

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        rule = cls(amount(argument, cls.name, most=_LARGEST_SUM), problem.graph)
        if hasattr(problem, "rated_edges"):  # With loads the amounts are products, which have no common grain.
            rule.sum_limit = SumLimit.of(rule.value, 0.0, problem.graph.size)
        return rule

    def check(self, submission: Submission) -> None:
        costs = submission.paid
        if not self.sum_limit.allows(costs):
            raise InvalidSolution(
                f"the tree costs {math.fsum(costs.tolist()):.16g}, which is over the budget of {self.value:.16g}"
            )
