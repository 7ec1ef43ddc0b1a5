"""A batch of files that can be resumed: the work behind `hybrid batch`."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from hybrid.batches.journal import Journal
from hybrid.batches.problems import DIED, solve_in_batch, with_start_loaded
from hybrid.batches.workers import run_jobs
from hybrid.output.progress import progress_bar
from hybrid.saved import result_document
from instances.errors import InputError
from instances.files.options import PATHS
from instances.formats.reading import read
from instances.problems.problem import Problem


@dataclass(frozen=True)
class Job:
    file: str
    reading: dict[str, Any]
    solving: dict[str, Any]
    problem: Problem | None = None  # Read in advance, for a worker that cannot see the file.
    error: str | None = None


def run_batch(jobs: list[Job], output: str, n_jobs: int, scheduler: str | None, retry: bool) -> list[dict[str, Any]]:
    """Do the jobs that the output file lacks, and return the rows of all."""
    journal = Journal(output)
    digest = cache(_digest)
    by_key = {_key(job, os.path.dirname(os.path.realpath(output)), digest): job for job in jobs}
    missing = [key for key in by_key if key not in journal.rows or (retry and journal.rows[key]["status"] == "error")]

    def job_at(number: int) -> Job:
        return by_key[missing[number]] if scheduler is None else _preloaded(by_key[missing[number]])

    with _backend(scheduler if missing else None), progress_bar(len(missing), True) as advance:
        for number, row in run_jobs(_work, job_at, len(missing), n_jobs, isolate=True):
            job = by_key[missing[number]]
            options = job.reading | job.solving
            journal.append({"job": missing[number], "file": job.file, "options": options} | (row or _error(DIED)))
            advance()
    return [journal.rows[key] for key in by_key]


def _key(job: Job, folder: str, digest: Any) -> str:
    """A job is the same if its files have the same place and content, and its options are equal."""
    facts = job.reading | job.solving | {"file": job.file}
    for name in facts.keys() & {"file", "initial_solution", *PATHS}:
        facts[name] = _place(os.path.realpath(facts[name]), folder), digest(facts[name])
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:20]


def _place(path: str, folder: str) -> str:
    """Relative, so that a batch can be moved whole. On Windows no such path leads to another drive."""
    try:
        return os.path.relpath(path, folder)
    except ValueError:
        return path


def _digest(path: str) -> str:
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _preloaded(job: Job) -> Job:
    try:
        return replace(job, problem=read(job.file, **job.reading), solving=with_start_loaded(job.solving))
    except (InputError, MemoryError) as error:
        return replace(job, error=str(error) or "out of memory")


def _work(job: Job) -> dict[str, Any]:
    if job.error is not None:
        return _error(job.error)
    try:
        return result_document(solve_in_batch(job.problem or read(job.file, **job.reading), job.solving))
    except Exception as error:
        return _error(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


def _error(message: str) -> dict[str, Any]:
    return {"status": "error", "objective": None, "bound": None, "gap": None, "solution": None, "error": message}


@contextmanager
def _backend(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package with its extra 'dask'") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client, parallel_config(backend="dask"):
        yield
