"""Upper bounds on the special distance of two nodes.

Terminals cut a path into stretches. The special distance is the least, over all paths, of the longest stretch.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.algorithms.heap import Heap, clear, lower, pop
from instances.graphs.algorithms.incidence import Net, Regions, crossings
from instances.graphs.algorithms.spanning import Bottlenecks, bottleneck
from instances.jit import borrowing, inlined

TERMINALS = 3  # Known to each node.
CLOSE = 24  # Nodes known to each node.


class Distances(NamedTuple):
    terminal: Ints  # By node, its nearest terminals as numbers in `between`, then -1.
    to_terminal: Floats
    between: Bottlenecks
    close: Ints  # By node, its nearest nodes, then itself.
    to_close: Floats


def distances(net: Net, regions: Regions) -> Distances:
    """`regions` are those of the terminals."""
    number = np.cumsum(net.terminal, dtype=np.int64) - 1
    _, one, other, length = crossings(net, regions)
    between = Bottlenecks.of(int(net.terminal.sum()), number[one], number[other], length)
    terminal = np.full((net.size, TERMINALS), -1, np.int64)
    to_terminal = np.full((net.size, TERMINALS), np.inf)
    terminal[:, 0] = np.where(regions.base >= 0, number[regions.base], -1)
    to_terminal[:, 0] = regions.distance
    known = Distances(
        terminal, to_terminal, between, np.zeros((net.size, CLOSE), np.int64), np.zeros((net.size, CLOSE))
    )
    heap = Heap.empty(net.size)
    _next_terminals(net, known, heap)
    _close_nodes(net, known, heap, np.full(net.size, -1, np.int64), np.zeros(net.size))
    return known


@inlined
def _offer(known: Distances, heap: Heap, node: int, rank: int, terminal: int, distance: float) -> None:
    for earlier in range(rank):
        if known.terminal[node, earlier] == terminal:
            return
    if distance < known.to_terminal[node, rank]:
        known.terminal[node, rank] = terminal
        known.to_terminal[node, rank] = distance
        lower(heap, node, distance)


@borrowing
def _next_terminals(net: Net, known: Distances, heap: Heap) -> None:
    for rank in range(1, TERMINALS):
        for node in range(len(net.terminal)):
            for slot in range(net.start[node], 0 if net.terminal[node] else net.start[node + 1]):
                far = net.to[slot]
                cost = net.cost[net.edge[slot]]
                for earlier in range(rank):
                    _offer(
                        known, heap, node, rank, known.terminal[far, earlier], known.to_terminal[far, earlier] + cost
                    )
        while heap.tally.count:
            node = pop(heap)
            for slot in range(net.start[node], net.start[node + 1]):
                if not net.terminal[net.to[slot]]:
                    reach = known.to_terminal[node, rank] + net.cost[net.edge[slot]]
                    _offer(known, heap, net.to[slot], rank, known.terminal[node, rank], reach)


@borrowing
def _close_nodes(net: Net, known: Distances, heap: Heap, seen: Ints, distance: Floats) -> None:
    for source in range(len(seen)):
        node = source
        seen[source] = source
        distance[source] = 0.0
        for rank in range(CLOSE):
            for slot in range(
                net.start[node], min(net.start[node + 1], net.start[node] + (100 if rank else len(seen)))
            ):
                far = net.to[slot]
                reach = distance[node] + net.cost[net.edge[slot]]
                if seen[far] != source or reach < distance[far]:
                    seen[far] = source
                    distance[far] = reach
                    lower(heap, far, reach)
            node = pop(heap) if heap.tally.count else source
            known.close[source, rank] = node
            known.to_close[source, rank] = distance[node]
        clear(heap)


@inlined
def over_terminals(known: Distances, one: int, other: int, best: float) -> float:
    """The special distance on paths through terminals, if it is below `best`."""
    for i in range(TERMINALS):
        if known.to_terminal[one, i] >= best:
            break
        for j in range(TERMINALS):
            ends = max(known.to_terminal[one, i], known.to_terminal[other, j])
            if ends >= best:
                break
            best = min(best, max(ends, bottleneck(known.between, known.terminal[one, i], known.terminal[other, j])))
    return best
