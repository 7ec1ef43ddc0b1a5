"""The graph as the path search sees it, with its limits on hops and on length.

Both are counted from the centre. Lengths are counted as `instances.sums` does, so their sums are exact.
"""

from typing import NamedTuple

import numpy as np

from heuristics.trees.centres import reach
from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.paths import cheapest_paths, hop_counts
from instances.graphs.costs import Lists
from instances.jit import inlined
from instances.tasks.tree import TreeTask


class LimitedGraph(NamedTuple):
    lists: Lists  # Neighbours, cheapest first.
    length: Floats  # By entry of the lists. All are 0 without a length limit.
    relays: Bools  # By node: whether it may have children.
    prize: Floats  # Infinite for a node that must be in the tree, 0 for one that is not worth being a leaf.
    hop_limit: int
    length_limit: float  # Infinite if there is none.
    hops_bind: bool  # False if only the length limit can be broken, so that saving hops gains nothing.
    least_hops: Ints  # By node, from the centre.
    least_length: Floats

    @classmethod
    def of(cls, task: TreeTask) -> "LimitedGraph":
        """It has no centre until `hung_from` gives it one."""
        lists = task.graph.neighbours
        limits_length = task.max_length < np.inf
        return cls(
            lists=lists,
            length=task.arc_lengths if limits_length else np.zeros(len(lists.other)),
            relays=task.relays,
            prize=np.where(task.terminals, np.inf, task.worth),
            hop_limit=reach(task),
            length_limit=task.max_length,
            hops_bind=bool(task.can_bind or not limits_length),
            least_hops=np.zeros(task.graph.size, np.int64),
            least_length=task.least_lengths(),  # A length limit comes with a single root, which is the only centre.
        )

    def hung_from(self, task: TreeTask, centre: Ints) -> "LimitedGraph":
        return self._replace(least_hops=hop_counts(task.downward(), centre))

    @property
    def in_reach(self) -> Bools:
        """The nodes that are within each limit, if taken alone."""
        return (self.least_hops <= self.hop_limit) & (self.least_length <= self.length_limit)

    @property
    def shares_used(self) -> tuple[Floats, Floats]:
        """By node: the least share of the hop limit, and of the length limit, that a path to it uses up."""
        hops = self.least_hops / max(self.hop_limit, 1) * self.hops_bind
        return hops, np.minimum(self.least_length, self.length_limit) / (self.length_limit or 1.0)

    def room_above(self, targets: Ints) -> tuple[Ints, Floats]:
        """By node: the most hops and length from the centre at which it can still lead to one of the targets."""
        hops = self.hop_limit - hop_counts(self.lists, targets)
        if self.length_limit == np.inf:
            return hops, np.full(len(hops), np.inf)
        return hops, self.length_limit - cheapest_paths(self.lists._replace(cost=self.length), targets).distance


@inlined
def within_limits(graph: LimitedGraph, hops: int, length: float) -> bool:
    return hops <= graph.hop_limit and length <= graph.length_limit


@inlined
def leaves_room(graph: LimitedGraph, node: int, hops: int, length: float) -> bool:
    """Whether a node could be joined to the centre with so many hops and so much length below it."""
    return within_limits(graph, graph.least_hops[node] + hops, graph.least_length[node] + length)
