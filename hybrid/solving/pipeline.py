"""The phases of a solve, in order."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from exact.models.size import in_time
from exact.scope import Scope, best_first
from heuristics.search import Search
from hybrid.options import Options
from hybrid.solving.catalogue import lookup, recipe_for
from instances.errors import ProofFailed, TooLarge
from instances.incumbent import Incumbent
from instances.problems.problem import Problem


class Effort(NamedTuple):
    first: float = 0.5  # Before the proof starts. It finds the optimum of most small problems.
    growth: float = 1.15  # From one run of the heuristics alone to the next. Long runs cool better.
    most: float = 30.0  # Beyond this, more runs are better than longer ones.
    patience: int = 12  # Without a time limit, heuristics alone stop after this many runs that bring nothing.
    progress: float = 1e-4  # A run brings something if it gains this share of the value.


EFFORT = Effort()


def prepare(problem: Problem, incumbent: Incumbent, reduce: bool) -> object:
    """Reduce the problem and bound it cheaply. Return the task that the later steps of its recipe work on."""
    recipe = recipe_for(problem)
    task = recipe.prepare(problem, incumbent, reduce)
    recipe.bound(task, incumbent)
    return task


def search_for(task: object, incumbent: Incumbent, random: np.random.Generator) -> Search:
    return recipe_for(incumbent.problem).search(task, incumbent, random)


def run(incumbent: Incumbent, options: Options, random: np.random.Generator) -> str:
    """Work on the incumbent until it is finished. Return a note for the stop reason."""
    with incumbent.stats.phase("preprocess"):
        problem, offset = incumbent.problem.shifted(incumbent.step)
        incumbent.leave_out(offset)
        task = prepare(problem, incumbent, options.reductions)
    if incumbent.closed or incumbent.deadline.interrupted:
        return ""
    scope, search = Scope(incumbent, reduce=options.reductions, random=random), None
    scope.solve = partial(run, options=options, random=random)
    if options.method != "exact":
        with incumbent.stats.phase("heuristics"):
            search = search_for(task, incumbent, random)
            search.construct()
            search.improve(EFFORT.first)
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


def _prove(problem: Problem, task: object, options: Options, scope: Scope) -> None:
    entry = lookup(problem, options.formulation)
    if entry.default:
        best_first(recipe_for(problem).prove(task, scope), scope)
        return
    from exact.scip.driver import branch_and_cut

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
    while not incumbent.finished and (idle < EFFORT.patience or incumbent.deadline.limit < math.inf):
        before = incumbent.value
        search.improve(effort)
        idle = 0 if incumbent.value < before - EFFORT.progress * abs(incumbent.value) else idle + 1
        effort = min(EFFORT.growth * effort, EFFORT.most)
