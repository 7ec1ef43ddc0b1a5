"""Edge lists and site lists."""

import math
import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import Floats, Ints, as_ints, least_by, mask
from instances.formats.dataset import Dataset
from instances.formats.tables.names import Names
from instances.formats.tables.table import Number, Table
from instances.formats.text import NUMBER
from instances.graphs.distances import euclidean, great_circle
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.conversion import one_way
from instances.words import LOOSE, METRES, ROLES, name_key, unit_of

_DEGREES = re.compile(
    r"([NSEW]?)\s*(\d+(?:[.,]\d+)?)\s*°?\s*(?:(\d+(?:[.,]\d+)?)\s*['′’]\s*)?(?:(\d+(?:[.,]\d+)?)\s*(?:[\"″”]|'')\s*)?([NSEW]?)"
)
_KIND_HEADINGS = ("kind", "type", "role", "category", "class")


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
        source.about.warn(f"read as a site list; for an edge list, give --column from={table.heading('from')}")
    data = read_sites(table, source.about)
    if data.points is None:
        raise source.error(table.header_line, "a site list needs the columns x and y, or latitude and longitude")
    source.about.unit = source.about.length_unit = "km" if data.nodes.geographic else unit_of(table.heading("x"))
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
    rules = {"existing": ends[kept[standing[kept] == 0]], "forbidden": ends[kept[standing[kept] == 2]]}
    return replace(
        data, graph=graph, points=None, metric=None, existing=rules["existing"], forbidden=rules["forbidden"]
    )


def _read_lengths(table: Table, attributes: list[dict[str, Any]]) -> str:
    """Only once a length limit needs them. Returns their heading."""
    about = table.source.about
    heading = table.heading("length")
    for record, length in zip(attributes, table.amounts("length", "the length", None).tolist()):
        record[heading] = length
    about.used["length"] = heading
    about.length_unit = unit_of(heading)
    about.ignored = [name for name in about.ignored if name != heading]
    return heading


def _costs(table: Table, sites: Dataset, ends: Ints) -> Floats:
    source = table.source
    columns = table.columns
    about = table.source.about
    if (
        columns.of("rate")
        and "cost" not in source.columns
        and ("rate" in source.columns or set(columns.of("cost")) <= set(columns.of("length")))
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
    about.unit = about.length_unit = unit_of(columns.headings[whole[0]])
    _open_one_way_edges(table, whole[0])
    return table.amounts("cost", "the cost", None, whole[0])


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
    if "rate" not in source.columns:
        raise source.error(
            table.header_line,
            (
                f"{rate!r} is a price for a unit of length; "
                f"give --column 'rate={rate}' to multiply it by {length!r}, or --column cost=HEADER"
            ),
        )
    units = [METRES.get(unit_of(heading)) for heading in (length, rate)]
    source.about.length_unit = unit_of(length)
    factor = units[0] / units[1] if units[0] and units[1] else 1.0
    return table.amounts("rate", "the price", None) * table.amounts("length", "the length", None) * factor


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
    source.about.unit = source.about.length_unit = "km" if sites.metric is great_circle else ""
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
    if data.metric is euclidean and data.points is not None and not incomplete:
        _report_degrees(table, data.points)
    if "revenue" in roles:
        data.revenue = table.amounts("revenue", "the revenue", np.nan)
    if "opening" in roles:
        data.opening = table.amounts("opening", "the opening cost", np.inf)
    if "cluster" in roles:
        numbers = {"": -1}
        data.cluster_of = as_ints(
            [numbers.setdefault(name_key(cell), len(numbers) - 1) for _, cell in table.cells("cluster")]
        )
    fills_up = table.source.with_loads or bool(table.columns.named.get("capacity"))
    if "demand" in roles and fills_up:
        data.demand = table.amounts("demand", "the demand", np.nan)
    if roles >= {"capacity", "opening"} and fills_up:
        data.site_capacity = table.amounts("capacity", "the capacity", np.nan)
    data.terminals, data.leaves = (
        np.flatnonzero(table.flags(role)) if role in roles else None for role in ("terminal", "leaf")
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
            f"if they are, give --column longitude={x} --column latitude={y}"
        )


def _read_roots(table: Table, data: Dataset) -> None:
    """From a column of yes and no, or from one of kinds. Only a problem with loads takes the latter unasked."""
    columns = table.columns
    kinds = [column for column, heading in enumerate(columns.headings) if name_key(heading).lower() in _KIND_HEADINGS]
    for column in columns.of("root")[:1] or ([] if "root" in columns.named else kinds):
        marked = table.marked_roots(column)
        if marked.any() and (table.source.with_loads or columns.of("root")):
            table.taken["root"] = column
            data.roots = np.flatnonzero(marked)
            return
        if marked.any():
            data.root_column = columns.headings[column]
    if columns.of("root") and table.flags("root").any():
        data.roots = np.flatnonzero(table.flags("root"))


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
    if (np.abs(values) > limit).any():
        number = int(np.argmax(np.abs(values) > limit))
        raise table.source.error(table.rows[number][0], f"{axis} {values[number]:g} is beyond {limit} degrees")
    return values


def _coordinate(table: Table, line: int, cell: str, axis: str) -> float:
    """Degrees may come with minutes, seconds and a hemisphere."""
    found = _DEGREES.fullmatch(cell) if len(axis) > 1 and not isinstance(cell, Number) else None
    if found is None or (found[1] + found[5] or "-") not in {"latitude": "NS", "longitude": "EW"}[axis] + (
        "-" if found[3] else ""
    ):
        return table.source.number(line, table.plain(line, cell), axis)
    degrees = sum(float((part or "0").replace(",", ".")) / 60**place for place, part in enumerate(found.groups()[1:4]))
    return -degrees if found[1] + found[5] in ("S", "W") else degrees
