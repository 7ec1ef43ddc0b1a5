"""The option `--demands`: a table that is joined to the sites by id, or bare numbers in the order of the nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.about import some
from instances.arrays import Bools, Floats
from instances.files.options import ReadOptions
from instances.files.tables.columns import Columns
from instances.files.tables.numbers import Number
from instances.files.tables.opening import table_of
from instances.files.tables.table import Table
from instances.files.text import NUMBER, fields
from instances.formats.dataset import Dataset
from instances.formats.published import orlib
from instances.words import is_called, meanings, name_key


class _DemandColumns(Columns):
    expected = "id and demand; name the latter with --column demand=HEADER"

    @property
    def is_header(self) -> bool:
        return len(self.headings) > 1 and bool(self.roles & {"name", "demand"})


def read_demands(given: Any, data: Dataset, options: ReadOptions, is_root: Bools) -> Floats:
    """By node. One that the file does not name keeps the demand that it had, or NaN."""
    source = options.open(given)
    demand = np.full(len(data.nodes), np.nan)
    if source.text and all(map(NUMBER.fullmatch, fields(source.lines[-1][1]))) and not _has_header(source.lines[0][1]):
        data.about.stated.pop("demand", None)
        demand[~is_root] = orlib.parse_demands(source, int((~is_root).sum()))
        return demand
    table = table_of(given, source, _DemandColumns)[0]
    if "demand" not in table.columns.roles:
        headings = some(list(map(repr, table.columns.headings)), 12)
        raise source.error(table.header_line, f"none of {headings} is a demand; name it with --column demand=HEADER")
    if data.demand is not None:
        data.about.remarks.append(f"the demands of {source.path} take the place of the sites' own")
        demand = data.demand.copy()
    values = table.quantity("demand", "the demand", np.nan, data.about)
    nodes = _joined(table, data)
    is_given = (nodes >= 0) & ~np.isnan(values)
    demand[nodes[is_given]] = values[is_given]
    del table.taken["name"]  # The sites keep their own names.
    table.report(data.about)
    return demand


def _has_header(line: str) -> bool:
    return any(meaning.role in ("name", "demand") for word in fields(line) for meaning in meanings(word)) and (
        len(fields(line)) > 1
    )


def _joined(table: Table, data: Dataset) -> Any:
    """By row: its node, or -1. Of all pairs of a column here and a name of the sites, that with most matches counts."""
    best: tuple[int, int, dict[str, list[int]]] = (0, 0, {})
    for column, heading in enumerate(table.columns.headings):
        for nodes in _lookups(data, heading) if column != table.taken["demand"] else ():
            matches = len({name_key(cells[column]) for _, cells in table.rows} & nodes.keys())
            if matches > best[0]:
                best = matches, column, nodes
    matches, column, nodes = best
    if not matches:
        examples = some([data.called(node) for node in _sites(data)], 3)
        raise table.source.error(table.header_line, f"no column holds the ids of the sites, such as {examples}")
    lines: dict[str, int] = {}
    for line, cell in table.cells("name", column):
        if name_key(cell) in lines:
            raise table.source.error(line, f"{cell!r} has a demand on line {lines[name_key(cell)]} too; add them up")
        if len(nodes.get(name_key(cell), ())) > 1:
            raise table.source.error(line, f"{cell!r} could be several sites; join the table by a column of ids")
        lines[name_key(cell)] = line
    if unknown := [key for key in lines if key not in nodes]:
        table.source.about.warn(f"{len(unknown):,} rows name no site, so their demands are left out: {some(unknown)}")
    return np.array([nodes.get(key, [-1])[0] for key in lines])


def _sites(data: Dataset) -> Sequence[int]:
    kinds = data.nodes.kinds
    return range(len(data.nodes)) if kinds is None else [node for node, kind in enumerate(kinds) if kind == "building"]


def _lookups(data: Dataset, heading: str) -> list[dict[str, list[int]]]:
    """The nodes by each name that a column could refer to: one with the same heading, or any if both are names."""
    sites = _sites(data)
    attributes = data.nodes.attributes or [{}] * len(data.nodes)
    is_name = any(meaning.role == "name" for meaning in meanings(heading))
    keys = dict.fromkeys(key for node in sites for key in attributes[node])
    names = [key for key in keys if is_name and any(meaning.role == "name" for meaning in meanings(key))]
    same = [key for key in keys if is_called(key, heading)]
    columns = [[attributes[node].get(key) for node in sites] for key in (*same, *names)]
    # Sites that were numbered for want of names could match a column of ids by chance.
    if data.nodes.attributes is None or "name" in data.about.used or not data.placed:
        labels = [data.nodes.labels[node] for node in sites]
        columns += [labels] * (is_name or isinstance(labels[0], str))
    lookups = []
    for values in columns:
        nodes: dict[str, list[int]] = {}
        for node, value in zip(sites, values):
            if key := name_key(Number.cell(value)):
                nodes.setdefault(key, []).append(node)
        lookups.append(nodes)
    return lookups
