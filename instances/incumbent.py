"""The meeting point of heuristics and exact search: the best checked solution and the best bound."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from instances.checker import objective
from instances.deadline import Deadline
from instances.errors import InvalidSolution
from instances.granularity import objective_step
from instances.problems import BudgetTree, Problem
from instances.solution import Design
from instances.stats import Stats

TOLERANCE = 1e-9  # Relative. Costs without a common step are optimal within this share.
_NOISE = 1e-11  # Relative. Rounding error that a computed bound may carry.


class Progress(NamedTuple):
    """One improvement of the objective or the bound."""

    time: float
    objective: float | None
    bound: float
    source: str


class Incumbent:
    """Holds the best solution and the best bound, and decides when the search is over.

    Inside the solver everything is minimised: `value`, `bound` and `cutoff` are negated revenues for a budget
    tree. `sign` turns them back.
    """

    def __init__(self, problem: Problem, deadline: Deadline | None = None, gap: float = 0.0) -> None:
        self.problem = problem
        self.deadline = deadline or Deadline()
        self.target_gap = gap
        self.sign = -1.0 if isinstance(problem, BudgetTree) else 1.0
        self.design: Design | None = None
        self.value = math.inf
        self.bound = -math.fsum(problem.revenue.tolist()) if isinstance(problem, BudgetTree) else 0.0
        self.explanation = ""  # Why there is no solution, where that is known.
        self.trace: list[Progress] = []
        self.stats = Stats(self.deadline)
        self.listeners: list[Callable[[Progress, Design | None], None]] = []

    @cached_property
    def step(self) -> float:
        """Found on first use, when Ctrl-C is already being handled: it takes a while on a large matrix."""
        return objective_step(self.problem)

    def offer(self, design: Design | None, source: str) -> bool:
        """Keep a design if the checker passes it and it is better. Return whether it was kept."""
        value = math.inf if design is None else self.evaluate(design)
        if value >= self.value:
            return False
        self.design, self.value = design, value
        if self.bound > self.cutoff:
            self.bound = value
        self._record(source, design)
        return True

    def evaluate(self, design: Design) -> float:
        """The value of a design, or infinity if it breaks a rule."""
        try:
            return self.sign * objective(self.problem, design)
        except InvalidSolution:
            return math.inf

    def raise_bound(self, bound: float, source: str) -> None:
        """Record that no solution better than the present one has a value below `bound`."""
        if bound > self.cutoff or bound == math.inf:
            bound = self.value
        elif self.step and math.isfinite(bound):
            steps = math.ceil(bound / self.step - max(1e-4, _NOISE * abs(bound) / self.step))
            bound = round(steps * self.step, 6)
        if bound > self.bound:
            self.bound = bound
            self._record(source, None)

    def rule_out(self, explanation: str) -> None:
        """Record that the problem has no solution."""
        self.explanation = explanation
        self.raise_bound(math.inf, "preprocessing")

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound is above this holds no better solution."""
        if self.design is None:
            return math.inf
        if self.step:
            slack = self.step - max(1e-3 * self.step, _NOISE * abs(self.value))
            return self.value - max(slack, 1e-15 * abs(self.value))
        return self.value - max(TOLERANCE * abs(self.value), 1e-300)

    @property
    def closed(self) -> bool:
        """Whether the solution is proven optimal, or the problem infeasible."""
        return self.bound >= self.value

    @property
    def gap(self) -> float:
        """|objective - bound| / |objective|: 0 once closed, and infinite without a solution."""
        if self.design is None or (self.value == 0 and not self.closed):
            return math.inf
        return 0.0 if self.closed else (self.value - self.bound) / abs(self.value)

    @property
    def finished(self) -> bool:
        """Whether every search should stop."""
        return self.closed or self.gap <= self.target_gap or self.deadline.expired

    def _record(self, source: str, design: Design | None) -> None:
        value = None if self.design is None else self.sign * self.value + 0.0
        self.trace.append(Progress(self.deadline.elapsed, value, self.sign * self.bound + 0.0, source))
        for listener in self.listeners:
            listener(self.trace[-1], design)
