"""The Lagrangian bound of a budget tree: with a price on the budget it is a prize tree, which is solved exactly.

Each price gives a bound. The best lies where a tree within the budget and one beyond it are equally good, and the
cutting-plane method of Kelley (1960) finds it in a few solves. A best-first search over the branches of `branches.py`
narrows what gap is left. The prize trees ignore the limits, which only those branches see. They go to the search as
hints.
"""

import heapq
import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.budget.branches import Branch, Mix, Splitter, Tree
from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import Ints, mask
from instances.graphs.graph import Graph, Nodes
from instances.incumbent import TOLERANCE
from instances.methods import Method
from instances.problems.prize_tree import PrizeTree
from instances.rules import Budget, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask
from instances.terms import Revenues
from instances.validation import MAX_COST

SOURCE = "priced budget"


class PricingTuning(NamedTuple):
    prices: int = 8  # At most, in one branch.
    first_step: float = 1.1  # The factor on the price while all trees lie on one side of the budget. It grows.
    # A branch is done once no price can lower its bound by more than a share of the gap, or of the bound in this range.
    share_of_gap: float = 0.1
    precision: tuple[float, float] = (5e-4, 3e-3)
    work: float = 1.5  # Estimated seconds for one prize tree.
    small_gap: float = 0.003  # Below it, the LP does better.
    patience: int = 8  # Branches in a row that may fail to close a good part of the gap.
    progress: float = 0.1  # That part.


TUNING = PricingTuning()


class PricedBudget:
    def __init__(self, task: BudgetTask, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        self.incumbent = scope.incumbent
        self.near = task.near()
        self.revenue = task.prize * self.near
        self.splitter = Splitter(task, self.revenue)
        self.trees = [self._tree(np.zeros((0, 2), np.int64))]

    def subproblem(self) -> Subproblem:
        incumbent = self.incumbent
        total = float(self.revenue.sum())
        collected = total if incumbent.design is None else -incumbent.value
        if not (total and collected and self.task.budget):
            return
        tickets = itertools.count()
        waiting = [(-total, next(tickets), Branch(self.near, (), total, self.task.budget / collected))]
        mark = math.inf  # The gap when it last shrank by a good part.
        idle = 0
        while waiting and idle < TUNING.patience and incumbent.gap > TUNING.small_gap:
            branch = heapq.heappop(waiting)[2]
            elsewhere = -waiting[0][0] if waiting else -math.inf
            branch = yield from self._bounded(branch, elsewhere)
            if -branch.bound > incumbent.cutoff:
                continue
            mix = self._best_mix(branch) or self._best_alone(branch)
            children = [] if mix is None else self.splitter.children(branch, mix)
            if not children and branch.bound >= elsewhere:  # No other branch can lower the bound.
                return
            for child in children or [branch]:
                heapq.heappush(waiting, (-child.bound, next(tickets), child))
            idle += 1
            if incumbent.gap < (1 - TUNING.progress) * mark:
                mark = incumbent.gap
                idle = 0

    @property
    def _precision(self) -> float:
        return float(np.clip(TUNING.share_of_gap * self.incumbent.gap, *TUNING.precision))

    def _bounded(self, branch: Branch, elsewhere: float) -> Generator[NewBound, None, Branch]:
        """Try prices. `elsewhere` is the bound of the other branches."""
        budget = self.task.budget
        step = TUNING.first_step
        tried = math.nan
        first_price = branch.price
        for _ in range(TUNING.prices):
            mix = self._best_mix(branch)
            price = branch.price
            if mix is not None and mix.beyond.revenue > mix.within.revenue:
                price = (mix.beyond.cost - mix.within.cost) / (mix.beyond.revenue - mix.within.revenue)
                if mix.revenue(budget) > (1 - self._precision) * branch.bound or price == tried:
                    break
            tried = price
            price = min(max(price, 1e-100), MAX_COST / 2 / float(self.revenue.max()))
            bound, tree = self._solved(branch, price)
            if tree is not None and self._best_mix(branch) is None:
                price *= 1 / step if tree.cost > budget else step
                step *= step
            branch = replace(branch, bound=min(branch.bound, bound), price=price)
            yield NewBound(-max(branch.bound, elsewhere), SOURCE)
            if tree is None or -branch.bound > self.incumbent.cutoff:
                break
        # A search that has found no mix has run far off, and is no start for the next branches.
        return branch if self._best_mix(branch) else replace(branch, price=first_price)

    def _best_mix(self, branch: Branch) -> Mix | None:
        """Of a branch's known trees. None if they all lie on one side of the budget."""
        budget = self.task.budget
        trees = [tree for tree in self.trees if branch.admits(tree)]
        within = [tree for tree in trees if tree.cost <= budget]
        beyond = [tree for tree in trees if tree.cost > budget]
        mixes = itertools.starmap(Mix, itertools.product(within, beyond))
        return max(mixes, key=lambda mix: mix.revenue(budget), default=None)

    def _best_alone(self, branch: Branch) -> Mix | None:
        """Where no tree passes the budget, the richest may still break a limit."""
        tree = max(filter(branch.admits, self.trees), key=lambda tree: tree.revenue, default=None)
        return None if tree is None else Mix(tree, tree)

    def _solved(self, branch: Branch, price: float) -> tuple[float, Tree | None]:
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
        inner.target_gap = self._precision / 2 * task.budget / max(float(prizes.sum()) + tolls, task.budget)
        inner.allow(TUNING.work)
        with self.incumbent.stats.phase("priced_budget"):
            self.scope.solve(inner)
        # A tree within the budget pays at least the inner bound, in cost, tolls and lost prizes.
        # Both sides get room, for rounding and for the tolerance of a proof.
        available = (1 + 1e-12) * (task.budget + tolls + math.fsum(prizes.tolist()))
        bound = (available - (1 - 2 * TOLERANCE) * inner.bound) / price
        return bound, None if inner.design is None else self._noted(inner.design)

    def _noted(self, design: Design) -> Tree:
        tree = self._tree(design.edges[design.edges.max(axis=1, initial=0) < self.task.graph.size])
        self.trees.append(tree)
        self.incumbent.submit(self.task.design(self.task.root, tree.edges), SOURCE)
        if self.scope.guide is not None and len(tree.edges):
            self.scope.guide(Hint(tree.edges[:, 0], tree.edges[:, 1], np.ones(len(tree.edges))))
        return tree

    def _tree(self, edges: Ints) -> Tree:
        nodes = mask(self.task.graph.size, np.append(edges, self.task.root))
        return Tree(edges, nodes, float(self.task.graph.cost(*edges.T).sum()), float(self.revenue[nodes].sum()))


def _opening(task: BudgetTask, scope: Scope) -> Subproblem:
    return PricedBudget(task, scope).subproblem()


PRICED_BUDGET = Method(
    "prize trees at a price", _opening, keeps=[HopLimit, Budget, LengthLimit], ignores=[Leaves], terms=[Revenues]
)
