"""Two things that happen around a solve: Ctrl-C, and numba compiling."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from instances.deadline import Deadline
from instances.jit.events import listening

logger = logging.getLogger("hybrid")

_announced = threading.Event()


class CompileClock:
    """Says that numba is compiling, and keeps that time off the deadline.

    `on_compiling` is called once, when the first function is compiled.
    """

    def __init__(self, deadline: Deadline, on_compiling: Callable[[], None]) -> None:
        self.deadline = deadline
        self.depth = 0  # Compiling one function compiles those that it calls.
        self._since = 0.0
        self._on_compiling: Callable[[], None] | None = on_compiling

    def listening(self) -> AbstractContextManager[None]:
        return listening(self._start_compiling, self._stop_clock, self._resume_clock)

    @property
    def _in_this_solve(self) -> bool:
        return threading.get_ident() in self.deadline.threads

    def _start_compiling(self) -> None:
        self._stop_clock()
        if self._in_this_solve and self._on_compiling is not None:
            on_compiling = self._on_compiling
            self._on_compiling = None
            on_compiling()
            if not _announced.is_set():
                _announced.set()
                logger.warning("Compiling the solver for this machine. This happens once, and is not timed.")

    def _stop_clock(self) -> None:
        if self._in_this_solve:
            if self.depth == 0:
                self._since = time.perf_counter()
            self.depth += 1

    def _resume_clock(self) -> None:
        if self._in_this_solve:
            self.depth -= 1
            if self.depth == 0:
                self.deadline.excluded += time.perf_counter() - self._since


@contextmanager
def supervised(deadline: Deadline, on_compiling: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Turn Ctrl-C into an expired deadline, so that every phase ends in order and the best result is kept."""
    clock = CompileClock(deadline, on_compiling)
    previous = signal.getsignal(signal.SIGINT)

    def on_interrupt(number: int, frame: Any) -> None:
        deadline.interrupted = True
        if callable(previous) and previous is not signal.default_int_handler:
            previous(number, frame)
        if clock.depth:  # The compiler does not look at the deadline.
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    deadline.catches_interrupts = in_main_thread and _should_end_the_solve(previous)
    if deadline.catches_interrupts:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        with clock.listening():
            yield
    except KeyboardInterrupt:
        deadline.interrupted = True
    finally:
        if deadline.catches_interrupts:
            signal.signal(signal.SIGINT, previous)


def _should_end_the_solve(handler: Any) -> bool:
    """Whether Ctrl-C should, given its present handler. A program's own handler decides for itself.

    An event loop's handler only schedules its answer, and the loop stands still until the solve has ended.
    """
    if handler is signal.default_int_handler:
        return True
    if not callable(handler) or "asyncio" not in sys.modules:
        return False
    try:
        sys.modules["asyncio"].get_running_loop()
    except RuntimeError:
        return False
    return True
