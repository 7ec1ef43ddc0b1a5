"""Best-first search over the parts of a problem, such as its possible roots."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakSet

import numpy as np

from instances.errors import ProofFailed
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint

_FIRST_INTERVAL = 0.1


@dataclass
class Scope:
    """What exact search shares with the rest of the solver."""

    incumbent: Incumbent
    guide: Callable[[Hint], None] | None = None  # Rounds a fractional point, and offers the result.
    improve: Callable[[float], None] | None = None  # Searches on with the given effort.
    solve: Callable[[Incumbent], object] | None = None  # Works on another problem with the same options.
    reduce: bool = True
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    elsewhere: Bound = math.inf  # The least bound of the other parts.
    remark: str = ""  # What held the proof up, for the stop reason.

    branches: WeakSet[Any] = field(default_factory=WeakSet)  # The first-order relaxations that are still open.
    _worked: float = 0.0
    _interval: float = _FIRST_INTERVAL

    def spend(self, work: float) -> None:
        """Account for work, in estimated seconds, and give the heuristics their turn when it is due.

        Their share shrinks while they find nothing. Estimates, unlike clocks, make a run repeatable.
        """
        self._worked += work
        if self.improve is not None and self._worked >= self._interval and not self.incumbent.finished:
            before = self.incumbent.value
            self.improve(1.0)
            self._worked = 0.0
            self._interval = _FIRST_INTERVAL if self.incumbent.value < before else min(1.25 * self._interval, 2.0)

    def report(self, bound: Bound, source: str) -> None:
        """Record a bound on the part in hand."""
        if not math.isnan(bound):
            self.incumbent.raise_bound(_weaker(bound, self.elsewhere), source)


@dataclass
class Step:
    """A part's new bound. With `children`, they replace it."""

    bound: Bound
    source: str
    children: list["Part"] | None = None


# A part ends only when it holds nothing better than the incumbent. One that is merely stopped yields its bound.
Part = Iterator[Step]


def _weaker(one: Bound, other: Bound) -> Bound:
    """The lesser of two bounds. It is exact only if neither can carry rounding errors."""
    finite = [bound for bound in (one, other) if bound < math.inf]
    return float(min(finite)) if any(isinstance(bound, float) for bound in finite) else min(one, other)


def best_first(parts: Iterable[Part], scope: Scope) -> None:
    """Always advance the part with the least bound, until none is left or the solve is finished.

    A part whose proof fails keeps its bound while the others go on. The failure is raised at the end.
    """
    incumbent, ticket = scope.incumbent, itertools.count()
    waiting = [(incumbent.bound, next(ticket), part) for part in parts]
    source, failure = "preprocessing", ProofFailed("", math.inf)
    while waiting and waiting[0][0] <= incumbent.cutoff and waiting[0][0] < math.inf:
        incumbent.raise_bound(_weaker(waiting[0][0], failure.bound), source)
        if incumbent.finished:
            return
        bound, _, part = heapq.heappop(waiting)
        scope.elsewhere = _weaker(waiting[0][0] if waiting else math.inf, failure.bound)
        try:
            step = next(part, Step(math.inf, source))
        except ProofFailed as error:
            error.bound = _weaker(max(bound, error.bound), failure.bound)
            failure = error
            continue
        source = step.source
        bound = float(step.bound) if step.bound > bound else bound  # NaN leaves the bound as it was.
        for successor in step.children or [part] if bound <= incumbent.cutoff and bound < math.inf else ():
            heapq.heappush(waiting, (bound, next(ticket), successor))
    incumbent.raise_bound(failure.bound, source)
    if not incumbent.closed:
        raise failure
