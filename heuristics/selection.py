"""Backtracking for one node per cluster that can be joined at all, where greedy choices get stuck."""

import numpy as np

from instances.arrays import Bools, Ints, mask
from instances.deadline import Deadline
from instances.paths import hop_counts
from instances.table import Lists, rows_of
from instances.task import TreeTask


def feasible_selection(task: TreeTask, steps: int, deadline: Deadline) -> Ints | bool:
    """The hops of each chosen node from the root. Otherwise False if there is no choice, True if the steps ran out."""
    lists = task.graph.neighbours
    tail, stack = rows_of(lists), [task.group >= 0]
    while stack:
        if steps == 0 or deadline.expired:
            return True
        steps -= 1
        allowed = stack.pop()
        hops = _hops_within(task, lists, tail, allowed)
        allowed &= hops <= task.levels
        count = np.bincount(task.group[allowed], minlength=len(task.required))
        if count.min() == 0:
            continue
        if count.max() == 1:
            return np.where(allowed, hops, hops.max() + (1 << 40))
        open_nodes = np.flatnonzero(allowed & (count[task.group] > 1))
        node = open_nodes[np.argmin(hops[open_nodes])]
        only = mask(len(allowed), [node])
        stack += [allowed & ~only, allowed & (only | (task.group != task.group[node]))]
    return False


def _hops_within(task: TreeTask, lists: Lists, tail: Ints, allowed: Bools) -> Ints:
    blocked = lists._replace(other=np.where(allowed[lists.other], lists.other, tail))
    return hop_counts(blocked, task.roots[allowed[task.roots]])
