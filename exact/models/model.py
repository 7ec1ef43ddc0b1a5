"""What a formulation hands to the solvers: variables, rows, separators, and the way to and from a solution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from exact.models.rows import NO_ROWS, Rows
from exact.models.size import allow
from instances.arrays import Bools, Floats, Ints
from instances.solution import Design
from instances.tasks.hint import Hint


class LpPoint(NamedTuple):
    """What a separator is asked about."""

    x: Floats
    alive: Bools  # Columns that are not fixed at zero. A cut need not hold for the others.
    tolerance: float  # The least violation worth reporting.


class CutFamily(NamedTuple):
    """A family of cuts."""

    name: str
    separate: Callable[[LpPoint], Rows]
    waits: bool = False  # Tried only when the families before it found nothing.
    defining: bool = True  # The model can be wrong without it. Other families only strengthen the relaxation.


class Remainder(NamedTuple):
    """What is left of a model after reductions: tighter bounds, and cuts worth starting with."""

    lower: Floats
    upper: Floats
    cuts: Rows

    def extended(self, model: "Model") -> "Remainder":
        """With the columns that the model has gained since."""
        known = len(self.lower)
        return Remainder(
            np.append(self.lower, model.lower[known:]), np.append(self.upper, model.upper[known:]), self.cuts
        )


@dataclass
class Model:
    """Minimise `offset + cost x` over bounded variables."""

    cost: Floats = field(default_factory=lambda: np.zeros(0))
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    binary: Bools = field(default_factory=lambda: np.zeros(0, np.bool_))
    priority: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    # A factor on each column's score when the first-order LP branches. SCIP does not get it.
    impact: Floats = field(default_factory=lambda: np.zeros(0))
    names: list[tuple[str, int]] = field(default_factory=list)  # The name and length of each block of variables.
    offset: float = 0.0
    is_whole: bool = True  # Whether every variable is a whole number in the point of a design.
    rows: list[Rows] = field(default_factory=list)
    families: list[CutFamily] = field(default_factory=list)
    split: Callable[[LpPoint], list[Rows]] = lambda point: []  # Rows to branch on. Every solution keeps one.

    @property
    def size(self) -> int:
        return len(self.cost)

    def variables(self, name: str, count: int, cost: Any = 0.0, *, binary: Any = True, priority: Any = 0) -> Ints:
        """Add variables between 0 and 1, and return their columns. SCIP branches on high priorities first."""
        first = self.size
        allow(first + count)
        block = {"cost": cost, "lower": 0, "upper": 1, "binary": binary, "priority": priority, "impact": 1}
        for attribute, values in block.items():
            old = getattr(self, attribute)
            setattr(self, attribute, np.concatenate((old, np.broadcast_to(values, count).astype(old.dtype))))
        self.names.append((name, count))
        return np.arange(first, first + count, dtype=np.int64)

    def variables_where(self, name: str, present: Bools, cost: Any = 0.0, **options: Any) -> Ints:
        """Like `variables`, for the marked cells of an array. The other cells get column -1."""
        columns = np.full(present.shape, -1, np.int64)
        options = {key: np.broadcast_to(value, present.shape)[present] for key, value in options.items()}
        costs = np.broadcast_to(cost, present.shape)[present]
        columns[present] = self.variables(name, len(costs), costs, **options)
        return columns

    def value(self, x: Floats) -> float:
        return float(np.einsum("i,i", self.cost, x)) + self.offset  # A dot product would start BLAS threads.

    def whole(self) -> Remainder:
        """The model before any reduction."""
        return Remainder(self.lower, self.upper, NO_ROWS)

    def vector(self, *ones: Ints) -> Floats | None:
        """The point with a 1 in the given columns, or None if one of them does not exist."""
        columns = np.concatenate([np.ravel(part) for part in ones]).astype(np.int64)
        x = np.zeros(self.size)
        x[columns[columns >= 0]] = 1.0
        return None if (columns < 0).any() else x

    def separate(self, point: LpPoint, *, defining_only: bool = False) -> list[tuple[str, Rows]]:
        """The violated cuts, by family. With `defining_only`, one such family that cuts the point off is enough."""
        found: list[tuple[str, Rows]] = []
        for family in self.families:
            if defining_only and (found or not family.defining):
                continue
            if found and family.waits:
                continue
            rows = family.separate(point)
            violated = np.flatnonzero(rows.violation(point.x) > point.tolerance)
            if len(violated):
                found.append((family.name, rows if len(violated) == rows.size else rows.take(violated)))
        return found


class Formulation(Protocol):
    model: Model

    def encode(self, design: Design) -> Floats | None:
        """The value of every variable, or None if the design does not exist in this model."""

    def decode(self, x: Floats) -> Design:
        """The design at an integral point that breaks no row or cut."""

    def hint(self, x: Floats) -> Hint:
        """A fractional point in terms of the graph."""


class WarmStart(NamedTuple):
    """Where the first-order method begins."""

    core: Bools  # The columns to work with. Others are priced in.
    cuts: Rows = NO_ROWS
    cut_multipliers: Floats = np.zeros(0)
    row_multipliers: Floats = np.zeros(0)  # For the first rows of the model.


class Reducible(Formulation, Protocol):
    """A formulation that the first-order solver can shrink before SCIP sees it."""

    def start(self) -> WarmStart: ...

    def penalties(self, reduced_cost: Floats) -> Floats:
        """For each column, how far above the bound any solution lies that uses it."""


def values_of(x: Floats, columns: Ints) -> Floats:
    """x[columns], with 0 for column -1."""
    return np.append(x, 0.0)[columns]
