"""Reading a fractional solution as advice for a construction."""

import numpy as np

from instances.arrays import Floats, Ints, as_ints, find
from instances.graphs.costs import rows_of
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


def guided_weights(task: TreeTask, hint: Hint) -> Floats:
    """c (1 - x) for each entry of the neighbour lists, where x is how much of that arc the hint uses."""
    lists = task.graph.neighbours
    real = hint.tail >= 0
    size = task.graph.size
    keys, position = np.unique(hint.tail[real] * size + hint.head[real], return_inverse=True)
    used = np.append(np.bincount(position, hint.value[real], len(keys)), 0.0)
    return lists.cost * np.clip(1 - used[find(keys, rows_of(lists) * size + lists.other)], 1e-3, 1)


def hinted_spine(task: TreeTask, hint: Hint) -> Ints | None:
    """The root that a hint uses most, with its twin. None if the hint has no centre to offer."""
    roots = hint.tail < 0
    if not roots.any() or (task.diameter is not None and hint.level is None):
        return None
    root = hint.head[roots][np.argmax(hint.value[roots])]
    twins = (hint.tail == root) & (hint.level == 1) & task.twin
    return as_ints([root, *hint.head[twins][np.argsort(-hint.value[twins])[:1]]])
