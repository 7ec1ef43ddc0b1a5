"""The stages of a solve that come before any search: from a problem to a reduced and bounded task."""

from hybrid.solving.catalogue import recipe_for
from hybrid.solving.recipe import Case, Recipe, SomeProblem, SomeTask, chosen
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.problems.problem import Problem
from instances.tasks.shift import COST_SHIFT
from instances.tasks.tree import TreeTask

_WORTHWHILE = 0.98  # Reductions go on while each pass leaves less than this share of some size.


def restated(incumbent: Incumbent) -> tuple[Incumbent, Bound]:
    """The incumbent of the problem in the form that its recipe takes, and the constant that this form leaves out."""
    problem = incumbent.problem
    restate = next(chosen(recipe_for(problem).restatements, problem, Case(incumbent, reduce=False)), None)
    if restate is None:
        return incumbent, 0
    form = restate(problem)
    inner = incumbent.stand_in(form.problem, form.lifted, form.constant)
    inner.submit(incumbent.design and form.projected(incumbent.design), incumbent.source, closes=False)
    return inner, form.constant


def shifted(incumbent: Incumbent) -> Problem:
    """The problem without a large constant that every solution pays. The incumbent then counts from there."""
    problem = incumbent.problem
    if not (COST_SHIFT.supports(problem.binding) and COST_SHIFT.knows(problem.term_types)):
        return problem
    problem, offset = COST_SHIFT.run(problem, incumbent.grain)
    if offset:
        incumbent.stats.ran(COST_SHIFT.name)
        incumbent.leave_out(offset)
    return problem


def prepared(recipe: Recipe[SomeProblem, SomeTask], problem: SomeProblem, case: Case, *, whole: bool) -> SomeTask:
    """The task, after its screens, reductions and bounds. With `whole`, it suits a model of the whole problem."""
    incumbent = case.incumbent
    # A form loses no solution, and a screen shows that there is none.
    any_objective = case._replace(claims_values=False)
    build = recipe.task if whole else next(chosen(recipe.forms, problem, any_objective), recipe.task)
    task = build(problem)
    for screen in chosen(recipe.screens, task, any_objective):
        screen(task, incumbent)
    if case.reduce and not incumbent.explanation:
        task = _reduced(recipe, problem, task, case)
    incumbent.stats.size |= _sizes(problem, task)
    for bound in chosen(recipe.bounds, task, case):
        bound(task, incumbent)
    for shortcut in () if whole else chosen(recipe.shortcuts, task, case):
        shortcut(task, incumbent)
    return task


def _reduced(recipe: Recipe[SomeProblem, SomeTask], problem: SomeProblem, task: SomeTask, case: Case) -> SomeTask:
    """Apply the reductions in turn, until a pass hardly makes the task smaller."""
    reductions = list(chosen(recipe.reductions, task, case))
    while reductions and not case.incumbent.deadline.expired:
        before = _sizes(problem, task)
        for reduction in reductions:
            task = reduction(task)
        after = _sizes(problem, task)
        if all(after[name] >= _WORTHWHILE * size for name, size in before.items()):
            break
    return task


def _sizes(problem: Problem, task: object) -> dict[str, int]:
    """What `stats` reports of a problem and its reduced task."""
    if not isinstance(task, TreeTask):
        return {"nodes": len(problem.nodes)}
    edges = {"edges": problem.graph.edge_count, "edges_after_preprocessing": task.graph.edge_count}
    return {"nodes": task.graph.size} | edges


def prepare(problem: Problem, incumbent: Incumbent, reduce: bool) -> object:
    """`prepared` for a caller that builds a whole model, or searches without a proof."""
    return prepared(recipe_for(problem), problem, Case(incumbent, reduce), whole=True)
