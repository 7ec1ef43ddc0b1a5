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


def edge_usage(task: TreeTask, hint: Hint) -> Floats:
    """By edge: how much of it a hint uses, in either direction."""
    real = hint.tail >= 0
    edges = task.graph.edge_numbers(hint.tail[real], hint.head[real])
    return np.bincount(edges[edges >= 0], hint.value[real][edges >= 0], task.graph.edges.count)


def hinted_centre(task: TreeTask, hint: Hint) -> Ints | None:
    """The centre that a hint uses most, or None if it uses none."""
    enters_root = hint.tail < 0
    if not enters_root.any() or (task.diameter is not None and hint.level is None):
        return None
    root = hint.head[enters_root][np.argmax(hint.value[enters_root])]
    central = (hint.tail == root) & (hint.level == 1) & task.has_central_edge
    second_centre = hint.head[central][np.argsort(-hint.value[central])[:1]]
    return as_ints([root, *second_centre])
