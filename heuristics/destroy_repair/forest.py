"""A rooted tree, and the pieces that a move has cut off from it, with every change undoable.

A change costs time in proportion to the subtree that moves, whatever the size of the graph.
"""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.limits import LimitedGraph, within_limits
from heuristics.trees.children import NOBODY, Children, move_child
from instances.arrays import Floats, Ints, Record, record
from instances.jit import helper, inlined

FREE = -1  # The depth of a node without an edge.
LOOSE = -2  # The depth of a node in a piece that is cut off from the root.


class Forest(NamedTuple):
    parent: Ints
    edge_cost: Floats  # Of the edge to the parent, like `edge_length`.
    edge_length: Floats
    depth: Ints  # In hops. The centre has depth 0 and never moves.
    distance: Floats  # The length of the path from the centre.
    children: Children
    touched: Ints  # The nodes changed since the last commit. The `old` arrays, in this order, say how they were.
    place: Ints  # By node: its place in `touched`, or -1.
    old_parent: Ints
    old_edge_cost: Floats
    old_edge_length: Floats
    old_depth: Ints
    old_distance: Floats
    queue: Ints  # The result of `list_subtree`.
    counters: Record  # `changes` is the number of touched nodes. `visits` counts listed nodes, as a measure of work.

    @classmethod
    def empty(cls, size: int) -> "Forest":
        def nobody() -> Ints:
            return np.full(size, NOBODY, np.int64)

        return cls(
            parent=nobody(),
            edge_cost=np.zeros(size),
            edge_length=np.zeros(size),
            depth=np.full(size, FREE, np.int64),
            distance=np.zeros(size),
            children=Children.empty(size),
            touched=nobody(),
            place=nobody(),
            old_parent=nobody(),
            old_edge_cost=np.zeros(size),
            old_edge_length=np.zeros(size),
            old_depth=nobody(),
            old_distance=np.zeros(size),
            queue=nobody(),
            counters=record(changes=0, visits=0),
        )


@inlined
def touch(forest: Forest, node: int) -> None:
    """Remember how a node is, unless it has been changed since the last commit."""
    if forest.place[node] < 0:
        number = forest.counters.changes
        forest.counters.changes += 1
        forest.place[node] = number
        forest.touched[number] = node
        forest.old_parent[number] = forest.parent[node]
        forest.old_edge_cost[number] = forest.edge_cost[node]
        forest.old_edge_length[number] = forest.edge_length[node]
        forest.old_depth[number] = forest.depth[node]
        forest.old_distance[number] = forest.distance[node]


@helper
def set_parent(forest: Forest, node: int, parent: int, cost: float, length: float) -> None:
    """Hang a node from `parent`, or from `NOBODY`. Depths are left to `update_depths`."""
    touch(forest, node)
    move_child(forest.children, node, forest.parent[node], parent)
    forest.parent[node] = parent
    forest.edge_cost[node] = cost
    forest.edge_length[node] = length


@inlined
def detach(forest: Forest, node: int) -> None:
    set_parent(forest, node, NOBODY, 0.0, 0.0)


@helper
def list_subtree(forest: Forest, top: int) -> int:
    """Put the subtree into `forest.queue`, parents first, and return its size."""
    forest.queue[0] = top
    count = 1
    done = 0
    while done < count:
        child = forest.children.first[forest.queue[done]]
        done += 1
        while child >= 0:
            forest.queue[count] = child
            count += 1
            child = forest.children.next_sibling[child]
    forest.counters.visits += count
    return count


@helper
def update_depths(forest: Forest, top: int) -> None:
    """Give a subtree the depths and distances that follow from its parent."""
    count = list_subtree(forest, top)
    above = forest.parent[top]
    attached = above >= 0 and forest.depth[above] >= 0
    for k in range(count):
        node = forest.queue[k]
        touch(forest, node)
        if attached:
            forest.depth[node] = forest.depth[forest.parent[node]] + 1
            forest.distance[node] = forest.distance[forest.parent[node]] + forest.edge_length[node]
        else:
            forest.depth[node] = FREE if count == 1 and above < 0 else LOOSE


@helper
def evert(forest: Forest, node: int) -> None:
    """Make a node the top of its loose piece, by turning the path above it around."""
    parent = NOBODY
    cost = 0.0
    length = 0.0
    while node >= 0:
        above = forest.parent[node]
        cost_above = forest.edge_cost[node]
        length_above = forest.edge_length[node]
        set_parent(forest, node, parent, cost, length)
        parent = node
        node = above
        cost = cost_above
        length = length_above


@helper
def prune(forest: Forest, node: int, prize: Floats) -> None:
    """Remove a leaf without a prize, and the ancestors that become such leaves."""
    while forest.depth[node] != 0 and forest.parent[node] >= 0 and forest.children.first[node] < 0 and not prize[node]:
        parent = forest.parent[node]
        detach(forest, node)
        forest.depth[node] = FREE
        node = parent


@helper
def balance(forest: Forest, prize: Floats) -> tuple[float, float, int]:
    """Since the last commit: the change in cost, in finite prizes, and in the number of infinite ones."""
    cost = 0.0
    revenue = 0.0
    required = 0
    for number in range(forest.counters.changes):
        node = forest.touched[number]
        is_inside = forest.depth[node] >= 0
        was_inside = forest.old_depth[number] >= 0
        cost += forest.edge_cost[node] * is_inside - forest.old_edge_cost[number] * was_inside
        if prize[node] == np.inf:
            required += int(is_inside) - int(was_inside)
        else:
            revenue += prize[node] * (int(is_inside) - int(was_inside))
    return cost, revenue, required


@helper
def keeps_limits(graph: LimitedGraph, forest: Forest) -> bool:
    """Whether the changes since the last commit do.

    A new path may lift a tree node that is too deep by one limit, and so push that node's subtree past the other.
    Under a single limit this cannot happen, and nothing needs checking.
    """
    if not graph.hops_bind or graph.length_limit == np.inf:
        return True
    for number in range(forest.counters.changes):
        node = forest.touched[number]
        if forest.depth[node] > 0 and not within_limits(graph, forest.depth[node], forest.distance[node]):
            return False
    return True


@helper
def commit(forest: Forest) -> None:
    for number in range(forest.counters.changes):
        forest.place[forest.touched[number]] = -1
    forest.counters.changes = 0


@helper
def undo(forest: Forest) -> None:
    for number in range(forest.counters.changes):
        node = forest.touched[number]
        parent = forest.old_parent[number]
        if forest.parent[node] != parent:
            set_parent(forest, node, parent, forest.old_edge_cost[number], forest.old_edge_length[number])
        forest.depth[node] = forest.old_depth[number]
        forest.distance[node] = forest.old_distance[number]
    commit(forest)
