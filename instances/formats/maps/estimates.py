"""What a bare map lacks: demands from the buildings' floor areas, and prices of digging from the kinds of street."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import Floats
from instances.files import ledger
from instances.files.options import ReadOptions
from instances.files.tables.columns import Columns
from instances.files.tables.numbers import Number
from instances.files.tables.opening import table_of
from instances.files.tables.table import Table
from instances.formats.maps.features import Feature
from instances.formats.maps.filters import plain
from instances.graphs.geodesy import in_space
from instances.units import scaled
from instances.validation import amount
from instances.words import Meaning, is_called, is_price, meanings

_LEVELS = re.compile(r"(?i)(building[:_ ]?)?(levels|floors|storeys|stories)|building[:_]l")
_ALL_OTHERS = ("*", "other", "others", "default")


def floor_demands(features: list[Feature], options: ReadOptions, about: About) -> Floats:
    """By building: the option's demand for each square metre on each level. NaN for one without an outline."""
    per_m2 = amount(options.demand_per_m2, "--demand-per-m2")
    ground = np.array([_square_metres(feature) if feature.kind == "area" else np.nan for feature in features])
    named = options.columns.get("levels")
    keys = dict.fromkeys(key for feature in features for key in feature.properties)
    headings = [key for key in keys if (_LEVELS.fullmatch(key) if named is None else is_called(key, named))]
    about.read += headings
    levels = np.array([_levels(feature.properties, headings) for feature in features])
    if unknown := np.count_nonzero(np.isnan(levels) & ~np.isnan(ground)):
        about.warn(
            f"{unknown:,} of {len(features):,} buildings have no number of levels, and count as one level; "
            "name its column with --column levels=HEADER"
        )
    about.used.setdefault("demand", "floor area")
    return np.array([float(f"{demand:.6g}") for demand in (per_m2 * ground * np.nan_to_num(levels, nan=1.0)).tolist()])


def _square_metres(feature: Feature) -> float:
    def enclosed(ring: Floats) -> float:
        corners = in_space(ring) - in_space(ring[:1])
        return float(np.linalg.norm(np.cross(corners[:-1], corners[1:]).sum(axis=0))) / 2

    return max(sum(map(enclosed, feature.parts)) - sum(map(enclosed, feature.holes)), 0.0)


def _levels(properties: Mapping[str, Any], headings: list[str]) -> float:
    """NaN unless it is one positive number."""
    for heading in headings:
        cell = Number.cell(properties.get(heading)).replace(",", ".")
        if re.fullmatch(r"\d{1,3}(\.\d*)?", cell) and float(cell) > 0:
            return float(cell)
    return np.nan


class _PriceColumns(Columns):
    expected = "a property of the streets, such as highway, and price per m"

    def __init__(self, headings: Sequence[str], named: Mapping[str, str]) -> None:
        super().__init__(headings, {})

    @staticmethod
    def meanings(heading: str) -> Sequence[Meaning]:
        is_rate = is_price(heading) or any(meaning.role == "rate" for meaning in meanings(heading))
        return [Meaning("rate" if is_rate else "name", 0)] if heading else []

    @property
    def is_header(self) -> bool:
        return self.roles >= {"name", "rate"}


def street_rates(records: list[dict[str, Any]], options: ReadOptions, about: About) -> Floats:
    """By street: the price of digging a metre in the table of --street-prices, or NaN."""
    table = table_of(options.street_prices, options.open(options.street_prices), _PriceColumns)[0]
    column, key = _priced_property(table, records, about)
    rates = table.amounts("rate", "the price", None)
    rates = scaled(rates, ledger.price_factor(about, table.stated("rate")))
    prices: dict[str, float] = {}
    for (line, cell), rate in zip(table.cells("name", column), rates.tolist()):
        if prices.setdefault(plain(cell), rate) != rate:
            raise table.source.error(line, f"{cell!r} has two different prices")
    about.used["street prices"] = key
    about.read += [key, table.heading("rate")]
    otherwise = next((prices[word] for word in _ALL_OTHERS if word in prices), np.nan)
    return np.array([prices.get(plain(record.get(key)), otherwise) for record in records])


def _priced_property(table: Table, records: list[dict[str, Any]], about: About) -> tuple[int, str]:
    """The column that names a property of the streets, and that property."""
    keys = [key for key, _ in Counter(key for record in records for key in record).most_common()]
    headings = table.columns.headings
    for column in table.columns.of("name"):
        wanted = about.used.get("highway", "highway") if plain(headings[column]) == "highway" else headings[column]
        for key in keys:
            if is_called(key, wanted):
                return column, key
    raise table.source.error(
        table.header_line,
        f"the streets have no property {headings[table.columns.of('name')[0]]!r}; head that column with one of "
        f"{some(keys, 20)}",
    )
