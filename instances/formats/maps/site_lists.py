"""Sites come as the areas and points of a map, or as the rows of a table. Here either is read as the other."""

from typing import Any

import numpy as np

from instances.about import some
from instances.files.options import ReadOptions
from instances.files.tables import workbook
from instances.files.tables.opening import table_of
from instances.files.tables.table import Table
from instances.formats.maps import doubts, layers, shape_tables
from instances.formats.maps.features import Feature, Layer, middle
from instances.formats.tables.lists import coordinates

_EAST = "<longitude>"
_NORTH = "<latitude>"


def layer_from(given: Any, options: ReadOptions, what: str) -> Layer:
    """The buildings, cabinets or plants of a file beside the streets."""
    source = options.open(given)
    found = layers.map_layers(given, source, layers.document_of(source), options)
    if found is None:
        return _as_layer(table_of(given, source)[0], options, what)
    named = [layer for layer in found if layer.name == what]
    layer = layers.one_layer(named or found, what, "area", "point")
    if layer is None:
        raise source.error(None, f"the file has no areas or points that could be {what}")
    if not layer.tagged and len(found) == 1 and found[0].holds("line"):
        source.about.warn(f"{len(found[0].only('line').features):,} lines are no {what}, and are left out")
    return layer


def _as_layer(table: Table, options: ReadOptions, what: str) -> Layer:
    in_degrees = table.columns.roles >= {"longitude", "latitude"}
    if not table.columns.has_axes:
        message = f"a list of {what} needs the columns latitude and longitude, or x and y"
        raise table.source.error(table.header_line, message)
    axes = ("longitude", "latitude") if in_degrees else ("x", "y")
    points = np.column_stack([coordinates(table, axis, incomplete=True) for axis in axes])
    table.source.about.read += map(table.heading, axes)
    features = [
        Feature("", [], record) if np.isnan(point).any() else Feature("point", [point[None]], record)
        for point, record in zip(points, shape_tables.with_numbers(table))
    ]
    return Layer(table.source, "", features).in_degrees(None if in_degrees else options.crs)


def table_from(given: Any, options: ReadOptions) -> Table:
    """The site list that goes with an edge list."""
    source = options.open(given)
    found = layers.map_layers(given, source, layers.document_of(source), options)
    if found is not None:
        return as_table(found)
    return (workbook.read_sheet(source, sites=True) if workbook.recognises(source) else table_of(given, source))[0]


def as_table(found: list[Layer]) -> Table:
    """An area that is a site stands at its centroid."""
    layer = layers.one_layer(found, "sites", "area", "point")
    if layer is None:
        raise found[0].source.error(None, "no feature has a geometry")
    records = []
    for number, feature in enumerate(doubts.without_zones(layer).features, 1):
        if not feature.kind or (feature.kind == "point" and len(feature.parts) > 1):
            cause = "is several points" if feature.kind else "has no geometry"
            raise layer.source.error(None, f"feature {number} ({some(list(feature.properties.values()), 2)}) {cause}")
        records.append((0, dict(zip((_EAST, _NORTH), middle(feature, layer.is_planar).tolist())) | feature.properties))
    if not layer.is_planar:
        return Table.of_records(layer.source, records, {"longitude": _EAST, "latitude": _NORTH})
    layer.source.about.warn(
        "the coordinates are no degrees and name no system, so they are taken as plain x and y; "
        "to put them on the globe, give one with --crs, such as EPSG:32633"
    )
    return Table.of_records(layer.source, records, {"x": _EAST, "y": _NORTH, "longitude": "", "latitude": ""})
