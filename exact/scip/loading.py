"""Loading a formulation's variables and rows into SCIP, for solving or for writing to a file."""

import math
from typing import NamedTuple

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from exact.models.model import Model, Remainder
from exact.models.rows import Rows, wide_rows
from exact.models.size import allow, in_time
from instances.arrays import Floats, Ints, indices
from instances.deadline import Deadline

PRECISION = 1e-10  # Relative. With presolving, cuts and objective propagation off, SCIP's bounds are this good.
_WHOLE_STEPS = 1e7  # With larger whole costs, rounding errors come near SCIP's absolute tolerances.
COARSE_STEPS = 2e5  # A fifth of what its relative tolerance of 1e-6 can tell apart.
_SCALED_BITS = 22  # Other costs are scaled so that the objective has about this many bits before the point.
_SOFTNESS = 2e-6  # Relative.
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
    coarse: bool  # Whether a step exceeds even the relative tolerance of SCIP's presolving and cuts.
    error: float  # By how much a bound of SCIP's may be too high, before scaling.

    @classmethod
    def of(cls, cost: Floats, offset: float, step: float, value: float) -> "Objective":
        """`value` is that of the incumbent. No better solution pays a cost far above it, so such costs are capped."""
        if 0 < value < math.inf and cost.min(initial=0.0) >= 0:
            cost = np.minimum(cost, 2 * value)
        size = max(float(np.abs(cost).max(initial=0.0)), abs(value - offset) if value < math.inf else 0.0)
        if step and size <= _WHOLE_STEPS * step:
            return cls(np.rint(cost / step), 1 / step, True, size <= COARSE_STEPS * step, PRECISION * size)
        scale = math.ldexp(1.0, min(_SCALED_BITS - math.frexp(size)[1], 1000))
        return cls(cost * scale, scale, False, False, PRECISION * size)


def softened(rows: Rows) -> Rows:
    """Relax each wide row so that every solution keeps it by more than SCIP's tolerance.

    A point that then breaks the true row is rejected by the checker.
    """
    wide = wide_rows(rows)
    tiny = np.repeat(np.where(wide, _SOFTNESS / 100 * rows.upper, -np.inf), np.diff(rows.start))
    upper = np.where(wide, rows.upper * (1 + _SOFTNESS), rows.upper)
    return rows._replace(value=np.where(rows.value < tiny, 0.0, rows.value), upper=upper)


def load(
    scip: pyscipopt.Model, model: Model, all_rows: Rows, part: Remainder, cost: Floats, deadline: Deadline, relax: bool
) -> Loaded:
    columns = np.flatnonzero(part.upper > 0)
    number = np.full(model.size, -1, np.int64)
    number[columns] = indices(len(columns))
    rows = all_rows.take(indices(all_rows.size), number)
    needed = (np.diff(rows.start) > 0) | (rows.lower > 0) | (rows.upper < 0)
    rows = rows.take(np.flatnonzero(needed))
    with in_time(deadline):
        allow(len(rows.column) + _COLUMN_ENTRIES * (len(columns) + rows.size))
    first = np.cumsum([0] + [count for _, count in model.names], dtype=np.int64)
    block = np.searchsorted(first, columns, "right") - 1
    facts = (
        block,
        columns - first[block],
        model.binary[columns],
        part.lower[columns],
        part.upper[columns],
        cost[columns],
    )
    variables = []
    for kind, position, binary, lower, upper, coefficient in zip(*(fact.tolist() for fact in facts)):
        vtype = "B" if binary and not relax else "C"
        variables.append(scip.addVar(f"{model.names[kind][0]}_{position}", vtype, lower, upper, coefficient))
    for index in np.flatnonzero(model.priority[columns]).tolist():
        scip.chgVarBranchPriority(variables[index], int(model.priority[columns[index]]))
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
    return Loaded(variables, columns, number, all_rows)
