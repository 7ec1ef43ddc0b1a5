"""The part that the models with one variable per arc of the plain graph have in common."""

import numpy as np

from exact.arborescence.layered import MAX_ARCS
from exact.models.model import Model
from instances.arrays import Bools, Floats, Ints
from instances.errors import TooLarge
from instances.graphs.costs import SparseCosts
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class ArcModel:
    """A variable x for each direction of each edge, except those that enter a root or leave a leaf."""

    def __init__(self, task: TreeTask, usable: Bools | None = None, layers: int = 1) -> None:
        tail, head, cost = task.graph.arcs()
        keep = ~np.isin(head, task.roots) & task.relays[tail]
        if usable is not None:
            keep &= usable[tail] & usable[head]
        if (np.count_nonzero(keep) + task.graph.size) * layers > MAX_ARCS:
            raise TooLarge
        self.task = task
        self.size = task.graph.size
        self.model = Model()
        self.arcs = SparseCosts.build((self.size, self.size), tail[keep], head[keep], cost[keep])
        self.tail, self.head, self.cost = self.arcs.entries()
        self.x = self.model.variables("x", len(self.tail), self.cost)
        self.reverse = self.arcs.position(self.head, self.tail)  # The columns of x are the arc numbers.

    def tree_of(self, design: Design) -> tuple[Ints, Ints]:
        """Each node's level in a design, and the arcs that it uses."""
        level, parent = self.task.hang(design)
        below = np.flatnonzero(parent >= 0)
        return level, self.arcs.position(parent[below], below)

    def root_at(self, x: Floats) -> int:
        return self.task.root

    def decode(self, x: Floats) -> Design:
        chosen = x[self.x] > 0.5
        return self.task.design(self.root_at(x), np.column_stack((self.tail[chosen], self.head[chosen])))

    def hint(self, x: Floats) -> Hint:
        used = np.flatnonzero(x[self.x] > 1e-3)
        tail, head = np.append(self.tail[used], -1), np.append(self.head[used], self.root_at(x))
        return Hint(tail, head, np.append(x[used], 1.0))
