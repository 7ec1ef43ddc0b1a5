"""Edge lists and site lists."""

import math
import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from instances.about import About, option, some
from instances.arrays import Bools, Floats, Ints, as_ints, least_by, mask
from instances.files import ledger
from instances.files.tables import roots
from instances.files.tables.names import Names
from instances.files.tables.numbers import Number, split_unit
from instances.files.tables.table import Table
from instances.files.text import NUMBER
from instances.formats.dataset import Dataset
from instances.graphs.distances import euclidean, great_circle
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.conversion import one_way
from instances.units import LENGTHS, Measure, factor_between, measure_of, scaled, times
from instances.words import LOOSE, ROLES, is_price, name_key

_DEGREES = re.compile(
    r"([NSEW]?)\s*(\d+(?:[.,]\d+)?)\s*°?\s*(?:(\d+(?:[.,]\d+)?)\s*['′’]\s*)?(?:(\d+(?:[.,]\d+)?)\s*(?:[\"″”]|'')\s*)?([NSEW]?)"
)
_OF_A_GRID = re.compile(r"(?i)east|utm|rechtswert")  # Such coordinates are nearly always metres.


def read_list(table: Table, sites: Table | None, count_hops: bool) -> Dataset:
    """A site list, or an edge list whose nodes may be described by a site list."""
    source = table.source
    # Without a cost or a site list, rows that each have a name and a place can be no edges.
    has_no_cost = sites is None and not count_hops and not table.columns.roles & {"cost", "rate"}
    if table.columns.lists_edges and has_no_cost and table.columns.has_axes and "name" in table.columns.roles:
        source.about.warn(f"read as a site list, without {table.heading('from')!r} and {table.heading('to')!r}")
    elif table.columns.lists_edges:
        return with_edges(table, None if sites is None else read_sites(sites, source.about, _ends(table)), count_hops)
    if sites is not None:
        raise source.error(None, "--sites goes with an edge list, but this file is a site list")
    if table.columns.roles >= {"from", "to", "cost"}:
        source.about.warn(
            f"read as a site list; for an edge list, give {option('--column', 'from', table.heading('from'))}"
        )
    data = read_sites(table, source.about)
    if data.points is None:
        raise source.error(table.header_line, "a site list needs the columns x and y, or latitude and longitude")
    source.about.unit = source.about.length_unit = data.distance_unit
    return data


def _ends(table: Table) -> set[str]:
    return {name_key(cell) for role in ("from", "to") for _, cell in table.cells(role)}


def with_edges(table: Table, sites: Dataset | None, count_hops: bool, directed: int | None = None) -> Dataset:
    """`directed` is the line that says so, if each edge must have its reverse."""
    source = table.source
    roles = table.columns.roles
    names = Names(source, () if sites is None else sites.nodes.labels)
    pairs = zip(table.cells("from"), table.cells("to"))
    ends = as_ints([names.find(*cell, add=sites is None) for pair in pairs for cell in pair]).reshape(-1, 2)
    names.warn_of_twins()
    data = sites or Dataset(Nodes(names.labels))
    costs = np.ones(len(ends)) if count_hops else _costs(table, data, ends)
    if directed is not None and (odd := one_way(data.nodes, ends[:, 0], ends[:, 1], costs)):
        raise source.error(directed, f"the graph is directed, and {odd}; give --undirected to use each edge both ways")
    existing, forbidden = (
        table.flags(role) if role in roles else np.zeros(len(ends), np.bool_) for role in ("existing", "forbidden")
    )
    attributes = table.records()
    data.lengths = partial(_read_lengths, table, attributes) if "length" in roles else None
    capacity = existing_capacities(table, existing, ~forbidden, source.about, "edge")
    cables = existing_cables(table)
    if "cost" in table.taken:
        heading = table.heading("cost")
        for record, cost in zip(attributes, costs.tolist()):
            record[heading] = cost
        data.lengths = data.lengths or (lambda: heading)
    # Of parallel edges, one that exists comes first and one that is forbidden last.
    key = np.sort(ends, axis=1) @ [len(data.nodes), 1]
    standing = np.where(forbidden, 2, 1 - existing)
    unique, pair = np.unique(key, return_inverse=True)
    kept = np.flatnonzero((standing == least_by(pair, standing, len(unique))[pair]) & (ends[:, 0] != ends[:, 1]))
    graph = Graph.build(data.nodes, ends[kept, 0], ends[kept, 1], costs[kept], [attributes[k] for k in kept.tolist()])
    if directed is None and graph.parallels and "oneway" not in table.columns.headings:
        source.about.remarks.append(f"{len(graph.parallels):,} edges repeat a pair of nodes; the cheapest counts")
    shadowed = np.flatnonzero((standing == 1) & ~mask(len(ends), kept) & (ends[:, 0] != ends[:, 1]))
    graph = replace(
        graph,
        parallels=[
            *graph.parallels,
            *zip(graph.edge_numbers(*ends[shadowed].T).tolist(), (attributes[k] for k in shadowed)),
        ],
    )
    table.report(source.about)
    free = kept[standing[kept] == 0]
    _refuse_hidden_edges(table, pair[~forbidden], pair[free[~np.isnan(capacity[free])]], np.flatnonzero(~forbidden))
    data = replace(data, graph=graph, points=None, metric=None, forbidden=ends[kept[standing[kept] == 2]])
    data.existing_cables = [cables[row] for row in free.tolist()]
    return replace(data, existing=ends[free], existing_capacity=capacity[free])


def existing_capacities(table: Table, existing: Bools, keep: Bools, about: About, what: str) -> Floats:
    """By row, or NaN. Only an existing link has one, for a new one gets its capacity from its cable."""
    if "capacity" not in table.columns.roles or not table.source.with_link_loads:
        return np.full(len(existing), np.nan)
    capacity = table.quantity("capacity", "the capacity", np.nan, about, "existing")
    heading = table.heading("capacity")
    if new := np.count_nonzero(keep & ~existing & (capacity > 0)):
        about.warn(f"the {heading!r} of {new:,} {what}s is ignored, because they are not marked as existing")
    if (empty := np.flatnonzero(keep & existing & (capacity == 0))).size:
        raise table.source.error(
            table.rows[empty[0]][0],
            f"{what} {empty[0] + 1} is existing, but its {heading!r} is 0; "
            f"leave that blank for no limit of its own, or do not mark the {what} as existing",
        )
    return np.where(existing, capacity, np.nan)


def existing_cables(table: Table) -> list[str]:
    """By row, or "". Without a medium a column of cables may well be that of an earlier plan, so it must be named."""
    if "cable" in table.columns.roles and (table.source.with_medium or "cable" in table.columns.named):
        return [str(cell) for _, cell in table.cells("cable")]
    return [""] * len(table.rows)


def _refuse_hidden_edges(table: Table, pairs: Ints, rated: Ints, rows: Ints) -> None:
    """Of parallel edges one is kept, but beside an existing one that can fill up, a network may need the other."""
    for pair in rated[np.bincount(pairs, minlength=len(table.rows))[rated] > 1][:1]:
        raise table.source.error(
            table.rows[rows[pairs == pair][1]][0],
            "two edges join these nodes, and one is existing with a capacity, so the network may need either; "
            "split one of them at a new node",
        )


def _read_lengths(table: Table, attributes: list[dict[str, Any]]) -> str:
    """Only once a length limit needs them. Returns their heading."""
    about = table.source.about
    heading = table.heading("length")
    for record, length in zip(attributes, table.amounts("length", "the length", None).tolist()):
        record[heading] = length
    about.used["length"] = heading
    about.read.append(heading)
    about.length_unit = table.stated("length").measure.symbol
    return heading


def _costs(table: Table, sites: Dataset, ends: Ints) -> Floats:
    source = table.source
    columns = table.columns
    about = table.source.about
    _settle_cost_or_rate(table)
    if (
        columns.of("rate")
        and "cost" not in columns.named
        and ("rate" in columns.named or set(columns.of("cost")) <= set(columns.of("length")))
    ):
        return _priced_lengths(table)
    filled = [column for column in columns.of("cost") if any(cells[column] for _, cells in table.rows)]
    whole = [column for column in filled if all(cells[column] for _, cells in table.rows)]
    if not filled:
        return _distances(table, sites, ends)
    if not whole or (whole[0] != filled[0] and table.header_line):
        line = next(line for line, cells in table.rows if not cells[filled[0]])
        raise source.error(
            line,
            (
                f"the edge has no {columns.headings[filled[0]]!r}, "
                "but others have; fill it in, or choose with --column cost=HEADER"
            ),
        )
    if len(filled) > 1:
        table.warn_of_choice("cost", whole[0], [column for column in filled if column != whole[0]])
    _open_one_way_edges(table, whole[0])
    costs = table.amounts("cost", "the cost", None, whole[0])
    stated = table.stated("cost")
    about.unit = stated.measure.symbol
    if stated.measure.unit and stated.measure.unit.is_money:
        return scaled(costs, ledger.enter(about, ledger.MONEY, stated))
    about.length_unit = about.unit
    if not about.unit and is_price(table.heading("cost")):
        ledger.enter(about, ledger.MONEY, stated)
    return costs


def _settle_cost_or_rate(table: Table) -> None:
    """A heading such as `cost_km` gives the edge's cost in kilometres, unless the user makes it a price for each."""
    columns = table.columns
    for column in set(columns.of("cost")) & set(columns.of("rate")):
        heading = columns.headings[column]
        columns.keep("rate", heading.__ne__)
        if columns.of("length") and "cost" not in columns.named:
            table.source.about.warn(
                f"{heading!r} is read as the cost of a whole edge; "
                f"if it is a price by length, give {option('--column', 'rate', heading)}"
            )


def _open_one_way_edges(table: Table, column: int) -> None:
    """pgRouting marks a direction that is closed by a negative cost. A network may use the edge all the same."""
    headings = [heading.lower() for heading in table.columns.headings]
    if (reverse := f"reverse_{headings[column]}") not in headings:
        return
    closed = [cells for _, cells in table.rows if cells[column].startswith("-")]
    for cells in closed:
        cells[column] = cells[headings.index(reverse)]
    if closed:
        table.source.about.warn(f"{len(closed):,} one-way edges have a negative cost, and cost their {reverse} instead")


def _priced_lengths(table: Table) -> Floats:
    source = table.source
    rate = table.heading("rate")
    if not table.columns.of("length"):
        raise source.error(
            table.header_line,
            (
                f"{rate!r} is a price for a unit of length, "
                "but no column holds the length; name it with --column length=HEADER"
            ),
        )
    length = table.heading("length")
    if "rate" not in table.columns.named:
        raise source.error(
            table.header_line,
            (
                f"{rate!r} is a price for a unit of length; "
                f"give {option('--column', 'rate', rate)} to multiply it by {length!r}, or --column cost=HEADER"
            ),
        )
    rates = table.amounts("rate", "the price", None)
    lengths = table.amounts("length", "the length", None)
    source.about.length_unit = table.stated("length").measure.symbol
    return scaled(rates, ledger.price_factor(source.about, table.stated("rate"))) * lengths


def _distances(table: Table, sites: Dataset, ends: Ints) -> Floats:
    source = table.source
    advice = "name a column with --column cost=HEADER, or give --distance hops to count edges"
    if not len(ends):
        return np.zeros(0)
    if sites.points is None or sites.metric is None:
        raise source.error(
            table.header_line or table.rows[0][0], f"the edges have no cost, weight, length or distance; {advice}"
        )
    lost: Any = np.isnan(sites.points)[ends].any(axis=2)
    if lost.any():
        name = some(sorted({repr(sites.called(node)) for node in ends[lost].tolist()}), 3)
        raise source.error(
            table.rows[np.argmax(lost.any(axis=1))][0],
            f"the edges have no cost, and there are no coordinates for {name}; add them, {advice}",
        )
    source.about.unit = source.about.length_unit = sites.distance_unit
    source.about.remarks.append("the edges have no cost, so each costs the distance between its ends")
    return sites.metric(sites.points[ends[:, 0]].T, sites.points[ends[:, 1]].T)


def read_sites(table: Table, about: About, needed: Collection[str] = (), incomplete: bool = False) -> Dataset:
    """The names come from a column that holds the `needed` ones. With `incomplete`, sites may lack coordinates."""
    roles = table.columns.roles
    data = Dataset(Nodes(_names(table, needed), None, table.records()))
    data.aliases = [
        [cells[column] for _, cells in table.rows]
        for column in table.columns.of("name")
        if column != table.taken.get("name")
    ]
    for axes, metric in ((("longitude", "latitude"), great_circle), (("x", "y"), euclidean)):
        if data.points is None and roles >= set(axes):
            data.points = np.column_stack([coordinates(table, axis, incomplete) for axis in axes])
            data.metric = metric
            data.nodes = replace(
                data.nodes,
                coordinates=None if np.isnan(data.points).any() else data.points,
                geographic=metric is great_circle,
            )
    if data.metric is great_circle:
        data.distance_unit = "km"
    elif data.points is not None:
        data.distance_unit = plane_measure(table).symbol
        about.likely_length_unit = "m" if _OF_A_GRID.search(table.heading("x")) else about.likely_length_unit
        if not incomplete:
            _report_degrees(table, data.points)
    if "revenue" in roles:
        data.revenue = table.quantity("revenue", "the revenue", np.nan, about)
    if "opening" in roles:
        data.opening = table.quantity("opening", "the opening cost", np.inf, about)
    if "cluster" in roles:
        numbers = {"": -1}
        data.cluster_of = as_ints(
            [numbers.setdefault(name_key(cell), len(numbers) - 1) for _, cell in table.cells("cluster")]
        )
    fills_up = table.source.with_loads or bool(table.columns.named.get("capacity"))
    if "demand" in roles and fills_up:
        data.demand = table.quantity("demand", "the demand", np.nan, about)
    if "homes" in roles:
        data.homes = table.amounts("homes", "the number of homes", np.nan)
    # A turbine's capacity is its power, so a column of that name is the roots' only if the user says so.
    if "capacity" in roles and fills_up and ("opening" in roles or "capacity" in table.columns.named):
        data.site_capacity = table.quantity("capacity", "the capacity", np.nan, about)
    data.terminals, data.leaves, data.protected = (
        np.flatnonzero(table.flags(role)) if role in roles else None for role in ("terminal", "leaf", "protected")
    )
    _read_roots(table, data)
    data.unsure = {role for role in ("revenue", "opening") if LOOSE <= table.columns.rank(role) < math.inf}
    table.report(about)
    return data


def _report_degrees(table: Table, points: Floats) -> None:
    """A plane's coordinates seldom crowd into a few units far from its origin, with many decimals."""
    x, y = table.heading("x"), table.heading("y")
    is_named = all(re.search("(?i)deg|°|wgs", heading) for heading in (x, y))
    is_fine = np.abs(points - points.round(3)).max() > 1e-7
    is_crowded = np.ptp(points, axis=0).max() < 0.2 * np.abs(points).min(axis=0).max()
    if (np.abs(points) <= (180, 90)).all() and (is_named or (is_fine and is_crowded)):
        table.source.about.warn(
            f"{x!r} and {y!r} are read as a plane, but look like degrees; "
            f"if they are, give {option('--column', 'longitude', x)} {option('--column', 'latitude', y)}"
        )


def _read_roots(table: Table, data: Dataset) -> None:
    """From a column of roots, or from one of kinds. Only a problem with loads takes the latter unasked."""
    columns = table.columns
    if columns.of("root"):
        marked = roots.read(table, data.nodes.labels)
        data.roots = np.flatnonzero(marked) if marked.any() else None
    elif table.source.with_loads and "root" not in columns.named:
        for column, heading in enumerate(columns.headings):
            if name_key(heading).lower() not in roots.KIND_HEADINGS:
                continue
            if (marked := roots.by_word([cells[column] for _, cells in table.rows])).any():
                table.taken["root"] = column
                data.roots = np.flatnonzero(marked)
                data.roots_by_word = True
                return


def _names(table: Table, needed: Collection[str]) -> Sequence[Hashable]:
    """From the best column that tells all sites apart. Without any, the sites are numbered from 1."""
    columns = table.columns
    known = {column for role in ROLES for column in columns.of(role)}
    unknown = [
        column
        for column in range(len(columns.headings))
        if column not in known and not NUMBER.fullmatch(table.rows[0][1][column])
    ]
    for column in columns.of("name") or (unknown[:1] if "name" not in columns.named else []):
        keys = {name_key(cells[column]) for _, cells in table.rows} - {""}
        if len(keys) == len(table.rows) and keys.issuperset(needed):
            return [str(cell) for _, cell in table.cells("name", column)]
    if columns.rank("name") >= LOOSE and not needed:
        table.source.about.remarks.append("no column names the sites, so they are numbered from 1")
        return range(1, len(table.rows) + 1)
    if not columns.of("name"):
        raise table.source.error(table.header_line, "no column names the sites; choose one with --column name=HEADER")
    names = Names(table.source)
    clusters = dict[str, str]()
    for (line, name), (_, cells) in zip(table.cells("name", columns.of("name")[0]), table.rows):
        cluster = cells[columns.of("cluster")[0]] if columns.of("cluster") else ""
        names.add_new(line, name, "clusters overlap: " if clusters.setdefault(name, cluster) != cluster else "")
    return names.labels


def coordinates(table: Table, axis: str, incomplete: bool) -> Floats:
    limit = {"latitude": 90, "longitude": 360}.get(axis, np.inf)
    values = np.array(
        [
            np.nan if incomplete and not cell else _coordinate(table, line, cell, axis)
            for line, cell in table.cells(axis)
        ]
    )
    if axis in ("x", "y"):
        return _in_plane_measure(table, axis, values)
    if (np.abs(values) > limit).any():
        number = int(np.argmax(np.abs(values) > limit))
        raise table.source.error(table.rows[number][0], f"{axis} {values[number]:g} is beyond {limit} degrees")
    return values


def plane_measure(table: Table) -> Measure:
    """That of x, or else that of y."""
    x, y = (table.stated(axis).measure for axis in ("x", "y"))
    return x if x.unit else y


def _in_plane_measure(table: Table, axis: str, values: Floats) -> Floats:
    wanted = plane_measure(table)
    own = table.stated(axis).measure
    units = [split_unit(cell)[1] for _, cell in table.cells(axis)] if own.symbol in LENGTHS else []
    factors = {unit: factor_between(measure_of(unit) if unit else own, wanted) or Fraction(0) for unit in set(units)}
    if not all(factors.values()):
        raise table.source.error(table.header_line, f"{table.heading(axis)!r} holds a number that is no length")
    if set(factors.values()) <= {1}:
        return values
    return np.array([times(value, factors[unit]) for value, unit in zip(values.tolist(), units)])


def _coordinate(table: Table, line: int, cell: str, axis: str) -> float:
    """Degrees may come with minutes, seconds and a hemisphere."""
    found = _DEGREES.fullmatch(cell) if len(axis) > 1 and not isinstance(cell, Number) else None
    if found is None or (found[1] + found[5] or "-") not in {"latitude": "NS", "longitude": "EW"}[axis] + (
        "-" if found[3] else ""
    ):
        return table.source.number(line, table.plain(line, cell), axis)
    degrees = sum(float((part or "0").replace(",", ".")) / 60**place for place, part in enumerate(found.groups()[1:4]))
    return -degrees if found[1] + found[5] in ("S", "W") else degrees
