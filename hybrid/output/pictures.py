"""Pictures of solutions and of progress. They need the extra `plot`."""

import math
from typing import Any

import numpy as np

from hybrid.result import Result, number
from instances.arrays import Floats, Ints
from instances.checker import objective, to_design
from instances.errors import InputError
from instances.problems.cluster_tree import ClusterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.problem import Problem, require_problem
from instances.problems.ring_star import RingStar
from instances.solution import Design, Solution

_INK, _FAINT, _BLUE, _RED = "#30343b", "#b4b9c2", "#1f6fb2", "#d1495b"


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise InputError("pictures need matplotlib: install this package with its extra 'plot'") from None
    return pyplot


def plot(problem: Problem, solution: Solution | Result, ax: Any = None) -> Any:
    """Draw a solution at its nodes' coordinates, or in a layout if they have none. Returns the axes."""
    require_problem(problem)
    given = solution.solution if isinstance(solution, Result) else solution
    if given is None:
        raise InputError("there is no solution to draw")
    design = to_design(problem, given)
    value = objective(problem, design)
    ax = ax or pyplot().subplots(figsize=(7.5, 6.5), layout="constrained")[1]
    size = float(np.clip(3000 / len(design.nodes if problem.nodes.coordinates is None else problem.nodes), 5, 60))
    points = (_draw_ring if isinstance(problem, RingStar) else _draw_tree)(ax, problem, design, size)
    shown = np.flatnonzero(np.isfinite(points[:, 0]))
    for node, label in zip(shown, problem.nodes.named(shown)) if len(shown) <= 60 else ():
        ax.annotate(
            str(label), points[node], (4, 4), textcoords="offset points", fontsize=7, color=_INK, parse_math=False
        )
    title = problem.kind.replace("-", " ").capitalize()
    ax.set_title(f"{title}, {problem.measure} {number(round(value, 6 if value < 1 else 2))}")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    ax.margins(0.06)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, fontsize=9)
    return ax


def _lines(ax: Any, points: Floats, pairs: Ints, **style: Any) -> None:
    path = np.concatenate((points[pairs], np.full((len(pairs), 1, 2), np.nan)), axis=1)
    ax.plot(*path.reshape(-1, 2).T, zorder=1, **style)


def _dots(ax: Any, points: Floats, size: Any, label: str | None, **style: Any) -> Any:
    seen = np.isfinite(points).any()
    return ax.scatter(*points.T, s=size, label=label if seen else None, **({"zorder": 2} | style))


def _draw_ring(ax: Any, problem: Any, design: Design, size: float) -> Floats:
    off = np.flatnonzero(design.server >= 0)
    parent = design.server.copy()
    parent[design.nodes] = -1
    points = problem.nodes.coordinates
    points = _radial(parent, design.nodes, 3.0) if points is None else points
    _lines(ax, points, np.column_stack((off, design.server[off])), color=_FAINT, linewidth=0.9)
    _lines(ax, points, design.edges, color=_BLUE, linewidth=2)
    _dots(ax, points[off], size / 2, "assigned", color="#7d8590")
    _dots(ax, points[design.nodes], size, "on the ring", color=_BLUE)
    _dots(ax, points[design.nodes[:1]], 220, "root", color=_RED, marker="*", zorder=4)
    return points


def _draw_tree(ax: Any, problem: Any, design: Design, size: float) -> Floats:
    from instances.tasks.building import tree_task

    task = tree_task(problem)
    (level, parent), spine = task.hang(design), np.array(task.spine(design))
    depth = np.maximum(level - task.twin, 0)[design.nodes]
    points = problem.nodes.coordinates
    points = _radial(parent, spine[:1], 0.0) if points is None else points
    _lines(ax, points, design.edges, color=_INK, linewidth=1.2)
    if isinstance(problem, ClusterTree):
        _draw_clusters(ax, problem, points, size)
    else:
        _dots(ax, points[level < 0], size / 2, "not in the tree", color=_FAINT)
    scale = 0.4 + 2 * task.worth[design.nodes] / task.worth.max() if task.worth.any() else 1.0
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
    anchor = "root" if task.diameter is None else "centre"
    ticks = range(0, depth.max() + 1, 1 + depth.max() // 12)
    ax.figure.colorbar(dots, ax=ax, ticks=ticks, label=f"hops from the {anchor}", shrink=0.5)
    if isinstance(problem, FacilityTree):
        _draw_facilities(ax, problem, design, points, size)
    _dots(ax, points[spine], 220, anchor, color=_RED, marker="*", zorder=4)
    return points


def _draw_clusters(ax: Any, problem: ClusterTree, points: Floats, size: float) -> None:
    """Shade each cluster, and tie its nodes to their middle. In a layout only the chosen nodes have a place."""
    for cluster in range(len(problem.clusters) if problem.nodes.coordinates is not None else 0):
        members, colour = points[problem.cluster_of == cluster], f"C{cluster % 10}"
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
        edgecolor=_RED,
        linewidth=1.5,
    )
    if problem.nodes.coordinates is not None and all(
        label in problem.nodes.index for label in problem.customers.labels
    ):
        pairs = np.column_stack((problem.nodes.numbers(problem.customers.labels, "customer"), design.server))
        _lines(ax, points, pairs, color=_FAINT, linewidth=0.8, linestyle="--", label="assignment")
        return
    for node, count in zip(*np.unique(design.server, return_counts=True)):
        ax.annotate(
            f"serves {count}",
            points[node],
            (0, -17),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            color=_RED,
        )


def _radial(parent: Ints, tops: Ints, radius: float) -> Floats:
    """Hang trees outwards from a circle, with an equal angle for each leaf. Other nodes get NaN."""
    children: dict[int, list[int]] = {}
    for node in np.flatnonzero(parent >= 0).tolist():
        children.setdefault(parent[node], []).append(node)
    distance, angle, order = np.full(len(parent), radius), np.full(len(parent), np.nan), []
    stack, leaves = tops.tolist()[::-1], 0
    while stack:
        order.append(node := stack.pop())
        stack += children.get(node, [])
        distance[children.get(node, [])] = distance[node] + 1
        angle[node], leaves = leaves, leaves + (node not in children)
    for node in reversed(order):
        angle[node] = angle[children[node]].mean() if node in children else angle[node]
    return distance[:, None] * np.column_stack((np.cos(2 * np.pi * angle / leaves), np.sin(2 * np.pi * angle / leaves)))


def plot_progress(result: Result, ax: Any = None) -> Any:
    """Draw objective and bound over time. Returns the axes."""
    ax = ax or pyplot().subplots(figsize=(7, 4), layout="constrained")[1]
    times = [*(step.time for step in result.trace), result.runtime]
    for name, colour in (("objective", _BLUE), ("bound", _RED)):
        values = [getattr(step, name) for step in [*result.trace, result]]
        ax.step(
            times,
            [v if v is not None and math.isfinite(v) else math.nan for v in values],
            where="post",
            label=name,
            color=colour,
        )
    if result.objective and math.isfinite(result.bound):  # The first bounds are far off, and would flatten the rest.
        span = max(3 * abs(result.objective - result.bound), 0.08 * result.objective)
        ax.set_ylim(max(ax.get_ylim()[0], result.objective - span), min(ax.get_ylim()[1], result.objective + span))
    ax.set(xlabel="seconds", ylabel="value", title=f"{result.status.capitalize()}: {number(result.objective)}")
    ax.set_xlim(left=0)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
