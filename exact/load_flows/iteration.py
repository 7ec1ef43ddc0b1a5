"""Over-relaxed PDHG (Chambolle and Pock 2011; Condat 2013), written for the flow model alone.

A pipe is an arc with one size of cable. It has a value x, and a flow f of each commodity, with 0 <= f <= x. These
inequalities get no multipliers: a pipe is projected on them exactly, which takes a Newton step or two for x.
Multipliers price the conservation of each flow (the potentials), the capacity of each pipe, and some rows on arcs.

The inner loops run over the commodities, in single precision, so that the processor takes eight at once. For the same
reason sums are made in whole numbers, since a compiler may not reorder a sum of floats. No bound depends on any of
this precision.
"""

from typing import NamedTuple

import numpy as np

from exact.load_flows.core import CoreArcs
from exact.load_flows.districts import Commodities
from exact.load_flows.laplacian import Factor, solve
from exact.models.rows import Rows
from instances.arrays import Floats, Ints
from instances.jit import borrowing, inlined

RELAXATION = 1.9
_NEWTON_STEPS = 3
_NEWTON_TOLERANCE = 1e-3
_EMPTY = 1e-5  # A pipe whose value has decayed to this is set to 0, and its flows are no longer read.
_UNITS = 2.0**29  # A sum of at most 1 is counted in so many units. That leaves room for points outside the bounds.
_SAMPLED = 5  # Each such iteration enters the average of the potentials.


class Pipes(NamedTuple):
    """The working pipes, sorted by arc. Costs and loads are scaled."""

    start: Ints  # By arc.
    offset: Ints  # By pipe, like all that follow: where its flows start. One more entry ends the last one's.
    price: Floats
    per_load: Floats
    per_weight: Floats
    band: Ints
    capacity: Floats
    overflow: Floats  # The most that the multiplier of its capacity may be.
    step: Floats
    capacity_step: Floats


class Takes(NamedTuple):
    """By service. It takes a `share` of a commodity out at a `cell` of the potentials. Its `price` is scaled."""

    column: Ints  # That of its node, in the rows.
    row: Ints
    cell: Ints
    share: Floats
    price: Floats
    least: Floats
    step: Floats
    fixed_share: Floats  # By node: what it takes in any case.


class Point(NamedTuple):
    value: Floats  # By pipe, like the next three.
    projected: Floats  # The value before over-relaxation, which is within its bounds.
    load: Floats
    toll: Floats  # The multiplier of its capacity.
    flow: Floats  # Single precision, like the potentials.
    potential: Floats
    row_y: Floats
    service: Floats  # By service, like the next.
    projected_service: Floats


class Couplings(NamedTuple):
    """The rows that join the arcs, and the step sizes of their multipliers."""

    rows: Rows
    by_column: Rows  # The same, transposed.
    row_step: Floats
    laplacian: Factor
    load: Floats  # By band and commodity, scaled, in single precision.
    weight: Floats  # By commodity, likewise.


class Scratch(NamedTuple):
    """All in single precision, but for `arc_value` and `mean_y`."""

    inflow: Floats  # Like the potentials: what enters less what leaves, at the extrapolated point.
    mean_potential: Floats
    mean_y: Floats
    arc_value: Floats
    rise: Floats  # By commodity, like the next two: of the potential along the arc in hand.
    wanted: Floats  # The flow before it is projected.
    arc_flow: Floats

    @classmethod
    def empty(cls, point: Point, columns: int, width: int) -> "Scratch":
        by_commodity = (np.zeros(width, np.float32) for _ in range(3))
        like_potentials = np.zeros_like(point.potential), np.zeros_like(point.potential)
        return cls(*like_potentials, np.zeros_like(point.row_y), np.zeros(columns), *by_commodity)


@borrowing
def iterate(
    arcs: CoreArcs,
    commodities: Commodities,
    pipes: Pipes,
    takes: Takes,
    couplings: Couplings,
    point: Point,
    scratch: Scratch,
    first: int,
    count: int,
    total: int,
) -> None:
    """Run `count` of a round's `total` iterations. The means are taken over the second half of the round."""
    samples = (total - 1) // (2 * _SAMPLED) + 1
    for iteration in range(first, first + count):
        for arc in range(len(arcs.tail)):
            if pipes.start[arc] < pipes.start[arc + 1]:
                _step_arc(arcs, commodities, pipes, couplings, point, scratch, arc)
        later_samples, since_sample = divmod(total - 1 - iteration, _SAMPLED)
        weight = 1 / (samples - later_samples) if since_sample == 0 and later_samples < samples else 0.0
        _step_services(commodities, takes, point, scratch)
        _step_potentials(commodities, couplings, point, scratch, np.float32(weight))
        _step_rows(couplings, point, scratch, weight)


@inlined
def _step_arc(
    arcs: CoreArcs,
    commodities: Commodities,
    pipes: Pipes,
    couplings: Couplings,
    point: Point,
    scratch: Scratch,
    arc: int,
) -> None:
    head = arcs.head[arc]
    width = np.uint64(commodities.width[head])
    at_head = np.uint64(commodities.offset[head])
    at_tail = np.uint64(commodities.offset[arcs.tail[arc]])
    potential = point.potential
    rise = scratch.rise
    arc_flow = scratch.arc_flow
    for k in range(width):
        rise[k] = potential[at_head + k] - potential[at_tail + k]
    rebate = 0.0
    by_arc = couplings.by_column
    for entry in range(by_arc.start[arc], by_arc.start[arc + 1]):
        rebate += by_arc.value[entry] * point.row_y[by_arc.column[entry]]
    weight = couplings.weight[commodities.first[head] :]
    is_used = False
    scratch.arc_value[arc] = 0.0
    for pipe in range(pipes.start[arc], pipes.start[arc + 1]):
        demand = couplings.load[pipes.band[pipe], commodities.first[head] :]
        price = pipes.price[pipe] - rebate - point.toll[pipe] * pipes.capacity[pipe]
        value = _projected_value(pipes, point, scratch, demand, weight, pipe, price)
        if value > 0 or point.value[pipe] != 0:
            if not is_used:
                for k in range(width):
                    arc_flow[k] = 0.0
            is_used = True
            scratch.arc_value[arc] += _move_pipe(pipes, point, scratch, demand, pipe, value)
    if is_used:
        inflow = scratch.inflow
        for k in range(width):
            inflow[at_head + k] += arc_flow[k]
        for k in range(width):
            inflow[at_tail + k] -= arc_flow[k]


@inlined
def _projected_value(
    pipes: Pipes, point: Point, scratch: Scratch, demand: Floats, weight: Floats, pipe: int, price: float
) -> float:
    """Take the gradient step, and return the x of its projection: the mean of x's own step and the flows above it."""
    offset = np.uint64(pipes.offset[pipe])
    width = np.uint64(pipes.offset[pipe + 1]) - offset
    step = np.float32(pipes.step[pipe])
    rate = np.float32(pipes.per_load[pipe] + point.toll[pipe])
    rise = scratch.rise
    wanted = scratch.wanted
    flow = point.flow
    if point.value[pipe] == 0:
        for k in range(width):
            wanted[k] = step * (rise[k] - rate * demand[k])
    else:
        for k in range(width):
            wanted[k] = flow[offset + k] + step * (rise[k] - rate * demand[k])
    if pipes.per_weight[pipe]:
        per_weight = step * np.float32(pipes.per_weight[pipe])
        for k in range(width):
            wanted[k] -= per_weight * weight[k]
    own_step = point.value[pipe] - pipes.step[pipe] * price
    value = point.projected[pipe]
    for _ in range(_NEWTON_STEPS):
        excess, count = _excess(wanted, width, np.float32(value))
        before = value
        value = min(max(value + (own_step - value + excess) / (1 + count), 0.0), 1.0)
        if abs(value - before) < _NEWTON_TOLERANCE:
            break
    point.projected[pipe] = value
    return value


@inlined
def _excess(wanted: Floats, width: np.uint64, level: np.float32) -> tuple[float, int]:
    """By how much the flows exceed a level in all, and how many do."""
    units = np.float32(_UNITS / width)
    total = np.int32(0)
    count = np.int32(0)
    for k in range(width):
        above = _clipped(wanted[k] - level, np.float32(3))
        total = np.int32(total + np.int32(above * units))
        count = np.int32(count + (above > 0))
    return float(total) / float(units), int(count)


@inlined
def _clipped(amount: np.float32, most: np.float32) -> np.float32:
    """Unlike `min` and `max`, these comparisons become single instructions."""
    positive = amount if amount > np.float32(0) else np.float32(0)
    return positive if positive < most else most


@inlined
def _move_pipe(pipes: Pipes, point: Point, scratch: Scratch, demand: Floats, pipe: int, value: float) -> float:
    """Move its flows, its value and its toll. Return its extrapolated value."""
    offset = np.uint64(pipes.offset[pipe])
    width = np.uint64(pipes.offset[pipe + 1]) - offset
    flow = point.flow
    wanted = scratch.wanted
    arc_flow = scratch.arc_flow
    level = np.float32(value)
    relaxation = np.float32(RELAXATION)
    counted_load = np.int32(0)
    for k in range(width):
        change = _clipped(wanted[k], level) - flow[offset + k]
        extrapolated = flow[offset + k] + change + change
        flow[offset + k] += relaxation * change
        arc_flow[k] += extrapolated
        counted_load = np.int32(counted_load + np.int32(extrapolated * demand[k] * np.float32(_UNITS)))
    extrapolated_value = 2 * value - point.value[pipe]
    point.load[pipe] = counted_load / _UNITS
    overload = point.load[pipe] - pipes.capacity[pipe] * extrapolated_value
    toll = min(max(point.toll[pipe] + pipes.capacity_step[pipe] * overload, 0.0), pipes.overflow[pipe])
    point.toll[pipe] += RELAXATION * (toll - point.toll[pipe])
    point.value[pipe] += RELAXATION * (value - point.value[pipe])
    if value == 0 and abs(point.value[pipe]) < _EMPTY:
        point.value[pipe] = 0.0
        point.load[pipe] = 0.0
        point.toll[pipe] = toll
        for k in range(width):
            flow[offset + k] = 0.0
    return extrapolated_value


@inlined
def _step_services(commodities: Commodities, takes: Takes, point: Point, scratch: Scratch) -> None:
    """Take each customer's share out of the flows."""
    for node in range(len(takes.fixed_share)):
        if commodities.own[node] >= 0:
            lane = commodities.own[node] - commodities.first[node]
            scratch.inflow[commodities.offset[node] + lane] -= takes.fixed_share[node]
    for column in takes.column:
        scratch.arc_value[column] = 0.0
    for service in range(len(takes.cell)):
        cell = takes.cell[service]
        price = takes.price[service] + point.row_y[takes.row[service]] + takes.share[service] * point.potential[cell]
        old = point.service[service]
        new = min(max(old - takes.step[service] * price, takes.least[service]), 1.0)
        point.projected_service[service] = new
        point.service[service] += RELAXATION * (new - old)
        scratch.inflow[cell] -= takes.share[service] * (2 * new - old)
        scratch.arc_value[takes.column[service]] += 2 * new - old


@inlined
def _step_potentials(
    commodities: Commodities, couplings: Couplings, point: Point, scratch: Scratch, weight: np.float32
) -> None:
    inflow = scratch.inflow
    potential = point.potential
    solve(couplings.laplacian, commodities, inflow)
    relaxation = np.float32(RELAXATION)
    for k in range(np.uint64(commodities.offset[1]), np.uint64(len(potential))):
        potential[k] -= relaxation * inflow[k]
        inflow[k] = 0.0
    if weight > 0:
        mean = scratch.mean_potential
        for k in range(len(potential)):
            mean[k] += weight * (potential[k] - mean[k])


@inlined
def _step_rows(couplings: Couplings, point: Point, scratch: Scratch, weight: float) -> None:
    rows = couplings.rows
    y = point.row_y
    for row in range(len(y)):
        activity = 0.0
        for entry in range(rows.start[row], rows.start[row + 1]):
            activity += rows.value[entry] * scratch.arc_value[rows.column[entry]]
        step = couplings.row_step[row]
        shifted = y[row] - step * activity
        new = max(shifted + step * rows.lower[row], 0.0) + min(shifted + step * rows.upper[row], 0.0)
        scratch.mean_y[row] += weight * (new - scratch.mean_y[row])
        y[row] += RELAXATION * (new - y[row])
