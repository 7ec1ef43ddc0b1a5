"""What a file holds, before options make a problem of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph, matrix_graph
from instances.graphs.costs import DenseCosts
from instances.graphs.distances import Metric, distance_matrix
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import METRICS, PointCosts, Points
from instances.validation import MAX_MATRIX_NODES


@dataclass
class Dataset:
    """Costs come from `graph`, from `matrix`, or from `points` with a `metric`. Nodes are indices."""

    nodes: Nodes
    graph: Graph | None = None
    matrix: Floats | None = None
    points: Floats | None = None
    metric: Metric | None = None
    root: int | None = None
    terminals: Ints | None = None
    cluster_of: Ints | None = None
    revenue: Floats | None = None
    opening: Floats | None = None  # Infinite where the file gives none.
    budget: float | None = None
    hop_limit: int | None = None

    def distances(self) -> Floats:
        """The cost matrix of a complete graph."""
        if self.matrix is None:
            if self.points is None or self.metric is None:
                raise InputError("this needs a distance between all nodes, but the file lists edges")
            if len(self.nodes) > MAX_MATRIX_NODES:
                raise InputError(f"{len(self.nodes):,} sites is over the limit of {MAX_MATRIX_NODES:,}")
            self.matrix = distance_matrix(self.points, self.metric)
        return self.matrix

    @cached_property
    def places(self) -> Points | None:
        """The points, if their metric needs no matrix."""
        name = next((name for name, metric in METRICS.items() if metric is self.metric), None)
        if self.points is None or name is None:
            return None
        return Points(
            self.points[:, ::-1] if name == "great-circle" else self.points, labels=self.nodes.labels, metric=name
        )

    def complete_costs(self) -> DenseCosts | PointCosts:
        return DenseCosts(self.distances()) if self.places is None else PointCosts(self.places)

    def network(self) -> Graph:
        if self.graph is None and self.places is not None:
            return CompleteGraph.of(self.places)
        return self.graph or matrix_graph(self.nodes, self.distances())

    def by_label(self, values: Floats) -> dict[object, float]:
        given = np.flatnonzero(np.isfinite(values))
        return dict(zip(self.nodes.named(given), values[given].tolist()))
