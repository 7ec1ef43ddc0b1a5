"""Running jobs on joblib so that a worker that dies costs one job at most."""

import multiprocessing
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from instances.errors import InputError
from instances.validation import whole

Answer = TypeVar("Answer")


def run_jobs(
    work: Callable[[Any], Answer], job: Callable[[int], Any], count: int, n_jobs: int, *, isolate: bool = False
) -> Iterator[tuple[int, Answer | None]]:
    """Yield the number and answer of each job as it ends, with None if its worker died.

    A death takes down all jobs in flight. They are run again one at a time, which finds the one to blame. With
    `isolate`, even a single stream of jobs runs outside this process.
    """
    from joblib import effective_n_jobs

    if whole(n_jobs, "n_jobs", -(10**6)) == 0:
        raise InputError("n_jobs must not be 0")
    waiting = dict.fromkeys(range(count))
    suspects = list(waiting) if isolate and effective_n_jobs(n_jobs) == 1 else []
    while waiting:
        numbers, started = [suspects.pop(0)] if suspects else list(waiting), []  # type: ignore[var-annotated]
        alone = len(numbers) == 1 and (isolate or effective_n_jobs(n_jobs) > 1)
        try:
            for number, answer in _parallel(work, job, numbers, started, max(2, n_jobs) if alone else n_jobs):
                del waiting[number]
                yield number, answer
        except Exception as error:
            if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
                raise
            if alone:
                del waiting[numbers[0]]
                yield numbers[0], None
            else:
                suspects = [number for number in started if number in waiting]


def _parallel(work: Any, job: Any, numbers: list[int], started: list[int], n_jobs: int) -> Iterator[tuple[int, Any]]:
    from joblib import Parallel, delayed

    def calls() -> Iterator[Any]:
        for number in numbers:
            started.append(number)
            yield delayed(_numbered)(work, number, job(number), multiprocessing.current_process().pid)

    # No memory mapping: it would make arrays read-only, which numba compiles for separately.
    settings = {"batch_size": 1, "pre_dispatch": "n_jobs", "max_nbytes": None, "return_as": "generator_unordered"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*", UserWarning)  # joblib's note on jobs cancelled by Ctrl-C.
        yield from Parallel(n_jobs, **settings)(calls())


def _numbered(work: Callable[[Any], Answer], number: int, job: Any, parent: int) -> tuple[int, Answer]:
    if multiprocessing.current_process().pid != parent and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops the workers.
    return number, work(job)
