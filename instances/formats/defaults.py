"""Warnings for a default that stands in for data, while a column that may hold that data is not read."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.about import option, some
from instances.arrays import Ints, indices, mask
from instances.files.tables import roots
from instances.files.tables.numbers import Number, is_number
from instances.formats.dataset import Dataset
from instances.words import heading_measure, is_price, meanings

Records = Sequence[Mapping[Any, Any]]

_SAMPLE = 2000  # Records in which columns are sought.
_NO_AMOUNT = re.compile(r"(?i)(input_)?(addr:.*|osm.?id|layer|level|lanes|maxspeed|.*(post.?code|zip|plz))")
_OF_LOAD = re.compile(r"(?i)dem|load|peak|power|heat|cap|max|rat(ing|ed)|leistung|bedarf|last|supply")


def _unread(records: Records, data: Dataset) -> dict[str, list[str]]:
    """The cells that are filled, by heading."""
    columns: dict[str, list[str]] = {}
    for record in records[:: 1 + len(records) // _SAMPLE]:
        for heading, value in record.items():
            if heading not in data.about.read and (cell := Number.cell(value)):
                columns.setdefault(heading, []).append(cell)
    return columns


def _unread_amounts(records: Records, data: Dataset) -> list[str]:
    """The headings of the columns of numbers that are neither names nor places, the likeliest loads first."""
    headings = [
        heading
        for heading, cells in _unread(records, data).items()
        if 2 * sum(map(is_number, cells)) > len(cells)
        and any(cell != "0" for cell in cells)
        and not _NO_AMOUNT.fullmatch(heading)
        and all(meaning.role in ("demand", "capacity") for meaning in meanings(heading))
    ]
    return sorted(headings, key=lambda heading: not _looks_like_load(heading))


def _looks_like_load(heading: str) -> bool:
    unit = heading_measure(heading).unit
    return bool((unit and unit.is_load) or _OF_LOAD.search(heading))


def _records(data: Dataset, nodes: Ints) -> Records:
    attributes = data.nodes.attributes
    return [] if attributes is None else [attributes[node] for node in nodes.tolist()]


def _advice(role: str, headings: list[str]) -> str:
    unread = f"{some(list(map(repr, headings)), 8)} {'is' if len(headings) == 1 else 'are'} not read"
    return f"{unread}; name the column of the {role} as in {option('--column', role, headings[0])}"


def warn_of_demands(data: Dataset, sites: Ints, usual: float | None) -> None:
    """No column has given the demands. `usual` is that of the option, which stands in on purpose."""
    about = data.about
    headings = _unread_amounts(_records(data, sites), data)
    if usual is not None:
        headings = [heading for heading in headings if "demand" in heading.lower()]
    if "demand" in data.passed_over:
        headings = []
    each = f"each site has a demand of {1 if usual is None else usual:g} {about.load_unit}".rstrip()
    if headings:
        about.warn(f"{each}, and {_advice('demand', headings)}")
    elif usual is None and about.load_unit:
        about.warn(f"no column holds a demand, so {each}; give --demand D or --demands FILE")


def warn_of_capacities(data: Dataset, servers: Ints, what: str) -> None:
    """These roots or facilities have no capacity."""
    others = np.flatnonzero(~mask(len(data.nodes), servers))
    _warn_of_limit(data, _records(data, servers), _records(data, others), what)


def warn_of_existing(data: Dataset) -> None:
    """The existing edges have no capacity."""
    graph = data.graph
    if graph is not None and graph.attributes is not None and data.existing is not None and len(data.existing):
        is_new = ~mask(graph.edge_count, graph.edge_numbers(*data.existing.T))
        new = [graph.attributes[edge] for edge in np.flatnonzero(is_new).tolist()]
        _warn_of_limit(data, graph.attributes_of(data.existing), new, "existing link")


def _warn_of_limit(data: Dataset, own: Records, others: Records, what: str) -> None:
    """A column that the others have too, such as a height, counts only if its heading speaks of load."""
    shared = _unread_amounts(others, data)
    headings = [
        heading
        for heading in _unread_amounts(own, data)
        if (heading not in shared or _looks_like_load(heading)) and not is_price(heading)
    ]
    if headings and "capacity" not in data.passed_over:
        data.about.warn(f"no {what} has a capacity of its own, and {_advice('capacity', headings)}")


def unread_prices(data: Dataset, nodes: Ints) -> list[str]:
    return [heading for heading in _unread(_records(data, nodes), data) if is_price(heading) or _opens(heading)]


def _opens(heading: str) -> bool:
    return any(meaning.role == "opening" for meaning in meanings(heading))


def warn_of_root(data: Dataset, outcome: str, *, in_any_case: bool = False) -> None:
    """No root is named, and `outcome` says what follows."""
    if marking := root_column(data):
        data.about.warn(f"{outcome}; give {option('--column', 'root', marking)} for those that it marks")
    elif in_any_case and data.nodes.attributes is not None:
        data.about.warn(f"{outcome}; name the root with --root NODE, or mark it in a column root")


def root_column(data: Dataset) -> str:
    """The heading of an unread column that marks a few sites as roots would be marked, or ""."""
    nodes = indices(len(data.nodes))
    if data.nodes.kinds:
        nodes = np.flatnonzero(np.array(data.nodes.kinds) == "building")
    records = _records(data, nodes)
    headings = [] if "root" in data.passed_over else dict.fromkeys(key for record in records for key in record)
    counts = {}
    for heading in headings:
        if heading not in data.about.read and not meanings(heading) and not _NO_AMOUNT.fullmatch(heading):
            cells = [Number.cell(record.get(heading)) for record in records]
            counts[heading] = int(roots.by_any_mark(cells, data.nodes.named(nodes)).sum())
    fitting = [heading for heading, count in counts.items() if 0 < count < len(records)]
    few = [heading for heading in fitting if 2 * counts[heading] <= len(records)]
    kinds = [heading for heading in fitting if heading.lower().endswith(roots.KIND_HEADINGS)]
    return next(iter(kinds), min(few, key=counts.__getitem__, default=""))
