"""The lengths of a graph's edges, where an attribute holds them beside the costs."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.graph import Graph
from instances.validation import MAX_COST, amount


def lengths_of(graph: Graph, name: str) -> Floats:
    """By edge: the attribute of that name."""

    def ends(edge: int) -> tuple[Hashable, Hashable]:
        return graph.nodes.labels[graph.edges.row[edge]], graph.nodes.labels[graph.edges.column[edge]]

    def length(edge: int, attributes: Mapping[Any, Any]) -> float:
        value = attributes.get(name)
        if type(value) is float and 0 <= value <= MAX_COST:  # The usual case needs no labels for a message.
            return value
        if value is None:
            raise InputError(f"edge {ends(edge)!r} has no {name!r}; length= names the attribute that holds its length")
        return amount(value, f"the length of edge {ends(edge)!r}")

    # A graph without any attributes fails at its first edge.
    records = graph.attributes or [{}] * min(graph.edge_count, 1)
    lengths = np.array([length(edge, attributes) for edge, attributes in enumerate(records)], float)
    for edge, attributes in graph.parallels:
        if length(edge, attributes) < lengths[edge] * (1 - 1e-9):
            one, other = ends(edge)
            raise InputError(
                f"of two edges between {one!r} and {other!r} the dearer is the shorter, "
                "so a length limit may need either; split one of them at a new node"
            )
    return lengths
