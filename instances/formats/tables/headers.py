"""Finding the table among the rows of any sheet."""

import math
import re
from collections.abc import Mapping, Sequence

from instances.formats.tables.columns import Columns
from instances.formats.tables.table import Row, Table
from instances.formats.text import NUMBER, Source
from instances.words import name_key

HEAD = 100  # Lines within which the header must stand.
_UNIT = re.compile(r"[-–]?|[(\[].{1,12}[)\]]|°|deg(rees)?|k?m|mi|ft|[€$£]|eur|usd", re.IGNORECASE)


def header_place(
    rows: Sequence[Row], named: Mapping[str, str], kind: type[Columns] = Columns
) -> tuple[int, bool] | None:
    """Which of some rows is the header, and whether it is that of a matrix."""
    for place, (_, cells) in enumerate(rows[:HEAD]):
        if cells[0].startswith("sep="):
            continue
        is_list = kind(cells if len(cells) < 1000 else (), named).is_header
        if label_column(cells, rows[place + 1 : place + 7], 3 if is_list else 2) is not None:
            return place, True
        if is_list:
            return place, False
    return None


def label_column(headings: Sequence[str], below: Sequence[Row], least: int = 2) -> int | None:
    """The column of a matrix that repeats the headings. One cell may differ, so that an error can name it."""
    for column in dict.fromkeys(
        [0, *[number for number, cell in enumerate(headings) if not cell][:9], len(headings) - 1]
    ):
        corner = column if below and len(below[0][1]) <= len(headings) else -1
        labels = {name_key(cell).casefold() for number, cell in enumerate(headings) if cell and number != corner}
        side = {name_key(cells[column]).casefold() for _, cells in below[:6] if column < len(cells)}
        named = not headings[column] or not any(map(NUMBER.fullmatch, side)) or (len(labels) > 2 and side <= labels)
        if named and len(side & labels) >= max(least, min(len(labels), len(below), 6) - 1):
            return column
    return None


def tabulated(
    source: Source, header: Row, rows: list[Row], delimiter: str, matrix: bool, kind: type[Columns] = Columns
) -> Table:
    line, headings = header
    if (
        matrix and rows and headings[0] and any(rows[0][1][len(headings) :])
    ):  # The corner cell is left out, as R writes it.
        headings = ["", *headings]
    width = len(headings)
    for number, cells in rows:
        if any(cells[width:]):
            raise source.error(number, f"the row has more than the header's {width} columns; a decimal comma?")
        cells[:] = cells[:width] + [""] * (width - len(cells))
    rows = [row for row in rows if row[1] != headings]
    if len(rows) > 1 and all(map(_UNIT.fullmatch, rows[0][1])):
        units = rows.pop(0)[1]
        headings = [
            f"{heading} ({unit.strip('()[]')})" if unit.strip("-–") and not matrix else heading
            for heading, unit in zip(headings, units)
        ]
    if not rows:
        raise source.error(line, "no rows follow the header")
    if _holds_sums(rows):
        raise source.error(rows[-1][0], "this row holds the sums of the others; delete it")
    columns = kind([""] * width if matrix else headings, source.columns)
    columns.headings = headings
    return Table(source, columns, rows, line, delimiter)


def _holds_sums(rows: list[Row]) -> bool:
    """Whether the last row says so, and one of its numbers is the sum of its column."""
    if not any(cell.lower().rstrip(":") in ("total", "sum") for cell in rows[-1][1]):
        return False
    for column in zip(*(cells for _, cells in rows)):
        *parts, last = (float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else 0.0 for cell in column)
        if last and len(parts) > 1 and math.isclose(last, sum(parts), rel_tol=1e-6):
            return True
    return False
