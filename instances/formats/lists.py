"""Edge lists and site lists."""

from dataclasses import replace

import numpy as np

from instances.arrays import Floats, as_ints
from instances.formats.dataset import Dataset
from instances.formats.table import Table, find_header, read_table
from instances.formats.text import Source
from instances.graphs.distances import euclidean, great_circle
from instances.graphs.graph import Graph, Nodes

_YES = ("1", "1.0", "true", "yes", "y", "x", "t", "ja", "wahr", "oui", "vrai")
_NO = ("", "0", "0.0", "false", "no", "n", "f", "-", "nein", "falsch", "non", "faux")


def recognises(source: Source) -> bool:
    return find_header(source) is not None


def parse(source: Source, sites: Source | None = None) -> Dataset:
    """A site list, or an edge list whose nodes may be described by a site list."""
    table = read_table(source)
    if table.roles >= {"from", "to"}:
        return with_edges(table, None if sites is None else read_sites(read_table(sites)))
    if sites is not None:
        raise source.error(None, "--sites goes with an edge list, but this file is a site list")
    data = read_sites(table)
    if data.points is None:
        raise source.error(table.rows[0][0] - 1, "a site list needs the columns x and y, or latitude and longitude")
    return data


def with_edges(table: Table, sites: Dataset | None) -> Dataset:
    source = table.source
    if "cost" not in table.roles:
        raise source.error(1, "the edges have no cost, weight, length or distance")
    index = {} if sites is None else dict(sites.nodes.index)
    ends, costs = [], []
    for line, row in table.rows:
        for name in (row["from"], row["to"]):
            if not name:
                raise source.error(line, "an end of the edge is missing")
            if sites is not None and name not in index:
                raise source.error(line, f"unknown node {name!r}")
            ends.append(index.setdefault(name, len(index)))
        costs.append(source.cost(line, table.plain(line, row["cost"])))
    data = sites or Dataset(Nodes(list(index)))
    return replace(data, graph=Graph.build(data.nodes, ends[0::2], ends[1::2], costs), points=None, metric=None)


def read_sites(table: Table) -> Dataset:
    source = table.source
    seen: dict[str, tuple[int, str | None]] = {}
    for line, row in table.rows:
        if not row.get("name"):
            raise source.error(line, "the site has no name")
        if row["name"] in seen:
            overlap = "clusters overlap: " if row.get("cluster") != seen[row["name"]][1] else ""
            raise source.error(line, f"{overlap}site {row['name']!r} is also on line {seen[row['name']][0]}")
        seen[row["name"]] = (line, row.get("cluster"))
    data = Dataset(Nodes(list(seen)))
    for axes, metric in ((("longitude", "latitude"), great_circle), (("x", "y"), euclidean)):
        if data.points is None and table.roles >= set(axes):
            data.points, data.metric = np.column_stack([_coordinates(table, axis) for axis in axes]), metric
            data.nodes = replace(data.nodes, coordinates=data.points)
    line, last = table.rows[-1]
    summed = data.points is not None and np.isclose(data.points[-1], data.points[:-1].sum(axis=0)).any()
    if summed and last["name"].lower() in ("total", "sum"):
        raise source.error(line, "this row holds the sums of the others, and is no site; delete it")
    if "revenue" in table.roles:
        data.revenue = _amounts(table, "revenue", "the revenue", 0.0)
    if "opening" in table.roles:
        data.opening = _amounts(table, "opening", "the opening cost", np.inf)
    if "cluster" in table.roles:
        numbers = {"": -1}
        data.cluster_of = as_ints([numbers.setdefault(row["cluster"], len(numbers) - 1) for _, row in table.rows])
    if "terminal" in table.roles:
        for line, row in table.rows:
            if row["terminal"].lower() not in _YES + _NO:
                raise source.error(line, f"terminal must be yes or no, not {row['terminal']!r}")
        data.terminals = np.flatnonzero([row["terminal"].lower() in _YES for _, row in table.rows])
    return data


def _amounts(table: Table, role: str, what: str, blank: float) -> Floats:
    cells = [(line, row[role]) for line, row in table.rows]
    return np.array([table.source.cost(line, table.plain(line, cell), what) if cell else blank for line, cell in cells])


def _coordinates(table: Table, axis: str) -> Floats:
    values = np.array([table.source.number(line, table.plain(line, row[axis]), axis) for line, row in table.rows])
    limit = {"latitude": 90, "longitude": 360}.get(axis, np.inf)
    if (np.abs(values) > limit).any():
        number = int(np.argmax(np.abs(values) > limit))
        raise table.source.error(table.rows[number][0], f"{axis} {values[number]:g} is beyond {limit} degrees")
    return values
