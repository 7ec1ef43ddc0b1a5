"""The pieces of a saved problem: labels of any common type, and costs by position."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import Costs
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import Points
from instances.graphs.polygons import geometry, mended
from instances.graphs.terrain.ways import BORDER, OBSTACLE, Terrain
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
    points = Points(saved["coordinates"], labels=nodes.labels, metric=saved["metric"])
    points.nodes = replace(points.nodes, attributes=nodes.attributes)
    return points


def dump_terrain(terrain: Terrain) -> dict[str, Any]:
    areas = [{"kind": kind, "geometry": polygon.__geo_interface__} for kind, polygon in terrain.areas]
    return {"areas": areas, "clearance": terrain.clearance, "crs": terrain.crs}


def with_terrain(nodes: Nodes, saved: dict[str, Any]) -> Nodes:
    if nodes.coordinates is None or not {area["kind"] for area in saved["areas"]} <= {BORDER, OBSTACLE}:
        raise InputError("terrain needs coordinates, and its areas must be borders or obstacles")
    areas = [(area["kind"], mended(geometry().geometry.shape(area["geometry"]), "an area")) for area in saved["areas"]]
    terrain = Terrain(
        nodes.coordinates, nodes.labels, areas, saved["clearance"], geographic=nodes.geographic, crs=saved["crs"]
    )
    return replace(nodes, terrain=terrain)


def saved_graph(nodes: Nodes, document: dict[str, Any]) -> Graph:
    if "points" in document:
        return CompleteGraph.of(load_points(nodes, document["points"]))
    graph = load_graph(nodes, document["edges"])
    if "edge_attributes" not in document and "lengths" not in document:
        return graph
    attributes = [dict(record) for record in document.get("edge_attributes", [{}] * len(document["edges"]))]
    if "lengths" in document:
        for record, length in zip(attributes, document["lengths"], strict=True):
            record[document["length"]] = length
    if len(attributes) != len(document["edges"]):
        raise InputError("edge_attributes must have an entry for each edge")
    one, other, cost = np.array(document["edges"], float).reshape(-1, 3).T
    return Graph.build(nodes, one, other, cost, attributes)


def dump_record(record: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key): dump_value(value) for key, value in record.items()}


def dump_value(value: Any) -> Any:
    """What JSON can hold of a value of the caller's. A line becomes its coordinates, and anything else text."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if value is None or isinstance(value, str | int | float):
        return finite_or_none(value) if isinstance(value, float) else value
    if isinstance(value, Mapping):
        return dump_record(value)
    value = list(value.coords) if getattr(value, "geom_type", "") == "LineString" else value
    return [dump_value(part) for part in value] if isinstance(value, list | tuple) else str(value)
