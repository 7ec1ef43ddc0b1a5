"""The colour of each link and point in the plans that carry their own style: KML and HTML."""

import html
from typing import Any

from hybrid.output.plans.fields import flat
from hybrid.output.style import BLUE, CABLE_COLOURS, GREY, INK, ORANGE, RED
from instances.plan import UNCONNECTED, UNUSED_ROOT, Entry
from instances.words import printable

_KINDS = {"street": BLUE, "link": BLUE, "ring": BLUE, "drop": ORANGE, "assignment": ORANGE}
POINT_COLOURS = {"root": RED, "facility": "#8e44ad", UNCONNECTED: RED, UNUSED_ROOT: GREY}


def link_groups(links: list[Entry]) -> list[tuple[str, str, list[Entry]]]:
    """The name, the colour and the links of each cable, the one for the smallest loads first, or else of each kind."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    for link in sorted(links, key=lambda link: link.facts.get("load", 0) if _cable(link) else 0):
        if link.facts["existing"]:
            key = "existing", "existing"
        else:
            key = ("cable", _cable(link)) if _cable(link) else ("kind", link.facts["kind"])
        if link.shape is not None:
            groups.setdefault(key, []).append(link)
    cables = [name for what, name in groups if what == "cable"]
    colours = {("cable", name): CABLE_COLOURS[place % len(CABLE_COLOURS)] for place, name in enumerate(cables)}
    colours |= {("kind", kind): colour for kind, colour in _KINDS.items()}
    return [(key[1], colours.get(key, GREY), members) for key, members in groups.items()]


def _cable(link: Entry) -> str:
    has_cable = link.facts.get("cable") is not None and isinstance(link.facts.get("load"), int | float)
    return printable(link.facts["cable"]) if has_cable else ""


def point_groups(points: list[Entry]) -> list[tuple[str, str, list[Entry]]]:
    """The same for each kind of point, with the roots last."""
    groups: dict[str, list[Entry]] = {}
    for point in sorted(points, key=lambda point: {"facility": 1, "root": 2}.get(point.facts["kind"], 0)):
        groups.setdefault(point.facts["kind"], []).append(point)
    return [(kind, POINT_COLOURS.get(kind, INK), members) for kind, members in groups.items()]


def as_text(value: Any) -> str:
    """For a person to read."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 3):.12g}" if isinstance(value, float) and abs(value) >= 1 else printable(flat(value))


def html_table(rows: Any) -> str:
    """Whatever the cells hold stays text."""
    lines = ("".join(f"<td>{html.escape('' if cell is None else as_text(cell))}</td>" for cell in row) for row in rows)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
