"""The pieces of a saved problem: labels of any common type, and costs by position."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import Costs
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import Points
from instances.validation import amount, whole


def dump_label(label: Any) -> Any:
    """Tuples become lists, and frozen sets `{"set": [...]}`."""
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, tuple):
        return [dump_label(part) for part in label]
    if isinstance(label, frozenset):
        return {"set": sorted(map(dump_label, label), key=repr)}
    if label is None or isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise InputError(f"label {label!r} cannot be saved; use text, numbers, or tuples or frozen sets of them")


def load_label(value: Any) -> Hashable:
    if isinstance(value, dict):
        return frozenset(map(load_label, value["set"]))
    return tuple(map(load_label, value)) if isinstance(value, list) else value


def finite_or_none(value: float | None) -> float | None:
    """JSON has no infinity."""
    return value if value is not None and math.isfinite(value) else None


def dump_amounts(values: Floats) -> list[float | None]:
    return [finite_or_none(value) for value in values.tolist()]


def load_amounts(nodes: Nodes, values: list[Any]) -> dict[Any, float]:
    return {label: value for label, value in zip(nodes.labels, values, strict=True) if value is not None}


def dump_entries(costs: Costs) -> list[Any]:
    return list(zip(*(part.tolist() for part in costs.entries())))


def label_at(nodes: Nodes, position: Any) -> Hashable:
    if whole(position, "a node", 0) >= len(nodes):
        raise InputError(f"unknown node {position}; positions run from 0 to {len(nodes) - 1}")
    return nodes.labels[int(position)]


def load_graph(nodes: Nodes, entries: list[Any]) -> Graph:
    ends = [nodes.index[label_at(nodes, end)] for one, other, _ in entries for end in (one, other)]
    return Graph.build(nodes, ends[0::2], ends[1::2], [amount(cost, "an edge cost") for _, _, cost in entries])


def load_offers(clients: Nodes, servers: Nodes, entries: list[Any]) -> dict[Any, dict[Any, float]]:
    offers: dict[Any, dict[Any, float]] = {client: {} for client in clients.labels}
    for client, server, cost in entries:
        offers[label_at(clients, client)][label_at(servers, server)] = cost
    return offers


def dump_points(points: Points) -> dict[str, Any]:
    return {"metric": points.metric, "coordinates": points.coordinates.tolist()}


def load_points(nodes: Nodes, saved: dict[str, Any]) -> Points:
    return Points(saved["coordinates"], labels=nodes.labels, metric=saved["metric"])


def saved_graph(nodes: Nodes, document: dict[str, Any]) -> Graph:
    if "points" in document:
        return CompleteGraph.of(load_points(nodes, document["points"]))
    return load_graph(nodes, document["edges"])
