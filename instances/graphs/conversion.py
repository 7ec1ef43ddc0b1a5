"""From the objects that callers hold to graphs and costs."""

import math
from typing import Any

import numpy as np

from instances.arrays import Floats, as_ints
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph, matrix_graph
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.graphs.matrices import cost_matrix, symmetric
from instances.graphs.points import Points
from instances.validation import amount, items


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_directed") and hasattr(graph, "edges")


def as_graph(graph: Any, weight: str | None = "weight") -> Graph:
    """Convert a networkx graph, points or a square array. With `weight=None` every edge costs 1."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, Points):
        return CompleteGraph.of(graph)
    if not is_networkx(graph):
        matrix = symmetric(cost_matrix(graph, "graph"), "graph")
        return matrix_graph(Nodes(range(len(matrix))), matrix)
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


def nested_costs(costs: Any, clients: Nodes, servers: Nodes, *, keep_own: bool = False) -> SparseCosts:
    """The entries of `costs[client][server]`. Infinite ones are left out, except with `keep_own` on the diagonal."""
    rows, columns, values = [], [], []
    for client, offers in items(costs, "assignment_costs"):
        row = clients.number(client, "assignment_costs: key")
        what = f"assignment_costs[{client!r}]"
        for server, cost in items(offers, what):
            column = servers.number(server, f"{what}: key")
            missing = isinstance(cost, float) and cost == math.inf
            if not missing or (keep_own and row == column):
                rows.append(row)
                columns.append(column)
                values.append(cost if missing else amount(cost, f"{what}[{server!r}]"))
    return SparseCosts.build((len(clients), len(servers)), as_ints(rows), as_ints(columns), np.array(values))


def by_node(nodes: Nodes, values: Any, what: str, missing: float) -> Floats:
    """A mapping from labels to amounts, as an array."""
    result = np.full(len(nodes), missing)
    for label, value in items(values, f"{what}s"):
        result[nodes.number(label, f"{what}s: key")] = amount(value, f"the {what} of {label!r}")
    return result
