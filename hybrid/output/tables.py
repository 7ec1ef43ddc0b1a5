"""Tables of results, as aligned text and as CSV."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hybrid.result import Result, percent
from instances.about import number
from instances.documents import finite_or_none
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.words import printable

_FORMATS: dict[str, Any] = {"gap": percent, "seconds": "{:.2f}".format}
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@].*|[\t\r].*|[\d\W]*\d[\d\W]*(e[+-]?\d+)?|true|false|[a-z]{3,5}[-/ ]?\d\d?", re.I | re.S
)


def summarize(results: Iterable[Result], path: FilePath | None = None, *, names: Iterable[Any] | None = None) -> str:
    """A table with a row per result. With `path`, it is also written as CSV."""
    results = list(results)
    rows = [
        {"job": name} | result_row(result)
        for name, result in zip(range(len(results)) if names is None else names, results, strict=True)
    ]
    if path is not None:
        write_csv(rows, path)
    return text_table(rows)


def result_row(result: Result) -> dict[str, Any]:
    row = {"status": str(result.status), "objective": result.objective, "bound": finite_or_none(result.bound)}
    return row | {"gap": finite_or_none(result.gap), "seconds": result.runtime}


def text_table(rows: Sequence[dict[str, Any]], formats: Mapping[str, Any] = _FORMATS) -> str:
    """Text to the left and numbers to the right. Columns with no value at all are left out."""
    columns = []
    if rows:
        for name in rows[0]:
            values = [row[name] for row in rows]
            if any(value is not None for value in values):
                textual = any(isinstance(value, str) for value in values)
                show = printable if textual else formats.get(name, number)
                blank = "" if textual else "-"
                cells = [name, *(blank if value is None else show(value) for value in values)]
                columns.append([(str.ljust if textual else str.rjust)(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns))


def write_csv(rows: Sequence[dict[str, Any]], path: FilePath, headings: Sequence[str] = ()) -> None:
    """An apostrophe keeps a name text in a spreadsheet, and a byte-order mark keeps its accents."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        for row in [headings or (rows[0] if rows else ()), *(row.values() for row in rows)]:
            writer.writerow(f"'{cell}" if isinstance(cell, str) and _NOT_TEXT.fullmatch(cell) else cell for cell in row)
