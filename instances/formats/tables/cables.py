"""Tables of cables: any table with the columns name, capacity, price and perhaps per_load, and `.cbl` files."""

import math
import re
from collections.abc import Sequence
from typing import Any

from instances.errors import InputError
from instances.formats.tables.columns import Columns
from instances.formats.tables.opening import table_of
from instances.formats.tables.table import Table
from instances.formats.text import NUMBER, Source, fields, open_source
from instances.graphs.objects.frames import is_frame
from instances.rules.cables import Cable
from instances.words import METRES, name_key, unit_of

# A heading may go on with a unit, as in "capacity (kW)" or "price_per_m".
_HEADINGS = {
    "name": r"(cable|pipe)? ?(name|type|size|id)|cable|pipe",
    "capacity": r"(max )?(capacity|cap)\b.*",
    "per_load": r"((price|cost) )?per ?load\b.*",
    "price": r"(unit )?(price|cost)\b(?! per ?load).*",
}
_NO_LIMIT = ("", "-", "inf", "none", "unlimited", "∞")


class CableColumns(Columns):
    expected = "name, capacity and price"

    def __init__(self, headings: Sequence[str], named: Any = None) -> None:
        self.headings = list(headings)
        self.named = {}
        words = [name_key(heading).casefold().replace("_", " ") for heading in headings]
        self.ranked = {
            role: [(0, column) for column, heading in enumerate(words) if re.fullmatch(pattern, heading)]
            for role, pattern in _HEADINGS.items()
        }

    def of(self, role: str) -> list[int]:
        return super().of(role) if role in self.ranked else []

    @property
    def is_header(self) -> bool:
        return len(self.roles) >= 2


def read_cables(
    given: Any, *, links: int, encoding: str | None = None, decimal: str | None = None, length_unit: str = ""
) -> list[Cable]:
    """`links` is the most that a network can have. A price whose heading names a unit is converted to `length_unit`."""
    source = Source("the frame of cables", "", ".") if is_frame(given) else open_source(given, encoding, decimal)
    if source.text and all(all(map(NUMBER.fullmatch, fields(line))) for _, line in source.lines):
        return _bare_numbers(source, links)
    table = table_of(given, source, None, CableColumns)[0]
    if missing := [role for role in ("name", "capacity", "price") if role not in table.columns.roles]:
        raise source.error(table.header_line, f"a table of cables needs the column {missing[0]}")
    for role in table.columns.roles:
        if len(found := table.columns.of(role)) > 1:
            first, second = (table.columns.headings[column] for column in found[:2])
            raise source.error(table.header_line, f"both {first!r} and {second!r} could be the {role}; rename one")
    return _cables(table, length_unit)


def _cables(table: Table, length_unit: str) -> list[Cable]:
    source = table.source
    price_unit = unit_of(table.heading("price"))
    factor = METRES[length_unit] / METRES[price_unit] if length_unit in METRES and price_unit in METRES else 1.0
    prices = factor * table.amounts("price", "the price", None)
    per_loads = factor * table.amounts("per_load", "per_load", 0.0) if "per_load" in table.columns.roles else 0 * prices
    cables: dict[str, Cable] = {}
    for (line, name), (_, cell), price, per_load in zip(
        table.cells("name"), table.cells("capacity"), prices, per_loads
    ):
        if name_key(name) in cables:
            raise source.error(line, f"two cables have the name {name!r}")
        capacity = math.inf if cell.lower() in _NO_LIMIT else source.cost(line, table.plain(line, cell), "the capacity")
        cables[name_key(name)] = _cable(source, line, str(name), capacity, float(price), float(per_load))
    ignored = [heading for column, heading in enumerate(table.columns.headings) if column not in table.taken.values()]
    if any(ignored):
        source.about.warn(
            f"the column {next(filter(None, ignored))!r} is ignored; it is none of {', '.join(_HEADINGS)}"
        )
    return list(cables.values())


def _bare_numbers(source: Source, links: int) -> list[Cable]:
    """Each line has a capacity, a price, and the most links that may use the cable."""
    cables = []
    for number, (line, text) in enumerate(source.lines, 1):
        words = fields(text)
        if len(words) != 3:
            raise source.error(line, "expected a header, or three numbers: capacity, price and most uses")
        capacity, price, uses = (source.cost(line, *pair) for pair in zip(words, ("the capacity", "the price", "uses")))
        if uses < links:
            source.about.warn(f"line {line}: the limit of {uses:g} uses is ignored; a cable may be laid on any link")
        cables.append(_cable(source, line, f"cable {number}", capacity, price, 0.0))
    return cables


def _cable(source: Source, line: int, name: str, capacity: float, price: float, per_load: float) -> Cable:
    try:
        return Cable(name, capacity=capacity, price=price, per_load=per_load)
    except InputError as error:
        raise source.error(line, str(error)) from None
