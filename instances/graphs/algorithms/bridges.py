"""The bridges among some edges of a graph, and the parts that they join, by one depth-first search.

An edge of the search's tree is a bridge if no back edge leaps over it. Each back edge also has a random label, and a
tree edge the exclusive or of those that leap over it. Two edges then form a cut together just if their labels are
equal, but for a chance of 2^-64 (Pritchard and Thurimella 2011).
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Ints, Record, record
from instances.graphs.algorithms.incidence import IncidenceGraph, other_end
from instances.jit import borrowing, helper, inlined

UNREACHED = -1


class Walk(NamedTuple):
    order: Ints  # The first `counters.count` are the nodes that were reached, each after its parent.
    place: Ints  # By node, like all that follow: that in the order, or `UNREACHED`.
    via: Ints  # The edge to its parent, or -1.
    leaps: Ints  # The number of back edges over that edge.
    label: Ints  # That edge's.
    entry: Ints  # The first node of its part, within which any two nodes have two ways.
    next_slot: Ints
    counters: Record

    @classmethod
    def empty(cls, size: int) -> "Walk":
        order, place, via, leaps, label, entry, next_slot = (np.zeros(size, np.int64) for _ in range(7))
        return cls(order, place, via, leaps, label, entry, next_slot, record(count=0))

    @classmethod
    def of(cls, graph: IncidenceGraph, used: Bools, *, everywhere: bool = False) -> "Walk":
        """From node 0, and with `everywhere` then from each node that is left."""
        walk = cls.empty(graph.size)
        _walk_from_first(graph, used, walk, graph.size if everywhere else 1)
        return walk

    @property
    def below_bridges(self) -> Ints:
        """The nodes whose edge to the parent is a bridge."""
        return np.flatnonzero((self.via >= 0) & (self.leaps == 0))


@borrowing
def _walk_from_first(graph: IncidenceGraph, used: Bools, walk: Walk, starts: int) -> None:
    survey(graph, used, walk, starts)


@helper
def survey(graph: IncidenceGraph, used: Bools, walk: Walk, starts: int) -> None:
    """From each of the first nodes in turn."""
    for node in range(len(walk.place)):
        walk.place[node] = UNREACHED
        walk.via[node] = -1
        walk.entry[node] = node
    walk.counters.count = 0
    for node in range(starts):
        if walk.place[node] == UNREACHED:
            _descend(graph, used, walk, node)
    for place in range(walk.counters.count):
        node = walk.order[place]
        if walk.leaps[node]:
            walk.entry[node] = walk.entry[other_end(graph, walk.via[node], node)]


@helper
def _descend(graph: IncidenceGraph, used: Bools, walk: Walk, node: int) -> None:
    _enter(graph, walk, node)
    while walk.next_slot[node] < graph.start[node + 1] or walk.via[node] >= 0:
        slot = walk.next_slot[node]
        if slot == graph.start[node + 1]:
            parent = other_end(graph, walk.via[node], node)
            walk.leaps[parent] += walk.leaps[node]
            walk.label[parent] ^= walk.label[node]
            node = parent
            continue
        walk.next_slot[node] += 1
        edge = graph.edge[slot]
        far = graph.to[slot]
        if not used[edge] or edge == walk.via[node]:
            continue
        if walk.place[far] == UNREACHED:
            walk.via[far] = edge
            _enter(graph, walk, far)
            node = far
        else:  # A back edge is seen from both its ends.
            walk.leaps[node] += 1 if walk.place[far] < walk.place[node] else -1
            walk.label[node] ^= label_of(edge)


@inlined
def _enter(graph: IncidenceGraph, walk: Walk, node: int) -> None:
    walk.place[node] = walk.counters.count
    walk.order[walk.counters.count] = node
    walk.counters.count += 1
    walk.next_slot[node] = graph.start[node]
    walk.leaps[node] = 0
    walk.label[node] = 0


@inlined
def label_of(back_edge: int) -> int:
    """By the mixing function of SplitMix64."""
    bits = np.uint64(back_edge + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits ^ (bits >> np.uint64(31))))
