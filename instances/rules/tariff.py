"""What a unit of a link's length costs at each load: the lower envelope of a table of cables.

It never falls as the load grows, because a larger load leaves fewer cables to choose from. It is the solvers' form of
the table, which the checker does not read. Its counted loads are rounded down, so no link costs less than it says.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.rules.cables import CableTable
from instances.rules.sizing import CableSets
from instances.sums import Scale

_TIE = 1e-12  # Relative. Floats cannot tell which of two such rates is less.


class Tariff(NamedTuple):
    """Piece k holds for the counted loads above `top[k - 1]`, up to `top[k]`. It costs `price + slope * load`."""

    top: Floats
    price: Floats
    slope: Floats

    @classmethod
    def flat(cls, most: float, price: float = 1.0) -> "Tariff":
        """Without cables a link costs its length."""
        return cls(np.array([most]), np.full(1, price), np.zeros(1))

    @property
    def most(self) -> float:
        return float(self.top[-1])

    @property
    def is_flat(self) -> bool:
        return len(self.top) == 1 and not self.slope[0]

    def piece(self, loads: Floats) -> Ints:
        """A load beyond the last piece, which only an existing edge may carry, counts as in it."""
        return np.minimum(np.searchsorted(self.top, loads), len(self.top) - 1)

    def rate(self, loads: Floats) -> Floats:
        piece = self.piece(loads)
        return self.price[piece] + self.slope[piece] * loads


def tariff_of(rule: CableTable, scale: Scale, *, parallel: bool = False) -> Tariff:
    """On any scale of the problem's demands."""
    sets = rule.sets._replace(slope=rule.sets.slope * float(scale.unit / rule.scale.unit) * scale.least_share)
    return (_parallel_tariff if parallel else _single_tariff)(sets, scale)


def _single_tariff(cables: CableSets, scale: Scale) -> Tariff:
    """Each link holds one cable."""
    most = np.array([scale.most(capacity) for capacity in cables.capacity.tolist()])
    price, slope = cables.price, cables.slope
    tops: list[float] = []
    chosen: list[int] = []
    load = 0.0
    while load <= most.max():
        best = _cheapest_at(load, np.flatnonzero(most >= load), cables)
        # The cable stays the best until it is full, or until one with a flatter price has caught up.
        flatter = np.flatnonzero(slope < slope[best])
        with np.errstate(over="ignore"):
            level = np.maximum(np.floor((price[flatter] - price[best]) / (slope[best] - slope[flatter])), load)
        top = float(level[level < most[flatter]].min(initial=most[best]))
        if chosen[-1:] == [best]:
            tops[-1] = top
        else:
            tops.append(top)
            chosen.append(best)
        load = top + 1
    return Tariff(np.array(tops), price[chosen], slope[chosen])


def _cheapest_at(load: float, fitting: Ints, cables: CableSets) -> int:
    """Exactly, or a cable that has been overtaken could stay the best for one load after another."""
    rates = cables.price[fitting] + cables.slope[fitting] * load
    tied: list[int] = fitting[rates <= rates.min() * (1 + _TIE)].tolist()
    prices, slopes = cables.price.tolist(), cables.slope.tolist()
    return min(tied, key=lambda cable: Fraction(prices[cable]) + Fraction(slopes[cable]) * int(load))


def _parallel_tariff(sets: CableSets, scale: Scale) -> Tariff:
    """The prices and the capacities of the sets rise, so each load gets the first that carries it."""
    tops, first = np.unique([scale.most(capacity) for capacity in sets.capacity.tolist()], return_index=True)
    return Tariff(tops, sets.price[first], np.zeros(len(tops)))
