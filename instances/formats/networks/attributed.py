"""What GraphML, GML and node-link JSON have in common: nodes and edges with attributes."""

import re
from dataclasses import dataclass, replace
from typing import Any

from instances.files.tables.table import Table
from instances.files.text import Source
from instances.formats.dataset import Dataset
from instances.formats.maps.features import transformed
from instances.formats.maps.osm import CREDIT
from instances.formats.tables.lists import read_sites, with_edges
from instances.graphs.graph import Graph
from instances.graphs.objects.conversion import names_degrees
from instances.validation import extra
from instances.words import meanings

Item = tuple[
    int, dict[str, Any]
]  # A line, or 0, and attributes. A node's id is under ID, an edge's ends under FROM and TO.
ID = "<id>"
FROM = "<source>"
TO = "<target>"
_LIMITS = {
    "hoplimit": "--hop-limit",
    "budget": "--budget",
    "root": "--root",
    "diameter": "--diameter",
    "terminals": "a node attribute terminal",
}


@dataclass
class Attributed:
    nodes: list[Item]
    edges: list[Item]
    overall: dict[str, Any]  # Of the whole graph.
    directed: int | None = None  # The line that says so.
    drawn: bool = False  # Whether it comes from a diagram editor, where every edge has a direction.

    def dataset(self, source: Source, undirected: bool, count_hops: bool) -> Dataset:
        if not self.nodes:
            raise source.error(source.last_line, "the graph has no nodes")
        about = source.about
        for _, node in self.nodes:
            if isinstance(node.get("pos"), list | tuple) and len(node["pos"]) == 2 and "x" not in node:
                node["x"], node["y"] = node.pop("pos")
        axes = {"longitude": "x", "latitude": "y"} if names_degrees(self.overall.get("crs")) else {}
        table = Table.of_records(source, self.nodes, axes)
        aliases = [column for column in table.columns.of("name") if table.columns.headings[column] != ID]
        table.columns.ranked["name"] = [(0, column) for column in (table.columns.headings.index(ID), *aliases)]
        sites = read_sites(table, about, incomplete=True)
        if sites.points is None and table.columns.roles & {"x", "latitude"}:
            about.remarks.append("the coordinates are incomplete")
        elif sites.points is not None and not sites.nodes.geographic and self.overall.get("crs"):
            about.crs = str(self.overall["crs"])
            about.likely_length_unit = "m"
        if any("osmid" in edge for _, edge in self.edges[:9]):
            about.credit = CREDIT
        streets = any("oneway" in edge for _, edge in self.edges)
        if self.directed is not None and (streets or self.drawn):
            about.remarks.append(
                f"{'one-way streets' if streets else 'the edges of the diagram'} are used in both directions"
            )
        if sites.nodes.geographic and self.overall.get("crs") and not axes:
            self._shapes_to_degrees(source)
        edges = Table.of_records(source, self.edges, {"from": FROM, "to": TO})
        if not self.edges:
            return replace(sites, graph=Graph.build(sites.nodes, [], [], []), points=None, metric=None)
        data = with_edges(edges, sites, count_hops, None if undirected or streets or self.drawn else self.directed)
        if streets and about.used.get("cost") == "length" and not about.unit:
            about.unit = about.length_unit = "m"
        for name in [name for name in self.overall if name != "crs"]:
            about.ignored.append(f"the graph's {name}")
            advice = _LIMITS.get(re.sub(r"[\W_]", "", str(name).lower()))
            if advice or any(meaning.role in ("cost", "revenue") for meaning in meanings(str(name))):
                about.warn(
                    f"the attribute {name!r} of the whole graph is ignored" + (f"; use {advice}" if advice else "")
                )
        return data

    def _shapes_to_degrees(self, source: Source) -> None:
        """A projected graph of OSMnx keeps its nodes' degrees, but has the shapes of its edges in the projection."""
        shaped = [edge for _, edge in self.edges if isinstance(edge.get("geometry"), str)]
        if shaped:
            shapely = extra("shapely", "geo", f"{source.path}: its coordinate system")
            shapes = shapely.from_wkt([edge["geometry"] for edge in shaped], on_invalid="ignore")
            moved = shapely.transform(shapes, lambda xy: transformed(xy, self.overall["crs"], "EPSG:4326", source.path))
            for edge, text in zip(shaped, shapely.to_wkt(moved, rounding_precision=9)):
                edge["geometry"] = text
        source.about.crs = str(self.overall["crs"])
