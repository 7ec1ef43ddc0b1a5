"""The connectivity cuts of a large ring star, kept as sets of nodes, so that any link can be priced against them.

Set S with client i says x(cut(S)) / 2 + y(i, outside S) >= 1. Its target is the client.
"""

from typing import NamedTuple

import numpy as np

from exact.models.flow import Sets
from exact.models.rows import Rows, Writer, end_row
from instances.arrays import Floats, Ints
from instances.graphs.algorithms.incidence import Net
from instances.graphs.costs import Lists
from instances.graphs.implicit.oracle import MATRIX, PLAIN, SPHERE, Cells, Space, distance
from instances.jit import inlined, kernel


class Columns(NamedTuple):
    """The nodes come first, then the links, then the assignments by client."""

    links: Net
    service: Lists


@kernel
def grown_sets(support: Net, share: Floats, back: Floats, on_ring: Floats, root: int, tolerance: float) -> Sets:
    """Merge the ends of the support's pairs in their order, and keep the parts whose cuts are violated most.

    A pair's cost is the value of its link. `share` says how much its first node is served by the second, and
    `back` the reverse.
    """
    size = len(on_ring)
    count = 0
    entries = 0
    part = np.arange(size)
    following = np.full(size, -1)
    last = np.arange(size)
    members = np.full(size, 1)
    crossing = np.zeros(size)
    inside = on_ring.copy()
    client = np.arange(size)
    kept = np.full(size, -1)
    worst = np.zeros(size)  # The last set within a part, and its violation.
    first = np.full(size, 0)
    length = np.full(size, 0)
    target = np.full(size, 0)
    for pair in range(len(support.cost)):
        crossing[support.one[pair]] += support.cost[pair]
        crossing[support.other[pair]] += support.cost[pair]
    for pair in range(len(support.cost)):
        large = part[support.one[pair]]
        small = part[support.other[pair]]
        if large == small or root in (large, small):
            continue
        large, small = (large, small) if members[large] >= members[small] else (small, large)
        crossing[large] += crossing[small]
        node = small
        best = client[large] if inside[client[large]] >= inside[client[small]] else client[small]
        while node >= 0:
            for slot in range(support.start[node], support.start[node + 1]):
                if part[support.to[slot]] == large:
                    edge = support.edge[slot]
                    crossing[large] -= 2 * support.cost[edge]
                    for end, served in ((support.one[edge], share[edge]), (support.other[edge], back[edge])):
                        inside[end] += served
                        best = end if inside[end] > inside[best] else best
            node = following[node]
        node = small
        following[last[large]] = small
        last[large] = last[small]
        client[large] = best
        members[large] += members[small]
        while node >= 0:
            part[node] = large
            node = following[node]
        violation = inside[best] - crossing[large] / 2
        fresh = kept[large] < 0 or members[large] > 1.3 * length[kept[large]]
        if violation > (tolerance if fresh else worst[large] + 0.01):
            kept[large] = count if fresh else kept[large]
            count = count + fresh
            first[kept[large]] = large
            length[kept[large]] = members[large]
            target[kept[large]] = best
            worst[large] = violation
    start = np.full(count + 1, 0)
    for number in range(count):
        start[number + 1] = start[number] + length[number]
    nodes = np.full(start[count], 0)
    for number in range(count):
        node = first[number]
        for _ in range(length[number]):
            nodes[entries] = node
            node = following[node]
            entries = entries + 1
    return Sets(start, nodes, target[:count])


@kernel
def choose_clients(columns: Columns, sets: Sets, on_ring: Floats, served: Floats) -> None:
    """Give each set, of the clients that it serves nearly as much as its own, the one farthest from its rim.

    The LP can dodge a cut by serving its client from outside, which is then dear.
    """
    links = columns.links
    service = columns.service
    size = len(on_ring)
    inside = np.full(size, -1)
    seen = np.full(size, -1)
    queue = np.full(size + 1, 0)
    for number in range(len(sets.target)):
        nodes = sets.node[sets.start[number] : sets.start[number + 1]]
        done = 0
        count = 1
        for node in nodes:
            inside[node] = number
        queue[0] = sets.target[number]  # First only to measure it.
        for node in nodes:
            for slot in range(links.start[node], links.start[node + 1]):
                if inside[links.to[slot]] != number and seen[node] != number:
                    queue[count] = node
                    seen[node] = number
                    count = count + 1
        enough = 0.0
        while done < count:
            node = queue[done]
            share = on_ring[queue[done]]
            for entry in range(service.start[node], service.start[node + 1]):
                share += served[entry] * (inside[service.other[entry]] == number)
            enough = enough if done else share - 0.03
            sets.target[number] = node if share >= enough else sets.target[number]
            for slot in range(links.start[node], links.start[node + 1] if done else 0):
                if inside[links.to[slot]] == number and seen[links.to[slot]] != number:
                    queue[count] = links.to[slot]
                    seen[links.to[slot]] = number
                    count = count + 1
            done += 1


def cut_rows(columns: Columns, sets: Sets) -> Rows:
    room = int(np.diff(columns.links.start)[sets.node].sum() + np.diff(columns.service.start)[sets.target].sum())
    writer = Writer.empty(np.zeros(0, np.bool_), len(sets.target), room)
    _write(writer, columns, sets)
    return writer.rows()


@kernel
def _write(writer: Writer, columns: Columns, sets: Sets) -> None:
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


class Prices(NamedTuple):
    degree: Floats  # By node: the multiplier of its degree row.
    assignment: Floats
    holding: Lists  # By node: the sets that hold it, each with its multiplier.
    client: Ints  # By set.


class Bargains(NamedTuple):
    """By node, the unlisted links and servers of least reduced cost below 0, best first, or -1."""

    link: Ints
    link_cost: Floats
    server: Ints
    server_cost: Floats

    @classmethod
    def empty(cls, size: int) -> "Bargains":
        return cls(
            np.full((size, 3), -1, np.int64), np.zeros((size, 3)), np.full((size, 4), -1, np.int64), np.zeros((size, 4))
        )


@inlined
def _rank(nodes: Ints, costs: Floats, row: int, node: int, cost: float) -> None:
    place = nodes.shape[1] - 1
    if cost < costs[row, place]:
        while place and costs[row, place - 1] > cost:
            nodes[row, place] = nodes[row, place - 1]
            costs[row, place] = costs[row, place - 1]
            place = place - 1
        nodes[row, place] = node
        costs[row, place] = cost


@kernel
def price_all(
    links: Space, service: Space, cells: Cells, columns: Columns, prices: Prices, root: int, found: Bargains
) -> int:
    """Look at every pair that could have a negative reduced cost, and return the work."""
    size = len(prices.degree)
    holding = prices.holding
    leaves = len(cells.first) // 2
    work = 0
    load = prices.degree.copy()
    own = prices.assignment.copy()
    marked = np.full(len(prices.client), -1)
    linked = np.full(size, -1)
    served = np.full(size, -1)
    heaviest = np.full(2 * leaves, -np.inf)
    stack = np.full(128, 1)
    for node in range(size):
        for k in range(holding.start[node], holding.start[node + 1]):
            load[node] += holding.cost[k] / 2
            own[node] += holding.cost[k] * (prices.client[holding.other[k]] == node)
        heaviest[cells.leaf[node]] = max(heaviest[cells.leaf[node]], load[node])
    for cell in range(leaves - 1, 0, -1):
        heaviest[cell] = max(heaviest[2 * cell], heaviest[2 * cell + 1])
    for node in range(size):
        for k in range(holding.start[node], holding.start[node + 1]):
            marked[holding.other[k]] = node
        for slot in range(columns.links.start[node], columns.links.start[node + 1]):
            linked[columns.links.to[slot]] = node
        for entry in range(columns.service.start[node], columns.service.start[node + 1]):
            served[columns.service.other[entry]] = node
        stack[0] = 1
        count = 1
        while count:
            cell = stack[count - 1]
            count = count - 1
            work = work + 1
            if links.form != MATRIX and service.form != MATRIX and links.factor > 0:
                apart = 0.99 * distance(links, node, cells.centre[cell]) - 1.01 * cells.radius[cell]
                apart -= 2 * links.factor * (links.form not in (PLAIN, SPHERE))
                if apart >= load[node] + heaviest[cell] and apart * service.factor >= own[node] * links.factor:
                    continue
            if cell < leaves:
                stack[count] = 2 * cell
                stack[count + 1] = 2 * cell + 1
                count = count + 2
                continue
            for other in cells.order[cells.first[cell] : cells.end[cell]]:
                link = distance(links, node, other) - load[node] - load[other] if linked[other] != node else 0.0
                serve = distance(service, node, other) - own[node] if served[other] != node and node != root else 0.0
                work += 1
                if other == node or (link >= found.link_cost[node, -1] and serve >= found.server_cost[node, -1]):
                    continue
                for k in range(holding.start[other], holding.start[other + 1]):
                    if marked[holding.other[k]] == node:
                        link += holding.cost[k]
                        serve += holding.cost[k] * (prices.client[holding.other[k]] == node)
                work += (holding.start[other + 1] - holding.start[other]) // 4
                _rank(found.link, found.link_cost, node, other, link)
                _rank(found.server, found.server_cost, node, other, serve)
    return work


def joined(several: list[Sets]) -> Sets:
    length = np.concatenate([[0], *(np.diff(sets.start) for sets in several)])
    return Sets(np.cumsum(length, dtype=np.int64), *(np.concatenate(parts) for parts in list(zip(*several))[1:]))
