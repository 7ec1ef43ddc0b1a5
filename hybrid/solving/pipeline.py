"""The phases of a solve, in order."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import numpy as np

from exact.models.size import in_time
from exact.scope import Part, Scope, Step, best_first
from heuristics.search import Search
from hybrid.options import Options
from hybrid.solving.catalogue import lookup, recipe_for
from hybrid.solving.recipe import Entry, Steps
from hybrid.solving.scheduler import Turns
from hybrid.solving.team import Team
from instances.errors import ProofFailed, TooLarge
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.problems.problem import Problem


def prepare(problem: Problem, incumbent: Incumbent, reduce: bool) -> object:
    """Reduce the problem and bound it cheaply. Return the task that the later steps of its recipe work on."""
    recipe = recipe_for(problem)
    task = recipe.prepare(problem, incumbent, reduce)
    recipe.bound(task, incumbent)
    return task


def restated(incumbent: Incumbent) -> tuple[Incumbent, Bound]:
    """The incumbent of the problem in the form that its recipe takes, and the constant that this form leaves out."""
    form = recipe_for(incumbent.problem).restate(incumbent.problem)
    if form is None:
        return incumbent, 0
    inner = incumbent.stand_in(form.problem, form.lifted, form.constant)
    inner.offer(incumbent.design and form.projected(incumbent.design), incumbent.source)
    return inner, form.constant


def search_for(task: object, incumbent: Incumbent, random: np.random.Generator) -> Search:
    return recipe_for(incumbent.problem).search(task, incumbent, random)


def run(incumbent: Incumbent, options: Options, random: np.random.Generator, outer: Turns | None = None) -> str:
    """Work on the incumbent until it is finished. Return a note for the stop reason.

    A problem that is solved on behalf of another stays in its thread, and ends with its proof.
    """
    with incumbent.stats.phase("preprocess"):
        incumbent = restated(incumbent)[0]
        problem, offset = incumbent.problem.shifted(incumbent.step)
        incumbent.leave_out(offset)
        recipe = recipe_for(problem)
        default = lookup(problem, options.formulation).default
        steps = (recipe.variant(problem) if default else None) or recipe
        task = steps.prepare(problem, incumbent, options.reductions)
        steps.bound(task, incumbent)
        if steps is recipe and default and options.reductions:
            recipe.shortcut(task, incumbent)
    if incumbent.closed or incumbent.deadline.interrupted:
        return ""
    scope = Scope(incumbent, reduce=options.reductions, random=random)
    equip = partial(_equip, scope, partial(steps.search, task), options, outer)
    turns = equip(incumbent)
    turns.construct()
    with nullcontext() if outer or options.threads == 1 else closing(Team(scope, turns, options.threads, equip)):
        turns.open()
        note = (
            ""
            if options.method == "heuristic" or incumbent.finished
            else _prove(steps, task, lookup(problem, options.formulation), scope)
        )
        if outer is None:
            turns.search_on()
    return note


def _equip(
    scope: Scope,
    search: Callable[[Incumbent, np.random.Generator], Search],
    options: Options,
    outer: Turns | None,
    incumbent: Incumbent,
) -> Turns:
    """Give the calling thread its turns, and enter in its view of the scope what the proof may call on."""
    random = scope.random
    turns = Turns(incumbent, None if options.method == "exact" else lambda own: search(own, random))
    scope.guide = turns.guide if turns.searches else None
    scope.pause = turns.pause
    scope.idle = turns.search_a_slice
    scope.solve = partial(run, options=options, random=random, outer=turns)
    scope.within = partial(_within, options=options, random=random, outer=turns)
    if outer is not None:
        turns.meet = outer.stand_by
    return turns


def _within(incumbent: Incumbent, options: Options, random: np.random.Generator, outer: Turns) -> Scope:
    scope = Scope(incumbent, reduce=options.reductions, random=random)
    _equip(
        scope, partial(search_for, prepare(incumbent.problem, incumbent, False)), options, outer, incumbent
    ).construct()
    return scope


def _prove(steps: Steps[Any, Any], task: object, entry: Entry, scope: Scope) -> str:
    try:
        parts = steps.prove(task, scope) if entry.default else [_whole_model(entry, task, scope)]
        best_first(parts, scope)
    except (ProofFailed, TooLarge, MemoryError) as error:
        cause = TooLarge() if isinstance(error, MemoryError) else error
        return f"{cause}{'' if scope.guide is None else ', so the search went on heuristically'}"
    return scope.remark


def _whole_model(entry: Entry, task: object, scope: Scope) -> Part:
    from exact.scip.driver import branch_and_cut

    with scope.incumbent.stats.phase("model"), in_time(scope.incumbent.deadline):
        formulation = entry.build(task, scope.reduce)
    yield Step(branch_and_cut(formulation, scope), "scip")
    raise TooLarge  # SCIP gave up with time left, which it does only at its memory limit.
