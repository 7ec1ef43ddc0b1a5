"""Amounts and sets of nodes, from the objects that callers hold them in."""

import math
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.errors import InputError
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Nodes
from instances.graphs.objects.conversion import is_sparse, sparse_entries
from instances.graphs.objects.frames import is_frame, offers_of
from instances.validation import amount, items, listed


def nested_costs(costs: Any, clients: Nodes, servers: Nodes, *, keep_own: bool = False) -> SparseCosts:
    """The entries of `costs[client][server]`. Infinite ones are left out, except with `keep_own` on the diagonal."""
    rows = []
    columns = []
    values = []
    for client, offers in items(costs, "assignment_costs"):
        row = clients.number(client, "assignment_costs: key")
        what = f"assignment_costs[{client!r}]"
        for server, cost in items(offers, what):
            column = servers.number(server, f"{what}: key")
            missing = isinstance(cost, float) and cost == math.inf
            if not missing or (keep_own and row == column):
                rows.append(row)
                columns.append(column)
                values.append(cost if missing else amount(cost, f"{what}[{server!r}]"))
    return SparseCosts.build((len(clients), len(servers)), as_ints(rows), as_ints(columns), np.array(values))


def by_node(nodes: Nodes, values: Any, what: str, missing: float) -> Floats:
    """A mapping from labels to amounts, as an array."""
    result = np.full(len(nodes), missing)
    for label, value in labelled(nodes, values, f"{what}s", missing == math.inf).items():
        result[nodes.number(label, f"{what}s: key")] = amount(value, f"the {what} of {label!r}")
    return result


def labelled(nodes: Nodes, values: Any, what: str, optional: bool = False) -> dict[Hashable, Any]:
    """From a mapping, a series, a frame of one column, or an array by position. If `optional`, cells may be empty."""
    if is_frame(values):
        if values.shape[1] != 1:
            raise InputError(f"{what} is a frame of {values.shape[1]} columns; choose one, with the nodes as its index")
        values = values.iloc[:, 0]
    if isinstance(values, np.ndarray) and values.shape == (len(nodes),):
        pairs = zip(nodes.labels, values.tolist())  # A masked value becomes None.
        return {label: value for label, value in pairs if value is not None and not (optional and not value < math.inf)}
    return dict(items(values.dropna() if optional and hasattr(values, "dropna") else values, what))


def chosen(nodes: Nodes, given: Any, what: str) -> Ints:
    """The nodes in a list of labels, or those that a mask marks. `what` is one of them."""
    labels = listed(given, f"{what}s".replace("leafs", "leaves"))
    if labels and all(isinstance(label, bool | np.bool_) for label in labels) and not isinstance(nodes.labels[0], bool):
        if hasattr(given, "items"):
            labels = [label for label, marked in items(given, what) if marked]
        elif len(labels) == len(nodes):
            return np.flatnonzero(labels)
        else:
            raise InputError(f"a boolean mask must have an entry for each of the {len(nodes)} nodes, not {len(labels)}")
    return nodes.numbers(labels, what)


def grouped(clusters: Any) -> list[list[Hashable]]:
    """From lists of labels, perhaps as the values of a mapping, or from a mapping of each node to its cluster."""
    if hasattr(clusters, "items") and not is_frame(clusters):
        pairs = items(clusters.dropna() if hasattr(clusters, "dropna") else clusters, "clusters")
        if all(isinstance(value, str) or not hasattr(value, "__iter__") for _, value in pairs):
            members: dict[Hashable, list[Hashable]] = {}
            for label, name in pairs:
                members.setdefault(name, []).append(label)
            return list(members.values())
        clusters = [value for _, value in pairs]
    return [listed(cluster, "each cluster") for cluster in listed(clusters, "clusters")]


def as_offers(given: Any, nodes: Nodes, facilities: Collection[Hashable]) -> Any:
    """`assignment_costs` as a nested mapping. An array has a row for each customer and a column for each node."""
    if is_frame(given):
        return offers_of(given, facilities)
    if not (is_sparse(given) or isinstance(given, np.ndarray)):
        return given
    if given.shape[1:] != (len(nodes),):
        raise InputError(f"an array of assignment_costs needs a column for each of the {len(nodes)} nodes")
    offers: dict[int, dict[Hashable, Any]] = {row: {} for row in range(given.shape[0])}
    if is_sparse(given):
        entries = zip(*(part.tolist() for part in sparse_entries(given, "assignment_costs").entries()))
    else:
        entries = zip(*np.indices(given.shape).reshape(2, -1).tolist(), given.ravel().tolist())
    for row, column, cost in entries:
        if cost is not None:
            offers[row][nodes.labels[column]] = cost
    return offers
