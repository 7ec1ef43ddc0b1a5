"""A solution in the caller's labels, and the same as a design, in node indices."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from instances.arrays import NO_INTS, Ints
from instances.errors import InputError
from instances.graphs.costs import Costs


class Served(Protocol):
    @property
    def service(self) -> Costs:
        """What each client pays for each server."""


class Laid(NamedTuple):
    """The cables of a design. Many links hold the same, so each set is listed once."""

    sets: Ints  # By set and by cable of the problem's table: how many of that cable the set holds.
    of_edge: Ints  # By edge: its set.


class Design(NamedTuple):
    """A solution in node indices. A method need not give the roots and the cables: the incumbent completes them."""

    nodes: Ints  # For a ring, in ring order from the root.
    edges: Ints  # One row an edge.
    server: Ints = NO_INTS  # By customer, or by node of a ring star. -1 means none.
    opened: Ints = NO_INTS
    roots: Ints = NO_INTS  # Those that are open.
    cables: Laid | None = None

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
    edge_costs, assignment_costs
        In the order of `edges` and `assignment`.
    edge_attributes, node_attributes
        What the input said of them, by edge and by label.
    loads, cables
        In the order of `edges`, for a capacitated tree. A cable is given by its name, and is None if none is laid.
        `check` and the plans take the cables as they are given. Without any, they take the cheapest that fit.
    roots
        The roots in use.
    """

    edges: list[tuple[Hashable, Hashable]] = field(default_factory=list)
    nodes: list[Hashable] = field(default_factory=list)
    assignment: dict[Hashable, Hashable] = field(default_factory=dict)
    ring: list[Hashable] = field(default_factory=list)
    open_facilities: list[Hashable] = field(default_factory=list)
    edge_costs: list[float] = field(default_factory=list, repr=False, compare=False)
    assignment_costs: list[float] = field(default_factory=list, repr=False, compare=False)
    edge_attributes: list[dict[Any, Any]] = field(default_factory=list, repr=False, compare=False)
    node_attributes: dict[Hashable, dict[Any, Any]] = field(default_factory=dict, repr=False, compare=False)
    loads: list[float] = field(default_factory=list, repr=False, compare=False)
    cables: list[Hashable] = field(default_factory=list, repr=False, compare=False)
    roots: list[Hashable] = field(default_factory=list, repr=False, compare=False)

    def links(self, *, spokes: bool = True) -> Iterator[tuple[Hashable, Hashable, dict[Any, Any]]]:
        """The two ends of each edge and assignment, with its attributes, its `kind`, and what else is known of it."""
        of_edges: dict[str, list[Any]] = {"cost": self.edge_costs, "load": self.loads, "cable": self.cables}
        groups = [("ring" if self.ring else "tree", self.edges, of_edges, self.edge_attributes)]
        if spokes:
            groups += [("assignment", list(self.assignment.items()), {"cost": self.assignment_costs}, [])]
        for kind, pairs, columns, attributes in groups:
            known = {name: values for name, values in columns.items() if len(values) == len(pairs)}
            for number, (one, other) in enumerate(pairs):
                data = dict(attributes[number]) if len(attributes) == len(pairs) else {}
                yield one, other, data | {name: values[number] for name, values in known.items()} | {"kind": kind}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each edge and assignment: `from`, `to`, `kind`, `cost`, and the attributes.

        A capacitated tree adds `load` and `cable`.
        """
        try:
            import pandas
        except ImportError:
            raise InputError("to_frame needs pandas, which is not installed") from None
        first = dict.fromkeys(("from", "to", "kind", "cost"))
        rows = [first | data | {"from": one, "to": other} for one, other, data in self.links()]
        return pandas.DataFrame(rows, columns=None if rows else list(first))

    def to_networkx(self, *, spokes: bool = False) -> Any:
        """The tree or ring as a `networkx.Graph`. Each edge has a `kind`: "tree", "ring" or "assignment".

        Nodes and edges keep their attributes. Each edge has its `cost`, which is also its `weight` unless it had one.

        With `spokes`, assignments are edges too. Customers then become nodes `("customer", label)`, since their
        labels may also name nodes of the graph.
        """
        import networkx as nx

        graph: Any = nx.Graph()
        graph.add_nodes_from(self.nodes)
        for one, other, data in self.links(spokes=spokes):
            one = ("customer", one) if data["kind"] == "assignment" and not self.ring else one
            graph.add_edges_from([(one, other, ({"weight": data["cost"]} if "cost" in data else {}) | data)])
        graph.add_nodes_from((node, data) for node, data in self.node_attributes.items() if node in graph)
        graph.add_nodes_from(self.open_facilities, open=True)
        return graph
