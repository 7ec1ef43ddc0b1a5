"""Branch-and-bound on the first-order relaxation, which gives SCIP what is left once that is small.

Each function here is a subproblem, or a piece of one: it yields its bound after every round.
"""

import math
from collections.abc import Callable
from typing import Protocol, Self, TypeVar

from exact.models.model import Formulation, Remainder
from exact.scope import NewBound, Scope, Subproblem
from instances.errors import TooLarge
from instances.granularity import Bound
from instances.solution import Design
from instances.tasks.hint import Hint

SOURCE = "first-order LP"
SCIP_COLUMNS = 1200  # With more free columns than this, the simplex method is slower than branching here.
SPLIT_COLUMNS = 800  # The same for branching on a model's own rows, which SCIP cannot do.
_FEW_COLUMNS = 300  # With fewer, SCIP is done before another round would pay.
MAX_BRANCH_BYTES = 700_000_000  # Each open branch holds its own cuts. Past this, SCIP closes them one by one.
_WINDOW = 6  # Rounds over which progress is judged at the root. A branch starts warm, and takes half as many.
_GUIDE_EVERY = 4  # Rounds.


class FirstOrderLp(Protocol):
    """A relaxation that is improved in rounds."""

    bound: float  # The best so far.
    added: int  # The cuts that the last round has added.
    work: float  # Its estimated seconds.

    @property
    def free(self) -> int:
        """The number of columns that are not fixed."""

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it holds by itself."""

    @property
    def primal_value(self) -> float:
        """The cost of its point."""

    @property
    def formulation(self) -> Formulation:
        """The model that SCIP gets."""

    def remainder(self) -> Remainder:
        """What is left of that model."""

    def improve(self) -> None:
        """Run one round."""

    def fix(self) -> None:
        """Fix the columns that the incumbent rules out."""

    def whole_design(self) -> Design | None:
        """Its point rounded, if that is near enough to whole numbers."""

    def hint(self) -> Hint:
        """Its point in terms of the graph."""

    def branches(self, leniency: float) -> list[Callable[[], Self]]:
        """What makes each branch, or nothing if SCIP is to take over."""


SomeLp = TypeVar("SomeLp", bound=FirstOrderLp)
Closer = Callable[[SomeLp, Scope], Bound]


def tighten(relaxation: FirstOrderLp, scope: Scope, window: int = _WINDOW) -> Subproblem:
    """Run rounds until the bound stalls, judged over `window` rounds. The caller then goes on."""
    incumbent = scope.incumbent
    history: list[float] = []
    while len(history) <= window or not _stalled(relaxation, history, window, incumbent.cutoff):
        with incumbent.stats.phase("first_order"):
            relaxation.improve()
        history.append(relaxation.bound)
        if relaxation.bound < math.inf and relaxation.bound <= incumbent.cutoff and not incumbent.finished:
            incumbent.submit(relaxation.whole_design(), SOURCE, closes=False)
            if scope.guide is not None and len(history) % _GUIDE_EVERY == 0:
                scope.guide(relaxation.hint())
            scope.spend(relaxation.work)
        yield NewBound(relaxation.bound, SOURCE)


def _stalled(relaxation: FirstOrderLp, history: list[float], window: int, cutoff: float) -> bool:
    """Whether more rounds are unlikely to close the gap, or to narrow it enough to fix many more columns."""
    if relaxation.free < _FEW_COLUMNS:
        return True
    bound = history[-1]
    gap = cutoff - bound if cutoff < math.inf else 0.01 * abs(bound)
    converged = abs(relaxation.primal_value - bound) < 0.3 * gap
    cuts_have_dried_up = window < _WINDOW or relaxation.added < 20 or relaxation.free < SCIP_COLUMNS
    if converged and cuts_have_dried_up and bound - history[-1 - window] < 0.1 * gap:
        return True
    # An LP that has not converged gets much longer, but not for ever.
    long_window = 6 * window
    if len(history) <= long_window:
        return False
    return bound - history[-1 - long_window] <= 0.1 * gap or len(history) > 10 * long_window


def finish(relaxation: SomeLp, scope: Scope, leniency: float = 1.0, close: Closer[SomeLp] | None = None) -> Subproblem:
    """Close a subproblem whose relaxation has stalled: by SCIP if little is left, otherwise by branching first.

    `leniency` scales what counts as little. `close` takes the place of `hand_over` at the end of each branch.
    """
    incumbent = scope.incumbent
    relaxation.fix()
    scope.branches.add(relaxation)
    has_memory = scope.threads * sum(branch.nbytes for branch in scope.branches) < MAX_BRANCH_BYTES
    # Branches are closed by their bounds alone. That needs an incumbent, and one that floats can prove.
    can_close = incumbent.design is not None and not incumbent.beyond_float_precision
    children = relaxation.branches(leniency) if has_memory and can_close and scope.reduce else []
    if children:
        incumbent.stats.counts.update(nodes=2, first_order_branches=1)
        yield NewBound(relaxation.bound, SOURCE, [_child(make, scope, leniency, close) for make in children])
    if relaxation.bound > incumbent.cutoff or relaxation.bound == math.inf:
        return
    yield NewBound((close or hand_over)(relaxation, scope), "scip")
    raise TooLarge  # SCIP gave up with time left, which it does only at its memory limit.


def _child(make: Callable[[], SomeLp], scope: Scope, leniency: float, close: Closer[SomeLp] | None) -> Subproblem:
    relaxation = make()
    del make  # It would keep the parent's rows in memory.
    scope.branches.add(relaxation)
    yield from tighten(relaxation, scope, window=_WINDOW // 2)
    yield from finish(relaxation, scope, leniency, close)


def hand_over(relaxation: FirstOrderLp, scope: Scope, path_cuts: float = math.inf) -> Bound:
    """Run SCIP on the columns that are left, starting from the cuts in use. Return its bound."""
    from exact.scip.driver import branch_and_cut  # Many problems are closed without ever loading SCIP.

    if relaxation.bound > scope.incumbent.cutoff:
        return math.inf
    return branch_and_cut(relaxation.formulation, scope, relaxation.remainder(), path_cuts)
