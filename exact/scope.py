"""Best-first search over subproblems, such as the possible roots of a tree, and what a subproblem may call on.

The subproblems together hold every solution that is better than the incumbent. So the least of their bounds is a bound
on the problem, and the incumbent is optimal once none is left.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar
from weakref import WeakSet

import numpy as np

from instances import rates
from instances.errors import ProofFailed, TooLarge
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint


@dataclass
class NewBound:
    """A subproblem's new bound. With `children`, they replace it."""

    bound: Bound
    source: str
    children: list["Subproblem"] | None = None


# A subproblem is a generator that yields its bound after each slice of work. It ends only when it holds nothing better
# than the incumbent. One that is merely stopped yields its bound, and one that cannot go on raises `ProofFailed`.
Subproblem = Iterator[NewBound]
Task = TypeVar("Task")


def undivided(prove: Callable[[Task, "Scope"], Subproblem]) -> Callable[[Task, "Scope"], list[Subproblem]]:
    """A proof that starts as a single subproblem."""
    return lambda task, scope: [prove(task, scope)]


def close_with(design: Design, source: str, incumbent: Incumbent, bound: Bound) -> None:
    """Submit the design that a method has proven best in its subproblem, which the method then treats as closed.

    That is right only if the design is a solution. If the checker refuses it, the method has overlooked a rule, and
    the subproblem stays open at `bound`.
    """
    if not incumbent.submit(design, source) and incumbent.evaluate(design) == math.inf:
        raise refusal(source, bound)


def refusal(method: str, bound: Bound) -> ProofFailed:
    return ProofFailed(f"the checker refused the best network of {method}", bound)


def weakest(*bounds: Bound) -> Bound:
    """The least of some bounds. It is exact only if none can carry rounding errors."""
    finite = [bound for bound in bounds if bound < math.inf]
    least = min(finite, default=math.inf)
    return float(least) if any(isinstance(bound, float) for bound in finite) else least


class Frontier:
    """The open subproblems of one thread, each with its bound."""

    def __init__(self) -> None:
        self.waiting: list[tuple[float, int, Subproblem]] = []
        self.in_hand: Bound = math.inf  # The bound of the subproblem that is being advanced.
        self.other_threads: Bound = math.inf  # The least bound of their subproblems.
        self.failure = ProofFailed("", math.inf)  # It holds the bound of the subproblems whose proof failed.
        self.source = "preprocessing"
        self._tickets = itertools.count()  # Of two equal bounds, the older goes first.

    @property
    def best_waiting(self) -> float:
        return self.waiting[0][0] if self.waiting else math.inf

    @property
    def elsewhere(self) -> Bound:
        """The least bound of all subproblems but the one in hand."""
        return weakest(self.best_waiting, self.other_threads, self.failure.bound)

    def add(self, bound: float, subproblem: Subproblem) -> None:
        heapq.heappush(self.waiting, (bound, next(self._tickets), subproblem))

    def advance(self, incumbent: Incumbent) -> bool:
        """Advance the subproblem with the least bound. Return False if none is left."""
        if self.best_waiting > incumbent.cutoff or self.best_waiting == math.inf:
            self.waiting.clear()
            return False
        bound, _, subproblem = heapq.heappop(self.waiting)
        self.in_hand = bound
        try:
            news = next(subproblem, NewBound(math.inf, self.source))
        except ProofFailed as error:
            error.bound = weakest(max(bound, error.bound), self.failure.bound)
            self.failure = error
        except (TooLarge, MemoryError):  # The other subproblems are no smaller.
            self.failure = ProofFailed(str(TooLarge()), weakest(bound, self.best_waiting, self.failure.bound))
            self.waiting.clear()
        else:
            self.source = news.source
            if news.bound > bound:  # NaN leaves the bound as it was.
                bound = float(news.bound)
            if bound <= incumbent.cutoff and bound < math.inf:
                for successor in news.children or [subproblem]:
                    self.add(bound, successor)
        self.in_hand = math.inf
        if self.best_waiting > incumbent.cutoff:
            self.waiting = []
        incumbent.raise_bound(self.elsewhere, self.source)
        return True


class Allowance(NamedTuple):
    """The most that a proof may build at once, where its size shows only on the way. The table of methods sets it."""

    arcs: float = math.inf
    entries: float = math.inf  # Of a model for SCIP.


def _no_solver(incumbent: Incumbent) -> Any:
    raise TooLarge


@dataclass
class Scope(threading.local):
    """What exact search shares with the rest of the solver. Each thread sees its own values."""

    incumbent: Incumbent
    guide: Callable[[Hint], None] | None = None  # Rounds a fractional point, and submits the result.
    reduce: bool = True
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    pause: Callable[[], None] = lambda: None  # Lets whatever else is due have its turn.
    idle: Callable[[], object] = lambda: None  # Does something else for a while.
    solve: Callable[[Incumbent], object] = _no_solver  # Works on another problem with the same options.
    within: Callable[[Incumbent], "Scope"] = _no_solver  # Starts the heuristics on another problem, and no proof.
    allowance: Callable[[], Allowance] = Allowance
    remark: str = ""  # What held the proof up, for the stop reason.
    frontier: Frontier = field(default_factory=Frontier)
    branches: WeakSet[Any] = field(default_factory=WeakSet)  # The first-order relaxations that are still open.
    threads: int = 1

    def spend(self, work: float) -> None:
        """Account for a slice of work, in estimated seconds. The proof may be held up here for others' turns."""
        self.incumbent.meter.work += work
        self.pause()

    def report(self, bound: Bound, source: str) -> None:
        """Record a bound on the subproblem in hand."""
        if not math.isnan(bound):
            self.frontier.in_hand = max(self.frontier.in_hand, bound)
            self.incumbent.raise_bound(weakest(bound, self.frontier.elsewhere), source)


def best_first(subproblems: Iterable[Subproblem], scope: Scope) -> None:
    """Always advance the subproblem with the least bound, until none is left or the solve is finished.

    A subproblem whose proof fails keeps its bound while the others go on. The failure is raised at the end.
    """
    incumbent = scope.incumbent
    frontier = scope.frontier
    for subproblem in subproblems:
        frontier.add(incumbent.bound, subproblem)
    while not incumbent.finished:
        if frontier.advance(incumbent):
            scope.spend(rates.PROOF_TURN())
        elif frontier.other_threads < math.inf:
            scope.idle()
        else:
            incumbent.raise_bound(frontier.failure.bound, frontier.source)
            if not incumbent.closed:
                raise frontier.failure
