"""From the objects that callers hold to graphs and costs."""

import logging
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph, matrix_graph
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.frames import edge_list_of, is_frame, square_frame
from instances.graphs.objects.matrices import cost_matrix, doubtful_zeros, symmetric
from instances.graphs.points import Points
from instances.validation import MAX_COST, MAX_EDGES, MAX_NODES, amount, listed

logger = logging.getLogger("hybrid")


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_directed") and hasattr(graph, "edges")


def is_sparse(given: Any) -> bool:
    return hasattr(given, "tocoo")


def as_graph(graph: Any, weight: str | None = "weight", known: Any = None, what: str = "graph") -> Graph:
    """Convert whatever a caller holds a graph in. With `weight=None` every edge costs 1.

    `known` is a node that the caller names. If it is a position in a labelled frame, the nodes are positions.
    """
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, Points):
        if weight is None:
            raise InputError("weight=None counts hops, which makes no sense on Points")
        terrain = graph.nodes.terrain
        return CompleteGraph.of(graph) if terrain is None else matrix_graph(graph.nodes, terrain.matrix)
    if is_networkx(graph):
        return _from_networkx(graph, weight)
    if is_sparse(graph):
        return _from_sparse(graph, weight, what)
    edges = edge_list_of(graph, weight) if is_frame(graph) else _as_triples(graph, weight, what)
    if edges is not None:
        ends = [end for one, other, _ in edges for end in (one, other)]
        return _from_edges(Nodes(list(dict.fromkeys(ends))), edges, weight)
    nodes, matrix = as_matrix(graph, known, what)
    if zeros := doubtful_zeros(matrix):
        logger.warning(
            "%s: %d pairs cost 0 and count as free edges; if a zero means no edge, put inf in its place", what, zeros
        )
    return matrix_graph(nodes, matrix if weight is not None else np.where(matrix < np.inf, 1.0, np.inf))


def as_matrix(given: Any, known: Any, what: str) -> tuple[Nodes, Floats]:
    labels = None
    if is_frame(given):
        labels, given = square_frame(given, what)
        if np.isnan(given).any():
            logger.warning("%s: an empty cell of the frame is taken to mean no edge, unless its mirror is filled", what)
            given = np.nan_to_num(np.where(np.isnan(given), given.T, given), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if isinstance(known, int | np.integer) and known not in labels:
            labels = None
    matrix = symmetric(cost_matrix(given, what), what)
    return Nodes(labels or range(len(matrix))), matrix


def _as_triples(given: Any, weight: str | None, what: str) -> list[tuple[Any, Any, dict[Any, Any]]] | None:
    """Edges from rows (one end, other end, cost or attributes), or from a mapping. None if it is no edge list."""
    if hasattr(given, "__array__") or isinstance(given, str | bytes) or not hasattr(given, "__iter__"):
        return None
    if isinstance(given, Mapping):
        nested = all(isinstance(value, Mapping) for value in given.values())
        given = (
            [(u, v, cost) for u in given for v, cost in given[u].items()]
            if nested
            else [(*_pair(key), given[key]) for key in given]
        )
    else:
        given = listed(given, what, MAX_EDGES if isinstance(given, Iterator) else None)
        square = all(isinstance(row, Sized) and len(row) == len(given) for row in given)
        if square and _all_numbers(given) and _is_meant_as_matrix(given, weight, what):
            return None
    if not given or not all(
        isinstance(row, tuple | list) and len(row) in (2 + (weight is not None), 3) for row in given
    ):
        return None
    if not all(isinstance(end, Hashable) for row in given for end in row[:2]):
        return None
    return [
        (
            row[0],
            row[1],
            {} if len(row) == 2 else dict(row[2]) if isinstance(row[2], Mapping) else {weight or "weight": row[2]},
        )
        for row in given
    ]


def _is_meant_as_matrix(rows: list[Any], weight: str | None, what: str) -> bool:
    """Three edges between numbered nodes look like a matrix, and so do two edges without costs.

    A symmetric square is a matrix, with a warning unless its diagonal is 0 or infinite as in any matrix of costs.
    """
    if len(rows) not in (2 + (weight is not None), 3) or not all(isinstance(row, tuple | list) for row in rows):
        return True
    square = np.array(rows, float)
    if square.ndim != 2 or not np.isfinite(square[:, :2]).all() or (square[:, :2] % 1).any():
        return True
    advice = "if these are edges, give them as a mapping from pairs of nodes to costs"
    plain_diagonal = np.isin(square.diagonal(), (0, np.inf)).all()
    try:
        symmetric(cost_matrix(square, what), what)
    except InputError as error:
        if plain_diagonal:
            raise InputError(f"{error}; {advice}") from None
        return False
    if not plain_diagonal:
        logger.warning("%s: the %d rows of numbers are taken for a cost matrix; %s", what, len(rows), advice)
    return True


def _pair(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _all_numbers(rows: list[Any]) -> bool:
    try:
        np.array(rows[:3], float)
    except (TypeError, ValueError):
        return False
    return True


def _from_edges(nodes: Nodes, edges: Iterable[tuple[Any, Any, dict[Any, Any]]], weight: str | None) -> Graph:
    one = []
    other = []
    costs = []
    attributes = []
    for u, v, data in edges:
        if weight is not None and weight not in data:
            raise InputError(f"edge ({u!r}, {v!r}) has no {weight!r}; name the cost attribute with weight=")
        one.append(nodes.index[u])
        other.append(nodes.index[v])
        cost = 1.0 if weight is None else data[weight]
        costs.append(
            cost
            if type(cost) in (int, float) and 0 <= cost <= MAX_COST
            else amount(cost, f"the cost of edge ({u!r}, {v!r})")
        )
        attributes.append(dict(data))
    return Graph.build(nodes, one, other, costs, attributes)


def _from_networkx(graph: Any, weight: str | None) -> Graph:
    if len(graph) == 0:
        raise InputError("the graph has no nodes")
    crs = graph.graph.get("crs")
    edges = list(graph.edges(data=True))
    if crs is not None and weight == "weight" and all("length" in data and weight not in data for *_, data in edges):
        weight = "length"  # As OSMnx makes it.
    positions = _positions(graph)
    attributes = [dict(data) for _, data in graph.nodes(data=True)]
    nodes = Nodes(list(graph), positions, attributes, positions is not None and names_degrees(crs))
    result = _from_edges(nodes, edges, weight)
    if graph.is_directed():
        two_way = [(u, v, data) for u, v, data in edges if "oneway" not in data]
        ends = (nodes.numbers([edge[end] for edge in two_way], "node") for end in range(2))
        costs = np.array([1.0 if weight is None else float(data[weight]) for *_, data in two_way])
        if odd := one_way(nodes, *ends, costs):
            raise InputError(
                f"the graph is directed, and {odd}; edges must be undirected, so convert it with to_undirected()"
            )
    return result


def names_degrees(crs: Any) -> bool:
    return re.search(
        r"\b4326\b|CRS:?84|^wgs ?84$|proj=longlat", str(crs or ""), re.IGNORECASE
    ) is not None and "PROJC" not in str(crs)


def one_way(nodes: Nodes, *arcs: Any) -> str:
    """From tails, heads and costs: what keeps them from being undirected edges, or nothing."""
    tail, head, cost = (table := SparseCosts.build((len(nodes), len(nodes)), *arcs)).entries()
    back = table.lookup(head, tail)
    odd = np.flatnonzero(~np.isclose(cost, back, rtol=1e-6, atol=0))
    if not len(odd):
        return ""
    way = f"{nodes.labels[tail[odd[0]]]!r} to {nodes.labels[head[odd[0]]]!r}"
    return (
        f"{way} has no way back"
        if back[odd[0]] == np.inf
        else f"{way} costs {cost[odd[0]]:g} but the way back {back[odd[0]]:g}"
    )


def _from_sparse(matrix: Any, weight: str | None, what: str) -> Graph:
    """What is stored is an edge, a stored zero too. One triangle is enough."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not 0 < matrix.shape[0] <= MAX_NODES:
        raise InputError(f"{what} must be square with 1 to {MAX_NODES:,} rows, not of shape {matrix.shape}")
    nodes = Nodes(range(matrix.shape[0]))
    row, column, cost = sparse_entries(matrix, what).entries()
    if (row < column).any() and (row > column).any():
        paired = SparseCosts(matrix.shape, row, column, cost).position(column, row) >= 0
        if odd := one_way(nodes, *(part[paired] if not paired.any() else part for part in (row, column, cost))):
            raise InputError(f"{what} is not symmetric: {odd}, but edges are undirected")
    return Graph.build(nodes, row, column, cost if weight is not None else np.ones(len(cost)))


def sparse_entries(matrix: Any, what: str) -> SparseCosts:
    stored = matrix.tocoo(copy=True)
    stored.sum_duplicates()
    cost = stored.data.astype(float)
    bad = ~((cost >= 0) & (cost <= MAX_COST) | (cost == np.inf))
    if bad.any():
        amount(cost[bad][0], f"{what}[{stored.row[bad][0]}, {stored.col[bad][0]}]")
    return SparseCosts.build(stored.shape, stored.row[cost < np.inf], stored.col[cost < np.inf], cost[cost < np.inf])


def _positions(graph: Any) -> Floats | None:
    """Coordinates from the attribute `pos`, or `x` and `y`, if every node has them."""
    try:
        points = [data["pos"] if "pos" in data else (data["x"], data["y"]) for _, data in graph.nodes(data=True)]
        positions = np.array(points, dtype=float)
    except (KeyError, TypeError, ValueError):
        return None
    return positions if positions.shape == (len(graph), 2) and np.isfinite(positions).all() else None
