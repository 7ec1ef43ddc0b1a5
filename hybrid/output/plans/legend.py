"""The groups in which links and points are shown, with their names and colours."""

import html
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hybrid.output.plans.fields import flat
from hybrid.output.style import BLUE, GREY, INK, ORANGE, RED, ramp
from instances.account import grouped
from instances.plan import UNCONNECTED, UNUSED_ROOT, Entry, Gauge, Plan
from instances.words import printable

_LINK_COLOURS = {"existing": GREY, "drop": ORANGE, "assignment": ORANGE, "spur": ORANGE}
_POINT_COLOURS = {"root": RED, "facility": "#8e44ad", UNCONNECTED: RED, UNUSED_ROOT: GREY}
_GAUGE_STEPS = 5


class Group(NamedTuple):
    name: str
    colour: str
    members: list[int]  # Their places among the plan's links or points.


def link_groups(plan: Plan) -> list[Group]:
    """The links with a shape by their cable, the smallest first. Those without a cable go by their kind."""
    by_size: dict[Any, list[int]] = {size: [] for size in plan.sizes}
    by_kind: dict[str, list[int]] = {}
    for number, link in enumerate(plan.links):
        if link.shape is None:
            continue
        if plan.has_loads and link.facts["cable"] in by_size:
            by_size[link.facts["cable"]].append(number)
        else:
            by_kind.setdefault(link_kind(link), []).append(number)
    sizes = map(Group, map(printable, by_size), ramp(len(by_size)), by_size.values())
    return [*sizes, *(Group(kind, _LINK_COLOURS.get(kind, BLUE), members) for kind, members in by_kind.items())]


def link_kind(link: Entry) -> str:
    facts = link.own_facts
    if facts["existing"]:
        return "existing"
    return ("loop" if facts["in_loop"] else "spur") if "in_loop" in facts else facts["kind"]


def gauge_groups(plan: Plan, gauge: Gauge) -> list[Group]:
    """In equal steps up to the limit, or else up to the largest value."""
    values = np.array([link.facts[gauge.field] for link in plan.links], float)
    is_known = np.isfinite(values)
    edges = np.linspace(0, gauge.limit or values[is_known].max(initial=0) or 1, _GAUGE_STEPS + 1)
    steps = np.where(is_known, np.searchsorted(edges[1:-1], values), -1)
    ends = [float(f"{edge:.3g}") for edge in edges]
    names = [f"{grouped(gauge.factor * low)} to {gauge.words(high)}" for low, high in pairwise(ends)]
    members = [np.flatnonzero(steps == step).tolist() for step in range(_GAUGE_STEPS)]
    unknown = [] if is_known.all() else [Group("Not known", GREY, np.flatnonzero(~is_known).tolist())]
    return [*map(Group, names, ramp(_GAUGE_STEPS), members), *unknown]


def point_groups(plan: Plan) -> list[Group]:
    """By their kind, with the roots last, so that those are drawn on top."""
    by_kind: dict[str, list[int]] = {}
    for number, point in enumerate(plan.points):
        by_kind.setdefault(point.facts["kind"], []).append(number)
    kinds = sorted(by_kind, key=lambda kind: {"facility": 1, "root": 2}.get(kind, 0))
    return [Group(kind, _POINT_COLOURS.get(kind, INK), by_kind[kind]) for kind in kinds]


def kind_words(plan: Plan, kind: str) -> str:
    """For a reader who does not know this package."""
    words = {
        "root": plan.nouns.root,
        UNUSED_ROOT: f"possible {plan.nouns.root}, not built",
        UNCONNECTED: "not connected",
        "street": "route in a street",
        "drop": "line to a building",
        "assignment": "line to a customer",
    }
    return capitalised(words.get(kind, kind))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def as_text(value: Any) -> str:
    """For a person to read."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 3):.12g}" if isinstance(value, float) and abs(value) >= 1 else printable(flat(value))


def html_table(rows: Any) -> str:
    """Whatever the cells hold stays text."""
    lines = ("".join(f"<td>{html.escape('' if cell is None else as_text(cell))}</td>" for cell in row) for row in rows)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
