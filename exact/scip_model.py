"""Loading a formulation's variables and rows into SCIP, for solving or for writing to a file."""

import math
from typing import NamedTuple

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from exact.model import Model, Remainder
from exact.rows import Rows, stack
from exact.size import allow, in_time
from instances.arrays import Floats, Ints
from instances.deadline import Deadline

_COLUMN_ENTRIES = 6  # A column or a row costs about as much as this many entries.


class OutOfTime(Exception):
    """The deadline passed while the model was being loaded."""


class Loaded(NamedTuple):
    """Only the columns that are not fixed at zero exist in SCIP."""

    variables: list[pyscipopt.Variable]
    columns: Ints  # The column of each variable.
    number: Ints  # The variable of each column, or -1.
    rows: Rows  # The model's rows, over all columns.


def scaled_objective(cost: Floats, step: float, value: float) -> tuple[Floats, float, bool]:
    """Costs that suit SCIP's absolute tolerances, the factor applied, and whether they are all whole.

    `value` is that of the incumbent. No better solution pays a cost far above it, so such costs are capped.
    """
    if 0 < value < math.inf:
        cost = np.minimum(cost, 2 * value)
    sizes = np.abs(cost[cost != 0])
    if step and (not len(sizes) or (np.median(sizes) / step < 1e9 and sizes.max() / step < 1e15)):
        return np.rint(cost / step), 1 / step, True
    typical = abs(value) / 100 if 0 < abs(value) < math.inf else np.quantile(sizes, 0.1) if len(sizes) else 1.0
    scale = 1e4 / max(float(typical), sizes.max(initial=0.0) / 1e8)
    return cost * scale, scale, False


def load(scip: pyscipopt.Model, model: Model, part: Remainder, cost: Floats, deadline: Deadline, relax: bool) -> Loaded:
    columns = np.flatnonzero(part.upper > 0)
    number = np.full(model.size, -1, np.int64)
    number[columns] = np.arange(len(columns))
    all_rows = stack(model.rows)
    rows = all_rows.take(np.arange(all_rows.size), number)
    needed = (np.diff(rows.start) > 0) | (rows.lower > 0) | (rows.upper < 0)
    rows = rows.take(np.flatnonzero(needed))
    with in_time(deadline):
        allow(len(rows.column) + _COLUMN_ENTRIES * (len(columns) + rows.size))
    first = np.cumsum([0] + [count for _, count in model.names])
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
    start, column, value = rows.start.tolist(), rows.column.tolist(), rows.value.tolist()
    for row, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist())):
        if row % 1024 == 0 and deadline.expired:
            raise OutOfTime
        span = slice(start[row], start[row + 1])
        expression = Expr(dict(zip(map(terms.__getitem__, column[span]), value[span])))
        scip.addCons(ExprCons(expression, None if lower == -math.inf else lower, None if upper == math.inf else upper))
    return Loaded(variables, columns, number, all_rows)
