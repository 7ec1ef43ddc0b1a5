"""`solve_many`, and the progress bar of a batch."""

import copy
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hybrid.catalogue import lookup
from hybrid.options import Options
from hybrid.result import Result, Status
from hybrid.solver import solve
from hybrid.workers import run_jobs
from instances.errors import InputError
from instances.problems import BudgetTree, Problem
from instances.validation import listed, whole

DIED = "the worker died, for instance by running out of memory, or no worker was left"


def solve_many(
    problems: Iterable[Problem],
    *,
    n_jobs: int = -1,
    hop_limits: Iterable[int] | None = None,
    seeds: Iterable[int] | None = None,
    display: bool = False,
    **solve_options: Any,
) -> list[Result]:
    """Solve problems in parallel on joblib, and return their results in the order given.

    Inside `joblib.parallel_config(backend="dask")` they run on that cluster. A job whose worker dies, or that Ctrl-C
    keeps from ending, has the status "unknown" and says why in its `stop_reason`.

    Parameters
    ----------
    hop_limits, seeds
        Solve each problem with each of these. Results are ordered by problem, then hop limit, then seed.
    display
        Show a progress bar.
    """
    options, problems = Options.of(solve_options), listed(problems, "problems")
    for problem in problems:
        lookup(problem, options.formulation)
    if hop_limits is not None:
        limits = listed(hop_limits, "hop_limits")
        problems = [_with_hop_limit(problem, limit) for problem in problems for limit in limits]
    chosen = [options.seed] if seeds is None else [whole(seed, "seed", 0) for seed in listed(seeds, "seeds")]
    jobs = [(problem, solve_options | {"seed": seed}) for problem in problems for seed in chosen]
    results = [_no_result(problem, "interrupted") for problem, _ in jobs]
    with suppress(KeyboardInterrupt), progress_bar(len(jobs), display) as advance:
        for number, result in run_jobs(_solve_job, jobs.__getitem__, len(jobs), n_jobs):
            results[number] = result or _no_result(jobs[number][0], f"error: {DIED}")
            advance()
            if result and result.stop_reason.startswith("interrupted"):
                break
    return results


def _solve_job(job: tuple[Problem, dict[str, Any]]) -> Result:
    return solve(job[0], **job[1])


def _with_hop_limit(problem: Any, hop_limit: int) -> Problem:
    if getattr(problem, "hop_limit", None) is None:
        raise InputError(f"hop_limits does not apply to {problem!r}")
    changed = copy.copy(problem)
    changed.hop_limit = whole(hop_limit, "hop_limit")
    return changed


def _no_result(problem: Problem, reason: str) -> Result:
    return Result(
        Status.UNKNOWN, None, math.inf if isinstance(problem, BudgetTree) else 0.0, math.inf, None, 0.0, reason
    )


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Give a function to call after each job. Without a terminal, each call prints a line."""
    if not shown or not sys.stderr.isatty():
        counts = iter(range(1, total + 1))
        yield lambda: print(f"{next(counts)}/{total} jobs done", file=sys.stderr, flush=True) if shown else None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    with Progress(
        "Solving", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), console=Console(stderr=True)
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
