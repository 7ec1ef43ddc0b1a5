"""The links of a capacitated tree in a picture: a colour for each cable, and a width that grows with the load."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.output.style import CABLE_COLOURS, GREY, pyplot
from instances.arrays import Floats
from instances.plan import Entry
from instances.words import printable

_FEW_COLOURS = CABLE_COLOURS[:5]  # More cables get a scale from dark to light.


def draw_cables(ax: Any, links: Sequence[Entry], shapes: Sequence[Floats], scale: float) -> None:
    """Each cable gets an entry in the legend, the one for the smallest loads first."""
    from matplotlib.collections import LineCollection

    loads = np.array([link.facts["load"] for link in links], float)
    widths = scale * (1.0 + 2.6 * np.sqrt(loads / (loads.max(initial=0) or 1)))
    groups: dict[Any, list[int]] = {}
    for number in np.argsort(loads, kind="stable").tolist():
        facts = links[number].facts
        groups.setdefault((facts["existing"], facts["cable"]), []).append(number)
    cables = [cable for exists, cable in groups if not exists]
    scale_colours = pyplot().get_cmap("turbo")(np.linspace(0.05, 0.95, len(cables)))
    colours = dict(zip(cables, _FEW_COLOURS if len(cables) <= len(_FEW_COLOURS) else scale_colours))
    for (exists, cable), members in groups.items():
        colour = GREY if exists else colours[cable]
        lines = [shapes[number] for number in members]
        ax.add_collection(LineCollection(lines, linewidths=widths[members], color=colour, capstyle="round", zorder=1.5))
        label = "existing" if exists else "link" if cable is None else _as_text(cable)
        ax.plot([], [], color=colour, linewidth=2.5, label=label)


def _as_text(name: object) -> str:
    """A legend would typeset what stands between dollar signs, and hide a label that starts with an underscore."""
    text = printable(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
