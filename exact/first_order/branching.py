"""Bound and shrink a formulation with the first-order method, and give SCIP what is left."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from exact.first_order.relaxation import Relaxation
from exact.models.model import Point
from exact.scope import Part, Scope, Step
from instances.errors import TooLarge
from instances.granularity import Bound

SOURCE = "first-order LP"
SCIP_COLUMNS = 1200  # With more free columns than this, the simplex method is slower than branching here.
_SPLIT_COLUMNS = 800  # The same for branching on a model's own rows, which SCIP cannot do.
_FEW_COLUMNS = 300  # With fewer, SCIP is done before another round would pay.
MAX_BRANCH_BYTES = 700_000_000  # Each open branch holds its own cuts. Past this, SCIP closes them one by one.

Closer = Callable[[Relaxation, Scope], Bound]


def tighten(relaxation: Relaxation, scope: Scope, window: int = 6) -> Part:
    """Run rounds until the bound stalls, judged over `window` rounds. Then the caller goes on with the part."""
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
            if scope.guide is not None and len(history) % 4 == 0:
                scope.guide(formulation.hint(relaxation.x))
            scope.spend(relaxation.work)
        yield Step(relaxation.bound, SOURCE)


def _stalled(relaxation: Relaxation, history: list[float], window: int, cutoff: float) -> bool:
    """Whether more rounds are unlikely to close the gap, or to narrow it enough to fix many more columns."""
    bound = history[-1]
    long = 6 * window
    gap = cutoff - bound if cutoff < math.inf else 0.01 * abs(bound)
    converged = abs(relaxation.model.value(relaxation.x) - bound) < 0.3 * gap
    quiet = window < 6 or relaxation.added < 20 or relaxation.free < SCIP_COLUMNS
    if relaxation.free < _FEW_COLUMNS or (converged and quiet and bound - history[-1 - window] < 0.1 * gap):
        return True
    return len(history) > long and (bound - history[-1 - long] <= 0.1 * gap or len(history) > 10 * long)


def finish(relaxation: Relaxation, scope: Scope, leniency: float = 1.0, close: Closer | None = None) -> Part:
    """Close a part whose relaxation has stalled: by SCIP if little is left, otherwise by branching first.

    `leniency` scales what counts as little. `close` takes the place of `hand_over` at the end of each branch.
    """
    incumbent = scope.incumbent
    counts = scope.incumbent.stats.counts
    relaxation.fix()
    column = relaxation.branching_column() if incumbent.design is not None and scope.reduce else None
    column = None if incumbent.blunt else column  # No branch near the optimum could be closed here.
    scope.branches.add(relaxation)
    roomy = scope.threads * sum(branch.nbytes for branch in scope.branches) < MAX_BRANCH_BYTES
    may_branch = column is not None and roomy and relaxation.free > _SPLIT_COLUMNS
    rows = relaxation.model.split(Point(relaxation.x, relaxation.alive, 0.0)) if may_branch else []
    if column is not None and roomy and (rows or relaxation.free > leniency * SCIP_COLUMNS):
        counts.update(nodes=2, first_order_branches=1)
        children = [partial(relaxation.restricted, row) for row in rows]
        children = children or [partial(relaxation.branch, column, value) for value in (1, 0)]
        yield Step(relaxation.bound, SOURCE, [_child(make, scope, leniency, close) for make in children])
    if relaxation.bound > incumbent.cutoff or relaxation.bound == math.inf:
        return
    yield Step((close or hand_over)(relaxation, scope), "scip")
    raise TooLarge  # SCIP gave up with time left, which it does only at its memory limit.


def _child(make: Callable[[], Relaxation], scope: Scope, leniency: float, close: Closer | None) -> Part:
    relaxation = make()
    del make
    scope.branches.add(relaxation)
    yield from tighten(relaxation, scope, window=3)
    yield from finish(relaxation, scope, leniency, close)


def hand_over(relaxation: Relaxation, scope: Scope, patience: float = math.inf) -> Bound:
    """Run SCIP on the columns that are left, starting from the cuts in use. Return its bound."""
    from exact.scip.driver import branch_and_cut  # Many problems are closed without ever loading SCIP.

    if relaxation.bound > scope.incumbent.cutoff:
        return math.inf
    return branch_and_cut(relaxation.formulation, scope, relaxation.remainder(), patience)
