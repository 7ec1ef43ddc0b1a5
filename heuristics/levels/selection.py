"""Choosing one node per cluster so that they can be joined at all, on sparse graphs where random choices fail.

The question is NP-complete. A greedy pass often answers it, and otherwise backtracking does, for a bounded number of
steps. Each step is one breadth-first search.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Ints, mask
from instances.deadline import Deadline
from instances.graphs.algorithms.paths import FAR, hop_counts
from instances.graphs.costs import Lists, rows_of
from instances.jit import kernel
from instances.tasks.tree import TreeTask


@kernel
def first_come(lists: Lists, group: Ints, root: int) -> Ints:
    """Search breadth-first, and take the first node found of each cluster. Return their hops, and -1 elsewhere."""
    hops = np.full(len(group), -1)
    taken = np.full(len(group), 0)
    queue = np.full(len(group), root)
    hops[root] = 0
    taken[group[root]] = 1
    done = 0
    count = 1
    while done < count:
        node = queue[done]
        done += 1
        for arc in range(lists.start[node], lists.start[node + 1]):
            other = lists.other[arc]
            if not taken[group[other]]:
                hops[other] = hops[node] + 1
                taken[group[other]] = 1
                queue[count] = other
                count += 1
    return hops


class Selection(NamedTuple):
    hops: Ints | None  # From the root to each chosen node, and `FAR` elsewhere. None if no choice was found.
    exhausted: bool = False  # Whether every choice has been ruled out.


def feasible_selection(task: TreeTask, steps: int, deadline: Deadline) -> Selection:
    """Branch on the nearest node of an undecided cluster: either it is the cluster's node, or it is not allowed."""
    lists = task.graph.neighbours
    tail = rows_of(lists)
    stack = [task.group >= 0]
    while stack:
        if steps == 0 or deadline.expired:
            return Selection(None)
        steps -= 1
        allowed = stack.pop()
        hops = _hops_within(task, lists, tail, allowed)
        allowed &= hops <= task.levels
        count = np.bincount(task.group[allowed], minlength=len(task.required))
        if count.min() == 0:
            continue
        if count.max() == 1:
            return Selection(np.where(allowed, hops, FAR))
        open_nodes = np.flatnonzero(allowed & (count[task.group] > 1))
        node = open_nodes[np.argmin(hops[open_nodes])]
        only = mask(len(allowed), [node])
        stack += [allowed & ~only, allowed & (only | (task.group != task.group[node]))]
    return Selection(None, exhausted=True)


def _hops_within(task: TreeTask, lists: Lists, tail: Ints, allowed: Bools) -> Ints:
    """Hops over allowed nodes alone. An arc into any other is bent back to its tail."""
    blocked = lists._replace(other=np.where(allowed[lists.other], lists.other, tail))
    return hop_counts(blocked, task.roots[allowed[task.roots]])
