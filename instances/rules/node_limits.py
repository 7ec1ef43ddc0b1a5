"""The rules that limit something at each node, by one number for all or by a mapping: feeders and degrees."""

import logging
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np

from instances.arrays import Bools, Floats, mask
from instances.documents import label_at
from instances.errors import InvalidSolution
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import labelled
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.validation import MAX_NODES, whole
from instances.words import printable

logger = logging.getLogger("hybrid")


class NodeLimit(Rule, abstract=True):
    """`by_node` is infinite where there is no limit. `for_all` is the caller's number, or None for a mapping."""

    misplaced: ClassVar[str] = "it is no root"  # Why the limit is ignored at a node that it does not apply to.

    def __init__(self, by_node: Floats, for_all: float | None) -> None:
        self.by_node = by_node
        self.for_all = for_all

    @classmethod
    def validated(cls, value: Any, what: str, *, for_all: bool) -> float:
        """By default the limit is a count. A single node may be shut by a limit of 0."""
        return min(whole(value, what, least=int(for_all)), MAX_NODES)

    @classmethod
    def applies(cls, problem: Subject) -> Bools:
        """By node. By default the limit holds at the roots."""
        return mask(len(problem.nodes), problem.possible_roots)

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        nodes = problem.nodes
        applies = cls.applies(problem)
        if not hasattr(argument, "items") and np.ndim(argument) == 0:
            value = cls.validated(argument, cls.name, for_all=True)
            return cls(np.where(applies, float(value), np.inf), value)
        by_node = np.full(len(nodes), np.inf)
        for label, value in labelled(nodes, argument, cls.name, optional=True).items():
            node = nodes.number(label, f"{cls.name}: key")
            if value is not None and value != np.inf:
                by_node[node] = cls.validated(value, f"{cls.name} of {label!r}", for_all=False)
        misplaced = np.flatnonzero(np.isfinite(by_node) & ~applies)
        if len(misplaced):
            label = printable(repr(nodes.labels[misplaced[0]]))
            logger.warning("%s of %s is ignored: %s", cls.name, label, cls.misplaced)
        return cls(np.where(applies, by_node, np.inf), None)

    def saved(self) -> Any:
        if self.for_all is not None:
            return self.for_all
        limited = np.flatnonzero(np.isfinite(self.by_node))
        return [list(pair) for pair in zip(limited.tolist(), self.by_node[limited].tolist())]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> float | dict[Hashable, float]:
        return {label_at(nodes, node): value for node, value in saved} if isinstance(saved, list) else saved

    def words(self) -> str:
        name = self.name.replace("_", " ")
        return f"{name} at {self.size:,} nodes" if self.for_all is None else f"{name} {self.for_all:.12g}"

    @property
    def size(self) -> int:
        return int(np.isfinite(self.by_node).sum()) if self.for_all is None else 1


class LinkCountLimit(NodeLimit, abstract=True):
    at_roots: ClassVar[bool]  # Whether it holds at the design's roots, or at its other nodes.

    def check(self, submission: Submission) -> None:
        links = np.bincount(submission.design.edges.ravel(), minlength=len(submission.nodes))
        holds = mask(len(links), submission.design.roots) == self.at_roots
        for node in np.flatnonzero(holds & (links > self.by_node))[:1].tolist():
            raise InvalidSolution(
                f"node {submission.nodes.labels[node]!r} has {links[node]} links, "
                f"over its {self.name} of {self.by_node[node]:.0f}"
            )


class MaxFeeders(LinkCountLimit):
    """The most links at a root."""

    name = "max_feeders"
    at_roots = True


class MaxDegree(LinkCountLimit):
    """The most links at a node that is no root."""

    name = "max_degree"
    at_roots = False
    misplaced = "it is a root, whose links max_feeders limits"

    @classmethod
    def applies(cls, problem: Subject) -> Bools:
        return ~mask(len(problem.nodes), problem.nodes.numbers(problem.roots, "root"))
