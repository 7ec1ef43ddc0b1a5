"""Key-path exchange and key-vertex elimination, many in one pass, after Uchoa and Werneck (2012).

A move takes out the key path above a key node, or a fork with all its key paths, and joins the pieces over edges
between the Voronoi regions of the tree's nodes. Only the regions of the removed nodes are computed again, so a whole
pass takes about as long as Dijkstra's algorithm.

The pass works from the leaves up. Nothing is hung from a subtree that has moved, and no node is removed that something
has been hung from. So the moves do not interfere, and their gains add up.
"""

from typing import NamedTuple

import numpy as np

from heuristics.steiner.construction import nodes_of
from heuristics.steiner.key_tree import Bypasses, KeyTree, bypasses, in_subtree, key_tree
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.graphs.algorithms.heap import Heap, push
from instances.graphs.algorithms.incidence import IncidenceGraph, Voronoi, other_end, settle, voronoi
from instances.graphs.algorithms.spanning import tree_cost
from instances.jit import borrowing, helper

_PIECES = 9  # A fork with more is left alone.


class _Pass(NamedTuple):
    regions: Voronoi
    # The regions as if the removed nodes were gone, for the orphans. Elsewhere the distance is 0, which keeps
    # Dijkstra's algorithm out.
    repaired: Voronoi
    next_in_region: Ints  # Each region is a list that starts at its base.
    orphans: Ints  # The nodes in the regions of the removed nodes that are near enough to matter.
    stamp: Ints  # By node: the last move that removed its base.
    removed: Ints  # The nodes that the move takes out.
    tops: Ints  # The key node of each piece below. The piece above comes after those.
    join_cost: Floats  # By pair of pieces: the cheapest known connection.
    join_edge: Ints  # The edge between two regions on that connection.
    piece_parent: Ints  # The spanning tree that joins the pieces.
    piece_key: Floats
    moved: Bools  # By node: whether it is in a subtree that has been moved.
    pinned: Bools  # Whether something has been hung from it.
    inside: Bools  # The old nodes that stay.
    added: Bools
    heap: Heap
    counters: Record  # The number of the `move`, and those of the `pieces` below, the `removed` and the `orphans`.


def exchanged(graph: IncidenceGraph, edges: Bools, root: int, heap: Heap) -> Bools:
    """The nodes of a tree that costs no more than the given one."""
    size = graph.size
    inside = nodes_of(graph, edges)
    regions = voronoi(graph, inside)
    tree = key_tree(graph, edges, root)
    state = _Pass(
        regions=regions,
        repaired=Voronoi.empty(size)._replace(distance=np.zeros(size)),
        next_in_region=np.full(size, -1, np.int64),
        orphans=np.zeros(size, np.int64),
        stamp=np.zeros(size, np.int64),
        removed=np.zeros(size, np.int64),
        tops=np.zeros(_PIECES, np.int64),
        join_cost=np.zeros((_PIECES, _PIECES)),
        join_edge=np.zeros((_PIECES, _PIECES), np.int64),
        piece_parent=np.zeros(_PIECES, np.int64),
        piece_key=np.zeros(_PIECES),
        moved=np.zeros(size, np.bool_),
        pinned=np.zeros(size, np.bool_),
        inside=inside,
        added=np.zeros(size, np.bool_),
        heap=heap,
        counters=record(move=0, pieces=0, removed=0, orphans=0),
    )
    _sweep(graph, tree, bypasses(graph, tree, regions), state)
    return inside | state.added


@borrowing
def _sweep(graph: IncidenceGraph, tree: KeyTree, around: Bypasses, state: _Pass) -> None:
    for node in range(len(graph.terminal)):
        base = state.regions.base[node]
        if base >= 0 and base != node:
            state.next_in_region[node] = state.next_in_region[base]
            state.next_in_region[base] = node
    for place in range(len(tree.order) - 1, 0, -1):
        node = tree.order[place]
        if not tree.is_key[node]:
            continue
        for fork in (True, False):
            if state.moved[node] or (fork and graph.terminal[node]):
                continue
            saving = _take_out(tree, state, node, fork)
            if saving <= 0:
                continue
            _repair_regions(graph, state, saving)
            _find_connections(graph, tree, around, state, node, fork)
            cost = tree_cost(state.join_cost, state.counters.pieces + 1, state.piece_parent, state.piece_key)
            if cost < saving * (1 - 1e-12):
                _carry_out(graph, tree, state, node)


@helper
def _take_out(tree: KeyTree, state: _Pass, node: int, fork: bool) -> float:
    """List the removed nodes and the pieces below. Return the saving, or 0 if the move is not allowed."""
    counters = state.counters
    counters.move += 1
    counters.pieces = 0
    counters.removed = 0
    if fork:
        _list_as_removed(state, node)
    saving = _take_out_path(tree, state, node)
    if fork:
        child = tree.key_child[node]
        while child >= 0:
            if not state.moved[child]:
                if counters.pieces == _PIECES - 1:
                    return 0.0
                state.tops[counters.pieces] = child
                counters.pieces += 1
                saving += _take_out_path(tree, state, child)
            child = tree.key_sibling[child]
    else:
        state.tops[0] = node
        counters.pieces = 1
    for k in range(counters.removed):
        if state.pinned[state.removed[k]]:
            return 0.0
    return saving


@helper
def _take_out_path(tree: KeyTree, state: _Pass, node: int) -> float:
    """List the inner nodes of the key path above a key node. Return its cost."""
    inner = tree.parent[node]
    while inner != tree.key_parent[node]:
        _list_as_removed(state, inner)
        inner = tree.parent[inner]
    return tree.path_cost[node]


@helper
def _list_as_removed(state: _Pass, node: int) -> None:
    state.removed[state.counters.removed] = node
    state.counters.removed += 1


@helper
def _repair_regions(graph: IncidenceGraph, state: _Pass, radius: float) -> None:
    """Give the regions of the removed nodes to their neighbours, as far as the radius."""
    old = state.regions
    new = state.repaired
    counters = state.counters
    for k in range(counters.orphans):
        new.distance[state.orphans[k]] = 0.0
    counters.orphans = 0
    for k in range(counters.removed):
        node = state.removed[k]
        while node >= 0:
            state.stamp[node] = counters.move
            new.base[node] = -1
            if old.distance[node] < radius:
                new.distance[node] = radius
                state.orphans[counters.orphans] = node
                counters.orphans += 1
            node = state.next_in_region[node]
    for k in range(counters.orphans):
        node = state.orphans[k]
        for slot in range(graph.start[node], graph.start[node + 1]):
            far = graph.to[slot]
            distance = old.distance[far] + graph.cost[graph.edge[slot]]
            if state.stamp[far] != counters.move and distance < new.distance[node] and not state.moved[old.base[far]]:
                new.distance[node] = distance
                new.base[node] = old.base[far]
                new.via[node] = graph.edge[slot]
        if new.base[node] >= 0:
            push(state.heap, node, new.distance[node])
    settle(graph, new, state.heap)


@helper
def _find_connections(
    graph: IncidenceGraph, tree: KeyTree, around: Bypasses, state: _Pass, node: int, fork: bool
) -> None:
    """The cheapest connection of each two pieces is a bypass, or else an edge at an orphan."""
    pieces = state.counters.pieces
    for one in range(pieces + 1):
        for other in range(pieces + 1):
            state.join_cost[one, other] = np.inf
    upwards = around.past_fork if fork else around.past_path
    for piece in range(pieces):
        _consider(graph, tree, state, upwards[state.tops[piece]])
    edge = around.across[node] if fork else -1
    while edge >= 0:
        _consider(graph, tree, state, edge)
        edge = around.next_across[edge]
    for k in range(state.counters.orphans):
        orphan = state.orphans[k]
        if state.repaired.base[orphan] >= 0:
            for slot in range(graph.start[orphan], graph.start[orphan + 1]):
                _consider(graph, tree, state, graph.edge[slot])


@helper
def _consider(graph: IncidenceGraph, tree: KeyTree, state: _Pass, edge: int) -> None:
    if edge < 0:
        return
    one, to_one = _piece(tree, state, graph.one[edge])
    other, to_other = _piece(tree, state, graph.other[edge])
    cost = to_one + graph.cost[edge] + to_other
    if min(one, other) >= 0 and one != other and cost < state.join_cost[one, other]:
        state.join_cost[one, other] = state.join_cost[other, one] = cost
        state.join_edge[one, other] = state.join_edge[other, one] = edge


@helper
def _piece(tree: KeyTree, state: _Pass, node: int) -> tuple[int, float]:
    """The piece whose region holds a node, or -1, and the distance from it."""
    regions = state.repaired if state.stamp[node] == state.counters.move else state.regions
    base = regions.base[node]
    if base < 0 or state.moved[base]:
        return -1, 0.0
    piece = 0
    while piece < state.counters.pieces and not in_subtree(tree, base, state.tops[piece]):
        piece += 1
    return piece, regions.distance[node]


@helper
def _carry_out(graph: IncidenceGraph, tree: KeyTree, state: _Pass, key_node: int) -> None:
    for k in range(state.counters.removed):
        state.inside[state.removed[k]] = False
    for piece in range(1, state.counters.pieces + 1):
        edge = state.join_edge[piece, state.piece_parent[piece]]
        _add_way_to_base(graph, state, graph.one[edge])
        _add_way_to_base(graph, state, graph.other[edge])
    # Subtrees that have moved before are skipped, so a pass marks each node once.
    top = tree.path_top[key_node]
    place = tree.enter[top]
    while place < tree.leave[top]:
        node = tree.order[place]
        place = tree.leave[node] if state.moved[node] else place + 1
        state.moved[node] = True


@helper
def _add_way_to_base(graph: IncidenceGraph, state: _Pass, node: int) -> None:
    while True:
        regions = state.repaired if state.stamp[node] == state.counters.move else state.regions
        if regions.via[node] < 0:
            state.pinned[node] = True
            return
        state.added[node] = True
        node = other_end(graph, regions.via[node], node)
