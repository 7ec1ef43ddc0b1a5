"""Plans as GeoJSON, GeoPackage, CSV and GraphML."""

import itertools
import json
import math
import re
import tempfile
import warnings
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.output.plan import UNCONNECTED, Entry, Plan, design_of, plan_of
from hybrid.output.tables import write_csv
from hybrid.result import Result
from instances.arrays import Floats
from instances.documents import dump_record, dump_value
from instances.errors import InputError
from instances.formats.json_files import replacing, write_json
from instances.formats.text import FilePath
from instances.graphs.geodesy import offset
from instances.problems.facility_tree import FacilityTree
from instances.problems.problem import Problem
from instances.solution import Solution
from instances.validation import extra
from instances.words import printable

_LINK_FIELDS = ("kind", "from", "to", "length_m", "cost", "existing")


def write_plan(problem: Problem, result: Result | Solution, path: FilePath) -> None:
    """Write a solution for a GIS or a spreadsheet, as .geojson, .gpkg, .csv or .graphml."""
    design = design_of(problem, result, "write")[0]
    writer = writer_for(problem, path)
    writer(problem, plan_of(problem, design), path)


def writer_for(problem: Problem, path: FilePath) -> Callable[[Problem, Plan, FilePath], None]:
    """Raises an error if the problem lacks what the format needs."""
    writers = {".geojson": _geojson, ".json": _geojson, ".gpkg": _geopackage, ".csv": _csv, ".graphml": _graphml}
    writer = writers.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: a plan's name must end in .geojson, .gpkg, .csv or .graphml")
    if writer in (_geojson, _geopackage) and problem.nodes.coordinates is None:
        raise InputError(f"{path}: the nodes have no coordinates; write the plan as .csv or .graphml")
    if writer is _geojson and not problem.nodes.geographic:
        raise InputError(
            f"{path}: GeoJSON needs latitude and longitude, "
            "but the coordinates are plain x and y; write the plan as .gpkg, .csv or .graphml"
        )
    if writer is _geopackage:
        for module in ("pyogrio", "shapely"):
            extra(module, "geo", f"{path}: a GeoPackage")
    return writer


def _geojson(problem: Problem, plan: Plan, path: FilePath) -> None:
    features = [
        {
            "type": "Feature",
            "id": number,
            "geometry": None if shape is None else _geometry(shape),
            "properties": dump_record(facts),
        }
        for number, (shape, facts) in enumerate((*plan.links, *plan.points), 1)
    ]
    credit = {"attribution": problem.about.credit} if problem.about.credit else {}
    write_json(path, {"type": "FeatureCollection", **credit, "features": features})


def _geometry(shape: Floats) -> dict[str, Any]:
    """A line is cut where it crosses longitude 180, as RFC 7946 asks."""
    vertices = np.round(offset(np.zeros(2), shape), 9).tolist()
    if len(vertices) == 1:
        return {"type": "Point", "coordinates": vertices[0]}
    parts = [vertices[:1]]
    for (east, north), (onward, up) in itertools.pairwise(vertices):
        if abs(onward - east) > 180:
            edge = math.copysign(180, east)
            height = north + (up - north) * (edge - east) / (onward + 2 * edge - east or 1)
            parts[-1].append([edge, height])
            parts.append([[-edge, height]])
        parts[-1].append([onward, up])
    return (
        {"type": "LineString", "coordinates": parts[0]}
        if len(parts) == 1
        else {"type": "MultiLineString", "coordinates": parts}
    )


def _text(shape: Floats | None) -> str | None:
    """Well-known text."""
    if shape is None:
        return None
    return (
        f"{'POINT' if len(shape) == 1 else 'LINESTRING'} ({', '.join(f'{x:.12g} {y:.12g}' for x, y in shape.tolist())})"
    )


def _flat(value: Any) -> Any:
    value = dump_value(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _columns(entries: list[Entry], first: Sequence[str] = ()) -> dict[str, list[Any]]:
    names = dict.fromkeys([*first, *(name for entry in entries for name in entry.facts)])
    return {name: [_flat(entry.facts.get(name)) for entry in entries] for name in names}


def _geopackage(problem: Problem, plan: Plan, path: FilePath) -> None:
    """With the layers `links` and `points`."""
    import shapely
    from pyogrio import errors, raw

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        file = Path(folder) / "plan.gpkg"
        for layer, kind, entries, first in (
            ("links", "LineString", plan.links, _LINK_FIELDS),
            ("points", "Point", plan.points, ["kind"]),
        ):
            columns = _columns(entries, first)
            names: dict[str, str] = {}  # SQLite ignores case, and has two columns of its own.
            for name in columns:
                free = name
                while free.lower() in (*map(str.lower, names.values()), "fid", "geom", ""):
                    free = f"input_{free}"
                names[name] = free
            try:
                raw.write(
                    file,
                    shapely.to_wkb(shapely.from_wkt(np.array([_text(entry.shape) for entry in entries], object))),
                    [_array(name, values) for name, values in columns.items()],
                    list(names.values()),
                    field_mask=[np.array([value is None for value in values], np.bool_) for values in columns.values()],
                    layer=layer,
                    driver="GPKG",
                    geometry_type=kind,
                    crs="EPSG:4326" if problem.nodes.geographic else None,
                    layer_metadata={"DESCRIPTION": problem.about.credit} if problem.about.credit else None,
                )
            except (errors.DataSourceError, errors.DataLayerError) as error:
                raise InputError(f"{path}: cannot write: {error}") from None
        with replacing(path) as scratch:
            scratch.write_bytes(file.read_bytes())


def _array(name: str, values: list[Any]) -> Any:
    """Of numbers or truth values if all are, and else of text."""
    kinds = {type(value) for value in values} - {type(None)} or {float if name.endswith("_m") else str}
    if kinds == {bool} or (kinds <= {int, float} and all(abs(value or 0) < 2**53 for value in values)):
        whole_type = np.int64 if int in kinds else np.bool_
        return np.array([value or 0 for value in values], float if float in kinds else whole_type)
    return np.array([str(value) for value in values], object)


def _csv(problem: Problem, plan: Plan, path: FilePath) -> None:
    """A row for each link, with what is known of the point at its far end, and one for each point that is left out."""
    left_out = [
        Entry(shape, {"kind": UNCONNECTED, "to": facts["id"]})
        for shape, facts in plan.points
        if facts["kind"] == UNCONNECTED
    ]
    far = {point.facts["id"]: point.facts for point in plan.points}
    rows = [
        Entry(
            shape,
            facts
            | {
                f"to_{name}": value
                for name, value in far.get(facts["to"], {}).items()
                if name != "id" and (shape is not None or facts["kind"] != "assignment")
            },
        )
        for shape, facts in (*plan.links, *left_out)
    ]
    columns = _columns(rows, _LINK_FIELDS)
    if problem.nodes.coordinates is not None:
        columns["WKT"] = [_text(row.shape) for row in rows]
    write_csv(
        [{name: _whole(cell) for name, cell in zip(columns, cells)} for cells in zip(*columns.values())],
        path,
        list(columns),
    )


def _whole(cell: Any) -> Any:
    """Digits that a spreadsheet shows unchanged need no apostrophe."""
    return int(cell) if isinstance(cell, str) and re.fullmatch(r"0|[1-9][0-9]{0,10}", cell) else cell


def _graphml(problem: Problem, plan: Plan, path: FilePath) -> None:
    import networkx as nx

    def plain(facts: dict[str, Any], *without: str) -> dict[str, Any]:
        flat = {printable(name): _flat(value) for name, value in facts.items() if name not in without}
        return {
            name: re.sub(r"[^\t\n\r]+", lambda part: printable(part[0]), value) if isinstance(value, str) else value
            for name, value in flat.items()
            if value is not None
        }

    nodes = problem.nodes
    names = dict[Hashable, str]()

    def name_of(key: Hashable, label: Hashable) -> str:
        """Two labels can be spelled alike."""
        if key not in names:
            names[key] = printable(label)
            while names[key] in graph:
                names[key] += "'"
            place = None if nodes.coordinates is None or key not in nodes.index else nodes.coordinates[nodes.index[key]]
            graph.add_node(names[key], **({} if place is None else {"x": float(place[0]), "y": float(place[1])}))
        return names[key]

    graph: Any = nx.MultiGraph(
        **({"crs": "EPSG:4326"} if nodes.geographic else {}),
        **({"attribution": problem.about.credit} if problem.about.credit else {}),
    )
    for _, facts in plan.points:
        node = graph.nodes[name_of(facts["id"], facts["id"])]
        node.update(plain(facts, "id") | node)
    for shape, facts in plan.links:
        apart = facts["kind"] == "assignment" and shape is None and isinstance(problem, FacilityTree)
        far = (
            name_of(("customer", facts["to"]), f"customer {facts['to']}")
            if apart
            else name_of(facts["to"], facts["to"])
        )
        graph.add_edges_from([(name_of(facts["from"], facts["from"]), far, plain(facts | {"geometry": _text(shape)}))])
    simple = nx.Graph(graph)
    with replacing(path) as scratch:
        nx.write_graphml_xml(simple if simple.size() == graph.size() else graph, scratch, infer_numeric_types=True)
