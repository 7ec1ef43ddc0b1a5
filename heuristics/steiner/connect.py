"""Joining a node or a loose piece to the tree by the cheapest path that keeps the limit."""

from typing import NamedTuple

import numpy as np

from heuristics.steiner.forest import LOOSE, Forest, evert, list_subtree, prune, relabel, set_parent, touch
from heuristics.steiner.terrain import BEYOND, Terrain, fits
from instances.arrays import Floats, Ints, Record, record
from instances.graphs.costs import Lists
from instances.jit import helper, inlined

NEARBY = 3000  # The arcs that a search within a move may try.


class Labels(NamedTuple):
    """Room for one search. A label is a path from the piece to `node`, over which the piece is `hops` deep.

    Hops are counted in the units of the terrain.
    """

    node: Ints
    hops: Ints
    previous: Ints
    next_arc: Ints  # Arcs are tried one at a time in order of cost, so a dense graph is never scanned.
    length: Floats
    arc: Ints  # The last one.
    heap: Ints
    key: Floats
    fewest: Ints  # By node: the fewest hops of any label there.
    height: Ints  # By node, two entries: the two longest ways out of it within the piece.
    tally: Record  # `steps`: the arcs tried since it was last reset.

    @classmethod
    def empty(cls, size: int) -> "Labels":
        room = 8 * size + 64
        return cls(
            node=np.zeros(room, np.int64),
            hops=np.zeros(room, np.int64),
            previous=np.zeros(room, np.int64),
            next_arc=np.zeros(room, np.int64),
            length=np.zeros(room),
            arc=np.zeros(room, np.int64),
            heap=np.zeros(room, np.int64),
            key=np.zeros(room),
            fewest=np.full(size, BEYOND, np.int64),
            height=np.zeros(2 * size, np.int64),
            tally=record(steps=0),
        )


@helper
def connect(terrain: Terrain, forest: Forest, labels: Labels, top: int, most: float, reach: int) -> bool:
    """Attach the piece under `top` by a path that costs at most `most`. Return whether there was one.

    The path may start anywhere in the piece, and may pass through tree nodes that are too deep, which lifts them.
    So a single node always finds a path if the graph has one, unless the search tries more than `reach` arcs.
    """
    lists = terrain.lists
    count, size, found = _seed(terrain, forest, labels, top), 0, -1
    for label in range(count):
        size = _push(labels, lists, size, label)
    end = labels.tally.steps + reach
    while size and found < 0 and count < len(labels.node) and labels.tally.steps < end:
        if labels.key[labels.heap[0]] > most:
            break
        labels.tally.steps += 1
        label = labels.heap[0]
        size = _pop(labels, size)
        arc = labels.next_arc[label]
        other, length, hops = lists.other[arc], labels.key[label], labels.hops[label] + terrain.use[arc]
        labels.next_arc[label] += 1
        size = _push(labels, lists, size, label)
        if (
            hops < labels.fewest[other]
            and hops + terrain.nearest[other] <= terrain.limit
            and forest.depth[other] != LOOSE
            and terrain.relays[other]
        ):
            _label(labels, lists, count, other, hops, label)
            labels.length[count], labels.arc[count] = length, arc
            if forest.depth[other] >= 0 and fits(terrain, forest.depth[other] + hops):
                found = count
            size = _push(labels, lists, size, count)
            count += 1
    for label in range(count):
        labels.fewest[labels.node[label]] = BEYOND
    if found >= 0:
        _attach(terrain, forest, labels, found)
    return found >= 0


@helper
def _seed(terrain: Terrain, forest: Forest, labels: Labels, top: int) -> int:
    """Give each node of the piece a label with its greatest distance to another."""
    size, height, count = list_subtree(forest, top), labels.height, 0
    for k in range(size):
        height[2 * forest.queue[k]] = height[2 * forest.queue[k] + 1] = 0
    for k in range(size - 1, 0, -1):
        _offer(height, forest.parent[forest.queue[k]], height[2 * forest.queue[k]] + forest.span[forest.queue[k]])
    for k in range(size):
        node = forest.queue[k]
        if k:
            parent, span = forest.parent[node], forest.span[node]
            _offer(height, node, span + height[2 * parent + (height[2 * parent] == height[2 * node] + span)])
        if height[2 * node] + terrain.nearest[node] <= terrain.limit and (size == 1 or terrain.relays[node]):
            _label(labels, terrain.lists, count, node, height[2 * node], -1)
            labels.length[count] = 0.0
            count += 1
    return count


@inlined
def _offer(height: Ints, node: int, length: int) -> None:
    height[2 * node + 1] = max(height[2 * node + 1], min(height[2 * node], length))
    height[2 * node] = max(height[2 * node], length)


@inlined
def _label(labels: Labels, lists: Lists, label: int, node: int, hops: int, previous: int) -> None:
    labels.node[label], labels.hops[label], labels.previous[label] = node, hops, previous
    labels.next_arc[label], labels.fewest[node] = lists.start[node], hops


@helper
def _attach(terrain: Terrain, forest: Forest, labels: Labels, found: int) -> None:
    label, left = found, 0
    while labels.previous[label] >= 0:
        below = labels.previous[label]
        node = labels.node[below]
        if labels.previous[below] < 0:
            evert(forest, node)
        elif forest.parent[node] >= 0:
            labels.heap[left] = forest.parent[node]  # It may be left as a useless leaf.
            left += 1
        set_parent(
            forest, node, labels.node[label], terrain.lists.cost[labels.arc[label]], terrain.use[labels.arc[label]]
        )
        label = below
    touch(forest, labels.node[found])
    relabel(forest, labels.node[labels.previous[found]])
    for k in range(left):
        prune(forest, labels.heap[k], terrain.prize)


@inlined
def _push(labels: Labels, lists: Lists, size: int, label: int) -> int:
    """Queue a label by the length of its next arc, if it has one. Return the size of the heap."""
    if labels.next_arc[label] == lists.start[labels.node[label] + 1]:
        return size
    key, slot = labels.length[label] + lists.cost[labels.next_arc[label]], size
    while slot and labels.key[labels.heap[(slot - 1) >> 1]] > key:
        labels.heap[slot] = labels.heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    labels.heap[slot], labels.key[label] = label, key
    return size + 1


@inlined
def _pop(labels: Labels, size: int) -> int:
    size -= 1
    label, slot, child = labels.heap[size], 0, 1
    while child < size:
        if child + 1 < size and labels.key[labels.heap[child + 1]] < labels.key[labels.heap[child]]:
            child += 1
        if labels.key[labels.heap[child]] >= labels.key[label]:
            break
        labels.heap[slot] = labels.heap[child]
        slot, child = child, 2 * child + 1
    labels.heap[slot] = label
    return size
