"""The working pipes of the flow model, the point on them, and the step sizes with which that point moves.

The iterations count costs in `cost_unit`, and loads in `load_unit`.
"""

from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import norms
from exact.load_flows.core import SOURCE_NODE
from exact.load_flows.districts import Commodities
from exact.load_flows.iteration import Couplings, Pipes, Point, Scratch, Takes, iterate
from exact.load_flows.laplacian import factorised
from exact.load_flows.model import FlowModel
from exact.load_flows.services import NO_SERVICES, Services
from exact.models.model import values_of
from exact.models.rows import Rows
from instances import rates
from instances.arrays import NO_INTS, Floats, Ints, as_ints, find, starts
from instances.deadline import Deadline
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.costs import cheapest_first
from instances.jit import borrowing


class StepTuning(NamedTuple):
    iterations: int = 50
    large: int = 1_000_000  # Flows, of which a pipe by itself counts as a hundred.
    idle: float = 0.07  # A pipe's step size goes by its recent value plus this, so those in use move fastest.
    memory: float = 0.8  # The share of its recent value that a pipe keeps from one round to the next.
    cost_power: float = 0.75  # A dear arc has large multipliers, and so takes small steps.
    # A service's step, as a share of what the resistance of its path from the source allows. At 0.5 some LPs diverge.
    service: float = 0.15
    capacity_share: float = 0.3  # The part of each pipe's step that goes to its capacity, and not to the other rows.


TUNING = StepTuning()


class WorkingPipes(NamedTuple):
    model: FlowModel
    commodities: Commodities
    rows: Rows  # Those of the model, with the terminals of the branch.
    services: Services
    keys: Ints  # Sorted. A pipe's key is its place in the tables by arc and size.
    offset: Ints
    recent: Floats
    point: Point

    @classmethod
    def none(cls, model: FlowModel, commodities: Commodities, rows: Rows) -> "WorkingPipes":
        nothing = np.zeros(0)
        potential = np.zeros(commodities.offset[-1], np.float32)
        flows = np.zeros(0, np.float32)
        point = Point(nothing, nothing, nothing, nothing, flows, potential, np.zeros(rows.size), nothing, nothing)
        return cls(model, commodities, rows, NO_SERVICES, NO_INTS, np.zeros(1, np.int64), nothing, point)

    @property
    def arc(self) -> Ints:
        return self.keys // self.model.size_count

    @property
    def is_large(self) -> bool:
        """Whether a round is so long that it must look at the clock."""
        return len(self.point.flow) + 100 * len(self.keys) > TUNING.large

    @property
    def cost(self) -> float:
        """Of the point, without the bridges."""
        price, per_load, capacity, overflow, _ = (table.ravel()[self.keys] for table in self.model.terms)
        load = self.point.load * self.model.load_unit
        excess = np.maximum(load - capacity * self.point.projected, 0)
        pipes = price * self.point.projected + per_load * load + np.nan_to_num(overflow, posinf=0) * excess
        for_drops = 0.0 if self.model.physical is None else self.drops @ self.commodities.weight
        return float(pipes.sum() + for_drops + (self.services.cost * self.point.projected_service).sum())

    @property
    def drops(self) -> Floats:
        """By commodity: its path drop within its block, by the planes of its pipes."""
        drops = np.zeros(len(self.commodities.demand))
        first = self.commodities.first[self.model.core.arcs.head[self.arc]]
        _add_drops(self.point.flow, self.offset, first, self.model.terms.per_weight.ravel()[self.keys], drops)
        return drops

    @property
    def shares(self) -> Floats:
        """By service: its part in its commodity."""
        return self.commodities.share[self.services.node] * self.model.parts(self.services)

    def with_services(self, services: Services) -> "WorkingPipes":
        """Each of the present ones passes its value on to the next in load."""
        if services.way is self.services.way:
            return self._replace(services=services)
        span = 2 + max(services.load.max(initial=0), self.services.load.max(initial=0))
        heir = np.searchsorted(services.node + services.load / span, self.services.node + self.services.load / span)
        heir = np.minimum(heir, np.searchsorted(services.node, self.services.node, "right") - 1)
        value = np.bincount(heir, self.point.projected_service, len(services.node)).astype(float)
        return self._replace(
            services=services, point=self.point._replace(service=value, projected_service=value.copy())
        )

    def renewed(self, keys: Ints, tolls: Floats) -> "WorkingPipes":
        """A copy on other pipes. Those that are empty start from these tolls, which are by arc and size."""
        model = self.model
        point = self.point
        old = find(self.keys, keys)
        by_pipe = point.value, point.projected, point.load, point.toll, self.recent
        value, projected, load, toll, recent = (values_of(values, old) for values in by_pipe)
        heads = model.core.arcs.head[keys // model.size_count]
        offset = np.append(0, np.cumsum(self.commodities.width[heads], dtype=np.int64))
        flow = np.zeros(offset[-1], np.float32)
        _carry_over(point.flow, np.where(value != 0, self.offset[old], -1), offset, flow)
        toll = np.where(value != 0, toll, tolls.ravel()[keys] * model.load_unit / model.cost_unit)
        return self._replace(
            keys=keys,
            offset=offset,
            recent=np.maximum(TUNING.memory * recent, projected),
            point=Point(value, projected, load, toll, flow, *(values.copy() for values in point[5:])),
        )

    def iterate(self, weight: float, prize_weight: float, deadline: Deadline) -> tuple[Scratch, float]:
        """Move the point. Return the means of its multipliers, and the work. A larger `weight` moves those faster."""
        model = self.model
        arcs = model.core.arcs
        arc = self.arc
        load = self.commodities.load / model.load_unit
        relative_cost = np.minimum(model.least_cost[arc] / model.cost_unit + 0.2, 1e4)
        step = np.minimum(self.recent + TUNING.idle, 0.5) / relative_cost**TUNING.cost_power / weight
        arc_step = np.bincount(arc, step, len(arcs.tail)) / (1 - TUNING.capacity_share)
        conductance = np.maximum(arc_step, step.min())
        takes = self._takes(conductance, weight, prize_weight)
        column_step = np.append(
            arc_step, np.bincount(self.services.node, takes.step, model.column_count - len(arc_step))
        )
        couplings = Couplings(
            rows=self.rows,
            by_column=model.by_column,
            row_step=1 / norms(self.rows, column_step * norms(model.by_column, np.ones(self.rows.size))),
            laplacian=factorised(arcs, conductance),
            load=load.astype(np.float32),
            weight=(self.commodities.weight / self._weight_unit).astype(np.float32),
        )
        scratch = Scratch.empty(self.point, model.column_count, self.commodities.width[SOURCE_NODE])
        pipes = self._pipes(step, load)
        at_once = 1 if self.is_large else TUNING.iterations
        for first in range(0, TUNING.iterations, at_once):
            if not deadline.expired:
                iterate(
                    arcs,
                    self.commodities,
                    pipes,
                    takes,
                    couplings,
                    self.point,
                    scratch,
                    first,
                    at_once,
                    TUNING.iterations,
                )
        widths = np.diff(self.offset)
        entries = len(couplings.laplacian.value) * widths.mean()
        cells = widths.sum() + 4 * widths[self.point.value != 0].sum() + entries
        return scratch, rates.FLOW_ROUND(TUNING.iterations * cells, TUNING.iterations * len(arc))

    def _takes(self, conductance: Floats, weight: float, prize_weight: float) -> Takes:
        """The Laplacian knows nothing of the services. It still suits if their steps are as small as a whole path's."""
        model = self.model
        core = model.core
        services = self.services
        node = services.node
        count = np.bincount(node, minlength=core.size)[node]
        step = 0.5 / weight / np.sqrt(count)
        if len(node):
            lists = cheapest_first(core.arcs.tail, core.arcs.head, 1 / conductance, core.size)
            resistance = cheapest_paths(lists, as_ints([SOURCE_NODE])).distance[node].clip(1e-9, 1e9)
            # All services of a commodity move the same potentials, so together they may take no more than one would.
            together = np.bincount(node, self.shares**2)[node] / (self.commodities.share[node] + 1e-9)
            step = np.minimum(step, TUNING.service / resistance / (together + 1e-9))
        return Takes(
            column=len(core.arcs.tail) + node,
            row=core.size + node,
            cell=self.commodities.own_cells(node),
            share=self.shares,
            price=(services.cost - prize_weight * services.prize) / model.cost_unit,
            least=1.0 * ((count == 1) & (self.rows.lower[node] == 1)),
            step=step,
            fixed_share=self.commodities.share[: 0 if len(node) else None],
        )

    @property
    def _weight_unit(self) -> float:
        return float(self.commodities.weight.max(initial=0)) or 1.0

    def _pipes(self, step: Floats, load: Floats) -> Pipes:
        model = self.model
        arcs = model.core.arcs
        price, per_load, capacity, overflow, per_weight = (table.ravel()[self.keys] for table in model.terms)
        band = model.band[self.keys % model.size_count]
        capacity = capacity / model.load_unit
        rate_unit = model.cost_unit / model.load_unit
        squares = np.pad(np.cumsum(load**2, axis=1), ((0, 0), (1, 0)))
        first = self.commodities.first[arcs.head[self.arc]]
        squared_norm = squares[band, first + np.diff(self.offset)] - squares[band, first] + capacity**2
        return Pipes(
            start=starts(self.arc, len(arcs.tail)),
            offset=self.offset,
            price=price / model.cost_unit,
            per_load=per_load / rate_unit,
            per_weight=per_weight * self._weight_unit / model.cost_unit,
            band=band,
            capacity=capacity,
            overflow=np.where(capacity < 1, overflow / rate_unit, 0.0),  # A pipe for all demand is never full.
            step=step,
            capacity_step=TUNING.capacity_share / (step * np.maximum(squared_norm, 1e-20)),
        )


@borrowing
def _add_drops(flow: Floats, offset: Ints, first: Ints, per_weight: Floats, drops: Floats) -> None:
    for pipe in range(len(first)):
        for k in range(offset[pipe + 1] - offset[pipe]):
            drops[first[pipe] + k] += flow[offset[pipe] + k] * per_weight[pipe]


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
