"""Array types, and the few index tricks that every package needs."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[Any]
Floats = NDArray[Any]
Bools = NDArray[Any]
Record = Any  # See `record`.

NO_INTS: Ints = np.zeros(0, np.int64)


def as_ints(values: Any) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int64)


def indices(count: int) -> Ints:
    """0 to count - 1. Index arrays name their type, because numpy 1 on Windows defaults to 32 bits."""
    return np.arange(count, dtype=np.int64)


def starts(keys: Ints, count: int) -> Ints:
    """Where the run of each key begins once `keys` is sorted, and where the last run ends."""
    return np.concatenate(([0], np.cumsum(np.bincount(keys, minlength=count), dtype=np.int64))).astype(np.int64)


def mask(size: int, members: Any) -> Bools:
    result = np.zeros(size, np.bool_)
    result[members] = True
    return result


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """All pairs of positions (i, j) with left[i] == right[j]."""
    order = np.argsort(right, kind="stable")
    ordered = right[order]
    begin = np.searchsorted(ordered, left, "left")
    count = np.searchsorted(ordered, left, "right") - begin
    first = np.repeat(indices(len(left)), count)
    return first, order[indices(len(first)) + np.repeat(begin - (np.cumsum(count, dtype=np.int64) - count), count)]


def find(keys: Ints, wanted: Ints) -> Ints:
    """The position of each wanted value in the sorted array `keys`, or -1."""
    if len(keys) == 0:
        return np.full(np.shape(wanted), -1, np.int64)
    position = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[position] == wanted, position, -1)


def distinct(values: Ints) -> Ints:
    """In ascending order. On many values this is ten times as fast as `np.unique`, which hashes them."""
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


def renumbered(values: Ints) -> Ints:
    """Each value's rank among the distinct ones. They must be small and not negative."""
    return as_ints(np.cumsum(np.bincount(values) > 0) - 1)[values]


def least_by(keys: Ints, values: Floats, count: int) -> Floats:
    """The smallest value of each key, or infinity."""
    result = np.full(count, np.inf)
    np.minimum.at(result, keys, values)
    return result


def best_of_each(keys: Ints, values: Floats) -> Ints:
    """For each distinct key, in ascending order, the position of its smallest value."""
    order = np.argsort(keys, kind="stable")  # Keys often come sorted, and then this takes no time.
    new = np.diff(keys[order], prepend=-1) != 0
    values = values[order]
    group = np.cumsum(new, dtype=np.int64) - 1
    least = np.fmin.reduceat(values, np.flatnonzero(new))
    ties = np.flatnonzero((values == least[group]) | np.isnan(least)[group])
    return order[ties[np.diff(group[ties], prepend=-1) != 0]]


def record(**fields: float) -> Record:
    """Named numbers that a kernel can change in place. Each has the type of its first value, int or float."""
    layout = _layout(tuple((name, isinstance(value, float)) for name, value in fields.items()))
    return np.array([tuple(fields.values())], layout)[0]


@cache
def _layout(fields: tuple[tuple[str, bool], ...]) -> Any:
    """Kept, because numba recognises a layout fast only as the same object."""
    return np.dtype((np.record, [(name, np.float64 if real else np.int64) for name, real in fields]), align=True)
