"""Checks of single values, and the size limits."""

import math
from collections.abc import Sized
from importlib import import_module
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from instances.errors import InputError

MAX_NODES = 10_000_000
MAX_EDGES = 100_000_000
MAX_MATRIX_NODES = 20_000
MAX_POINTS = 1_000_000
MAX_COST = 1e15
MAX_JOBS = 1_000_000  # Of a batch.
MAX_TRADEOFF_VALUES = 10_000


def amount(value: Any, what: str, most: float = MAX_COST) -> float:
    """`value` as a float, if it is a finite number that is not negative, or such a number as text."""
    try:
        if isinstance(value, bytes | bool | np.bool_) or (isinstance(value, str) and "_" in value):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}") from None
    if math.isnan(number):
        raise InputError(f"{what} is NaN")
    if number < 0:
        raise InputError(f"{what} is negative ({number:g})")
    if number > most:
        raise InputError(f"{what} must be finite and at most {most:g}, not {number:g}")
    return number


def whole(value: Any, what: str, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return int(value)  # type: ignore[call-overload]


def items(mapping: Any, what: str) -> list[tuple[Any, Any]]:
    if not hasattr(mapping, "items"):
        raise InputError(f"{what} must be a mapping, not {type(mapping).__name__}")
    if not getattr(getattr(mapping, "index", None), "is_unique", True):
        raise InputError(f"{what} names {mapping.index[mapping.index.duplicated()][0]!r} more than once")
    return list(mapping.items())


def listed(values: Any, what: str, most: int | None = None) -> list[Any]:
    """`values` as a list of at most `most`. A range or an iterator can be endless, so it always has a limit."""
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InputError(f"{what} must be a list, not {values!r}")
    if most is None:
        in_memory = isinstance(values, Sized) and not isinstance(values, range)
        most = len(values) if in_memory else MAX_NODES
    beginning = values[: most + 1] if isinstance(values, range) else list(islice(values, most + 1))
    if len(beginning) > most:
        raise InputError(f"{what} has more than {most:,} values, which is the limit")
    return list(beginning)


def extra(module: str, name: str, purpose: str) -> Any:
    """A module that comes with one of the package's extras."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}: install this package with its extra {name!r}"
        ) from None
