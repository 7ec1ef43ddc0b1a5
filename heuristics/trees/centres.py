"""Choosing where to hang a tree from: its root, or the centre of a tree with a diameter limit."""

from collections.abc import Iterator

import numpy as np

from instances.arrays import Ints, as_ints, indices
from instances.deadline import Deadline
from instances.graphs.algorithms.paths import hop_counts
from instances.tasks.tree import TreeTask


def reach(task: TreeTask) -> int:
    """How many hops a tree may extend from its spine."""
    return task.levels - task.twin


def feasible_spines(task: TreeTask, random: np.random.Generator, deadline: Deadline) -> Iterator[Ints]:
    """The spines from which every demand is within reach, in random order. Stops early at the deadline.

    A spine that fails names a demand, and one search from there rules out all others that miss it.
    """
    lists = task.graph.neighbours
    one = task.roots
    other = task.roots
    if task.twin:
        one, other = np.append(one, task.graph.edges.row), np.append(other, task.graph.edges.column)
    candidates = random.permutation(len(one)) if len(one) < 100_000 else indices(len(one))
    failures = 0
    while len(candidates) and not (deadline.expired and failures > 20):
        spine = np.unique(as_ints([one[candidates[0]], other[candidates[0]]]))
        candidates = candidates[1:]
        demand = task.unserved(hop_counts(lists, spine) <= reach(task))
        if demand is None:
            yield spine
        else:
            near = hop_counts(lists, demand) <= reach(task)
            failures = failures + 1
            candidates = candidates[near[one[candidates]] | near[other[candidates]]]


def spine_near(task: TreeTask, spine: Ints, random: np.random.Generator) -> Ints:
    """A feasible spine a step or two from the given one, or that one itself."""
    lists = task.graph.neighbours

    def step(node: int) -> int:
        degree = lists.start[node + 1] - lists.start[node]
        return lists.other[lists.start[node] + (random.geometric(0.25) - 1) % degree] if degree else node

    for _ in range(5 if task.diameter is not None else 0):
        node = int(random.choice(spine))
        for _ in range(random.geometric(0.5) - task.twin):
            node = step(node)
        moved = np.unique(as_ints([node, step(node) if task.twin else node]))
        if task.unserved(hop_counts(lists, moved) <= reach(task)) is None:
            return moved
    return spine
