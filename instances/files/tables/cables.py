"""Tables of cables: any table with the columns name, capacity, price and perhaps per_load, and `.cbl` files."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

import numpy as np

from instances.about import About, some
from instances.arrays import Floats
from instances.errors import InputError
from instances.files import ledger
from instances.files.options import ReadOptions
from instances.files.tables.columns import Columns
from instances.files.tables.opening import table_of
from instances.files.tables.physical import physical_fields, physical_meanings
from instances.files.tables.table import Table
from instances.files.text import NUMBER, Source, fields
from instances.rules.cable import PHYSICAL, Cable
from instances.rules.media import Electric, HotWater, Medium
from instances.units import Measure, Stated, scaled, without_units
from instances.words import LOOSE, Meaning, heading_measure, is_called, is_price, name_key

_AMOUNTS = ("capacity", "price", "per_load")
_NEEDED = ("cable_name", "cable_capacity", "cable_price")
# The patterns of each role's headings, without their units and from the best to the worst.
_HEADINGS = {
    "cable_name": (
        r"(cable|pipe)? ?name|std type",
        r"(cable|pipe)? ?type|cable|pipe|designation|product|typ|bezeichnung",
        r"(cable|pipe)? ?size|dn|nominal (size|diameter|width)|nennweite|dimension",
        r"(cable|pipe)? ?id",
        r".*(diameter|cross.?section|querschnitt).*",
    ),
    "cable_capacity": (
        r"(max\.? )?(capacity|cap)\b.*",
        r".*\bcapacity|ampacity|rating|kapazität|(max(imum|\.)?|rated) (power|load|current|flow|leistung)",
    ),
    "per_load": (r"((price|cost) )?per +load\b.*",),
    "cable_price": (r"(unit )?(price|cost)\b(?! per +load).*",),
}
_PLAIN_ROLES = {"name": "cable_name", "capacity": "cable_capacity", "cost": "cable_price", "rate": "cable_price"}
_NO_LIMIT = ("-", "inf", "none", "unlimited", "∞")


class CableColumns(Columns):
    physical: ClassVar[tuple[str, ...]] = ()  # The fields of a cable that are read for a medium.
    expected = "name, capacity and price; name them with --column cable_capacity=HEADER and cable_price=HEADER"

    def __init__(self, headings: Sequence[str], named: Mapping[str, str]) -> None:
        super().__init__(
            headings, {role: heading for role, heading in named.items() if role in (*_HEADINGS, *self.physical)}
        )

    @staticmethod
    def meanings(heading: str) -> Sequence[Meaning]:
        measure = heading_measure(heading)
        if measure.per_load and is_price(heading):
            return [Meaning("per_load", 0)]
        words = " ".join(re.sub(r"[(\[].*", "", without_units(name_key(heading))).split())
        for role, patterns in _HEADINGS.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, words):
                    return [Meaning(role, rank)]
        if is_price(heading):
            return [Meaning("cable_price", LOOSE)]
        is_only_a_unit = not words and measure.unit and measure.unit.is_load
        return [Meaning("cable_capacity", LOOSE)] if is_only_a_unit else []

    @property
    def is_header(self) -> bool:
        return len(self.roles) >= 2

    @property
    def is_complete(self) -> bool:
        return self.roles >= set(_NEEDED)


class _PhysicalColumns(CableColumns):
    """The first column, without a heading, holds the names where a frame's index was written."""

    def __init__(self, headings: Sequence[str], named: Mapping[str, str]) -> None:
        super().__init__(headings, named)
        for role in set(PHYSICAL) - set(self.physical):
            self.ranked[role] = []
        if "cable_name" not in self.named and list(headings[:1]) in ([""], ["Unnamed: 0"]):
            self.ranked["cable_name"].insert(0, (-1, 0))

    @staticmethod
    def meanings(heading: str) -> Sequence[Meaning]:
        physical = physical_meanings(heading)
        return [
            *physical,
            *(each for each in CableColumns.meanings(heading) if not physical or each.role == "cable_name"),
        ]

    @property
    def is_complete(self) -> bool:
        return self.roles >= {"cable_name", "cable_price"}


class _ElectricColumns(_PhysicalColumns):
    physical = ("current", "resistance", "reactance")
    expected = "name, current, resistance and price; name them as in --column current=HEADER"


class _WaterColumns(_PhysicalColumns):
    physical = ("diameter", "roughness")
    expected = "name, inner diameter and price; name them as in --column diameter=HEADER"


_COLUMNS: dict[type, type[CableColumns]] = {Electric: _ElectricColumns, HotWater: _WaterColumns}


def read_cables(
    given: Any, options: ReadOptions, about: About, *, links: int, by_length: bool = True, medium: Medium | None = None
) -> list[Cable]:
    """In the units of the problem that `about` describes. `links` is the most that a network can have.

    The prices of a table of root sizes are not `by_length`.
    """
    source = options.open(given)
    if source.text and all(all(map(NUMBER.fullmatch, fields(line))) for _, line in source.lines):
        return _bare_numbers(source, links)
    source.columns = _named_columns(options.columns, about)
    table = table_of(given, source, _COLUMNS.get(type(medium), CableColumns))[0]
    _require_columns(table, medium)
    physics = physical_fields(table)
    capacities = np.full(len(physics), np.inf)
    if "cable_capacity" in table.columns.roles:
        capacities = _capacities(table, about)
    prices = table.amounts("cable_price", "the price", None)
    factor_of = partial(ledger.price_factor if by_length else ledger.whole_price_factor, about)
    prices = scaled(prices, factor_of(table.stated("cable_price")))
    per_loads = _prices_per_load(table, about, factor_of) if "per_load" in table.columns.roles else 0 * prices
    cables: dict[str, Cable] = {}
    for (line, name), own, *numbers in zip(table.cells("cable_name"), physics, capacities, prices, per_loads):
        if name_key(name) in cables:
            raise source.error(line, f"two cables have the name {name!r}")
        cables[name_key(name)] = _cable(source, line, str(name), own | dict(zip(_AMOUNTS, map(float, numbers))), medium)
    _report(table, options, about)
    return list(cables.values())


def cables_for(given: Any, about: About, links: int, **reading: Any) -> list[Cable]:
    """For a problem that is made in Python, whose numbers are metres unless it knows better."""
    about.likely_length_unit = "m"
    cables = read_cables(given, ReadOptions(), about, links=links, **reading)
    ledger.close(about)
    return cables


def _named_columns(named: Mapping[str, str], about: About) -> dict[str, str]:
    """A plain role, such as `capacity`, is meant for the cables too, unless the sites or the edges have taken it."""
    plain = {
        own: named[role]
        for role, own in _PLAIN_ROLES.items()
        if named.get(role) and (role == "capacity" or not is_called(about.used.get(role, ""), named[role]))
    }
    return plain | {role: heading for role, heading in named.items() if role in (*_HEADINGS, *PHYSICAL)}


def _needed_roles(columns: Columns, medium: Medium | None) -> tuple[str, ...]:
    if isinstance(medium, Electric):
        rating = "cable_capacity" if "cable_capacity" in columns.roles else "current"
        return ("cable_name", rating, *["resistance"] * (medium.max_drop is not None), "cable_price")
    return _NEEDED if medium is None else ("diameter", "cable_name", "cable_price")


def _require_columns(table: Table, medium: Medium | None) -> None:
    columns = table.columns
    needed = _needed_roles(columns, medium)
    for role in dict.fromkeys((*needed, *_HEADINGS, *PHYSICAL)):
        ranked = columns.ranked[role]
        word = role.removeprefix("cable_").replace("diameter", "inner diameter")
        advice = f"choose it with --column {role}=HEADER"
        if role == "cable_capacity" and not ranked and any(map(physical_meanings, columns.headings)):
            advice += ", or have it worked out from the physical data with --voltage V or --temperatures SUPPLY,RETURN"
        if not ranked and role in needed:
            raise table.source.error(table.header_line, f"a table of cables needs the column {word}; {advice}")
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            first, second = (columns.headings[column] for _, column in ranked[:2])
            raise table.source.error(table.header_line, f"both {first!r} and {second!r} could be the {word}; {advice}")
        del ranked[1:]


def _capacities(table: Table, about: About) -> Floats:
    column = table.columns.of("cable_capacity")[0]
    for _, cells in table.rows:
        if cells[column].lower() in _NO_LIMIT:
            cells[column] = ""
    capacities = table.amounts("cable_capacity", "the capacity", math.inf)
    return scaled(capacities, ledger.enter(about, ledger.LOAD, table.stated("cable_capacity")))


def _prices_per_load(table: Table, about: About, factor_of: Callable[[Stated], Fraction]) -> Floats:
    """What their heading leaves open is as in the table's prices and capacities."""
    values = table.amounts("per_load", "per_load", 0.0)
    own, origin = table.stated("per_load")
    own = own.as_price
    price = table.stated("cable_price").measure.as_price
    by_length = Measure(own.unit or price.unit, own.per_length or price.per_length)
    rated = table.stated("cable_capacity").measure.unit if "cable_capacity" in table.columns.roles else None
    load = Measure(own.per_load or rated)
    factor = factor_of(Stated(by_length, origin))
    return scaled(
        values, factor / (ledger.enter(about, ledger.LOAD, Stated(load, origin)) if load.unit else Fraction(1))
    )


def _report(table: Table, options: ReadOptions, about: About) -> None:
    about.used |= {role: table.heading(role) for role in table.taken}
    about.read += [table.heading(role) for role in table.taken]
    unread = [
        repr(heading)
        for column, heading in enumerate(table.columns.headings)
        if heading and column not in table.taken.values()
    ]
    if unread:
        roles = [role for role in ("cable_capacity", *PHYSICAL) if role in table.taken]
        read = " and ".join(f"the {role.removeprefix('cable_')} {table.heading(role)!r}" for role in roles)
        table.source.about.warn(
            f"the {'column' if len(unread) == 1 else 'columns'} {some(unread, 30)} "
            f"{'is' if len(unread) == 1 else 'are'} ignored; the price is {table.heading('cable_price')!r} alone, "
            f"and {read}"
        )
    priced = table.stated("cable_price").measure.as_price.per_length
    if options.trench and priced and priced.symbol != about.length_unit:
        about.warn(f"--trench is the price of one {about.length_unit}, though the cables are priced by {priced.symbol}")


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
        cables.append(_cable(source, line, f"cable {number}", {"capacity": capacity, "price": price}, None))
    return cables


def _cable(source: Source, line: int, name: str, fields: dict[str, Any], medium: Medium | None) -> Cable:
    try:
        cable = Cable(name, **fields)
        if medium is not None:
            medium.require_data(cable)
    except InputError as error:
        raise source.error(line, str(error)) from None
    return cable
