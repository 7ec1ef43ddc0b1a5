"""Upper bounds on the special distance of two nodes (Duin and Volgenant 1989).

Terminals cut a path into stretches. The special distance is the least, over all paths, of the longest stretch. If a
tree falls into two pieces, some stretch of any path between them joins them again. So no optimal tree has an edge, or
a chain of them, that is longer than the special distance of two nodes on its two sides.

Each node knows a few terminals and a few near nodes, which takes O(m log n) time. Every value is that of a real path.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.algorithms.bottlenecks import Bottlenecks, bottleneck
from instances.graphs.algorithms.heap import Heap, clear, pop, push
from instances.graphs.algorithms.incidence import IncidenceGraph, Voronoi, boundary_edges
from instances.jit import borrowing, inlined

TERMINALS = 3  # That each node knows.
CLOSE = 24  # Near nodes that each node knows.
_SCANNED = 100  # The edges that are tried at each of those, so that a hub does not slow all its neighbours down.


class Distances(NamedTuple):
    terminal: Ints  # By node, its nearest terminals as numbers in `between`, then -1.
    to_terminal: Floats
    between: Bottlenecks  # The special distances between terminals.
    close: Ints  # By node, its nearest nodes, then itself.
    to_close: Floats


def distances(graph: IncidenceGraph, regions: Voronoi) -> Distances:
    """`regions` are those of the terminals."""
    number = np.cumsum(graph.terminal, dtype=np.int64) - 1
    _, one, other, length = boundary_edges(graph, regions)
    between = Bottlenecks.of(int(graph.terminal.sum()), number[one], number[other], length)
    terminal = np.full((graph.size, TERMINALS), -1, np.int64)
    to_terminal = np.full((graph.size, TERMINALS), np.inf)
    terminal[:, 0] = np.where(regions.base >= 0, number[regions.base], -1)
    to_terminal[:, 0] = regions.distance
    close = np.zeros((graph.size, CLOSE), np.int64)
    known = Distances(terminal, to_terminal, between, close, np.zeros(close.shape))
    heap = Heap.empty(graph.size)
    _next_terminals(graph, known, heap)
    _close_nodes(graph, known, heap, np.full(graph.size, -1, np.int64), np.zeros(graph.size))
    return known


@inlined
def _submit(known: Distances, heap: Heap, node: int, rank: int, terminal: int, distance: float) -> None:
    for earlier in range(rank):
        if known.terminal[node, earlier] == terminal:
            return
    if distance < known.to_terminal[node, rank]:
        known.terminal[node, rank] = terminal
        known.to_terminal[node, rank] = distance
        push(heap, node, distance)


@borrowing
def _next_terminals(graph: IncidenceGraph, known: Distances, heap: Heap) -> None:
    """Dijkstra's algorithm for each further rank. Unlike `settle`, it refuses a terminal that a node knows already."""
    for rank in range(1, TERMINALS):
        for node in range(len(graph.terminal)):
            if graph.terminal[node]:
                continue
            for slot in range(graph.start[node], graph.start[node + 1]):
                far = graph.to[slot]
                for earlier in range(rank):
                    distance = known.to_terminal[far, earlier] + graph.cost[graph.edge[slot]]
                    _submit(known, heap, node, rank, known.terminal[far, earlier], distance)
        while heap.counters.count:
            node = pop(heap)
            for slot in range(graph.start[node], graph.start[node + 1]):
                if not graph.terminal[graph.to[slot]]:
                    distance = known.to_terminal[node, rank] + graph.cost[graph.edge[slot]]
                    _submit(known, heap, graph.to[slot], rank, known.terminal[node, rank], distance)


@borrowing
def _close_nodes(graph: IncidenceGraph, known: Distances, heap: Heap, seen: Ints, distance: Floats) -> None:
    """The first steps of Dijkstra's algorithm from every node. `seen` spares each search a reset of the distances."""
    for source in range(len(seen)):
        node = source
        seen[source] = source
        distance[source] = 0.0
        for rank in range(CLOSE):
            end = graph.start[node + 1]
            if rank:
                end = min(end, graph.start[node] + _SCANNED)
            for slot in range(graph.start[node], end):
                far = graph.to[slot]
                arrival = distance[node] + graph.cost[graph.edge[slot]]
                if seen[far] != source or arrival < distance[far]:
                    seen[far] = source
                    distance[far] = arrival
                    push(heap, far, arrival)
            node = pop(heap) if heap.counters.count else source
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
