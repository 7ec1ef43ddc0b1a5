"""The working pipes of the flow model, the point on them, and the step sizes with which that point moves.

The iterations count costs in `cost_unit`, and loads in `load_unit`.
"""

from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import norms
from exact.load_flows.core import SOURCE_NODE
from exact.load_flows.districts import Commodities
from exact.load_flows.iteration import Couplings, Pipes, Point, Scratch, iterate
from exact.load_flows.laplacian import factorised
from exact.load_flows.model import FlowModel
from exact.models.model import values_of
from instances import rates
from instances.arrays import NO_INTS, Floats, Ints, find, starts
from instances.deadline import Deadline
from instances.jit import borrowing


class StepTuning(NamedTuple):
    iterations: int = 50
    large: int = 1_000_000  # Flows, of which a pipe by itself counts as a hundred.
    idle: float = 0.07  # A pipe's step size goes by its recent value plus this, so those in use move fastest.
    memory: float = 0.8  # The share of its recent value that a pipe keeps from one round to the next.
    cost_power: float = 0.75  # A dear arc has large multipliers, and so takes small steps.
    capacity_share: float = 0.3  # The part of each pipe's step that goes to its capacity, and not to the other rows.


TUNING = StepTuning()


class WorkingPipes(NamedTuple):
    model: FlowModel
    commodities: Commodities
    keys: Ints  # Sorted. A pipe's key is its place in the tables by arc and size.
    offset: Ints
    recent: Floats
    point: Point

    @classmethod
    def none(cls, model: FlowModel, commodities: Commodities) -> "WorkingPipes":
        nothing = np.zeros(0)
        potential = np.zeros(commodities.offset[-1], np.float32)
        point = Point(nothing, nothing, nothing, nothing, np.zeros(0, np.float32), potential, np.zeros(model.rows.size))
        return cls(model, commodities, NO_INTS, np.zeros(1, np.int64), nothing, point)

    @property
    def arc(self) -> Ints:
        return self.keys // len(self.model.sizes.price)

    @property
    def is_large(self) -> bool:
        """Whether a round is so long that it must look at the clock."""
        return len(self.point.flow) + 100 * len(self.keys) > TUNING.large

    @property
    def cost(self) -> float:
        """Of the point, without the bridges."""
        price, per_load, capacity, overflow = (table.ravel()[self.keys] for table in self.model.terms)
        load = self.point.load * self.model.load_unit
        excess = np.maximum(load - capacity * self.point.projected, 0)
        return float(
            (price * self.point.projected + per_load * load + np.nan_to_num(overflow, posinf=0) * excess).sum()
        )

    def renewed(self, keys: Ints, tolls: Floats) -> "WorkingPipes":
        """A copy on other pipes. Those that are empty start from these tolls, which are by arc and size."""
        model = self.model
        point = self.point
        old = find(self.keys, keys)
        by_pipe = point.value, point.projected, point.load, point.toll, self.recent
        value, projected, load, toll, recent = (values_of(values, old) for values in by_pipe)
        heads = model.core.arcs.head[keys // len(model.sizes.price)]
        offset = np.append(0, np.cumsum(self.commodities.width[heads], dtype=np.int64))
        flow = np.zeros(offset[-1], np.float32)
        _carry_over(point.flow, np.where(value != 0, self.offset[old], -1), offset, flow)
        toll = np.where(value != 0, toll, tolls.ravel()[keys] * model.load_unit / model.cost_unit)
        return self._replace(
            keys=keys,
            offset=offset,
            recent=np.maximum(TUNING.memory * recent, projected),
            point=Point(value, projected, load, toll, flow, point.potential.copy(), point.row_y.copy()),
        )

    def iterate(self, weight: float, deadline: Deadline) -> tuple[Scratch, float]:
        """Move the point. Return the means of its multipliers, and the work. A larger weight moves those faster."""
        model = self.model
        arcs = model.core.arcs
        arc = self.arc
        demand = self.commodities.demand / model.load_unit
        relative_cost = np.minimum(model.least_cost[arc] / model.cost_unit + 0.2, 1e4)
        step = np.minimum(self.recent + TUNING.idle, 0.5) / relative_cost**TUNING.cost_power / weight
        arc_step = np.bincount(arc, step, len(arcs.tail)) / (1 - TUNING.capacity_share)
        couplings = Couplings(
            rows=model.rows,
            by_arc=model.by_arc,
            row_step=1 / norms(model.rows, arc_step * norms(model.by_arc, np.ones(model.rows.size))),
            laplacian=factorised(arcs, np.maximum(arc_step, step.min())),
            demand=demand.astype(np.float32),
        )
        scratch = Scratch.empty(self.point, len(arcs.tail), self.commodities.width[SOURCE_NODE])
        pipes = self._pipes(step, demand)
        at_once = 1 if self.is_large else TUNING.iterations
        for first in range(0, TUNING.iterations, at_once):
            if not deadline.expired:
                iterate(
                    arcs, self.commodities, pipes, couplings, self.point, scratch, first, at_once, TUNING.iterations
                )
        widths = np.diff(self.offset)
        entries = len(couplings.laplacian.value) * widths.mean()
        cells = widths.sum() + 4 * widths[self.point.value != 0].sum() + entries
        return scratch, rates.FLOW_ROUND(TUNING.iterations * cells, TUNING.iterations * len(arc))

    def _pipes(self, step: Floats, demand: Floats) -> Pipes:
        model = self.model
        arcs = model.core.arcs
        price, per_load, capacity, overflow = (table.ravel()[self.keys] for table in model.terms)
        capacity = capacity / model.load_unit
        rate_unit = model.cost_unit / model.load_unit
        squares = np.append(0.0, np.cumsum(demand**2))
        first = self.commodities.first[arcs.head[self.arc]]
        squared_norm = squares[first + np.diff(self.offset)] - squares[first] + capacity**2
        return Pipes(
            start=starts(self.arc, len(arcs.tail)),
            offset=self.offset,
            price=price / model.cost_unit,
            per_load=per_load / rate_unit,
            capacity=capacity,
            overflow=np.where(capacity < 1, overflow / rate_unit, 0.0),  # A pipe for all demand is never full.
            step=step,
            capacity_step=TUNING.capacity_share / (step * np.maximum(squared_norm, 1e-20)),
        )


@borrowing
def _carry_over(old: Floats, old_offset: Ints, offset: Ints, new: Floats) -> None:
    """Flows that have decayed to a trace become 0, before they are so small that the processor slows down on them."""
    for pipe in range(len(old_offset)):
        if old_offset[pipe] >= 0:
            source = np.uint64(old_offset[pipe])
            target = np.uint64(offset[pipe])
            for k in range(np.uint64(offset[pipe + 1]) - target):
                flow = old[source + k]
                new[target + k] = flow if abs(flow) > np.float32(1e-12) else np.float32(0)
