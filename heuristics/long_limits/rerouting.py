"""Making a tree keep its limits: each terminal that is too far gets the cheapest path that is short enough.

A path is found by a label-setting search from the terminal, in which the tree's own arcs are free and any other arc
into the tree costs less by the arc that it replaces. A label is kept only if it has clearly fewer hops or less length
than all before it at its node. So no path visits a node twice or ends below a node that it has passed, and the tree
stays a tree. Each path costs one such search and one pass over the tree.
"""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.labels import Labels, end_search, note_at_node, write_label
from heuristics.destroy_repair.limits import LimitedGraph, leaves_room
from instances.arrays import Bools, Floats, Ints, Record, indices, record
from instances.graphs.algorithms.heap import pop, push
from instances.graphs.algorithms.paths import FAR
from instances.jit import borrowing, helper, inlined

_FADING = 0.75  # The factor on the spare share, from one path to the next.
_FINENESS = 2000  # A path that is dearer must be shorter by at least this part of the limit to be worth a label.
_SLICE_WORK = 4_000_000
_UNKNOWN = -1  # A depth that has yet to be measured.


class Rerouting(NamedTuple):
    """A tree whose paths are being shortened."""

    parent: Ints
    wanted: Ints
    weight: Floats  # By entry of the graph's lists.
    urgency: Floats  # By node. The wanted node with the most urgency times excess is rerouted first.
    depth: Ints  # `FAR` outside the tree.
    distance: Floats
    edge_weight: Floats  # Of the edge to the parent, like `edge_length`.
    edge_length: Floats
    stack: Ints
    members: Ints  # The nodes of the tree. Before the first measuring, all nodes.
    counters: Record  # The `spare` share, the numbers of `members` and `paths_left`, and the `work` of the last slice.

    @classmethod
    def of(cls, parent: Ints, wanted: Bools, weight: Floats, urgency: Floats, spare: float) -> "Rerouting":
        """The first paths are made shorter than they must be, by `spare` of what they could be.

        Others will branch off them. Under two limits, paths can undo each other, so their number is bounded.
        """
        size = len(parent)
        return cls(
            parent.copy(),
            np.flatnonzero(wanted),
            weight,
            urgency,
            depth=np.zeros(size, np.int64),
            distance=np.zeros(size),
            edge_weight=np.zeros(size),
            edge_length=np.zeros(size),
            stack=np.zeros(size, np.int64),
            members=indices(size),
            counters=record(spare=float(spare), members=size, paths_left=2 * int(wanted.sum()), work=0),
        )


@borrowing
def reroute(graph: LimitedGraph, tree: Rerouting, labels: Labels) -> None:
    """Work for one slice. The rerouting has ended, well or not, once no paths are left."""
    counters = tree.counters
    counters.work = 0
    if counters.members == len(tree.parent):
        _find_edges(graph, tree)
    while counters.paths_left and counters.work < _SLICE_WORK:
        _measure(graph, tree)
        goal = _most_urgent(graph, tree)
        label = _short_path(graph, tree, goal, labels) if goal >= 0 else -1
        counters.spare *= _FADING
        counters.work += 2 * counters.members
        counters.paths_left = counters.paths_left - 1 if label >= 0 else 0
        while label > 0:
            _hang(graph, tree, labels.node[labels.previous[label]], labels.last_arc[label])
            label = labels.previous[label]


@inlined
def _hang(graph: LimitedGraph, tree: Rerouting, node: int, arc: int) -> None:
    """Let a node hang from the other end of one of its arcs."""
    if tree.depth[node] == FAR:
        tree.depth[node] = _UNKNOWN
        tree.members[tree.counters.members] = node
        tree.counters.members += 1
    tree.parent[node] = graph.lists.other[arc]
    tree.edge_weight[node] = tree.weight[arc]
    tree.edge_length[node] = graph.length[arc]


@helper
def _find_edges(graph: LimitedGraph, tree: Rerouting) -> None:
    lists = graph.lists
    for node in range(len(tree.parent)):
        for arc in range(lists.start[node], lists.start[node + 1]):
            if lists.other[arc] == tree.parent[node]:
                tree.edge_weight[node] = tree.weight[arc]
                tree.edge_length[node] = graph.length[arc]


@helper
def _measure(graph: LimitedGraph, tree: Rerouting) -> None:
    """Drop useless leaves, and measure the rest."""
    parent = tree.parent
    depth = tree.depth
    for k in range(tree.counters.members):
        node = tree.members[k]
        depth[node] = 0 if graph.least_hops[node] == 0 else _UNKNOWN
    for top in tree.wanted:
        count = 0
        while depth[top] == _UNKNOWN and parent[top] >= 0:
            tree.stack[count] = top
            count += 1
            top = parent[top]
        if depth[top] != _UNKNOWN:
            for k in range(count - 1, -1, -1):
                node = tree.stack[k]
                depth[node] = depth[parent[node]] + 1
                tree.distance[node] = tree.distance[parent[node]] + tree.edge_length[node]
    count = 0
    for k in range(tree.counters.members):
        node = tree.members[k]
        if depth[node] == _UNKNOWN:
            depth[node] = FAR
            parent[node] = -1
            tree.distance[node] = 0.0
            tree.edge_weight[node] = 0.0
        else:
            tree.members[count] = node
            count += 1
    tree.counters.members = count


@helper
def _most_urgent(graph: LimitedGraph, tree: Rerouting) -> int:
    """The wanted node to reroute next, or -1 if all that can be are within the limits."""
    goal = -1
    most = 0.0
    for node in tree.wanted:
        if leaves_room(graph, node, 0, 0.0):
            excess = (tree.depth[node] - graph.hop_limit) / graph.hop_limit
            if tree.distance[node] > graph.length_limit:
                excess = max(excess, (tree.distance[node] - graph.length_limit) / tree.distance[node])
            if tree.urgency[node] * excess > most:
                goal = node
                most = tree.urgency[node] * excess
    return goal


@inlined
def _is_new(graph: LimitedGraph, labels: Labels, node: int, hops: int, length: float) -> bool:
    if graph.hops_bind and hops + graph.hop_limit // _FINENESS < labels.fewest_hops[node]:
        return True
    return length + graph.length_limit / _FINENESS < labels.least_length[node]


@helper
def _short_path(graph: LimitedGraph, tree: Rerouting, goal: int, labels: Labels) -> int:
    """Extend paths from the goal, cheapest first. Return a label at a tree node that is near enough, or -1."""
    lists = graph.lists
    heap = labels.heap
    hop_limit = graph.hop_limit
    length_limit = graph.length_limit
    if graph.hops_bind:
        hop_limit -= int(tree.counters.spare * (hop_limit - graph.least_hops[goal]))
    if length_limit < np.inf:
        length_limit -= tree.counters.spare * (length_limit - graph.least_length[goal])
    write_label(labels, 0, goal, 0, 0.0, _UNKNOWN, _UNKNOWN)
    push(heap, 0, 0.0)
    count = 1
    found = -1
    while heap.counters.count:
        cost = heap.key[0]
        label = pop(heap)
        node = labels.node[label]
        hops = labels.hops[label]
        length = labels.length[label]
        if not _is_new(graph, labels, node, hops, length):
            continue
        note_at_node(labels, label)
        if tree.depth[node] + hops <= hop_limit and tree.distance[node] + length <= length_limit:
            found = label
            break
        for arc in range(lists.start[node], lists.start[node + 1]):
            other = lists.other[arc]
            new_length = length + graph.length[arc]
            if graph.least_hops[other] + hops >= hop_limit or graph.least_length[other] + new_length > length_limit:
                continue
            if graph.relays[other] and count < len(labels.node) and _is_new(graph, labels, other, hops + 1, new_length):
                write_label(labels, count, other, hops + 1, new_length, label, arc)
                extra = max(tree.weight[arc] - tree.edge_weight[node], 0.05 * tree.weight[arc])
                push(heap, count, cost if other == tree.parent[node] else cost + extra)
                count += 1
    end_search(labels, count)
    tree.counters.work += 12 * count
    return found
