"""The physical columns of a catalogue of cables or pipes, as makers and simulators head them."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from instances.about import option
from instances.files.tables.table import Table
from instances.units import RESISTANCE, factor_between, measure_of, scaled
from instances.words import LOOSE, Meaning, heading_measure, name_key

_UNITS = {"current": "A", "resistance": "ohm/km", "reactance": "ohm/km", "diameter": "mm", "roughness": "mm"}
# The patterns of each field's headings without their units, from the best to the worst.
_HEADINGS = {
    "current": (r"(max(imum)? |rated |nominal )?(current|i)( max| n| z| rating)?|i[nz]|imax|ampacity|.*strom.*",),
    "resistance": (r"r|resistance|widerstand", r"(ac |dc |conductor )?(r1?|resistance)( ac| dc)?( at)?( \d+ ?c?)?"),
    "reactance": (r"x[1l]?|(inductive )?reactance|reaktanz",),
    "diameter": (
        r"(inner|inside|internal) (diameter|d)|d ?i|diameter (inner|inside)|bore|innendurchmesser",
        r"diameter|d",
    ),
    "roughness": (r"ks?|(pipe |wall |absolute )?roughness|rauh?(igk|h)eit",),
}
_UNIT_WORDS = re.compile(r"[(\[].*|\b(k?a|amps?|m?(ohms?|ω)|[mck]?m|k?ft|inch|per|in(?= \w))\b|\W")


def physical_meanings(heading: str) -> Sequence[Meaning]:
    words = " ".join(_UNIT_WORDS.sub(" ", name_key(heading).lower().replace("_", " ")).split())
    for field, patterns in _HEADINGS.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, words):
                return [Meaning(field, rank)]
    unit = heading_measure(heading).unit
    return [Meaning("current", LOOSE)] if unit and unit.kind == "current" else []


def physical_fields(table: Table) -> list[dict[str, float]]:
    """By row: the arguments of its `Cable`. A blank leaves the usual value, with a warning."""
    rows: list[dict[str, float]] = [{} for _ in table.rows]
    for field, unit in _UNITS.items():
        if field in table.columns.roles:
            values = table.amounts(field, f"the {field}", np.nan)
            values = scaled(values, _factor(table, field, unit))
            if field in ("reactance", "roughness") and np.isnan(values).any():
                usual = "0" if field == "reactance" else "0.1 mm"
                table.source.about.warn(
                    f"{np.isnan(values).sum():,} cables have no {field}, and count as having {usual}"
                )
            for row, value in zip(rows, values.tolist()):
                row |= {} if np.isnan(value) else {field: value}
    return rows


def _factor(table: Table, field: str, unit: str) -> Fraction:
    heading = table.heading(field)
    measure = table.stated(field).measure
    wanted = measure_of(f"({unit})")
    factor = factor_between(measure, wanted)
    advice = f"give its unit as in {option('--unit', heading, unit)}"
    if factor is None or (measure.unit and not measure.unit.kind):
        raise table.source.error(
            table.header_line, f"{heading!r} is in {measure.symbol}, which is no {field}; {advice}"
        )
    if measure.unit is None or (measure.unit.kind == RESISTANCE and measure.per_length is None):
        taken = f"{measure.symbol}/km" if measure.unit else unit
        table.source.about.warn(f"{heading!r} is taken as {taken}; if it is not, {advice}")
    return factor
