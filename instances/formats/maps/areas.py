"""The polygons of a file, and the part of a map that lies in them. This needs shapely."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.errors import InputError
from instances.files.options import ReadOptions
from instances.formats.maps import layers
from instances.formats.maps.features import Feature, Layer
from instances.formats.maps.properties import Lines
from instances.graphs.geodesy import metres
from instances.graphs.polygons import geometry, mended


def polygons_of(
    given: Any,
    options: ReadOptions,
    what: str,
    *,
    in_degrees: bool = True,
    is_wanted: Callable[[Feature, Layer], bool] = lambda feature, layer: True,
) -> list[Any]:
    """One for each area of a map file or frame. Beside plain x and y, they keep the file's own coordinates."""
    source = options.open(given)
    plane = "never" if in_degrees else "always"
    found = layers.map_layers(given, source, layers.document_of(source), options, expects_streets=True, plane=plane)
    found = [replace(layer, features=[own for own in layer.features if is_wanted(own, layer)]) for layer in found or ()]
    layer = layers.one_layer([layer for layer in found if layer.name == what] or found, what, "area")
    if layer is None:
        raise source.error(None, f"the file has no polygon that could be the {what}")
    areas = [feature for feature in layer.features if feature.kind]
    return [polygon_of(feature, f"{source.path}: polygon {number}") for number, feature in enumerate(areas, 1)]


def polygon_of(feature: Feature, name: str) -> Any:
    """A feature does not say which outline a hole belongs to, so that is the smallest that holds it."""
    shapely = geometry()
    outlines = sorted((mended(ring, name) for ring in feature.parts), key=lambda outline: outline.area)
    whole = list(outlines)
    for hole in (mended(ring, name) for ring in feature.holes):
        fits = [outline.intersection(hole).area > 0.5 * hole.area and outline.area >= hole.area for outline in whole]
        outlines[int(np.argmax(fits))] = outlines[int(np.argmax(fits))].difference(hole)
    return shapely.union_all(outlines)


def read_area(options: ReadOptions) -> Any:
    """That of --area, or None."""
    if options.area is None:
        return None
    area = geometry().union_all(polygons_of(options.area, options, "area"))
    geometry().prepare(area)
    return area


def inside(area: Any, places: Floats) -> Bools:
    return np.asarray(geometry().intersects_xy(area, places))


def clipped(lines: Lines, area: Any) -> Lines:
    """A street ends where it leaves the area, and a price for the whole street falls with its length."""
    shapely = geometry()
    features = list(lines.features)
    whole = lines.whole.copy()
    end_names = list(lines.end_names)
    new_vertices = itertools.count(-(2**62))  # These meet no other street.
    for number, feature in enumerate(features):
        shape = shapely.MultiLineString([part for part in feature.parts if len(part) > 1])
        if area.covers(shape):
            continue
        parts = []
        if area.intersects(shape):
            pieces = shapely.get_parts(shapely.line_merge(shape.intersection(area), directed=True))
            parts = [shapely.get_coordinates(piece) for piece in pieces if piece.length > 0]
        vertices = feature.vertices and [_numbered(part, feature, new_vertices) for part in parts]
        features[number] = feature._replace(parts=parts, vertices=vertices)
        whole[number] *= _length(parts) / _length(feature.parts)
        if end_names:
            end_names[number] = "", ""
    keep = np.array([bool(feature.parts) for feature in features])
    if not keep.any():
        raise InputError("no street lies in --area; are its coordinates swapped, or in another system?")
    return lines._replace(features=features, whole=whole, end_names=end_names).only(keep)


def _numbered(part: Floats, feature: Feature, new_vertices: "itertools.count[int]") -> Ints:
    """The vertices of a clipped part keep the numbers that they had."""
    assert feature.vertices is not None
    known = dict(zip(map(tuple, np.vstack(feature.parts).tolist()), np.concatenate(feature.vertices).tolist()))
    return np.array([known.get(tuple(place), next(new_vertices)) for place in part.tolist()], np.int64)


def _length(parts: list[Floats]) -> float:
    return sum(float(metres(part[:-1], part[1:]).sum()) for part in parts)
