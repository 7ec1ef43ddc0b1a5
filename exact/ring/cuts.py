"""Connectivity and 2-matching cuts of the ring star, with the numbers that Labbé et al. (2001) give them.

Both are written over the links that cross the cut. Few of those are ever in use, so the rows are far sparser in the
working LP than with the links inside.
"""

from typing import NamedTuple

import numpy as np

from exact.models.flow import NodeSets
from exact.models.rows import CutWriter, end_row, has_room, put
from instances.arrays import Bools, Floats, Ints
from instances.jit import helper, kernel


class Columns(NamedTuple):
    """The links come first, then the assignments by client."""

    one: Ints  # By link, like `other`.
    other: Ints
    service_start: Ints  # By client: its first assignment.
    server: Ints  # By assignment.
    first_service: int  # The column of the first assignment.


@helper
def _join_servers(inside: Bools, anchor: Ints) -> None:
    """Put each node off the ring on the side of its server.

    This leaves the violation as it is, but keeps the LP from dodging the cut through such a node.
    """
    for node in range(len(inside)):
        inside[node] = inside[node] or inside[anchor[node]]


@helper
def _put_crossing(writer: CutWriter, columns: Columns, links: Ints, inside: Bools) -> None:
    """x(cut(S)) / 2, over the given links."""
    count = writer.used.entries
    for link in links:  # Each is written, and overwritten unless it crosses, which spares the loop a branch.
        writer.column[count] = link
        writer.value[count] = 0.5
        count += inside[columns.one[link]] != inside[columns.other[link]]
    writer.used.entries = count


@kernel
def write_connectivity_cuts(writer: CutWriter, columns: Columns, sets: NodeSets, clients: Ints, anchor: Ints) -> None:
    """(6): x(cut(S)) / 2 + y(i, outside S) >= 1, for the client i that each set's target stands for."""
    links = np.flatnonzero(writer.alive[: columns.first_service])
    for number in range(len(sets.target)):
        if not has_room(writer):
            return
        inside = np.zeros(len(anchor), np.bool_)
        client = clients[sets.target[number]]
        for k in range(sets.start[number], sets.start[number + 1]):
            inside[sets.node[k]] = True
        inside[client] = anchor[client] == client or inside[client]
        _join_servers(inside, anchor)
        inside[client] = True
        _put_crossing(writer, columns, links, inside)
        for entry in range(columns.service_start[client], columns.service_start[client + 1]):
            if not inside[columns.server[entry]]:
                put(writer, columns.first_service + entry, 1.0)
        end_row(writer, 1.0)


@kernel
def write_matching_cuts(
    writer: CutWriter,
    columns: Columns,
    link: Ints,
    one: Ints,
    other: Ints,
    value: Floats,
    anchor: Ints,
    tolerance: float,
) -> None:
    """(14): x(E(H)) + x(T) <= z(H) + (|T| - 1) / 2, for an odd set T of links that leave the handle H.

    The links come most fractional first. Each component that Kruskal's algorithm forms in that order is tried as
    a handle, after Fischetti, Salazar and Toth.
    """
    component = np.arange(len(anchor))
    links = np.flatnonzero(writer.alive[: columns.first_service])
    for merge in range(len(link)):
        kept = component[one[merge]]
        merged = component[other[merge]]
        if kept == merged or min(value[merge], 1 - value[merge]) < 1e-6 or not has_room(writer):
            continue
        for node in range(len(anchor)):
            if component[node] == merged:
                component[node] = kept
        # The teeth are the links of the cut with a value above a half. Their number must be odd, so if it is not, the
        # link that is nearest to a half changes sides. The cut is violated if the slack of all this stays below 1.
        slack = 0.0
        teeth = 0
        flipped = -1
        flip_cost = np.inf
        for k in range(len(link)):
            if (component[one[k]] == kept) != (component[other[k]] == kept):
                slack += min(value[k], 1 - value[k])
                teeth += value[k] > 0.5
                if abs(1 - 2 * value[k]) < flip_cost:
                    flipped = k
                    flip_cost = abs(1 - 2 * value[k])
        if teeth % 2:
            flipped = -1
            flip_cost = 0.0
        elif flipped >= 0:
            teeth += -1 if value[flipped] > 0.5 else 1
        if teeth < 3 or slack + flip_cost > 1 - 2 * tolerance:
            continue
        inside = np.empty(len(anchor), np.bool_)
        for node in range(len(anchor)):
            inside[node] = component[node] == kept
        _join_servers(inside, anchor)
        first = writer.used.entries
        _put_crossing(writer, columns, links, inside)
        for k in range(len(link)):
            if inside[one[k]] != inside[other[k]] and (value[k] > 0.5) != (k == flipped):
                for entry in range(first, writer.used.entries):
                    if writer.column[entry] == link[k]:
                        writer.value[entry] = -0.5
        end_row(writer, (1 - teeth) / 2)
