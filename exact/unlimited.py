"""The tree without its limits on hops and length, as a bound and as a guide for the search.

The Steiner reductions prove that tree far sooner than any model with a limit could. Where the limits hardly bind, its
bound is nearly the optimum, and where they do not bind, its tree is the answer.

Leaves are kept by a Lagrangian relaxation. Each edge at a leaf bears a toll, of which one is paid back for each leaf.
Any tolls give a bound, and they are raised until the trees keep the rule.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from exact.implicit.undominated import undominated
from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import Bools, Floats, least_by
from instances.granularity import Bound
from instances.graphs.graph import Graph, Nodes
from instances.incumbent import Incumbent, Progress
from instances.methods import Method
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.steiner_tree import SteinerTree
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask
from instances.terms import Prizes
from instances.validation import MAX_COST

SOURCE = "tree without limits"
_WORK = 10.0  # Estimated seconds, if there is a limit.
_PRECISION = 0.1  # The tree is then solved until its gap is this share of what the limits seem to cost.
_TOLL_GROWTH = 4.0
_FINEST_TOLERANCE = 5e-11  # Below this, rounding errors would keep every proof open.


class WithoutLimits:
    def __init__(self, task: TreeTask, near: Bools, scope: Scope) -> None:
        """`task` is listed, and `near` marks the nodes that the limits leave within reach."""
        self.task = task
        self.scope = scope
        self.incumbent = scope.incumbent
        self.prize = task.worth * near
        self.lost_prizes = math.fsum(task.worth[~near].tolist())
        relays = task.relays
        self.is_tolled = ~relays & near & task.targets
        usable = near & (relays | self.is_tolled)
        one, other, _ = task.graph.edges.entries()
        self.edges = task.graph.edges.only(usable[one] & usable[other] & (relays[one] | relays[other]))
        self.is_limited = bool(task.binding & {HopLimit, LengthLimit})
        self._breaks_leaves = False

    def subproblem(self) -> Subproblem:
        one, other, cost = self.edges.entries()
        dearest = -least_by(np.append(one, other), -np.tile(cost, 2), len(self.prize))
        toll = self.is_tolled * (np.maximum(dearest, 0.0) + (cost.mean() if cost.any() else 1.0))
        if grain := self.incumbent.grain:
            toll = np.ceil(toll / grain) * grain
        while toll.max() + max(cost.max(initial=0), self.prize.max()) <= MAX_COST:
            yield NewBound(self._solved(toll), SOURCE)
            if not self._breaks_leaves or toll[self.is_tolled].min() > cost.sum() + self.prize.sum():
                return
            toll = _TOLL_GROWTH * toll

    def _problem(self, toll: Floats) -> Problem:
        one, other, cost = self.edges.entries()
        graph = Graph(Nodes(range(len(toll))), replace(self.edges, costs=cost + toll[one] + toll[other]))
        terminals = np.flatnonzero(self.task.terminals).tolist()
        if not self.prize.any():
            return SteinerTree(graph, terminals=terminals)
        return PrizeTree(graph, prizes=(self.prize + toll) * ~self.task.terminals, terminals=terminals)

    def _solved(self, toll: Floats) -> Bound:
        """Return the bound. The solve is called off at the first tree that passes through a leaf."""
        outer = self.incumbent
        inner = outer.inner(self._problem(toll))
        tolls = math.fsum(toll.tolist())
        if tolls:  # They swell the objective, and so what a proof of it may overlook.
            share = max(outer.bound, 0.0) / (max(outer.bound, 0.0) + tolls)
            inner.tolerance = max(inner.tolerance * share / 2, _FINEST_TOLERANCE)
        self._breaks_leaves = False

        def is_enough() -> bool:
            limits_cost = outer.value - (inner.value + inner.offset - tolls + self.lost_prizes)
            return self.is_limited and inner.value - inner.bound < _PRECISION * limits_cost < math.inf

        def pass_on(progress: Progress, design: Design | None) -> None:
            if design is not None:
                self._breaks_leaves = bool(
                    (np.bincount(design.edges.ravel(), None, len(toll)) > 1)[self.is_tolled].any()
                )
                outer.submit(self.task.design(self.task.root, design.edges), SOURCE)
            self.scope.report(self._bound(inner, tolls), SOURCE)

        inner.listeners.append(pass_on)
        inner.called_off = lambda: outer.finished or self._breaks_leaves or is_enough()
        if self.is_limited:
            inner.allow(_WORK)
        with outer.stats.phase("without_limits"):
            self.scope.solve(inner)
        if inner.design is not None and self.scope.guide is not None and not (outer.finished or self._breaks_leaves):
            edges = self.task.design(self.task.root, inner.design.edges).edges
            self.scope.guide(Hint(edges[:, 0], edges[:, 1], np.ones(len(edges))))
        return self._bound(inner, tolls)

    def _bound(self, inner: Incumbent, tolls: float) -> Bound:
        if not (tolls or self.lost_prizes) or not math.isfinite(inner.bound):
            return inner.full_bound
        bound = float(inner.full_bound)
        overlooked = inner.tolerance if tolls and not inner.grain else 0.0
        return bound * (1 - overlooked - 1e-13) - tolls + self.lost_prizes


def _opening(task: TreeTask, scope: Scope) -> Generator[NewBound, None, None]:
    near = task.near()
    listed = (yield from undominated(task, scope)) if task.implicit else task
    yield from WithoutLimits(listed, near, scope).subproblem()


WITHOUT_LIMITS = Method(SOURCE, _opening, keeps=[Leaves], ignores=[HopLimit, LengthLimit], terms=[Prizes])
