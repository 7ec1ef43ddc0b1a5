"""Linear rows in compressed form, and the two ways to make them: from index arrays, or one by one in a kernel."""

from typing import Any, NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, Record, as_ints, indices, mask, record, starts
from instances.jit import inlined, kernel

# With whole coefficients up to this size, a row is kept or broken by more than a solver's tolerance.
WELL_SCALED = 200_000


class Rows(NamedTuple):
    """Row i says lower[i] <= sum of value[k] x[column[k]] <= upper[i], over start[i] <= k < start[i + 1]."""

    start: Ints
    column: Ints  # Unsigned 32 bits, which spares kernels the test for negative indices.
    value: Floats
    lower: Floats
    upper: Floats

    @property
    def size(self) -> int:
        return len(self.lower)

    def take(self, chosen: Ints, renumber: Ints = NO_INTS, then: "Rows | None" = None) -> "Rows":
        """The chosen rows, followed by `then`. With `renumber`, their columns get new numbers, or are dropped at -1."""
        entries = int((self.start[chosen + 1] - self.start[chosen]).sum())
        most = entries + 1 + (0 if then is None else len(then.column))
        # The arrays are made here and not in the kernel, because numpy asks for huge pages, which fill much faster.
        start = np.zeros(len(chosen) + 1, np.int64)
        column = np.empty(most, np.uint32)
        value = np.empty(most)
        _take(self, chosen, renumber, start, column, value)
        count = start[-1]
        lower = self.lower[chosen]
        upper = self.upper[chosen]
        if then is None:
            return Rows(start, column[:count], value[:count], lower, upper)
        start = np.append(start, count + then.start[1:])
        column[count : start[-1]] = then.column
        value[count : start[-1]] = then.value
        sides = np.append(lower, then.lower), np.append(upper, then.upper)
        return Rows(start, column[: start[-1]], value[: start[-1]], *sides)

    def violation(self, x: Floats) -> Floats:
        activity = activities(self, x)
        return np.maximum(self.lower - activity, activity - self.upper)


def linear(count: int, *terms: tuple[Any, Any, Any], lower: Any = -np.inf, upper: Any = np.inf) -> Rows:
    """`count` rows from terms (rows, columns, coefficients), whose three parts are broadcast together.

    An entry whose row or column is -1 is left out. Repeated entries add up.
    """
    parts = [np.broadcast_arrays(*term) for term in terms] or [(np.zeros(0),) * 3]
    row, column, value = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
    keep = (row >= 0) & (column >= 0)
    # A key holds the row above the column. `allow` keeps models so small that both are below 2 ** 31.
    keys, position = np.unique(as_ints(row[keep]) << 32 | as_ints(column[keep]), return_inverse=True)
    value = np.bincount(position, value[keep], len(keys)).astype(float)
    keys = keys[value != 0]
    value = value[value != 0]
    sides = (np.array(np.broadcast_to(side, count), dtype=float) for side in (lower, upper))
    return Rows(starts(keys >> 32, count), (keys & 0xFFFFFFFF).astype(np.uint32), value, *sides)


def each(*terms: tuple[Any, Any], lower: Any = -np.inf, upper: Any = np.inf) -> Rows:
    """One row per position of the column arrays in terms (columns, coefficients)."""
    row = indices(len(terms[0][0]))
    return linear(len(row), *((row, *term) for term in terms), lower=lower, upper=upper)


def stack(blocks: list[Rows]) -> Rows:
    """The rows of all blocks, in order."""
    if len(blocks) <= 1:
        return blocks[0] if blocks else NO_ROWS
    offsets = np.cumsum([0] + [len(block.column) for block in blocks], dtype=np.int64)
    start = np.concatenate([[0]] + [block.start[1:] + offset for block, offset in zip(blocks, offsets)])
    return Rows(start, *(np.concatenate([block[field] for block in blocks]) for field in range(1, 5)))


def ill_scaled_rows(rows: Rows) -> Bools:
    """The rows that a solver's tolerance blurs, such as a budget. They must have the form a x <= b with a >= 0.

    A row with a lower side must be one of whole coefficients up to `WELL_SCALED`, divided by a power of two.
    """
    odd = np.flatnonzero((2 * rows.value % 1 != 0) | (np.abs(rows.value) > WELL_SCALED))
    return mask(rows.size, np.searchsorted(rows.start, odd, "right") - 1) & (rows.lower == -np.inf)


NO_ROWS: Rows = linear(0)


@kernel
def _take(rows: Rows, chosen: Ints, renumber: Ints, start: Ints, column: Ints, value: Floats) -> None:
    count = np.uint64(0)
    old_column = rows.column
    old_value = rows.value
    for number, row in enumerate(chosen):
        first, last = np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])
        if len(renumber):
            for entry in range(first, last):
                # Each entry is written, and overwritten if it is dropped, which spares the loop a branch.
                new = renumber[old_column[entry]]
                column[count] = new
                value[count] = old_value[entry]
                count += np.uint64(new >= 0)
        else:
            for k in range(last - first):
                column[count + k] = old_column[first + k]
                value[count + k] = old_value[first + k]
            count += last - first
        start[number + 1] = count


@kernel
def activities(rows: Rows, x: Floats) -> Floats:
    """The value of each row at a point: A x."""
    result = np.empty(len(rows.lower))
    for row in range(len(result)):
        total = 0.0
        for entry in range(np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])):
            total += rows.value[entry] * x[rows.column[entry]]
        result[row] = total
    return result


class CutWriter(NamedTuple):
    """Room for the cuts of one round, each of the form a x >= lower."""

    start: Ints
    column: Ints
    value: Floats
    lower: Floats
    used: Record  # The number of complete `rows`, and of `entries`.
    alive: Bools  # Other columns are fixed at zero, and left out.

    @classmethod
    def empty(cls, alive: Bools, rows: int = 4000, entries: int = 500_000) -> "CutWriter":
        entries += 2 * len(alive)
        buffers = np.empty(entries, np.uint32), np.empty(entries), np.empty(rows)
        return cls(np.zeros(rows + 1, np.int64), *buffers, record(rows=0, entries=0), alive)

    def rows(self) -> Rows:
        count = self.used.rows
        end = self.start[count]
        entries = self.column[:end].copy(), self.value[:end].copy()
        return Rows(self.start[: count + 1].copy(), *entries, self.lower[:count].copy(), np.full(count, np.inf))


@inlined
def has_room(writer: CutWriter) -> bool:
    """Whether a row that names every column twice would still fit."""
    return writer.used.rows < len(writer.lower) and writer.used.entries + 2 * len(writer.alive) <= len(writer.column)


@inlined
def put(writer: CutWriter, column: int, value: float) -> None:
    if writer.alive[column]:
        writer.column[writer.used.entries] = column
        writer.value[writer.used.entries] = value
        writer.used.entries += 1


@inlined
def end_row(writer: CutWriter, lower: float) -> None:
    writer.lower[writer.used.rows] = lower
    writer.used.rows += 1
    writer.start[writer.used.rows] = writer.used.entries
