"""What the tree problems share."""

import copy
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from instances.arrays import Ints, indices
from instances.granularity import common_step
from instances.graphs.complete import CompleteGraph, points_of
from instances.graphs.conversion import as_graph
from instances.graphs.graph import Graph
from instances.problems.documents import dump_entries, dump_points
from instances.problems.problem import Document, Problem
from instances.problems.shifting import MOST_SHIFTED, removable
from instances.validation import listed


class TreeProblem(Problem):
    def __init__(self, graph: Any, weight: str | None) -> None:
        self.graph = as_graph(graph, weight)
        self.nodes = self.graph.nodes

    @property
    def format_version(self) -> int:
        limited = any(getattr(self, name, None) for name in ("hop_limit", "diameter"))
        return 1 if limited and points_of(self.graph) is None else 2

    def objective_step(self) -> float:
        return common_step(self.graph.amounts())

    def document(self) -> Document:
        points = points_of(self.graph)
        return {"edges": dump_entries(self.graph.edges)} if points is None else {"points": dump_points(points)}

    def _terminals(self, terminals: Iterable[Hashable] | None) -> Ints:
        if terminals is None:
            return indices(self.graph.size)
        return np.unique(self.nodes.numbers(listed(terminals, "terminals"), "terminal"))

    def _with_cheaper_edges(self, step: float, count: int) -> tuple[Self, int]:
        """`shifted` for a problem whose trees all have `count` edges."""
        if isinstance(self.graph, CompleteGraph) and self.graph.edge_count > MOST_SHIFTED:
            return self, 0
        costs, result = self.graph.edges.costs, copy.copy(self)
        saving = removable(costs.min(initial=np.inf, keepdims=True), costs, step)[0]
        if saving:
            result.graph = Graph(self.nodes, self.graph.edges.lowered(saving))
        return result, int(saving) * count

    def __repr__(self) -> str:
        options = [(name, getattr(self, name)) for name in ("root", *self.limits)]
        shown = "".join(f", {name}={value!r}" for name, value in options if value is not None)
        return f"{type(self).__name__}({self.graph.size} nodes, {self.graph.edge_count} edges{shown})"
