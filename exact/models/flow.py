"""Violated cuts by maximum flow, with back, nested and sparse cuts (Koch and Martin 1998).

Flow is searched backwards from the sinks, so the work for a target stays near it.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, Record, record
from instances.jit import allocating, helper, kernel

_ZERO = 1e-9


class Network(NamedTuple):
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


class Sets(NamedTuple):
    """Set k is `node[start[k]:start[k + 1]]`. It excludes the root, and too little enters it for `target[k]`."""

    start: Ints
    node: Ints
    target: Ints


class _Residual(NamedTuple):
    """Slot s of node v holds the arc from `other[s]` into v. `twin[s]` holds the opposite arc."""

    start: Ints
    other: Ints
    twin: Ints
    capacity: Floats
    spare: Floats


class _Search(NamedTuple):
    queue: Ints
    seen: Ints  # The stamp of the last search that reached each node.
    via: Ints  # The slot through which it did, or -1 - k for sink k.
    supplied: Bools  # The root, and nodes known to get a whole unit from it, which no violated cut can hold.
    counts: Record


def violated_sets(network: Network, targets: Targets, style: CutStyle, tolerance: float) -> Sets:
    return _violated_sets(network, targets, style, tolerance, record(stamp=0, queued=0, work=0))


@kernel
def _violated_sets(network: Network, targets: Targets, style: CutStyle, tolerance: float, counts: Record) -> Sets:
    graph = _residual(network, style.creep)
    size = network.size
    most = 2 * style.nested * len(targets.demand)
    marks = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    search = _Search(*marks, np.zeros(size, np.bool_), counts)
    sets = Sets(
        np.zeros(most + 1, np.int64),
        np.empty(min(most * size, 2_000_000 + 2 * size), np.int64),
        np.empty(most, np.int64),
    )
    found = 0
    full = targets.room.copy()
    for k in range(len(full)):
        full[k] = min(full[k], 2.0)
    room = full.copy()
    search.supplied[network.root] = True
    for target in range(len(targets.demand)):
        first = targets.start[target]
        last = targets.start[target + 1]
        missing = targets.demand[target]
        if missing <= tolerance:
            continue
        if found and search.counts.work > 50_000_000:
            break
        for slot in range(len(graph.spare)):
            graph.spare[slot] = graph.capacity[slot]
        search.counts.work += len(graph.spare) // 8
        for nesting in range(style.nested):
            missing = _fill(graph, search, targets.sink, room, first, last, missing, tolerance)
            if missing <= tolerance:
                for k in range(first, last if nesting == 0 and not style.forward else first):
                    search.supplied[targets.sink[k]] |= full[k] - room[k] >= 1 - 2 * tolerance
                break
            if sets.start[found] + 2 * size > len(sets.node):
                break
            before = found
            count = search.counts.queued
            for side in range(2 if style.forward else 1):
                wider = _widen(graph, search, count, network.root) if side else count
                if side == 0 or wider > count:
                    for k in range(wider):
                        sets.node[sets.start[found] + k] = search.queue[k]
                    sets.target[found] = target
                    sets.start[found + 1] = sets.start[found] + wider
                    found += 1
            if nesting + 1 == style.nested or _saturate(graph, search, sets.node, sets.start, before, found) == 0:
                break
        if style.chained and last == first + 1 and targets.demand[target] > 1 - tolerance:
            search.supplied[targets.sink[first]] = True
    return Sets(sets.start[: found + 1], sets.node[: sets.start[found]], sets.target[:found])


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
def _residual(network: Network, creep: float) -> _Residual:
    start = np.zeros(network.size + 2, np.int64)
    for arc in range(len(network.tail)):
        if network.capacity[arc] > _ZERO:
            start[network.tail[arc] + 2] += 1
            start[network.head[arc] + 2] += 1
    for node in range(network.size + 1):
        start[node + 1] += start[node]
    other = np.empty(start[-1], np.int64)
    twin = np.empty(start[-1], np.int64)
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
            twin[into] = back
            twin[back] = into
            capacity[into] = network.capacity[arc] + creep
            capacity[back] = capacity[into] if network.undirected else 0.0
    return _Residual(start, other, twin, capacity, np.empty(len(capacity)))


@helper
def _search_back(
    graph: _Residual, search: _Search, sink: Ints, room: Floats, first: int, last: int, width: float
) -> int:
    """Queue the nodes that can send more than `width` to a sink. Return the first supplied one, or -1."""
    search.counts.stamp += 1
    stamp = search.counts.stamp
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
    search.counts.queued = count
    search.counts.work += 8 * done
    return search.queue[done] if done < count else -1


@helper
def _augment(graph: _Residual, search: _Search, room: Floats, source: int, amount: float) -> float:
    node = source
    while search.via[node] >= 0:
        amount = min(amount, graph.spare[search.via[node]])
        node = graph.other[graph.twin[search.via[node]]]
    amount = min(amount, room[-1 - search.via[node]])
    room[-1 - search.via[node]] -= amount
    node = source
    while search.via[node] >= 0:
        slot = search.via[node]
        graph.spare[slot] -= amount
        graph.spare[graph.twin[slot]] += amount
        node = graph.other[graph.twin[slot]]
    return amount


@helper
def _widen(graph: _Residual, search: _Search, count: int, root: int) -> int:
    """Grow the queued set by its ancestors that the root cannot reach in the residual graph."""
    stamp = search.counts.stamp
    last = len(search.queue) - 1
    search.seen[root] = stamp
    search.queue[last] = root
    done = 0
    reached = 1  # This queue runs from the far end.
    while done < reached:
        node = search.queue[last - done]
        done += 1
        for slot in range(graph.start[node], graph.start[node + 1]):
            other = graph.other[slot]
            if graph.spare[graph.twin[slot]] > _ZERO and search.seen[other] != stamp:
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
        search.counts.stamp += 1
        for k in range(start[number], start[number + 1]):
            search.seen[members[k]] = search.counts.stamp
        for k in range(start[number], start[number + 1]):
            for slot in range(graph.start[members[k]], graph.start[members[k] + 1]):
                if graph.capacity[slot] > 0 and search.seen[graph.other[slot]] != search.counts.stamp:
                    graph.spare[slot] = 1e9
                    lifted += 1
    return lifted
