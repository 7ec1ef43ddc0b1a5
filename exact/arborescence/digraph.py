"""A directed graph whose nodes are copies of the nodes of a tree problem, with node 0 as its source."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from instances.arrays import Bools, Floats, Ints, find, mask, starts
from instances.graphs.algorithms.paths import ShortestPaths, cheapest_paths
from instances.graphs.costs import Lists

# The levels of the nodes that are no copies: the source, those of open facilities, and those of customers.
SOURCE_LEVEL = -1
OPEN = -2
CUSTOMER = -3


@dataclass(frozen=True, eq=False)
class Digraph:
    """A Steiner arborescence problem: reach one node of each required group from node 0.

    Arcs are sorted by head, then tail. A solution holds at most one node of a group, and one arc out of node 0.
    """

    tail: Ints
    head: Ints
    cost: Floats
    origin: Ints  # By node: the graph node or customer that it stands for.
    level: Ints  # By node. In a flat graph, which has no layers, the roots have 0 and all other copies 1.
    group: Ints  # By node. The source has -1.
    required: Bools  # By group.
    prize: Floats  # By group.
    layered: bool

    @property
    def size(self) -> int:
        return len(self.origin)

    @cached_property
    def entering(self) -> Lists:
        """Each node's tails. Entry k is arc k."""
        return Lists(starts(self.head, self.size), self.tail, self.cost)

    @cached_property
    def by_tail(self) -> Ints:
        """The arcs sorted by tail, then by the group of their head."""
        return np.argsort(self.tail * len(self.required) + self.group[self.head], kind="stable")

    @cached_property
    def leaving(self) -> Lists:
        """Each node's heads. Entry k is arc `by_tail[k]`."""
        return Lists(starts(self.tail, self.size), self.head[self.by_tail], self.cost[self.by_tail])

    @cached_property
    def members(self) -> Lists:
        """Each group's nodes."""
        nodes = np.argsort(self.group, kind="stable")[1:]
        return Lists(starts(self.group[1:], len(self.required)), nodes, np.zeros(len(nodes)))

    @cached_property
    def wanted(self) -> Bools:
        """The nodes that are worth being a leaf."""
        return (self.group >= 0) & (self.required | (self.prize > 0))[self.group]

    @property
    def has_all_groups(self) -> bool:
        """Whether every required group still has a node."""
        return self.size > 1 and bool((np.diff(self.members.start) > 0)[self.required].all())

    def nodes_at(self, origin: Ints, level: Ints | int) -> Ints:
        """The copies of graph nodes or customers at the given levels, or -1."""
        levels = int(np.max(level, initial=self.level.max())) - CUSTOMER + 1  # Distinct pairs get distinct keys.
        keys = self.origin * levels + self.level
        order = np.argsort(keys)
        position = find(keys[order], origin * levels + level)
        return np.where(position >= 0, order[position], -1)

    def arcs_between(self, tail: Ints, head: Ints) -> Ints:
        """The number of each arc, or -1 if it or one of its ends does not exist."""
        found = find(self.head * self.size + self.tail, head * self.size + tail)
        return np.where((tail >= 0) & (head >= 0), found, -1)

    def path_costs(self, arc_cost: Floats) -> tuple[Floats, Floats]:
        """For each node, the cheapest way to it from the source, and from it to a wanted node."""
        backward = cheapest_paths(self.entering._replace(cost=arc_cost), np.flatnonzero(self.wanted))
        return self.paths_from_source(arc_cost).distance, backward.distance

    def paths_from_source(self, arc_cost: Floats) -> ShortestPaths:
        return cheapest_paths(self.leaving._replace(cost=arc_cost[self.by_tail]), np.zeros(1, np.int64))

    def through(self, arc_cost: Floats) -> Floats:
        """For each arc, the cheapest path from the source over it to a wanted node."""
        forward, backward = self.path_costs(arc_cost)
        return forward[self.tail] + arc_cost + backward[self.head]

    def touched(self, arcs: Bools) -> Bools:
        """The source, and the ends of the marked arcs."""
        return mask(self.size, np.concatenate(([0], self.tail[arcs], self.head[arcs])))

    def subgraph(self, keep: Bools) -> "Digraph":
        """The marked arcs, in the same order, and the nodes that they touch."""
        used = self.touched(keep)
        number = np.cumsum(used, dtype=np.int64) - 1
        return replace(
            self,
            tail=number[self.tail[keep]],
            head=number[self.head[keep]],
            cost=self.cost[keep],
            origin=self.origin[used],
            level=self.level[used],
            group=self.group[used],
        )
