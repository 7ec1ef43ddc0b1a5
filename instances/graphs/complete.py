"""A complete graph, whose edges are listed only if something asks for them."""

from functools import cached_property

import numpy as np

from instances.arrays import Bools, Floats, Ints, indices
from instances.graphs.costs import DenseCosts, SparseCosts
from instances.graphs.exceptions import CompleteCosts, ExceptedCosts, forbidden_edges, regular_costs, regular_points
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import PointCosts, Points

# A graph counts as complete while each node lacks less than this share of its edges. Any two nodes then have many
# common neighbours, so that the graph is connected and a first tree is easy to find.
_MOST_MISSING = 0.25


class CompleteGraph(Graph):
    """Its costs may forbid a few edges."""

    costs: CompleteCosts

    def __init__(self, nodes: Nodes, costs: CompleteCosts) -> None:
        vars(self).update(nodes=nodes, costs=costs)

    @classmethod
    def of(cls, points: Points) -> "CompleteGraph":
        return cls(points.nodes, PointCosts(points))

    @cached_property
    def edges(self) -> SparseCosts:
        return Graph.from_matrix(self.nodes, self.costs.matrix).edges

    @property
    def edge_count(self) -> int:
        return (self.size * (self.size - 1) - len(forbidden_edges(self.costs))) // 2

    @property
    def linked(self) -> Bools:
        return np.full(self.size, self.size > 1)

    def amounts(self) -> Floats:
        return self.costs.amounts()

    def cost(self, one: Ints, other: Ints) -> Floats:
        return self.costs.lookup(np.minimum(one, other), np.maximum(one, other))

    def farthest_from(self, node: int) -> float:
        """The cost of the node's dearest edge, as it would be without any exception."""
        return float(CompleteGraph(self.nodes, regular_costs(self.costs)).costs_from(node).max())

    def with_exceptions(self, ends: Ints, cost: Floats) -> Graph:
        """The graph in which some edges have other costs. Infinity forbids an edge."""
        costs = ExceptedCosts.of(self.costs, self.size, ends, cost)
        missing = np.bincount(forbidden_edges(costs)[:, 0], minlength=1)
        if missing.max() < _MOST_MISSING * self.size:
            return CompleteGraph(self.nodes, costs)
        return Graph.from_matrix(self.nodes, costs.matrix)

    def on_edges(self, ends: Ints) -> Graph:
        """The listed graph of those of the given edges that are not forbidden."""
        one, other = ends.T
        cost = self.cost(one, other)
        allowed = cost < np.inf
        return Graph.build(self.nodes, one[allowed], other[allowed], cost[allowed])

    def star(self, centre: int) -> Graph:
        """Only the edges at one node."""
        return self.on_edges(np.column_stack((np.full(self.size, centre, np.int64), indices(self.size))))

    def __repr__(self) -> str:
        return f"CompleteGraph({self.size} nodes)"


def matrix_graph(nodes: Nodes, matrix: Floats) -> Graph:
    """From a symmetric matrix, in which infinity means no edge."""
    return CompleteGraph(nodes, DenseCosts(matrix)) if matrix.max() < np.inf else Graph.from_matrix(nodes, matrix)


def points_of(graph: Graph) -> Points | None:
    """The points whose distances are the costs of all edges, without exception."""
    return graph.costs.points if isinstance(graph, CompleteGraph) and isinstance(graph.costs, PointCosts) else None


def places_of(graph: Graph) -> Points | None:
    """The points whose distances are the costs of the regular edges."""
    return regular_points(graph.costs) if isinstance(graph, CompleteGraph) else None
