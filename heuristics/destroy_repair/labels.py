"""The labels of a search for a path within limits on hops and length. Joining a piece and rerouting both use them.

A node remembers only the fewest hops and the least length of its labels. One that improves on neither is dominated.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, Record, record
from instances.graphs.algorithms.heap import Heap, clear
from instances.graphs.algorithms.paths import FAR
from instances.jit import inlined


class Labels(NamedTuple):
    """Room for one search. A label is a path up to `node`, and `hops` and `length` include all that hangs from it."""

    node: Ints
    hops: Ints
    length: Floats
    cost: Floats
    previous: Ints  # The label that it extends.
    last_arc: Ints
    next_arc: Ints  # Arcs are tried one at a time in order of cost, so a dense graph is never scanned.
    heap: Heap  # Of labels, by their cost with their next arc.
    fewest_hops: Ints  # By node, over the labels there, like `least_length`.
    least_length: Floats
    ones: Floats  # By node: what the edge to its parent counts in hops.
    farthest_hops: Floats  # By node of the piece, two entries: the two longest ways out of it.
    farthest_length: Floats
    counters: Record  # `steps` counts the arcs tried, as a measure of work.

    @classmethod
    def empty(cls, size: int, room: int) -> "Labels":
        return cls(
            node=np.zeros(room, np.int64),
            hops=np.zeros(room, np.int64),
            length=np.zeros(room),
            cost=np.zeros(room),
            previous=np.zeros(room, np.int64),
            last_arc=np.zeros(room, np.int64),
            next_arc=np.zeros(room, np.int64),
            heap=Heap.empty(room),
            fewest_hops=np.full(size, FAR, np.int64),
            least_length=np.full(size, np.inf),
            ones=np.ones(size),
            farthest_hops=np.zeros(2 * size),
            farthest_length=np.zeros(2 * size),
            counters=record(steps=0),
        )


@inlined
def write_label(labels: Labels, label: int, node: int, hops: int, length: float, previous: int, arc: int) -> None:
    labels.node[label] = node
    labels.hops[label] = hops
    labels.length[label] = length
    labels.previous[label] = previous
    labels.last_arc[label] = arc


@inlined
def note_at_node(labels: Labels, label: int) -> None:
    """From now on, the label dominates others."""
    node = labels.node[label]
    labels.fewest_hops[node] = min(labels.fewest_hops[node], labels.hops[label])
    labels.least_length[node] = min(labels.least_length[node], labels.length[label])


@inlined
def end_search(labels: Labels, count: int) -> None:
    """The `count` labels stay readable, but leave no trace at their nodes."""
    clear(labels.heap)
    for label in range(count):
        labels.fewest_hops[labels.node[label]] = FAR
        labels.least_length[labels.node[label]] = np.inf
