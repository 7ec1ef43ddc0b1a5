"""What a suite is made of."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

Record = dict[str, Any]


class Inputs(NamedTuple):
    """Where the files that are not shipped lie."""

    data: Path
    reference: Path  # The tables of published values, with the tables of cables in `cables/`.
    pcst_python: str  # An interpreter that has pcst_fast and numpy 1.

    def table(self, name: str) -> Path:
        own = Path(__file__).parents[1] / f"{name}.csv"
        return own if own.exists() else self.reference / f"{name}.csv"

    def rows(self, name: str) -> list[dict[str, str]]:
        with self.table(name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


class Job(NamedTuple):
    labels: Record  # They tell it from the other jobs of its suite, and are saved with its record.
    work: Callable[[], Record]
    patience: float  # Seconds until it is killed.
