"""A plan as one web page: a map, the summary and the quantities. It needs the extra `html`.

Bokeh's scripts are in the file, so the page makes no request unless it has background tiles.
"""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hybrid.output.plans.legend import as_text, html_table, link_groups, point_groups
from hybrid.output.style import UNUSED
from instances.arrays import Floats
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.graphs.geodesy import offset
from instances.plan import UNCONNECTED, Entry, Plan
from instances.words import printable

_MERCATOR_RADIUS = 6378137.0
_LAST_LATITUDE = 85.05
_TILES = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png"
_TILE_CREDIT = 'Tiles © <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
_MARKERS = {"root": ("star", 22), "facility": ("square", 10), UNCONNECTED: ("x", 6)}
_MANY_POINTS = 1000
_TOOLTIP = '<div style="white-space: pre-wrap; max-width: 30em">@details</div>'  # Bokeh escapes the value.
# Thousands of points, and of links for the mouse, take nine tenths of a frame. They rest while the map moves.
_HIDE_WHILE_MOVING = """
const state = (window.planState ??= {hidden: [], timer: 0});
state.hidden.push(...heavy.filter(each => each.visible));
state.hidden.forEach(each => { each.visible = false });
clearTimeout(state.timer);
state.timer = setTimeout(() => state.hidden.splice(0).forEach(each => { each.visible = true }), 250);
"""
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Plan</title><link rel="icon" href="data:,">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="strict-origin-when-cross-origin">
<style>
html, body {{ height: 100%; margin: 0; font: 14px sans-serif; color: #30343b; }}
body {{ display: flex; }}
main {{ flex: 1; min-width: 0; }}
main > div {{ height: 100%; }}
aside {{ width: 27em; max-width: 40%; padding: 0 1em; overflow: auto; border-left: 1px solid #d9dce1; }}
td {{ padding: 0.15em 0.8em 0.15em 0; vertical-align: top; overflow-wrap: anywhere; }}
td:first-child {{ white-space: nowrap; }}
.bill td + td {{ text-align: right; white-space: nowrap; }}
.bill tr:first-child, .bill tr:last-child {{ font-weight: bold; }}
</style>
{scripts}</head>
<body><main>{plot}</main>
<aside><h2>Summary</h2>{summary}<h2>Quantities</h2><div class="bill">{quantities}</div><p>{credit}</p></aside>
{start}</body></html>
"""


def write_page(plan: Plan, path: FilePath, head: Sequence[Any], tiles: bool) -> None:
    """`head` holds the first rows of the summary."""
    from bokeh.embed import components
    from bokeh.resources import Resources

    start, plot = components(_Map(plan).figure(tiles))
    text = _PAGE.format(
        scripts=Resources("inline", components=["bokeh"]).render_js(),
        plot=plot,
        start=start,
        summary=html_table([*head, *plan.summary]),
        quantities=html_table([("item", "metres", "count", "cost"), *plan.bill]),
        credit=html.escape(plan.credit),
    )
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


class _Group(NamedTuple):
    """An entry of the legend."""

    name: str
    renderers: list[Any]
    hovered: Any


class _Map:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.nodes = plan.backdrop.nodes
        assert self.nodes.coordinates is not None
        self.origin = self.nodes.coordinates[0]

    def figure(self, tiles: bool) -> Any:
        from bokeh.models.annotations.legends import Legend, LegendItem
        from bokeh.models.callbacks import CustomJS
        from bokeh.models.tiles import WMTSTileSource
        from bokeh.models.tools import BoxZoomTool, HoverTool
        from bokeh.plotting import figure

        tools = "pan,wheel_zoom,box_zoom,reset,save"
        plot: Any = figure(tools=tools, active_scroll="wheel_zoom", match_aspect=True, sizing_mode="stretch_both")
        plot.axis.visible = False
        plot.grid.visible = False
        plot.toolbar.logo = None
        plot.lod_threshold = None  # It would thin out the vertices of a line with breaks.
        plot.select_one(BoxZoomTool).match_aspect = True
        if tiles:
            plot.add_tile(WMTSTileSource(url=_TILES, attribution=_TILE_CREDIT, max_zoom=19))
        self._add_unused(plot)
        groups = self._add_links(plot) + self._add_points(plot)
        # The framing follows the network, and not the streets around it.
        plot.x_range.renderers = plot.y_range.renderers = [group.hovered for group in groups]
        items = [LegendItem(label=_without_mathematics(group.name), renderers=group.renderers) for group in groups]
        plot.add_layout(Legend(items=items, location="top", click_policy="hide", border_line_color=None), "right")
        hovered = [group.hovered for group in groups]
        plot.add_tools(HoverTool(renderers=hovered, tooltips=_TOOLTIP, line_policy="interp", limit=1))
        if len(self.plan.points) > _MANY_POINTS:
            heavy = [drawn for drawn in hovered if len(drawn.data_source.data["details"]) > _MANY_POINTS / 10]
            hide = CustomJS(args={"heavy": heavy}, code=_HIDE_WHILE_MOVING)
            for axis in (plot.x_range, plot.y_range):
                axis.js_on_change("start", hide)
        return plot

    def _placed(self, shape: Any) -> Floats:
        """In Web Mercator, with longitudes that run on across 180."""
        if not self.nodes.geographic:
            return shape
        east, north = np.radians(self.origin + offset(self.origin, shape)).T
        north = np.clip(north, -math.radians(_LAST_LATITUDE), math.radians(_LAST_LATITUDE))
        return _MERCATOR_RADIUS * np.column_stack((east, np.arcsinh(np.tan(north))))

    def _add_unused(self, plot: Any) -> None:
        if streets := [edge.shape for edge in self.plan.backdrop.edges() if edge.facts["kind"] != "drop"]:
            plot.line(*self._with_breaks(streets).T, color=UNUSED, line_width=1)

    def _with_breaks(self, shapes: Sequence[Any]) -> Floats:
        """Many lines as one, which a browser draws far faster."""
        gap = np.full((1, 2), np.nan)
        return self._placed(np.vstack([gap, *(part for shape in shapes for part in (shape, gap))]))

    def _add_links(self, plot: Any) -> list[_Group]:
        """A link is the wider the more it carries. The links of one width are drawn as one line."""
        most = max(map(_carried, self.plan.links), default=0) or 1
        groups = []
        for name, colour, links in link_groups(self.plan.links):
            by_width: dict[int, list[Any]] = {}
            for link in links:
                by_width.setdefault(1 + round(5 * math.sqrt(_carried(link) / most)), []).append(link.shape)
            style = {"color": colour, "line_cap": "round", "line_join": "round"}
            lines = [
                plot.line(*self._with_breaks(shapes).T, line_width=width, **style) for width, shapes in by_width.items()
            ]
            hovered = self._add_hovered_links(plot, links)
            groups.append(_Group(name, [*lines, hovered], hovered))
        return groups

    def _add_hovered_links(self, plot: Any, links: list[Entry]) -> Any:
        """Each link by itself, for the mouse to find. Nothing of it is drawn."""
        shapes: list[Any] = [link.shape for link in links]
        vertices = self._placed(np.vstack(shapes)).round(2 if self.nodes.geographic else 12)
        parts = np.split(vertices, np.cumsum([len(shape) for shape in shapes])[:-1])
        data = {
            "xs": [part[:, 0].tolist() for part in parts],
            "ys": [part[:, 1].tolist() for part in parts],
            "details": list(map(_details, links)),
        }
        return plot.multi_line("xs", "ys", line_color=None, line_width=8, source=data)

    def _add_points(self, plot: Any) -> list[_Group]:
        groups = []
        for kind, colour, points in point_groups(self.plan.points):
            shapes: list[Any] = [point.shape for point in points]
            x, y = self._placed(np.vstack(shapes)).T
            marker, size = _MARKERS.get(kind, ("square", 3) if len(points) > _MANY_POINTS else ("circle", 6))
            style = {"line_color": colour if marker == "x" else None, "fill_color": colour}
            data = {"x": x, "y": y, "details": list(map(_details, points))}
            dots = plot.scatter("x", "y", marker=marker, size=size, source=data, **style)
            groups.append(_Group(kind, [dots], dots))
        return groups


def _carried(link: Entry) -> float:
    amounts = (link.facts.get(name) for name in ("load", "buildings"))
    return next((max(amount, 0) for amount in amounts if isinstance(amount, int | float)), 0)


def _details(entry: Entry) -> str:
    return "\n".join(f"{printable(name)}: {as_text(value)}" for name, value in entry.facts.items() if value is not None)


def _without_mathematics(name: str) -> str:
    """Bokeh would typeset what stands between such marks."""
    return name.replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")
