"""Loading a formulation's variables and rows into SCIP, for solving or for writing to a file."""

import math
from typing import NamedTuple

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from exact.models.model import Model, Remainder
from exact.models.rows import Rows, ill_scaled_rows
from exact.models.size import allow
from instances.arrays import Floats, Ints, indices
from instances.deadline import Deadline

PRECISION = 1e-10  # Relative. With presolving, cuts and objective propagation off, SCIP's bounds are this good.
_WHOLE_GRAINS = 1e7  # With larger whole costs, rounding errors come near SCIP's absolute tolerances.
COARSE_GRAINS = 2e5  # Steps in an objective: a fifth of what SCIP's relative tolerance of 1e-6 can tell apart.
_SCALED_BITS = 22  # Other costs are scaled so that the objective has about this many bits before the point.
_SOFTNESS = 2e-6  # The share by which an ill-scaled row is relaxed.
_COLUMN_ENTRIES = 6  # A column or a row costs about as much as this many entries.


class OutOfTime(Exception):
    """The deadline passed while the model was being loaded."""


class Loaded(NamedTuple):
    """Only the columns that are not fixed at zero exist in SCIP."""

    variables: list[pyscipopt.Variable]
    columns: Ints  # The column of each variable.
    number: Ints  # The variable of each column, or -1.
    rows: Rows  # The model's rows, over all columns.


class Objective(NamedTuple):
    """Costs that suit SCIP's tolerances, and how far its word can be taken on them."""

    cost: Floats
    scale: float
    whole: bool  # Whether the scaled costs are whole numbers.
    coarse: bool  # Whether a grain exceeds even the relative tolerance of SCIP's presolving and cuts.
    error: float  # By how much a bound of SCIP's may be too high, before scaling.

    @classmethod
    def of(cls, cost: Floats, offset: float, grain: float, value: float) -> "Objective":
        """`value` is that of the incumbent. No better solution pays a cost far above it, so such costs are capped."""
        if 0 < value < math.inf and cost.min(initial=0.0) >= 0:
            cost = np.minimum(cost, 2 * value)
        size = max(float(np.abs(cost).max(initial=0.0)), abs(value - offset) if value < math.inf else 0.0)
        if grain and size <= _WHOLE_GRAINS * grain:
            coarse = size <= COARSE_GRAINS * grain
            return cls(np.rint(cost / grain), 1 / grain, whole=True, coarse=coarse, error=PRECISION * size)
        scale = math.ldexp(1.0, min(_SCALED_BITS - math.frexp(size)[1], 1000))
        return cls(cost * scale, scale, whole=False, coarse=False, error=PRECISION * size)


def softened(rows: Rows) -> Rows:
    """Relax each ill-scaled row so that every solution keeps it by more than SCIP's tolerance.

    A point that then breaks the true row is rejected by the checker.
    """
    ill_scaled = ill_scaled_rows(rows)
    tiny = np.repeat(np.where(ill_scaled, _SOFTNESS / 100 * rows.upper, -np.inf), np.diff(rows.start))
    upper = np.where(ill_scaled, rows.upper * (1 + _SOFTNESS), rows.upper)
    return rows._replace(value=np.where(rows.value < tiny, 0.0, rows.value), upper=upper)


def load(
    scip: pyscipopt.Model,
    model: Model,
    all_rows: Rows,
    remainder: Remainder,
    cost: Floats,
    relax: bool,
    deadline: Deadline,
    most_entries: float = np.inf,
) -> Loaded:
    columns = np.flatnonzero(remainder.upper > 0)
    number = np.full(model.size, -1, np.int64)
    number[columns] = indices(len(columns))
    rows = all_rows.take(indices(all_rows.size), number)
    needed = (np.diff(rows.start) > 0) | (rows.lower > 0) | (rows.upper < 0)
    rows = rows.take(np.flatnonzero(needed))
    allow(len(rows.column) + _COLUMN_ENTRIES * (len(columns) + rows.size), most_entries)
    variables = _add_variables(scip, model, remainder, columns, cost, relax)
    _add_rows(scip, variables, rows, deadline)
    return Loaded(variables, columns, number, all_rows)


def _add_variables(
    scip: pyscipopt.Model, model: Model, remainder: Remainder, columns: Ints, cost: Floats, relax: bool
) -> list[pyscipopt.Variable]:
    """Each is named by its block in the model and its position there."""
    block_start = np.cumsum([0] + [count for _, count in model.names], dtype=np.int64)
    blocks = np.searchsorted(block_start, columns, "right") - 1
    positions = columns - block_start[blocks]
    names = [f"{model.names[block][0]}_{position}" for block, position in zip(blocks.tolist(), positions.tolist())]
    types = np.where(model.binary[columns] & (not relax), "B", "C").tolist()
    numbers = (values[columns].tolist() for values in (remainder.lower, remainder.upper, cost))
    variables = [scip.addVar(*arguments) for arguments in zip(names, types, *numbers)]
    for index in np.flatnonzero(model.priority[columns]).tolist():
        scip.chgVarBranchPriority(variables[index], int(model.priority[columns[index]]))
    return variables


def _add_rows(scip: pyscipopt.Model, variables: list[pyscipopt.Variable], rows: Rows, deadline: Deadline) -> None:
    """An expression is built from its terms at once, which is much faster than adding them up."""
    terms = [Term(variable) for variable in variables]
    start = rows.start.tolist()
    column = rows.column.tolist()
    value = rows.value.tolist()
    for row, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist())):
        if row % 1024 == 0 and deadline.expired:
            raise OutOfTime
        span = slice(start[row], start[row + 1])
        expression = Expr(dict(zip(map(terms.__getitem__, column[span]), value[span])))
        scip.addCons(ExprCons(expression, None if lower == -math.inf else lower, None if upper == math.inf else upper))
