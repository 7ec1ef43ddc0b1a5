"""The undirected graph as arrays, with the caller's labels on the side."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints
from instances.errors import InputError
from instances.matrices import cost_matrix, symmetric
from instances.table import DenseTable, Lists, SparseTable, cheapest_first
from instances.validation import amount


@dataclass(frozen=True, eq=False)
class Nodes:
    """The caller's labels in index order, and their positions in the plane if known."""

    labels: Sequence[Hashable]
    coordinates: Floats | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return {label: number for number, label in enumerate(self.labels)}

    def number(self, label: Any, what: str) -> int:
        try:
            return self.index[label]
        except (KeyError, TypeError):
            raise InputError(f"{what} {label!r} is not a node of the graph") from None

    def numbers(self, labels: Sequence[Any], what: str) -> Ints:
        return as_ints([self.number(label, what) for label in labels])

    def named(self, numbers: Ints) -> list[Hashable]:
        return [self.labels[number] for number in numbers.tolist()]


@dataclass(frozen=True, eq=False)
class Graph:
    """Each edge stands once in `edges`, with its smaller end as the row."""

    nodes: Nodes
    edges: SparseTable

    @classmethod
    def build(cls, nodes: Nodes, one: Any, other: Any, cost: Any) -> "Graph":
        """Loops are dropped, and of parallel edges the cheapest stays."""
        one, other, cost = as_ints(one), as_ints(other), np.asarray(cost, dtype=float)
        keep = one != other
        low, high = np.minimum(one, other)[keep], np.maximum(one, other)[keep]
        return cls(nodes, SparseTable.build((len(nodes), len(nodes)), low, high, cost[keep]))

    @classmethod
    def from_matrix(cls, nodes: Nodes, matrix: Floats) -> "Graph":
        present = np.triu(np.isfinite(matrix), 1)
        one, other = np.nonzero(present)
        return cls(nodes, SparseTable(matrix.shape, as_ints(one), as_ints(other), matrix[present]))

    @property
    def size(self) -> int:
        return len(self.nodes)

    def edge_numbers(self, one: Ints, other: Ints) -> Ints:
        """The index of each edge, or -1."""
        return self.edges.position(np.minimum(one, other), np.maximum(one, other))

    def cost(self, one: Ints, other: Ints) -> Floats:
        """The cost of each edge, or infinity."""
        return self.edges.lookup(np.minimum(one, other), np.maximum(one, other))

    def arcs(self) -> tuple[Ints, Ints, Floats]:
        """Tail, head and cost of both directions. Arcs e and e + m belong to edge e."""
        low, high, cost = self.edges.entries()
        return np.concatenate((low, high)), np.concatenate((high, low)), np.concatenate((cost, cost))

    @cached_property
    def neighbours(self) -> Lists:
        """Each node's neighbours, cheapest first."""
        if 4 * self.edges.count < self.size**2:
            return cheapest_first(*self.arcs(), self.size)
        low, high, cost = self.edges.entries()
        matrix = np.full((self.size, self.size), np.inf)  # Sorting by rows is much faster than one long sort.
        matrix[low, high] = matrix[high, low] = cost
        return DenseTable(matrix).cheapest(self.size)

    def subgraph(self, keep: Bools) -> "Graph":
        """The same nodes with only the marked edges."""
        if keep.all():
            return self
        return replace(self, edges=SparseTable(self.edges.shape, *(part[keep] for part in self.edges.entries())))


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_directed") and hasattr(graph, "edges")


def as_graph(graph: Any, weight: str | None = "weight") -> Graph:
    """Convert a networkx graph or a square array. With `weight=None` every edge costs 1."""
    if isinstance(graph, Graph):
        return graph
    if not is_networkx(graph):
        matrix = symmetric(cost_matrix(graph, "graph"), "graph")
        return Graph.from_matrix(Nodes(range(len(matrix))), matrix)
    if graph.is_directed():
        raise InputError("the graph is directed, but edges must be undirected; convert it with to_undirected()")
    if len(graph) == 0:
        raise InputError("the graph has no nodes")
    nodes = Nodes(list(graph), _positions(graph))
    one, other, costs = [], [], []
    for u, v, data in graph.edges(data=True):
        if weight is not None and weight not in data:
            raise InputError(f"edge ({u!r}, {v!r}) has no {weight!r}; name the cost attribute with weight=")
        one.append(nodes.index[u])
        other.append(nodes.index[v])
        costs.append(1.0 if weight is None else amount(data[weight], f"the cost of edge ({u!r}, {v!r})"))
    return Graph.build(nodes, one, other, costs)


def _positions(graph: Any) -> Floats | None:
    """Coordinates from the attribute `pos`, or `x` and `y`, if every node has them."""
    try:
        points = [data["pos"] if "pos" in data else (data["x"], data["y"]) for _, data in graph.nodes(data=True)]
        positions = np.array(points, dtype=float)
    except (KeyError, TypeError, ValueError):
        return None
    return positions if positions.shape == (len(graph), 2) and np.isfinite(positions).all() else None
