"""The phases of a solve, in order."""

from contextlib import closing, nullcontext
from functools import partial

import numpy as np

from exact.models.size import in_time
from exact.scope import Part, Scope, Step, best_first
from heuristics.search import Search
from hybrid.options import Options
from hybrid.solving.catalogue import default_recipe, lookup, recipe_for
from hybrid.solving.recipe import Entry
from hybrid.solving.team import Team
from hybrid.solving.turns import Turns
from instances.errors import ProofFailed, TooLarge
from instances.incumbent import Incumbent
from instances.problems.problem import Problem


def prepare(problem: Problem, incumbent: Incumbent, reduce: bool) -> object:
    """Reduce the problem and bound it cheaply. Return the task that the later steps of its recipe work on."""
    recipe = recipe_for(problem)
    task = recipe.prepare(problem, incumbent, reduce)
    recipe.bound(task, incumbent)
    return task


def search_for(task: object, incumbent: Incumbent, random: np.random.Generator) -> Search:
    return default_recipe(incumbent.problem).search(task, incumbent, random)


def run(incumbent: Incumbent, options: Options, random: np.random.Generator, outer: Turns | None = None) -> str:
    """Work on the incumbent until it is finished. Return a note for the stop reason.

    A problem that is solved on behalf of another stays in its thread, and ends with its proof.
    """
    with incumbent.stats.phase("preprocess"):
        problem, offset = incumbent.problem.shifted(incumbent.step)
        incumbent.leave_out(offset)
        recipe = default_recipe(problem)
        task = recipe.prepare(problem, incumbent, options.reductions)
        recipe.bound(task, incumbent)
        if options.reductions and lookup(problem, options.formulation).default and not incumbent.closed:
            task = recipe.condense(task, incumbent)
    if incumbent.closed or incumbent.deadline.interrupted:
        return ""
    scope = Scope(incumbent, reduce=options.reductions, random=random)
    equip = partial(_equip, scope, task, options, outer)
    turns = equip(incumbent)
    turns.construct()
    with nullcontext() if outer or options.threads == 1 else closing(Team(scope, turns, options.threads, equip)):
        turns.open()
        note = "" if options.method == "heuristic" or incumbent.finished else _prove(problem, task, options, scope)
        if outer is None:
            turns.search_on()
    return note


def _equip(scope: Scope, task: object, options: Options, outer: Turns | None, incumbent: Incumbent) -> Turns:
    """Give the calling thread its turns, and enter in its view of the scope what the proof may call on."""
    random = scope.random
    turns = Turns(incumbent, None if options.method == "exact" else partial(search_for, task, random=random))
    scope.guide = turns.guide if turns.searches else None
    scope.pause, scope.idle = turns.pause, turns.search_a_slice
    scope.solve = partial(run, options=options, random=random, outer=turns)
    scope.within = partial(_within, options=options, random=random, outer=turns)
    if outer is not None:
        turns.meet = outer.stand_by
    return turns


def _within(incumbent: Incumbent, options: Options, random: np.random.Generator, outer: Turns) -> Scope:
    scope = Scope(incumbent, reduce=options.reductions, random=random)
    _equip(scope, prepare(incumbent.problem, incumbent, False), options, outer, incumbent).construct()
    return scope


def _prove(problem: Problem, task: object, options: Options, scope: Scope) -> str:
    entry = lookup(problem, options.formulation)
    try:
        parts = default_recipe(problem).prove(task, scope) if entry.default else [_whole_model(entry, task, scope)]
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
