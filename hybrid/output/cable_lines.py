"""The links of a picture by their cables and loads, or as loops and spurs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.output.style import BLUE, GREY, ORANGE, pyplot, ramp
from instances.arrays import Floats
from instances.errors import InputError
from instances.plan import Plan
from instances.problems.problem import Problem
from instances.rules import Physics
from instances.words import printable

_EXISTING = object()  # In place of a cable's name.


def require_colouring(problem: Problem, colour_by: str) -> None:
    if colour_by not in ("size", "loading", "drop"):
        raise InputError(f"colour_by must be 'size', 'loading' or 'drop', not {colour_by!r}")
    if colour_by != "size" and problem.rule(Physics) is None:
        raise InputError(
            f"only a plan with a medium has a {colour_by}; give --voltage V or --temperatures SUPPLY,RETURN"
        )


def draw_cables(ax: Any, plan: Plan, shapes: Sequence[Floats], scale: float, colour_by: str) -> None:
    """Each cable gets an entry in the legend, the smallest first."""
    from matplotlib.collections import LineCollection

    links = plan.links
    loads = np.array([link.facts["load"] for link in links], float)
    widths = scale * (1.0 + 2.6 * np.sqrt(loads / (loads.max(initial=0) or 1)))
    if colour_by != "size":
        gauge = plan.gauges[colour_by]
        values = gauge.factor * np.array([link.facts[gauge.field] for link in links], float)
        shades = pyplot().get_cmap("plasma_r").with_extremes(bad=GREY)
        drawn = LineCollection(shapes, linewidths=widths, array=values, cmap=shades, capstyle="round", zorder=1.5)
        drawn.set_clim(0, gauge.limit and gauge.factor * gauge.limit)
        ax.figure.colorbar(ax.add_collection(drawn), ax=ax, label=f"{gauge.name} ({gauge.unit})", shrink=0.4)
        return
    groups: dict[Any, list[int]] = {size: [] for size in plan.sizes}
    for number, link in enumerate(links):
        groups.setdefault(_EXISTING if link.facts["existing"] else link.facts["cable"], []).append(number)
    colours = dict(zip(plan.sizes, ramp(len(plan.sizes)))) | {_EXISTING: GREY, None: BLUE}
    for cable, members in groups.items():
        colour = colours[cable]
        lines = [shapes[number] for number in members]
        ax.add_collection(LineCollection(lines, linewidths=widths[members], color=colour, capstyle="round", zorder=1.5))
        label = "existing" if cable is _EXISTING else "link" if cable is None else _as_text(cable)
        ax.plot([], [], color=colour, linewidth=2.5, label=label)


def draw_loops(ax: Any, plan: Plan, shapes: Sequence[Floats], scale: float) -> None:
    from matplotlib.collections import LineCollection

    for label, in_loop, colour, width in (("loop", True, BLUE, 2.4), ("spur", False, ORANGE, 1.0)):
        if lines := [shape for shape, link in zip(shapes, plan.links) if link.facts["in_loop"] == in_loop]:
            ax.add_collection(
                LineCollection(lines, linewidths=scale * width, color=colour, capstyle="round", zorder=1.5)
            )
            ax.plot([], [], color=colour, linewidth=2.5, label=label)


def _as_text(name: object) -> str:
    """A legend would typeset what stands between dollar signs, and hide a label that starts with an underscore."""
    text = printable(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
