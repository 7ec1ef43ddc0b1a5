"""The store of the Dijkstra-Steiner algorithm. A set of terminals is the bits of a number.

A label is its place in a hash table by node and set, in which the empty set marks a free place. The same table holds an
entry for each set as a whole. Settled labels are also listed by node, in chunks, so that merging reads them fast.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, Record, as_ints, record
from instances.graphs.algorithms.heap import Heap
from instances.jit import helper, inlined

PROBE = 30  # The work of one look into the hash table.
CHUNK = 32  # Slots.
ANY_NODE = -1  # The node of a set's own entry.


def _entry(value: str) -> np.dtype:
    """A set's `gap` is its distance from the nearest other terminal. A label's `slot` is -1 until it is settled."""
    fields = [("subset", np.int64), (value, float), ("gap", float), ("node", np.int32), ("slot", np.int32)]
    return np.dtype(fields, align=True)


class Labels(NamedTuple):
    """`sets`, `anchors` and `across_gap` are the three arrays before them, as the entry of a set reads them."""

    table: Record
    grown_from: Ints  # By label: another label, or a negative number at a terminal.
    grown_by: Ints  # The other label of a merger, or -1 - edge.
    sets: Record
    anchors: Ints  # By set: those of its ceiling, as bits.
    across_gap: Ints  # By set: the number of the nearest other terminal.
    latest: Ints  # By node: the slot of its last settled label, or -1.
    earlier: Ints  # By chunk: the last slot of the node's chunk before it, or -1.
    subset: Ints  # By slot, like the next three.
    cost: Floats
    label: Ints
    set_entry: Ints
    heap: Heap
    counters: Record  # The `count` of labels and of `chunks`, the `work` so far, and the label that is the `answer`.

    @classmethod
    def empty(cls, size: int, room: int) -> "Labels":
        table = np.zeros(2 * room, _entry("cost"))
        links = [np.zeros(len(table), np.int64) for _ in range(2)]
        slots = room + CHUNK * (size + 1)
        return cls(
            table=table,
            grown_from=links[0],
            grown_by=links[1],
            sets=table.view(_entry("ceiling")),
            anchors=links[0],
            across_gap=links[1],
            latest=np.full(size, -1, np.int64),
            earlier=np.zeros(slots // CHUNK, np.int64),
            subset=np.zeros(slots, np.int64),
            cost=np.zeros(slots),
            label=np.zeros(slots, np.int64),
            set_entry=np.zeros(slots, np.int64),
            heap=Heap.empty(len(table)),
            counters=record(count=0, chunks=0, work=0, answer=-1),
        )


@inlined
def is_full(labels: Labels) -> bool:
    return 2 * labels.counters.count >= len(labels.table)


@inlined
def place_of(labels: Labels, node: int, subset: int) -> int:
    """Where a label is or would be, by multiplicative hashing and linear probing."""
    labels.counters.work += PROBE
    table = labels.table
    last = len(table) - 1  # The size is a power of two, so this is also a mask.
    mixed = (subset ^ subset >> 29) * 6364136223846793005 + node * 2862933555777941757
    place = ((mixed ^ mixed >> 32) * 6364136223846793005 >> 32) & last
    while table[place].subset and (table[place].subset != subset or table[place].node != node):
        place = (place + 1) & last
    return place


@helper
def settle(labels: Labels, label: int, own_set: int) -> None:
    """Enter a label among those of its node, for later ones to merge with."""
    entry = labels.table[label]
    if entry.slot < 0:
        entry.slot = labels.latest[entry.node] + 1
        if entry.slot % CHUNK == 0:  # The node's chunk is full, or it has none.
            labels.earlier[labels.counters.chunks] = entry.slot - 1
            entry.slot = labels.counters.chunks * CHUNK
            labels.counters.chunks += 1
        labels.latest[entry.node] = entry.slot
    labels.subset[entry.slot] = entry.subset
    labels.cost[entry.slot] = entry.cost
    labels.label[entry.slot] = label
    labels.set_entry[entry.slot] = own_set


def edges_of(labels: Labels, answer: int) -> Ints:
    edges = []
    stack = [answer]
    while stack:
        label = stack.pop()
        first, second = labels.grown_from[label], labels.grown_by[label]
        if first < 0:
            continue
        stack.append(first)
        if second >= 0:
            stack.append(second)
        else:
            edges.append(-1 - second)
    return as_ints(edges)
