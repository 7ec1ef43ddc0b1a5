"""A first-order LP method: primal-dual hybrid gradient with Halpern averaging and reflection (Lu and Yang 2024)."""

import numpy as np

from exact.models.rows import Rows
from instances.arrays import Floats
from instances.jit import kernel


@kernel
def transposed(rows: Rows, lower: Floats, upper: Floats) -> Rows:
    """The columns of a matrix as rows, with the bounds of the variables as their sides."""
    start = np.zeros(len(lower) + 2, np.int64)
    for column in rows.column:
        start[column + 2] += 1
    for column in range(len(lower) + 1):
        start[column + 1] += start[column]
    index, value = np.empty(len(rows.column), np.uint32), np.empty(len(rows.column))
    for row in range(len(rows.lower)):
        for entry in range(rows.start[row], rows.start[row + 1]):
            slot = start[rows.column[entry] + 1]
            start[rows.column[entry] + 1] += 1
            index[slot], value[slot] = row, rows.value[entry]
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
    anchor_x, anchor_y, mirror = x.copy(), y.copy(), np.empty(len(x))
    for iteration in range(count):
        pull = 1.0 / (iteration + 2)
        last = iteration == count - 1
        for column in range(len(x)):
            reduced_cost = cost[column]
            for entry in range(np.uint64(columns.start[column]), np.uint64(columns.start[column + 1])):
                reduced_cost -= columns.value[entry] * y[columns.column[entry]]
            new = min(max(x[column] - tau[column] * reduced_cost, columns.lower[column]), columns.upper[column])
            mirror[column] = 2 * new - x[column]
            x[column] = new if last else mirror[column] + pull * (anchor_x[column] - mirror[column])
        for row in range(len(y)):
            activity = 0.0
            for entry in range(np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])):
                activity += rows.value[entry] * mirror[rows.column[entry]]
            shifted = y[row] - sigma[row] * activity
            new = max(shifted + sigma[row] * rows.lower[row], 0.0) + min(shifted + sigma[row] * rows.upper[row], 0.0)
            reflected = 2 * new - y[row]
            y[row] = new if last else reflected + pull * (anchor_y[row] - reflected)


@kernel
def lagrangian(rows: Rows, y: Floats, cost: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
    """The bound that any multipliers y give, less an allowance for rounding, and the reduced costs."""
    reduced_cost, bound, magnitude = cost.copy(), 0.0, 0.0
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
