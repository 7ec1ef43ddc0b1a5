"""A complete graph, whose edges are listed only if something asks for them."""

from functools import cached_property

import numpy as np

from instances.arrays import Bools, Floats, Ints, indices
from instances.graphs.costs import DenseCosts, SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import PointCosts, Points


class CompleteGraph(Graph):
    costs: DenseCosts | PointCosts

    def __init__(self, nodes: Nodes, costs: DenseCosts | PointCosts) -> None:
        vars(self).update(nodes=nodes, costs=costs)

    @classmethod
    def of(cls, points: Points) -> "CompleteGraph":
        return cls(points.nodes, PointCosts(points))

    @cached_property
    def edges(self) -> SparseCosts:
        return Graph.from_matrix(self.nodes, self.costs.matrix).edges

    @property
    def edge_count(self) -> int:
        return self.size * (self.size - 1) // 2

    @property
    def linked(self) -> Bools:
        return np.full(self.size, self.size > 1)

    def amounts(self) -> Floats:
        return self.costs.amounts()

    def cost(self, one: Ints, other: Ints) -> Floats:
        return self.costs.lookup(np.minimum(one, other), np.maximum(one, other))

    def star(self, centre: int) -> Graph:
        """Only the edges at one node."""
        others = np.delete(indices(self.size), centre)
        centres = np.full(len(others), centre, np.int64)
        return Graph.build(self.nodes, centres, others, self.cost(centres, others))

    def __repr__(self) -> str:
        return f"CompleteGraph({self.size} nodes)"


def matrix_graph(nodes: Nodes, matrix: Floats) -> Graph:
    """From a symmetric matrix, in which infinity means no edge."""
    return CompleteGraph(nodes, DenseCosts(matrix)) if matrix.max() < np.inf else Graph.from_matrix(nodes, matrix)


def points_of(graph: Graph) -> Points | None:
    return graph.costs.points if isinstance(graph, CompleteGraph) and isinstance(graph.costs, PointCosts) else None
