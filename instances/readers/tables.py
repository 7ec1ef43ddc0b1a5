"""Edge lists and site lists."""

from dataclasses import replace

import numpy as np

from instances.arrays import Floats, as_ints
from instances.distances import euclidean, great_circle
from instances.graph import Graph, Nodes
from instances.readers.dataset import Dataset
from instances.readers.sheet import Sheet, find_header, read_sheet
from instances.readers.text import Source

_YES = ("1", "1.0", "true", "yes", "y", "x", "t", "ja", "wahr", "oui", "vrai")
_NO = ("", "0", "0.0", "false", "no", "n", "f", "-", "nein", "falsch", "non", "faux")


def recognises(source: Source) -> bool:
    return find_header(source) is not None


def parse(source: Source, sites: Source | None = None) -> Dataset:
    """A site list, or an edge list whose nodes may be described by a site list."""
    sheet = read_sheet(source)
    if sheet.roles >= {"from", "to"}:
        return with_edges(sheet, None if sites is None else read_sites(read_sheet(sites)))
    if sites is not None:
        raise source.error(None, "--sites goes with an edge list, but this file is a site list")
    data = read_sites(sheet)
    if data.points is None:
        raise source.error(sheet.rows[0][0] - 1, "a site list needs the columns x and y, or latitude and longitude")
    return data


def with_edges(sheet: Sheet, sites: Dataset | None) -> Dataset:
    source = sheet.source
    if "cost" not in sheet.roles:
        raise source.error(1, "the edges have no cost, weight, length or distance")
    index = {} if sites is None else dict(sites.nodes.index)
    ends, costs = [], []
    for line, row in sheet.rows:
        for name in (row["from"], row["to"]):
            if not name:
                raise source.error(line, "an end of the edge is missing")
            if sites is not None and name not in index:
                raise source.error(line, f"unknown node {name!r}")
            ends.append(index.setdefault(name, len(index)))
        costs.append(source.cost(line, sheet.plain(line, row["cost"])))
    data = sites or Dataset(Nodes(list(index)))
    return replace(data, graph=Graph.build(data.nodes, ends[0::2], ends[1::2], costs), points=None, metric=None)


def read_sites(sheet: Sheet) -> Dataset:
    source = sheet.source
    seen: dict[str, tuple[int, str | None]] = {}
    for line, row in sheet.rows:
        if not row.get("name"):
            raise source.error(line, "the site has no name")
        if row["name"] in seen:
            overlap = "clusters overlap: " if row.get("cluster") != seen[row["name"]][1] else ""
            raise source.error(line, f"{overlap}site {row['name']!r} is also on line {seen[row['name']][0]}")
        seen[row["name"]] = (line, row.get("cluster"))
    data = Dataset(Nodes(list(seen)))
    for axes, metric in ((("longitude", "latitude"), great_circle), (("x", "y"), euclidean)):
        if data.points is None and sheet.roles >= set(axes):
            data.points, data.metric = np.column_stack([_coordinates(sheet, axis) for axis in axes]), metric
            data.nodes = replace(data.nodes, coordinates=data.points)
    line, last = sheet.rows[-1]
    summed = data.points is not None and np.isclose(data.points[-1], data.points[:-1].sum(axis=0)).any()
    if summed and last["name"].lower() in ("total", "sum"):
        raise source.error(line, "this row holds the sums of the others, and is no site; delete it")
    if "revenue" in sheet.roles:
        data.revenue = _amounts(sheet, "revenue", "the revenue", 0.0)
    if "opening" in sheet.roles:
        data.opening = _amounts(sheet, "opening", "the opening cost", np.inf)
    if "cluster" in sheet.roles:
        numbers = {"": -1}
        data.cluster_of = as_ints([numbers.setdefault(row["cluster"], len(numbers) - 1) for _, row in sheet.rows])
    if "terminal" in sheet.roles:
        for line, row in sheet.rows:
            if row["terminal"].lower() not in _YES + _NO:
                raise source.error(line, f"terminal must be yes or no, not {row['terminal']!r}")
        data.terminals = np.flatnonzero([row["terminal"].lower() in _YES for _, row in sheet.rows])
    return data


def _amounts(sheet: Sheet, role: str, what: str, blank: float) -> Floats:
    cells = [(line, row[role]) for line, row in sheet.rows]
    return np.array([sheet.source.cost(line, sheet.plain(line, cell), what) if cell else blank for line, cell in cells])


def _coordinates(sheet: Sheet, axis: str) -> Floats:
    values = np.array([sheet.source.number(line, sheet.plain(line, row[axis]), axis) for line, row in sheet.rows])
    limit = {"latitude": 90, "longitude": 360}.get(axis, np.inf)
    for number in np.flatnonzero(np.abs(values) > limit)[:1]:
        raise sheet.source.error(sheet.rows[number][0], f"{axis} {values[number]:g} is beyond {limit} degrees")
    return values
