"""A tree that can be cut and joined locally, with every change undoable."""

from typing import NamedTuple

import numpy as np

from heuristics.steiner.terrain import BEYOND, Terrain, fits
from instances.arrays import Floats, Ints, Record, record
from instances.jit import helper, inlined

NOBODY = -1
FREE, LOOSE = -1, -2  # The depth of a node with no edge, and of one in a piece that is cut off from the root.


class Forest(NamedTuple):
    parent: Ints
    link: Floats  # The cost of the edge to the parent.
    span: Ints  # How much of the limit that edge uses up.
    depth: Ints  # The sum of the spans. The spine, which is the root and its twin, has depth 0 and never moves.
    child: Ints  # The first child. Siblings form a doubly linked list.
    after: Ints
    before: Ints
    touched: Ints  # The nodes changed since the last commit. The next five arrays say how they were.
    place: Ints
    old_parent: Ints
    old_link: Floats
    old_span: Ints
    old_depth: Ints
    tally: Record  # `changes`: the number of touched nodes. `visits`: nodes listed, as a measure of work.
    queue: Ints

    @classmethod
    def empty(cls, size: int) -> "Forest":
        kinds = [float if "link" in name else np.int64 for name in cls._fields]
        forest = cls(*(np.full(size, 0 if kind is float else -1, kind) for kind in kinds))
        return forest._replace(tally=record(changes=0, visits=0))


@inlined
def touch(forest: Forest, node: int) -> None:
    if forest.place[node] < 0:
        number = forest.tally.changes
        forest.tally.changes += 1
        forest.place[node], forest.touched[number] = number, node
        forest.old_parent[number], forest.old_link[number] = forest.parent[node], forest.link[node]
        forest.old_span[number], forest.old_depth[number] = forest.span[node], forest.depth[node]


@helper
def set_parent(forest: Forest, node: int, parent: int, cost: float, span: int) -> None:
    """Hang a node from `parent`, or from nothing with -1. Depths are left to `relabel`."""
    touch(forest, node)
    if forest.parent[node] >= 0:
        before, after = forest.before[node], forest.after[node]
        if before >= 0:
            forest.after[before] = after
        else:
            forest.child[forest.parent[node]] = after
        if after >= 0:
            forest.before[after] = before
    forest.parent[node], forest.link[node], forest.span[node] = parent, cost, span
    if parent >= 0:
        forest.before[node], forest.after[node] = -1, forest.child[parent]
        if forest.child[parent] >= 0:
            forest.before[forest.child[parent]] = node
        forest.child[parent] = node


@inlined
def detach(forest: Forest, node: int) -> None:
    set_parent(forest, node, NOBODY, 0.0, NOBODY)


@helper
def list_subtree(forest: Forest, top: int) -> int:
    """Put the subtree into `forest.queue`, parents first, and return its size."""
    forest.queue[0], count, done = top, 1, 0
    while done < count:
        child = forest.child[forest.queue[done]]
        done += 1
        while child >= 0:
            forest.queue[count] = child
            count += 1
            child = forest.after[child]
    forest.tally.visits += count
    return count


@helper
def relabel(forest: Forest, top: int) -> None:
    """Give a subtree the depths that follow from its parent."""
    count = list_subtree(forest, top)
    for k in range(count):
        node = forest.queue[k]
        touch(forest, node)
        if forest.parent[top] < 0 or forest.depth[forest.parent[top]] < 0:
            forest.depth[node] = FREE if count == 1 and forest.parent[top] < 0 else LOOSE
        else:
            forest.depth[node] = min(forest.depth[forest.parent[node]] + forest.span[node], BEYOND)


@helper
def evert(forest: Forest, node: int) -> None:
    """Make a node the top of its loose piece."""
    parent, cost, use = NOBODY, 0.0, NOBODY
    while node >= 0:
        above, link, span = forest.parent[node], forest.link[node], forest.span[node]
        set_parent(forest, node, parent, cost, use)
        node, parent, cost, use = above, node, link, span


@helper
def prune(forest: Forest, node: int, prize: Floats) -> None:
    """Remove a leaf without a prize, and the ancestors that become such leaves."""
    while forest.depth[node] != 0 and forest.parent[node] >= 0 and forest.child[node] < 0 and prize[node] == 0:
        parent = forest.parent[node]
        detach(forest, node)
        forest.depth[node], node = FREE, parent


@helper
def balance(forest: Forest, prize: Floats) -> tuple[float, float, int]:
    """Since the last commit: the change in cost, in finite prizes, and in the number of infinite ones."""
    cost, revenue, required = 0.0, 0.0, 0
    for number in range(forest.tally.changes):
        node = forest.touched[number]
        now, then = forest.depth[node] >= 0, forest.old_depth[number] >= 0
        cost += forest.link[node] * now - forest.old_link[number] * then
        if prize[node] == np.inf:
            required += int(now) - int(then)
        else:
            revenue += prize[node] * (int(now) - int(then))
    return cost, revenue, required


@helper
def keeps_limits(terrain: Terrain, forest: Forest) -> bool:
    """Whether the changes since the last commit do."""
    for number in range(forest.tally.changes if terrain.low else 0):
        depth = forest.depth[forest.touched[number]]
        if depth > 0 and not fits(terrain, depth):
            return False
    return True


@helper
def commit(forest: Forest) -> None:
    for number in range(forest.tally.changes):
        forest.place[forest.touched[number]] = -1
    forest.tally.changes = 0


@helper
def undo(forest: Forest) -> None:
    for number in range(forest.tally.changes):
        node = forest.touched[number]
        if forest.parent[node] != forest.old_parent[number]:
            set_parent(forest, node, forest.old_parent[number], forest.old_link[number], forest.old_span[number])
        forest.depth[node] = forest.old_depth[number]
    commit(forest)
