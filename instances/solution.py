"""A solution in the caller's labels, and its twin in node indices."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from instances.arrays import NO_INTS, Ints
from instances.graphs.costs import Costs


class Served(Protocol):
    @property
    def service(self) -> Costs:
        """What each client pays for each server."""


class Design(NamedTuple):
    """A solution in node indices."""

    nodes: Ints  # For a ring, in ring order from the root.
    edges: Ints  # One row an edge.
    server: Ints = NO_INTS  # By customer, or by node of a ring star. -1 means none.
    opened: Ints = NO_INTS

    @classmethod
    def of_ring(cls, problem: Served, order: Ints) -> "Design":
        """A ring, with every other node at its best server."""
        server = problem.service.best_columns(order)
        server[order] = -1
        return cls(order, np.column_stack((order, np.roll(order, -1))), server)


@dataclass
class Solution:
    """A network in the caller's labels.

    Attributes
    ----------
    edges
        The edges of the tree or the ring.
    nodes
        The nodes of the tree or the ring.
    assignment
        The node that serves each customer, or each node off the ring.
    ring
        The ring's nodes in order, starting at the root. Empty for a tree.
    open_facilities
        The open facilities of a facility tree.
    """

    edges: list[tuple[Hashable, Hashable]] = field(default_factory=list)
    nodes: list[Hashable] = field(default_factory=list)
    assignment: dict[Hashable, Hashable] = field(default_factory=dict)
    ring: list[Hashable] = field(default_factory=list)
    open_facilities: list[Hashable] = field(default_factory=list)

    def to_networkx(self, *, spokes: bool = False) -> Any:
        """The tree or ring as a `networkx.Graph`. Each edge has a `kind`: "tree", "ring" or "assignment".

        With `spokes`, assignments are edges too. Customers then become nodes `("customer", label)`, since their
        labels may also name nodes of the graph.
        """
        import networkx as nx

        graph: Any = nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.edges, kind="ring" if self.ring else "tree")
        for facility in self.open_facilities:
            graph.add_node(facility, open=True)
        if spokes:
            for client, server in self.assignment.items():
                graph.add_edge(client if self.ring else ("customer", client), server, kind="assignment")
        return graph
