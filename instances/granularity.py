"""The grain between possible objective values, which lets a bound be rounded up, and sums without rounding."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from instances.arrays import Floats

Bound = float | Fraction  # A float is taken to carry rounding errors, a fraction to be exact.

_DECIMALS = 6
_BLOCK = 200_000
_BINARY_SPAN = 2.0**50  # The largest cost, 1e15, in grains of 1. Any wider, and all floats would share a grain.
_SINGLE_BITS = 2**20  # Values that fit single precision and use this much of it were rounded, not counted.


def exact_sum(values: Iterable[float]) -> Fraction:
    """The sum of finite floats, without rounding."""
    terms = list(values)
    total = Fraction(0)
    while part := math.fsum(terms):
        total += Fraction(part)
        terms.append(-part)
    return total


def as_fraction(grain: float) -> Fraction:
    """The number that a grain stands for: one hundredth for 0.01."""
    decimal = Fraction(round(Fraction(grain) * 10**_DECIMALS), 10**_DECIMALS)
    return decimal if float(decimal) == grain else Fraction(grain)


def representation_error(grain: float, total: float) -> float:
    """How far a sum of multiples of `grain` can lie from a multiple, because floats cannot hold 0.1."""
    return 0.0 if as_fraction(grain) == grain else 2.0**-52 * abs(total)


def common_grain(*arrays: Floats) -> float:
    """The largest number of at most six decimals that divides every finite value, else a power of two, else 0."""
    for decimals in range(_DECIMALS + 1):
        divisor = _divisor(arrays, 10**decimals)
        if divisor is not None:
            return max(divisor, 1) / 10**decimals
    return _binary_grain(arrays)


def _blocks(arrays: tuple[Floats, ...]) -> Iterator[Floats]:
    for array in arrays:
        for begin in range(0, len(array), _BLOCK):
            block = array[begin : begin + _BLOCK]
            yield block[block < np.inf]


def _divisor(arrays: tuple[Floats, ...], scale: int) -> int | None:
    divisor = 0
    for block in _blocks(arrays):
        whole = np.rint(block * scale)
        if whole.max(initial=0) > 2**52:  # Each of these is the nearest float to some multiple.
            large = block[whole > 2**52]
            block = block[whole <= 2**52]
            whole = whole[whole <= 2**52]
            if (large % 1).any():
                divisor = 1
            elif large.max() < 2.0**63:
                divisor = math.gcd(divisor, scale * int(np.gcd.reduce(large.astype(np.int64))))
            else:
                divisor = math.gcd(divisor, scale * math.gcd(*map(int, large.tolist())))
        if not np.array_equal(whole / scale, block):
            return None
        if divisor != 1:
            divisor = math.gcd(divisor, int(np.gcd.reduce(whole.astype(np.int64), initial=0)))
    return divisor


def _binary_grain(arrays: tuple[Floats, ...]) -> float:
    """The lowest bit of any value, as whole numbers have that were scaled by a power of two."""
    grain = math.inf
    largest = 0.0
    single = True
    rounded = False
    for block in _blocks(arrays):
        share, exponent = np.frexp(block[block > 0])
        bits = np.ldexp(share, 53).astype(np.int64)
        lowest = bits & -bits
        grain = min(grain, float(np.ldexp(lowest.astype(float), exponent - 53).min(initial=np.inf)))
        largest = max(largest, float(block.max(initial=0)))
        used = int((bits // lowest).max(initial=0))
        single = single and used < 2**24
        rounded = rounded or used > _SINGLE_BITS
        if largest > _BINARY_SPAN * grain:
            return 0.0
    return 0.0 if single and rounded else grain
