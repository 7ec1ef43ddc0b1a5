"""Problems as JSON. Nodes are listed once by label, and named by position everywhere else."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graph import Graph, Nodes
from instances.problems import BudgetTree, ClusterTree, DiameterTree, FacilityTree, HopTree, Problem, RingStar
from instances.readers.text import Source
from instances.storage import FORMAT_VERSION, dump_label, finite_or_none, interpreting, load_label, read_json
from instances.table import DenseTable, Table
from instances.validation import amount, whole

_TREES: dict[str, Any] = {tree.kind: tree for tree in (HopTree, DiameterTree, ClusterTree, BudgetTree, FacilityTree)}
_LIMITS = ("hop_limit", "diameter", "budget")


def problem_document(problem: Problem) -> dict[str, Any]:
    nodes = problem.nodes
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "problem": problem.kind}
    document["nodes"] = [dump_label(label) for label in nodes.labels]
    if nodes.coordinates is not None:
        document["coordinates"] = nodes.coordinates.tolist()
    if getattr(problem, "root_index", -1) >= 0:
        document["root"] = problem.root_index  # type: ignore[union-attr]
    document |= {name: getattr(problem, name) for name in _LIMITS if getattr(problem, name, None) is not None}
    if isinstance(problem, RingStar):
        document["ring_costs"], document["assignment_costs"] = _table(problem.links), _table(problem.service)
        return document | {"opening_costs": _column(problem.opening)}
    document["edges"] = _table(problem.graph.edges)["entries"]
    if isinstance(problem, HopTree | DiameterTree):
        document["terminals"] = problem.terminal_indices.tolist()
    if isinstance(problem, ClusterTree):
        document["clusters"] = [nodes.numbers(cluster, "member").tolist() for cluster in problem.clusters]
    if isinstance(problem, BudgetTree):
        document["revenues"] = problem.revenue.tolist()
    if isinstance(problem, FacilityTree):
        document["customers"] = [dump_label(label) for label in problem.customers.labels]
        document["opening_costs"], document["assignment_costs"] = _column(problem.opening), _table(problem.service)
    return document


def _column(values: Floats) -> list[float | None]:
    return [finite_or_none(value) for value in values.tolist()]


def _table(table: Table) -> dict[str, Any]:
    if isinstance(table, DenseTable):
        return {"matrix": [_column(row) for row in table.matrix]}
    return {"entries": list(zip(*(part.tolist() for part in table.entries())))}


def label_like(nodes: Nodes, typed: Any) -> Hashable:
    """The label that equals `typed`, or is spelled like it."""
    if isinstance(typed, Hashable) and typed in nodes.index:
        return nodes.labels[nodes.index[typed]]
    for label in nodes.labels:
        if str(label) == str(typed):
            return label
    raise InputError(f"root {typed!r} is not a node of the graph")


def problem_from(source: Source, kind: str | None, overrides: dict[str, Any]) -> Problem:
    """The problem in a saved file. `overrides` may change its root and its limits."""
    document = read_json(source)
    with interpreting(source):
        if "status" in document:
            raise InputError("this is a saved result, not a problem")
        if kind not in (None, document["problem"]):
            raise InputError(f"the file holds a {document['problem']}, not a {kind}")
        labels = [load_label(label) for label in document["nodes"]]
        points = np.array(document["coordinates"], float).reshape(len(labels), 2) if "coordinates" in document else None
        nodes = Nodes(labels, points)
        if not labels or len(nodes.index) != len(labels):
            raise InputError("the nodes must be distinct, and at least one")
        options = {name: document[name] for name in _LIMITS if name in document}
        if "root" in document:
            options["root"] = _at(nodes, document["root"])
        for name, value in overrides.items():
            if name not in options:
                raise InputError(f"--{name.replace('_', '-')} does not apply to this saved {document['problem']}")
            options[name] = label_like(nodes, value) if name == "root" else value
        return (_ring_star if document["problem"] == RingStar.kind else _tree)(document, nodes, options)


def _at(nodes: Nodes, position: Any) -> Hashable:
    if whole(position, "a node", 0) >= len(nodes):
        raise InputError(f"unknown node {position}; positions run from 0 to {len(nodes) - 1}")
    return nodes.labels[int(position)]


def _graph(nodes: Nodes, entries: list[Any]) -> Graph:
    ends = [nodes.index[_at(nodes, end)] for one, other, _ in entries for end in (one, other)]
    return Graph.build(nodes, ends[0::2], ends[1::2], [amount(cost, "an edge cost") for _, _, cost in entries])


def _nested(clients: Nodes, servers: Nodes, entries: list[Any]) -> dict[Any, dict[Any, float]]:
    offers: dict[Any, dict[Any, float]] = {client: {} for client in clients.labels}
    for client, server, cost in entries:
        offers[_at(clients, client)][_at(servers, server)] = cost
    return offers


def _by_node(nodes: Nodes, values: list[Any]) -> dict[Any, float]:
    return {label: value for label, value in zip(nodes.labels, values, strict=True) if value is not None}


def _tree(document: dict[str, Any], nodes: Nodes, options: dict[str, Any]) -> Problem:
    if document["problem"] not in _TREES:
        raise InputError(f"unknown problem {document['problem']!r}")
    if "terminals" in document:
        options["terminals"] = [_at(nodes, node) for node in document["terminals"]]
    if "clusters" in document:
        options["clusters"] = [[_at(nodes, node) for node in cluster] for cluster in document["clusters"]]
    if "revenues" in document:
        options["revenues"] = _by_node(nodes, document["revenues"])
    if "customers" in document:
        customers = Nodes([load_label(label) for label in document["customers"]])
        options["opening_costs"] = _by_node(nodes, document["opening_costs"])
        options["assignment_costs"] = _nested(customers, nodes, document["assignment_costs"]["entries"])
    return _TREES[document["problem"]](_graph(nodes, document["edges"]), **options)


def _ring_star(document: dict[str, Any], nodes: Nodes, options: dict[str, Any]) -> Problem:
    """Built on positions, then given its labels."""
    numbered = Nodes(range(len(nodes)))
    links, service = document["ring_costs"], document["assignment_costs"]
    ring = _infinite(links["matrix"]) if "matrix" in links else _graph(numbered, links["entries"])
    if "matrix" in links and len(links["matrix"]) != len(nodes):
        raise InputError(f"ring_costs has {len(links['matrix'])} rows, but there are {len(nodes)} nodes")
    offers: Any = (
        _infinite(service["matrix"]) if "matrix" in service else _nested(numbered, numbered, service["entries"])
    )
    for node, cost in zip(range(len(nodes)), _infinite([document["opening_costs"]])[0], strict=True):
        offers[node][node] = cost
    return RingStar(ring, offers, root=nodes.index[options["root"]]).relabel(nodes)


def _infinite(rows: list[list[Any]]) -> list[list[float]]:
    return [[np.inf if value is None else value for value in row] for row in rows]
