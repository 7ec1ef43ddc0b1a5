"""The undirected graph as arrays, with the caller's labels on the side."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, indices, mask
from instances.errors import InputError
from instances.graphs.costs import DenseCosts, Lists, SparseCosts, cheapest_first, only_entries, rows_of
from instances.graphs.terrain.ways import Terrain


@dataclass(frozen=True, eq=False)
class Nodes:
    """The caller's labels in index order, and their positions in the plane if known."""

    labels: Sequence[Hashable]
    coordinates: Floats | None = None
    attributes: Sequence[dict[Any, Any]] | None = None  # The caller's own.
    geographic: bool = False  # Whether the coordinates are longitude and latitude.
    kinds: Sequence[str] | None = None  # On a map: "junction", "building", "cabinet" or "plant".
    terrain: Terrain | None = None  # Where the nodes are sites within a border or among obstacles.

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
    edges: SparseCosts
    attributes: Sequence[dict[Any, Any]] | None = None  # By edge: the caller's own.
    parallels: Sequence[tuple[int, dict[Any, Any]]] = ()  # Each edge that was dropped, by the one that stayed.
    lengths: Floats | None = None  # By edge, where a limit on length needs them.

    @classmethod
    def build(
        cls, nodes: Nodes, one: Any, other: Any, cost: Any, attributes: Sequence[dict[Any, Any]] | None = None
    ) -> "Graph":
        """Loops are dropped, and of parallel edges the cheapest stays."""
        one = as_ints(one)
        other = as_ints(other)
        cost = np.asarray(cost, dtype=float)
        keep = one != other
        low, high = np.minimum(one, other)[keep], np.maximum(one, other)[keep]
        edges = SparseCosts.build((len(nodes), len(nodes)), low, high, cost[keep])
        if attributes is None:
            return cls(nodes, edges)
        given = np.flatnonzero(keep)
        number = edges.position(low, high)
        best = best_of_each(number, cost[keep])
        dropped = np.flatnonzero(~mask(len(given), best)).tolist()
        return cls(
            nodes,
            edges,
            [attributes[k] for k in given[best].tolist()],
            [(number[k], attributes[given[k]]) for k in dropped],
        )

    @classmethod
    def from_matrix(cls, nodes: Nodes, matrix: Floats) -> "Graph":
        present = np.triu(np.isfinite(matrix), 1)
        one, other = np.nonzero(present)
        return cls(nodes, SparseCosts(matrix.shape, as_ints(one), as_ints(other), matrix[present]))

    @property
    def size(self) -> int:
        return len(self.nodes)

    @property
    def edge_count(self) -> int:
        return self.edges.count

    @property
    def linked(self) -> Bools:
        """The nodes that have an edge."""
        return np.diff(self.neighbours.start) > 0

    def attributes_of(self, edges: Ints) -> list[dict[Any, Any]]:
        """An empty list if the graph has none."""
        attributes = self.attributes
        return [] if attributes is None else [attributes[edge] for edge in self.edge_numbers(*edges.T).tolist()]

    def amounts(self) -> Floats:
        return self.edges.amounts()

    def edge_numbers(self, one: Ints, other: Ints) -> Ints:
        """The index of each edge, or -1."""
        return self.edges.position(np.minimum(one, other), np.maximum(one, other))

    def cost(self, one: Ints, other: Ints) -> Floats:
        """The cost of each edge, or infinity."""
        return self.edges.lookup(np.minimum(one, other), np.maximum(one, other))

    def costs_from(self, node: int, others: Ints | None = None) -> Floats:
        """The cost of the edge to each of the others, or to every node. To the node itself it is 0."""
        others = indices(self.size) if others is None else others
        return np.where(others == node, 0.0, self.cost(np.full(len(others), node, np.int64), others))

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
        return DenseCosts(matrix).cheapest(self.size)

    def without_relaying(self, leaves: Ints) -> Lists:
        """The neighbours, but for those of the leaves. A building with several drop lines is no short cut."""
        return only_entries(self.neighbours, ~mask(self.size, leaves)[rows_of(self.neighbours)])

    def subgraph(self, keep: Bools) -> "Graph":
        """The same nodes with only the marked edges."""
        if keep.all():
            return self
        return Graph(self.nodes, self.edges.only(keep), lengths=None if self.lengths is None else self.lengths[keep])
