"""Edges that exist already, edges that are forbidden, and the lengths of edges."""

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, mask
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph, matrix_graph
from instances.graphs.conversion import is_networkx
from instances.graphs.frames import is_frame
from instances.graphs.graph import Graph, Nodes
from instances.validation import MAX_COST, amount, listed


def ruled_edges(graph: Graph, existing: Any, forbidden: Any) -> tuple[Ints, Ints]:
    """An edge that is both counts as forbidden."""
    free, closed, key = (
        _edge_list(graph, existing, "existing"),
        _edge_list(graph, forbidden, "forbidden"),
        [graph.size, 1],
    )
    return free[~np.isin(free @ key, closed @ key)], closed


def _edge_list(graph: Graph, given: Any, what: str) -> Ints:
    """The two ends of each edge that a caller names, the smaller first."""
    if is_frame(given):
        given = given.iloc[:, :2].itertuples(index=False)
    pairs = listed(() if given is None else given.edges if is_networkx(given) else given, what)
    if any(
        not isinstance(pair, tuple | list | set | frozenset | np.ndarray) or len(pair) not in (2, 3) for pair in pairs
    ):
        raise InputError(f"{what} must be a list of edges, each a pair of nodes")
    ends = graph.nodes.numbers([end for pair in pairs for end in list(pair)[:2]], f"{what}: edge end").reshape(-1, 2)
    absent = ends[np.isinf(graph.cost(*ends.T))]
    if len(absent):
        raise InputError(f"{what}: {tuple(graph.nodes.named(absent[0]))!r} is not an edge of the graph")
    return np.unique(np.sort(ends, axis=1), axis=0)


def named_edges(nodes: Nodes, ends: Ints) -> list[tuple[Hashable, Hashable]]:
    return list(zip(nodes.named(ends[:, 0]), nodes.named(ends[:, 1])))


def under_rules(graph: Graph, existing: Ints, forbidden: Ints) -> Graph:
    """Existing edges cost nothing, and forbidden ones are gone."""
    if not len(existing) and not len(forbidden):
        return graph
    if isinstance(graph, CompleteGraph):
        matrix = graph.costs.matrix.copy()
        for ends, cost in ((existing, 0.0), (forbidden, np.inf)):
            matrix[ends, ends[:, ::-1]] = cost
        return matrix_graph(graph.nodes, matrix)
    free, keep = (
        mask(graph.edge_count, graph.edge_numbers(*existing.T)),
        ~mask(graph.edge_count, graph.edge_numbers(*forbidden.T)),
    )
    edges = replace(graph.edges, costs=np.where(free, 0.0, graph.edges.costs)).only(keep)
    return Graph(graph.nodes, edges, graph.attributes and list(itertools.compress(graph.attributes, keep)))


def lengths_of(graph: Graph, name: str) -> Floats:
    """By edge: the attribute of that name."""

    def length(edge: int, attributes: Mapping[Any, Any]) -> float:
        value = attributes.get(name)
        if type(value) is float and 0 <= value <= MAX_COST:
            return value
        ends = graph.nodes.labels[graph.edges.row[edge]], graph.nodes.labels[graph.edges.column[edge]]
        if value is None:
            raise InputError(f"edge {ends!r} has no {name!r}; length= names the attribute that holds its length")
        return amount(value, f"the length of edge {ends!r}")

    lengths = np.array(
        [length(*edge) for edge in enumerate(graph.attributes or [{}] * min(graph.edge_count, 1))], float
    )
    for edge, attributes in graph.parallels:
        if length(edge, attributes) < lengths[edge] * (1 - 1e-9):
            one, other = graph.nodes.labels[graph.edges.row[edge]], graph.nodes.labels[graph.edges.column[edge]]
            raise InputError(
                f"of two edges between {one!r} and {other!r} the dearer is the shorter, "
                "so a length limit may need either; split one of them at a new node"
            )
    return lengths
