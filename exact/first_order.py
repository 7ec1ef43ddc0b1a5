"""Bound and shrink a formulation with the first-order method, and give SCIP what is left."""

import math
import os

import numpy as np

from instances.errors import TooLarge
from exact.relaxation import Relaxation
from exact.scope import Part, Scope, Step

P = lambda k, d: float(os.environ.get(k, d))
SOURCE = "first-order LP"
SCIP_COLUMNS = 1000  # With more free columns than this, the simplex method is slower than branching here.


def tighten(relaxation: Relaxation, scope: Scope, depth: int = 0) -> Part:
    """Run rounds until the part is closed or the bound stalls. In the latter case the last step leaves it open."""
    incumbent, formulation = scope.incumbent, relaxation.formulation
    history: list[float] = []
    while True:
        with incumbent.stats.phase("first_order"):
            relaxation.improve()
        history.append(relaxation.bound)
        rounds = len(history)
        if relaxation.bound <= incumbent.cutoff and not incumbent.finished:
            if relaxation.integral:
                incumbent.offer(formulation.decode(np.rint(relaxation.x)), SOURCE)
            if scope.guide is not None and (rounds % int(P("GE", 4)) == 0):
                scope.guide(formulation.hint(relaxation.x))
            scope.spend(relaxation.work)
        if os.environ.get("V"):
            r = relaxation
            print(depth, rounds, "%.2f" % incumbent.deadline.elapsed, "lb %.2f %.2f px %.2f ub %.2f" % (r.bound, r.value, r.estimate, incumbent.value), "free", r.free, "work", r.working.sum(), "rows", r.rows.size, len(r.rows.column), "add", r.added, "w %.3f" % r._weight)
        yield Step(relaxation.bound, SOURCE)
        if _stalled(relaxation, history, incumbent.cutoff, depth):
            return


def _stalled(relaxation: Relaxation, history: list[float], cutoff: float, depth: int) -> bool:
    """Whether more rounds are unlikely to close the gap, or to narrow it enough to fix many more columns."""
    window = int(P("WIN", 6)) if depth == 0 else int(P("WIND", 3))
    if len(history) <= window:
        return False
    bound, gain = history[-1], history[-1] - history[-1 - window]
    gap = cutoff - bound if cutoff < math.inf else 0.01 * abs(bound)
    converged = abs(relaxation.estimate - bound) < P("CV", 0.3) * gap
    converged &= depth > 0 or relaxation.added < P("QUIET", 1e9) or relaxation.free < P("SCIPMAX", SCIP_COLUMNS)
    if converged and gain < P("GN", 0.1) * gap:
        return True
    if relaxation.free < P("SMALL", 300):
        return True
    long = 6 * window
    return len(history) > long and (bound - history[-1 - long] <= 0.1 * gap or len(history) > 60 * window)


def finish(relaxation: Relaxation, scope: Scope, depth: int = 0) -> Part:
    """Close a part whose relaxation has stalled: by SCIP if little is left, otherwise by branching first."""
    incumbent = scope.incumbent
    relaxation.fix()
    column = relaxation.branching_column() if incumbent.design is not None else None
    if column is not None and relaxation.free > P("SCIPMAX", SCIP_COLUMNS) and depth < 100:
        incumbent.stats.counts["nodes"] += 2
        yield Step(relaxation.bound, SOURCE, [_child(relaxation, column, value, scope, depth + 1) for value in (1, 0)])
    yield Step(relaxation.bound, SOURCE)
    yield Step(hand_over(relaxation, scope), "scip")
    raise TooLarge


def _child(parent: Relaxation, column: int, value: int, scope: Scope, depth: int) -> Part:
    relaxation = parent.branch(column, value)
    del parent
    yield from tighten(relaxation, scope, depth)
    yield from finish(relaxation, scope, depth)


def hand_over(relaxation: Relaxation, scope: Scope, patience: float = math.inf) -> float:
    """Run SCIP on the columns that are left, starting from the cuts in use. Return its bound."""
    from exact.scip import branch_and_cut

    if relaxation.bound > scope.incumbent.cutoff:
        return math.inf
    return branch_and_cut(relaxation.formulation, scope, relaxation.remainder(), patience)
