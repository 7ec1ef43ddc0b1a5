"""The sizes of the flow model under a simultaneity or a limit on the path drop.

Each terminal's limit is priced at its weight. A link with the load L and the weights M beyond it then costs h(L, M) a
unit of length: the least of price + M x gradient over the cables that carry L. That is concave in M, and nearly so in
L. So a size is a plane below h on one band of loads and one range of weights, and a pipe takes the lowest that fits.

Under a simultaneity, L holds the norm of the demands, which is concave in the sum of their powers. Within a band, the
chord below that makes the load linear in the commodities.
"""

import copy
import math
from itertools import product
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.rules import Cables
from instances.rules.physics import ROOM
from instances.rules.simultaneity import SimultaneousScale
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import EdgePrices

BAND = 1.6  # The largest ratio of the loads in a band.
RANGE = 3.0  # That of the weights in a range.
_RANGES = 7
_MOST_STEPS = 16  # Capacities at which a band ends.
_RESERVE = 2.0  # The planes hold for weights whose sum is up to so many times the first.
_LOAD_TILTS = np.linspace(0, 1.2, 13)
_WEIGHT_TILTS = np.linspace(0.6, 1.2, 13)
_GRID = 40  # Loads in a band at which a plane is compared with h.


class Amounts(NamedTuple):
    """Of some nodes or commodities, each of which passes a link whole."""

    demand: Floats
    weight: Floats
    power: Floats  # The sum of the powers of its homes' demands, as shares of the norm of all.

    @classmethod
    def of(cls, demand: Floats) -> "Amounts":
        return cls(demand, 0 * demand, 0 * demand)

    def take(self, chosen: Ints) -> "Amounts":
        return Amounts(*(values[chosen] for values in self))


class Planes(NamedTuple):
    """By size. A unit of length costs `price + per_load * load + per_weight * weight`."""

    band: Ints
    price: Floats
    per_load: Floats
    per_weight: Floats


class PhysicalSizes:
    """Loads are in the units of the task's scale."""

    def __init__(self, task: LoadTask, weight: Floats) -> None:
        problem = task.problem
        cables = problem.rule(Cables)
        assert cables is not None
        self.task = task
        self.cables = cables
        self.limit = (problem.max_drop or 0.0) * (1 + ROOM)
        scale = task.scale
        self.peaked = scale if isinstance(scale, SimultaneousScale) and scale.rule.floor < 1 else None
        self.exponent = 1.0 if self.peaked is None or self.peaked.rule.exponent == 1 else self.peaked.rule.power
        self.norm = 1.0 if self.peaked is None else self.peaked.extreme_norm(scale.total, least=False) or 1.0
        self.amounts = Amounts(task.demand, weight, (task.norms / self.norm) ** self.exponent)
        self.top = self._tops()
        self.bottom = np.append(0.0, self.top[:-1])
        self.constant, self._per_demand, self._per_power = np.array(list(map(self._load_line, self.bottom, self.top))).T
        self._most_weight = _RESERVE * float(weight.sum())
        self.planes = self._planes(self._most_weight)

    @property
    def refund(self) -> float:
        """What the limits are worth at their weights."""
        return self.limit * float(self.amounts.weight.sum())

    def reweighted(self, weight: Floats) -> "PhysicalSizes":
        """The planes stay, so weights that are too large for them are scaled down."""
        other = copy.copy(self)
        other.amounts = self.amounts._replace(weight=weight * min(self._most_weight / float(weight.sum()), 1.0))
        return other

    def _tops(self) -> Floats:
        """Of the bands. No band holds a capacity, at which the cost jumps."""
        scale = self.task.scale
        most = self.task.problem.total_load / float(scale.unit) * (1 + ROOM)
        least = min(max(scale.least_share * self.task.least_load, most / 1e4), most) or 1.0
        steps = self.cables.ceilings[self.cables.ceilings < most][:_MOST_STEPS]
        ends = np.unique([least, *steps[steps > 0], max(most, least)])
        counts = np.ceil(np.log(ends[1:] / ends[:-1]) / math.log(BAND)).astype(int)
        between = [np.geomspace(low, high, count + 1) for low, high, count in zip(ends, ends[1:], counts)]
        return np.unique(np.concatenate([ends, *between]))

    def _load_line(self, bottom: float, top: float) -> tuple[float, float, float]:
        """In a band, a load is at least a constant, and so much for each demand, and so much for each power."""
        scale = self.peaked
        if scale is None:
            return 0.0, 1.0, 0.0
        rest = 1 - scale.rule.floor
        least = scale.extreme_norm(scale.total_within(bottom, least=True), least=True)
        most = min(scale.extreme_norm(scale.total_within(top, least=False) + 1, least=False), top)
        low, high = ((norm / self.norm) ** self.exponent for norm in (least, most))
        if scale.rule.exponent == 1 or not high > max(low * (1 + 1e-6), 1e-200):
            return rest * least, scale.rule.floor, 0.0
        slope = rest * (most - least) / (high - low)
        return rest * least - slope * low, scale.rule.floor, slope

    def loads(self, amounts: Amounts) -> Floats:
        """By band: what each adds to the load. More than a few times the band's top would only blur the numbers."""
        loads = np.outer(self._per_demand, amounts.demand) + np.outer(self._per_power, amounts.power)
        return loads if self.peaked is None else np.minimum(loads, 4 * self.top[:, None])

    def rate(self, loads: Floats, weights: Floats) -> Floats:
        """h, for arrays that broadcast. A load that no cable carries counts as if the largest did."""
        options = self.cables.options
        ceilings = self.cables.option_ceilings
        equipment = self.task.problem.equipment if self.task.problem.max_drop is not None else None
        least = np.full(np.broadcast(loads, weights).shape, np.inf)
        for number, ceiling in enumerate(np.where(ceilings < ceilings.max(), ceilings, np.inf).tolist()):
            rate = options.price[number] + options.slope[number] * loads
            if equipment is not None:
                rate = rate + weights * equipment.gradient(equipment.new[number], self.task.scale.uncounted(loads))
            least = np.minimum(least, np.where(loads <= ceiling, rate, np.inf))
        return least

    def bridge_costs(self, prices: EdgePrices, amounts: Amounts) -> tuple[Floats, Floats]:
        """Also the drop on each. Openings and existing links are priced as they are without physics."""
        loads = amounts.demand
        if self.peaked is not None:
            norms = self.norm * amounts.power ** (1 / self.exponent)
            if self.peaked.rule.exponent == 1:
                norms = np.array([self.peaked.extreme_norm(total, least=True) for total in loads.tolist()])
            loads = self.peaked.rule.load(loads, norms) * (1 - ROOM)
        rate = self.rate(loads, amounts.weight)
        costs = np.where(
            prices.is_plain, prices.digging + prices.cabled * rate, prices.at(self.task.tariffs, amounts.demand)
        )
        # The drop is the derivative of the cost by the weight.
        more = 1e-7 * self._most_weight or 1.0
        return costs, prices.is_plain * prices.cabled * (self.rate(loads, amounts.weight + more) - rate) / more

    def _planes(self, all_weights: float) -> Planes:
        shares = np.append(0.0, RANGE ** np.arange(1 - _RANGES, 1.0)) if all_weights else np.zeros(2)
        weights = all_weights * (1 + ROOM) * shares
        loads = np.linspace(np.nextafter(self.bottom, np.inf) * (self.bottom > 0), self.top, _GRID, axis=1)
        rates = self.rate(loads[:, :, None], weights)  # By band, load and weight.
        cells = product(range(len(self.top)), range(len(weights) - 1))
        # Where one cable is the best in several ranges of weights, they have the same plane.
        planes = np.unique([(band, *_plane(loads, weights, rates, band, low)) for band, low in cells], axis=0)
        band = as_ints(planes[:, 0])
        price, per_load, per_weight = planes[:, 1:].T.copy()
        return Planes(band, price + per_load * self.constant[band], per_load, per_weight)


def _plane(loads: Floats, weights: Floats, rates: Floats, band: int, low: int) -> tuple[float, float, float]:
    """The price and the two slopes of a plane below h in this band, between the weight numbered `low` and the next.

    Any smaller load may take the plane too, with any weight. So of some slopes around those of h, the ones are chosen
    with which it falls least below h there.
    """
    own = rates[band, :, low : low + 2]
    ends = weights[low : low + 2]
    load_slope = (own[-1] - own[0]).mean() / (loads[band, -1] - loads[band, 0])
    weight_slope = np.diff(own).mean() / max(ends[1] - ends[0], 1e-300)
    per_load, per_weight = (np.array(list(product(_LOAD_TILTS, _WEIGHT_TILTS))) * (load_slope, weight_slope)).T

    def rise(at_loads: Floats, at_weights: Floats) -> Floats:
        return per_load * at_loads[:, None, None] + per_weight * at_weights[:, None]

    # Between two loads of the grid, h is at least that at the lower one.
    price = (own[:-1, :, None] - rise(loads[band, 1:], ends)).min(axis=(0, 1))
    below = rates[: band + 1, _GRID // 2, :, None]
    shortfall = np.maximum(1 - (price + rise(loads[: band + 1, _GRID // 2], weights)) / np.maximum(below, 1e-300), 0.0)
    best = np.argmin((shortfall**2).sum(axis=(0, 1)))
    return price[best], per_load[best], per_weight[best]
