"""Compiling every kernel in advance, by solving small problems that need them."""

from collections.abc import Iterable
from typing import Any

from hybrid.solver import solve
from instances.errors import InputError
from instances.problems.problem import Problem


def warmup(problems: Iterable[str] | None = None) -> None:
    """Compile and load the solver for the named kinds of problem, such as "ring-star", or for all."""
    from hybrid.solving.catalogue import RECIPES

    kinds = list(RECIPES if problems is None else [problems] if isinstance(problems, str) else problems)
    if unknown := [kind for kind in kinds if kind not in RECIPES]:
        raise InputError(f"unknown problem {unknown[0]!r}; choose from {', '.join(RECIPES)}")
    for kind in kinds:
        RECIPES[kind].warm_up(_solve)


def _solve(problem: Problem, **options: Any) -> None:
    if solve(problem, **options).stop_reason.startswith("interrupted"):
        raise KeyboardInterrupt
