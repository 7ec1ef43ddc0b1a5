"""A layer of a map, from any format: lines, areas and points with their properties."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from instances.about import About
from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.files.tables.table import Table
from instances.files.text import Source
from instances.graphs.geodesy import offset, shifted
from instances.validation import extra
from instances.words import is_called, meanings

# Degrees on any other datum may lie hundreds of metres off.
_WGS_84 = re.compile(
    r"(?i)(\+init=|urn:ogc:def:crs:|https?://\S*/)?((epsg:+[\d.]*:)?|epsg:+)4326|\S*CRS:?84|wgs ?84"
    r"|\+proj=longlat(\s+\+((datum|ellps)=WGS84|no_defs|type=crs))*"
)


class Feature(NamedTuple):
    kind: str  # "line", "area", "point", or "" without a geometry.
    parts: list[Floats]  # One row a vertex. An area has its outer rings.
    properties: dict[str, Any]
    vertices: list[Ints] | None = None  # By part, where the format numbers them.
    holes: tuple[Floats, ...] = ()  # The inner rings of an area.


@dataclass
class Layer:
    source: Source
    name: str
    features: list[Feature]
    crs: Any = None
    tagged: bool = False  # Whether the properties are OSM tags, which have no roles unless the user names them.
    is_planar: bool = False  # Whether its coordinates are plain x and y, and not degrees.
    is_folder: bool = False  # Whether it only groups features for display, as in KML.

    def holds(self, *kinds: str) -> bool:
        return any(feature.kind in kinds for feature in self.features)

    def only(self, *kinds: str) -> "Layer":
        return replace(self, features=[feature for feature in self.features if feature.kind in kinds])

    def table(self, about: About, roles: Collection[str]) -> Table:
        """Of the properties that may have one of the roles. The others are noted as ignored."""
        headings = list(dict.fromkeys(key for feature in self.features for key in feature.properties))
        named = [heading for role, heading in self.source.columns.items() if role in roles and heading]
        kept = [
            key
            for key in headings
            if any(is_called(key, heading) for heading in named)
            or (
                key in ("osm_id", "highway") if self.tagged else any(meaning.role in roles for meaning in meanings(key))
            )
        ]
        known = {*kept, *about.ignored, *self.source.about.read}
        about.ignored += [key for key in headings if key not in known and not self.tagged]
        records = [(0, {key: feature.properties.get(key) for key in kept}) for feature in self.features]
        return Table.of_records(self.source, records, {})

    def in_degrees(self, crs: Any) -> "Layer":
        """In longitude and latitude on WGS 84. `crs` serves if the layer names no system, and stays as its own."""
        parts = [part for feature in self.features for part in (*feature.parts, *feature.holes)]
        crs = self.crs or crs
        points = np.concatenate([np.zeros((0, 2)), *parts])
        place = self.source.path + (f", layer {self.name}" if self.name else "")
        if crs is not None and not is_wgs_84(crs):
            points = transformed(points, crs, "EPSG:4326", place)
        odd = points[~(np.abs(points) <= (360, 90)).all(axis=1)]
        if crs is None and not np.isfinite(odd).all():
            raise InputError(f"{place}: a coordinate is missing, or not a finite number")
        if len(odd):
            cause = (
                "the layer names no coordinate system; give one with --crs, such as EPSG:32633"
                if crs is None
                else "do not fit the layer's coordinate system"
            )
            raise InputError(
                f"{place}: the coordinates {odd[0, 0]:.12g}, "
                f"{odd[0, 1]:.12g} cannot be degrees of longitude and latitude, and {cause}"
            )
        points[:, 0] -= 360 * np.round(points[:, 0] / 360) * (np.abs(points[:, 0]) > 180)
        pieces = iter(np.split(points, np.cumsum([len(part) for part in parts], dtype=np.int64)))
        features = [
            feature._replace(
                parts=[next(pieces) for _ in feature.parts], holes=tuple(next(pieces) for _ in feature.holes)
            )
            for feature in self.features
        ]
        return replace(self, features=features, crs=crs)

    @property
    def fits_degrees(self) -> bool:
        return all((np.abs(part[:1]) <= (180, 90)).all() for feature in self.features for part in feature.parts)


def is_wgs_84(crs: Any) -> bool:
    return _WGS_84.fullmatch(str(crs).strip()) is not None


def transformed(points: Floats, crs: Any, target: Any, place: str) -> Floats:
    """In both systems, east comes before north. `place` is what an error names."""
    pyproj = extra("pyproj", "geo", f"{place}: its coordinate system")
    try:
        transformer = pyproj.Transformer.from_crs(crs, target, always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    except pyproj.exceptions.ProjError:
        name = str(target if crs == "EPSG:4326" else crs)[:60]
        raise InputError(f"{place}: the coordinate system {name!r} is unknown, or not on the earth") from None


def system_name(crs: str) -> str:
    """As GDAL takes it, which knows fewer spellings than pyproj. The system is known to be valid."""
    system = import_module("pyproj").CRS.from_user_input(crs)
    code = system.to_authority(min_confidence=100)
    return ":".join(code) if code else str(system.to_wkt())


def feature_of(geometry: Any, properties: dict[str, Any]) -> Feature:
    """From a geometry as GeoJSON writes it. A collection counts as its areas, or else as its lines."""
    kind = str(geometry.get("type")).lower() if geometry else ""
    if kind == "geometrycollection":
        members = [feature_of(member, properties) for member in geometry["geometries"]]
        kinds = [kind for kind in ("area", "line", "point") if any(member.kind == kind for member in members)] or [""]
        members = [member for member in members if member.kind == kinds[0]]
        holes = tuple(hole for member in members for hole in member.holes)
        return Feature(kinds[0], [part for member in members for part in member.parts], properties, holes=holes)
    coordinates = geometry["coordinates"] if geometry else []
    parts = [part for part in (coordinates if kind.startswith("multi") else [coordinates]) if len(part)]
    if not parts:
        return Feature("", [], properties)
    kind = {"point": "point", "linestring": "line", "polygon": "area"}[kind.removeprefix("multi")]
    if kind == "area":
        holes = tuple(_vertices(ring) for rings in parts for ring in rings[1:] if len(ring))
        return Feature(kind, [_vertices(rings[0]) for rings in parts], properties, holes=holes)
    return Feature(kind, [_vertices([part] if kind == "point" else part) for part in parts], properties)


def _vertices(given: Any) -> Floats:
    return np.array([vertex[:2] for vertex in given], float).reshape(len(given), 2)


def middle(feature: Feature, is_planar: bool = False) -> Floats:
    """The centroid of an area, or else the mean of the vertices."""
    origin = feature.parts[0][0]
    if feature.kind == "point" and len(feature.parts) == 1:
        return origin
    relative = (lambda start, places: places - start) if is_planar else offset
    area = 0.0
    moment = np.zeros(2)
    parts = [relative(origin, part) for part in feature.parts]
    if feature.kind == "area":
        rings = [(1, ring) for ring in parts] + [(-1, relative(origin, ring)) for ring in feature.holes]
        for sign, ring in rings:
            corner = ring[0]
            ring = ring - corner
            cross = ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]
            if twice := cross.sum():
                area = area + sign * abs(twice)
                moment = moment + sign * abs(twice) * (corner + cross @ (ring[:-1] + ring[1:]) / (3 * twice))
    centre = moment / area if area > 1e-16 else np.concatenate(parts).mean(axis=0)
    return origin + centre if is_planar else shifted(origin, centre)
