"""The connectivity cuts of a large ring star, kept as sets of nodes, so that any link can be priced against them.

Set S with client i says x(cut(S)) / 2 + y(i, outside S) >= 1. Its target is the client.
"""

from typing import NamedTuple

import numpy as np

from exact.models.flow import NodeSets
from exact.models.rows import CutWriter, Rows, end_row
from instances.arrays import Floats, Ints
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.costs import Lists
from instances.jit import allocating, inlined, kernel

_NEW_SET = 1.3  # A component that has grown by this factor gives a cut of its own.
_NEARLY = 0.03  # The violation that a cut may lose for the sake of a better client.


class ListedColumns(NamedTuple):
    """The nodes come first, then the links, then the assignments by client."""

    links: IncidenceGraph
    service: Lists


@kernel
def grown_sets(
    support: IncidenceGraph, share: Floats, back: Floats, on_ring: Floats, root: int, tolerance: float
) -> NodeSets:
    """Merge the ends of the support's pairs in their order, and keep the components whose cuts are violated most.

    A pair's cost is the value of its link. `share` says how much its first node is served by the second, and `back`
    the reverse. The smaller component always joins the larger, so this takes O(m log n) time.
    """
    size = len(on_ring)
    component = np.arange(size)
    # Each component is a list that starts at the node that names it. It only grows at the end, so an earlier state of
    # it is a beginning of that list.
    following = np.full(size, -1)
    last = np.arange(size)
    members = np.full(size, 1)
    crossing = np.zeros(size)  # By component: x(cut(S)).
    client = np.arange(size)  # By component: the node that it serves most.
    served_inside = on_ring.copy()  # By node: how much its own component serves it.
    last_set = np.full(size, -1)  # By component: the last set that was kept of it.
    last_violation = np.zeros(size)
    set_first = np.full(size, 0)
    set_length = np.full(size, 0)
    set_client = np.full(size, 0)
    count = 0
    for pair in range(len(support.cost)):
        crossing[support.one[pair]] += support.cost[pair]
        crossing[support.other[pair]] += support.cost[pair]
    for pair in range(len(support.cost)):
        large = component[support.one[pair]]
        small = component[support.other[pair]]
        if large == small or root in (large, small):
            continue
        if members[large] < members[small]:
            large, small = small, large
        crossing[large] += crossing[small]
        best = client[large] if served_inside[client[large]] >= served_inside[client[small]] else client[small]
        node = small
        while node >= 0:
            for slot in range(support.start[node], support.start[node + 1]):
                if component[support.to[slot]] == large:
                    edge = support.edge[slot]
                    crossing[large] -= 2 * support.cost[edge]
                    for end, served in ((support.one[edge], share[edge]), (support.other[edge], back[edge])):
                        served_inside[end] += served
                        if served_inside[end] > served_inside[best]:
                            best = end
            node = following[node]
        following[last[large]] = small
        last[large] = last[small]
        client[large] = best
        members[large] += members[small]
        node = small
        while node >= 0:
            component[node] = large
            node = following[node]
        # A set that is hardly larger than the last one takes its place, if it is violated more.
        violation = served_inside[best] - crossing[large] / 2
        is_new = last_set[large] < 0 or members[large] > _NEW_SET * set_length[last_set[large]]
        if violation > (tolerance if is_new else last_violation[large] + 0.01):
            if is_new:
                last_set[large] = count
                count += 1
            set_first[last_set[large]] = large
            set_length[last_set[large]] = members[large]
            set_client[last_set[large]] = best
            last_violation[large] = violation
    return _listed_sets(following, set_first, set_length, set_client, count)


@allocating
def _listed_sets(following: Ints, first: Ints, length: Ints, client: Ints, count: int) -> NodeSets:
    start = np.full(count + 1, 0)
    for number in range(count):
        start[number + 1] = start[number] + length[number]
    nodes = np.full(start[count], 0)
    for number in range(count):
        node = first[number]
        for entry in range(start[number], start[number + 1]):
            nodes[entry] = node
            node = following[node]
    return NodeSets(start, nodes, client[:count])


@kernel
def choose_clients(columns: ListedColumns, sets: NodeSets, on_ring: Floats, served: Floats) -> None:
    """Give each set, of the clients that it serves nearly as much as its own, the one farthest from its rim.

    The LP can dodge a cut by serving its client from outside, which is then dear.
    """
    links = columns.links
    size = len(on_ring)
    inside = np.full(size, -1)
    seen = np.full(size, -1)
    queue = np.full(size, 0)
    for number in range(len(sets.target)):
        nodes = sets.node[sets.start[number] : sets.start[number + 1]]
        for node in nodes:
            inside[node] = number
        enough = _served_inside(columns.service, on_ring, served, inside, sets.target[number]) - _NEARLY
        count = 0
        for node in nodes:
            for slot in range(links.start[node], links.start[node + 1]):
                if inside[links.to[slot]] != number and seen[node] != number:
                    queue[count] = node
                    seen[node] = number
                    count += 1
        # The search runs inwards from the rim, so the last node that qualifies is the farthest.
        done = 0
        while done < count:
            node = queue[done]
            done += 1
            if _served_inside(columns.service, on_ring, served, inside, node) >= enough:
                sets.target[number] = node
            for slot in range(links.start[node], links.start[node + 1]):
                other = links.to[slot]
                if inside[other] == number and seen[other] != number:
                    queue[count] = other
                    seen[other] = number
                    count += 1


@inlined
def _served_inside(service: Lists, on_ring: Floats, served: Floats, inside: Ints, node: int) -> float:
    """How much a node is on the ring, or served from within its own set."""
    total = on_ring[node]
    for entry in range(service.start[node], service.start[node + 1]):
        total += served[entry] * (inside[service.other[entry]] == inside[node])
    return total


def cut_rows(columns: ListedColumns, sets: NodeSets) -> Rows:
    """The cuts over the listed columns."""
    room = int(np.diff(columns.links.start)[sets.node].sum() + np.diff(columns.service.start)[sets.target].sum())
    writer = CutWriter.empty(np.zeros(0, np.bool_), len(sets.target), room)
    _write(writer, columns, sets)
    return writer.rows()


@kernel
def _write(writer: CutWriter, columns: ListedColumns, sets: NodeSets) -> None:
    links = columns.links
    service = columns.service
    size = len(columns.links.terminal)
    inside = np.full(size, -1)
    used = writer.used
    for number, client in enumerate(sets.target):
        nodes = sets.node[sets.start[number] : sets.start[number + 1]]
        for node in nodes:
            inside[node] = number
        for node in nodes:
            for slot in range(links.start[node], links.start[node + 1]):
                if inside[links.to[slot]] != number:
                    writer.column[used.entries] = size + links.edge[slot]
                    writer.value[used.entries] = 0.5
                    used.entries += 1
        for entry in range(service.start[client], service.start[client + 1]):
            if inside[service.other[entry]] != number:
                writer.column[used.entries] = size + len(links.cost) + entry
                writer.value[used.entries] = 1.0
                used.entries += 1
        end_row(writer, 1.0)


def joined(several: list[NodeSets]) -> NodeSets:
    length = np.concatenate([[0], *(np.diff(sets.start) for sets in several)])
    nodes = np.concatenate([sets.node for sets in several])
    targets = np.concatenate([sets.target for sets in several])
    return NodeSets(np.cumsum(length, dtype=np.int64), nodes, targets)
