"""A solve from its first stage to its last, with the methods that the table chooses."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, nullcontext, suppress
from functools import partial
from itertools import chain

import numpy as np

from exact.models.size import allowing
from exact.scope import NewBound, Scope, Subproblem, best_first
from heuristics.search import Search
from hybrid.options import Options
from hybrid.solving.catalogue import lookup, recipe_for
from hybrid.solving.preparation import prepared, restated, shifted
from hybrid.solving.recipe import Builds, Case, Opens, Recipe, SomeProblem, SomeTask, chosen, unsupported
from hybrid.solving.scheduler import Scheduler
from hybrid.solving.table import allowance
from hybrid.solving.team import Team
from instances.errors import InputError, ProofFailed, TooLarge
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.problem import Problem

NewSearch = Callable[[Incumbent, np.random.Generator], Search]


def run(incumbent: Incumbent, options: Options, random: np.random.Generator, outer: Scheduler | None = None) -> str:
    """Work on the incumbent until it is finished. Return a note for the stop reason.

    A problem that is solved on behalf of another, whose scheduler is `outer`, stays in its thread and ends with its
    proof.
    """
    with incumbent.stats.phase("preprocess"):
        incumbent, _ = restated(incumbent)
        problem = shifted(incumbent)
        recipe = recipe_for(problem)
        formulation = lookup(problem, options.formulation)
        case = Case(incumbent, options.reductions, searching=options.method != "exact")
        task = prepared(recipe, problem, case, whole=formulation is not None)
    _require_methods(recipe, task, options, problem)
    if incumbent.closed or incumbent.deadline.interrupted:
        return ""

    scope = Scope(incumbent, reduce=options.reductions, random=random)
    equip = partial(_equip, scope, _search(recipe, task, case), options, outer)
    scheduler = equip(incumbent)
    scheduler.construct()
    alone = outer is not None or options.threads == 1
    with nullcontext() if alone else closing(Team(scope, scheduler, options.threads, equip)):
        scheduler.open()
        note = ""
        if options.method != "heuristic" and not incumbent.finished:
            note = _prove(recipe, task, formulation, scope, case)
        if outer is None:
            scheduler.search_on()
    return note


def _require_methods(recipe: Recipe[SomeProblem, SomeTask], task: SomeTask, options: Options, problem: Problem) -> None:
    """Refuse a problem whose rules no method keeps, among those that the options allow."""
    methods: list[Method[Callable[..., object]]] = []
    if options.method != "exact":
        methods += [row.method for row in recipe.searches]
    if options.method != "heuristic":
        methods += [row.method for row in recipe.proofs]
    if culprit := unsupported(methods, task.binding, problem.term_types if options.method == "exact" else frozenset()):
        what = {"hybrid": "method", "heuristic": "heuristic", "exact": "exact method"}[options.method]
        raise InputError(f"no {what} for a {problem.kind} keeps {culprit}")


def _search(recipe: Recipe[SomeProblem, SomeTask], task: SomeTask, case: Case) -> NewSearch | None:
    """The checker prices what a search finds. So if none knows all terms, one that keeps the rules still serves."""
    searches = chain(*(chosen(recipe.searches, task, case._replace(claims_values=claims)) for claims in (True, False)))
    new_search = next(searches, None) if case.searching else None
    return None if new_search is None else partial(new_search, task)


def _equip(
    scope: Scope, new_search: NewSearch | None, options: Options, outer: Scheduler | None, incumbent: Incumbent
) -> Scheduler:
    """Give the calling thread its scheduler, and enter in its view of the scope what the proof may call on."""
    random = scope.random
    scheduler = Scheduler(incumbent, None if new_search is None else lambda own: new_search(own, random))
    scope.guide = scheduler.guide if scheduler.searches else None
    scope.allowance = partial(allowance, incumbent.deadline)
    scope.pause = scheduler.pause
    scope.idle = scheduler.search_a_slice
    scope.solve = partial(run, options=options, random=random, outer=scheduler)
    scope.within = partial(_within, options=options, random=random, outer=scheduler)
    if outer is not None:
        scheduler.meet = outer.stand_by
    return scheduler


def _within(incumbent: Incumbent, options: Options, random: np.random.Generator, outer: Scheduler) -> Scope:
    """Start the search on another problem. The caller proves that one itself, in the scope that this returns."""
    recipe = recipe_for(incumbent.problem)
    case = Case(incumbent, reduce=False, searching=options.method != "exact")
    task = prepared(recipe, incumbent.problem, case, whole=True)
    scope = Scope(incumbent, reduce=options.reductions, random=random)
    _equip(scope, _search(recipe, task, case), options, outer, incumbent).construct()
    return scope


def _prove(
    recipe: Recipe[SomeProblem, SomeTask],
    task: SomeTask,
    formulation: Method[Builds[SomeTask]] | None,
    scope: Scope,
    case: Case,
) -> str:
    """Return what has held the proof up, if anything."""
    case = case._replace(incumbent=scope.incumbent)  # Among several threads, this stands for the asking one's own.
    try:
        if formulation is None:
            best_first(_subproblems(recipe, task, scope, case), scope)
        else:
            best_first([_whole_model(formulation, task, scope)], scope)
    except (ProofFailed, TooLarge, MemoryError) as error:
        cause = TooLarge() if isinstance(error, MemoryError) else error
        return f"{cause}{'' if scope.guide is None else ', so the search went on heuristically'}"
    return scope.remark


def _subproblems(
    recipe: Recipe[SomeProblem, SomeTask], task: SomeTask, scope: Scope, case: Case
) -> Iterable[Subproblem]:
    """Those of the proof, or a single one that runs the openings first and then gives way to those."""

    def after(openings: Iterator[Opens[SomeTask]]) -> Subproblem:
        for opening in openings:
            with suppress(TooLarge):
                yield from opening(task, scope)
        yield NewBound(-math.inf, "preprocessing", list(_proof(recipe, task, scope, case)))

    openings = chosen(recipe.openings, task, case)
    first = next(openings, None)
    return _proof(recipe, task, scope, case) if first is None else [after(chain([first], openings))]


def _proof(recipe: Recipe[SomeProblem, SomeTask], task: SomeTask, scope: Scope, case: Case) -> Iterable[Subproblem]:
    prove = next(chosen(recipe.proofs, task, case), None)
    if prove is not None:
        return prove(task, scope)
    if culprit := unsupported([row.method for row in recipe.proofs], task.binding, case.terms):
        raise ProofFailed(f"no proof keeps {culprit}", -math.inf)
    raise TooLarge  # Each proof that keeps the rules has a condition on the size.


def _whole_model(formulation: Method[Builds[SomeTask]], task: SomeTask, scope: Scope) -> Subproblem:
    from exact.scip.driver import branch_and_cut  # Many problems are closed without ever loading SCIP.

    scope.incumbent.stats.ran(formulation.name)
    with scope.incumbent.stats.phase("model"), allowing(scope.allowance().entries):
        model = formulation.run(task, scope.reduce)
    yield NewBound(branch_and_cut(model, scope), "scip")
    raise TooLarge  # SCIP gave up with time left, which it does only at its memory limit.
