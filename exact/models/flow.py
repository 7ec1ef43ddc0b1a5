"""Violated cuts by maximum flow, with back, nested and sparse cuts (Koch and Martin 1998).

The capacities are the values of an LP point. A target that cannot get its demand from the root has a minimum cut that
the point violates. Flow is found by augmenting paths with capacity scaling. They are searched backwards from the
sinks, so the work for a target stays near it.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, Record, record
from instances.jit import allocating, helper, kernel

_ZERO = 1e-9
_MOST_NODES = 2_000_000  # In all sets of one call, which bounds its memory.
_ENOUGH_WORK = 50_000_000  # Arcs visited, after which a call that has found a cut ends.
_UNLIMITED = 1e9


class SupportGraph(NamedTuple):
    """The arcs of a model, with their values in an LP point as capacities."""

    size: int
    root: int
    tail: Ints
    head: Ints
    capacity: Floats
    undirected: bool = False


class Targets(NamedTuple):
    """Target t wants `demand[t]` units at its sinks together, and each sink takes at most its `room`."""

    start: Ints
    sink: Ints
    room: Floats
    demand: Floats


class CutStyle(NamedTuple):
    nested: int = 1  # Rounds per target. After each, the arcs of the cuts found are saturated.
    forward: bool = False  # Whether to add the minimum cut nearest the root to the one nearest the sinks.
    creep: float = 0.0  # Extra capacity on each used arc, which favours cuts with few arcs.
    chained: bool = False  # Whether a sink that wants a whole unit then counts as a source. Each cut is found once.


class NodeSets(NamedTuple):
    """Set k is `node[start[k]:start[k + 1]]`. It excludes the root, and too little enters it for `target[k]`."""

    start: Ints
    node: Ints
    target: Ints


class _Residual(NamedTuple):
    """Slot s of node v holds the arc from `other[s]` into v. `reverse[s]` holds the opposite arc."""

    start: Ints
    other: Ints
    reverse: Ints
    capacity: Floats
    spare: Floats  # The residual capacity.


class _Search(NamedTuple):
    queue: Ints
    seen: Ints  # The stamp of the last search that reached each node.
    via: Ints  # The slot through which it did, or -1 - k for sink k.
    supplied: Bools  # The root, and nodes known to get a whole unit from it, which no violated cut can hold.
    counters: Record  # The `stamp` of the present search, the nodes that it has `queued`, and the `work` so far.


def violated_sets(network: SupportGraph, targets: Targets, style: CutStyle, tolerance: float) -> NodeSets:
    """The sink sides of the cuts that fall short of a target's demand by more than the tolerance."""
    return _violated_sets(network, targets, style, tolerance, record(stamp=0, queued=0, work=0))


@kernel
def _violated_sets(
    network: SupportGraph, targets: Targets, style: CutStyle, tolerance: float, counters: Record
) -> NodeSets:
    graph = _residual(network, style.creep)
    size = network.size
    search = _Search(
        np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.bool_), counters
    )
    search.supplied[network.root] = True
    most_sets = 2 * style.nested * len(targets.demand)
    most_nodes = min(most_sets * size, _MOST_NODES + 2 * size)
    sets = NodeSets(np.zeros(most_sets + 1, np.int64), np.empty(most_nodes, np.int64), np.empty(most_sets, np.int64))
    found = 0
    # No demand is above 2, and with finite room the flow into a sink can be read from what is left of it.
    full_room = targets.room.copy()
    for k in range(len(full_room)):
        full_room[k] = min(full_room[k], 2.0)
    room = full_room.copy()
    for target in range(len(targets.demand)):
        first, last = targets.start[target], targets.start[target + 1]
        missing = targets.demand[target]
        if missing <= tolerance:
            continue
        if found and counters.work > _ENOUGH_WORK:
            break
        for slot in range(len(graph.spare)):
            graph.spare[slot] = graph.capacity[slot]
        counters.work += len(graph.spare) // 8
        for nesting in range(style.nested):
            missing = _fill(graph, search, targets.sink, room, first, last, missing, tolerance)
            if missing <= tolerance:
                if nesting == 0 and not style.forward:
                    for k in range(first, last):
                        search.supplied[targets.sink[k]] |= full_room[k] - room[k] >= 1 - 2 * tolerance
                break
            if sets.start[found] + 2 * size > len(sets.node):
                break
            first_new = found
            count = counters.queued
            found = _add_set(sets, found, search.queue, count, target)
            if style.forward:
                wider = _widen(graph, search, count, network.root)
                if wider > count:
                    found = _add_set(sets, found, search.queue, wider, target)
            if nesting + 1 == style.nested or _saturate(graph, search, sets.node, sets.start, first_new, found) == 0:
                break
        if style.chained and last == first + 1 and targets.demand[target] > 1 - tolerance:
            search.supplied[targets.sink[first]] = True
    return NodeSets(sets.start[: found + 1], sets.node[: sets.start[found]], sets.target[:found])


@helper
def _add_set(sets: NodeSets, number: int, nodes: Ints, count: int, target: int) -> int:
    """Store the first nodes as the set of this number. Return the next number."""
    for k in range(count):
        sets.node[sets.start[number] + k] = nodes[k]
    sets.target[number] = target
    sets.start[number + 1] = sets.start[number] + count
    return number + 1


@helper
def _fill(
    graph: _Residual,
    search: _Search,
    sink: Ints,
    room: Floats,
    first: int,
    last: int,
    missing: float,
    tolerance: float,
) -> float:
    """Augment along wide paths first. Return the flow still missing; the queue then holds the cut."""
    width = missing / 4
    while missing > tolerance:
        source = _search_back(graph, search, sink, room, first, last, width)
        if source >= 0:
            missing -= _augment(graph, search, room, source, missing)
        elif width <= _ZERO:
            break
        else:
            width = width / 6 if width > tolerance / 2 else _ZERO
    return missing


@allocating
def _residual(network: SupportGraph, creep: float) -> _Residual:
    # The counts are shifted by two, so that `start[v + 1]` is v's next free slot while the arcs are filled in.
    start = np.zeros(network.size + 2, np.int64)
    for arc in range(len(network.tail)):
        if network.capacity[arc] > _ZERO:
            start[network.tail[arc] + 2] += 1
            start[network.head[arc] + 2] += 1
    for node in range(network.size + 1):
        start[node + 1] += start[node]
    other = np.empty(start[-1], np.int64)
    reverse = np.empty(start[-1], np.int64)
    capacity = np.empty(start[-1])
    for arc in range(len(network.tail)):
        if network.capacity[arc] > _ZERO:
            tail, head = network.tail[arc], network.head[arc]
            into = start[head + 1]
            back = start[tail + 1]
            start[head + 1] += 1
            start[tail + 1] += 1
            other[into] = tail
            other[back] = head
            reverse[into] = back
            reverse[back] = into
            capacity[into] = network.capacity[arc] + creep
            capacity[back] = capacity[into] if network.undirected else 0.0
    return _Residual(start, other, reverse, capacity, np.empty(len(capacity)))


@helper
def _search_back(
    graph: _Residual, search: _Search, sink: Ints, room: Floats, first: int, last: int, width: float
) -> int:
    """Queue the nodes that can send more than `width` to a sink. Return the first supplied one, or -1."""
    search.counters.stamp += 1
    stamp = search.counters.stamp
    count = 0
    done = 0
    for k in range(first, last):
        if room[k] > width:
            search.seen[sink[k]] = stamp
            search.via[sink[k]] = -1 - k
            search.queue[count] = sink[k]
            count += 1
    while done < count and not search.supplied[search.queue[done]]:
        node = np.uint64(search.queue[done])
        done += 1
        for slot in range(np.uint64(graph.start[node]), np.uint64(graph.start[node + np.uint64(1)])):
            other = np.uint64(graph.other[slot])
            if graph.spare[slot] > width and search.seen[other] != stamp:
                search.seen[other] = stamp
                search.via[other] = slot
                search.queue[count] = other
                count += 1
    search.counters.queued = count
    search.counters.work += 8 * done
    return search.queue[done] if done < count else -1


@helper
def _augment(graph: _Residual, search: _Search, room: Floats, source: int, amount: float) -> float:
    """Send up to `amount` along the path that the last search found. Return what was sent."""
    node = source
    while search.via[node] >= 0:
        amount = min(amount, graph.spare[search.via[node]])
        node = graph.other[graph.reverse[search.via[node]]]
    amount = min(amount, room[-1 - search.via[node]])
    room[-1 - search.via[node]] -= amount
    node = source
    while search.via[node] >= 0:
        slot = search.via[node]
        graph.spare[slot] -= amount
        graph.spare[graph.reverse[slot]] += amount
        node = graph.other[graph.reverse[slot]]
    return amount


@helper
def _widen(graph: _Residual, search: _Search, count: int, root: int) -> int:
    """Grow the queued set by its ancestors that the root cannot reach in the residual graph."""
    stamp = search.counters.stamp
    last = len(search.queue) - 1
    search.seen[root] = stamp
    search.queue[last] = root
    done = 0
    reached = 1  # The nodes that the root reaches are queued from the far end of the same array.
    while done < reached:
        node = search.queue[last - done]
        done += 1
        for slot in range(graph.start[node], graph.start[node + 1]):
            other = graph.other[slot]
            if graph.spare[graph.reverse[slot]] > _ZERO and search.seen[other] != stamp:
                search.seen[other] = stamp
                search.queue[last - reached] = other
                reached += 1
    done = 0
    while done < count:
        node = search.queue[done]
        done += 1
        for slot in range(graph.start[node], graph.start[node + 1]):
            other = graph.other[slot]
            if graph.capacity[slot] > 0 and search.seen[other] != stamp:
                search.seen[other] = stamp
                search.queue[count] = other
                count += 1
    return count


@helper
def _saturate(graph: _Residual, search: _Search, members: Ints, start: Ints, first: int, last: int) -> int:
    """Lift the limit of the arcs that enter sets `first` to `last`. Return how many there are."""
    lifted = 0
    for number in range(first, last):
        search.counters.stamp += 1
        for k in range(start[number], start[number + 1]):
            search.seen[members[k]] = search.counters.stamp
        for k in range(start[number], start[number + 1]):
            for slot in range(graph.start[members[k]], graph.start[members[k] + 1]):
                if graph.capacity[slot] > 0 and search.seen[graph.other[slot]] != search.counters.stamp:
                    graph.spare[slot] = _UNLIMITED
                    lifted += 1
    return lifted
