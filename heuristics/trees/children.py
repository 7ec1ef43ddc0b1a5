"""The children of each node of a changing tree, as doubly linked lists. A node changes its parent in constant time."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Ints
from instances.jit import inlined

NOBODY = -1


class Children(NamedTuple):
    """By node. Each list ends with `NOBODY`."""

    first: Ints
    next_sibling: Ints
    previous_sibling: Ints

    @classmethod
    def empty(cls, size: int) -> "Children":
        return cls(*(np.full(size, NOBODY, np.int64) for _ in cls._fields))


@inlined
def move_child(children: Children, node: int, old_parent: int, new_parent: int) -> None:
    """Take a node out of one list, and put it at the front of another. Either parent may be `NOBODY`."""
    if old_parent >= 0:
        before, after = children.previous_sibling[node], children.next_sibling[node]
        if before >= 0:
            children.next_sibling[before] = after
        else:
            children.first[old_parent] = after
        if after >= 0:
            children.previous_sibling[after] = before
    if new_parent >= 0:
        sibling = children.first[new_parent]
        children.previous_sibling[node] = NOBODY
        children.next_sibling[node] = sibling
        if sibling >= 0:
            children.previous_sibling[sibling] = node
        children.first[new_parent] = node
