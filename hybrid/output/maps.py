"""Pictures of large networks, and what makes a picture a map."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.output.cable_lines import draw_cables, draw_loops
from hybrid.output.style import AREA_COLOURS, BLUE, FAINT, INK, ORANGE, RED, UNUSED
from instances.arrays import Floats, mask
from instances.graphs.geodesy import metres, offset
from instances.graphs.polygons import rings_of
from instances.graphs.terrain.ways import BORDER
from instances.plan import UNCONNECTED, UNUSED_ROOT, Entry, Plan
from instances.shapes import LOOPS
from instances.words import printable

_EXISTING = "#2a9d6f"


def unwrapped(places: Floats, around: Floats | None = None) -> Floats:
    """With longitudes that run on across 180."""
    origin = places[0] if around is None else around
    return origin + offset(origin, places)


def draw_network(ax: Any, plan: Plan, colour_by: str) -> None:
    """A link is the wider the more sites it serves. Its colour shows its cable, or else its kind or its hops."""
    picture = _Picture(ax, plan)
    picture.draw_areas()
    picture.draw_unused()
    picture.draw_links(colour_by)
    picture.draw_points()
    picture.fit()


class _Picture:
    def __init__(self, ax: Any, plan: Plan) -> None:
        self.ax = ax
        self.plan = plan
        self.nodes = plan.backdrop.nodes
        assert self.nodes.coordinates is not None
        self.coordinates = self.nodes.coordinates
        self.points = plan.points
        self.links = [link for link in plan.links if link.shape is not None]
        self.scale = float(np.clip(30 / math.sqrt(len(plan.points) or 1), 0.45, 1.5))
        self.is_shown = mask(len(self.nodes), [*(point.nodes[0] for point in plan.points), *plan.backdrop.members])
        self.is_site = plan.backdrop.is_site

    def draw_areas(self) -> None:
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        labels = {kind: kind for kind, _ in self.plan.areas}
        for kind, polygon in self.plan.areas:
            outline = Path.make_compound_path(*(Path(self._placed(ring), closed=True) for ring in rings_of(polygon)))
            style = {"facecolor": AREA_COLOURS[kind], "edgecolor": FAINT, "zorder": -1 - (kind == BORDER)}
            self.ax.add_patch(PathPatch(outline, label=labels.pop(kind, None), **style))

    def draw_unused(self) -> None:
        edges = self.plan.backdrop.edges()
        unused = [edge.shape for edge in edges if edge.facts["kind"] != "drop"]
        label = "unused street" if self.nodes.kinds else "unused link"
        self._lines(unused, label, 0.9 * self.scale, color=UNUSED, zorder=0)
        forbidden = [edge.shape for edge in edges if edge.facts["forbidden"]]
        self._lines(forbidden, "forbidden", 1.2 * self.scale, color=RED, linestyle=":", zorder=1)

    def draw_links(self, colour_by: str) -> None:
        links = self.links
        if self.plan.has_loads:
            draw_cables(self.ax, self.plan, [self._placed(link.shape) for link in links], self.scale, colour_by)
            return
        if self.plan.shape is LOOPS:
            draw_loops(self.ax, self.plan, [self._placed(link.shape) for link in links], self.scale)
            return
        width = self.scale * (0.9 + 3.2 * np.sqrt(_loads(links, self.points)))
        kinds = np.array(["existing" if link.facts["existing"] else link.facts["kind"] for link in links], str)
        for kind, label, colour in (
            ("assignment", "assignment", ORANGE if self.nodes.kinds else FAINT),
            ("drop", "drop line", ORANGE),
            ("street", "new line", BLUE),
            ("ring", "ring", BLUE),
            ("existing", "existing", _EXISTING),
        ):
            shapes = [link.shape for link in itertools.compress(links, kinds == kind)]
            if kind in ("assignment", "drop"):
                self._lines(shapes, label, 0.55 * self.scale, color=colour, zorder=2)
            else:
                self._lines(shapes, label, width[kinds == kind], color=colour, zorder=3)
        is_straight = kinds == "link"
        if is_straight.any():  # The links near the root are drawn last, and so lie on top.
            self._draw_by_hops(list(itertools.compress(links, is_straight))[::-1], width[is_straight][::-1])

    def _draw_by_hops(self, links: list[Entry], width: Floats) -> None:
        from matplotlib.colors import LinearSegmentedColormap
        from matplotlib.ticker import MaxNLocator

        hops = self.plan.backdrop.hops[[link.nodes[1] for link in links]]
        colours = LinearSegmentedColormap.from_list("hops", ["#3b0f70", BLUE, "#21a585", "#b5c92b"])
        drawn = self._lines([link.shape for link in links], None, width, array=hops, cmap=colours, zorder=3)
        label = f"hops from the {self.plan.backdrop.anchor}"
        self.ax.figure.colorbar(drawn, ax=self.ax, label=label, shrink=0.4, ticks=MaxNLocator(integer=True))

    def draw_points(self) -> None:
        scale = self.scale
        left_out = self.coordinates[self.is_site & ~self.is_shown]
        self._dots(left_out, "not connected", 5 * scale**2, color="#9aa0aa", zorder=2)
        for kind, size, style in (
            ("building", 4 * scale**2, {"color": INK}),
            (UNCONNECTED, 7 * scale**2, {"color": RED, "marker": "x", "linewidths": 0.6 * scale}),
            ("site", (20 if self.nodes.kinds else 5) * scale**3, {"color": INK}),
            ("facility", 45, {"color": "white", "marker": "s", "edgecolors": RED, "linewidths": 1.5}),
            (UNUSED_ROOT, 110, {"color": "white", "marker": "*", "edgecolors": INK, "linewidths": 0.8}),
            ("root", 260, {"color": RED, "marker": "*", "edgecolors": "white", "linewidths": 0.8}),
        ):
            places = [point.shape for point in self.points if point.facts["kind"] == kind]
            self._dots(places, kind, size, zorder=4, **style)

    def fit(self) -> None:
        """The view holds the sites and the links, but not all unused streets."""
        shapes = [link.shape for link in self.links if link.shape is not None]
        shapes += [ring for kind, polygon in self.plan.areas if kind == BORDER for ring in rings_of(polygon)]
        self.ax.ignore_existing_data_limits = True
        self.ax.update_datalim(self._placed(np.vstack([self.coordinates[self.is_shown | self.is_site], *shapes])))
        self.ax.margins(0.03)
        self.ax.autoscale_view()

    def _placed(self, shape: Any) -> Floats:
        return unwrapped(shape, self.coordinates[0]) if self.nodes.geographic else shape

    def _lines(self, shapes: Sequence[Any], label: str | None, width: Any, **style: Any) -> Any:
        from matplotlib.collections import LineCollection

        placed = [self._placed(shape) for shape in shapes]
        drawn = LineCollection(placed, linewidths=width, capstyle="round", joinstyle="round", **style)
        if len(shapes) and label:
            self.ax.plot([], [], color=style["color"], linewidth=2, label=label)
        return self.ax.add_collection(drawn, autolim=False)

    def _dots(self, places: Any, label: str, size: float, **style: Any) -> None:
        if len(places):
            style = {"linewidths": 0} | style
            self.ax.scatter(*self._placed(np.reshape(places, (-1, 2))).T, s=size, **style)
            self.ax.scatter([], [], s=min(max(size, 14), 110), label=label, **style)


def _loads(links: list[Entry], points: list[Entry]) -> Floats:
    """By link: the points beyond it, as a share of the most."""
    beyond = Counter(point.facts["id"] for point in points)
    for link in reversed(links):
        beyond[link.facts["from"]] += 1 if link.facts["kind"] == "assignment" else beyond[link.facts["to"]]
    loads = np.array([beyond[link.facts["to"]] for link in links], float)
    return loads / loads.max(initial=1.0)


def frame_map(ax: Any, credit: str) -> None:
    """True proportions at the middle of the map, a scale bar, and the credit."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    west, east = ax.get_xlim()
    north = float(np.clip(np.mean(ax.get_ylim()), -85, 85))
    here = np.array([[0.0, north]] * 2)
    across, along = 1000 * metres(here, here + np.eye(2) / 1000)  # In a degree.
    ax.set_aspect(along / across, adjustable="datalim")
    most = max((east - west) * across, np.ptp(ax.get_ylim()) * along, 5.0) / 5
    length = max(
        step * 10 ** math.floor(math.log10(most))
        for step in (1, 2, 5)
        if step * 10 ** math.floor(math.log10(most)) <= most
    )
    label = f"{length:,.0f} m" if length < 1000 else f"{length / 1000:,.0f} km"
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData,
            length / across,
            label,
            "lower left",
            frameon=False,
            color=INK,
            label_top=True,
            size_vertical=most / along / 150,
        )
    )
    if credit:
        ax.text(
            1,
            0.005,
            printable(credit),
            transform=ax.transAxes,
            ha="right",
            va="bottom",
            fontsize=8,
            color=INK,
            parse_math=False,
        )
