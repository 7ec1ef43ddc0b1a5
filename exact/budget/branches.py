"""The branches of a priced budget. Each either keeps the tree out of some nodes, or makes it hold one node of a gate.

A branch's bound comes from a mix of two prize trees, which is no solution for two reasons.

- The mix connects a far place only in part. Then the tree either enters that region, or stays out of it.
- Its trees ignore the limits. If a node is too far on every path close to them, then the tree either goes without that
  node, or leaves their corridor where a short enough path does.

Both splits hold every solution, and cut the mix off. Each takes a few runs of Dijkstra's algorithm.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, mask
from instances.graphs.algorithms.incidence import IncidenceGraph, voronoi
from instances.graphs.algorithms.trees import BfsTree, add_down, breadth_first, subtree_sums
from instances.tasks.variants import BudgetTask

_WIDTHS = 0.002 * 1.6 ** np.arange(8)  # Of the corridors that are tried, as shares of the budget.
# A split typically lowers the bound by these shares of a region's profit, and of a corridor's width. Prizes on the way
# pay for most of a spur that leaves a corridor.
_REGION_SHARE = 0.15
_CORRIDOR_SHARE = 0.25


class Tree(NamedTuple):
    edges: Ints
    nodes: Bools
    cost: float
    revenue: float


class Mix(NamedTuple):
    """One tree within the budget, and one beyond it. They may also be one tree."""

    within: Tree
    beyond: Tree

    def weight(self, budget: float) -> float:
        """That of the dearer tree, at which the mix spends the budget."""
        spread = self.beyond.cost - self.within.cost
        return (budget - self.within.cost) / spread if spread else 0.0

    def revenue(self, budget: float) -> float:
        return self.within.revenue + self.weight(budget) * (self.beyond.revenue - self.within.revenue)


@dataclass(frozen=True)
class Branch:
    allowed: Bools  # By node.
    gates: tuple[Ints, ...]  # The tree holds a node of each.
    bound: float  # On the revenue.
    price: float  # The cost that a unit of revenue is worth.

    def admits(self, tree: Tree) -> bool:
        return not (tree.nodes & ~self.allowed).any() and all(tree.nodes[gate].any() for gate in self.gates)


class _Split(NamedTuple):
    """A tree that holds none of the gate holds none of the closed nodes."""

    promise: float  # The expected fall of the bound, as a cost.
    gate: Bools
    closed: Bools


class Splitter:
    def __init__(self, task: BudgetTask, revenue: Floats) -> None:
        self.task = task
        self.revenue = revenue
        self.graph = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals)
        self.limits: list[tuple[Floats, float]] = []  # What each edge uses up, and the most that a path may.
        if task.can_bind:
            self.limits.append((np.ones(len(self.graph.cost)), task.levels))
        if task.graph.lengths is not None:
            self.limits.append((task.graph.lengths, task.max_length))

    def children(self, branch: Branch, mix: Mix) -> list[Branch]:
        """Those of the most promising split, if there is any."""
        splits = [self._by_region(mix, *pair, branch.price) for pair in (mix, mix[::-1])]
        splits += [split for limit in self.limits for split in self._by_corridor(branch, mix, *limit)]
        best = max(splits, key=lambda split: split.promise)
        if not best.promise > 0:
            return []
        children = [replace(branch, allowed=branch.allowed & ~best.closed & ~best.gate)]
        if best.gate.any():
            children.append(replace(branch, gates=(*branch.gates, np.flatnonzero(best.gate))))
        return children

    def _by_region(self, mix: Mix, tree: Tree, other: Tree, price: float) -> _Split:
        """The region lies around the tree's most profitable subtree that shares no node with the other."""
        hung, link = self._hung(tree)
        profit = subtree_sums(hung, price * self.revenue - link) + link
        profit[(hung.depth <= 0) | (subtree_sums(hung, other.nodes.astype(float)) > 0)] = 0.0
        top = int(np.argmax(profit))
        in_subtree = mask(len(link), top).astype(float)
        add_down(hung, in_subtree)
        base = voronoi(self.graph, mix.within.nodes | mix.beyond.nodes).base
        region = (base >= 0) & (in_subtree[base] > 0)
        return _Split(_REGION_SHARE * float(profit[top]), self._border(region), region)

    def _by_corridor(self, branch: Branch, mix: Mix, use: Floats, limit: float) -> list[_Split]:
        """One for each width. Leaving a wide corridor is dear, but few nodes are too far within it."""
        graph = self.graph
        budget = self.task.budget
        weight = mix.weight(budget)
        profit = sum(
            share * tree.nodes * (branch.price * self.revenue - self._hung(tree)[1])
            for share, tree in zip((1 - weight, weight), mix)
        )
        away = voronoi(graph, mix.within.nodes | mix.beyond.nodes).distance
        is_open = branch.allowed[graph.one] & branch.allowed[graph.other]
        splits = []
        for width in _WIDTHS * budget:
            corridor = branch.allowed & (away <= width)
            is_inside = corridor[graph.one] & corridor[graph.other]
            used = self._distances(np.where(is_inside, use, np.inf), graph.terminal)
            late = corridor & (used > limit)
            promise = min(float(width), float(np.sum(profit, where=late)))
            if promise <= 0:
                break
            # A path to a late node leaves the corridor somewhere for the first time.
            onward = self._distances(np.where(is_open, use, np.inf), late)
            gate = np.zeros(graph.size, np.bool_)
            for near, far in ((graph.one, graph.other), (graph.other, graph.one)):
                gate[far[is_open & ~corridor[far] & (used[near] + use + onward[far] <= limit)]] = True
            splits.append(_Split(_CORRIDOR_SHARE * promise, gate, late))
        return splits

    def _distances(self, use: Floats, sources: Bools) -> Floats:
        return voronoi(self.graph._replace(cost=use), sources).distance

    def _border(self, region: Bools) -> Bools:
        """The nodes by which a path enters."""
        graph = self.graph
        crossing = region[graph.one] != region[graph.other]
        return mask(graph.size, np.where(region[graph.one], graph.one, graph.other)[crossing])

    def _hung(self, tree: Tree) -> tuple[BfsTree, Floats]:
        """Also, by node, the cost of the edge above it."""
        hung = breadth_first(tree.edges, self.task.root, self.graph.size)
        below_root = hung.order[1:]
        link = np.zeros(self.graph.size)
        link[below_root] = self.task.graph.cost(hung.parent[below_root], below_root)
        return hung, link
