"""The rules that name edges: those that exist already, and those that are forbidden."""

import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from instances.arrays import Bools, Ints, mask
from instances.documents import label_at
from instances.errors import InputError, InvalidSolution
from instances.graphs.complete import CompleteGraph
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.conversion import is_networkx
from instances.graphs.objects.frames import is_frame
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.validation import listed

_EDGE_TYPES = (tuple, list, set, frozenset, np.ndarray)


class EdgeRule(Rule, abstract=True):
    """`ends` has a row for each edge, with the smaller node first."""

    def __init__(self, ends: Ints) -> None:
        self.ends = ends

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(_edge_list(problem.given, argument, cls.name))

    def saved(self) -> list[list[int]]:
        return self.ends.tolist()

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> list[tuple[Hashable, Hashable]]:
        return [(label_at(nodes, one), label_at(nodes, other)) for one, other in saved]

    def words(self) -> str:
        return f"{self.name} {self.size:,}"

    @property
    def size(self) -> int:
        return len(self.ends)


class Existing(EdgeRule):
    """These edges cost nothing."""

    name = "existing"
    is_built_in = True
    format_version = 2

    def check(self, submission: Submission) -> None:
        """No network can break this rule. It changes only what a network costs."""


class Forbidden(EdgeRule):
    """These edges are never used."""

    name = "forbidden"
    is_built_in = True
    format_version = 2

    def check(self, submission: Submission) -> None:
        edges = submission.design.edges
        used = edges[among(np.sort(edges, axis=1), self.ends, len(submission.nodes))]
        if len(used):
            raise InvalidSolution(f"edge {tuple(submission.nodes.named(used[0]))!r} is forbidden")


def ruled_edges(graph: Graph, existing: Any, forbidden: Any) -> tuple[Ints, Ints]:
    """The ends of the existing and of the forbidden edges. An edge that is both counts as forbidden."""
    free = _edge_list(graph, existing, Existing.name)
    closed = _edge_list(graph, forbidden, Forbidden.name)
    return free[~among(free, closed, graph.size)], closed


def under_rules(graph: Graph, existing: Ints, forbidden: Ints) -> Graph:
    """The graph in which existing edges cost nothing, and forbidden ones are gone."""
    if not len(existing) and not len(forbidden):
        return graph
    if isinstance(graph, CompleteGraph):
        cost = np.append(np.zeros(len(existing)), np.full(len(forbidden), np.inf))
        return graph.with_exceptions(np.vstack((existing, forbidden)), cost)
    free = mask(graph.edge_count, graph.edge_numbers(*existing.T))
    keep = ~mask(graph.edge_count, graph.edge_numbers(*forbidden.T))
    edges = replace(graph.edges, costs=np.where(free, 0.0, graph.edges.costs)).only(keep)
    attributes = graph.attributes and list(itertools.compress(graph.attributes, keep))
    return Graph(graph.nodes, edges, attributes)


def named_edges(nodes: Nodes, ends: Ints) -> list[tuple[Hashable, Hashable]]:
    return list(zip(nodes.named(ends[:, 0]), nodes.named(ends[:, 1])))


def among(edges: Ints, others: Ints, size: int) -> Bools:
    """By edge: whether it is one of the others. Both have the smaller node first."""
    return np.isin(edges @ [size, 1], others @ [size, 1])


def _edge_list(graph: Graph, given: Any, what: str) -> Ints:
    """The two ends of each edge that a caller names, the smaller first."""
    if given is None:
        given = ()
    elif is_frame(given):
        given = given.iloc[:, :2].itertuples(index=False)
    elif is_networkx(given):
        given = given.edges
    pairs = listed(given, what)
    if any(not isinstance(pair, _EDGE_TYPES) or len(pair) not in (2, 3) for pair in pairs):
        raise InputError(f"{what} must be a list of edges, each a pair of nodes")
    labels = [end for pair in pairs for end in list(pair)[:2]]
    ends = graph.nodes.numbers(labels, f"{what}: edge end").reshape(-1, 2)
    absent = ends[np.isinf(graph.cost(*ends.T))]
    if len(absent):
        raise InputError(f"{what}: {tuple(graph.nodes.named(absent[0]))!r} is not an edge of the graph")
    return np.unique(np.sort(ends, axis=1), axis=0)
