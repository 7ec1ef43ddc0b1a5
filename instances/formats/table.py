"""A CSV file as spreadsheets save it: its delimiter, its header and its way of writing numbers."""

import csv
import io
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from instances.formats.text import THOUSANDS_OR_DECIMALS, Source

_ALIASES = {
    "from": "from source u tail node1 nodea fromnode start origin a",
    "to": "to target v head node2 nodeb tonode end destination b",
    "cost": "cost weight length distance",
    "name": "name site sitename node label id siteid nodeid city",
    "x": "x easting",
    "y": "y northing",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "cluster": "cluster group",
    "revenue": "revenue prize profit",
    "terminal": "terminal isterminal required",
    "opening": "openingcost opening openingcosts fixedcost",
}
_MEANINGS = {alias: (role, rank) for role, names in _ALIASES.items() for rank, alias in enumerate(names.split())}
_NUMERIC = ("cost", "x", "y", "latitude", "longitude", "revenue", "opening")
_GROUPING = re.compile(r"[+-]?\d{1,3}([ '’\xa0\u202f]\d{3})+([.,]\d*)?")

Row = tuple[int, dict[str, str]]


def role_of(heading: str) -> tuple[str, int]:
    """What a column heading stands for, and how good a name for that it is. Case and a unit do not matter."""
    return _MEANINGS.get(re.sub(r"[(\[].*|[\W_]", "", heading.lower()), ("", 0))


@dataclass
class Table:
    """Rows by the role of each column."""

    source: Source
    roles: set[str]
    rows: list[Row]
    delimiter: str = ","

    def plain(self, line: int, cell: str) -> str:
        """A number with a decimal point and no thousands separators."""
        cell = cell.replace("−", "-")
        if _GROUPING.fullmatch(cell):
            cell = re.sub(r"[^\d+,.-]", "", cell)
        if self._decimal is None and THOUSANDS_OR_DECIMALS.fullmatch(cell):
            if (self.delimiter == ";") != ("," in cell):
                raise self.source.error(line, f"the mark in {cell!r} could mean decimals or thousands; set --decimal")
            return cell.replace(",", ".")
        decimal, thousands = (",", ".") if self._decimal == "," else (".", ",")
        if thousands in cell and re.fullmatch(r"[\d.,+-]+", cell):
            if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{decimal}\d*)?", cell):
                raise self.source.error(line, f"{cell!r} does not fit the decimal mark {decimal!r} of this file")
            cell = cell.replace(thousands, "")
        return cell.replace(decimal, ".")

    @cached_property
    def _decimal(self) -> str | None:
        """The decimal mark, from the first number that leaves no doubt."""
        if self.source.decimal:
            return self.source.decimal
        for cell in (row[role] for _, row in self.rows for role in _NUMERIC if role in row):
            marks = re.findall("[.,]", cell)
            if marks and not THOUSANDS_OR_DECIMALS.fullmatch(cell):
                return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
        return None


def find_header(source: Source) -> tuple[int, str, dict[str, int]] | None:
    """The header's line, the delimiter, and the column of each role."""
    for number, line in enumerate(source.text[:100_000].split("\n")[:100], 1):
        for delimiter in ",;\t| ":
            headings: list[str] = next(_reader(line, delimiter), [])
            columns: dict[str, int] = {}
            for (role, _), column in sorted(((role_of(cell), k) for k, cell in enumerate(headings)), reverse=True):
                columns[role] = column
            known = columns.keys() - {""}
            table = known >= {"from", "to"} or ("name" in known and len(known - {"from", "to", "cost"}) > 1)
            if table and (delimiter != " " or "" not in columns) and not line.startswith("sep="):
                return number, delimiter, {role: columns[role] for role in known} | {"": len(headings)}
    return None


def read_table(source: Source) -> Table:
    header = find_header(source)
    if header is None:
        raise source.error(1, "found no header with the columns from, to, cost or name, x, y")
    first, delimiter, columns = header
    width = columns.pop("")
    body = "".join(source.text.split("\n", first)[first:])
    reader = _reader(body, delimiter)
    rows: list[Row] = []
    try:
        for cells in reader:
            line, cells = first + reader.line_num, [cell.strip() for cell in cells]
            if any(cells[width:]):
                raise source.error(line, f"the row has more than the header's {width} columns; a decimal comma?")
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                if len(cells) < width and line >= source.last_line and not body.endswith("\n"):
                    raise source.error(line, f"the last row has {len(cells)} of {width} columns; is it truncated?")
                rows.append((line, {role: cells[k] if k < len(cells) else "" for role, k in columns.items()}))
    except csv.Error as error:
        raise source.error(first + reader.line_num, f"malformed CSV: {error}") from None
    if body.count('"') % 2 and any("\n" in cell for cell in cells):
        raise source.error(source.last_line, "a quotation mark is never closed")
    if not rows:
        raise source.error(first, "no rows follow the header")
    return Table(source, set(columns), rows, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
