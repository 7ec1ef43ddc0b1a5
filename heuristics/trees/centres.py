"""Choosing the centre of a tree: its root, or under a limit on the diameter its central node or edge.

A centre is an array of one node or two. Testing one takes a breadth-first search.
"""

from collections.abc import Iterator

import numpy as np

from instances.arrays import Ints, as_ints, indices
from instances.deadline import Deadline
from instances.graphs.algorithms.paths import hop_counts
from instances.tasks.tree import TreeTask

_SHUFFLED = 100_000  # Centres. More are tried in their own order, because shuffling them would take too long.
_LATE_TRIES = 20  # Centres that may fail after the deadline, so that a short time limit still yields a tree.
_NEAR_TRIES = 5


def reach(task: TreeTask) -> int:
    """How many hops a tree may extend from its centre."""
    return task.levels - task.has_central_edge


def feasible_centres(task: TreeTask, random: np.random.Generator, deadline: Deadline) -> Iterator[Ints]:
    """The centres from which everything that must be connected is within reach, in random order.

    A centre that fails names something that it misses, and one search from there rules out all others that miss it
    too. The iterator ends early at the deadline.
    """
    lists = task.graph.neighbours
    one = other = task.roots
    if task.has_central_edge:
        one, other = np.append(one, task.graph.edges.row), np.append(other, task.graph.edges.column)
    waiting = random.permutation(len(one)) if len(one) < _SHUFFLED else indices(len(one))
    failures = 0
    while len(waiting) and not (deadline.expired and failures > _LATE_TRIES):
        centre = np.unique(as_ints([one[waiting[0]], other[waiting[0]]]))
        waiting = waiting[1:]
        missed = task.unserved(hop_counts(lists, centre) <= reach(task))
        if missed is None:
            yield centre
        else:
            failures += 1
            near = hop_counts(lists, missed) <= reach(task)
            waiting = waiting[near[one[waiting]] | near[other[waiting]]]


def centre_near(task: TreeTask, centre: Ints, random: np.random.Generator) -> Ints:
    """A feasible centre a step or two from the given one, or that one itself."""
    if task.diameter is None:
        return centre
    lists = task.graph.neighbours

    def near_neighbour(node: int) -> int:
        degree = lists.start[node + 1] - lists.start[node]
        return lists.other[lists.start[node] + (random.geometric(0.25) - 1) % degree] if degree else node

    for _ in range(_NEAR_TRIES):
        node = int(random.choice(centre))
        for _ in range(random.geometric(0.5) - task.has_central_edge):
            node = near_neighbour(node)
        moved = np.unique(as_ints([node, near_neighbour(node) if task.has_central_edge else node]))
        if task.unserved(hop_counts(lists, moved) <= reach(task)) is None:
            return moved
    return centre
