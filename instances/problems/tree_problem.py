"""What the tree problems share."""

import copy
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from instances.arrays import Ints, indices
from instances.granularity import common_step
from instances.graphs.conversion import as_graph
from instances.problems.documents import dump_entries
from instances.problems.problem import Document, Problem
from instances.problems.shifting import removable
from instances.validation import listed


class TreeProblem(Problem):
    def __init__(self, graph: Any, weight: str | None) -> None:
        self.graph = as_graph(graph, weight)
        self.nodes = self.graph.nodes

    @property
    def format_version(self) -> int:
        return 1 if any(getattr(self, name, None) for name in ("hop_limit", "diameter")) else 2

    def objective_step(self) -> float:
        return common_step(self.graph.edges.amounts())

    def document(self) -> Document:
        return {"edges": dump_entries(self.graph.edges)}

    def _terminals(self, terminals: Iterable[Hashable] | None) -> Ints:
        if terminals is None:
            return indices(self.graph.size)
        return np.unique(self.nodes.numbers(listed(terminals, "terminals"), "terminal"))

    def _with_cheaper_edges(self, step: float, count: int) -> tuple[Self, int]:
        """`shifted` for a problem whose trees all have `count` edges."""
        costs, result = self.graph.edges.costs, copy.copy(self)
        saving = removable(costs.min(initial=np.inf, keepdims=True), costs, step)[0]
        if saving:
            result.graph = replace(self.graph, edges=self.graph.edges.lowered(saving))
        return result, int(saving) * count

    def __repr__(self) -> str:
        options = [(name, getattr(self, name)) for name in ("root", *self.limits)]
        shown = "".join(f", {name}={value!r}" for name, value in options if value is not None)
        return f"{type(self).__name__}({self.graph.size} nodes, {self.graph.edges.count} edges{shown})"
