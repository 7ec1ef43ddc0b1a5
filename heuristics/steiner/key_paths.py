"""Key-path exchange and key-vertex elimination, many in one pass, after Uchoa and Werneck (2012).

A key node is a terminal or a fork, and a key path joins two of them. A move takes out the key path above a key node,
or a fork with all its key paths, and joins the pieces over edges between the Voronoi regions of the tree's nodes.
"""

from typing import NamedTuple

import numpy as np

from heuristics.steiner.construction import nodes_of
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.graphs.algorithms.heap import Heap, lower, pop
from instances.graphs.algorithms.incidence import Net, Regions, voronoi
from instances.graphs.algorithms.spanning import tree_cost
from instances.jit import borrowing, helper, inlined, kernel

_PIECES = 9  # A fork with more is left alone.
_CLIMB = 300  # Key paths. An edge that closes a longer cycle is not offered to all of them.


class _Hung(NamedTuple):
    """A tree below a terminal. Subtree v is `order[enter[v]:leave[v]]`."""

    order: Ints
    enter: Ints
    leave: Ints
    parent: Ints
    key: Bools
    up: Ints  # The next key node above.
    head: Ints  # The highest node on the way there.
    length: Floats  # Of that way.
    child: Ints  # The first key node below. Others follow in `sibling`.
    sibling: Ints


class _Bypasses(NamedTuple):
    """By key node, the best edges between regions that avoid what a move takes out, or -1."""

    past_path: Ints  # From its subtree to beyond its key path.
    past_fork: Ints  # From its subtree to beyond the key path above that.
    across: Ints  # The first of all edges between two subtrees below it. Others follow in `next_across`.
    next_across: Ints


class _Pass(NamedTuple):
    regions: Regions
    repaired: Regions  # For the nodes in `orphans`, as if what the move takes out were gone.
    next_in_region: Ints  # Each region is a list that starts at its base.
    orphans: Ints
    stamp: Ints  # By node: the last move in which it was an orphan.
    removed: Ints  # What the move takes out.
    tops: Ints  # The key node of each piece below.
    length: Floats  # By pair of pieces: the shortest known connection. The last piece is the one above.
    bridge: Ints  # The edge of that.
    parent: Ints  # Of each piece, in the tree that joins them.
    key: Floats
    moved: Bools  # In a subtree that has been moved. Nothing more may hang from it.
    pinned: Bools  # Something has been hung from it.
    inside: Bools  # The result.
    added: Bools
    heap: Heap
    tally: Record  # The number of the `move`, of `pieces` below, and of `removed` nodes.


def exchanged(net: Net, tree: Bools, root: int, heap: Heap) -> Bools:
    """The nodes of a tree that costs no more."""
    inside = nodes_of(net, tree)
    size = net.size
    regions = voronoi(net, inside)
    hung = _hang(net, tree, root)
    state = _Pass(
        regions,
        Regions.empty(size),
        next_in_region=np.full(size, -1, np.int64),
        orphans=np.zeros(size, np.int64),
        stamp=np.zeros(size, np.int64),
        removed=np.zeros(size, np.int64),
        tops=np.zeros(_PIECES, np.int64),
        length=np.zeros((_PIECES, _PIECES)),
        bridge=np.zeros((_PIECES, _PIECES), np.int64),
        parent=np.zeros(_PIECES, np.int64),
        key=np.zeros(_PIECES),
        moved=np.zeros(size, np.bool_),
        pinned=np.zeros(size, np.bool_),
        inside=inside,
        added=np.zeros(size, np.bool_),
        heap=heap,
        tally=record(move=0, pieces=0, removed=0),
    )
    _sweep(net, hung, _bypasses(net, hung, regions), state)
    return inside | state.added


@kernel
def _hang(net: Net, tree: Bools, root: int) -> _Hung:
    size = len(net.terminal)
    key = net.terminal.copy()
    count = 0
    waiting = 1
    order = np.full(size, -1)
    stack = np.full(size, root)
    enter = np.full(size, -1)
    leave = np.full(size, -1)
    parent = np.full(size, -1)
    up = np.full(size, -1)
    head = np.full(size, root)
    length = np.zeros(size)
    child = np.full(size, -1)
    sibling = np.full(size, -1)
    while waiting:
        waiting -= 1
        node = stack[waiting]
        before = waiting
        order[count] = node
        enter[node] = count
        leave[node] = count + 1
        count = count + 1
        for slot in range(net.start[node], net.start[node + 1]):
            if tree[net.edge[slot]] and net.to[slot] != parent[node]:
                stack[waiting] = net.to[slot]
                parent[net.to[slot]] = node
                length[net.to[slot]] = net.cost[net.edge[slot]]
                waiting += 1
        key[node] |= waiting != before + 1
        above = parent[node]
        if above >= 0:
            up[node], head[node] = (above, node) if key[above] else (up[above], head[above])
            length[node] += 0.0 if key[above] else length[above]
            if key[node]:
                sibling[node] = child[up[node]]
                child[up[node]] = node
    for place in range(count - 1, 0, -1):
        leave[parent[order[place]]] = max(leave[parent[order[place]]], leave[order[place]])
    return _Hung(order[:count], enter, leave, parent, key, up, head, length, child, sibling)


@inlined
def _below(hung: _Hung, node: int, top: int) -> bool:
    return hung.enter[top] <= hung.enter[node] < hung.leave[top]


@kernel
def _bypasses(net: Net, hung: _Hung, regions: Regions) -> _Bypasses:
    size = len(net.terminal)
    longest = 0.0
    found = _Bypasses(np.full(size, -1), np.full(size, -1), np.full(size, -1), np.full(len(net.one), -1))
    path_length = np.full(size, np.inf)
    fork_length = np.full(size, np.inf)
    for node in hung.order:
        longest = max(longest, hung.length[node])
    for edge in range(len(net.one)):
        one, other = regions.base[net.one[edge]], regions.base[net.other[edge]]
        length = regions.distance[net.one[edge]] + net.cost[edge] + regions.distance[net.other[edge]]
        if one == other or length >= 3 * longest:
            continue
        sides = 0
        for near, far in ((one, other), (other, one)):
            node = near if hung.key[near] else hung.up[near]
            last = -1
            for _ in range(_CLIMB):
                if _below(hung, far, hung.head[node]):
                    break
                if length < path_length[node]:
                    path_length[node] = length
                    found.past_path[node] = edge
                if last >= 0 and length < fork_length[last]:
                    fork_length[last] = length
                    found.past_fork[last] = edge
                last = node
                node = hung.up[node]
            sides += last >= 0 and _below(hung, far, node)
            if sides == 2:
                found.next_across[edge] = found.across[node]
                found.across[node] = edge
    return found


@borrowing
def _sweep(net: Net, hung: _Hung, bypasses: _Bypasses, state: _Pass) -> None:
    for node in range(len(net.terminal)):
        base = state.regions.base[node]
        if base >= 0 and base != node:
            state.next_in_region[node] = state.next_in_region[base]
            state.next_in_region[base] = node
    for place in range(len(hung.order) - 1, 0, -1):
        node = hung.order[place]
        for attempt in range(2 if hung.key[node] else 0):
            fork = attempt == 0
            if state.moved[node] or (fork and net.terminal[node]):
                continue
            saving = _take_out(hung, state, node, fork)
            if saving <= 0:
                continue
            _repair(net, state, saving)
            _connections(net, hung, bypasses, state, node, fork)
            if tree_cost(state.length, state.tally.pieces + 1, state.parent, state.key) < saving * (1 - 1e-12):
                _carry_out(net, hung, state, node)


@helper
def _take_out(hung: _Hung, state: _Pass, node: int, fork: bool) -> float:
    """List the removed nodes and the pieces below. Return the saving, or 0 if the move is not allowed."""
    tally = state.tally
    saving = 0.0
    top = node
    tally.move = tally.move + 1
    tally.pieces = 0
    tally.removed = int(fork)
    state.removed[0] = node
    while top >= 0:
        if not state.moved[top]:
            if top != node or not fork:
                if tally.pieces == _PIECES - 1:
                    return 0.0
                state.tops[tally.pieces] = top
                tally.pieces = tally.pieces + 1
            saving = saving + hung.length[top]
            inner = hung.parent[top]
            while inner != hung.up[top]:
                state.removed[tally.removed], tally.removed, inner = inner, tally.removed + 1, hung.parent[inner]
        top = -1 if not fork else hung.child[node] if top == node else hung.sibling[top]
    for k in range(tally.removed):
        if state.pinned[state.removed[k]]:
            return 0.0
    return saving


@helper
def _repair(net: Net, state: _Pass, radius: float) -> None:
    """Give the regions of the removed nodes to their neighbours. `orphans` ends with -1."""
    distance = state.repaired.distance
    base = state.repaired.base
    via = state.repaired.via
    old = state.regions
    move = state.tally.move
    count = 0
    for k in range(state.tally.removed):
        node = state.removed[k]
        while node >= 0:
            state.stamp[node] = move
            distance[node] = radius
            base[node] = -1
            if old.distance[node] < radius:
                state.orphans[count] = node
                count = count + 1
            node = state.next_in_region[node]
    state.orphans[count] = -1
    for k in range(count):
        node = state.orphans[k]
        for slot in range(net.start[node], net.start[node + 1]):
            far = net.to[slot]
            reach = old.distance[far] + net.cost[net.edge[slot]]
            if state.stamp[far] != move and reach < distance[node] and not state.moved[old.base[far]]:
                distance[node] = reach
                base[node] = old.base[far]
                via[node] = net.edge[slot]
        if base[node] >= 0:
            lower(state.heap, node, distance[node])
    while state.heap.tally.count:
        node = pop(state.heap)
        for slot in range(net.start[node], net.start[node + 1]):
            far = net.to[slot]
            reach = distance[node] + net.cost[net.edge[slot]]
            if state.stamp[far] == move and reach < distance[far]:
                distance[far] = reach
                base[far] = base[node]
                via[far] = net.edge[slot]
                lower(state.heap, far, reach)


@helper
def _piece(hung: _Hung, state: _Pass, node: int) -> tuple[int, float]:
    """The piece whose region holds a node, or -1, and the distance from it."""
    regions = state.repaired if state.stamp[node] == state.tally.move else state.regions
    base = regions.base[node]
    if base < 0 or state.moved[base]:
        return -1, 0.0
    piece = 0
    while piece < state.tally.pieces and not _below(hung, base, state.tops[piece]):
        piece += 1
    return piece, regions.distance[node]


@helper
def _consider(net: Net, hung: _Hung, state: _Pass, edge: int) -> None:
    if edge >= 0:
        one, first = _piece(hung, state, net.one[edge])
        other, second = _piece(hung, state, net.other[edge])
        if min(one, other) >= 0 and one != other and first + net.cost[edge] + second < state.length[one, other]:
            state.length[one, other] = state.length[other, one] = first + net.cost[edge] + second
            state.bridge[one, other] = state.bridge[other, one] = edge


@helper
def _connections(net: Net, hung: _Hung, bypasses: _Bypasses, state: _Pass, node: int, fork: bool) -> None:
    for one in range(state.tally.pieces + 1):
        for other in range(state.tally.pieces + 1):
            state.length[one, other] = np.inf
    for piece in range(state.tally.pieces):
        _consider(net, hung, state, (bypasses.past_fork if fork else bypasses.past_path)[state.tops[piece]])
    edge = bypasses.across[node] if fork else -1
    while edge >= 0:
        _consider(net, hung, state, edge)
        edge = bypasses.next_across[edge]
    for orphan in state.orphans:
        if orphan < 0:
            break
        for slot in range(net.start[orphan], net.start[orphan + 1] if state.repaired.base[orphan] >= 0 else 0):
            _consider(net, hung, state, net.edge[slot])


@helper
def _carry_out(net: Net, hung: _Hung, state: _Pass, top: int) -> None:
    for k in range(state.tally.removed):
        state.inside[state.removed[k]] = False
    for piece in range(1, state.tally.pieces + 1):
        edge = state.bridge[piece, state.parent[piece]]
        for node in (net.one[edge], net.other[edge]):
            while True:
                via = (state.repaired if state.stamp[node] == state.tally.move else state.regions).via[node]
                if via < 0:
                    break
                state.added[node] = True
                node = net.one[via] + net.other[via] - node
            state.pinned[node] = True
    place = hung.enter[hung.head[top]]
    while place < hung.leave[hung.head[top]]:
        node = hung.order[place]
        place = hung.leave[node] if state.moved[node] else place + 1
        state.moved[node] = True
