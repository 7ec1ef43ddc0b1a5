"""KML, plain or packed as KMZ. Each folder is a layer.

GDAL reads this format too, but it renames data such as `Cost/m`, drops untyped data beside typed, and reads an empty
number as 0. Each of these changes a price in silence.
"""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from instances.about import some
from instances.files.text import NUMBER, ZIP, Source, source_of_bytes
from instances.formats.maps import osm
from instances.formats.maps.features import Feature, Layer, feature_of
from instances.formats.networks.graphml import parse_xml

_CONTAINERS = ("Document", "Folder")
_NUMBER_TYPES = ("int", "uint", "short", "ushort", "float", "double")
_PICTURES = ("GroundOverlay", "PhotoOverlay")
_LINE = "<line>"  # The attribute in which an element keeps its line.


def recognises(source: Source) -> bool:
    return bool(_members(source)) or re.search(r"<(\w+:)?kml[\s>]", source.text[:20_000]) is not None


def _members(source: Source) -> list[str]:
    names = zipfile.ZipFile(io.BytesIO(source.data)).namelist() if source.data.startswith(ZIP) else []
    return [name for name in names if name.lower().endswith(".kml") and "__MACOSX" not in name]


def parse(source: Source, encoding: str | None) -> list[Layer]:
    layers = []
    for file in _files(source, encoding):
        root = _tree(file)
        _warn_of_unread(source, root)
        osm.note_credit(source, root.findtext("Document/description"))
        numeric = {field.get("name") for field in root.iter("SimpleField") if field.get("type") in _NUMBER_TYPES}
        for folder in (element for element in root.iter() if element is root or element.tag in _CONTAINERS):
            features = [_feature(file, placemark, numeric) for placemark in folder.findall("Placemark")]
            if features:
                layers.append(Layer(source, (folder.findtext("name") or "").strip(), features, "CRS84", is_folder=True))
    if not layers:
        raise source.error(None, "the file holds no features")
    return layers


def _files(source: Source, encoding: str | None) -> Iterator[Source]:
    if source.text:
        yield source
    for name in _members(source):
        yield source_of_bytes(source.path, source.unzipped(name), encoding)


def _tree(source: Source) -> Element:
    """Without the prefixes of namespaces, which writers use as they please."""
    builder = TreeBuilder()
    parser = expat.ParserCreate(encoding="utf-8")

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(tag.rpartition(":")[2], attributes | {_LINE: str(parser.CurrentLineNumber)})

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parse_xml(source, parser)
    return builder.close()


def _warn_of_unread(source: Source, root: Element) -> None:
    counts = Counter(element.tag for element in root.iter())
    if counts["NetworkLink"]:
        source.about.warn("the file links to other KML files, which are not fetched; save their places into it")
    if pictures := [f"{counts[tag]:,} {tag}" for tag in _PICTURES if counts[tag]]:
        source.about.warn(f"pictures are no streets or buildings, and are left out: {some(pictures)}")
    has_tables = any("<table" in (mark.findtext("description") or "").lower() for mark in root.iter("Placemark"))
    if has_tables and not counts["ExtendedData"]:
        source.about.warn("the tables in the placemarks' descriptions are not read; export their data as fields")


def _feature(source: Source, placemark: Element, numeric: set[str | None]) -> Feature:
    """The name is the one that a viewer shows. The id in the XML is none of the planner's."""
    cells: dict[str, Any] = {"Name": placemark.findtext("name"), "description": placemark.findtext("description")}
    if cells["description"] and "<table" in cells["description"] and placemark.find("ExtendedData") is not None:
        del cells["description"]  # It repeats the data for display.
    cells |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    for data in placemark.iter("SimpleData"):
        text = (data.text or "").strip()
        is_number = data.get("name") in numeric and NUMBER.fullmatch(text) and "," not in text
        cells[data.get("name", "")] = (int(text) if text.isdigit() else float(text)) if is_number else text
    properties = {name: cell.strip() if isinstance(cell, str) else cell for name, cell in cells.items()}
    try:
        shapes = {"type": "GeometryCollection", "geometries": list(_geometries(placemark))}
        return feature_of(shapes, {name: cell for name, cell in properties.items() if cell not in (None, "")})
    except (ValueError, IndexError, RecursionError):
        raise source.error(int(placemark.attrib[_LINE]), "this placemark has coordinates that are not valid") from None


def _geometries(parent: Element) -> Iterator[dict[str, Any]]:
    """As GeoJSON writes them."""
    for element in parent:
        if element.tag in ("MultiGeometry", "MultiTrack"):
            yield from _geometries(element)
        elif element.tag == "Point":
            yield {"type": "MultiPoint", "coordinates": _vertices(element)}
        elif element.tag in ("LineString", "LinearRing"):
            yield {"type": "LineString", "coordinates": _vertices(element)}
        elif element.tag == "Track":
            vertices = [(vertex.text or "").split() for vertex in element.findall("coord")]
            yield {"type": "LineString", "coordinates": vertices}
        elif element.tag == "Polygon":
            rings = [*element.findall("outerBoundaryIs/LinearRing"), *element.findall("innerBoundaryIs/LinearRing")]
            closed = [ring + ring[:1] * (ring[:1] != ring[-1:]) for ring in map(_vertices, rings)]
            yield {"type": "Polygon", "coordinates": closed if closed and closed[0] else []}


def _vertices(element: Element) -> list[list[str]]:
    """The standard allows no blank after a comma, but viewers do."""
    text = re.sub(r"\s*,\s*", ",", element.findtext("coordinates") or "")
    return [vertex.split(",") for vertex in text.split()]
