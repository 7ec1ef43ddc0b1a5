"""Running jobs on the Dask cluster behind joblib's backend.

The client is used directly. Through joblib, a killed worker is never reported, and a cluster of one thread is not used.
"""

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from distributed import KilledWorker, wait

Answer = TypeVar("Answer")

WORKER_PATIENCE = 30.0  # Seconds without any worker, at least, after which the jobs that are left count as lost.
_POLL = 1.0  # Seconds between two counts of the workers.


def run_on_cluster(
    backend: Any, work: Callable[[Any], Answer], job: Callable[[int], Any], count: int
) -> Iterator[tuple[int, Answer | None]]:
    """Like `run_jobs`. Dask itself repeats a job a few times when its worker dies, and blames its neighbours too."""
    client = backend.client
    waiting = deque(range(count))
    suspects = deque[int]()
    running: dict[Any, tuple[int, bool]] = {}  # The number of each job in flight, and whether it runs alone.
    patience = max(WORKER_PATIENCE, backend.wait_for_workers_timeout or 0)
    last_seen = time.monotonic()

    def start(number: int, alone: bool) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # Scattered data would die with its worker.
            running[client.submit(partial(work, job(number)), pure=False, **backend.submit_kwargs)] = number, alone

    try:
        while waiting or suspects or running:
            threads = sum(client.nthreads().values())
            last_seen = time.monotonic() if threads else last_seen
            if time.monotonic() > last_seen + patience:
                yield from ((number, None) for number in (*(n for n, _ in running.values()), *suspects, *waiting))
                return
            while waiting and len(running) < max(threads, 1):  # Even without a worker, so that a cluster can grow.
                start(waiting.popleft(), False)
            if not running:
                start(suspects.popleft(), True)
            for future in _ended(list(running)):
                number, alone = running.pop(future)
                if future.status == "finished":
                    yield number, future.result()
                elif future.status == "error" and not isinstance(future.exception(), KilledWorker):
                    future.result()
                elif alone:
                    yield number, None
                else:
                    suspects.append(number)
    finally:
        if client.status == "running":
            client.cancel(list(running))


def _ended(futures: list[Any]) -> list[Any]:
    try:
        wait(futures, _POLL, "FIRST_COMPLETED")
    except Exception:  # A timeout, or a cancelled job. Each future tells its own state.
        time.sleep(0.01)
    return [future for future in futures if future.status in ("finished", "error", "cancelled")]
