"""OpenStreetMap's formats: XML and JSON, also as Overpass writes them, and PBF, which needs the extra `geo`."""

import re
from typing import Any
from xml.parsers import expat

from instances.formats.maps.osm import Element, Extract, Member, Place, is_building
from instances.formats.networks.graphml import parse_xml
from instances.formats.text import Source
from instances.validation import extra

_KINDS = ("node", "way", "relation")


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
            elif name == "remark":
                self.extract.remarks.append("")
                self.parser.CharacterDataHandler = self._add_text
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

    def each(kind: Any, wanted: set[int], *keys: str) -> Any:
        """The elements that have one of the keys, and then the wanted ones."""
        data = osmium.io.FileBuffer(source.data, "pbf")
        yield from osmium.FileProcessor(data, kind).with_filter(osmium.filter.KeyFilter(*keys))
        if wanted:
            found = osmium.FileProcessor(data, kind)
            if min(wanted) > 0:  # The library's filter takes no other ids.
                found = found.with_filter(osmium.filter.IdFilter(wanted))
            yield from (element for element in found if element.id in wanted)

    try:
        for relation in each(osmium.osm.RELATION, set(), "building"):
            members = [Member(part.ref, part.role, []) for part in relation.members if part.type == "w"]
            extract.add("relation", relation.id, Element(dict(relation.tags), members=members))
        outlines = {part.way for relation in extract.elements["relation"].values() for part in relation.members}
        for way in each(osmium.osm.WAY, outlines, "highway", "building"):
            extract.add("way", way.id, Element(dict(way.tags), [node.ref for node in way.nodes]))
        vertices = {node for way in extract.elements["way"].values() for node in way.nodes}
        for node in each(osmium.osm.NODE, vertices, "building"):
            location = node.location
            if location.valid():
                extract.places[node.id] = location.lon, location.lat
            if len(node.tags) and is_building(node.tags):
                extract.add("node", node.id, Element(dict(node.tags)))
    except (RuntimeError, UnicodeError) as error:
        raise source.error(None, f"the map is damaged or truncated: {str(error)[:200]}") from None
    return extract
