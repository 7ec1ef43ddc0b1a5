"""How annealing sees a simultaneity and a limit on the path drop.

Both need one more sum over the chosen nodes beyond each link. The forest keeps a whole number for each link anyway, its
tally, so both ride in that, and a search without physics pays nothing for them. The high bits hold the powers of the
demands, whose root is their norm. The low bits hold the nodes' weights.

A node's weight is the Lagrangian price of its path drop. A link pays for its own drop times the weights beyond it, and
takes the size that makes this and its price least. So routes move away from the paths that force large sizes.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, indices
from instances.jit import helper, inlined
from instances.rules.simultaneity import SimultaneousScale
from instances.solution import Design
from instances.tasks.loads import LoadTask
from instances.tasks.loads.drop_weights import drop_weights
from instances.tasks.loads.prices import NEVER_FREE, PriceTable, link_cost

_WEIGHT_BITS = 25
_ALL_WEIGHTS = 2**22  # Their usual sum. There is room for twice that, and for one more at each node.
_ALL_POWERS = 2.0**36
_POWERS = (4.0, 64.0)  # A larger power is replaced by one at which the smallest demand still counts, within this range.
_LOAD_BANDS = 256  # Both kinds of band are even in the square root.
_WEIGHT_BANDS = 128
_MEMORY = 0.6  # The share of the old weights that stays when those of another forest are learnt.


class Peaks(NamedTuple):
    floor: float = 1.0
    root: float = 1.0  # One over the power.
    unit: float = 0.0  # The norm whose power counts 1.


class DropPrices(NamedTuple):
    """Sizes are numbered with the new ones first, and then the existing ones."""

    length: Floats  # By edge, like `old`. It is empty without a limit.
    old: Ints  # The size that lies there, or -1.
    price: Floats  # By new size.
    line: Floats  # By size and band of loads: its gradient at a load of 0, and its slope.
    size: Ints  # By band of weights and band of loads: the best new one.
    bands_per_root_of_load: float
    unit: float  # The weight that counts 1.


NO_DROP_PRICES = DropPrices(np.zeros(0), NO_INTS, np.zeros(0), np.zeros((0, 0, 2)), NO_INTS.reshape(0, 0), 0.0, 0.0)


def peaks_of(task: LoadTask) -> tuple[Peaks, Ints]:
    """Also each node's tally, without its weight."""
    scale = task.scale
    tally = np.ones(task.graph.size, np.int64)
    if not isinstance(scale, SimultaneousScale) or not task.demand.any():
        return Peaks(), tally
    norms = task.norms
    spread = math.log(norms.max() / norms[norms > 0].min())
    power = min(scale.rule.power, float(np.clip(math.log(_ALL_POWERS / len(norms)) / (spread or 1e-9), *_POWERS)))
    powers = (norms / norms.max()) ** power
    counts = np.ceil(powers * (_ALL_POWERS / powers.sum()))
    peaks = Peaks(scale.rule.floor, 1 / power, float(norms.max() * (powers.sum() / _ALL_POWERS) ** (1 / power)))
    return peaks, tally + (as_ints(counts) << _WEIGHT_BITS)


@inlined
def true_load(peaks: Peaks, demand: float, tally: int) -> float:
    """Of a link with this sum of demands beyond it."""
    if peaks.floor == 1:
        return demand
    norm = min(peaks.unit * float(tally >> _WEIGHT_BITS) ** peaks.root, demand)
    return norm + peaks.floor * (demand - norm)


@inlined
def weighted_cost(prices: PriceTable, drops: DropPrices, edge: int, load: float, tally: int) -> float:
    cost = link_cost(prices, edge, load)
    return _with_drop(prices, drops, edge, load, tally & (2**_WEIGHT_BITS - 1), cost) if len(drops.length) else cost


@helper
def _with_drop(prices: PriceTable, drops: DropPrices, edge: int, load: float, weight: int, cost: float) -> float:
    length = drops.length[edge]
    band = min(int(math.sqrt(load) * drops.bands_per_root_of_load), _LOAD_BANDS - 1)
    per_gradient = length * weight * drops.unit
    kept = np.inf
    old = drops.old[edge]
    if old >= 0 and (prices.edges.free[edge] == NEVER_FREE or load <= prices.edges.free[edge]):
        kept = per_gradient * (drops.line[old, band, 0] + drops.line[old, band, 1] * load)
        if prices.edges.free[edge] == NEVER_FREE:
            return kept
    size = drops.size[min(int(math.sqrt(weight / (2 * _ALL_WEIGHTS)) * _WEIGHT_BANDS), _WEIGHT_BANDS - 1), band]
    built = max(cost, prices.edges.digging[edge] + length * drops.price[size])
    return min(kept, built + per_gradient * (drops.line[size, band, 0] + drops.line[size, band, 1] * load))


class DropWeights:
    """The nodes' weights, as they have been learnt from the forests so far."""

    def __init__(self, task: LoadTask) -> None:
        problem = task.problem
        equipment = problem.equipment
        assert equipment is not None and problem.max_drop is not None
        self.task = task
        self.limit = problem.max_drop
        self.weight = np.zeros(task.graph.size)
        load_unit = float(task.scale.unit)
        most = max(min(problem.total_load / load_unit, task.prices.most.max(initial=1)), 1)
        loads = most * (indices(_LOAD_BANDS + 1) / _LOAD_BANDS) ** 2
        gradient = np.array([equipment.gradient(each, load_unit * loads) for each in (*equipment.new, *equipment.old)])
        slope = np.diff(gradient, axis=1) / np.diff(loads)
        options = equipment.cables.options
        self._gradient = gradient[: len(equipment.new), 1:]
        is_too_thin = (options.capacity[:, None] < load_unit * loads[:-1]) & (
            options.capacity < options.capacity.max()
        )[:, None]
        self._rate = np.where(is_too_thin, np.inf, options.price[:, None])
        links = np.flatnonzero(task.ends[:, 1] != task.hub)
        length = np.zeros(len(task.price_table.least_cost))
        length[links] = problem.lengths(*task.ends[links].T)
        old = np.full(len(length), -1, np.int64)
        old[links] = equipment.old_of(task.ends[links])
        old[old >= 0] += len(equipment.new)
        line = np.stack((gradient[:, :-1] - slope * loads[:-1], slope), axis=2)
        size = np.zeros((0, 0), np.int64)
        self.prices = DropPrices(length, old, options.price, line, size, _LOAD_BANDS / math.sqrt(most), 0.0)
        self._list_sizes()

    @property
    def counted(self) -> Ints:
        return as_ints(self.weight / self.prices.unit)

    def learn(self, design: Design, chosen: Bools) -> None:
        """Move towards the weights at which the sizes of this forest just keep the limit. Only chosen nodes get any."""
        memory = _MEMORY if self.weight.any() else 0.0
        self.weight = memory * self.weight + (1 - memory) * drop_weights(self.task, design, chosen)
        if not 0.5 < self.weight.sum() / self.prices.unit / _ALL_WEIGHTS < 2:
            self._list_sizes()

    def _list_sizes(self) -> None:
        unit = max(float(self.weight.sum()) / _ALL_WEIGHTS, 1e-200)
        weights = 2 * _ALL_WEIGHTS * unit * ((indices(_WEIGHT_BANDS) + 0.5) / _WEIGHT_BANDS) ** 2
        size = as_ints([np.argmin(self._rate + weight * self._gradient, axis=0) for weight in weights])
        self.prices = self.prices._replace(size=size, unit=unit)
