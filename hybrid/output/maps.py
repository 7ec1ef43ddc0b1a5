"""Pictures of large networks, and what makes a picture a map."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.output.cable_lines import draw_cables
from hybrid.output.plans.plan import UNCONNECTED, Entry, plan_of, shapes_of, tops_of
from hybrid.output.style import BLUE, FAINT, INK, ORANGE, RED, UNUSED
from instances.arrays import Floats, Ints, mask
from instances.graphs.algorithms.trees import breadth_first
from instances.graphs.complete import CompleteGraph
from instances.graphs.geodesy import metres, offset
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design
from instances.words import printable

_EXISTING = "#2a9d6f"


def unwrapped(places: Floats, around: Floats | None = None) -> Floats:
    """With longitudes that run on across 180."""
    origin = places[0] if around is None else around
    return origin + offset(origin, places)


def hung(edges: Ints, tops: Ints, size: int) -> tuple[Ints, Ints]:
    """Each node's hops from the nearest top, and its parent, or -1."""
    walked = breadth_first(np.vstack((np.column_stack((np.full(len(tops), size), tops)), edges)), size)
    return np.maximum(walked.depth[:size] - 1, -1), np.where(walked.parent[:size] == size, -1, walked.parent[:size])


def draw_network(ax: Any, problem: TreeProblem, design: Design) -> None:
    """A link is the wider the more sites it serves. Its colour shows its cable, or else its kind or its hops."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.ticker import MaxNLocator

    nodes = problem.nodes
    plan = plan_of(problem, design)
    graph = problem.given
    assert nodes.coordinates is not None
    origin = nodes.coordinates[0]
    scale = float(np.clip(30 / math.sqrt(len(plan.points)), 0.45, 1.5))

    def placed(shape: Any) -> Floats:
        return unwrapped(shape, origin) if nodes.geographic else shape

    def lines(shapes: Sequence[Any], label: str | None, width: Any, **style: Any) -> Any:
        drawn = LineCollection(
            [placed(shape) for shape in shapes], linewidths=width, capstyle="round", joinstyle="round", **style
        )
        if len(shapes) and label:
            ax.plot([], [], color=style["color"], linewidth=2, label=label)
        return ax.add_collection(drawn, autolim=False)

    def dots(places: Any, label: str, size: float, **style: Any) -> None:
        if len(places):
            ax.scatter(*placed(np.reshape(places, (-1, 2))).T, s=size, **{"linewidths": 0} | style)
            ax.scatter([], [], s=min(max(size, 14), 110), label=label, **{"linewidths": 0} | style)

    if not isinstance(graph, CompleteGraph):
        edges = np.column_stack((graph.edges.row, graph.edges.column))
        attributes = graph.attributes or [{}] * len(edges)
        shapes = shapes_of(nodes, edges, attributes)
        closed = mask(len(edges), graph.edge_numbers(*problem.forbidden_ends.T))
        unused = [shape for shape, own in zip(shapes, attributes) if own.get("kind") != "drop"]
        lines(unused, "unused street" if nodes.kinds else "unused link", 0.9 * scale, color=UNUSED, zorder=0)
        lines(list(itertools.compress(shapes, closed)), "forbidden", 1.2 * scale, color=RED, linestyle=":", zorder=1)
    links = [link for link in plan.links if link.shape is not None]
    width = scale * (0.9 + 3.2 * np.sqrt(_loads(links, plan.points)))
    group = np.array(["existing" if link.facts["existing"] else link.facts["kind"] for link in links], str)
    if isinstance(problem, CapacitatedTree):
        draw_cables(ax, links, [placed(link.shape) for link in links], scale)
        group[:] = ""  # Nothing is left to draw by its kind.
    for kind, label, colour in (
        ("assignment", "assignment", ORANGE if nodes.kinds else FAINT),
        ("drop", "drop line", ORANGE),
        ("street", "new line", BLUE),
        ("existing", "existing", _EXISTING),
    ):
        thin = kind in ("assignment", "drop")
        lines(
            [link.shape for link in itertools.compress(links, group == kind)],
            label,
            0.55 * scale if thin else width[group == kind],
            color=colour,
            zorder=2 if thin else 3,
        )
    if (group == "link").any():
        tops = tops_of(problem, design)
        chosen = list(itertools.compress(links, group == "link"))[::-1]
        hops = hung(design.edges, tops, len(nodes))[0][nodes.numbers([link.facts["to"] for link in chosen], "node")]
        colours = LinearSegmentedColormap.from_list("hops", ["#3b0f70", BLUE, "#21a585", "#b5c92b"])
        drawn = lines(
            [link.shape for link in chosen], None, width[group == "link"][::-1], array=hops, cmap=colours, zorder=3
        )
        ax.figure.colorbar(
            drawn,
            ax=ax,
            label=f"hops from the {'root' if problem.roots else 'centre'}",
            shrink=0.4,
            ticks=MaxNLocator(integer=True),
        )
    shown = mask(len(nodes), nodes.numbers([point.facts["id"] for point in plan.points], "node")) | mask(
        len(nodes), design.nodes
    )
    could = (
        np.array(nodes.kinds) == "building" if nodes.kinds else np.full(len(nodes), isinstance(graph, CompleteGraph))
    )
    dots(nodes.coordinates[could & ~shown], "not connected", 5 * scale**2, color="#9aa0aa", zorder=2)
    for kind, size, style in (
        ("building", 4 * scale**2, {"color": INK}),
        (UNCONNECTED, 7 * scale**2, {"color": RED, "marker": "x", "linewidths": 0.6 * scale}),
        ("site", 5 * scale**3, {"color": INK}),
        ("facility", 45, {"color": "white", "marker": "s", "edgecolors": RED, "linewidths": 1.5}),
        ("root", 260, {"color": RED, "marker": "*", "edgecolors": "white", "linewidths": 0.8}),
    ):
        dots([point.shape for point in plan.points if point.facts["kind"] == kind], kind, size, zorder=4, **style)
    extent = placed(
        np.vstack([nodes.coordinates[shown | could], *(link.shape for link in links if link.shape is not None)])
    )
    ax.ignore_existing_data_limits = True
    ax.update_datalim(extent)
    ax.margins(0.03)
    ax.autoscale_view()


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
