"""Pictures of solutions."""

import math
from typing import Any

import numpy as np

from hybrid.output.cable_lines import draw_cables, draw_loops, require_colouring
from hybrid.output.maps import draw_network, frame_map, unwrapped
from hybrid.output.plans.plan import checked_plan
from hybrid.output.style import BLUE, FAINT, INK, RED, pyplot
from hybrid.result import Result
from instances.arrays import Floats, Ints, as_ints
from instances.plan import NO_NODE, UNCONNECTED, UNUSED_ROOT, Backdrop, Plan
from instances.problems.problem import Problem
from instances.shapes import LOOPS, RING
from instances.solution import Solution
from instances.words import printable

_CROWDED = 300  # Nodes. From here on, lines carry the picture and not dots.
_LEGEND_INCHES = 1.4  # For one entry.


def plot(problem: Problem, solution: Solution | Result, ax: Any = None, *, colour_by: str = "size") -> Any:
    """Draw a solution at its nodes' coordinates, or in a layout if they have none. Returns the axes.

    With a medium, the links may show their "loading" or the path "drop" in place of their size.
    """
    plan = checked_plan(problem, solution, "draw")
    require_colouring(problem, colour_by)
    nodes = plan.backdrop.nodes
    places = nodes.coordinates
    large = places is not None and (len(nodes) > _CROWDED or nodes.kinds is not None or nodes.terrain is not None)
    own_figure = ax is None
    ax = ax or pyplot().subplots(figsize=(7.5, 6.5), layout="constrained")[1]
    if large and (plan.shape is not RING or nodes.terrain is not None):
        draw_network(ax, plan, colour_by)
    else:
        _draw_nodes(ax, plan, unwrapped(places) if nodes.geographic and places is not None else places, colour_by)
    gap = solution.gap if isinstance(solution, Result) else 0.0
    ax.set_title(plan.title + (f", proven within {max(gap, 1e-4):.2%}" if 0 < gap < math.inf else ""))
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    if nodes.geographic:
        frame_map(ax, plan.credit)
    if large and own_figure:
        shape = ax.get_aspect() * ax.dataLim.height / max(ax.dataLim.width, 1e-12)
        ax.figure.set_size_inches(np.clip(9 / max(shape, 0.1), 7.5, 13), np.clip(13 * shape + 1.2, 5, 10))
    columns = max(7, int(ax.figure.bbox.width / ax.figure.dpi / _LEGEND_INCHES)) if large else 4
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, frameon=False, fontsize=9)
    return ax


def _draw_nodes(ax: Any, plan: Plan, places: Floats | None, colour_by: str) -> None:
    size = float(np.clip(3000 / (len(plan.backdrop.members if places is None else places) or 1), 1.5, 60))
    points = _draw_ring(ax, plan, places, size) if plan.shape is RING else _draw_tree(ax, plan, places, size, colour_by)
    shown = np.flatnonzero(np.isfinite(points[:, 0]))
    style = {"fontsize": 7, "color": INK, "parse_math": False}
    if len(shown) <= 60:
        for node, label in zip(shown, plan.backdrop.nodes.named(shown)):
            ax.annotate(printable(label), points[node], (4, 4), textcoords="offset points", **style)
    ax.margins(0.06)


def _lines(ax: Any, points: Floats, pairs: Ints, **style: Any) -> None:
    path = np.concatenate((points[pairs], np.full((len(pairs), 1, 2), np.nan)), axis=1)
    ax.plot(*path.reshape(-1, 2).T, zorder=1, **style)


def _dots(ax: Any, points: Floats, size: Any, label: str | None, **style: Any) -> Any:
    seen = np.isfinite(points).any()
    return ax.scatter(*points.T, s=size, label=label if seen else None, **({"zorder": 2} | style))


def _ends(plan: Plan, *, assigned: bool) -> Ints:
    """Of the assignments, or of all other links."""
    links = [link.nodes for link in plan.links if (link.facts["kind"] == "assignment") == assigned]
    return as_ints(links).reshape(-1, 2)


def _points_of(plan: Plan, kind: str) -> Ints:
    return as_ints([point.nodes[0] for point in plan.points if point.facts["kind"] == kind])


def _draw_ring(ax: Any, plan: Plan, points: Floats | None, size: float) -> Floats:
    ring = plan.backdrop.members
    spokes = _ends(plan, assigned=True)
    points = _radial(spokes, len(plan.backdrop.nodes), ring, 3.0) if points is None else points
    _lines(ax, points, spokes, color=FAINT, linewidth=min(0.9, 0.3 + size / 20))
    _lines(ax, points, _ends(plan, assigned=False), color=BLUE, linewidth=min(2, 0.8 + size / 10))
    _dots(ax, points[spokes[:, 1]], size / 2, "assigned", color="#7d8590")
    _dots(ax, points[ring], size, "on the ring", color=BLUE)
    _dots(ax, points[plan.backdrop.tops], 220, "root", color=RED, marker="*", zorder=4)
    return points


def _draw_tree(ax: Any, plan: Plan, points: Floats | None, size: float, colour_by: str) -> Floats:
    backdrop = plan.backdrop
    edges = _ends(plan, assigned=False)
    left_out = _points_of(plan, UNCONNECTED)
    if points is None:
        points = _radial(edges, len(backdrop.nodes), backdrop.tops, 0.5 * (len(backdrop.tops) - 1))
        _place_in_a_row(points, left_out)
    if len(backdrop.cluster):
        _draw_clusters(ax, backdrop, points, size)
    else:
        unused = np.delete(points, np.append(backdrop.members, left_out), axis=0)
        _dots(ax, unused, size / 2, "not in the tree", color=FAINT)
        _dots(ax, points[left_out], size * _by_worth(backdrop, left_out), "left out", facecolor="none", edgecolor=RED)
    if plan.has_loads:
        draw_cables(ax, plan, list(points[edges]), 1.0, colour_by)
        _dots(ax, points[backdrop.members], size / 2, None, color=INK, zorder=3)
    elif plan.shape is LOOPS:
        draw_loops(ax, plan, list(points[edges]), 1.0)
        _dots(ax, points[backdrop.members], size / 2, None, color=INK, zorder=3)
    else:
        _lines(ax, points, edges, color=INK, linewidth=1.2)
        _draw_by_hops(ax, backdrop, points, size)
    _draw_facilities(ax, plan, points, size)
    _dots(
        ax, points[_points_of(plan, UNUSED_ROOT)], 130, UNUSED_ROOT, color="white", edgecolor=INK, marker="*", zorder=4
    )
    _dots(ax, points[backdrop.tops], 220, backdrop.anchor, color=RED, marker="*", zorder=4)
    return points


def _by_worth(backdrop: Backdrop, nodes: Ints) -> Floats | float:
    """A factor on the size of each node's dot."""
    return 0.4 + 2 * backdrop.worth[nodes] / backdrop.worth.max() if backdrop.worth.any() else 1.0


def _draw_by_hops(ax: Any, backdrop: Backdrop, points: Floats, size: float) -> None:
    members = backdrop.members
    depth = as_ints(backdrop.hops[members])
    colours = {
        "c": depth,
        "cmap": pyplot().get_cmap("viridis", depth.max() + 1),
        "vmin": -0.5,
        "vmax": depth.max() + 0.5,
    }
    dots = _dots(ax, points[members], size * _by_worth(backdrop, members), None, zorder=3, **colours)
    ticks = range(0, depth.max() + 1, 1 + depth.max() // 12)
    ax.figure.colorbar(dots, ax=ax, ticks=ticks, label=f"hops from the {backdrop.anchor}", shrink=0.5)


def _place_in_a_row(points: Floats, nodes: Ints) -> None:
    """Give the nodes that a layout leaves out places below it."""
    radius = max(float(np.nanmax(np.abs(points), initial=0)), 1.0)
    columns = max(math.isqrt(8 * len(nodes)), 1)
    row, column = np.divmod(np.arange(len(nodes)), columns)
    points[nodes] = radius * np.column_stack((2 * (column + 0.5) / columns - 1, -1.25 - 2 * row / columns))


def _draw_clusters(ax: Any, backdrop: Backdrop, points: Floats, size: float) -> None:
    """Shade each cluster, and tie its nodes to their middle. In a layout only the chosen nodes have a place."""
    if backdrop.nodes.coordinates is None:
        return
    for cluster in range(backdrop.cluster.max() + 1):
        members = points[backdrop.cluster == cluster]
        colour = f"C{cluster % 10}"
        star = np.vstack((members.mean(axis=0), members))
        rays = np.column_stack((np.zeros(len(members), int), 1 + np.arange(len(members))))
        _lines(ax, star, rays, color=colour, alpha=0.18, linewidth=11, solid_capstyle="round")
        _dots(ax, members, size / 2, None if cluster else "other nodes of a cluster", color=colour, alpha=0.6)


def _draw_facilities(ax: Any, plan: Plan, points: Floats, size: float) -> None:
    """Customers get spokes if they are nodes with coordinates. Otherwise each facility shows their number."""
    opened = [point.nodes[0] for point in plan.points if point.facts["kind"] in ("root", "facility")]
    spokes = _ends(plan, assigned=True)
    if not len(spokes) and not len(_points_of(plan, "facility")):
        return
    _dots(ax, points[opened], 3.5 * size, "open facility", marker="s", facecolor="none", edgecolor=RED, linewidth=1.5)
    if NO_NODE not in spokes:
        _lines(ax, points, spokes, color=FAINT, linewidth=0.8, linestyle="--", label="assignment")
        return
    style = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "color": RED}
    for node, count in zip(*np.unique(spokes[:, 0], return_counts=True)):
        ax.annotate(f"serves {count}", points[node], (0, -17), **style)


def _radial(edges: Ints, size: int, tops: Ints, radius: float) -> Floats:
    """Hang trees outwards from a circle, with an equal angle for each leaf. Other nodes get NaN."""
    children: dict[int, list[int]] = {}
    # Where loops give a node several parents, the first one serves.
    edges = edges[~np.isin(edges[:, 1], tops)]
    for parent, child in sorted(edges[np.unique(edges[:, 1], return_index=True)[1]].tolist()):
        children.setdefault(parent, []).append(child)
    distance = np.full(size, radius)
    angle = np.full(size, np.nan)
    order = []
    stack = tops.tolist()[::-1]
    leaves = 0
    while stack:
        order.append(node := stack.pop())
        stack += children.get(node, [])
        distance[children.get(node, [])] = distance[node] + 1
        angle[node] = leaves
        leaves = leaves + (node not in children)
    for node in reversed(order):
        if node in children:
            angle[node] = angle[children[node]].mean()
    leaves = max(leaves, 1)
    return distance[:, None] * np.column_stack((np.cos(2 * np.pi * angle / leaves), np.sin(2 * np.pi * angle / leaves)))
