"""The one priority queue of all kernels: a binary heap of numbered items whose keys can be lowered.

`push` and `pop` take logarithmic time. Neither makes an array, so a heap is made once and used for many searches.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, Record, record
from instances.jit import helper, inlined


class Heap(NamedTuple):
    item: Ints  # By slot, like `key`. Slot 0 holds the least.
    key: Floats
    slot: Ints  # By item, or -1 if it is not queued.
    tie: Ints  # By item. Of two equal keys the smaller tie goes first. A caller that cares sets it before a push.
    counters: Record  # The `count` of queued items.

    @classmethod
    def empty(cls, size: int) -> "Heap":
        """For the items 0 to size - 1."""
        return cls(
            item=np.zeros(size, np.int64),
            key=np.zeros(size),
            slot=np.full(size, -1, np.int64),
            tie=np.zeros(size, np.int64),
            counters=record(count=0),
        )


@helper
def push(heap: Heap, item: int, key: float) -> None:
    """Add an item, or lower its key. A queued item never gets a higher key."""
    slot = heap.slot[item]
    if slot < 0:
        slot = heap.counters.count
        heap.counters.count += 1
    elif heap.key[slot] < key:
        return
    while slot:
        above = (slot - 1) >> 1
        if not _precedes(heap, key, item, heap.key[above], heap.item[above]):
            break
        _place(heap, slot, heap.item[above], heap.key[above])
        slot = above
    _place(heap, slot, item, key)


@helper
def pop(heap: Heap) -> int:
    """Take out the item of least key."""
    least = heap.item[0]
    count = heap.counters.count - 1
    heap.counters.count = count
    # The last item sinks from the top until no child precedes it.
    item = heap.item[count]
    key = heap.key[count]
    slot = 0
    child = 1
    while child < count:
        if child + 1 < count:
            child += _precedes(heap, heap.key[child + 1], heap.item[child + 1], heap.key[child], heap.item[child])
        if not _precedes(heap, heap.key[child], heap.item[child], key, item):
            break
        _place(heap, slot, heap.item[child], heap.key[child])
        slot = child
        child = 2 * child + 1
    _place(heap, slot, item, key)
    heap.slot[least] = -1
    return least


@inlined
def clear(heap: Heap) -> None:
    for slot in range(heap.counters.count):
        heap.slot[heap.item[slot]] = -1
    heap.counters.count = 0


@inlined
def _precedes(heap: Heap, key: float, item: int, other_key: float, other: int) -> bool:
    if key == other_key:
        return heap.tie[item] < heap.tie[other]
    return key < other_key


@inlined
def _place(heap: Heap, slot: int, item: int, key: float) -> None:
    heap.item[slot] = item
    heap.key[slot] = key
    heap.slot[item] = slot
