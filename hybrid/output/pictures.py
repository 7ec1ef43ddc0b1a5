"""Pictures of solutions."""

import math
from typing import Any

import numpy as np

from hybrid.output.cable_lines import draw_cables
from hybrid.output.maps import draw_network, frame_map, hung, unwrapped
from hybrid.output.plans.plan import design_of, plan_of, tops_of
from hybrid.output.style import BLUE, FAINT, INK, RED, pyplot
from hybrid.result import Result, number
from instances.arrays import Floats, Ints
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.ring_star import RingStar
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design, Solution
from instances.units import METRES
from instances.words import printable

_CROWDED = 300  # Nodes. From here on, lines carry the picture and not dots.
_LEGEND_INCHES = 1.4  # For one entry.


def plot(problem: Problem, solution: Solution | Result, ax: Any = None) -> Any:
    """Draw a solution at its nodes' coordinates, or in a layout if they have none. Returns the axes."""
    design, value = design_of(problem, solution, "draw")
    nodes = problem.nodes
    places = problem.nodes.coordinates
    large = places is not None and (len(nodes) > _CROWDED or nodes.kinds is not None)
    own_figure = ax is None
    ax = ax or pyplot().subplots(figsize=(7.5, 6.5), layout="constrained")[1]
    if large and isinstance(problem, TreeProblem):
        draw_network(ax, problem, design)
    else:
        _draw_nodes(ax, problem, design, unwrapped(places) if nodes.geographic and places is not None else places)
    ax.set_title(_title(problem, solution, value))
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    if nodes.geographic:
        frame_map(ax, problem.about.credit)
    if large and own_figure:
        shape = ax.get_aspect() * ax.dataLim.height / max(ax.dataLim.width, 1e-12)
        ax.figure.set_size_inches(np.clip(9 / max(shape, 0.1), 7.5, 13), np.clip(13 * shape + 1.2, 5, 10))
    columns = max(7, int(ax.figure.bbox.width / ax.figure.dpi / _LEGEND_INCHES)) if large else 4
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, frameon=False, fontsize=9)
    return ax


def _title(problem: Problem, solution: Solution | Result, value: float) -> str:
    title = "Plan" if problem.nodes.kinds else problem.kind.replace("-", " ").capitalize()
    if isinstance(problem, PrizeTree):
        profit = math.fsum([*problem.prize.tolist(), -value])
        title += f", profit {_rounded(profit)}, objective {_rounded(value)}"
    elif problem.measure == "cost" and problem.cost_unit in METRES:
        title += f", cost {value:,.{2 * (value < 1000)}f} {problem.cost_unit}"
    else:
        title += f", {problem.measure} {_rounded(value)}"
    gap = solution.gap if isinstance(solution, Result) else 0.0
    return title + (f", proven within {max(gap, 1e-4):.2%}" if 0 < gap < math.inf else "")


def _rounded(value: float) -> str:
    if abs(value) >= 100_000:
        return f"{value:,.0f}"
    return number(round(value, 6 if abs(value) < 1 else 2))


def _draw_nodes(ax: Any, problem: Problem, design: Design, places: Floats | None) -> None:
    size = float(np.clip(3000 / len(design.nodes if places is None else places), 1.5, 60))
    points = (_draw_ring if isinstance(problem, RingStar) else _draw_tree)(ax, problem, design, places, size)
    shown = np.flatnonzero(np.isfinite(points[:, 0]))
    style = {"fontsize": 7, "color": INK, "parse_math": False}
    if len(shown) <= 60:
        for node, label in zip(shown, problem.nodes.named(shown)):
            ax.annotate(printable(label), points[node], (4, 4), textcoords="offset points", **style)
    ax.margins(0.06)


def _lines(ax: Any, points: Floats, pairs: Ints, **style: Any) -> None:
    path = np.concatenate((points[pairs], np.full((len(pairs), 1, 2), np.nan)), axis=1)
    ax.plot(*path.reshape(-1, 2).T, zorder=1, **style)


def _dots(ax: Any, points: Floats, size: Any, label: str | None, **style: Any) -> Any:
    seen = np.isfinite(points).any()
    return ax.scatter(*points.T, s=size, label=label if seen else None, **({"zorder": 2} | style))


def _draw_ring(ax: Any, problem: Any, design: Design, points: Floats | None, size: float) -> Floats:
    off = np.flatnonzero(design.server >= 0)
    parent = design.server.copy()
    parent[design.nodes] = -1
    points = _radial(parent, design.nodes, 3.0) if points is None else points
    _lines(ax, points, np.column_stack((off, design.server[off])), color=FAINT, linewidth=min(0.9, 0.3 + size / 20))
    _lines(ax, points, design.edges, color=BLUE, linewidth=min(2, 0.8 + size / 10))
    _dots(ax, points[off], size / 2, "assigned", color="#7d8590")
    _dots(ax, points[design.nodes], size, "on the ring", color=BLUE)
    _dots(ax, points[design.nodes[:1]], 220, "root", color=RED, marker="*", zorder=4)
    return points


def _draw_tree(ax: Any, problem: Any, design: Design, points: Floats | None, size: float) -> Floats:
    tops = tops_of(problem, design)
    worth = getattr(problem, "revenue", getattr(problem, "prize", np.zeros(0)))
    level, parent = hung(design.edges, tops, len(problem.nodes))
    depth = level[design.nodes]
    points = _radial(parent, tops, 0.5 * (len(tops) - 1)) if points is None else points
    if problem.nodes.coordinates is None:
        _place_in_a_row(points, problem.left_out(design))
    if isinstance(problem, CapacitatedTree):
        return _draw_loads(ax, problem, design, points, size)
    _lines(ax, points, design.edges, color=INK, linewidth=1.2)
    if isinstance(problem, ClusterTree):
        _draw_clusters(ax, problem, points, size)
    else:
        left_out = problem.left_out(design)
        _dots(
            ax, np.delete(points, np.append(design.nodes, left_out), axis=0), size / 2, "not in the tree", color=FAINT
        )
        sizes = size * (0.4 + 2 * worth[left_out] / (worth.max(initial=0.0) or 1.0))
        _dots(ax, points[left_out], sizes, "left out", facecolor="none", edgecolor=RED)
    scale = 0.4 + 2 * worth[design.nodes] / worth.max() if worth.any() else 1.0
    colours = pyplot().get_cmap("viridis", depth.max() + 1)
    dots = _dots(
        ax,
        points[design.nodes],
        size * scale,
        None,
        c=depth,
        cmap=colours,
        vmin=-0.5,
        vmax=depth.max() + 0.5,
        zorder=3,
    )
    lies_anywhere = isinstance(problem, PrizeTree) and not problem.roots
    anchor = "centre" if lies_anywhere or getattr(problem, "diameter", None) is not None else "root"
    ticks = range(0, depth.max() + 1, 1 + depth.max() // 12)
    ax.figure.colorbar(dots, ax=ax, ticks=ticks, label=f"hops from the {anchor}", shrink=0.5)
    if isinstance(problem, FacilityTree):
        _draw_facilities(ax, problem, design, points, size)
    _dots(ax, points[tops], 220, anchor, color=RED, marker="*", zorder=4)
    return points


def _place_in_a_row(points: Floats, nodes: Ints) -> None:
    """Give the nodes that a layout leaves out places below it."""
    radius = max(float(np.nanmax(np.abs(points))), 1.0)
    columns = max(math.isqrt(8 * len(nodes)), 1)
    row, column = np.divmod(np.arange(len(nodes)), columns)
    points[nodes] = radius * np.column_stack((2 * (column + 0.5) / columns - 1, -1.25 - 2 * row / columns))


def _draw_loads(ax: Any, problem: CapacitatedTree, design: Design, points: Floats, size: float) -> Floats:
    links = plan_of(problem, design).links
    ends = [problem.nodes.numbers([link.facts["from"], link.facts["to"]], "node") for link in links]
    draw_cables(ax, links, [points[pair] for pair in ends], 1.0)
    _dots(ax, np.delete(points, design.nodes, axis=0), size / 2, "not in the tree", color=FAINT)
    _dots(ax, points[design.nodes], size / 2, None, color=INK, zorder=3)
    _dots(ax, points[problem.root_indices], 220, "root", color=RED, marker="*", zorder=4)
    return points


def _draw_clusters(ax: Any, problem: ClusterTree, points: Floats, size: float) -> None:
    """Shade each cluster, and tie its nodes to their middle. In a layout only the chosen nodes have a place."""
    if problem.nodes.coordinates is None:
        return
    for cluster in range(len(problem.clusters)):
        members = points[problem.cluster_of == cluster]
        colour = f"C{cluster % 10}"
        star = np.vstack((members.mean(axis=0), members))
        rays = np.column_stack((np.zeros(len(members), int), 1 + np.arange(len(members))))
        _lines(ax, star, rays, color=colour, alpha=0.18, linewidth=11, solid_capstyle="round")
        _dots(ax, members, size / 2, None if cluster else "other nodes of a cluster", color=colour, alpha=0.6)


def _draw_facilities(ax: Any, problem: FacilityTree, design: Design, points: Floats, size: float) -> None:
    """Customers get spokes if they are nodes with coordinates. Otherwise each facility shows their number."""
    _dots(
        ax,
        points[design.opened],
        3.5 * size,
        "open facility",
        marker="s",
        facecolor="none",
        edgecolor=RED,
        linewidth=1.5,
    )
    if problem.nodes.coordinates is not None and all(
        label in problem.nodes.index for label in problem.customers.labels
    ):
        pairs = np.column_stack((problem.nodes.numbers(problem.customers.labels, "customer"), design.server))
        _lines(ax, points, pairs, color=FAINT, linewidth=0.8, linestyle="--", label="assignment")
        return
    for node, count in zip(*np.unique(design.server, return_counts=True)):
        ax.annotate(
            f"serves {count}",
            points[node],
            (0, -17),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            color=RED,
        )


def _radial(parent: Ints, tops: Ints, radius: float) -> Floats:
    """Hang trees outwards from a circle, with an equal angle for each leaf. Other nodes get NaN."""
    children: dict[int, list[int]] = {}
    for node in np.flatnonzero(parent >= 0).tolist():
        children.setdefault(parent[node], []).append(node)
    distance = np.full(len(parent), radius)
    angle = np.full(len(parent), np.nan)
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
    return distance[:, None] * np.column_stack((np.cos(2 * np.pi * angle / leaves), np.sin(2 * np.pi * angle / leaves)))
