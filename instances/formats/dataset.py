"""What a file holds, before options make a problem of it."""

from dataclasses import dataclass

import numpy as np

from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.graphs.distances import Metric, distance_matrix
from instances.graphs.graph import Graph, Nodes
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

    def network(self) -> Graph:
        return self.graph or Graph.from_matrix(self.nodes, self.distances())

    def by_label(self, values: Floats) -> dict[object, float]:
        given = np.flatnonzero(np.isfinite(values))
        return dict(zip(self.nodes.named(given), values[given].tolist()))
