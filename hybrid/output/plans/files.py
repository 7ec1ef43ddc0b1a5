"""Writing a plan in the format that its name ends in. GeoJSON, CSV and GraphML are here."""

import itertools
import math
import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.output.page.details import require_columns
from hybrid.output.page.document import Presentation, write_page
from hybrid.output.plans.fields import LINK_FIELDS, columns_of, flat, well_known_text
from hybrid.output.plans.gis import write_geopackage, write_shapefiles
from hybrid.output.plans.kml import write_kml
from hybrid.output.plans.plan import checked_plan
from hybrid.output.plans.windio import require_wind_farm, write_wind_farm
from hybrid.output.tables import write_csv
from hybrid.result import Result
from instances.about import About
from instances.arrays import Floats
from instances.documents import dump_record
from instances.errors import InputError
from instances.files.text import FilePath
from instances.formats.json_files import replacing, write_json
from instances.formats.maps.features import is_wgs_84, system_name, transformed
from instances.graphs.geodesy import offset
from instances.graphs.polygons import geometry
from instances.plan import NO_NODE, UNCONNECTED, Entry, Plan
from instances.problems.problem import Problem
from instances.solution import Solution
from instances.validation import extra
from instances.words import meanings, printable

_ENDINGS = (".geojson", ".gpkg", ".shp", ".kml", ".html", ".csv", ".graphml", ".yaml")
_SYNONYMS = {".json": ".geojson", ".htm": ".html", ".yml": ".yaml"}
_IN_DEGREES = {".geojson": "GeoJSON", ".kml": "KML"}
_DEGREES = "EPSG:4326"
_IN_ANY_SYSTEM = (".gpkg", ".shp", ".csv")


def write_plan(
    problem: Problem,
    result: Result | Solution,
    path: FilePath,
    *,
    crs: str | None = None,
    tiles: bool = False,
    title: str = "",
    currency: str = "",
    columns: str | Sequence[str] = (),
) -> None:
    """Write a solution as .geojson, .gpkg, .shp, .kml, .html, .csv, .graphml, or windIO's .yaml.

    `crs` is "input" or a name such as "EPSG:25832", for .gpkg, .shp and .csv. The other options are for a web page.
    With `tiles`, it fetches a background map from OpenStreetMap. Of the input's own columns it shows only the names,
    and those in `columns`.
    """
    plan = checked_plan(problem, result, "write", currency)
    columns = [columns] if isinstance(columns, str) else list(columns)
    require_columns(problem, columns)
    ending = require_format(problem, path, crs, tiles)
    plan = _in_system(plan, _DEGREES if ending in _IN_DEGREES else _system(problem, crs), path)
    if tiles:
        About(str(path)).warn(
            "OpenStreetMap gives its tiles only to a page that is served, and not to one that is opened as a file; "
            "put it on a web server, or run `python -m http.server` in its folder"
        )
    if ending == ".html":
        write_page(plan, result if isinstance(result, Result) else None, path, Presentation(title, columns, tiles))
        return
    if ending == ".yaml":
        write_wind_farm(plan, require_wind_farm(problem, path), path)
        return
    writers = {".gpkg": write_geopackage, ".shp": write_shapefiles, ".kml": write_kml}
    (writers | {".geojson": _geojson, ".csv": _csv, ".graphml": _graphml})[ending](plan, path)


def require_format(problem: Problem, path: FilePath, crs: str | None = None, tiles: bool = False) -> str:
    """The usual ending of the path's format. Raises an error if the problem or the machine lacks what it needs."""
    ending = Path(path).suffix.lower()
    ending = _SYNONYMS.get(ending, ending)
    nodes = problem.nodes
    own = _DEGREES if nodes.geographic else problem.about.crs or None
    if ending not in _ENDINGS:
        raise InputError(f"{path}: a plan's name must end in {', '.join(_ENDINGS[:-1])} or {_ENDINGS[-1]}")
    if ending not in (".csv", ".graphml") and nodes.coordinates is None:
        raise InputError(f"{path}: the nodes have no coordinates; write the plan as .csv or .graphml")
    if ending in _IN_DEGREES and own is None:
        raise InputError(
            f"{path}: {_IN_DEGREES[ending]} needs latitude and longitude, "
            "but the coordinates are plain x and y; write the plan as .gpkg, .csv or .graphml"
        )
    if ending == ".yaml":
        require_wind_farm(problem, path)
    if tiles and not (ending == ".html" and nodes.geographic):
        raise InputError(f"{path}: --plan-tiles needs a plan that ends in .html, with latitudes and longitudes")
    if ending in (".gpkg", ".shp"):
        for module in ("pyogrio", "shapely"):
            extra(module, "geo", f"{path}: {'a GeoPackage' if ending == '.gpkg' else 'a shapefile'}")
    system = _system(problem, crs)
    if system is not None and ending not in _IN_ANY_SYSTEM and not is_wgs_84(system):
        raise InputError(f"{path}: --plan-crs applies only to {', '.join(_IN_ANY_SYSTEM)}")
    if ending in _IN_DEGREES:
        system = _DEGREES
    if system is not None and own is not None and nodes.coordinates is not None:
        _moved(nodes.coordinates, own, system, path)
    elif system is not None and not is_wgs_84(system):
        raise InputError(f"{path}: --plan-crs needs places on the globe, but the coordinates are plain x and y")
    return ending


def _system(problem: Problem, crs: str | None) -> str | None:
    """None leaves the coordinates as they are."""
    system = problem.about.crs if str(crs).lower() == "input" else crs
    return str(system) if system else None


def _moved(places: Floats, own: str, system: str, path: FilePath) -> Floats:
    if is_wgs_84(own) and is_wgs_84(system):
        return places
    moved = transformed(places, own, system, str(path))
    if not np.isfinite(moved).all():
        raise InputError(f"{path}: the plan lies outside the coordinate system {system[:60]!r}")
    return moved


def _in_system(plan: Plan, system: str | None, path: FilePath) -> Plan:
    if system is None or plan.crs is None or (is_wgs_84(plan.crs) and is_wgs_84(system)):
        return plan
    shapes = [entry.shape for entry in (*plan.links, *plan.points) if entry.shape is not None]
    pieces = iter(
        np.split(_moved(np.vstack(shapes), plan.crs, system, path), np.cumsum([len(shape) for shape in shapes]))
    )
    links, points = (
        [entry if entry.shape is None else entry._replace(shape=next(pieces)) for entry in entries]
        for entries in (plan.links, plan.points)
    )
    move = partial(_moved, own=plan.crs, system=system, path=path)
    areas = [(kind, geometry().transform(polygon, move)) for kind, polygon in plan.areas]
    return plan._replace(links=links, points=points, areas=areas, crs=system_name(system))


def _geojson(plan: Plan, path: FilePath) -> None:
    features = [
        {
            "type": "Feature",
            "id": place,
            "geometry": None if shape is None else _geometry(shape),
            "properties": dump_record(facts),
        }
        for place, (shape, facts, *_) in enumerate((*plan.links, *plan.points), 1)
    ]
    for kind, polygon in plan.areas:
        outline = geometry().reverse(geometry().normalize(polygon))  # Outer rings run to the left in GeoJSON.
        features.append(
            {
                "type": "Feature",
                "id": len(features) + 1,
                "geometry": outline.__geo_interface__,
                "properties": {"kind": kind},
            }
        )
    credit = {"attribution": plan.credit} if plan.credit else {}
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


def _csv(plan: Plan, path: FilePath) -> None:
    """A row for each link, with what is known of the point at its far end, and one for each point that is left out."""
    left_out = [
        Entry(shape, {"kind": UNCONNECTED, "to": facts["id"]})
        for shape, facts, *_ in plan.points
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
        for shape, facts, *_ in (*plan.links, *left_out)
    ]
    columns = columns_of(rows, LINK_FIELDS)
    if plan.credit:
        columns["attribution"] = [plan.credit] * len(rows)
    if plan.backdrop.nodes.coordinates is not None:
        columns["WKT"] = [well_known_text(row.shape) for row in rows]
    cells = [[_spreadsheet_value(name, cell) for cell in column] for name, column in columns.items()]
    write_csv([dict(zip(columns, row)) for row in zip(*cells)], path, list(columns))


def _spreadsheet_value(heading: str, cell: Any) -> Any:
    """A table's numbers reach the plan as text. They need no apostrophe, and nor does a name of a few plain digits."""
    if not isinstance(cell, str):
        return cell
    roles = {meaning.role for meaning in meanings(heading.removeprefix("to_"))}
    digits = cell.replace(",", ".") if roles & {"latitude", "longitude"} else cell
    is_name = heading == "cable" or roles & {"name", "from", "to"}
    whole = r"(0|[1-9][0-9]{0,10})"
    return Decimal(digits) if re.fullmatch(whole if is_name else rf"-?{whole}(\.[0-9]+)?", digits) else cell


def _graphml(plan: Plan, path: FilePath) -> None:
    import networkx as nx

    def plain(facts: dict[str, Any], *without: str) -> dict[str, Any]:
        values = {printable(name): flat(value) for name, value in facts.items() if name not in without}
        return {
            name: re.sub(r"[^\t\n\r]+", lambda part: printable(part[0]), value) if isinstance(value, str) else value
            for name, value in values.items()
            if value is not None
        }

    nodes = plan.backdrop.nodes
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
        **({"attribution": plan.credit} if plan.credit else {}),
    )
    for _, facts, *_ in plan.points:
        node = graph.nodes[name_of(facts["id"], facts["id"])]
        node.update(plain(facts, "id") | node)
    for shape, facts, ends, *_ in plan.links:
        apart = NO_NODE in ends
        far = (
            name_of(("customer", facts["to"]), f"customer {facts['to']}")
            if apart
            else name_of(facts["to"], facts["to"])
        )
        graph.add_edges_from(
            [(name_of(facts["from"], facts["from"]), far, plain(facts | {"geometry": well_known_text(shape)}))]
        )
    simple = nx.Graph(graph)
    with replacing(path) as scratch:
        nx.write_graphml_xml(simple if simple.size() == graph.size() else graph, scratch, infer_numeric_types=True)
