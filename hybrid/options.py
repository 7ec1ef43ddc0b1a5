"""The options of a solve, checked before any work starts."""

import math
from dataclasses import dataclass

from instances.errors import InputError
from instances.validation import amount, whole

METHODS = ("hybrid", "heuristic", "exact")


@dataclass
class Options:
    time_limit: float | None = None
    gap: float = 0.0
    seed: int = 0
    method: str = "hybrid"
    formulation: str | None = None
    reductions: bool = True

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            self.time_limit = amount(self.time_limit, "time_limit", most=math.inf)
        self.gap = amount(self.gap, "gap")
        self.seed = whole(self.seed, "seed", 0)
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
