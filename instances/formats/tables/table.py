"""A table with a header, from any format, and its way of writing numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from instances.about import About
from instances.arrays import Bools, Floats
from instances.formats.tables.columns import Columns
from instances.formats.text import THOUSANDS_OR_DECIMALS, Source
from instances.words import METRES, name_key, unit_of

_NUMERIC = ("cost", "length", "rate", "x", "y", "latitude", "longitude", "revenue", "opening", "demand")
_GROUPING = re.compile(r"[+-]?\d{1,3}([ '’\xa0\u202f]\d{3})+([.,]\d*)?")
_PLAIN = {ord("−"): "-"} | {code + 0xFEE0: code for code in range(0x2B, 0x3A)}  # Also full-width digits and marks.
_MONEY = re.compile(r"^[€$£¥]\s*|\s*[€$£¥°]$")
_RULES = re.compile(r"capacit|demand|max.?degree|ports|direct", re.IGNORECASE)
_YES = ("1", "1.0", "true", "yes", "y", "x", "t", "ja", "wahr", "oui", "vrai")
_NO = ("", "0", "0.0", "false", "no", "n", "f", "-", "nein", "falsch", "non", "faux")
_ROOT_KINDS = ("root", "substation", "oss", "source", "plant", "hub", "depot", "exchange", "umspannwerk")

Row = tuple[int, list[str]]  # A line, or 0 where the format has none, and its cells.


class Number(str):
    """A cell that its format stores as a number, so that its decimal mark is not in doubt."""

    value: float

    @staticmethod
    def cell(value: Any) -> str:
        if isinstance(value, bool | np.bool_) or not isinstance(value, int | float | np.number):
            return "" if value is None else str(value).strip()
        value = value.item() if isinstance(value, np.number) else value
        if value != value:
            return ""
        cell = Number(int(value) if abs(value) < 1e15 and value % 1 == 0 else value)
        cell.value = value
        return cell


@dataclass
class Table:
    source: Source
    columns: Columns
    rows: list[Row]  # Each as wide as the header.
    header_line: int = 0
    delimiter: str = ","
    taken: dict[str, int] = field(default_factory=dict)  # The column that was read for each role.

    @classmethod
    def of_records(
        cls, source: Source, records: Sequence[tuple[int, Mapping[str, Any]]], fixed: Mapping[str, str]
    ) -> "Table":
        """`fixed` holds the roles that the format itself settles."""
        headings = list(dict.fromkeys(key for _, record in records for key in record))
        rows = [(line, [Number.cell(record.get(key)) for key in headings]) for line, record in records]
        return cls(source, Columns([str(key) for key in headings], {**fixed, **source.columns}), rows)

    def heading(self, role: str) -> str:
        return self.columns.headings[self.taken.get(role, self.columns.of(role)[0] if self.columns.of(role) else 0)]

    def cells(self, role: str, column: int | None = None) -> list[tuple[int, str]]:
        """The cells of a role, with their lines. A second column that could be meant is warned of."""
        best, *others = self.columns.of(role) if column is None else [column]
        if others and role not in self.taken:
            self.warn_of_choice(role, best, others)
        self.taken[role] = best
        return [(line, cells[best]) for line, cells in self.rows]

    def warn_of_choice(self, role: str, best: int, others: list[int]) -> None:
        first, *rest = (self.columns.headings[column] for column in (best, *others))
        self.source.about.warn(
            f"the {role} is read from {first!r}, "
            f"not from {' or '.join(map(repr, rest))}; choose with --column {role}=HEADER"
        )

    def amounts(self, role: str, what: str, blank: float | None, column: int | None = None) -> Floats:
        """Cells may name the unit of length that their heading or their first cell names."""
        cells = self.cells(role, column)
        cost = self.source.cost
        if unit := unit_of(self.heading(role)) or unit_of(cells[0][1] if cells else ""):
            cells = [
                (line, cell.removesuffix(unit).rstrip() if unit in METRES and cell.endswith(unit) else cell)
                for line, cell in cells
            ]
        return np.array(
            [cost(line, self.plain(line, cell), what) if cell or blank is None else blank for line, cell in cells]
        )

    def flags(self, role: str) -> Bools:
        for line, cell in self.cells(role):
            if cell.lower() not in _YES + _NO:
                raise self.source.error(
                    line, f"{role} must be yes or no, not {cell!r}; to ignore the column, give --column {role}="
                )
        return np.array([cell.lower() in _YES for _, cell in self.cells(role)], np.bool_)

    def marked_roots(self, column: int) -> Bools:
        """The rows that a column of kinds calls a root, as "substation" among turbines."""
        return np.array([name_key(cells[column]).lower() in _ROOT_KINDS for _, cells in self.rows], np.bool_)

    def records(self) -> list[dict[str, Any]]:
        """The rows by heading, without empty cells."""
        headings = self.columns.headings
        return [
            {key: getattr(cell, "value", cell) for key, cell in zip(headings, cells) if key and cell and key[0] != "<"}
            for _, cells in self.rows
        ]

    def report(self, about: About) -> None:
        """Note which columns were read and which were not."""
        about.used |= {
            role: self.columns.headings[column]
            for role, column in self.taken.items()
            if self.columns.headings[column][:1] != "<"
        }
        for column, heading in enumerate(self.columns.headings):
            if (
                column not in self.taken.values()
                and heading[:1] != "<"
                and heading not in about.ignored
                and any(cells[column] for _, cells in self.rows)
            ):
                about.ignored.append(heading or f"column {column + 1}")
                if _RULES.search(heading) and not self.columns.is_passed_over(column):
                    about.warn(f"{heading!r} is ignored: {self._why_ignored(column)}")

    def _why_ignored(self, column: int) -> str:
        if column in self.columns.of("demand") and not self.source.with_loads:
            return "give --capacity or --cables to plan with loads"
        if column in self.columns.of("capacity") and "opening" in self.columns.roles:
            return f"give --column capacity={self.columns.headings[column]} to limit what each facility serves"
        return "there are no directions, and capacities and limits on degree are given as options"

    def plain(self, line: int, cell: str) -> str:
        """A number with a decimal point and no thousands separators."""
        if isinstance(cell, Number) or cell.isdigit():
            return cell
        cell = _MONEY.sub("", name_key(cell).translate(_PLAIN))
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
        first = {role: self.columns.of(role)[0] for role in _NUMERIC if self.columns.of(role)}
        degrees = [first[role] for role in first.keys() & {"latitude", "longitude"}]  # They never have thousands.
        numeric = list(first.values()) or range(len(self.columns.headings))
        groups = numeric, self.columns.of("capacity")[:1]  # Capacities are often not read, so they count last.
        for column, cell in ((column, cells[column]) for group in groups for _, cells in self.rows for column in group):
            if isinstance(cell, Number) or not re.fullmatch(r"[^a-df-z]*", cell, re.IGNORECASE):
                continue
            marks = re.findall("[.,]", cell)
            if marks and (column in degrees or not THOUSANDS_OR_DECIMALS.fullmatch(_MONEY.sub("", cell))):
                return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
        return None
