"""The options of a solve, checked before any work starts."""

import math
from dataclasses import dataclass, fields
from typing import Any

from instances.errors import InputError
from instances.validation import amount, whole

METHODS = ("hybrid", "heuristic", "exact")
MOST_THREADS = 256


@dataclass
class Options:
    time_limit: float | None = None
    gap: float = 0.0
    seed: int = 0
    method: str = "hybrid"
    formulation: str | None = None
    reductions: bool = True
    threads: int | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Options":
        """Check the keyword arguments that are meant for `solve`."""
        known = [field.name for field in fields(cls)]
        if unknown := options.keys() - {*known, "initial_solution", "on_improvement", "display"}:
            raise InputError(f"unknown option {min(unknown)!r}")
        return cls(**{name: value for name, value in options.items() if name in known})

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            self.time_limit = amount(self.time_limit, "time_limit", most=math.inf)
        self.gap = amount(self.gap, "gap")
        self.seed = whole(self.seed, "seed", 0)
        if self.threads is not None:
            self.threads = whole(self.threads, "threads")
            if self.threads > MOST_THREADS:
                raise InputError(f"threads must be at most {MOST_THREADS}, not {self.threads}")
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
