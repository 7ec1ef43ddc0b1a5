"""Opening a file or a frame as the layers of a map.

Each format has a reader that gives layers in the file's own coordinates. This module picks the reader, keeps the layers
that the user has chosen, and brings them to longitude and latitude. All later steps see only such layers, whatever
their format was. The time is linear in the number of vertices.
"""

from dataclasses import replace
from typing import Any

from instances.about import About, some
from instances.files.options import ReadOptions
from instances.files.text import Source
from instances.formats.json_files import parse_json
from instances.formats.maps import geojson, gis, kml, osm, osm_files, shape_tables
from instances.formats.maps.features import Layer


def document_of(source: Source) -> Any:
    """The content of a JSON file, or None for any other."""
    if geojson.is_sequence(source):
        return geojson.parse_sequence(source)
    return parse_json(source) if source.text.lstrip().startswith("{") else None


def map_layers(
    given: Any,
    source: Source,
    document: Any,
    options: ReadOptions,
    *,
    expects_streets: bool = False,
    plane: str = "never",
) -> list[Layer] | None:
    """In degrees. None if this is no map. `given` is the caller's path or frame, which `source` has opened.

    The coordinates stay as they are if `plane` is "always". With "if need be", they do so for a list of sites that
    names no system, and cannot be in degrees.
    """
    found = _parsed(given, source, document, options, expects_streets)
    if found is None:
        return None
    found = _merged_folders(source, _chosen(source, found, options.layers))
    is_bare = options.crs is None and not any(layer.crs or layer.tagged or layer.holds("line") for layer in found)
    if plane == "always" or (plane == "if need be" and is_bare and not all(layer.fits_degrees for layer in found)):
        return [replace(layer, is_planar=True) for layer in found]
    # OpenStreetMap's own formats are always in degrees, and have their tags as properties already.
    return [layer.in_degrees(None) if layer.tagged else osm.with_tags(layer.in_degrees(options.crs)) for layer in found]


def _parsed(
    given: Any, source: Source, document: Any, options: ReadOptions, expects_streets: bool
) -> list[Layer] | None:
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
    if kml.recognises(source):
        return kml.parse(source, options.encoding)
    if shape_tables.is_parquet(source):
        return [shape_tables.read_parquet(source)]
    if shape_tables.has_wkt(source, wants_a_map=expects_streets):
        return [shape_tables.read_wkt(source)]
    return None


def _with_default_system(layer: Layer, options: ReadOptions) -> Layer:
    """GeoJSON is in degrees by its standard. So beside other files, --crs is for those if degrees fit."""
    files = [getattr(options, name) for name in ("buildings", "facilities", "root_file")]
    if layer.crs or options.crs is None or all(file is None for file in files) or not layer.fits_degrees:
        return layer
    return replace(layer, crs="CRS84")


def _chosen(source: Source, found: list[Layer], names: list[str] | None) -> list[Layer]:
    """The names hold for all files of a problem, so a file with only one layer keeps it."""
    if names is None or len(found) == 1 or found[0].tagged:
        return found
    chosen = [layer for layer in found if layer.name in names]
    if not chosen:
        offered = some([layer.name for layer in found], 20)
        raise source.error(None, f"there is no layer {some(names)}; choose from {offered}")
    return chosen


def _merged_folders(source: Source, found: list[Layer]) -> list[Layer]:
    if len(found) == 1 or not all(layer.is_folder for layer in found):
        return found
    source.about.remarks.append(f"the folders {some([folder.name for folder in found], 9)} are read as one layer")
    return [replace(found[0], name="", features=[feature for folder in found for feature in folder.features])]


def one_layer(found: list[Layer], what: str, *kinds: str) -> Layer | None:
    """The only layer with features of these kinds, without its other features."""
    holding = [layer for layer in found if layer.holds(*kinds)]
    if not holding:
        return None
    layer = holding[0]
    if len(holding) > 1:
        names = some([layer.name for layer in holding], 20)
        raise layer.source.error(
            None, f"the layers {names} could each hold the {what}; name those to read with --layer"
        )
    # A feature without a shape is kept, so that it is reported once: with the streets, if its layer has any.
    takes_shapeless = "line" in kinds or not layer.holds("line")
    return layer.only(*kinds, "") if takes_shapeless else layer.only(*kinds)


def note_use(layer: Layer, what: str, count: int, about: About) -> None:
    """Say what a layer was taken for. Its credit then holds for the plan."""
    shapes = " and ".join(f"{kind}s" for kind in ("line", "area", "point") if layer.holds(kind))
    place = [] if layer.source.path == about.source else [layer.source.path]
    place += [f"the layer {layer.name!r}"] if layer.name and not layer.tagged else []
    about.layers.append(f"{count:,} {what} from the {shapes} of {', '.join(place) or 'the map'}")
    about.credit = about.credit or layer.source.about.credit
