"""CSV files as spreadsheets save them."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress

from instances.errors import InputError
from instances.files.tables.columns import Columns
from instances.files.tables.headers import HEAD, header_place, tabulated
from instances.files.tables.table import Row, Table
from instances.files.text import Source
from instances.validation import MAX_MATRIX_NODES, MAX_POINTS
from instances.words import meanings


def _rows(source: Source, text: str, delimiter: str, first: int = 0) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # One cell may hold the shape of a long street.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield first + reader.line_num, cells
    except csv.Error as error:
        raise source.error(first + reader.line_num, f"malformed CSV: {error}") from None


def find_header(source: Source, kind: type[Columns] = Columns) -> tuple[Row, str, bool] | None:
    """The header, the delimiter, and whether the table is a matrix."""
    lines = source.text[:2_000_000].split("\n", HEAD + 6)[: HEAD + 6]
    found = []
    for delimiter in ",;\t| ":
        rows: list[Row] = []
        for number, line in enumerate(lines):
            with suppress(InputError):
                rows += _rows(source, line, delimiter, number)
        place = header_place(rows, source.columns, kind)
        if place is not None and (delimiter != " " or (not place[1] and all(map(meanings, rows[place[0]][1])))):
            found.append((rows[place[0]], delimiter, place[1]))
    return min(found, key=lambda header: header[0][0], default=None)


def read_table(source: Source, kind: type[Columns] = Columns) -> tuple[Table, bool]:
    """Also whether it is a matrix."""
    header = find_header(source, kind)
    if header is None:
        raise source.error(1, f"found no header with the columns {kind.expected}")
    (first, headings), delimiter, matrix = header
    if matrix and len(headings) > MAX_MATRIX_NODES + 1:
        raise source.error(first, f"a matrix of {len(headings) - 1:,} nodes is over the limit of {MAX_MATRIX_NODES:,}")
    body = "".join(source.text.split("\n", first)[first:])
    if Columns(headings, source.columns).has_axes and body.count("\n") > 2 * MAX_POINTS:
        raise source.error(None, f"the number of rows is over the limit of {MAX_POINTS:,} points")
    rows = list(_rows(source, body, delimiter, first))
    if rows and body.count('"') % 2 and any("\n" in cell for cell in rows[-1][1]):
        raise source.error(source.last_line, "a quotation mark is never closed")
    if rows and len(rows[-1][1]) < len(headings) and not body.endswith("\n") and not matrix:
        raise source.error(
            rows[-1][0], f"the last row has {len(rows[-1][1])} of {len(headings)} columns; is it truncated?"
        )
    return tabulated(source, (first, headings), rows, delimiter, matrix, kind), matrix
