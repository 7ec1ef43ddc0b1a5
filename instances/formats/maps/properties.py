"""What the properties of streets, buildings and cabinets say."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np

from instances.about import About, some
from instances.arrays import Bools, Floats
from instances.formats.maps.features import Feature, Layer, middle
from instances.formats.tables.table import Number, Table
from instances.words import METRES, name_key, unit_of

SKIPPED = ("motorway", "motorway_link", "proposed", "planned", "construction", "abandoned", "razed", "dismantled", "no")
_PRICE = re.compile("cost|price|kosten", re.IGNORECASE)
_SHOWN = ("name", "highway", "osm_id")


class Lines(NamedTuple):
    features: list[Feature]
    rate: Floats  # The cost of a metre, or NaN.
    whole: Floats  # The cost of the whole line, or NaN.
    existing: Bools
    forbidden: Bools

    def shown(self, line: int) -> dict[str, Any]:
        """The properties that a plan repeats on each link."""
        properties = self.features[line].properties
        return {key: properties[key] for key in _SHOWN if properties.get(key) is not None}


class Places(NamedTuple):
    labels: list[Hashable]
    places: Floats
    properties: list[dict[str, Any]]
    rate: Floats  # The cost of a metre of its drop line.
    revenue: Floats  # NaN where there is none.
    opening: Floats
    terminal: Bools
    root: Bools

    def joined(self, more: "Places") -> "Places":
        pairs: Any = zip(self, more)
        return Places._make(
            one + other if isinstance(one, list) else np.concatenate((one, other)) for one, other in pairs
        )

    def only(self, keep: Bools) -> "Places":
        return Places._make(
            list(itertools.compress(part, keep)) if isinstance(part, list) else part[keep] for part in self
        )


def read_lines(layer: Layer, skipped: Collection[str] | None, about: About) -> Lines:
    table = layer.table(about, ("highway", "cost", "rate", "existing", "forbidden"))
    skipped = {kind.strip().lower() for kinds in (SKIPPED if skipped is None else skipped) for kind in kinds.split(",")}
    columns = table.columns
    count = len(layer.features)
    kinds = [cell.lower() for _, cell in table.cells("highway")] if "highway" in columns.roles else [""] * count
    keep = np.array([not kind or not skipped.issuperset(re.findall(r"\w+", kind)) for kind in kinds])
    if not keep.all():
        left = Counter(itertools.compress(kinds, ~keep)).most_common()
        about.remarks.append(
            f"left out: {some([f'{number:,} {kind}' for kind, number in left], 9)}; choose with --skip-highway"
        )
    if (shapeless := sum(not feature.kind for feature in layer.features)) > 0:
        about.warn(f"{shapeless:,} streets have no geometry, and are left out")
    keep &= [any(len(part) > 1 and (part != part[0]).any() for part in feature.parts) for feature in layer.features]
    if not keep.any():
        raise layer.source.error(None, "no street is left; choose the kinds to leave out with --skip-highway")
    if "cost" not in columns.named:
        columns.ranked["cost"] = [
            entry for entry in columns.ranked["cost"] if _PRICE.search(columns.headings[entry[1]])
        ]
    if columns.roles >= {"cost", "rate"}:
        if ("cost" in columns.named) == ("rate" in columns.named):
            raise layer.source.error(
                None,
                (
                    f"{table.heading('cost')!r} and {table.heading('rate')!r} both "
                    "price the streets; choose with --column cost= or --column rate="
                ),
            )
        columns.ranked["rate" if "cost" in columns.named else "cost"] = []
    rate = _rate(table)
    whole = _amounts(table, "cost")
    existing = _flags(table, "existing", False)
    forbidden = _flags(table, "forbidden", False)
    unpriced = np.count_nonzero(keep & np.isnan(rate) & np.isnan(whole) & ~existing & ~forbidden)
    about.unit = "" if columns.roles & {"cost", "rate"} else "m"
    about.length_unit = "m"
    if unpriced and not about.unit:
        about.warn(
            f"{unpriced:,} streets have no {table.heading('rate' if 'rate' in columns.roles else 'cost')!r}, "
            "and cost 1 a metre"
        )
    table.report(about)
    return Lines(
        list(itertools.compress(layer.features, keep)), rate[keep], whole[keep], existing[keep], forbidden[keep]
    )


def read_places(layer: Layer, what: str, about: About) -> Places:
    """Labelled by the best property that tells them apart, or else numbered from 1."""
    table = layer.table(
        about, ("name", "rate", "revenue", "opening", "terminal", "root", *(["cost"] if what == "cabinets" else []))
    )
    if what == "cabinets" and "opening" not in table.columns.roles:
        table.columns.ranked["opening"] = [
            entry for entry in table.columns.ranked["cost"] if _PRICE.search(table.columns.headings[entry[1]])
        ]
    labels: list[Hashable] = list(range(1, len(table.rows) + 1))
    for column in sorted(
        table.columns.of("name"), key=lambda column: not table.columns.headings[column].lower().endswith("id")
    ):
        if len({name_key(cells[column]) for _, cells in table.rows} - {""}) == len(labels):
            labels = [
                int(cell) if isinstance(cell, Number) and cell.isdigit() else str(cell)
                for _, cell in table.cells("name", column)
            ]
            break
    placed = np.array([bool(feature.kind) for feature in layer.features])
    if not placed.all():
        about.warn(
            f"{np.count_nonzero(~placed):,} {what} have no place on the map, "
            f"and are left out: {some(list(itertools.compress(labels, ~placed)))}"
        )
    places = np.array([middle(feature) if feature.kind else (0.0, 0.0) for feature in layer.features])
    amounts = np.nan_to_num(_rate(table), nan=1.0), _amounts(table, "revenue"), _amounts(table, "opening")
    flags = _flags(table, "terminal", True), _flags(table, "root", False)
    table.report(about)
    return Places(labels, places, [feature.properties for feature in layer.features], *amounts, *flags).only(placed)


def _amounts(table: Table, role: str) -> Floats:
    return (
        table.amounts(role, f"the {table.heading(role)}", np.nan)
        if role in table.columns.roles
        else np.full(len(table.rows), np.nan)
    )


def _rate(table: Table) -> Floats:
    return _amounts(table, "rate") / (
        METRES.get(unit_of(table.heading("rate")), 1.0) if "rate" in table.columns.roles else 1.0
    )


def _flags(table: Table, role: str, otherwise: bool) -> Bools:
    return table.flags(role) if role in table.columns.roles else np.full(len(table.rows), otherwise)
