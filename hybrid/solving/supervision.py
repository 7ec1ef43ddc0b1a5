"""Two things that happen around a solve: Ctrl-C, and numba compiling."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from instances.deadline import Deadline

logger = logging.getLogger("hybrid")

_COMPILING = "numba:compile"
_announced = threading.Event()


class CompileClock:
    """Says that numba is compiling, and keeps that time off the deadline."""

    def __init__(self, deadline: Deadline, on_compiling: Callable[[], None]) -> None:
        self.deadline, self.depth, self._since, self._on_compiling = deadline, 0, 0.0, [on_compiling]

    def notify(self, event: Any) -> None:
        if threading.get_ident() not in self.deadline.threads:
            return
        if event.is_start and self.depth == 0:
            self._since = time.perf_counter()
        if event.is_start and event.kind == _COMPILING and self._on_compiling:
            self._on_compiling.pop()()
            if not _announced.is_set():
                _announced.set()
                logger.warning("Compiling the solver for this machine. This happens once, and is not timed.")
        self.depth += 1 if event.is_start else -1
        if self.depth == 0:
            self.deadline.excluded += time.perf_counter() - self._since

    @contextmanager
    def listening(self) -> Iterator[None]:
        from numba.core import event

        from instances.compiling import WAITING

        event.Listener.register(CompileClock)
        with event.install_listener(_COMPILING, self), event.install_listener(WAITING, self):
            yield


@contextmanager
def supervised(deadline: Deadline, on_compiling: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Turn Ctrl-C into an expired deadline, so that every phase ends in order and the best result is kept."""
    clock = CompileClock(deadline, on_compiling)

    def on_interrupt(*_: Any) -> None:
        deadline.interrupted = True
        if clock.depth:
            raise KeyboardInterrupt

    main = threading.current_thread() is threading.main_thread()
    deadline.catches_interrupts = main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if deadline.catches_interrupts:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        with clock.listening():
            yield
    except KeyboardInterrupt:
        deadline.interrupted = True
    finally:
        if deadline.catches_interrupts:
            signal.signal(signal.SIGINT, signal.default_int_handler)
