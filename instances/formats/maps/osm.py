"""OpenStreetMap's XML."""

import itertools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from instances.arrays import Floats, as_ints
from instances.formats.maps.features import Feature, Layer
from instances.formats.networks.graphml import parse_xml
from instances.formats.text import Source

CREDIT = "© OpenStreetMap contributors"
_NO_BUILDING = (None, "no", "entrance")


def recognises(source: Source) -> bool:
    return re.search(r"<osm[\s>]", source.text[:20_000], re.IGNORECASE) is not None


def is_building(tags: Mapping[str, Any]) -> bool:
    return tags.get("building") not in _NO_BUILDING


class _Element(NamedTuple):
    id: int
    members: list[int]  # The nodes of a way, or the outer ways of a relation.
    tags: dict[str, Any]


class _Collector:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = expat.ParserCreate(encoding="utf-8")
        self.places: dict[int, tuple[float, float]] = {}
        self.elements: dict[str, list[_Element]] = {"node": [], "way": [], "relation": []}
        self._kind = ""
        self._open = _Element(0, [], {})
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        try:
            if name == "nd":
                self._add_node(attributes)
            elif name == "tag":
                if self._kind == "node" and not self._open.tags:
                    self.elements["node"].append(self._open)
                self._open.tags[attributes["k"]] = attributes["v"]
            elif name == "member":
                if attributes["type"] == "way" and attributes.get("role", "") in ("outer", "outline", ""):
                    self._open.members.append(int(attributes["ref"]))
            elif name in self.elements:
                self._begin(name, attributes)
        except (KeyError, ValueError) as error:
            cause = f"lacks {error}" if isinstance(error, KeyError) else "has an id or a coordinate that is no number"
            raise self.source.error(self.parser.CurrentLineNumber, f"this <{name}> {cause}") from None

    def _add_node(self, attributes: dict[str, str]) -> None:
        """Overpass can write the coordinates here."""
        if "ref" in attributes or self._kind == "way":
            self._open.members.append(node := int(attributes["ref"]))
            if "lat" in attributes:
                self.places[node] = float(attributes["lon"]), float(attributes["lat"])

    def _begin(self, name: str, attributes: dict[str, str]) -> None:
        deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        self._kind = "" if deleted else name
        self._open = _Element(int(attributes["id"]), [], {})
        if self._kind == "node":
            self.places[self._open.id] = float(attributes["lon"]), float(attributes["lat"])
        elif self._kind:
            self.elements[name].append(self._open)


def parse(source: Source) -> list[Layer]:
    """A street is cut where the file lacks one of its nodes. A building stands on those that it has."""
    collector = _Collector(source)
    parse_xml(source, collector.parser)
    places = collector.places
    ways = collector.elements["way"]
    streets = []
    cut = 0

    def drawn(nodes: list[int]) -> Floats:
        return np.array([places[node] for node in nodes if node in places]).reshape(-1, 2)

    def building(name: Any, outlines: list[list[int]], tags: dict[str, Any]) -> Feature:
        parts = [part for part in map(drawn, outlines) if len(part)]
        closed = all(len(part) > 3 and (part[0] == part[-1]).all() for part in parts)
        properties = {"osm_id": name} | tags
        if not closed:
            return Feature("point", [np.concatenate(parts).mean(axis=0)[None]], properties)
        return Feature("area" if parts else "", parts, properties)

    for way in ways:
        if "highway" in way.tags and not is_building(way.tags):
            runs = [list(run) for known, run in itertools.groupby(way.members, places.__contains__) if known]
            cut += sum(map(len, runs)) < len(way.members)
            if runs := [run for run in runs if len(run) > 1]:
                streets.append(
                    Feature(
                        "line",
                        [drawn(run) for run in runs],
                        {"osm_id": way.id} | way.tags,
                        [as_ints(run) for run in runs],
                    )
                )
    if not streets:
        raise source.error(None, "the map has no way with a highway tag")
    if cut:
        source.about.remarks.append(f"{cut:,} streets are cut short where the file lacks their nodes")
    outlines = {way.id: way.members for way in ways}
    own = {way.id for way in ways if is_building(way.tags)}
    buildings = [building(way.id, [way.members], way.tags) for way in ways if way.id in own]
    buildings += [
        building(f"r{whole.id}", [outlines.get(way, []) for way in whole.members], whole.tags)
        for whole in collector.elements["relation"]
        if is_building(whole.tags) and not own.intersection(whole.members)
    ]
    buildings += [
        building(f"n{node.id}", [[node.id]], node.tags) for node in collector.elements["node"] if is_building(node.tags)
    ]
    source.about.credit = CREDIT
    return [Layer(source, "streets", streets, tagged=True), Layer(source, "buildings", buildings, tagged=True)]
