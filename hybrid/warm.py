"""Compiling every kernel in advance, by solving small problems that need them."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any

from hybrid.solver import solve
from hybrid.solving.assistants import Assistants
from hybrid.solving.recipe import WarmUp
from hybrid.solving.supervision import CompileClock
from instances.deadline import Deadline
from instances.errors import InputError
from instances.problems.problem import Problem

_MOST_ASSISTANTS = 3


def warmup(problems: Iterable[str] | None = None) -> None:
    """Compile and load the solver for the named kinds of problem, such as "ring-star", or for all."""
    from hybrid.solving.catalogue import RECIPES

    if isinstance(problems, str):
        problems = [problems]
    kinds = list(RECIPES if problems is None else problems)
    if unknown := [kind for kind in kinds if kind not in RECIPES]:
        raise InputError(f"unknown problem {unknown[0]!r}; choose from {', '.join(RECIPES)}")
    jobs = list(dict.fromkeys(job for kind in kinds for job in RECIPES[kind].warm_ups))
    with closing(Assistants()) as assistants:

        def share_out() -> None:
            """Each assistant works backwards from another place in the list."""
            count = min(assistants.room(), len(jobs) // 2, _MOST_ASSISTANTS)
            for end in (len(jobs) - number * len(jobs) // count for number in range(count)):
                assistants.start(partial(_work, jobs[:end][::-1]))

        with CompileClock(Deadline(), share_out).listening():
            _work(jobs)


def _work(jobs: list[WarmUp]) -> None:
    for job in jobs:
        job(_solve)


def _solve(problem: Problem, **options: Any) -> None:
    if solve(problem, threads=1, **options).stop_reason.startswith("interrupted"):
        raise KeyboardInterrupt
