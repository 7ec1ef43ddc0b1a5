"""How large a model for SCIP may be. Building, loading and freeing one cannot be interrupted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from instances.errors import TooLarge

MAX_ENTRIES = 12_000_000
_allowed: ContextVar[float] = ContextVar("allowed", default=MAX_ENTRIES)


@contextmanager
def allowing(entries: float) -> Iterator[None]:
    """A lower limit for a formulation that is built within this block."""
    token = _allowed.set(min(MAX_ENTRIES, entries))
    try:
        yield
    finally:
        _allowed.reset(token)


def allow(entries: int, most: float = math.inf) -> None:
    """Call this before making that many matrix entries."""
    if entries > min(most, _allowed.get()):
        raise TooLarge
