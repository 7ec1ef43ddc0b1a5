"""Best-first search over the parts of a problem, such as its possible roots, and what the parts may call on."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakSet

import numpy as np

from instances.errors import ProofFailed, TooLarge
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint

_STEP_WORK = 1e-4  # Estimated seconds for the least of steps.


@dataclass
class Step:
    """A part's new bound. With `children`, they replace it."""

    bound: Bound
    source: str
    children: list["Part"] | None = None


# A part ends only when it holds nothing better than the incumbent. One that is merely stopped yields its bound.
Part = Iterator[Step]


def weakest(*bounds: Bound) -> Bound:
    """The least of some bounds. It is exact only if none can carry rounding errors."""
    finite = [bound for bound in bounds if bound < math.inf]
    return float(min(finite)) if any(isinstance(bound, float) for bound in finite) else min(finite, default=math.inf)


class Frontier:
    """The open parts of one thread, each with its bound."""

    def __init__(self) -> None:
        self.waiting: list[tuple[float, int, Part]] = []
        self.in_hand: Bound = math.inf
        self.abroad: Bound = math.inf  # The least bound of other threads' parts.
        self.failure = ProofFailed("", math.inf)  # It holds the bound of the parts whose proof failed.
        self.source = "preprocessing"
        self._tickets = itertools.count()

    @property
    def best_waiting(self) -> float:
        return self.waiting[0][0] if self.waiting else math.inf

    @property
    def elsewhere(self) -> Bound:
        """The least bound of all parts but the one in hand."""
        return weakest(self.best_waiting, self.abroad, self.failure.bound)

    def add(self, bound: float, part: Part) -> None:
        heapq.heappush(self.waiting, (bound, next(self._tickets), part))

    def advance(self, incumbent: Incumbent) -> bool:
        """Take one step in the part with the least bound. Return False if no part is left."""
        if self.best_waiting > incumbent.cutoff or self.best_waiting == math.inf:
            self.waiting.clear()
            return False
        bound, _, part = heapq.heappop(self.waiting)
        self.in_hand = bound
        try:
            step = next(part, Step(math.inf, self.source))
        except ProofFailed as error:
            error.bound = weakest(max(bound, error.bound), self.failure.bound)
            self.failure = error
        except (TooLarge, MemoryError):  # The other parts are no smaller.
            self.failure = ProofFailed(str(TooLarge()), weakest(bound, self.best_waiting, self.failure.bound))
            self.waiting.clear()
        else:
            self.source = step.source
            bound = float(step.bound) if step.bound > bound else bound  # NaN leaves the bound as it was.
            for successor in step.children or [part] if bound <= incumbent.cutoff and bound < math.inf else ():
                self.add(bound, successor)
        self.in_hand = math.inf
        self.waiting = self.waiting if self.best_waiting <= incumbent.cutoff else []
        incumbent.raise_bound(self.elsewhere, self.source)
        return True


def _no_solver(incumbent: Incumbent) -> Any:
    raise TooLarge


@dataclass
class Scope(threading.local):
    """What exact search shares with the rest of the solver. Each thread sees its own values."""

    incumbent: Incumbent
    guide: Callable[[Hint], None] | None = None  # Rounds a fractional point, and offers the result.
    reduce: bool = True
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    pause: Callable[[], None] = lambda: None  # Lets whatever else is due have its turn.
    idle: Callable[[], object] = lambda: None  # Does something else for a while.
    solve: Callable[[Incumbent], object] = _no_solver  # Works on another problem with the same options.
    within: Callable[[Incumbent], "Scope"] = _no_solver  # Starts the heuristics on another problem, and no proof.
    remark: str = ""  # What held the proof up, for the stop reason.
    frontier: Frontier = field(default_factory=Frontier)
    branches: WeakSet[Any] = field(default_factory=WeakSet)  # The first-order relaxations that are still open.
    threads: int = 1

    def spend(self, work: float) -> None:
        """Account for a slice of work, in estimated seconds. The proof may be held up here for others' turns."""
        self.incumbent.meter.work += work
        self.pause()

    def report(self, bound: Bound, source: str) -> None:
        """Record a bound on the part in hand."""
        if not math.isnan(bound):
            self.frontier.in_hand = max(self.frontier.in_hand, bound)
            self.incumbent.raise_bound(weakest(bound, self.frontier.elsewhere), source)


def best_first(parts: Iterable[Part], scope: Scope) -> None:
    """Always advance the part with the least bound, until none is left or the solve is finished.

    A part whose proof fails keeps its bound while the others go on. The failure is raised at the end.
    """
    incumbent = scope.incumbent
    frontier = scope.frontier
    for part in parts:
        frontier.add(incumbent.bound, part)
    while not incumbent.finished:
        if frontier.advance(incumbent):
            scope.spend(_STEP_WORK)
        elif frontier.abroad < math.inf:
            scope.idle()
        else:
            incumbent.raise_bound(frontier.failure.bound, frontier.source)
            if not incumbent.closed:
                raise frontier.failure
