"""A layer of a map, from any format: lines, areas and points with their properties."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from instances.about import About
from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.formats.tables.table import Table
from instances.formats.text import Source
from instances.graphs.geodesy import offset, shifted
from instances.graphs.objects.conversion import names_degrees
from instances.validation import extra
from instances.words import meanings, name_key


class Feature(NamedTuple):
    kind: str  # "line", "area", "point", or "" without a geometry.
    parts: list[Floats]  # One row a vertex. An area has its outer rings.
    properties: dict[str, Any]
    vertices: list[Ints] | None = None  # By part, where the format numbers them.


@dataclass
class Layer:
    source: Source
    name: str
    features: list[Feature]
    crs: Any = None
    tagged: bool = False  # Whether the properties are OSM tags, which have no roles unless the user names them.

    def holds(self, *kinds: str) -> bool:
        return any(feature.kind in kinds for feature in self.features)

    def only(self, *kinds: str) -> "Layer":
        return replace(self, features=[feature for feature in self.features if feature.kind in kinds])

    def table(self, about: About, roles: Collection[str]) -> Table:
        """Of the properties that may have one of the roles. The others are noted as ignored."""
        headings = list(dict.fromkeys(key for feature in self.features for key in feature.properties))
        named = {name_key(heading).casefold() for role, heading in self.source.columns.items() if role in roles}
        kept = [
            key
            for key in headings
            if name_key(key).casefold() in named
            or (
                key in ("osm_id", "highway") if self.tagged else any(meaning.role in roles for meaning in meanings(key))
            )
        ]
        about.ignored += [key for key in headings if key not in kept and key not in about.ignored and not self.tagged]
        records = [(0, {key: feature.properties.get(key) for key in kept}) for feature in self.features]
        return Table.of_records(self.source, records, {})

    def in_degrees(self, crs: Any) -> "Layer":
        """In longitude and latitude on WGS 84. `crs` serves if the layer names no system of its own."""
        parts = [part for feature in self.features for part in feature.parts]
        crs = self.crs or crs
        points = np.concatenate([np.zeros((0, 2)), *parts])
        place = self.source.path + (f", layer {self.name}" if self.name else "")
        if crs is not None and not names_degrees(crs):
            points = _transformed(points, crs, place)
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
        return replace(
            self,
            features=[feature._replace(parts=[next(pieces) for _ in feature.parts]) for feature in self.features],
            crs="CRS84",
        )


def _transformed(points: Floats, crs: Any, place: str) -> Floats:
    pyproj = extra("pyproj", "geo", f"{place}: its coordinate system")
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    except pyproj.exceptions.ProjError:
        raise InputError(f"{place}: the coordinate system {str(crs)[:60]!r} is unknown, or not on the earth") from None


def feature_of(geometry: Any, properties: dict[str, Any]) -> Feature:
    """From a geometry as GeoJSON writes it. A collection counts as its areas, or else as its lines."""
    kind = str(geometry.get("type")).lower() if geometry else ""
    if kind == "geometrycollection":
        members = [feature_of(member, properties) for member in geometry["geometries"]]
        kinds = [kind for kind in ("area", "line", "point") if any(member.kind == kind for member in members)] or [""]
        return Feature(
            kinds[0], [part for member in members if member.kind == kinds[0] for part in member.parts], properties
        )
    coordinates = geometry["coordinates"] if geometry else []
    parts = [part for part in (coordinates if kind.startswith("multi") else [coordinates]) if len(part)]
    if not parts:
        return Feature("", [], properties)
    kind = {"point": "point", "linestring": "line", "polygon": "area"}[kind.removeprefix("multi")]
    if kind == "point":
        parts = [[part] for part in parts]
    elif kind == "area":  # Only the outer ring counts.
        parts = [part[0] for part in parts]
    return Feature(
        kind, [np.array([vertex[:2] for vertex in part], float).reshape(len(part), 2) for part in parts], properties
    )


def middle(feature: Feature) -> Floats:
    """The centroid of an area, or else the mean of the vertices."""
    origin = feature.parts[0][0]
    if feature.kind == "point" and len(feature.parts) == 1:
        return origin
    area = 0.0
    moment = np.zeros(2)
    parts = [offset(origin, part) for part in feature.parts]
    if feature.kind == "area":
        for ring in parts:
            ring, onward = ring - ring[0], ring[0]
            cross = ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]
            if twice := cross.sum():
                area = area + abs(twice)
                moment = moment + abs(twice) * (onward + cross @ (ring[:-1] + ring[1:]) / (3 * twice))
    return shifted(origin, moment / area if area > 1e-16 else np.concatenate(parts).mean(axis=0))
