"""The cheapest spanning arborescence, by the contractions of Edmonds (1967) in the order of Tarjan (1977).

A path is grown backwards along cheapest entering arcs. Where it closes a cycle, the cycle becomes one set, and each arc
into it is valued by what it adds to the arc that it would displace. Each set keeps its nodes in a skew heap, by their
cheapest arcs from outside. With a few arcs into each node, that takes O(n log n) time.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.algorithms.spanning import find_set
from instances.jit import helper, inlined, kernel

_NONE = -1
_UNSEEN, _ON_PATH, _ATTACHED = range(3)


class _Heaps(NamedTuple):
    """By node."""

    key: Floats
    pending: Floats  # What is yet to be added to the keys of all nodes below it.
    left: Ints
    right: Ints


class _Sets(NamedTuple):
    """By set. The first are the single nodes, and each contraction adds one."""

    link: Ints  # For union-find.
    above: Ints  # The set into which it was contracted.
    top: Ints  # Of its heap.
    state: Ints
    head: Ints  # Of its cheapest entering arc, like the next.
    slot: Ints


@kernel
def cheapest_arborescence(tail: Ints, cost: Floats, roots: Ints) -> Ints:
    """Row v lists the arcs into node v, of which one must come from a root. Return the column that each node takes."""
    size = len(tail)
    nowhere = np.full(2 * size, _NONE)
    heaps = _Heaps(np.zeros(size), np.zeros(size), nowhere[:size].copy(), nowhere[:size].copy())
    sets = _Sets(
        np.arange(2 * size), nowhere, np.arange(2 * size), np.full(2 * size, _UNSEEN), nowhere.copy(), nowhere.copy()
    )
    slot = np.zeros(size, np.int64)
    for node in range(size):
        slot[node] = _cheapest_from_outside(tail, cost, sets, node)
        heaps.key[node] = cost[node, slot[node]]
    for root in roots:
        sets.state[root] = _ATTACHED
    path = np.zeros(size, np.int64)
    count = size
    for node in range(size):
        count = _grow_path(tail, cost, heaps, sets, slot, path, node, count)
    _expand(sets, slot, count)
    return slot


@helper
def _grow_path(
    tail: Ints, cost: Floats, heaps: _Heaps, sets: _Sets, slot: Ints, path: Ints, start: int, count: int
) -> int:
    """Until it meets what hangs from a root already. Return the new number of sets."""
    length = 0
    last = find_set(sets.link, start)
    while sets.state[last] != _ATTACHED:
        if sets.state[last] == _ON_PATH:
            while sets.above[last] == _NONE:
                length -= 1
                member = path[length]
                is_first = sets.top[count] == count
                sets.top[count] = sets.top[member] if is_first else _merge(heaps, sets.top[count], sets.top[member])
                sets.link[member] = sets.above[member] = count
            last = count
            count += 1
        sets.state[last] = _ON_PATH
        path[length] = last
        length += 1
        _enter(tail, cost, heaps, sets, slot, last)
        last = find_set(sets.link, tail[sets.head[last], sets.slot[last]])
    for place in range(length):
        sets.state[path[place]] = _ATTACHED
    return count


@inlined
def _enter(tail: Ints, cost: Floats, heaps: _Heaps, sets: _Sets, slot: Ints, entered: int) -> None:
    """Find a set's cheapest entering arc, and take its key off all others."""
    node = sets.top[entered]
    while find_set(sets.link, tail[node, slot[node]]) == entered:
        _pass_down(heaps, node)
        others = _merge(heaps, heaps.left[node], heaps.right[node])
        heaps.left[node] = heaps.right[node] = _NONE
        inside = cost[node, slot[node]]
        slot[node] = _cheapest_from_outside(tail, cost, sets, node)
        heaps.key[node] += cost[node, slot[node]] - inside
        node = _merge(heaps, others, node)
    sets.top[entered] = node
    sets.head[entered] = node
    sets.slot[entered] = slot[node]
    _add(heaps, node, -heaps.key[node])


@inlined
def _cheapest_from_outside(tail: Ints, cost: Floats, sets: _Sets, node: int) -> int:
    own = find_set(sets.link, node)
    best = 0
    least = np.inf
    for slot in range(tail.shape[1]):
        if cost[node, slot] < least and find_set(sets.link, tail[node, slot]) != own:
            best = slot
            least = cost[node, slot]
    return best


@inlined
def _expand(sets: _Sets, slot: Ints, count: int) -> None:
    """A set's arc also enters the smaller sets around its head, which then need no arc of their own."""
    for entered in range(count - 1, -1, -1):
        inner = sets.head[entered]
        if inner != _NONE:
            slot[inner] = sets.slot[entered]
            while inner != entered:
                sets.head[inner] = _NONE
                inner = sets.above[inner]


@inlined
def _add(heaps: _Heaps, top: int, amount: float) -> None:
    if top != _NONE:
        heaps.key[top] += amount
        heaps.pending[top] += amount


@inlined
def _pass_down(heaps: _Heaps, node: int) -> None:
    _add(heaps, heaps.left[node], heaps.pending[node])
    _add(heaps, heaps.right[node], heaps.pending[node])
    heaps.pending[node] = 0.0


@helper
def _merge(heaps: _Heaps, one: int, other: int) -> int:
    """Along the right paths of both heaps, and each node on the way swaps its children. Return the top."""
    if one == _NONE or other == _NONE:
        return max(one, other)
    if heaps.key[other] < heaps.key[one]:
        one, other = other, one
    top = one
    while other != _NONE:
        _pass_down(heaps, one)
        lesser = heaps.right[one]
        if lesser == _NONE or heaps.key[other] < heaps.key[lesser]:
            lesser, other = other, lesser
        heaps.right[one] = heaps.left[one]
        heaps.left[one] = lesser
        one = lesser
    return top
