"""How large a model for SCIP may be. Building, loading and freeing one cannot be interrupted."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from instances.deadline import Deadline
from instances.errors import TooLarge

MAX_ENTRIES = 12_000_000
_ENTRIES_PER_SECOND = 250_000
_allowed: ContextVar[float] = ContextVar("allowed", default=MAX_ENTRIES)


@contextmanager
def in_time(deadline: Deadline) -> Iterator[None]:
    """Within this block, allow only what SCIP could load before the deadline."""
    token = _allowed.set(min(MAX_ENTRIES, max(100_000, _ENTRIES_PER_SECOND * deadline.remaining)))
    try:
        yield
    finally:
        _allowed.reset(token)


def allow(entries: int) -> None:
    """Call this before making that many matrix entries."""
    if entries > _allowed.get():
        raise TooLarge
