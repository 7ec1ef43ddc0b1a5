"""OpenStreetMap's nodes, ways and relations, from any of its formats, as a layer of streets and one of buildings."""

import itertools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Floats, as_ints
from instances.files.text import Source
from instances.formats.maps.features import Feature, Layer

CREDIT = "© OpenStreetMap contributors"
_NO_BUILDING = (None, "no", "entrance")
_IDS = {"osm_id", "osmid", "osm_way_id", "@id", "other_tags"}  # As exports name them.
_PACKED = ("other_tags", "all_tags", "tags")
_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_OUTER_ROLES = ("outer", "outline", "")

Place = tuple[float, float]  # Longitude and latitude.


def is_building(tags: Mapping[str, Any]) -> bool:
    return tags.get("building") not in _NO_BUILDING


def note_credit(source: Source, notice: object) -> None:
    """Where a file says that its data is OpenStreetMap's, as a plan does."""
    if "openstreetmap" in str(notice).lower():
        source.about.credit = CREDIT


def with_tags(layer: Layer) -> Layer:
    """An export may pack most tags into one field, as GDAL does. They become properties like the others."""
    first = [feature.properties for feature in layer.features[:9]]
    if any(own.keys() & _IDS or re.fullmatch(r"(way|node|relation)/\d+", str(own.get("id"))) for own in first):
        layer.source.about.credit = CREDIT
    note_credit(layer.source, [own.get(name) for own in first for name in ("attribution", "credit")])
    if not any(key in feature.properties for feature in layer.features for key in _PACKED):
        return layer
    return replace(layer, features=[each._replace(properties=_unpacked(each.properties)) for each in layer.features])


def _unpacked(properties: dict[str, Any]) -> dict[str, Any]:
    for key in _PACKED:
        if tags := _tags_in(properties.get(key)):
            properties = {name: value for name, value in properties.items() if name != key}
            properties |= {name: value for name, value in tags.items() if properties.get(name) is None}
    return properties


def _tags_in(value: Any) -> dict[str, Any]:
    """From a mapping, from JSON, or from PostgreSQL's `"key"=>"value"`."""
    if not isinstance(value, str):
        return value if isinstance(value, dict) else {}
    try:
        return dict(json.loads(value))
    except (ValueError, TypeError, RecursionError):
        pairs = re.findall(rf"{_QUOTED}\s*=>\s*{_QUOTED}", value)
        return {re.sub(r"\\(.)", r"\1", key): re.sub(r"\\(.)", r"\1", text) for key, text in pairs}


class Member(NamedTuple):
    """A way in a relation."""

    way: int
    role: str
    shape: list[Place]  # Where Overpass has written it into the relation.


@dataclass(slots=True)
class Element:
    tags: dict[str, Any] = field(default_factory=dict)
    nodes: list[int] = field(default_factory=list)  # Of a way.
    members: list[Member] = field(default_factory=list)  # Of a relation.
    centre: Place | None = None  # Overpass can give this in place of a shape.


@dataclass
class Extract:
    """All by id."""

    places: dict[int, Place] = field(default_factory=dict)
    elements: dict[str, dict[int, Element]] = field(default_factory=lambda: {"node": {}, "way": {}, "relation": {}})
    remarks: list[str] = field(default_factory=list)  # Overpass adds one to an answer that it has cut short.

    def add(self, kind: str, number: int, element: Element) -> None:
        """Overpass can list an element twice, once without its tags or without its parts."""
        known = self.elements[kind].setdefault(number, element)
        if known is not element:
            known.tags = known.tags or element.tags
            known.nodes = known.nodes or element.nodes
            known.members = known.members or element.members
            known.centre = known.centre or element.centre


def layers_of(source: Source, extract: Extract) -> list[Layer]:
    for remark in extract.remarks:
        source.about.warn(f"the file may be incomplete, for it holds the remark {' '.join(remark.split())[:200]!r}")
    source.about.credit = CREDIT
    return [
        Layer(source, "streets", _streets(source, extract), tagged=True),
        Layer(source, "buildings", _buildings(extract), tagged=True),
    ]


def _streets(source: Source, extract: Extract) -> list[Feature]:
    """A street is cut where the file lacks one of its nodes."""
    places = extract.places
    streets = []
    cut = 0
    for number, way in extract.elements["way"].items():
        if "highway" in way.tags and not is_building(way.tags):
            runs = [list(run) for known, run in itertools.groupby(way.nodes, places.__contains__) if known]
            cut += sum(map(len, runs)) < len(way.nodes) or not way.nodes
            if runs := [run for run in runs if len(run) > 1]:
                parts = [np.array([places[node] for node in run]) for run in runs]
                streets.append(Feature("line", parts, {"osm_id": number} | way.tags, [as_ints(run) for run in runs]))
    if cut:
        source.about.remarks.append(f"{cut:,} streets are cut short where the file lacks their nodes")
    return streets


def _buildings(extract: Extract) -> list[Feature]:
    """A building stands on those of its nodes that the file has."""
    places = extract.places
    ways = extract.elements["way"]

    def drawn(way: Element) -> list[Place]:
        return [places[node] for node in way.nodes if node in places]

    def rings(relation: Element, *roles: str) -> list[list[Place]]:
        members = [member for member in relation.members if member.role in roles]
        return _joined([member.shape or drawn(ways.get(member.way, Element())) for member in members])

    own = {number: way for number, way in ways.items() if is_building(way.tags)}
    buildings = [_building(number, way, [drawn(way)], []) for number, way in own.items()]
    for number, relation in extract.elements["relation"].items():
        is_listed = any(member.way in own and member.role in _OUTER_ROLES for member in relation.members)
        if is_building(relation.tags) and not is_listed:
            buildings.append(
                _building(f"r{number}", relation, rings(relation, *_OUTER_ROLES), rings(relation, "inner"))
            )
    for number, node in extract.elements["node"].items():
        if is_building(node.tags):
            buildings.append(_building(f"n{number}", node, [[places[number]]] if number in places else [], []))
    return buildings


def _building(name: Any, element: Element, outlines: list[list[Place]], yards: list[list[Place]]) -> Feature:
    properties = {"osm_id": name} | element.tags
    outlines = [outline for outline in outlines if outline] or ([[element.centre]] if element.centre else [])
    parts: list[Floats] = [np.array(outline) for outline in outlines]
    if not all(map(_is_ring, outlines)):
        return Feature("point", [np.concatenate(parts).mean(axis=0)[None]], properties)
    holes = tuple(np.array(yard) for yard in yards if _is_ring(yard))
    return Feature("area" if parts else "", parts, properties, holes=holes)


def _is_ring(line: list[Place]) -> bool:
    return len(line) > 3 and line[0] == line[-1]


def _joined(lines: list[list[Place]]) -> list[list[Place]]:
    """A relation may hold a ring as several ways, in any order and direction."""
    waiting = [line for line in lines if line]
    joined = []
    while waiting:
        ring = waiting.pop(0)
        while not _is_ring(ring):
            following = next((line for line in waiting if ring[-1] in (line[0], line[-1])), None)
            if following is None:
                break
            waiting.remove(following)
            ring = ring + (following if following[0] == ring[-1] else following[::-1])[1:]
        joined.append(ring)
    return joined
