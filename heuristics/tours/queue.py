"""The queue of Bentley's search for tours (1992), which looks only at nodes around which something has changed."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Ints, Record, record
from instances.jit import inlined


class NodeQueue(NamedTuple):
    """First in, first out. No node is in it twice."""

    nodes: Ints  # A circular buffer.
    listed: Bools
    counters: Record  # `head` and `tail` count all nodes that have ever left and entered.

    @classmethod
    def empty(cls, size: int) -> "NodeQueue":
        return cls(np.zeros(size, np.int64), np.zeros(size, np.bool_), record(head=0, tail=0))

    def fill(self, nodes: Ints) -> None:
        self.nodes[: len(nodes)] = nodes
        self.listed[:] = False
        self.listed[nodes] = True
        self.counters.head = 0
        self.counters.tail = len(nodes)


@inlined
def wake(queue: NodeQueue, node: int) -> None:
    if not queue.listed[node]:
        queue.listed[node] = True
        queue.nodes[queue.counters.tail % len(queue.nodes)] = node
        queue.counters.tail += 1


@inlined
def take(queue: NodeQueue) -> int:
    node = queue.nodes[queue.counters.head % len(queue.nodes)]
    queue.counters.head += 1
    queue.listed[node] = False
    return node
