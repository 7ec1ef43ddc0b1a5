"""OpenStreetMap's formats: XML and JSON, also as Overpass writes them, and PBF, which needs the extra `geo`."""

import itertools
import re
from contextlib import suppress
from typing import Any
from xml.parsers import expat

from instances.files.text import Source
from instances.formats.maps.osm import Element, Extract, Member, Place
from instances.formats.networks.graphml import parse_xml
from instances.validation import extra

_KINDS = ("node", "way", "relation")
_PARTS = ("nd", "tag", "member", "center", "bounds")


def is_xml(source: Source) -> bool:
    return re.search(r"<osm[\s>]", source.text[:20_000], re.IGNORECASE) is not None


def is_json(document: Any) -> bool:
    """A graph for Cytoscape has `elements` too, but neither an OSM version nor such types."""
    if not isinstance(document, dict) or not isinstance(document.get("elements"), list):
        return False
    has_type = any(isinstance(item, dict) and item.get("type") in _KINDS for item in document["elements"][:9])
    return has_type or "osm3s" in document or document.get("version") in (0.6, "0.6")


def is_pbf(source: Source) -> bool:
    return source.data[6:15] == b"OSMHeader"


def _place(given: Any) -> Place:
    return float(given["lon"]), float(given["lat"])


class _XmlReader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.extract = Extract()
        self.parser = expat.ParserCreate(encoding="utf-8")
        self.parser.StartElementHandler = self._start
        self._kind = ""  # Of the open element. It is empty if that is deleted.
        self._number = 0
        self._open: Element | None = None  # A node has none until it proves to have tags.
        self._shape: list[Place] = []  # Of the open member.

    def read(self) -> Extract:
        parse_xml(self.source, self.parser)
        self._close()
        return self.extract

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        try:
            if name in _KINDS:
                self._begin(name, attributes)
            elif name in ("remark", "error"):
                self.extract.remarks.append("")
                self.parser.CharacterDataHandler = self._add_text
            elif name not in _PARTS:  # Such as an area or a count, whose tags belong to no element of the map.
                self._close()
                self._kind = ""
            elif self._kind:
                self._add_part(name, attributes)
        except (KeyError, ValueError) as error:
            cause = f"lacks {error}" if isinstance(error, KeyError) else "has an id or a coordinate that is no number"
            raise self.source.error(self.parser.CurrentLineNumber, f"this <{name}> {cause}") from None

    def _add_text(self, text: str) -> None:
        self.extract.remarks[-1] += text

    def _begin(self, name: str, attributes: dict[str, str]) -> None:
        self._close()
        is_deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        self._kind = "" if is_deleted else name
        self._number = int(attributes["id"])
        if self._kind == "node":
            self.extract.places[self._number] = float(attributes["lon"]), float(attributes["lat"])

    def _close(self) -> None:
        if self._open is not None:
            self.extract.add(self._kind, self._number, self._open)
            self._open = None

    def _add_part(self, name: str, attributes: dict[str, str]) -> None:
        element = self._open = self._open or Element()
        if name == "nd" and self._kind == "way":
            element.nodes.append(int(attributes["ref"]))
            if "lat" in attributes:
                self.extract.places[element.nodes[-1]] = _place(attributes)
        elif name == "tag":
            element.tags[attributes["k"]] = attributes["v"]
        elif name == "nd" and "lat" in attributes:
            self._shape.append(_place(attributes))
        elif name == "member":
            self._shape = []
            if attributes["type"] == "way":
                element.members.append(Member(int(attributes["ref"]), attributes.get("role", ""), self._shape))
        elif name == "center":
            element.centre = _place(attributes)


def read_xml(source: Source) -> Extract:
    return _XmlReader(source).read()


def read_json(source: Source, document: dict[str, Any]) -> Extract:
    extract = Extract(remarks=[str(document["remark"])] if document.get("remark") else [])
    for number, item in enumerate(document["elements"], 1):
        try:
            if item["type"] not in (*_KINDS, "area", "count"):  # The last two say something about the query.
                raise ValueError
            if item["type"] in _KINDS and item.get("visible") is not False:
                _add_json(extract, item)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise source.error(None, f"element {number} is no node, way or relation of OpenStreetMap") from None
    return extract


def _add_json(extract: Extract, item: dict[str, Any]) -> None:
    """Overpass writes null for a vertex outside the box that was asked for."""
    element = Element({str(key): str(value) for key, value in item.get("tags", {}).items()})
    if item["type"] == "node":
        extract.places[int(item["id"])] = _place(item)
    element.nodes = [int(node) for node in item.get("nodes", ())]
    shape = item.get("geometry", ())
    if shape and not element.nodes:  # Without the ids of its nodes, a way meets others where it has their places.
        element.nodes = [hash(_place(vertex)) if vertex else 0 for vertex in shape]
    extract.places |= {node: _place(vertex) for node, vertex in zip(element.nodes, shape) if vertex}
    for member in item.get("members", ()):
        if member["type"] == "way":
            vertices = [_place(vertex) for vertex in member.get("geometry", ()) if vertex]
            element.members.append(Member(int(member["ref"]), str(member.get("role", "")), vertices))
    element.centre = _place(item["center"]) if "center" in item else None
    if element.tags or item["type"] != "node":
        extract.add(item["type"], int(item["id"]), element)


def read_pbf(source: Source) -> Extract:
    """Relations go first, then ways, then nodes, so that each pass keeps only what the one before needs.

    GDAL reads this format too, but joins a way across a missing node, and refuses ids that are negative or unsorted.
    """
    osmium = extra("osmium", "geo", f"{source.path}: this format")
    extract = Extract()
    data = osmium.io.FileBuffer(source.data, "pbf")

    def each(kind: Any, *keys: str) -> Any:
        """The elements that have one of the keys, or without keys all."""
        found = osmium.FileProcessor(data, kind)
        return found.with_filter(osmium.filter.KeyFilter(*keys)) if keys else found

    try:
        for relation in each(osmium.osm.RELATION, "building"):
            members = [Member(part.ref, part.role, []) for part in relation.members if part.type == "w"]
            extract.add("relation", relation.id, Element(dict(relation.tags), members=members))
        outlines = {part.way for relation in extract.elements["relation"].values() for part in relation.members}
        has_locations = _has_locations(each(osmium.osm.WAY))
        for way in each(osmium.osm.WAY, *(() if outlines else ("highway", "building"))):
            if way.id in outlines or "highway" in way.tags or "building" in way.tags:
                extract.add("way", way.id, Element(dict(way.tags), [node.ref for node in way.nodes]))
                for node in way.nodes if has_locations else ():
                    _add_place(extract, node.ref, node.location)
        for node in each(osmium.osm.NODE, "building"):
            _add_place(extract, node.id, node.location)
            extract.add("node", node.id, Element(dict(node.tags)))
        _add_vertices(osmium, data, extract)
    except (RuntimeError, UnicodeError) as error:
        raise source.error(None, f"the map is damaged or truncated: {str(error)[:200]}") from None
    return extract


def _has_locations(ways: Any) -> bool:
    """Whether the ways hold the places of their nodes, which the file then need not list."""
    return any(node.location.valid() for way in itertools.islice(ways, 10) for node in way.nodes)


def _add_place(extract: Extract, number: int, location: Any) -> None:
    if location.valid():
        extract.places[number] = location.lon, location.lat


def _add_vertices(osmium: Any, data: Any, extract: Extract) -> None:
    """The library's filter by id takes 4 MB for each range of ids in use, so a sorted index of all nodes serves."""
    wanted = {node for way in extract.elements["way"].values() for node in way.nodes} - extract.places.keys()
    if min(wanted, default=0) < 0:  # The index takes no such ids, which an editor gives to new nodes.
        for node in osmium.FileProcessor(data, osmium.osm.NODE):
            if node.id in wanted:
                _add_place(extract, node.id, node.location)
        return
    index = osmium.index.create_map("sparse_mem_array")
    handler = osmium.NodeLocationsForWays(index)
    handler.ignore_errors()
    for kind in (osmium.osm.NODE, osmium.osm.WAY):  # The handler sorts the index when it meets the first way.
        with osmium.io.Reader(data, kind) as reader:
            osmium.apply(reader, handler)
    for number in wanted:
        with suppress(KeyError):
            _add_place(extract, number, index.get(number))
