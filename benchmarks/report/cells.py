"""How figures are printed."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from benchmarks.suites.job import Record

Table = list[dict[str, Any]]

_SPELLINGS = {"Of": "of", "Y": "y", "Dantysk": "DanTysk", "Topotherm": "topotherm"}


def markdown(table: Table) -> str:
    """A row may lack columns, which then stay empty."""
    headings = list(dict.fromkeys(heading for row in table for heading in row))
    lines = [headings, ["---"] * len(headings), *([row.get(heading, "") for heading in headings] for row in table)]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def grouped(records: Iterable[Record], field: str) -> dict[Any, list[Record]]:
    """In the order in which the values first appear."""
    groups = defaultdict(list)
    for record in records:
        groups[record.get(field)].append(record)
    return dict(groups)


def having(records: Iterable[Record], **fields: Any) -> list[Record]:
    return [record for record in records if fields.items() <= record.items()]


def digits(value: float | None, count: int = 2) -> str:
    """With so many significant digits, but with all that stand before the point."""
    if value is None or not math.isfinite(value):
        return "none"
    if value == 0:
        return "0"
    rounded = float(f"{value:.{count}g}")  # Rounding may reach the next power of ten.
    return f"{value:,.{max(0, count - 1 - math.floor(math.log10(abs(rounded))))}f}"


def share(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "none"
    return "0" if abs(value) < 5e-9 else f"{digits(100 * value)}%"


def amount(value: float | None) -> str:
    """An objective or a bound."""
    return f"{value:,.0f}" if value is not None and value % 1 == 0 else digits(value, 5)


def median_and_worst(values: Sequence[float]) -> str:
    if not len(values) or not math.isfinite(np.median(values)):
        return "none"
    return f"{share(float(np.median(values)))}, {share(max(values))}"


def outcome(gap: float | None, seconds: float | None) -> str:
    return f"Proven in {digits(seconds)} s" if gap == 0 else share(gap)


def megabytes(records: Iterable[Record]) -> str:
    return f"{max(record.get('megabytes', 0) for record in records):,}"


def name(text: str) -> str:
    """A file's or a table's name as a heading."""
    return text.replace("_", " ").replace("-", " ").capitalize()


def place(text: str) -> str:
    """The same for a town, a district or a farm."""
    words = (word.capitalize() for word in name(text).split())
    return " ".join(_SPELLINGS.get(word, word) for word in words)
