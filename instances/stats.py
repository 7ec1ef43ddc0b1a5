"""What a solve counts along the way."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from instances.deadline import Deadline


class Stats:
    def __init__(self, deadline: Deadline) -> None:
        self.size: dict[str, int] = {}
        self.cuts: Counter[str] = Counter()
        self.counts: Counter[str] = Counter(nodes=0)
        self.least: dict[str, float] = {}  # By name, such as the cost of a tree beside a protected network.
        self.seconds: dict[str, float] = {}
        self.methods: list[str] = []  # Those that have run, in the order of their first runs.
        self._deadline = deadline
        self._phases: list[str] = []
        self._since = 0.0
        self._thread = threading.get_ident()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Charge time to a phase. Time in a nested phase counts for that one alone. Other threads charge none."""
        if threading.get_ident() != self._thread:
            yield
            return
        self._charge()
        self._phases.append(name)
        try:
            yield
        finally:
            self._charge()
            self._phases.pop()

    def grow(self, name: str, size: int) -> None:
        """Add to a size. A problem that is split by root adds up its subproblems."""
        self.size[name] = self.size.get(name, 0) + int(size)

    def lower(self, name: str, value: float) -> None:
        self.least[name] = min(self.least.get(name, value), value)

    def ran(self, method: str) -> None:
        if method not in self.methods:
            self.methods.append(method)

    def as_dict(self) -> dict[str, Any]:
        return {
            "methods": list(self.methods),
            "size": dict(self.size),
            "cuts": dict(self.cuts),
            **self.counts,
            **self.least,
            "time": dict(self.seconds),
        }

    def _charge(self) -> None:
        now = self._deadline.elapsed
        if self._phases:
            self.seconds[self._phases[-1]] = self.seconds.get(self._phases[-1], 0.0) + now - self._since
        self._since = now
