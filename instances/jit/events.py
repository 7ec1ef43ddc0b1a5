"""Telling a solve when it waits for the compiler, so that this time stays off its clock."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from numba.core import event

_COMPILING = "numba:compile"
_WAITING = "hybrid:waiting"  # Another thread or process is compiling.


class _Listener(event.Listener):
    def __init__(self, start: Callable[[], None], end: Callable[[], None]) -> None:
        self._start = start
        self._end = end

    def on_start(self, _: Any) -> None:
        self._start()

    def on_end(self, _: Any) -> None:
        self._end()


@contextmanager
def listening(
    on_compile: Callable[[], None], on_wait: Callable[[], None], on_end: Callable[[], None]
) -> Iterator[None]:
    """Report each start and end, in the thread that compiles or waits. They nest."""
    with (
        event.install_listener(_COMPILING, _Listener(on_compile, on_end)),
        event.install_listener(_WAITING, _Listener(on_wait, on_end)),
    ):
        yield


def waiting() -> AbstractContextManager[Any]:
    return event.trigger_event(_WAITING)
