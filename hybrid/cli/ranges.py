"""Lists and ranges of numbers, as they are typed on the command line."""

import argparse
import re
from collections.abc import Callable
from typing import Any

_MOST_VALUES = 10_000
_RANGES = "expected values such as 2,3,5 or 2:8 or 500:900:100"
_STEPS = 8  # Of a range of budgets or lengths that names no step.


def span(text: str, number: Callable[[str], Any] = float) -> list[Any]:
    """Values such as 2,3,5 or 2:8 or 500:900:100, with both ends."""
    values: list[Any] = []
    for part in text.split(","):
        try:
            ends = [number(end) for end in (part.replace("-", ":") if number is int else part).split(":")]
            first, last = ends[0], ends[min(1, len(ends) - 1)]
            if len(ends) > 2:
                step = ends[2]
            elif number is int or first == last:
                step = 1
            else:
                step = (last - first) / _STEPS
            count = int((last - first) / step + 1e-9) + 1 if len(ends) <= 3 and step > 0 and first <= last else 0
        except (ValueError, OverflowError):
            raise argparse.ArgumentTypeError(f"{_RANGES}, not {text!r}") from None
        if len(ends) == 3 and not step > 0:
            raise argparse.ArgumentTypeError(f"the step of {part!r} must be above 0")
        if count < 1:
            raise argparse.ArgumentTypeError(f"{_RANGES}, not {text!r}")
        if len(values) + count > _MOST_VALUES:
            raise argparse.ArgumentTypeError(f"{text!r} holds too many values; the limit is {_MOST_VALUES:,}")
        values += [first + k * step if number is int else float(f"{first + k * step:.15g}") for k in range(count)]
    return values


def capacities(text: str) -> list[float]:
    """Like `span`, but a short range of whole numbers goes in steps of 1, since it counts turbines or fibres."""
    ends = re.fullmatch(r"(\d{1,9}):(\d{1,9})", text)
    return span(f"{text}:1" if ends and int(ends[2]) - int(ends[1]) <= 2 * _STEPS else text)


def shares(text: str) -> list[float]:
    """Like `span`, but in percent if it holds that sign, as in 3%:6%:1%."""
    return [float(f"{value / 100:.15g}") for value in span(text.replace("%", ""))] if "%" in text else span(text)


def sweep(text: str) -> list[int]:
    """Whole numbers such as 3,4,5 or 3-5."""
    try:
        spans = [[int(end) for end in part.replace(":", "-").split("-", 1)] for part in text.split(",")]
    except ValueError:
        spans = []
    if not spans or not all(0 <= span[-1] - span[0] < 100_000 for span in spans):
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 3,4,5 or 3-5, not {text!r}")
    return [number for span in spans for number in range(span[0], span[-1] + 1)]
