"""Taking turns at the compiler, so that threads and processes that share a cache compile each function once."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from instances.collector import without_collector
from instances.jit.events import waiting

_PATIENCE = 120  # Seconds. A process that holds a lock for longer has been suspended.
_turn = threading.RLock()


@contextmanager
def compiling_alone(lock: Path | None) -> Iterator[None]:
    """Keep out other threads, and the processes that name the same lock file."""
    with ExitStack() as stack:
        if not _turn.acquire(blocking=False):
            with waiting():
                _turn.acquire()
        stack.callback(_turn.release)
        with suppress(OSError):  # Without locks, the work is merely done twice.
            if lock is not None:
                _wait_for(stack.enter_context(lock.open("ab")).fileno())
        stack.enter_context(without_collector())
        yield


def _wait_for(file: int) -> None:
    if not _locked(file):
        with waiting():
            end = time.monotonic() + _PATIENCE
            while not _locked(file) and time.monotonic() < end:
                time.sleep(0.01)


def _locked(file: int) -> bool:
    """Try to take the lock. Closing the file releases it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
