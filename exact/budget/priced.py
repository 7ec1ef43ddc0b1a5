"""The Lagrangian bound of a budget tree: with a price on the budget it is a prize tree, which is solved exactly.

Each price gives a bound. The best lies where a tree within the budget and one beyond it are equally good, and the
cutting-plane method of Kelley (1960) finds it in a few solves. What gap is left comes from far places that the mix of
those two trees connects only in part. So a branch either enters such a region, or stays out of it.

The limits are ignored, but for the nodes that they put out of reach. The trees go to the search as hints.
"""

import heapq
import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import Bools, Ints, mask
from instances.graphs.algorithms.incidence import IncidenceGraph, voronoi
from instances.graphs.algorithms.trees import add_down, breadth_first, subtree_sums
from instances.graphs.graph import Graph, Nodes
from instances.methods import Method
from instances.problems.prize_tree import PrizeTree
from instances.rules import Budget, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask
from instances.validation import MAX_COST

SOURCE = "priced budget"


class PricingTuning(NamedTuple):
    prices: int = 8  # At most, in one branch.
    first_step: float = 1.1  # The factor on the price while all trees lie on one side of the budget. It grows.
    precision: float = 5e-4  # A branch is done once no price can lower its bound by more than this share.
    work: float = 1.5  # Estimated seconds for one prize tree.
    small_gap: float = 0.003  # Below it, the LP does better.
    patience: int = 8  # Branches in a row that may fail to close a good part of the gap.
    progress: float = 0.1  # That part.


TUNING = PricingTuning()


class _Tree(NamedTuple):
    edges: Ints
    nodes: Bools
    cost: float
    revenue: float


@dataclass(frozen=True)
class _Branch:
    allowed: Bools  # By node.
    gates: tuple[Ints, ...]  # The tree holds a node of each.
    bound: float  # On the revenue.
    price: float  # The cost that a unit of revenue is worth.

    def admits(self, tree: _Tree) -> bool:
        return not (tree.nodes & ~self.allowed).any() and all(tree.nodes[gate].any() for gate in self.gates)


class PricedBudget:
    def __init__(self, task: BudgetTask, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        self.incumbent = scope.incumbent
        self.near = task.near()
        self.revenue = task.prize * self.near
        self.incidence = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals)
        self.trees = [self._tree(np.zeros((0, 2), np.int64))]

    def subproblem(self) -> Subproblem:
        incumbent = self.incumbent
        total = float(self.revenue.sum())
        collected = total if incumbent.design is None else -incumbent.value
        if not (total and collected and self.task.budget):
            return
        tickets = itertools.count()
        waiting = [(-total, next(tickets), _Branch(self.near, (), total, self.task.budget / collected))]
        mark = math.inf  # The gap when it last shrank by a good part.
        idle = 0
        while waiting and idle < TUNING.patience and incumbent.gap > TUNING.small_gap:
            branch = heapq.heappop(waiting)[2]
            elsewhere = -waiting[0][0] if waiting else -math.inf
            branch = yield from self._bounded(branch, elsewhere)
            if -branch.bound > incumbent.cutoff:
                continue
            children = self._children(branch)
            if not children and branch.bound >= elsewhere:  # No other branch can lower the bound.
                return
            for child in children or [branch]:
                heapq.heappush(waiting, (-child.bound, next(tickets), child))
            idle += 1
            if incumbent.gap < (1 - TUNING.progress) * mark:
                mark = incumbent.gap
                idle = 0

    def _bounded(self, branch: _Branch, elsewhere: float) -> Generator[NewBound, None, _Branch]:
        """Try prices. `elsewhere` is the bound of the other branches."""
        budget = self.task.budget
        step = TUNING.first_step
        for _ in range(TUNING.prices):
            within, beyond = self._best_mix(branch)
            price = branch.price
            if within is not None and beyond is not None and beyond.revenue > within.revenue:
                price = (beyond.cost - within.cost) / (beyond.revenue - within.revenue)
                if within.revenue + (budget - within.cost) / price > (1 - TUNING.precision) * branch.bound:
                    break
            price = min(max(price, 1e-100), MAX_COST / 2 / float(self.revenue.max()))
            bound, tree = self._solved(branch, price)
            has_no_partner = tree is not None and (within if tree.cost > budget else beyond) is None
            if tree is not None and has_no_partner:
                price *= 1 / step if tree.cost > budget else step
                step *= step
            branch = replace(branch, bound=min(branch.bound, bound), price=price)
            yield NewBound(-max(branch.bound, elsewhere), SOURCE)
            if tree is None or -branch.bound > self.incumbent.cutoff:
                break
        return branch

    def _best_mix(self, branch: _Branch) -> tuple[_Tree | None, _Tree | None]:
        """Of a branch's known trees, the one within the budget and the one beyond it whose mix earns the most."""
        budget = self.task.budget
        trees = [tree for tree in self.trees if branch.admits(tree)]
        within = [tree for tree in trees if tree.cost <= budget]
        beyond = [tree for tree in trees if tree.cost > budget]
        if not (within and beyond):
            return next(iter(within), None), next(iter(beyond), None)

        def mixed_revenue(pair: tuple[_Tree, _Tree]) -> float:
            low, high = pair
            return low.revenue + (high.revenue - low.revenue) * (budget - low.cost) / (high.cost - low.cost)

        return max(itertools.product(within, beyond), key=mixed_revenue)

    def _solved(self, branch: _Branch, price: float) -> tuple[float, _Tree | None]:
        """The bound at a price, and the best prize tree.

        Each gate gets a terminal of its own, with an edge to each of its nodes. A tree that enters the gate pays for
        one such edge, whose toll is so high that no tree gains by a second.
        """
        task = self.task
        size = task.graph.size
        one, other, cost = task.graph.edges.entries()
        usable = branch.allowed[one] & branch.allowed[other]
        gates = np.concatenate([np.zeros(0, np.int64), *branch.gates])
        terminals = np.repeat(size + np.arange(len(branch.gates)), [len(gate) for gate in branch.gates])
        ends = np.append(one[usable], gates), np.append(other[usable], terminals)
        costs = np.append(cost[usable], np.full(len(gates), task.budget))
        graph = Graph.build(Nodes(range(size + len(branch.gates))), *ends, costs)
        prizes = np.append(price * self.revenue * branch.allowed, np.zeros(len(branch.gates)))
        inner = self.incumbent.inner(PrizeTree(graph, prizes=prizes, root=task.root, terminals=terminals.tolist()))
        tolls = task.budget * len(branch.gates)
        inner.target_gap = TUNING.precision / 3 * task.budget / (float(prizes.sum()) + tolls)
        inner.allow(TUNING.work)
        with self.incumbent.stats.phase("priced_budget"):
            self.scope.solve(inner)
        # A tree within the budget pays at least the inner bound, in cost, tolls and lost prizes.
        slack = 1 + 1e-12
        bound = (slack * (task.budget + tolls + math.fsum(prizes.tolist())) - inner.bound) / price
        return bound, None if inner.design is None else self._noted(inner.design)

    def _noted(self, design: Design) -> _Tree:
        tree = self._tree(design.edges[design.edges.max(axis=1, initial=0) < self.task.graph.size])
        self.trees.append(tree)
        self.incumbent.offer(self.task.design(self.task.root, tree.edges), SOURCE)
        if self.scope.guide is not None and len(tree.edges):
            self.scope.guide(Hint(tree.edges[:, 0], tree.edges[:, 1], np.ones(len(tree.edges))))
        return tree

    def _tree(self, edges: Ints) -> _Tree:
        nodes = mask(self.task.graph.size, np.append(edges, self.task.root))
        return _Tree(edges, nodes, float(self.task.graph.cost(*edges.T).sum()), float(self.revenue[nodes].sum()))

    def _children(self, branch: _Branch) -> list[_Branch]:
        """The region is that of the most profitable subtree which one tree of the mix has, and the other lacks."""
        within, beyond = self._best_mix(branch)
        if within is None or beyond is None:
            return []
        subtrees = [self._best_subtree(*pair, branch.price) for pair in ((beyond, within), (within, beyond))]
        profit, subtree = max(subtrees, key=lambda pair: pair[0])
        if profit <= 0:
            return []
        base = voronoi(self.incidence, within.nodes | beyond.nodes).base
        region = (base >= 0) & subtree[base]
        one, other = self.incidence.one, self.incidence.other
        crossing = region[one] != region[other]
        gate = np.unique(np.where(region[one], one, other)[crossing])
        return [replace(branch, allowed=branch.allowed & ~region), replace(branch, gates=(*branch.gates, gate))]

    def _best_subtree(self, tree: _Tree, other: _Tree, price: float) -> tuple[float, Bools]:
        """Of those that share no node with the other tree: its profit without the edge above it, and its nodes."""
        hung = breadth_first(tree.edges, self.task.root, self.task.graph.size)
        below_root = hung.order[1:]
        link = np.zeros(len(hung.parent))
        link[below_root] = self.task.graph.cost(hung.parent[below_root], below_root)
        profit = subtree_sums(hung, price * self.revenue - link) + link
        is_apart = (hung.depth > 0) & (subtree_sums(hung, other.nodes.astype(float)) == 0)
        top = int(np.argmax(np.where(is_apart, profit, 0.0)))
        members = mask(len(link), top).astype(float)
        add_down(hung, members)
        return float(profit[top] * is_apart[top]), members > 0


def _opening(task: BudgetTask, scope: Scope) -> Subproblem:
    return PricedBudget(task, scope).subproblem()


PRICED_BUDGET = Method("prize trees at a price", _opening, keeps=[Budget], ignores=[HopLimit, LengthLimit, Leaves])
