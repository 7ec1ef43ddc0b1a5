"""A table with a header, from any format, and its way of writing numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from instances.about import About, option
from instances.arrays import Bools, Floats
from instances.errors import InputError
from instances.files import ledger
from instances.files.tables.columns import Columns
from instances.files.tables.numbers import Number, shown_mark, split_unit, with_point
from instances.files.text import THOUSANDS_OR_DECIMALS, Source
from instances.units import Measure, Stated, factor_between, measure_of, scaled, times
from instances.words import has_cut_power, heading_measure, is_called

_NUMERIC = (
    "latitude longitude cost length rate x y revenue opening demand resistance roughness diameter current "
    "cable_price per_load cable_capacity capacity"
)
_RULES = re.compile(r"capacit|demand|max.?degree|ports|direct", re.IGNORECASE)
YES = ("1", "1.0", "true", "yes", "y", "x", "t", "ja", "wahr", "oui", "vrai")
NO = ("", "0", "0.0", "false", "no", "n", "f", "-", "nein", "falsch", "non", "faux")

Row = tuple[int, list[str]]  # A line, or 0 where the format has none, and its cells.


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
        return self.columns.headings[self._column(role)]

    def _column(self, role: str) -> int:
        return self.taken.get(role, self.columns.of(role)[0] if self.columns.of(role) else 0)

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

    def stated(self, role: str) -> Stated:
        """A column's measure is the one that the user gave it, or that of its heading, or that of its cells."""
        heading = self.heading(role)
        origin = f"{heading!r} of {self.source.path}"
        if given := [unit for typed, unit in self.source.units.items() if is_called(heading, typed)]:
            return Stated(measure_of(given[0]), origin)
        own = heading_measure(heading)
        if has_cut_power(heading):
            self.source.about.warn(
                f"{origin} seems cut short, and is taken as {own.symbol}; if it is not, give --unit {heading}=UNIT"
            )
        if role in ("length", "x", "y") and not own.unit:
            own = measure_of(self.source.units.get("length", ""))
        if own.unit and not own.unit.kind:
            return Stated(self._cell_measure(role) or own, origin)
        in_cells = self._cell_measure(role) or own
        return Stated(Measure._make(part or other for part, other in zip(own, in_cells)), origin)

    def _cell_measure(self, role: str) -> Measure | None:
        column = self._column(role)
        units = (split_unit(cells[column])[1] for _, cells in self.rows)
        return next((measure_of(unit) for unit in units if unit), None)

    def amounts(self, role: str, what: str, blank: float | None, column: int | None = None) -> Floats:
        """In the `stated` measure, to which a cell with another is converted."""
        cells = self.cells(role, column)
        stated = self.stated(role)
        values = []
        units = set()
        for line, cell in cells:
            if not cell and blank is not None:
                values.append(blank)
                continue
            value = self.source.cost(line, self.plain(line, cell), what)
            unit = split_unit(cell)[1]
            units.add(measure_of(unit) if unit else None)
            values.append(times(value, self._factor(line, cell, unit, stated.measure)) if unit else value)
        if None in units and len(units) > 2 and heading_measure(self.heading(role)) == Measure():
            self.source.about.warn(
                f"the cells of {self.heading(role)!r} without a unit count as {stated.measure.symbol}"
            )
        self._warn_of_thousands(role, [cell for _, cell in cells])
        return np.array(values, float)

    def quantity(self, role: str, what: str, blank: float, about: About, name: str = "") -> Floats:
        """The `amounts`, in the unit that they share with those of the same role, or `name`, in other files."""
        values = self.amounts(role, what, blank)
        if not np.isfinite(values).any():
            return values
        return scaled(values, ledger.enter(about, name or role, self.stated(role)))

    def _factor(self, line: int, cell: str, unit: str, measure: Measure) -> Fraction:
        own = measure_of(unit)
        factor = factor_between(
            own, measure.as_price if own.per_length or (own.unit and own.unit.is_money) else measure
        )
        if factor is None:
            raise self.source.error(line, f"{cell!r} is in {own.symbol}, but its column is in {measure.symbol}")
        return factor

    def _warn_of_thousands(self, role: str, cells: list[str]) -> None:
        """A program writes 2.5 or 2.500 beside 900.000. Beside a plain 900, a person may have meant 2,500."""
        if self._decimal is None:
            digits = [split_unit(cell)[0] for cell in cells if not isinstance(cell, Number)]
            doubtful = next(filter(THOUSANDS_OR_DECIMALS.fullmatch, digits), None)
            if doubtful and any(cell.isdigit() and len(cell) in (2, 3) for cell in digits):
                self.source.about.warn(
                    f"the mark in {doubtful!r} of {self.heading(role)!r} is read as a decimal mark; "
                    f"if it marks thousands, give --decimal {'.' if ',' in doubtful else ','}"
                )

    def flags(self, role: str) -> Bools:
        for line, cell in self.cells(role):
            if cell.lower() not in YES + NO:
                raise self.source.error(
                    line, f"{role} must be yes or no, not {cell!r}; to ignore the column, give --column {role}="
                )
        return np.array([cell.lower() in YES for _, cell in self.cells(role)], np.bool_)

    def records(self) -> list[dict[str, Any]]:
        """The rows by heading, without empty cells."""
        headings = self.columns.headings
        return [
            {key: getattr(cell, "value", cell) for key, cell in zip(headings, cells) if key and cell and key[0] != "<"}
            for _, cells in self.rows
        ]

    def report(self, about: About) -> None:
        """Note which columns were read and which were not."""
        for role, column in self.taken.items():
            heading = self.columns.headings[column]
            is_settled = role in about.used and is_called(about.used[role], self.source.columns.get(role, ""))
            if heading[:1] != "<" and not is_settled:
                about.used[role] = heading
        about.read += [self.columns.headings[column] for column in self.taken.values()]
        for column, heading in enumerate(self.columns.headings):
            if (
                column not in self.taken.values()
                and heading[:1] != "<"
                and heading not in about.ignored
                and any(cells[column] for _, cells in self.rows)
            ):
                about.ignored.append(heading or f"column {column + 1}")
                if _RULES.search(heading) and not self.columns.is_passed_over(column):
                    self._warn_of_rule(heading, about)

    def _warn_of_rule(self, heading: str, about: About) -> None:
        """With loads, unread demands and capacities are reported where a default takes their place."""
        if "demand" in heading.lower():
            if not self.source.with_loads:
                about.warn(f"{heading!r} is ignored: give --capacity or --cables to plan with loads")
        elif "capacit" not in heading.lower():
            about.warn(f"{heading!r} is ignored: there are no directions, and limits on degree are given as options")
        elif "opening" in self.columns.roles and not self.source.with_loads:
            named = option("--column", "capacity", heading)
            about.warn(f"{heading!r} is ignored: give {named} to limit what each facility serves")
        else:
            about.warn(
                f"{heading!r} is ignored: only roots, facilities and existing links have capacities of their own"
            )

    def plain(self, line: int, cell: str) -> str:
        """A number with a decimal point, and with neither a unit nor marks for thousands."""
        if isinstance(cell, Number) or cell.isdigit():
            return cell
        digits, unit = split_unit(cell)
        if self._decimal is None and THOUSANDS_OR_DECIMALS.fullmatch(digits):
            counted = measure_of(unit).unit
            if (self.delimiter == ";") != ("," in digits) or (counted and counted.is_money):
                raise self.source.error(line, f"the mark in {cell!r} could mean decimals or thousands; set --decimal")
            return digits.replace(",", ".")
        try:
            return with_point(digits, self._decimal or ".")
        except InputError as error:
            raise self.source.error(line, str(error)) from None

    @cached_property
    def _decimal(self) -> str | None:
        """The decimal mark that the numbers show. The user's serves where they do not, since it holds for all files."""
        roles = [role for role in _NUMERIC.split() if self.columns.of(role)]
        degrees = {self.columns.of(role)[0] for role in roles if role in ("latitude", "longitude")}
        for column in [self.columns.of(role)[0] for role in roles] or range(len(self.columns.headings)):
            if mark := shown_mark((cells[column] for _, cells in self.rows), are_small=column in degrees):
                return mark
        return self.source.decimal
