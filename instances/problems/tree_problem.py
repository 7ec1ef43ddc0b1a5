"""What the tree problems share."""

import copy
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from instances.arrays import Floats, Ints, indices
from instances.granularity import common_step
from instances.graphs.by_label import chosen
from instances.graphs.complete import CompleteGraph, points_of
from instances.graphs.conversion import as_graph
from instances.graphs.graph import Graph
from instances.problems.documents import dump_entries, dump_points
from instances.problems.edge_rules import ruled_edges, under_rules
from instances.problems.problem import Document, Problem
from instances.problems.rules import CheckedTree, refuse_forbidden
from instances.problems.shifting import MOST_SHIFTED, removable
from instances.solution import Design


class TreeProblem(Problem):
    """`given` is the caller's graph. In `graph`, existing edges cost nothing and forbidden ones are gone."""

    def __init__(self, graph: Any, weight: str | None, known: Any, existing: Any, forbidden: Any) -> None:
        self.given = given = as_graph(graph, weight, known)
        self.nodes = given.nodes
        self.existing_ends, self.forbidden_ends = ruled_edges(given, existing, forbidden)
        self.withholds_edges |= len(self.forbidden_ends) > 0
        self.graph = under_rules(given, self.existing_ends, self.forbidden_ends)

    def checked_tree(self, design: Design) -> CheckedTree:
        refuse_forbidden(self.nodes, design.edges, self.forbidden_ends)
        return CheckedTree(self.graph, design, self.nodes.numbers(self.roots, "root"))

    @property
    def format_version(self) -> int:
        limited = any(getattr(self, name, None) for name in ("hop_limit", "diameter"))
        return 1 if limited and points_of(self.graph) is None and not self.rules else 2

    def objective_step(self) -> float:
        return common_step(self.graph.amounts())

    def document(self) -> Document:
        points = points_of(self.given)
        return {"edges": dump_entries(self.given.edges)} if points is None else {"points": dump_points(points)}

    def _terminals(self, terminals: Iterable[Hashable] | None) -> Ints:
        if terminals is None:
            return indices(self.graph.size)
        return np.unique(chosen(self.nodes, terminals, "terminal"))

    def _with_cheaper_edges(self, step: float, count: int) -> tuple[Self, int]:
        """`shifted` for a problem whose trees all have `count` edges."""
        if isinstance(self.graph, CompleteGraph) and self.graph.edge_count > MOST_SHIFTED:
            return self, 0
        costs, result = self.graph.edges.costs, copy.copy(self)
        saving = removable(costs.min(initial=np.inf, keepdims=True), costs, step)[0]
        if saving:
            result.graph = Graph(self.nodes, self.graph.edges.lowered(saving))
        return result, int(saving) * count

    def sites(self, design: Design) -> Ints:
        return getattr(self, "terminal_indices", design.nodes)

    def link_costs(self, edges: Ints) -> Floats:
        return self.graph.cost(*edges.T)

    def link_attributes(self, edges: Ints) -> list[dict[Any, Any]]:
        return self.graph.attributes_of(edges)

    def facts(self) -> list[tuple[str, object]]:
        edges = "every pair linked" if isinstance(self.given, CompleteGraph) else f"{self.given.edge_count:,} edges"
        return [("size", f"{self.graph.size:,} nodes, {edges}{self.contents()}")]

    def contents(self) -> str:
        """What else there is, for the line on the size."""
        terminals = len(getattr(self, "terminals", ()))
        return (
            f", {terminals:,} {'buildings' if self.nodes.kinds else 'terminals'}"
            if 0 < terminals < self.graph.size
            else ""
        )

    def __repr__(self) -> str:
        options = [(name, getattr(self, name)) for name in ("root", *self.limits)]
        shown = "".join(f", {name}={value!r}" for name, value in options if value is not None)
        return f"{type(self).__name__}({self.graph.size} nodes, {self.graph.edge_count} edges{shown})"


def first_of(labels: Any) -> Any:
    """Without using up an iterator."""
    return next(iter(labels), None) if isinstance(labels, list | tuple | range | set | np.ndarray) else None
