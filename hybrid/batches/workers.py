"""Running jobs on joblib's active backend so that a worker that dies costs one job at most."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

from instances.errors import InputError
from instances.validation import whole

Answer = TypeVar("Answer")


class _Caller(NamedTuple):
    """The process that started a batch."""

    pid: int | None
    folder: str | None  # The working directory, or None if that has been deleted.

    @classmethod
    def here(cls) -> "_Caller":
        try:
            folder = os.getcwd()
        except OSError:
            folder = None
        return cls(multiprocessing.current_process().pid, folder)


def run_jobs(
    work: Callable[[Any], Answer], job: Callable[[int], Any], count: int, n_jobs: int, *, isolate: bool = False
) -> Iterator[tuple[int, Answer | None]]:
    """Yield the number and answer of each job as it ends, with None if its worker died.

    A death takes down all jobs in flight. They are run again one at a time, which finds the one to blame. With
    `isolate`, even a single stream of jobs runs outside this process.
    """
    from joblib import effective_n_jobs
    from joblib.parallel import get_active_backend

    if whole(n_jobs, "n_jobs", -(10**6)) == 0:
        raise InputError("n_jobs must not be 0")
    backend = get_active_backend()[0]
    if type(backend).__name__ == "DaskDistributedBackend":
        from hybrid.batches.dask_jobs import run_on_cluster

        yield from run_on_cluster(backend, work, job, count)
        return
    waiting = dict.fromkeys(range(count))
    suspects = list(waiting) if isolate and effective_n_jobs(n_jobs) == 1 else []
    while waiting:
        numbers = [suspects.pop(0)] if suspects else list(waiting)
        started = list[int]()
        alone = len(numbers) == 1 and (isolate or effective_n_jobs(n_jobs) > 1)
        calls = (_call(work, number, job, started) for number in numbers)
        try:
            for number, answer in _parallel(backend, calls, max(2, n_jobs) if alone else n_jobs):
                del waiting[number]
                yield number, answer
        except BrokenExecutor:
            if alone:
                del waiting[numbers[0]]
                yield numbers[0], None
            else:
                suspects = [number for number in started if number in waiting]


def _call(work: Callable[[Any], Any], number: int, job: Callable[[int], Any], started: list[int]) -> Any:
    started.append(number)
    return partial(_numbered, work, number, job(number), _Caller.here()), (), {}


def _parallel(backend: Any, calls: Iterator[Any], n_jobs: int) -> Iterator[tuple[int, Any]]:
    from joblib import Parallel

    # No memory mapping: it would make arrays read-only, which numba compiles for separately.
    settings: dict[str, Any] = {"batch_size": 1, "pre_dispatch": "n_jobs", "max_nbytes": None}
    if type(backend).__name__ == "MultiprocessingBackend":  # Its pool waits for ever once a worker has died.
        settings |= {"backend": "loky", "return_as": "generator_unordered"}
    elif backend.supports_return_generator:
        settings["return_as"] = "generator_unordered"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*", UserWarning)  # joblib's note on jobs cancelled by Ctrl-C.
        yield from Parallel(n_jobs, **settings)(calls)


def _numbered(work: Callable[[Any], Answer], number: int, job: Any, caller: _Caller) -> tuple[int, Answer]:
    """joblib reuses its workers, also for the caller's own jobs, so each job sets a worker up and restores it.

    During a job, Ctrl-C is for the caller, which stops the workers. Relative paths count from the caller's folder.
    """
    worker = _Caller.here()
    if worker.pid == caller.pid or threading.current_thread() is not threading.main_thread():
        return number, work(job)
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        _enter(caller.folder)
        return number, work(job)
    finally:
        _enter(worker.folder)
        signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)


def _enter(folder: str | None) -> None:
    if folder is not None:
        with suppress(OSError):  # A worker on another machine may lack the folder.
            os.chdir(folder)
