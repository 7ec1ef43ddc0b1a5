"""Joining a node or a loose piece to the tree by the cheapest path that keeps the limits.

This is a label-setting search for a resource-constrained shortest path, from the piece towards the tree. Labels are
made in order of cost, and a label is kept only if no earlier one at its node has as few hops, or none is as short.
Under one limit that is exact. Under both it is a heuristic, which drops the labels between the two extremes.

Hops and length never fall along a path, so no path visits a node twice, and none ends below a tree node that it has
passed. Hence joining never closes a cycle. A search tries a bounded number of arcs.
"""

import numpy as np

from heuristics.destroy_repair.forest import LOOSE, Forest, evert, list_subtree, prune, set_parent, touch, update_depths
from heuristics.destroy_repair.labels import Labels, end_search, note_at_node, write_label
from heuristics.destroy_repair.limits import LimitedGraph, leaves_room, within_limits
from instances.arrays import Floats
from instances.graphs.algorithms.heap import pop, push
from instances.graphs.costs import Lists
from instances.jit import helper, inlined

NEARBY = 3000  # The arcs that a search within a move may try.
_SEED = -1  # What comes before a label at a node of the piece itself.


@helper
def connect(graph: LimitedGraph, forest: Forest, labels: Labels, top: int, most_cost: float, most_arcs: int) -> bool:
    """Attach the piece under `top` by a path that costs at most `most_cost`. Return whether there was one.

    The path may start anywhere in the piece, and may pass through tree nodes that are too deep, which lifts them.
    """
    lists = graph.lists
    count = _seed(graph, forest, labels, top)
    heap = labels.heap
    found = -1
    last_step = labels.counters.steps + most_arcs
    while heap.counters.count and found < 0 and count < len(labels.node) and labels.counters.steps < last_step:
        cost = heap.key[0]
        if cost > most_cost:
            break
        label = pop(heap)
        labels.counters.steps += 1
        arc = labels.next_arc[label]
        labels.next_arc[label] += 1
        _queue(labels, lists, label)
        other = lists.other[arc]
        hops = labels.hops[label] + 1
        length = labels.length[label] + graph.length[arc]
        undominated = (graph.hops_bind and hops < labels.fewest_hops[other]) or length < labels.least_length[other]
        if not (undominated and leaves_room(graph, other, hops, length)):
            continue
        if forest.depth[other] == LOOSE or not graph.relays[other]:
            continue
        write_label(labels, count, other, hops, length, label, arc)
        _open(labels, lists, count, cost)
        in_tree = forest.depth[other] >= 0
        if in_tree and within_limits(graph, forest.depth[other] + hops, forest.distance[other] + length):
            found = count
        count += 1
    end_search(labels, count)
    if found >= 0:
        _attach(graph, forest, labels, found)
    return found >= 0


@helper
def _seed(graph: LimitedGraph, forest: Forest, labels: Labels, top: int) -> int:
    """Give a label to each node from which the piece could hang. Return their number."""
    size = list_subtree(forest, top)
    if graph.hops_bind:
        _eccentricities(forest, size, labels.ones, labels.farthest_hops)
    if graph.length_limit < np.inf:
        _eccentricities(forest, size, forest.edge_length, labels.farthest_length)
    count = 0
    for k in range(size):
        node = forest.queue[k]
        hops = int(labels.farthest_hops[2 * node])
        length = labels.farthest_length[2 * node]
        if leaves_room(graph, node, hops, length) and (size == 1 or graph.relays[node]):
            write_label(labels, count, node, hops, length, _SEED, _SEED)
            _open(labels, graph.lists, count, 0.0)
            count += 1
    return count


@inlined
def _eccentricities(forest: Forest, size: int, edge_amount: Floats, farthest: Floats) -> None:
    """For each node v of the listed piece, put the two longest ways out of it at `farthest[2 v]` and `[2 v + 1]`.

    The first pass finds the ways downwards. The second adds the way over the parent, which is the parent's longest
    unless that leads back through v.
    """
    for k in range(size):
        farthest[2 * forest.queue[k]] = 0.0
        farthest[2 * forest.queue[k] + 1] = 0.0
    for k in range(size - 1, 0, -1):
        node = forest.queue[k]
        _keep_two_longest(farthest, forest.parent[node], farthest[2 * node] + edge_amount[node])
    for k in range(1, size):
        node = forest.queue[k]
        parent = forest.parent[node]
        leads_back = farthest[2 * parent] == farthest[2 * node] + edge_amount[node]
        _keep_two_longest(farthest, node, edge_amount[node] + farthest[2 * parent + leads_back])


@inlined
def _keep_two_longest(farthest: Floats, node: int, amount: float) -> None:
    farthest[2 * node + 1] = max(farthest[2 * node + 1], min(farthest[2 * node], amount))
    farthest[2 * node] = max(farthest[2 * node], amount)


@inlined
def _open(labels: Labels, lists: Lists, label: int, cost: float) -> None:
    labels.cost[label] = cost
    labels.next_arc[label] = lists.start[labels.node[label]]
    note_at_node(labels, label)
    _queue(labels, lists, label)


@helper
def _attach(graph: LimitedGraph, forest: Forest, labels: Labels, found: int) -> None:
    """Hang each node of the path from the next one towards the tree."""
    former_parents = labels.next_arc  # The search is over, so this array serves as scratch space.
    count = 0
    label = found
    while labels.previous[label] != _SEED:
        below = labels.previous[label]
        node = labels.node[below]
        if labels.previous[below] == _SEED:
            evert(forest, node)
        elif forest.parent[node] >= 0:
            former_parents[count] = forest.parent[node]
            count += 1
        arc = labels.last_arc[label]
        set_parent(forest, node, labels.node[label], graph.lists.cost[arc], graph.length[arc])
        label = below
    touch(forest, labels.node[found])
    update_depths(forest, labels.node[labels.previous[found]])
    for k in range(count):
        prune(forest, former_parents[k], graph.prize)


@inlined
def _queue(labels: Labels, lists: Lists, label: int) -> None:
    """Queue a label by its cost with its next arc, if it has one."""
    arc = labels.next_arc[label]
    if arc < lists.start[labels.node[label] + 1]:
        push(labels.heap, label, labels.cost[label] + lists.cost[arc])
