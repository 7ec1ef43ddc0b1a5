"""A binary heap of nodes whose keys can be lowered, for kernels."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, Record, record
from instances.jit import helper, inlined


class Heap(NamedTuple):
    item: Ints
    key: Floats  # By slot, like `item`.
    slot: Ints  # By node, or -1.
    tally: Record  # The `count` of items.

    @classmethod
    def empty(cls, size: int) -> "Heap":
        return cls(np.zeros(size, np.int64), np.zeros(size), np.full(size, -1, np.int64), record(count=0))


@helper
def lower(heap: Heap, node: int, key: float) -> None:
    """Add a node, or lower its key."""
    slot = heap.slot[node]
    if slot < 0:
        slot = heap.tally.count
        heap.tally.count += 1
    while slot and heap.key[(slot - 1) >> 1] > key:
        above = (slot - 1) >> 1
        heap.item[slot] = heap.item[above]
        heap.key[slot] = heap.key[above]
        heap.slot[heap.item[above]] = slot
        slot = above
    heap.item[slot] = node
    heap.key[slot] = key
    heap.slot[node] = slot


@helper
def pop(heap: Heap) -> int:
    """Take out the node of least key."""
    heap.tally.count -= 1
    least = heap.item[0]
    count = heap.tally.count
    slot = 0
    child = 1
    node = heap.item[count]
    key = heap.key[count]
    while child < count:
        child += child + 1 < count and heap.key[child + 1] < heap.key[child]
        if heap.key[child] >= key:
            break
        heap.item[slot] = heap.item[child]
        heap.key[slot] = heap.key[child]
        heap.slot[heap.item[child]] = slot
        slot = child
        child = 2 * child + 1
    heap.item[slot] = node
    heap.key[slot] = key
    heap.slot[node] = slot
    heap.slot[least] = -1
    return least


@inlined
def clear(heap: Heap) -> None:
    for slot in range(heap.tally.count):
        heap.slot[heap.item[slot]] = -1
    heap.tally.count = 0
