"""Branch-and-bound on the first-order relaxation, which gives SCIP what is left once that is small.

Each function here is a subproblem, or a piece of one: it yields its bound after every round.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from exact.first_order.relaxation import Relaxation
from exact.models.model import LpPoint
from exact.scope import NewBound, Scope, Subproblem
from instances.errors import TooLarge
from instances.granularity import Bound

SOURCE = "first-order LP"
SCIP_COLUMNS = 1200  # With more free columns than this, the simplex method is slower than branching here.
_SPLIT_COLUMNS = 800  # The same for branching on a model's own rows, which SCIP cannot do.
_FEW_COLUMNS = 300  # With fewer, SCIP is done before another round would pay.
MAX_BRANCH_BYTES = 700_000_000  # Each open branch holds its own cuts. Past this, SCIP closes them one by one.
_WINDOW = 6  # Rounds over which progress is judged at the root. A branch starts warm, and takes half as many.
_GUIDE_EVERY = 4  # Rounds.

Closer = Callable[[Relaxation, Scope], Bound]


def tighten(relaxation: Relaxation, scope: Scope, window: int = _WINDOW) -> Subproblem:
    """Run rounds until the bound stalls, judged over `window` rounds. The caller then goes on."""
    incumbent = scope.incumbent
    formulation = relaxation.formulation
    history: list[float] = []
    while len(history) <= window or not _stalled(relaxation, history, window, incumbent.cutoff):
        with incumbent.stats.phase("first_order"):
            relaxation.improve()
        history.append(relaxation.bound)
        if relaxation.bound < math.inf and relaxation.bound <= incumbent.cutoff and not incumbent.finished:
            if relaxation.integral:
                incumbent.offer(formulation.decode(np.rint(relaxation.x)), SOURCE)
            if scope.guide is not None and len(history) % _GUIDE_EVERY == 0:
                scope.guide(formulation.hint(relaxation.x))
            scope.spend(relaxation.work)
        yield NewBound(relaxation.bound, SOURCE)


def _stalled(relaxation: Relaxation, history: list[float], window: int, cutoff: float) -> bool:
    """Whether more rounds are unlikely to close the gap, or to narrow it enough to fix many more columns."""
    if relaxation.free < _FEW_COLUMNS:
        return True
    bound = history[-1]
    gap = cutoff - bound if cutoff < math.inf else 0.01 * abs(bound)
    converged = abs(relaxation.model.value(relaxation.x) - bound) < 0.3 * gap
    cuts_have_dried_up = window < _WINDOW or relaxation.added < 20 or relaxation.free < SCIP_COLUMNS
    if converged and cuts_have_dried_up and bound - history[-1 - window] < 0.1 * gap:
        return True
    # An LP that has not converged gets much longer, but not for ever.
    long_window = 6 * window
    if len(history) <= long_window:
        return False
    return bound - history[-1 - long_window] <= 0.1 * gap or len(history) > 10 * long_window


def finish(relaxation: Relaxation, scope: Scope, leniency: float = 1.0, close: Closer | None = None) -> Subproblem:
    """Close a subproblem whose relaxation has stalled: by SCIP if little is left, otherwise by branching first.

    `leniency` scales what counts as little. `close` takes the place of `hand_over` at the end of each branch.
    """
    incumbent = scope.incumbent
    relaxation.fix()
    scope.branches.add(relaxation)
    has_memory = scope.threads * sum(branch.nbytes for branch in scope.branches) < MAX_BRANCH_BYTES
    # Branches are closed by their bounds alone. That needs an incumbent, and one that floats can prove.
    can_close = incumbent.design is not None and not incumbent.beyond_float_precision
    children = _branches(relaxation, leniency) if has_memory and can_close and scope.reduce else []
    if children:
        incumbent.stats.counts.update(nodes=2, first_order_branches=1)
        yield NewBound(relaxation.bound, SOURCE, [_child(make, scope, leniency, close) for make in children])
    if relaxation.bound > incumbent.cutoff or relaxation.bound == math.inf:
        return
    yield NewBound((close or hand_over)(relaxation, scope), "scip")
    raise TooLarge  # SCIP gave up with time left, which it does only at its memory limit.


def _branches(relaxation: Relaxation, leniency: float) -> list[Callable[[], Relaxation]]:
    """What makes each branch: the model's own rows if it has any, or else the two values of a column."""
    column = relaxation.branching_column()
    if column is None:
        return []
    if relaxation.free > _SPLIT_COLUMNS:
        rows = relaxation.model.split(LpPoint(relaxation.x, relaxation.alive, 0.0))
        if rows:
            return [partial(relaxation.restricted, row) for row in rows]
    if relaxation.free > leniency * SCIP_COLUMNS:
        return [partial(relaxation.branch, column, value) for value in (1, 0)]
    return []


def _child(make: Callable[[], Relaxation], scope: Scope, leniency: float, close: Closer | None) -> Subproblem:
    relaxation = make()
    del make  # It would keep the parent's rows in memory.
    scope.branches.add(relaxation)
    yield from tighten(relaxation, scope, window=_WINDOW // 2)
    yield from finish(relaxation, scope, leniency, close)


def hand_over(relaxation: Relaxation, scope: Scope, path_cuts: float = math.inf) -> Bound:
    """Run SCIP on the columns that are left, starting from the cuts in use. Return its bound."""
    from exact.scip.driver import branch_and_cut  # Many problems are closed without ever loading SCIP.

    if relaxation.bound > scope.incumbent.cutoff:
        return math.inf
    return branch_and_cut(relaxation.formulation, scope, relaxation.remainder(), path_cuts)
