"""What the properties of streets, buildings, cabinets and plants say."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np

from instances.about import About, option, some
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.files import ledger
from instances.files.options import ReadOptions
from instances.files.tables import roots
from instances.files.tables.numbers import Number
from instances.files.tables.table import Table
from instances.formats.maps import doubts
from instances.formats.maps.estimates import street_rates
from instances.formats.maps.features import Feature, Layer, middle
from instances.formats.maps.filters import matching
from instances.formats.tables.lists import existing_cables, existing_capacities
from instances.units import scaled
from instances.words import is_price, name_key

# The values of `highway` in which no trench can be dug: closed to works, not there, or not on the ground.
_CLOSED = "motorway motorway_link raceway bus_guideway services rest_area"
_ABSENT = "proposed planned construction abandoned razed dismantled demolished removed no"
_ABOVE_GROUND = "corridor platform elevator escalator via_ferrata ladder"
SKIPPED = f"{_CLOSED} {_ABSENT} {_ABOVE_GROUND}".split()
_NODE = re.compile("node|knoten", re.IGNORECASE)  # Plain "from" and "to" may as well name the cross streets.
_RULE = re.compile("cost|price|kosten|exist|forbid", re.IGNORECASE)
_TAKEN = ("kind", "length_m", "geometry", "from", "to")  # A link has its own.


class Lines(NamedTuple):
    features: list[Feature]
    rate: Floats  # The cost of a metre, or NaN.
    whole: Floats  # The cost of the whole line, or NaN.
    existing: Bools
    forbidden: Bools
    capacity: Floats  # Of an existing line, or NaN.
    cable: list[str]  # The name of that of an existing line, or "".
    level: Ints  # 0 on the ground, and otherwise that of a bridge or a tunnel.
    end_names: list[tuple[str, str]]  # Empty where the lines do not name their ends.

    def only(self, keep: Bools) -> "Lines":
        return Lines._make(_kept(part, keep) for part in self)

    def shown(self, line: int) -> dict[str, Any]:
        """The properties that a plan repeats on each link."""
        properties = self.features[line].properties
        return {
            f"input_{key}" if key in _TAKEN else key: value for key, value in properties.items() if value is not None
        }


class Places(NamedTuple):
    labels: list[Hashable]
    places: Floats
    features: list[Feature]
    rate: Floats  # The cost of a metre of its drop line. Like the next five, it is NaN where there is none.
    revenue: Floats
    opening: Floats
    demand: Floats
    homes: Floats
    capacity: Floats
    protected: Bools
    terminal: Bools
    root: Bools

    @property
    def outlines(self) -> list[list[Floats]]:
        """A point has none."""
        return [feature.parts if feature.kind == "area" else [] for feature in self.features]

    @property
    def properties(self) -> list[dict[str, Any]]:
        return [feature.properties for feature in self.features]

    def joined(self, more: "Places") -> "Places":
        pairs: Any = zip(self, more)
        return Places._make(
            one + other if isinstance(one, list) else np.concatenate((one, other)) for one, other in pairs
        )

    def only(self, keep: Bools) -> "Places":
        return Places._make(_kept(part, keep) for part in self)


def _kept(part: Any, keep: Bools) -> Any:
    return list(itertools.compress(part, keep)) if isinstance(part, list) else part[keep]


def read_lines(layer: Layer, options: ReadOptions, about: About) -> Lines:
    loads = ["capacity", "cable"] if options.has_link_loads else []
    table = layer.table(about, ("highway", "cost", "rate", "existing", "forbidden", "from", "to", *loads))
    columns = table.columns
    keep = _wanted_lines(layer, table, options, about)
    if (shapeless := sum(not feature.kind for feature in layer.features)) > 0:
        about.warn(f"{shapeless:,} streets have no geometry, and are left out")
    keep &= [any(len(part) > 1 and (part != part[0]).any() for part in feature.parts) for feature in layer.features]
    if not keep.any():
        raise layer.source.error(None, "no street is left; choose the kinds to leave out with --skip-highway")
    _choose_price(table, about)
    about.length_unit = "m"
    rate = _rate(table, about)
    whole = _amounts(table, "cost", about, ledger.MONEY)
    existing = _flags(table, "existing", False)
    forbidden = _flags(table, "forbidden", False)
    if options.street_prices is not None:
        records = [feature.properties for feature in layer.features]
        rate = np.where(np.isnan(rate), street_rates(records, options, about), rate)
        if columns.roles & {"cost", "rate"}:
            about.remarks.append("--street-prices holds for the streets without a price of their own")
    is_dug = keep & ~forbidden & (~existing | bool(options.reinforce))
    unpriced = np.count_nonzero(is_dug & np.isnan(rate) & np.isnan(whole))
    about.unit = "" if columns.roles & {"cost", "rate"} or options.street_prices is not None else "m"
    if (
        unpriced
        and not about.unit
        and options.street_prices is None
        and (options.cables is None or options.trench is None)
    ):
        heading = table.heading("rate" if "rate" in columns.roles else "cost")
        outcome = "cost 1 a metre" if options.cables is None else "cost nothing to dig; give --trench P for them"
        about.warn(f"{unpriced:,} streets have no {heading!r}, and {outcome}")
    capacity = existing_capacities(table, existing, keep, about, "street")
    cable = existing_cables(table)
    end_names = _end_names(table)
    table.report(about)
    _report_unread_rules(layer, about)
    level = as_ints([_level(feature.properties) for feature in layer.features])
    return Lines(layer.features, rate, whole, existing, forbidden, capacity, cable, level, end_names).only(keep)


def _wanted_lines(layer: Layer, table: Table, options: ReadOptions, about: About) -> Bools:
    """A filter takes the place of the guess at which lines are streets."""
    chosen = SKIPPED if options.skip_highways is None else options.skip_highways
    skipped = {kind.strip().lower() for kinds in chosen for kind in kinds.split(",")}
    records = [feature.properties for feature in layer.features]
    kinds = [""] * len(records)
    if "highway" in table.columns.roles:
        kinds = [cell.lower() for _, cell in table.cells("highway")]
    if options.skip_highways is None:  # A footway through a station or a mall is tagged so.
        kinds = ["corridor" if kind and own.get("indoor") == "yes" else kind for kind, own in zip(kinds, records)]
    keep = np.array([not kind or not skipped.issuperset(re.findall(r"\w+", kind)) for kind in kinds], np.bool_)
    if not keep.all():
        left = [f"{number:,} {kind}" for kind, number in Counter(itertools.compress(kinds, ~keep)).most_common()]
        about.remarks.append(f"left out: {some(left, 9)}; choose with --skip-highway")
    if options.streets_where is not None:
        passes = matching(records, options.streets_where, "--streets-where")
        about.remarks.append(f"--streets-where leaves out {np.count_nonzero(keep & ~passes):,} lines")
        return keep & passes
    if "highway" not in table.columns.roles and "highway" not in table.columns.named:
        doubts.report_unread_kinds(records, skipped, about)
    return keep & doubts.streets_among(records, kinds, about)


def _level(properties: dict[str, Any]) -> int:
    """By the tags of OpenStreetMap. In a drawing, a layer has a name, and says nothing of the height."""
    own = {key.lower(): value for key, value in properties.items() if key.lower() in ("bridge", "tunnel", "layer")}
    layer = re.fullmatch(r"\s*(-?[1-5])(\.0)?\s*", str(own.get("layer")))
    if layer:
        return int(layer[1])
    if doubts.says_yes(own.get("bridge")):
        return 1
    return -1 if doubts.says_yes(own.get("tunnel")) and own["tunnel"] != "building_passage" else 0


def _report_unread_rules(layer: Layer, about: About) -> None:
    """A shapefile cuts each heading to ten letters, so one may have lost what it meant."""
    if not layer.tagged:
        for heading in dict.fromkeys(key for feature in layer.features for key in feature.properties):
            if _RULE.search(heading) and heading not in about.read and "" not in layer.source.columns.values():
                about.warn(f"the {heading!r} of the streets is ignored; to use it, give its role with --column")


def _choose_price(table: Table, about: About) -> None:
    """Streets have a price by length, or one for the whole line. A heading such as `cost_km` is the former."""
    columns = table.columns
    columns.keep("cost", is_price)
    for column in set(columns.of("cost")) & set(columns.of("rate")):
        heading = columns.headings[column]
        columns.keep("cost", heading.__ne__)
        named = option("--column", "cost", heading)
        about.warn(f"{heading!r} is read as a price by length; for that of a whole line, give {named}")
    if columns.roles >= {"cost", "rate"}:
        if ("cost" in columns.named) == ("rate" in columns.named):
            raise table.source.error(
                None,
                f"{table.heading('cost')!r} and {table.heading('rate')!r} both price the streets; "
                "drop one with --column cost= or --column rate=",
            )
        columns.ranked["rate" if "cost" in columns.named else "cost"] = []


def _end_names(table: Table) -> list[tuple[str, str]]:
    columns = table.columns
    for role in ("from", "to"):
        columns.keep(role, _NODE.search)
    if not columns.roles >= {"from", "to"}:
        return []
    return [(name_key(one), name_key(other)) for (_, one), (_, other) in zip(table.cells("from"), table.cells("to"))]


def read_places(layer: Layer, what: str, roles: Collection[str], about: About) -> Places:
    """Labelled by the best property that tells them apart, or else numbered from 1."""
    table = layer.table(about, ("name", "rate", *roles))
    for role in {"demand", "capacity", "revenue", "terminal", "root", "opening"} - set(roles):
        table.columns.ranked[role] = []
    if what == "buildings" and not table.columns.roles & {"opening", "root"} and "capacity" not in table.columns.named:
        table.columns.ranked["capacity"] = []  # That of a school or a car park.
    if what == "cabinets" and "opening" not in table.columns.roles:
        table.columns.keep("cost", is_price)
        table.columns.ranked["opening"] = table.columns.ranked["cost"]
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
    found = Places(
        labels=labels,
        places=places,
        features=layer.features,
        rate=_rate(table, about),
        revenue=_amounts(table, "revenue", about),
        opening=_amounts(table, "opening", about),
        demand=_amounts(table, "demand", about),
        homes=_amounts(table, "homes", about),
        capacity=_amounts(table, "capacity", about),
        terminal=_flags(table, "terminal", True),
        protected=_flags(table, "protected", False),
        root=_roots(layer, table, labels) if "root" in roles else np.zeros(len(labels), np.bool_),
    )
    table.report(about)
    return found.only(placed)


def _amounts(table: Table, role: str, about: About, quantity: str = "") -> Floats:
    if role not in table.columns.roles:
        return np.full(len(table.rows), np.nan)
    return table.quantity(role, f"the {table.heading(role)}", np.nan, about, quantity)


def _rate(table: Table, about: About) -> Floats:
    """For a metre."""
    if "rate" not in table.columns.roles:
        return np.full(len(table.rows), np.nan)
    rates = table.amounts("rate", f"the {table.heading('rate')}", np.nan)
    return scaled(rates, ledger.price_factor(about, table.stated("rate")))


def _roots(layer: Layer, table: Table, labels: list[Hashable]) -> Bools:
    """Without a column of roots, they are those of the kind "root", as in a plan that is read again."""
    marked = roots.read(table, labels) if "root" in table.columns.roles else np.zeros(len(labels), np.bool_)
    if marked.any() or "root" in table.columns.named:
        return marked
    return np.array([feature.properties.get("kind") == "root" for feature in layer.features], np.bool_)


def _flags(table: Table, role: str, otherwise: bool) -> Bools:
    return table.flags(role) if role in table.columns.roles else np.full(len(table.rows), otherwise)
