"""Which families of cuts a task with loads needs. The first-order LP and SCIP both ask here."""

import copy
from collections.abc import Iterator

import numpy as np

from exact.loads.arc_rows import PathLimits, crossing_cuts, path_cuts
from exact.loads.capacity_cuts import capacity_cuts, roundings_of
from exact.loads.columns import Columns
from exact.loads.set_cuts import SetCuts, Support, connectivity_cuts
from exact.models.rows import Rows
from instances import rates
from instances.arrays import Bools, Floats


class Separator:
    def __init__(self, columns: Columns, random: np.random.Generator) -> None:
        task = columns.task
        self.columns = columns
        self._seed = int(random.integers(2**62))
        self._random = np.random.default_rng(self._seed)
        self._roundings = roundings_of(columns)
        limits_paths = task.levels < columns.size - 1 or task.path_limit is not None
        self._path_limits = PathLimits.of(columns) if limits_paths else None

    def fork(self, number: int) -> "Separator":
        """For a branch. It may move to another thread, so it needs random numbers of its own."""
        other = copy.copy(self)
        other._random = np.random.default_rng([self._seed, number])
        other._seed = int(other._random.integers(2**62))
        return other

    @property
    def has_arc_cuts(self) -> bool:
        return len(self.columns.task.places) > 0 or self._path_limits is not None

    @property
    def work(self) -> float:
        """Estimated seconds for a round of all families."""
        size = self.columns.size
        crossings = rates.CROSSING_CUTS(size) if len(self.columns.task.places) else 0.0
        return rates.LOAD_CUTS(size, size * self._roundings.entering_quotient.size) + crossings

    def capacity_cuts(self, support: Support, tolerance: float) -> SetCuts:
        return capacity_cuts(self.columns, self._roundings, support, tolerance, self._random)

    def set_cuts(self, support: Support, tolerance: float) -> Iterator[tuple[str, SetCuts]]:
        values = np.bincount(support.arc, support.value, len(self.columns.edge)).astype(float)
        yield "connectivity", connectivity_cuts(self.columns, values, tolerance)
        if self.columns.has_loads:
            yield "capacity", self.capacity_cuts(support, tolerance)

    def arc_cuts(self, value: Floats, alive: Bools, tolerance: float) -> Iterator[tuple[str, Rows]]:
        if len(self.columns.task.places):
            yield "crossing", crossing_cuts(self.columns, value, alive, tolerance)
        if self._path_limits is not None:
            yield "long path", path_cuts(self.columns, self._path_limits, value, alive, tolerance)
