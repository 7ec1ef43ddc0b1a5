"""Formulations as objects of study: their LP bounds, their sizes, and their files for other solvers."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybrid.options import Options
from hybrid.result import Result
from hybrid.solver import solve
from hybrid.solving.supervision import supervised
from instances.deadline import Deadline
from instances.errors import InputError, TooLarge
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.incumbent import Incumbent
from instances.problems.problem import Problem, require_problem

if TYPE_CHECKING:
    from exact.models.model import Formulation


@dataclass
class Comparison:
    """One formulation on one problem. Rows are counted before any cut. What was out of reach is None."""

    formulation: str
    variables: int | None
    rows: int | None
    lp_bound: float | None
    result: Result


def formulations(problem: Problem) -> list[str]:
    """The names that `formulation=` accepts for a problem. The first is the default."""
    from hybrid.solving.catalogue import recipe_for

    require_problem(problem)
    return [formulation.name for formulation in recipe_for(problem).formulations]


def build(problem: Problem, name: str | None, reductions: bool, deadline: Deadline) -> tuple["Formulation", Incumbent]:
    from hybrid.solving.catalogue import inexpressible, lookup, recipe_for
    from hybrid.solving.preparation import prepare, restated

    require_problem(problem)
    formulation = lookup(problem, name) or recipe_for(problem).formulations[0]
    if culprit := inexpressible(formulation, problem):
        raise InputError(f"no single model can express {culprit}, so there is no LP bound and no file")
    incumbent, constant = restated(Incumbent(problem, deadline))
    built = formulation.run(prepare(incumbent.problem, incumbent, reductions), reductions)
    built.model.offset += problem.sign * float(constant)
    return built, incumbent


def _relax(problem: Problem, name: str | None, reductions: bool, limit: float | None) -> tuple[float, "Formulation"]:
    from exact.scip.driver import relaxation_value
    from exact.scope import Scope

    deadline = Deadline(limit)
    with supervised(deadline):
        formulation, incumbent = build(problem, name, reductions, deadline)
        value = incumbent.sign * relaxation_value(formulation, Scope(incumbent)) + 0.0
    if deadline.interrupted:
        raise KeyboardInterrupt
    return value, formulation


def lp_bound(problem: Problem, formulation: str | None = None, *, reductions: bool = False) -> float:
    """The optimum of a formulation's LP relaxation with all its cuts. It is infinite if the LP has no solution.

    By default the model is built as published, on the whole graph.
    """
    return _relax(problem, formulation, reductions, None)[0]


def comparisons(problem: Problem, names: Sequence[str] | None = None, **options: Any) -> Iterator[Comparison]:
    """`compare`, one formulation at a time."""
    from hybrid.solving.catalogue import lookup

    require_problem(problem)
    checked = Options.of(options)
    names = list(names or formulations(problem))
    for name in names:  # A wrong name is refused before any work is done.
        lookup(problem, name)
    for name in names:
        variables = rows = bound = None
        with suppress(TooLarge):
            value, built = _relax(problem, name, checked.reductions, checked.time_limit)
            variables = built.model.size
            rows = sum(block.size for block in built.model.rows)
            bound = None if math.isnan(value) else value
        result = solve(problem, formulation=name, **options)
        yield Comparison(name, variables, rows, bound, result)
        if result.stop_reason.startswith("interrupted"):
            return


def compare(problem: Problem, formulations: Sequence[str] | None = None, **solve_options: Any) -> list[Comparison]:
    """Size, LP bound and result of the given formulations, or of all. A time limit holds for each LP and solve."""
    return list(comparisons(problem, formulations, **solve_options))


def export(problem: Problem, formulation: str, path: FilePath, *, reductions: bool = False) -> None:
    """Write a compact formulation as an LP or MPS file, according to the ending of `path`."""
    from exact.scip.driver import write_model

    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the file name must end in .lp or .mps")
    built, incumbent = build(problem, formulation, reductions, Deadline())
    if built.model.families:
        names = ", ".join(family.name for family in built.model.families)
        raise InputError(f"formulation {formulation!r} needs lazy cuts ({names}), so no file can hold all of it")
    with replacing(path) as scratch:
        write_model(built, str(scratch), Path(path).suffix.lower()[1:], incumbent.sign)
