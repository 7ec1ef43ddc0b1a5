"""Key-path search with prizes, for a tree without a limit.

The nodes with a prize that a tree holds count as its terminals, so that the moves for Steiner trees apply. Two more
steps change which nodes those are. The tree reaches out to all others, and strong pruning keeps the part that pays.
Each step takes about as long as one run of Dijkstra's algorithm.

A prize that pays for none of its node's edges is collected only in passing. Such a node counts as a junction, and each
of its edges is cheaper by half the prize, which is exact where a path runs through it.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.prize.node_sets import NodeSet
from heuristics.steiner.construction import nearest_first, tidied
from heuristics.steiner.insertion import with_insertions
from heuristics.steiner.key_paths import exchanged
from instances import rates
from instances.arrays import Bools, Floats, Ints, least_by, mask
from instances.graphs.algorithms.heap import Heap
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.trees import breadth_first, paying_part, tree_edges
from instances.incumbent import Meter
from instances.solution import Design
from instances.tasks.variants import PrizeTask

_PASSES = 12  # At most. Nearly all of the gain comes in the first three.
_LEAST_WEIGHT = 0.02  # The share of its cost that an edge keeps, however large the prizes at its ends.


class PrunedTree(NamedTuple):
    edges: Bools
    nodes: Bools
    value: float  # Its cost, with the prizes that it leaves out.


class PrizeKeyPaths:
    """In `graph`, every node that is worth being a leaf counts as a terminal."""

    def __init__(self, task: PrizeTask, prize: Floats, meter: Meter, random: np.random.Generator) -> None:
        self.task = task
        self.meter = meter
        self.random = random
        one, other, cost = task.graph.edges.entries()
        self.graph = IncidenceGraph.of(one, other, cost, task.terminals)
        self.cheapest_edge = least_by(np.append(one, other), np.tile(cost, 2), task.graph.size)
        self.by_cost = np.argsort(cost, kind="stable")
        self.heap = Heap.empty(task.graph.size)
        self.set_prizes(prize)

    def set_prizes(self, prize: Floats) -> None:
        graph = self.graph
        self.prize = np.where(self.task.terminals, 0.0, prize)
        self.graph = graph._replace(terminal=self.task.terminals | (prize > self.cheapest_edge))
        in_passing = np.where(self.graph.terminal, 0.0, prize)
        self.net_cost = graph.cost - (in_passing[graph.one] + in_passing[graph.other]) / 2
        self._worth = np.where(self.task.terminals, np.inf, prize)

    def design(self, tree: PrunedTree) -> Design:
        return self.task.design(self._anchor(tree), self._ends(tree.edges))

    def parents(self, tree: PrunedTree) -> Ints:
        return breadth_first(self._ends(tree.edges), self._anchor(tree), self.graph.size).parent

    def node_set(self, tree: PrunedTree) -> NodeSet:
        return NodeSet.of(self._worth, self.by_cost, tree.nodes, self._anchor(tree))

    def _ends(self, edges: Bools) -> Ints:
        return np.column_stack((self.graph.one[edges], self.graph.other[edges]))

    def tree_below(self, parent: Ints) -> PrunedTree:
        """The part that pays of a tree that hangs from the root."""
        edges = self.task.graph.edge_numbers(*tree_edges(parent).T)
        return self._pruned(mask(len(self.by_cost), edges), self.task.root)

    def tree_of(self, design: Design) -> PrunedTree:
        """The part of a design that the task's graph holds, and that pays."""
        edges = self.task.graph.edge_numbers(*design.edges.T)
        return self._pruned(mask(len(self.by_cost), edges[edges >= 0]), self.task.centre(design)[0])

    def weights(self, credit: float) -> Floats:
        """The net costs, less a share of the terminals' prizes too. Shortest paths then go by way of those."""
        graph = self.graph
        prize = self.prize * graph.terminal
        passed = (prize[graph.one] + prize[graph.other]) / 2
        return np.maximum(self.net_cost - credit * passed, _LEAST_WEIGHT * graph.cost)

    def grown(self, weight: Floats, start: int, wanted: Bools) -> PrunedTree:
        """What pays of a tree that joins the wanted nodes by shortest paths under these weights."""
        return self.spanned(self._joined(weight, start, wanted), start)

    def _joined(self, weight: Floats, start: int, wanted: Bools) -> Bools:
        self._count_work()
        terminal = (wanted & self.graph.terminal) | self.task.terminals
        terminal[start] = True
        return nearest_first(self.graph._replace(terminal=terminal), weight, start, self.heap)

    def descend(self, tree: PrunedTree) -> Generator[None, None, PrunedTree]:
        """Local search, with a slice for each pass."""
        for _ in range(_PASSES):
            before = tree.value
            for step in (self.exchanged, self._with_insertions, self._extended):
                tree = min(tree, step(tree), key=lambda each: each.value)
            yield
            if tree.value >= before:
                break
        return tree

    def exchanged(self, tree: PrunedTree, noise: Floats | float = 1.0) -> PrunedTree:
        """After a pass of key-path exchange, with these factors on the costs."""
        self._count_work()
        anchor = self._anchor(tree)
        graph = self._holding(tree)._replace(cost=noise * self.net_cost)
        return self.spanned(exchanged(graph, tree.edges, anchor, self.heap), anchor)

    def _with_insertions(self, tree: PrunedTree) -> PrunedTree:
        inside = with_insertions(self._holding(tree), self.by_cost, tree.edges, self.prize)
        return self.spanned(inside, self._anchor(tree))

    def _extended(self, tree: PrunedTree) -> PrunedTree:
        """With the branches to other prizes that pay."""
        anchor = self._anchor(tree)
        weight = np.where(tree.edges, 0.0, self.weights(self.random.random()))
        inside = self._joined(weight, anchor, self.graph.terminal) | tree.nodes
        # The tree's own edges go first, so that no part of it comes to hang from a branch that does not pay.
        is_own = tree.edges[self.by_cost]
        order = np.append(self.by_cost[is_own], self.by_cost[~is_own])
        extended = self.spanned(inside, anchor, order)
        return self.spanned(extended.nodes, self._anchor(extended))

    def _holding(self, tree: PrunedTree) -> IncidenceGraph:
        terminal = self.graph.terminal & tree.nodes
        terminal[self._anchor(tree)] = True
        return self.graph._replace(terminal=terminal)

    def _anchor(self, tree: PrunedTree) -> int:
        """The root, or else the tree's richest node."""
        if not self.task.lies_anywhere:
            return self.task.root
        return int(np.argmax(np.where(tree.nodes, self.prize, -1.0)))

    def spanned(self, inside: Bools, member: int, order: Ints | None = None) -> PrunedTree:
        """What pays of the spanning tree that takes the edges among some nodes by cost, or else in this order."""
        graph = self.graph._replace(terminal=inside)  # Leaves are left to the pruning.
        return self._pruned(tidied(graph, self.by_cost if order is None else order, inside), member)

    def _pruned(self, edges: Bools, member: int) -> PrunedTree:
        graph = self.graph
        used = np.flatnonzero(edges)
        one = graph.one[used]
        other = graph.other[used]
        hung = breadth_first(np.column_stack((one, other)), member, graph.size)
        lower_end = np.where(hung.parent[one] == other, one, other)
        link = np.zeros(graph.size)
        link[lower_end] = graph.cost[used]
        nodes = paying_part(hung, self._worth, link, rooted=not self.task.lies_anywhere)
        kept = used[nodes[one] & nodes[other]]
        value = float(graph.cost[kept].sum() + self._worth[~nodes].sum())
        return PrunedTree(mask(len(edges), kept), nodes, value)

    def _count_work(self) -> None:
        size = len(self.by_cost) + self.graph.size
        self.meter.work += rates.PRIZE_PASS(size * rates.uncached(self.graph.size))
