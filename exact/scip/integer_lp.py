"""A model as equations with small whole coefficients, on which the simplex solver's word can be checked exactly."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import pyscipopt
from numpy.typing import NDArray
from pyscipopt import SCIP_LPPARAM

from exact.models.model import Model, Remainder
from exact.models.rows import Rows, ill_scaled_rows, linear, stack
from exact.models.size import allow
from exact.scope import Scope
from instances.arrays import NO_INTS, Floats, Ints, indices
from instances.granularity import exact_sum

Numbers = NDArray[Any]  # Python's integers, which have no limit.

_SPARE_BITS = 80  # Below the last bit of any cost, so that multipliers can be whole numbers too.
_DIGIT_BITS = 13  # A digit times the solver's tolerance stays far below 1.
_DIGITS = 5  # Together they have more bits than a float.
_PIVOTS = 500  # Between two looks at the clock.
_STALLED = 200  # Looks at the clock, after which a solve is given up.


class IntegerProgram:
    """Minimise `unit * cost x` subject to A x = 0 within bounds.

    The columns are the model's that are not fixed at zero, then the carries of its ill-scaled rows, then one slack
    for each row.
    """

    def __init__(self, model: Model, remainder: Remainder, scope: Scope) -> None:
        self.deadline = scope.incumbent.deadline
        self.work = 0
        self.columns = np.flatnonzero(remainder.upper > 0)
        self._number = np.full(model.size, -1, np.int64)
        self._number[self.columns] = indices(len(self.columns))
        costs = [Fraction(cost) for cost in model.cost[self.columns].tolist()]
        self.unit = Fraction(1, max((cost.denominator for cost in costs), default=1) << _SPARE_BITS)
        self.cost: Numbers = np.array([int(cost / self.unit) for cost in costs], object)
        self.lower = self.upper = self.carries = NO_INTS
        self._row = self._column = self._value = NO_INTS  # The entries of A.
        self._loaded = np.zeros((3, 0))  # The bounds and costs that the solver holds.
        self._lp = pyscipopt.LP()
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, _PIVOTS)
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-8)
        self._add_columns(np.ceil(remainder.lower[self.columns]), np.floor(remainder.upper[self.columns]))
        rows = stack(model.rows)
        # Exact arithmetic is ten times slower than loading.
        allow(10 * (len(rows.column) + len(self.columns)), scope.allowance().entries)
        ill_scaled = ill_scaled_rows(rows)
        self._ill_scaled = rows.take(np.flatnonzero(ill_scaled))
        self._well_scaled = rows.take(np.flatnonzero(~ill_scaled))
        for number in np.flatnonzero(ill_scaled)[:, None]:
            self._add_digits(rows.take(number, self._number))
        self.add(stack([self._well_scaled, remainder.cuts]))
        _, _, self.cost = self.extended(NO_INTS, NO_INTS, self.cost)

    def admits(self, point: Floats) -> bool:
        """Whether a whole point of the model satisfies its rows exactly."""
        ill_scaled = self._ill_scaled
        for number, (start, end) in enumerate(zip(ill_scaled.start, ill_scaled.start[1:])):
            if (
                exact_sum((ill_scaled.value[start:end] * point[ill_scaled.column[start:end]]).tolist())
                > ill_scaled.upper[number]
            ):
                return False
        return bool((self._well_scaled.violation(point) <= 0).all())

    def add(self, rows: Rows) -> None:
        """Add rows of the model, each of which a power of two makes whole."""
        rows = rows.take(indices(rows.size), self._number)
        row = np.repeat(indices(rows.size), np.diff(rows.start))
        factor = np.ones(rows.size)
        while (is_fraction := rows.value * factor[row] % 1 != 0).any():
            factor[np.unique(row[is_fraction])] *= 2
        self._add_rows(
            rows._replace(value=rows.value * factor[row], lower=factor * rows.lower, upper=factor * rows.upper)
        )

    def extended(self, lower: Ints, upper: Ints, cost: Numbers) -> tuple[Ints, Ints, Numbers]:
        """Bounds and costs with the columns that were added since."""
        lower, upper = np.append(lower, self.lower[len(lower) :]), np.append(upper, self.upper[len(upper) :])
        return lower, upper, np.append(cost, np.zeros(len(self.lower) - len(cost), object))

    def refine(self, lower: Ints, upper: Ints, cost: Numbers, size: Fraction) -> tuple[Floats | None, Numbers]:
        """Solve with costs in multiples of `size`. Return the point, if any, and the costs less the multipliers."""
        free = lower < upper
        scaled = np.zeros(len(cost))
        scaled[free] = (cost[free] * size.denominator / size.numerator).astype(float)
        self._load(np.array([lower, upper, scaled]))
        if not self._solve():
            return None, cost
        return np.array(self._lp.getPrimal()), cost - self._combined(self._lp.getDual(), size)

    def refuted(self, lower: Ints, upper: Ints) -> bool:
        """Whether the solver's ray proves that no point lies within the bounds."""
        ray = self._lp.getDualRay()
        if (lower > upper).any():
            return True
        if not ray or not 0 < max(map(abs, ray)) < math.inf:
            return False
        # The combined row must equal 0, as every row does. It cannot if even its greatest value is negative.
        row = self._combined(ray, 2**_SPARE_BITS / Fraction(max(map(abs, ray))))
        return bool(np.dot(row, np.where(row > 0, upper, lower).astype(object)) < 0)

    def _combined(self, multipliers: list[float], size: Fraction) -> Numbers:
        """The sum of the rows, each times a whole number near its multiplier times `size`."""
        given = np.nan_to_num(multipliers, posinf=0.0, neginf=0.0)
        whole = np.zeros(len(multipliers), object)
        for row in np.flatnonzero(given).tolist():
            top, bottom = float(given[row]).as_integer_ratio()
            whole[row] = top * size.numerator // (bottom * size.denominator)
        used = np.flatnonzero(given[self._row])
        total = np.zeros(len(self.lower), object)
        np.add.at(total, self._column[used], whole[self._row[used]] * self._value[used].astype(object))
        self.work += len(self._row) + 10 * len(self.lower)
        return total

    def _solve(self) -> bool:
        for _ in range(_STALLED):
            try:
                self._lp.solve()
            except Exception:  # pyscipopt has no class for a failure of the LP solver. Branching needs no LP.
                return False
            if self._lp.isOptimal() or self._lp.getNIterations() < _PIVOTS or self.deadline.expired:
                break
        return bool(self._lp.isOptimal())

    def _load(self, wanted: Floats) -> None:
        for column in np.flatnonzero((wanted[:2] != self._loaded[:2]).any(axis=0)).tolist():
            self._lp.chgBound(column, *sorted(wanted[:2, column]))
        for column in np.flatnonzero(wanted[2] != self._loaded[2]).tolist():
            self._lp.chgObj(column, wanted[2, column])
        self._loaded = wanted

    def _add_columns(self, lower: Floats, upper: Floats) -> Ints:
        first = len(self.lower)
        self._lp.addCols([[]] * len(lower), lbs=np.minimum(lower, upper).tolist(), ubs=upper.tolist())
        self.lower = np.append(self.lower, lower.astype(np.int64))
        self.upper = np.append(self.upper, upper.astype(np.int64))
        self._loaded = np.hstack((self._loaded, [np.minimum(lower, upper), upper, np.zeros(len(lower))]))
        return np.arange(first, len(self.lower), dtype=np.int64)

    def _add_rows(self, rows: Rows) -> None:
        """Give each row a slack column, bounded by its sides and by what the row can reach."""
        row = np.repeat(indices(rows.size), np.diff(rows.start))
        value = rows.value
        assert not (value % 1).any()
        reach = value * self.lower[rows.column], value * self.upper[rows.column]
        least, most = (np.bincount(row, pick(*reach), rows.size) for pick in (np.minimum, np.maximum))
        slack = self._add_columns(np.maximum(np.ceil(rows.lower), least), np.minimum(np.floor(rows.upper), most))
        first = self._lp.nrows()
        pairs = list(zip(rows.column.tolist(), value.tolist()))
        spans = zip(rows.start.tolist(), rows.start[1:].tolist(), slack.tolist())
        zeros = [0.0] * rows.size
        self._lp.addRows([[*pairs[start:end], (column, -1.0)] for start, end, column in spans], zeros, zeros)
        self._row = np.concatenate((self._row, first + row, first + indices(rows.size)))
        self._column = np.concatenate((self._column, rows.column, slack))
        self._value = np.concatenate((self._value, value.astype(np.int64), np.full(rows.size, -1, np.int64)))

    def _add_digits(self, row: Rows) -> None:
        """Write a x <= b as in long addition: one row a digit, with a whole carry from each to the one above."""
        exponent = math.frexp(max(row.upper[0], row.value.max(initial=0)))[1]
        grid = Fraction(2) ** (exponent - _DIGIT_BITS * _DIGITS)
        # Rounding down to the grid only relaxes the row, because each column is whole and not negative.
        numbers = np.array([Fraction(value) // grid for value in [*row.value.tolist(), float(row.upper[0])]], object)
        shifts = _DIGIT_BITS * indices(_DIGITS)[::-1, None].astype(object)
        digits = ((numbers >> shifts) % 2**_DIGIT_BITS).astype(float)
        carries = self._add_columns(np.zeros(_DIGITS - 1), np.full(_DIGITS - 1, len(numbers)))
        place = indices(_DIGITS)
        own_digits = place[:, None], row.column, digits[:, :-1]
        carried_in = place[:-1], carries, 1
        carried_out = place[1:], carries, -(2**_DIGIT_BITS)
        self._add_rows(linear(_DIGITS, own_digits, carried_in, carried_out, upper=digits[:, -1]))
        self.carries = np.append(self.carries, carries)
