"""A batch of problems in memory: `solve_many`."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from hybrid.batches.workers import run_jobs
from hybrid.options import Options
from hybrid.output.progress import progress_bar
from hybrid.result import Result, Status
from hybrid.saved import load
from hybrid.solver import solve
from instances.errors import InputError
from instances.problems.problem import Problem, require_problem
from instances.validation import MAX_JOBS, listed, whole

DIED = "the worker died, for instance by running out of memory, or no worker was left"


def solve_many(
    problems: Iterable[Problem],
    *,
    n_jobs: int = -1,
    hop_limits: Iterable[int | None] | None = None,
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
    solve_options
        Those of `solve`. Each solve has one thread unless `threads` says otherwise.
    """
    from hybrid.solving.catalogue import lookup

    options = Options.of(solve_options)
    problems = listed(problems, "problems", MAX_JOBS)
    for problem in problems:
        require_problem(problem)
        lookup(problem, options.formulation)
    limits = None if hop_limits is None else listed(hop_limits, "hop_limits", MAX_JOBS)
    chosen = [options.seed] if seeds is None else [whole(seed, "seed", 0) for seed in listed(seeds, "seeds", MAX_JOBS)]
    require_few_jobs(len(problems) * (1 if limits is None else len(limits)) * len(chosen))
    if limits is not None:
        problems = [problem.with_limit("hop_limit", limit) for problem in problems for limit in limits]
    solve_options = with_start_loaded(solve_options)
    jobs = [(problem, solve_options | {"seed": seed}) for problem in problems for seed in chosen]
    results = [_no_result(problem, "interrupted") for problem, _ in jobs]
    with suppress(KeyboardInterrupt), progress_bar(len(jobs), display) as advance:
        for number, result in run_jobs(_solve_job, jobs.__getitem__, len(jobs), n_jobs):
            results[number] = result or _no_result(jobs[number][0], f"error: {DIED}")
            advance()
            if result and result.stop_reason.startswith("interrupted"):
                break
    return results


def require_few_jobs(count: int) -> None:
    if count > MAX_JOBS:
        raise InputError(f"the batch has {count:,} jobs, which is over the limit of {MAX_JOBS:,}")


def with_start_loaded(options: dict[str, Any]) -> dict[str, Any]:
    """The options with a saved `initial_solution` read, because a worker may not see the caller's files."""
    start = options.get("initial_solution")
    return options | {"initial_solution": load(start)} if isinstance(start, str | os.PathLike) else options


def solve_in_batch(problem: Problem, options: dict[str, Any]) -> Result:
    options = options | {"threads": options.get("threads") or 1}
    return solve(problem, **options)


def _solve_job(job: tuple[Problem, dict[str, Any]]) -> Result:
    return solve_in_batch(*job)


def _no_result(problem: Problem, reason: str) -> Result:
    return Result(Status.UNKNOWN, None, math.inf if problem.sign < 0 else 0.0, math.inf, None, 0.0, reason)
