"""What the tree problems share."""

import copy
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, Self

import numpy as np

from instances.arrays import NO_INTS, Floats, Ints, indices
from instances.documents import dump_entries, dump_points
from instances.granularity import common_grain
from instances.graphs.complete import CompleteGraph, points_of
from instances.graphs.graph import Graph
from instances.graphs.objects.by_label import chosen
from instances.graphs.objects.conversion import as_graph
from instances.problems.problem import Document, Problem
from instances.problems.shifting import MOST_SHIFTED, removable
from instances.rules import Diameter, Existing, Forbidden, HopLimit, Rule
from instances.rules.submission import Submission
from instances.shapes import FOREST, Shape
from instances.solution import Design
from instances.terms import Digging, Term


class TreeProblem(Problem):
    """A problem whose solutions are trees, or forests with one tree for each root."""

    rule_types: ClassVar[tuple[type[Rule], ...]] = (Existing, Forbidden)
    shape: Shape = FOREST
    terminal_indices = NO_INTS

    def __init__(self, graph: Any, weight: str | None, known_label: Any, existing: Any, forbidden: Any) -> None:
        """`known_label` is any label that the caller uses. It tells whether a frame's nodes go by position."""
        self.given = as_graph(graph, weight, known_label)
        self.nodes = self.given.nodes
        self.graph = self._apply_edge_rules(existing, forbidden)
        self.withholds_edges |= len(self.forbidden_ends) > 0

    def lengths(self, one: Ints, other: Ints) -> Floats:
        """The lengths of the edges between these ends."""
        if self.given_lengths is None:
            return self.given.cost(one, other)
        return self.given_lengths[self.given.edge_numbers(one, other)]

    def check_own(self, submission: Submission) -> None:
        submission.tree.holds(self.terminal_indices, "terminal")

    def own_terms(self) -> list[Term]:
        return [Digging()]

    @property
    def _own_format_version(self) -> int:
        """Version 1 has neither points nor trees without a limit on hops."""
        limited = self.rule(HopLimit) or self.rule(Diameter)
        return 1 if limited and points_of(self.graph) is None else 2

    def own_step(self) -> float:
        return common_grain(self.graph.amounts())

    def document(self) -> Document:
        points = points_of(self.given)
        return {"edges": dump_entries(self.given.edges)} if points is None else {"points": dump_points(points)}

    def _terminals(self, terminals: Iterable[Hashable] | None) -> Ints:
        if terminals is None:
            return indices(self.graph.size)
        return np.unique(chosen(self.nodes, terminals, "terminal"))

    def _with_cheaper_edges(self, grain: float, count: int) -> tuple[Self, int]:
        """`shifted` for a problem whose trees all have `count` edges."""
        if isinstance(self.graph, CompleteGraph) and self.graph.edge_count > MOST_SHIFTED:
            return self, 0
        costs = self.graph.edges.costs
        result = copy.copy(self)
        saving = removable(costs.min(initial=np.inf, keepdims=True), costs, grain)[0]
        if saving:
            result.graph = Graph(self.nodes, self.graph.edges.lowered(saving))
        return result, int(saving) * count

    def sites(self, design: Design) -> Ints:
        return self.terminal_indices

    def facts(self) -> list[tuple[str, object]]:
        edges = "every pair linked" if isinstance(self.given, CompleteGraph) else f"{self.given.edge_count:,} edges"
        return [("size", f"{self.graph.size:,} nodes, {edges}{self.contents()}")]

    def contents(self) -> str:
        """What else there is, for the line on the size."""
        terminals = len(self.terminal_indices)
        if terminals in (0, self.graph.size):
            return ""
        return f", {terminals:,} {'buildings' if self.nodes.kinds else 'terminals'}"

    def __repr__(self) -> str:
        options = [(name, getattr(self, name)) for name in ("root", *self.limits)]
        shown = "".join(f", {name}={value!r}" for name, value in options if value is not None)
        return f"{type(self).__name__}({self.graph.size} nodes, {self.graph.edge_count} edges{shown})"


def first_of(labels: Any) -> Any:
    """The first label, or None if taking it would use up an iterator."""
    return next(iter(labels), None) if isinstance(labels, list | tuple | range | set | np.ndarray) else None
