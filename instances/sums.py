"""A limit on a sum, such as a budget or a length limit, on which the checker and all methods agree.

Floats that are added in different orders give different sums, and on a long path the difference outgrows any fixed
tolerance. So the amounts are first counted in whole units, of which the limit holds fewer than 2**53. Floats add such
numbers exactly until the sum has passed the limit, so every order of addition gives the same verdict.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from instances.arrays import Floats
from instances.granularity import as_fraction, common_grain, representation_error

_EXACT = 2.0**53  # Floats hold every whole number up to here.
_MOST_DECIMAL_GRAINS = 2**50  # Beyond, dividing an amount by a rounded grain such as 0.1 could miscount.
_ROOM = 1e-13  # Relative. The limit may itself be a rounded sum, such as 0.7 + 0.1.


@dataclass(frozen=True)
class SumLimit:
    """A sum keeps the limit if its `counted` amounts add up to at most `most`."""

    limit: float  # As the caller gave it.
    grain: float  # What one unit stands for. With 0, amounts keep their scale and are rounded down to the last bit.
    most: float

    @classmethod
    def of(cls, limit: float, grain: float, terms: int) -> "SumLimit":
        """For sums of up to `terms` amounts, each a multiple of `grain`. A grain of 0 means that they have none."""
        if not grain:
            return cls(limit, 0.0, limit + _ROOM * limit)
        # A caller who added the amounts up to find the limit lost up to half a bit on each, but never a grain.
        room = max(_ROOM, terms / _EXACT) * limit
        roomy = limit + min(room, max(grain / 1000, 2 * representation_error(grain, limit)))
        grains = math.floor(Fraction(roomy) / as_fraction(grain))
        if grains < (_EXACT if as_fraction(grain) == grain else _MOST_DECIMAL_GRAINS):
            return cls(limit, grain, float(grains))
        return cls(limit, 0.0, roomy)

    def counted(self, amounts: Floats) -> Floats:
        """Finite amounts on the scale of `most`, as multiples of one unit."""
        if self.grain:
            return np.rint(np.minimum(amounts, _EXACT * self.grain) / self.grain)
        # Rounding down never refuses a sum that floats put within the limit, in whatever order they were added.
        unit = math.ulp(self.most)
        small = np.minimum(amounts, self.most)
        with np.errstate(over="ignore"):  # numpy 1 reports an overflow that is none when the limit is 0.
            rounded = np.floor(small / unit) * unit
        return np.where(amounts <= self.most, rounded, amounts)

    def allows(self, amounts: Floats) -> bool:
        return bool(self.counted(amounts).sum() <= self.most)

    def uncounted(self, count: float) -> float:
        return count * (self.grain or 1.0)

    @property
    def ceiling(self) -> float:
        """No allowed sum of up to a million amounts is larger. It serves where amounts are too many to count."""
        return self.uncounted(self.most) * (1 + 1e-9)


@dataclass(frozen=True)
class Scale:
    """One unit for several limits on sums of the same amounts, such as the capacities that demands must keep.

    For a solver, a sum keeps a limit if its `counted` amounts add up to at most `most(limit)`. All of these are whole
    numbers. Amounts without a grain lose up to the last bit of their total by that, which is much for a small one. So
    the checker adds what they lose, and compares `summed` with `ceiling(limit)`. Whatever passes there, passes here.
    """

    counted: Floats
    unit: Fraction
    _whole: SumLimit  # The sum of all amounts, as a limit.
    _divisor: int  # Of the amounts as `_whole` counts them.
    _lost: Floats  # By amount, in units.

    @classmethod
    def of(cls, amounts: Floats) -> "Scale":
        whole = SumLimit.of(math.fsum(amounts.tolist()), common_grain(amounts), len(amounts))
        counted = whole.counted(amounts)
        unit = as_fraction(whole.grain)
        if not whole.grain:
            counted = counted / math.ulp(whole.most)
            unit = Fraction(math.ulp(whole.most))
        # Equal amounts without a grain, such as thirds, then count 1 each.
        divisor = int(np.gcd.reduce(counted.astype(np.int64), initial=0)) or 1
        lost = np.zeros(len(amounts)) if whole.grain else amounts / float(unit) - counted
        return cls(counted / divisor, unit * divisor, whole, divisor, lost / divisor)

    @cached_property
    def total(self) -> float:
        return float(self.counted.sum())

    def most(self, limit: float) -> float:
        """It is never above the total, so any limit that cannot bind gives the same number."""
        whole = self._whole
        if limit >= whole.limit:
            return self.total
        count = SumLimit.of(limit, whole.grain, len(self.counted)).most
        if not whole.grain:
            count = count / math.ulp(whole.most)
        return min(float(math.floor(count) // self._divisor), self.total)

    @property
    def is_exact(self) -> bool:
        """Whether every amount is a whole number of units."""
        return not self._lost.any()

    @property
    def least_share(self) -> float:
        """No load is a smaller share of the sum of its counted demands."""
        return 1.0

    def summed(self, add_up: Callable[..., Floats]) -> Floats:
        """Sums of the true amounts, in units. The whole units are added by themselves, since that is exact."""
        return add_up(self.counted) if self.is_exact else add_up(self.counted) + add_up(self._lost)

    def ceiling(self, limit: float) -> float:
        """The most that such a sum may be."""
        if self.most(limit) >= self.total:  # The solvers drop such a limit, so the checker must not hold a sum to it.
            return math.inf
        if self._whole.grain:
            return self.most(limit)
        ceiling = (limit + _ROOM * limit) / float(self.unit)
        return min(ceiling, math.nextafter(self.most(limit) + 1, 0))

    def uncounted(self, counts: Floats) -> Floats:
        """Three tenths are 0.3, and not three times 0.1."""
        if self._whole.grain:
            return counts * float(self.unit.numerator) / float(self.unit.denominator)
        return counts * float(self.unit)
