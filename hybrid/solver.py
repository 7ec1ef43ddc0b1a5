"""`solve`: preprocess, search, prove, and report."""

import math
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import numpy as np

from hybrid.options import Options
from hybrid.output.progress import showing
from hybrid.result import Result
from hybrid.saved import initial_design
from hybrid.solving.assistants import Assistants
from hybrid.solving.supervision import supervised
from instances.deadline import Deadline
from instances.errors import InputError
from instances.incumbent import Incumbent
from instances.problems.problem import Problem, require_problem

_RESERVE = 4e-6  # Seconds for each node beyond the next number, for the last check and the result.
_UNRESERVED = 20_000
_SMALL = 2000  # Nodes. A larger problem is not worth holding twice.


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    method: str = "hybrid",
    formulation: str | None = None,
    initial_solution: Any = None,
    on_improvement: Callable[[Result], object] | None = None,
    display: bool = False,
    reductions: bool = True,
    threads: int | None = None,
) -> Result:
    """Find the best network, and prove it optimal if time allows. Ctrl-C returns the best result so far.

    Parameters
    ----------
    time_limit
        Seconds for everything but numba's one-time compilation.
    gap
        Stop once |objective - bound| / |objective| is at most this.
    seed
        The same seed gives the same answer, unless a clock stops the run.
    method
        "hybrid", "heuristic" (no SCIP and no LP) or "exact" (none of our heuristics).
    formulation
        One of `formulations(problem)`. By default the first, which is the fastest.
    initial_solution
        A `Solution`, a `Result`, or the path of a saved result.
    on_improvement
        Called with a `Result` for each better solution. An exception in it ends the solve and reaches the caller.
    display
        Show progress on standard error.
    reductions
        Whether to delete what no optimum needs. Turn it off to study a formulation as published.
    threads
        By default the machine's cores, at most 8. The answer of a seed depends on their number.
    """
    require_problem(problem)
    options = Options(time_limit, gap, seed, method, formulation, reductions, threads)
    incumbent = Incumbent(problem, Deadline(options.time_limit), options.gap)
    start = partial(initial_design, problem, initial_solution)
    return solved(
        incumbent, options, lambda: incumbent.submit(start(), "initial solution", closes=False), on_improvement, display
    )


def solved(
    incumbent: Incumbent,
    options: Options,
    begin: Callable[[], object],
    on_improvement: Callable[[Result], object] | None,
    display: bool,
) -> Result:
    """`begin` gives the incumbent what is known already."""
    if on_improvement is not None and not callable(on_improvement):
        raise InputError(f"on_improvement must be a function, not {type(on_improvement).__name__}")
    deadline = incumbent.deadline
    deadline.reserve = min(_RESERVE * max(len(incumbent.problem.nodes) - _UNRESERVED, 0), deadline.limit / 4)
    note = ""
    errors = [] if on_improvement is None else _subscribe(on_improvement, incumbent)
    with (
        closing(Assistants()) as assistants,
        supervised(deadline, partial(_compile_ahead, assistants, incumbent.problem, options)),
    ):
        from hybrid.solving.catalogue import lookup
        from hybrid.solving.pipeline import run

        lookup(incumbent.problem, options.formulation)
        with showing(incumbent) if display else nullcontext():
            begin()
            if not incumbent.closed and not deadline.interrupted:
                note = run(incumbent, options, np.random.default_rng(options.seed))
    if errors:
        raise errors[0]
    if deadline.excluded:
        incumbent.stats.seconds["compile"] = deadline.excluded
    return Result.of(incumbent, stop_reason(incumbent, note))


def _compile_ahead(assistants: Assistants, problem: Problem, options: Options) -> None:
    """While this process compiles the search, another compiles the proof, by starting on it."""
    if options.method == "hybrid" and options.threads != 1 and len(problem.nodes) <= _SMALL and assistants.room():
        assistants.start(
            partial(solve, problem, method="exact", formulation=options.formulation, time_limit=10, threads=1)
        )


def _subscribe(callback: Callable[[Result], object], incumbent: Incumbent) -> list[BaseException]:
    """An exception in the callback stops the solve and is kept, because on its way out it could be taken for ours."""
    errors: list[BaseException] = []

    def notify(_: object, design: object) -> None:
        if design is not None and not errors:
            try:
                callback(Result.of(incumbent, "running"))
            except BaseException as error:
                errors.append(error)
                incumbent.deadline.interrupted = True

    incumbent.listeners.append(notify)
    return errors


def stop_reason(incumbent: Incumbent, note: str) -> str:
    if incumbent.closed:
        cause = incumbent.explanation or incumbent.suspicion
        infeasible = f"infeasible: {cause}" if cause else "infeasible"
        return infeasible if incumbent.value == math.inf else "optimal"
    if incumbent.deadline.interrupted:
        reason = "interrupted"
    elif incumbent.gap <= incumbent.target_gap:
        reason = "gap reached"
    else:
        reason = "time limit" if incumbent.deadline.remaining < 0.01 else "search ended"
    notes = [note, incumbent.obstacle if incumbent.design is None else ""]
    return "; ".join([reason, *filter(None, notes)])
