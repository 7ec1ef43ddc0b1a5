"""Opening a file or a frame as the layers of a map, or as a table."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances.about import About, some
from instances.formats.json_files import parse_json
from instances.formats.maps import geojson, gis, osm, osm_files, shape_tables
from instances.formats.maps.features import Feature, Layer, middle
from instances.formats.options import PATHS, ReadOptions
from instances.formats.tables import workbook
from instances.formats.tables.lists import coordinates
from instances.formats.tables.opening import table_of
from instances.formats.tables.table import Table
from instances.formats.text import Source
from instances.graphs.objects.frames import is_frame

_EAST = "<longitude>"
_NORTH = "<latitude>"


def source_of(given: Any, options: ReadOptions) -> Source:
    if is_frame(given) or gis.is_geo_frame(given):
        return Source("the frame", "", options.decimal or ".", columns=options.columns, with_loads=options.has_loads)
    return options.open(given)


def map_layers(given: Any, source: Source, document: Any, options: ReadOptions) -> list[Layer] | None:
    """In degrees. None if this is no map."""
    found = _parsed(given, source, document, options)
    if found is None:
        return None
    source.decimal = source.decimal or "."
    if options.layers is not None and len(found) > 1 and not found[0].tagged:
        names = [layer.name for layer in found]
        found = [layer for layer in found if layer.name in options.layers]
        if not found:
            raise source.error(None, f"there is no layer {some(options.layers)}; choose from {some(names, 20)}")
    if len(found) > 1 and all(layer.is_folder for layer in found):
        folders = [layer for layer in found if layer.features]
        source.about.remarks.append(f"the folders {some([each.name for each in folders], 9)} are read as one layer")
        found = [replace(folders[0], name="", features=[part for each in folders for part in each.features])]
    return [layer.in_degrees(None if layer.tagged else options.crs) for layer in found]


def _parsed(given: Any, source: Source, document: Any, options: ReadOptions) -> list[Layer] | None:
    if gis.is_geo_frame(given):
        return [gis.from_frame(source, given)]
    if geojson.recognises(document):
        return [_with_default_system(geojson.parse(source, document), options)]
    if osm_files.is_json(document):
        return osm.layers_of(source, osm_files.read_json(source, document))
    if document is not None:
        return None
    if osm_files.is_pbf(source):
        return osm.layers_of(source, osm_files.read_pbf(source))
    if osm_files.is_xml(source):
        return osm.layers_of(source, osm_files.read_xml(source))
    if gis.recognises(source):
        return gis.parse(source, options.encoding)
    if shape_tables.is_parquet(source):
        return [shape_tables.read_parquet(source)]
    is_main = all(given is not getattr(options, name) for name in PATHS)
    if shape_tables.has_wkt(source, wants_a_map=is_main and (options.buildings is not None)):
        return [shape_tables.read_wkt(source)]
    return None


def _with_default_system(layer: Layer, options: ReadOptions) -> Layer:
    """GeoJSON is in degrees by its standard. So beside other files, --crs is for those if degrees fit."""
    files = [getattr(options, name) for name in ("buildings", "facilities", "root_file")]
    if layer.crs or options.crs is None or all(file is None for file in files) or not layer.fits_degrees:
        return layer
    return replace(layer, crs="CRS84")


def one_layer(found: list[Layer], what: str, *kinds: str) -> Layer | None:
    """The only layer with features of these kinds, and only those."""
    holding = [layer for layer in found if layer.holds(*kinds)]
    if len(holding) > 1:
        names = some([layer.name for layer in holding], 20)
        raise holding[0].source.error(
            None, f"the layers {names} could each hold the {what}; name those to read with --layer"
        )
    if not holding:
        return None
    mixed = "line" not in kinds and holding[0].holds("line")
    return holding[0].only(*kinds, *([] if mixed else [""]))


def note_use(layer: Layer, what: str, count: int, about: About) -> None:
    """Say what a layer was taken for."""
    shapes = " and ".join(f"{kind}s" for kind in ("line", "area", "point") if layer.holds(kind))
    place = [] if layer.source.path == about.source else [layer.source.path]
    place += [f"the layer {layer.name!r}"] if layer.name and not layer.tagged else []
    about.layers.append(f"{count:,} {what} from the {shapes} of {', '.join(place) or 'the map'}")


def places_from(given: Any, options: ReadOptions, what: str) -> Layer:
    """The areas and points of a map, or the rows of a site list."""
    source = source_of(given, options)
    found = map_layers(given, source, parse_json(source) if source.text.lstrip().startswith("{") else None, options)
    if found is None:
        table = table_of(given, source, None)[0]
        axes = next(
            (axes for axes in (("longitude", "latitude"), ("x", "y")) if table.columns.roles >= set(axes)), None
        )
        if axes is None:
            raise source.error(
                table.header_line, f"a list of {what} needs the columns latitude and longitude, or x and y"
            )
        points = np.column_stack([coordinates(table, axis, True) for axis in axes])
        records = shape_tables.with_numbers(table)
        features = [
            Feature("", [], record) if np.isnan(point).any() else Feature("point", [point[None]], record)
            for point, record in zip(points, records)
        ]
        return Layer(source, "", features).in_degrees(options.crs if axes[0] == "x" else None)
    named = [layer for layer in found if layer.name == what]
    layer = one_layer(named or found, what, "area", "point")
    if layer is None:
        raise source.error(None, f"the file has no areas or points that could be {what}")
    if not layer.tagged and len(found) == 1 and found[0].holds("line"):
        source.about.warn(f"{len(found[0].only('line').features):,} lines are no {what}, and are left out")
    return layer


def table_from(given: Any, options: ReadOptions) -> Table:
    """The site list that goes with an edge list."""
    source = source_of(given, options)
    found = map_layers(given, source, parse_json(source) if source.text.lstrip().startswith("{") else None, options)
    if found is None and workbook.recognises(source):
        return workbook.read_sheet(source, None, sites=True)[0]
    return table_of(given, source, None)[0] if found is None else site_table(found)


def site_table(found: list[Layer]) -> Table:
    """An area stands at its centroid."""
    layer = one_layer(found, "sites", "area", "point")
    if layer is None:
        raise found[0].source.error(None, "no feature has a geometry")
    records = []
    for number, feature in enumerate(layer.features, 1):
        if not feature.kind or (feature.kind == "point" and len(feature.parts) > 1):
            cause = "is several points" if feature.kind else "has no geometry"
            raise layer.source.error(None, f"feature {number} ({some(list(feature.properties.values()), 2)}) {cause}")
        records.append((0, dict(zip((_EAST, _NORTH), middle(feature).tolist())) | feature.properties))
    return Table.of_records(layer.source, records, {"longitude": _EAST, "latitude": _NORTH})
