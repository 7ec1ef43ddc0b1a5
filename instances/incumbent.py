"""The meeting point of heuristics and exact search: the best checked solution and the best bound."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from instances.deadline import Deadline
from instances.errors import InvalidSolution
from instances.granularity import Bound, as_fraction, exact_sum, representation_error
from instances.problems.problem import Problem
from instances.rules.submission import Submission
from instances.solution import Design
from instances.stats import Stats

TOLERANCE = 1e-9  # Relative. Costs without a common grain are optimal within this share.
_NOISE = 1e-11  # Relative. The rounding error that a bound computed in floating point may carry.
_GRAIN_SLACK = 1e-3  # The share of a grain by which a bound must pass a possible value to rule it out.


class Progress(NamedTuple):
    """One improvement of the objective or the bound."""

    time: float
    objective: float | None
    bound: float
    source: str


@dataclass
class Meter:
    """The work of one thread, in estimated seconds. Estimates, unlike clocks, make a run repeatable."""

    work: float = 0.0


class Incumbent:
    """Holds the best solution and the best bound, and decides when the search is over.

    Inside the solver everything is minimised, and a constant that every solution pays may be left out: a value is
    `sign` times the objective, less `offset`. So are `bound`, `threshold` and `cutoff`.
    """

    def __init__(self, problem: Problem, deadline: Deadline | None = None, gap: float = 0.0) -> None:
        self.problem = problem
        self.deadline = deadline or Deadline()
        self.target_gap = gap
        self.tolerance = TOLERANCE
        self.sign = problem.sign
        self.offset = 0
        self.design: Design | None = None
        self.objective: float | None = None
        self.source = ""  # What found the design.
        self.value = math.inf
        self.threshold: Bound = math.inf  # No solution that counts as better has a value above this.
        self.cutoff = math.inf  # The same with room for rounding: it is what floating-point bounds must pass.
        self._exact_value: Bound = math.inf
        self._proven: Bound = problem.first_bound()
        self.bound = _rounded_down(self._proven)
        self.explanation = ""  # Why there is no solution, where that is known.
        self.suspicion = ""  # What to look at, should a proof find no solution and no plain cause.
        self.obstacle = ""  # What to look at, should the search find none.
        self.trace: list[Progress] = []
        self.stats = Stats(self.deadline)
        self.listeners: list[Callable[[Progress, Design | None], None]] = []
        self.meter = Meter()
        self._unsettled = [math.inf]  # The least value of any tree whose best cables are not known. Forks share it.
        self.called_off: Callable[[], bool] = lambda: False  # Another reason to stop.

    def fork(self) -> "Incumbent":
        """A copy for another thread, which works on by itself."""
        other = copy.copy(self)
        other.trace = []
        other.listeners = []
        other.meter = Meter()
        return other

    def adopt(self, other: "Incumbent") -> None:
        """Take a fork's solution if it is better. It has been checked already."""
        if other.design is not None and self._is_better(other._exact_value, other.objective):
            self._keep(other.design, other.objective, other._exact_value, other.source)

    def inner(self, problem: Problem) -> "Incumbent":
        """The incumbent of a problem that is solved on behalf of this one."""
        inner = Incumbent(problem, self.deadline)
        inner.tolerance = self.tolerance
        inner.meter = self.meter
        inner.called_off = lambda: self.finished
        return inner

    def stand_in(self, problem: Problem, lifted: Callable[[Design], Design], constant: Bound) -> "Incumbent":
        """The incumbent of an equivalent problem, whose objective is less by a constant. Its news is passed on."""
        inner = Incumbent(problem, self.deadline)
        inner.tolerance = self.tolerance
        inner.meter = self.meter
        inner.stats = self.stats
        inner.called_off = lambda: self.finished

        def pass_on(progress: Progress, design: Design | None) -> None:
            self.explanation = inner.explanation
            if design is not None:
                self.submit(lifted(design), progress.source, closes=False)
            self.raise_bound(inner.full_bound + self.sign * constant, progress.source)

        inner.listeners.append(pass_on)
        return inner

    def allow(self, work: float) -> None:
        """Be finished after this much more work."""
        called_off = self.called_off
        end = self.meter.work + work
        self.called_off = lambda: self.meter.work > end or called_off()

    @cached_property
    def grain(self) -> float:
        """Found on first use, when Ctrl-C is already being handled: it takes a while on a large matrix."""
        return self.problem.objective_grain()

    def leave_out(self, offset: int) -> None:
        """From now on, count values from a constant that no solution is below."""
        self.offset = offset
        if offset:
            self._proven = max(self._proven - offset, self.problem.first_bound())
            if self.design is not None:
                self._set_value(self._exact_value - offset)
            self._settle()
            self._record("preprocessing", None)

    def submit(self, design: Design | None, source: str, *, closes: bool = True) -> bool:
        """Keep a design, with the best cables for it, if the checker passes it and it is better. Say if it was kept.

        A proof `closes` a tree by submitting it. If its best cables cannot be found, no later bound passes that tree.
        """
        if closes and design is not None:
            unsettled = self.problem.unsettled_value(design._replace(cables=None)) - self.offset
            self._unsettled[0] = min(self._unsettled[0], unsettled)
        submission = self._checked(design)
        if submission is None:
            return False
        amounts = self.problem.objective_amounts(submission)
        objective = math.fsum(amounts)
        exact = self.sign * exact_sum(amounts) - self.offset
        better = self._is_better(exact, objective)
        if better:
            self._keep(submission.completed, objective, exact, source)
        return better

    def _is_better(self, exact: Bound, objective: float | None) -> bool:
        """Equal floats can be a grain apart, once the objective has more digits than a float."""
        return exact < self._exact_value and (objective != self.objective or exact <= self.threshold)

    def _keep(self, design: Design | None, objective: float | None, exact: Bound, source: str) -> None:
        self.design = design
        self.objective = objective
        self.source = source
        self._set_value(exact)
        self._settle()
        self._record(source, design)

    def evaluate(self, design: Design) -> float:
        """The value of a design, or infinity if it breaks a rule."""
        submission = self._checked(design)
        if submission is None:
            return math.inf
        return float(self.sign * exact_sum(self.problem.objective_amounts(submission)) - self.offset)

    def raise_bound(self, bound: Bound, source: str) -> None:
        """Record that no solution better than the present one has a value below `bound`. NaN says nothing."""
        if bound > self._unsettled[0]:
            bound = self._unsettled[0]
        if not bound > self.bound or self.closed:
            return
        if bound == math.inf or (isinstance(bound, float) and bound > self.cutoff):
            proven: Bound = math.inf
        else:
            proven = self._rounded_up(Fraction(bound - _NOISE * abs(bound)) if isinstance(bound, float) else bound)
        before = self.bound
        self._proven = max(self._proven, proven)
        self._settle()
        if self.bound > before:
            self._record(source, None)

    def rule_out(self, explanation: str) -> None:
        """Record that the problem has no solution."""
        self.explanation = explanation
        self.raise_bound(math.inf, "preprocessing")

    @property
    def resolution(self) -> float:
        """The least difference in value that a proof must tell apart."""
        return self.grain or self.tolerance * abs(self.value)

    @property
    def beyond_float_precision(self) -> bool:
        """Whether the value has so many digits that no floating-point bound can prove it."""
        return self.design is not None and self.cutoff >= self.value

    @property
    def closed(self) -> bool:
        """Whether the solution is proven optimal, or the problem infeasible."""
        return self.bound >= self.value

    @property
    def full_bound(self) -> Bound:
        """The bound with the constant that was left out, for another incumbent."""
        if self.closed:
            return self._exact_value + self.offset
        return Fraction(self.bound) + self.offset if math.isfinite(self.bound) else self.bound

    @property
    def objective_bound(self) -> float:
        """The bound as the caller counts it."""
        if self.closed:
            return self.sign * math.inf if self.objective is None else self.objective
        return self.sign * (_rounded_down(Fraction(self.bound) + self.offset) if self.offset else self.bound) + 0.0

    @property
    def gap(self) -> float:
        """|objective - bound| / |objective|: 0 once closed, and infinite without a solution."""
        if self.objective is None or (self.objective == 0 and not self.closed):
            return math.inf
        return 0.0 if self.closed else (self.value - self.bound) / self.objective

    @property
    def finished(self) -> bool:
        """Whether every search should stop."""
        return self.closed or self.gap <= self.target_gap or self.deadline.expired or self.called_off()

    def _checked(self, design: Design | None) -> Submission | None:
        """A method closes a tree by submitting it, so the tree is sized anew, whatever cables it comes with."""
        try:
            return None if design is None else self.problem.checked(design._replace(cables=None))
        except InvalidSolution:
            return None

    def _set_value(self, exact: Bound) -> None:
        self._exact_value = exact
        self.value = float(exact)
        if self.grain:
            error = 2 * representation_error(self.grain, abs(self.value) + self.offset)
            margin = max(self.grain * (1 - _GRAIN_SLACK) - error, self.grain / 2)
        else:
            margin = max(self.resolution, 1e-300)
        self.threshold = exact - Fraction(margin)
        self.cutoff = float(self.threshold) + _NOISE * abs(self.value)

    def _rounded_up(self, bound: Fraction) -> Fraction:
        """The least value that a solution can have from `bound` on."""
        if not self.grain:
            return bound
        grain = as_fraction(self.grain)
        error = Fraction(representation_error(self.grain, float(abs(bound)) + self.offset))
        return max(bound - error, math.ceil((bound - error) / grain - Fraction(_GRAIN_SLACK)) * grain - error)

    def _settle(self) -> None:
        if self._proven > self.threshold or self._proven == math.inf:
            self.bound = self.value
        else:
            self.bound = min(_rounded_down(self._proven), math.nextafter(self.value, -math.inf))

    def _record(self, source: str, design: Design | None) -> None:
        self.trace.append(Progress(self.deadline.elapsed, self.objective, self.objective_bound, source))
        for listener in self.listeners:
            listener(self.trace[-1], design)


def _rounded_down(bound: Bound) -> float:
    nearest = float(bound)
    return nearest if nearest <= bound else math.nextafter(nearest, -math.inf)
