"""The phases of a solve, in order."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from exact.scope import Scope
from exact.size import in_time
from heuristics.search import Search
from hybrid.all_revenue import collect_everything
from hybrid.catalogue import lookup
from hybrid.options import Options
from hybrid.stages import prepare, prove, search_for
from instances.errors import ProofFailed, TooLarge
from instances.incumbent import Incumbent
from instances.problems import BudgetTree, Problem
from instances.shifting import shifted

_PATIENCE = 12  # Without a time limit, heuristics alone stop after this many runs that bring nothing.


def run(problem: Problem, options: Options, incumbent: Incumbent, random: np.random.Generator) -> str:
    """Work on the incumbent until it is finished. Return a note for the stop reason."""
    with incumbent.stats.phase("preprocess"):
        problem, offset = shifted(problem, incumbent.step)
        incumbent.leave_out(offset)
        task = prepare(problem, incumbent, options.reductions)
    if incumbent.closed or incumbent.deadline.interrupted:
        return ""
    scope, search = Scope(incumbent, reduce=options.reductions, random=random), None
    if options.method != "exact":
        with incumbent.stats.phase("heuristics"):
            search = search_for(task, incumbent, random)
            search.construct()
            search.improve(0.5)
        scope.guide, scope.improve = _timed(search.guided, incumbent), _timed(search.improve, incumbent)
    note = ""
    if options.method != "heuristic" and not incumbent.finished:
        try:
            _prove(problem, task, options, scope)
            note = scope.remark
        except (ProofFailed, TooLarge, MemoryError) as error:
            if isinstance(error, ProofFailed):
                incumbent.raise_bound(error.bound, "scip")
            cause = TooLarge() if isinstance(error, MemoryError) else error
            note = f"{cause}{'' if search is None else ', so the search went on heuristically'}"
    if search is not None:
        with incumbent.stats.phase("heuristics"):
            _keep_improving(search, incumbent)
    return note


def _prove(problem: Problem, task: Any, options: Options, scope: Scope) -> None:
    entry = lookup(problem, options.formulation)
    if entry.default:
        if isinstance(problem, BudgetTree) and scope.guide is not None and scope.incumbent.gap < 0.01:
            collect_everything(problem, task, scope, lambda inner: run(inner.problem, options, inner, scope.random))
        prove(task, scope)
        return
    from exact.scip import branch_and_cut

    with scope.incumbent.stats.phase("model"), in_time(scope.incumbent.deadline):
        formulation = entry.build(task, options.reductions)
    scope.report(branch_and_cut(formulation, scope), "scip")
    if not scope.incumbent.finished and scope.incumbent.deadline.remaining > 0.1:
        raise TooLarge


def _timed(step: Callable[[Any], None], incumbent: Incumbent) -> Callable[[Any], None]:
    def timed(argument: Any) -> None:
        with incumbent.stats.phase("heuristics"):
            step(argument)

    return timed


def _keep_improving(search: Search, incumbent: Incumbent) -> None:
    """Runs of growing length, until the time limit or, without one, until they stop paying."""
    effort, idle = 1.0, 0
    while not incumbent.finished and (idle < _PATIENCE or incumbent.deadline.limit < math.inf):
        before = incumbent.value
        search.improve(effort)
        idle = 0 if incumbent.value < before - 1e-4 * abs(incumbent.value) else idle + 1
        effort = min(1.15 * effort, 30.0)
