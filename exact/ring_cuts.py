"""Connectivity and 2-matching cuts of the ring star, written over the smaller side of each node set."""

from typing import NamedTuple

import numpy as np

from exact.flow import Sets
from exact.rows import Writer, end_row, has_room, put
from instances.arrays import Bools, Floats, Ints
from instances.jit import borrowing, kernel


class Columns(NamedTuple):
    """Links and assignments are sorted by their first node, and numbered in that order. Then come the nodes."""

    link_start: Ints
    link_other: Ints
    service_start: Ints
    server: Ints
    first_service: int
    first_node: int


@borrowing
def _adopt(inside: Bools, anchor: Ints) -> bool:
    """Put each node off the ring on the side of its server. Return whether the inside is the smaller side.

    This leaves the violation as it is, but keeps the LP from dodging the cut through such a node.
    """
    count = 0
    for node in range(len(inside)):
        inside[node] = inside[node] or inside[anchor[node]]
        count += inside[node]
    return 2 * count <= len(inside)


@borrowing
def _put_half_cut(writer: Writer, columns: Columns, inside: Bools, side: bool, skip: int) -> None:
    """z(T) - x(E(T)), which is half of x(cut(T)), for the nodes T on one side. The z of `skip` is left out."""
    for node in range(len(inside)):
        if inside[node] == side:
            if node != skip:
                put(writer, columns.first_node + node, 1.0)
            for link in range(columns.link_start[node], columns.link_start[node + 1]):
                if writer.alive[link] and inside[columns.link_other[link]] == side:
                    put(writer, link, -1.0)


@kernel
def write_connectivity_cuts(writer: Writer, columns: Columns, sets: Sets, clients: Ints, anchor: Ints) -> None:
    """(6): x(cut(S)) >= 2 y(i, S), for the client i that each set's target stands for."""
    for number in range(len(sets.target)):
        if not has_room(writer):
            return
        inside, client = np.zeros(len(anchor), np.bool_), clients[sets.target[number]]
        for k in range(sets.start[number], sets.start[number + 1]):
            inside[sets.node[k]] = True
        inside[client] = anchor[client] == client or inside[client]
        side = _adopt(inside, anchor)
        inside[client] = True
        _put_half_cut(writer, columns, inside, side, client)
        for entry in range(columns.service_start[client], columns.service_start[client + 1]):
            if inside[columns.server[entry]] == side:
                put(writer, columns.first_service + entry, -1.0 if side else 1.0)
        end_row(writer, 0.0 if side else 1.0)


@kernel
def write_matching_cuts(
    writer: Writer, columns: Columns, link: Ints, one: Ints, other: Ints, value: Floats, anchor: Ints, tolerance: float
) -> None:
    """(14): x(E(H)) + x(T) <= z(H) + (|T| - 1) / 2, for an odd set T of links that leave the handle H.

    The links come most fractional first. Each component that Kruskal's algorithm forms in that order is tried as
    a handle, after Fischetti, Salazar and Toth.
    """
    component = np.arange(len(anchor))
    for merge in range(len(link)):
        kept, merged = component[one[merge]], component[other[merge]]
        if kept == merged or min(value[merge], 1 - value[merge]) < 1e-6 or not has_room(writer):
            continue
        for node in range(len(anchor)):
            component[node] = kept if component[node] == merged else component[node]
        weight, teeth, flipped, flip_cost = 0.0, 0, -1, np.inf
        for k in range(len(link)):
            if (component[one[k]] == kept) != (component[other[k]] == kept):
                weight, teeth = weight + min(value[k], 1 - value[k]), teeth + (value[k] > 0.5)
                if abs(1 - 2 * value[k]) < flip_cost:
                    flipped, flip_cost = k, abs(1 - 2 * value[k])
        if teeth % 2:
            flipped, flip_cost = -1, 0.0
        elif flipped >= 0:
            teeth += -1 if value[flipped] > 0.5 else 1
        if teeth < 3 or weight + flip_cost > 1 - 2 * tolerance:
            continue
        inside = np.empty(len(anchor), np.bool_)
        for node in range(len(anchor)):
            inside[node] = component[node] == kept
        _put_half_cut(writer, columns, inside, _adopt(inside, anchor), np.int64(-1))
        for k in range(len(link)):
            if inside[one[k]] != inside[other[k]] and (value[k] > 0.5) != (k == flipped):
                put(writer, link[k], -1.0)
        end_row(writer, (1 - teeth) / 2)
