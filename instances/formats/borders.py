"""The border and the obstacles of a list of sites, from its own file and from those of the options."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from instances.about import About
from instances.errors import InputError
from instances.files.options import ReadOptions
from instances.files.tables.roots import KIND_HEADINGS
from instances.formats.dataset import Dataset
from instances.formats.maps.areas import polygon_of, polygons_of
from instances.formats.maps.features import Feature, Layer
from instances.graphs.distances import euclidean, great_circle
from instances.graphs.polygons import geometry
from instances.graphs.terrain.ways import BORDER, OBSTACLE, Terrain
from instances.units import METRES
from instances.validation import amount

OPTIONS = "border obstacles clearance"
_KINDS = {
    BORDER: re.compile(r"(?i)((site|farm)[ _-])?(borders?|boundary|boundaries)"),
    OBSTACLE: re.compile(r"(?i)obstacles?|exclusions?([ _-](zone|area)s?)?"),
}

Areas = list[tuple[str, Any]]  # Each kind and polygon.


def without_areas(found: list[Layer]) -> tuple[list[Layer], Areas]:
    """Take out the polygons whose kind, or else whose layer, says that they are a border or an obstacle."""
    rest = []
    areas: Areas = []
    for layer in found:
        kinds = [_kind_of(feature, layer) for feature in layer.features]
        for number, (kind, feature) in enumerate(zip(kinds, layer.features), 1):
            if kind:
                areas.append((kind, polygon_of(feature, f"{layer.source.path}: the {kind} in feature {number}")))
        rest.append(replace(layer, features=[feature for kind, feature in zip(kinds, layer.features) if not kind]))
    return rest, areas


def _kind_of(feature: Feature, layer: Layer) -> str:
    words = [str(value).strip() for key, value in feature.properties.items() if key.lower().endswith(KIND_HEADINGS)]
    found = (kind for word in (*words, layer.name) for kind, pattern in _KINDS.items() if pattern.fullmatch(word))
    return next(found, "") if feature.kind == "area" else ""


def among_obstacles(data: Dataset, options: ReadOptions, about: About) -> Dataset:
    """--border takes the place of the file's own, and --obstacles adds to the file's."""
    if not (data.areas or options.given().keys() & OPTIONS.split()):
        return data
    places = data.nodes.coordinates
    if data.graph is not None or places is None or data.metric not in (euclidean, great_circle) or options.distance:
        options.refuse(OPTIONS, "a map; see --area" if data.placed else "anything but sites at their true distances")
        raise InputError("--distance does not apply within a border or among obstacles")
    areas = data.areas
    if options.border is not None and any(kind == BORDER for kind, _ in areas):
        about.remarks.append("the file's own border gives way to --border")
        areas = [(kind, polygon) for kind, polygon in areas if kind != BORDER]
    for kind, given in ((BORDER, options.border), (OBSTACLE, options.obstacles)):
        if given is not None:
            areas = areas + [(kind, polygon) for polygon in _polygons(given, kind, data, options, about)]
    terrain = Terrain(
        places, data.nodes.labels, areas, _clearance(options, about), geographic=data.nodes.geographic, crs=data.crs
    )
    return replace(data, nodes=replace(data.nodes, terrain=terrain), matrix=terrain.matrix, points=None, metric=None)


def _polygons(given: Any, kind: str, data: Dataset, options: ReadOptions, about: About) -> list[Any]:
    """Of a file that marks both kinds, only the wanted ones."""
    other = OBSTACLE if kind == BORDER else BORDER
    polygons = polygons_of(
        given, options, kind, in_degrees=data.nodes.geographic, is_wanted=lambda *own: _kind_of(*own) != other
    )
    shapely = geometry()
    sites = shapely.multipoints(data.nodes.coordinates).envelope
    if kind == OBSTACLE and np.min(shapely.distance(sites, polygons)) > sites.length:
        about.warn("all obstacles lie far from the sites; are both in the same coordinate system?")
    return polygons


def _clearance(options: ReadOptions, about: About) -> float:
    """From metres to the unit of the distances. One that has no name is taken as it is."""
    return amount(options.clearance or 0, "--clearance") / METRES.get(about.length_unit, 1.0)
