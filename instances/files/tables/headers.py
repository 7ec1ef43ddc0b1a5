"""Finding the table among the rows of any sheet."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from instances.about import some
from instances.files.tables.columns import Columns
from instances.files.tables.numbers import Number, is_number, split_unit
from instances.files.tables.table import Row, Table
from instances.files.text import NUMBER, Source
from instances.units import is_unit
from instances.words import name_key

HEAD = 100  # Lines within which the header must stand.
_NO_UNIT = re.compile(r"[-–]?|[(\[].{1,16}[)\]]|°|deg(rees)?", re.IGNORECASE)  # Or one that is not converted.
_SUM = re.compile(
    r"(.* )?((grand |sub.?)?totals?|sum|(zwischen|gesamt)?summe|(ins)?gesamt(ergebnis)?|totaal|totale|σ)(\W.*)?",
    re.IGNORECASE,
)
_MOST_SUMS = 20  # Of a table's rows with such a word, so many are tested.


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
    if len(rows) > 1 and _holds_units(rows):
        units = rows.pop(0)[1]
        headings = [
            f"{heading} ({unit.strip('()[]')})" if unit.strip("-–") and not matrix else heading
            for heading, unit in zip(headings, units)
        ]
    if not rows:
        raise source.error(line, "no rows follow the header")
    refuse_sums(source, rows)
    columns = kind([""] * width if matrix else headings, source.columns)
    columns.headings = headings
    return Table(source, columns, rows, line, delimiter)


def _holds_units(rows: list[Row]) -> bool:
    """Whether the first row does. "A" or "m" may as well name a site, so a unit must stand above a number."""
    cells = rows[0][1]
    above_numbers = [any(is_number(below[column]) for _, below in rows[1:9]) for column in range(len(cells))]
    is_known = [
        bool(_NO_UNIT.fullmatch(cell)) or (above and is_unit(cell)) for cell, above in zip(cells, above_numbers)
    ]
    # Beside a known unit, a word such as "turbines" above numbers is one too.
    has_unit = any(above and is_unit(cell) for cell, above in zip(cells, above_numbers))
    return all(
        known or (has_unit and above and not is_number(cell))
        for cell, known, above in zip(cells, is_known, above_numbers)
    )


def refuse_sums(source: Source, rows: list[Row]) -> None:
    """A row of sums says so, and one of its numbers is the sum of some rows that stand right above it, or of all."""
    labelled = [place for place, (_, cells) in enumerate(rows) if any(map(_SUM.fullmatch, cells))]
    if not labelled:
        return
    values = np.array([[_rough_value(cell) for cell in cells] for _, cells in rows])
    parts = values.copy()
    parts[labelled] = 0.0
    for place in labelled[:_MOST_SUMS]:
        sums = np.vstack((np.cumsum(parts[:place][::-1], axis=0)[1:], parts.sum(axis=0)))
        # Each part may have been rounded for display.
        if len(rows) > 2 and (np.isclose(sums, values[place], rtol=1e-3, atol=0) & (values[place] != 0)).any():
            raise source.error(
                rows[place][0], f"this row holds the sums of others; delete it: {some(rows[place][1], 3)}"
            )


def _rough_value(cell: str) -> float:
    """0 unless it is a number. In doubt, a mark before three digits is one for thousands."""
    digits = split_unit(cell)[0]
    if not isinstance(cell, Number):
        digits = re.sub(r"(?<=\d)(?<!^0)[.,'’ ](?=\d{3}(\D|$))", "", digits).replace(",", ".")
    return float(digits) if NUMBER.fullmatch(digits) else 0.0
