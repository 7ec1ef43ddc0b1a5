"""Running each measurement in a process of its own, on a core of its own. Linux only."""

import gc
import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

import hybrid

Task = tuple[Any, Callable[[], dict[str, Any]], float]  # A key, the work, and the seconds until it is killed.


def warm(kinds: Iterable[str] | None = None) -> None:
    """Compile in another process first, because each child's memory would include the compiler's."""
    process = multiprocessing.get_context("fork").Process(target=hybrid.warmup, args=(kinds,))
    process.start()
    process.join()
    hybrid.warmup(kinds)
    gc.collect()


def _child(work: Callable[[], dict[str, Any]], cores: set[int], pipe: Connection) -> None:
    os.setpgrp()
    os.sched_setaffinity(0, cores)
    try:
        record = work()
    except Exception as error:
        record = {"error": f"{type(error).__name__}: {error}"}
    pipe.send(record | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024})


def _end(process: BaseProcess) -> None:
    """Kill its whole group, because a peer's own workers would go on and slow the next measurement."""
    assert process.pid is not None
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.join()


def isolated(tasks: Iterable[Task], cores: list[int], together: bool = False) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Children are forked, so they share the kernels that this process has loaded. `together` gives each all cores."""
    context = multiprocessing.get_context("fork")
    pending = list(tasks)[::-1]
    free = [set(cores)] if together else [{core} for core in cores]
    running: dict[Connection, tuple[Any, Any, set[int], float]] = {}
    try:
        while pending or running:
            while pending and free:
                key, work, patience = pending.pop()
                core = free.pop()
                reader, writer = context.Pipe(duplex=False)
                process = context.Process(target=_child, args=(work, core, writer))
                process.start()
                writer.close()
                running[reader] = key, process, core, time.monotonic() + patience
            ready = wait(list(running), timeout=0.2)
            now = time.monotonic()
            for reader in [reader for reader, entry in running.items() if reader in ready or now > entry[3]]:
                key, process, core, _ = running.pop(reader)
                try:
                    record = reader.recv() if reader in ready else {"error": "ran past its time limit"}
                except EOFError:
                    record = {"error": "the process died"}
                _end(process)
                free.append(core)
                yield key, record
    finally:  # Ctrl-C does not reach the children's groups.
        for _, process, _, _ in running.values():
            _end(process)
