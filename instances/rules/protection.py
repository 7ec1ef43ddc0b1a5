"""The rule that no single link's loss cuts certain nodes off."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import NO_INTS, Floats, Ints, indices
from instances.errors import InvalidSolution
from instances.graphs.complete import CompleteGraph
from instances.graphs.exceptions import forbidden_edges
from instances.graphs.graph import Graph
from instances.graphs.objects.by_label import chosen
from instances.rules.nodes import Leaves, NodeRule
from instances.rules.rule import Subject
from instances.rules.submission import Submission
from instances.single_cuts import SingleCuts


class Protection(NodeRule):
    """No link's loss cuts one of these nodes off from all roots, unless it would do so in the whole graph too."""

    name = "protected"
    format_version = 4

    def __init__(self, indices: Ints, graph: Graph, roots: Ints, leaves: Ints) -> None:
        super().__init__(indices)
        self._graph = graph
        self._roots = roots
        self._leaves = leaves

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        leaves = problem.rule(Leaves)
        protected = np.unique(chosen(problem.nodes, argument, "protected node"))
        return cls(protected, problem.graph, problem.possible_roots, NO_INTS if leaves is None else leaves.indices)

    @cached_property
    def _unavoidable(self) -> Floats:
        """By node: the number of links that cut it off in the whole graph."""
        graph = self._graph
        if has_ample_relays(graph, self._leaves):
            return np.zeros(graph.size)
        edges = np.column_stack(relayed_graph(graph, self._leaves).edges.entries()[:2])
        return SingleCuts.of(graph.size, edges, self._roots, self._leaves).along(np.ones(len(edges)))

    def check(self, submission: Submission) -> None:
        # Each link that cuts a node off in the whole graph does so in the network too, so counting them is enough.
        cuts = submission.network.single_cuts(self._leaves)
        counts = cuts.along(np.ones(len(cuts.above)))
        for node in self.indices[counts[self.indices] > self._unavoidable[self.indices]][:1].tolist():
            raise InvalidSolution(
                f"the protected node {submission.nodes.labels[node]!r} hangs from {counts[node]:,.0f} single links, "
                f"of which {self._unavoidable[node]:,.0f} cannot be avoided"
            )


def most_forbidden(graph: CompleteGraph) -> int:
    """At one node."""
    return int(np.bincount(forbidden_edges(graph.costs)[:, 0], minlength=1).max())


def has_ample_relays(graph: Graph, leaves: Ints) -> bool:
    """Whether it is complete, with so many relays that by Dirac's theorem a ring holds them all."""
    return isinstance(graph, CompleteGraph) and graph.size - len(leaves) >= 2 * most_forbidden(graph) + 3


def relayed_graph(graph: Graph, leaves: Ints) -> Graph:
    """A listed graph with every edge that has an end which is no leaf."""
    if not isinstance(graph, CompleteGraph):
        return graph
    nodes = indices(graph.size)
    relays = np.setdiff1d(nodes, leaves)
    return graph.on_edges(np.column_stack((np.repeat(relays, len(nodes)), np.tile(nodes, len(relays)))))
