"""The one clock of a solve."""

import math
import threading
import time


class Deadline:
    """Counts seconds from its creation, and expires at the limit or when interrupted."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self.catches_interrupts = False  # Whether Ctrl-C sets `interrupted` in place of raising.
        self.excluded = 0.0
        self.reserve = 0.0  # Seconds before the limit, for checking and reporting a very large network.
        self.threads = {threading.get_ident()}  # Those that work for this solve.
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """Seconds so far, without those in `excluded`, which were spent compiling."""
        return time.perf_counter() - self._start - self.excluded

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.reserve - self.elapsed)

    def planned(self, usual: float) -> float:
        """The seconds for which to size a long run: the limit, or `usual` if that is less or there is no limit."""
        return min(self.limit, usual)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0
