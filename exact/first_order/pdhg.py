"""A first-order LP method: primal-dual hybrid gradient with Halpern averaging and reflection (Lu and Yang 2024).

An iteration is one pass over the matrix by columns and one by rows. The points that it gives are inexact, but every
variable is bounded, so `lagrangian` turns any multipliers into a valid bound.
"""

from typing import NamedTuple

import numpy as np

from exact.models.rows import Rows, activities
from instances import rates
from instances.arrays import Floats, Ints, as_ints, indices
from instances.jit import kernel

_ENTRIES = 600_000  # With more matrix entries, a round has fewer iterations.
# From this many rows and columns on, they are sorted by length, so that the processor foresees where each loop ends.
_SORTED = 3000


class Round(NamedTuple):
    """The result of some iterations."""

    x: Floats
    y: Floats
    moved_x: float  # The squared distance from the starting point, in the norm of the step sizes.
    moved_y: float
    work: float  # Estimated seconds.


def one_round(
    rows: Rows, cost: Floats, lower: Floats, upper: Floats, x: Floats, y: Floats, weight: float, iterations: int
) -> Round:
    """Iterate from the point (x, y). `weight` is the ratio of dual to primal step sizes."""
    if len(x) + len(y) < _SORTED:
        return _round(rows, cost, lower, upper, x, y, weight, iterations)
    row, row_place = _by_length(np.diff(rows.start))
    column, column_place = _by_length(np.bincount(rows.column, minlength=len(x)))
    by_column = cost[column], lower[column], upper[column], x[column]
    result = _round(rows.take(row, column_place), *by_column, y[row], weight, iterations)
    return result._replace(x=result.x[column_place], y=result.y[row_place])


def _by_length(lengths: Ints) -> tuple[Ints, Ints]:
    """The order of ascending length, and the place of each item in it. As bytes, the lengths sort in linear time."""
    order = as_ints(np.argsort(np.minimum(lengths, 255).astype(np.uint8), kind="stable"))
    place = np.empty_like(order)
    place[order] = indices(len(order))
    return order, place


def _round(
    rows: Rows, cost: Floats, lower: Floats, upper: Floats, x: Floats, y: Floats, weight: float, iterations: int
) -> Round:
    columns = transposed(rows, lower, upper)
    # Diagonal step sizes after Pock and Chambolle (2011), which favour short rows and the columns in use.
    row_scale = 1 / np.sqrt(np.maximum(1.0, norms(rows, np.ones(len(x))) / 10))
    column_scale = np.minimum(x + 0.1, 0.5)
    tau = column_scale / norms(columns, row_scale)
    sigma = row_scale / norms(rows, column_scale)
    entries = 2 * len(rows.column) + 5 * (len(x) + len(y)) + 1
    count = max(10, min(iterations, iterations * _ENTRIES // entries))
    new_x = x.copy()
    new_y = y.copy()
    iterate(rows, columns, cost, new_x, new_y, tau / weight, sigma * weight, count)
    moved_x = float(np.sum((new_x - x) ** 2 / tau))
    moved_y = float(np.sum((new_y - y) ** 2 / sigma))
    return Round(new_x, new_y, moved_x, moved_y, work=rates.PDHG(count * entries))


def balanced(weight: float, last: Round, typical_cost: float, gap: float = np.inf) -> float:
    """The weight, shifted towards the side that had further to go in the last round.

    It stays near the typical cost, unless a tiny `gap` says that the multipliers have only a short way left.
    """
    if not (last.moved_x > 1e-12 and last.moved_y > 0):
        return weight
    lightest = max(min(typical_cost / 100, gap / 500), typical_cost / 30_000)
    wanted = np.clip(0.4 * np.sqrt(last.moved_y / last.moved_x), lightest, typical_cost * 100)
    return weight * float(np.clip((wanted / weight) ** 0.3, 0.5, 2.0))


def rebalanced(rows: Rows, reduced_cost: Floats, lower: Floats, upper: Floats, x: Floats, y: Floats) -> float:
    """A factor for the weight that favours the side which makes up more of the duality gap."""
    activity = activities(rows, x)
    active_side = np.where(y > 0, rows.lower, np.where(y < 0, rows.upper, activity))
    dual = np.abs(y * (active_side - activity)).sum()
    primal = (reduced_cost * (x - np.where(reduced_cost > 0, lower, upper))).sum()
    return float(np.clip((dual / primal) ** 0.3, 0.6, 1.6)) if dual > 0 and primal > 0 else 1.0


@kernel
def transposed(rows: Rows, lower: Floats, upper: Floats) -> Rows:
    """The columns of a matrix as rows, with the bounds of the variables as their sides."""
    start = np.zeros(len(lower) + 2, np.int64)
    for column in rows.column:
        start[column + 2] += 1
    for column in range(len(lower) + 1):
        start[column + 1] += start[column]
    index = np.empty(len(rows.column), np.uint32)
    value = np.empty(len(rows.column))
    for row in range(len(rows.lower)):
        for entry in range(rows.start[row], rows.start[row + 1]):
            slot = start[rows.column[entry] + 1]
            start[rows.column[entry] + 1] += 1
            index[slot] = row
            value[slot] = rows.value[entry]
    return Rows(start[:-1], index, value, lower, upper)


@kernel
def norms(rows: Rows, scale: Floats) -> Floats:
    """The sum of |value| times `scale` in each row, kept above zero."""
    result = np.empty(len(rows.lower))
    for row in range(len(result)):
        total = 0.0
        for entry in range(rows.start[row], rows.start[row + 1]):
            total += abs(rows.value[entry]) * scale[rows.column[entry]]
        result[row] = total if total > 0 else 1.0
    return result


@kernel
def iterate(
    rows: Rows, columns: Rows, cost: Floats, x: Floats, y: Floats, tau: Floats, sigma: Floats, count: int
) -> None:
    """Run `count` iterations from the anchor (x, y) with step sizes `tau` and `sigma`, and overwrite it."""
    anchor_x = x.copy()
    anchor_y = y.copy()
    reflected_x = np.empty(len(x))
    for iteration in range(count):
        pull = 1.0 / (iteration + 2)  # Halpern's weight of the anchor.
        last = iteration == count - 1  # It ends on the plain step, which is within the bounds.
        for column in range(len(x)):
            reduced_cost = cost[column]
            for entry in range(np.uint64(columns.start[column]), np.uint64(columns.start[column + 1])):
                reduced_cost -= columns.value[entry] * y[columns.column[entry]]
            new = min(max(x[column] - tau[column] * reduced_cost, columns.lower[column]), columns.upper[column])
            reflected_x[column] = 2 * new - x[column]
            x[column] = new if last else reflected_x[column] + pull * (anchor_x[column] - reflected_x[column])
        for row in range(len(y)):
            activity = 0.0
            for entry in range(np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])):
                activity += rows.value[entry] * reflected_x[rows.column[entry]]
            shifted = y[row] - sigma[row] * activity
            new = max(shifted + sigma[row] * rows.lower[row], 0.0) + min(shifted + sigma[row] * rows.upper[row], 0.0)
            reflected_y = 2 * new - y[row]
            y[row] = new if last else reflected_y + pull * (anchor_y[row] - reflected_y)


@kernel
def lagrangian(rows: Rows, y: Floats, cost: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
    """The bound that any multipliers y give, less an allowance for rounding, and the reduced costs.

    Each row is moved into the objective at the side that its multiplier's sign allows. Every solution then costs at
    least the cheapest point of the box that the variables' bounds leave.
    """
    reduced_cost = cost.copy()
    bound = 0.0
    magnitude = 0.0
    for row in range(len(y)):
        if y[row] != 0:
            term = y[row] * (rows.lower[row] if y[row] > 0 else rows.upper[row])
            bound += term
            magnitude += abs(term) + abs(y[row]) * (1 + (rows.start[row + 1] - rows.start[row]) / 100)
            for entry in range(np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])):
                reduced_cost[rows.column[entry]] -= y[row] * rows.value[entry]
    for column in range(len(cost)):
        term = reduced_cost[column] * (lower[column] if reduced_cost[column] > 0 else upper[column])
        bound += term
        magnitude += abs(term)
    return bound - 1e-13 * magnitude, reduced_cost
