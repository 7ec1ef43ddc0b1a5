"""The map of the page, as the JSON that its scripts read.

Places are whole numbers in a square of `_SPAN` units, with y downwards. On the globe they are in Web Mercator, which
the background tiles share.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.output.page.details import details
from hybrid.output.plans.legend import Group, capitalised, gauge_groups, kind_words, link_groups, point_groups
from hybrid.output.style import AREA_COLOURS
from instances.arrays import Floats
from instances.graphs.geodesy import offset
from instances.graphs.polygons import rings_of
from instances.plan import UNCONNECTED, UNUSED_ROOT, Entry, Plan
from instances.units import METRES

_SPAN = 2**22
_MERCATOR_RADIUS = 6378137.0
_LAST_LATITUDE = 85.05
_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_MARKS = {"root": "star", "facility": "square", UNUSED_ROOT: "diamond", UNCONNECTED: "cross"}
_THINNEST, _THICKEST = 1.8, 6.0  # Pixels.


def map_data(plan: Plan, columns: Sequence[str], tiles: bool) -> dict[str, Any]:
    plan = plan._replace(links=[link for link in plan.links if link.shape is not None])
    plane = _Plane(plan)
    streets = [edge.shape for edge in plan.backdrop.edges() if edge.facts["kind"] != "drop"]
    feeding = _feeding_links(plan)
    return {
        "links": details(plan, plan.links, columns)
        | {
            "lines": plane.lines([link.shape for link in plan.links]),
            "above": [feeding.get(link.nodes[0], -1) for link in plan.links],
        },
        "points": details(plan, plan.points, columns)
        | {
            "places": plane.lines([point.shape for point in plan.points]),
            "above": [feeding.get(point.nodes[0], -1) for point in plan.points],
        },
        "colourings": _colourings(plan),
        "marks": [
            {"name": kind_words(plan, kind), "colour": colour, "mark": _MARKS.get(kind, "dot"), "members": members}
            for kind, colour, members in point_groups(plan)
        ],
        "streets": plane.lines(streets),
        "areas": [
            {"name": capitalised(kind), "colour": AREA_COLOURS[kind], "rings": plane.lines(_rings(polygon))}
            for kind, polygon in plan.areas
        ],
        "scale": plane.scale_bar(),
        "tiles": plane.tiles() if tiles else None,
    }


def _rings(polygon: Any) -> list[Floats]:
    return [ring for part in getattr(polygon, "geoms", [polygon]) for ring in rings_of(part)]


def _feeding_links(plan: Plan) -> dict[int, int]:
    """By node, the first link that reaches it. Links run outwards, so that one is on a way to a root."""
    feeding = dict.fromkeys(plan.backdrop.tops.tolist(), -1)
    for number, link in enumerate(plan.links):
        feeding.setdefault(link.nodes[1], number)
    return feeding


def _colourings(plan: Plan) -> list[dict[str, Any]]:
    """The ways to colour the links. A link is the wider the more it carries, in each of them."""
    most = max(map(_carried, plan.links), default=0) or 1
    shares = np.sqrt([_carried(link) / most for link in plan.links])
    widths = (_THINNEST + (_THICKEST - _THINNEST) * np.round(4 * shares) / 4).tolist()
    first = [group._replace(name=_link_words(plan, group)) for group in link_groups(plan)]
    colourings = {"Size" if plan.sizes else "Kind": first}
    for gauge in plan.gauges.values():
        if any(link.facts[gauge.field] is not None for link in plan.links):
            colourings[capitalised(gauge.name)] = gauge_groups(plan, gauge)
    return [
        {"name": name, "groups": [_strokes(group, widths) for group in groups]} for name, groups in colourings.items()
    ]


def _link_words(plan: Plan, group: Group) -> str:
    is_size = plan.links[group.members[0]].own_facts.get("cable") is not None
    return group.name if is_size else kind_words(plan, group.name)


def _strokes(group: Group, widths: list[float]) -> dict[str, Any]:
    by_width: dict[float, list[int]] = {}
    for member in group.members:
        by_width.setdefault(widths[member], []).append(member)
    return {"name": group.name, "colour": group.colour, "strokes": sorted(by_width.items())}


def _carried(link: Entry) -> float:
    facts = link.own_facts
    return next((max(facts[name], 0) for name in ("load", "buildings", "in_loop") if name in facts), 0)


class _Plane:
    """From the plan's coordinates to the page's."""

    def __init__(self, plan: Plan) -> None:
        nodes = plan.backdrop.nodes
        assert nodes.coordinates is not None
        self.plan = plan
        self.is_globe = nodes.geographic
        self.origin = nodes.coordinates[0]
        places = self._projected(nodes.coordinates)
        self.corner = np.array([places[:, 0].min(), places[:, 1].max()])
        self.unit = (float(np.ptp(places, axis=0).max()) or 1.0) / _SPAN
        self.latitude = float(np.median(nodes.coordinates[:, 1]))

    def _projected(self, shape: Floats) -> Floats:
        """Longitudes run on across 180."""
        if not self.is_globe:
            return shape
        east, north = np.radians(self.origin + offset(self.origin, shape)).T
        north = np.clip(north, -math.radians(_LAST_LATITUDE), math.radians(_LAST_LATITUDE))
        return _MERCATOR_RADIUS * np.column_stack((east, np.arcsinh(np.tan(north))))

    def lines(self, shapes: Sequence[Any]) -> list[list[int]]:
        """Each as x, y, x, y and so on."""
        if not shapes:
            return []
        vertices = (self._projected(np.vstack(shapes)) - self.corner) * (1, -1) / self.unit
        numbers = np.rint(vertices).astype(np.int64).ravel().tolist()
        ends = (2 * np.cumsum([len(shape) for shape in shapes])).tolist()
        return [numbers[start:end] for start, end in zip([0, *ends], ends)]

    def scale_bar(self) -> dict[str, Any]:
        """The length of a unit of the page: in metres if those are known, and otherwise in the input's units."""
        if self.is_globe:
            return {"length": self.unit * math.cos(math.radians(self.latitude)), "inMetres": True}
        metres = METRES.get(self.plan.coordinate_unit)
        return {"length": self.unit * (metres or 1), "inMetres": metres is not None}

    def tiles(self) -> dict[str, Any]:
        """With the corner and the side of the square that the tiles of the whole world fill."""
        half = math.pi * _MERCATOR_RADIUS
        left, top = ((np.array([-half, half]) - self.corner) * (1, -1) / self.unit).tolist()
        return {"address": _TILES, "left": left, "top": top, "side": 2 * half / self.unit}
