"""A bound for loads on thousands of sites: a Lagrangian relaxation with a convex potential at each node.

Let F be convex with F(0) = 0. Then the F(load) of a node's children add up to at most F(its own load less its demand).
So each child may pay its parent's F(load), if each node gets that much back, and no network becomes dearer. A toll on
each child does the same for a limit on degrees. Each arc then takes its cheapest load, and what is left is a spanning
arborescence. At best this is the load-indexed LP with directed cuts, but it needs no column for each arc and load.

The potentials are straight between knots. They start from the cost of transport, and subgradient steps move their
slopes. The steps see only a few arcs into each node. The dearest of those counts as coming from a root, so after a
search through all arcs it stands for all the others, and the arborescence is a bound.
"""

from typing import NamedTuple

import numpy as np

from exact.loads.potential_arcs import (
    LEAST_LOADS,
    Arcs,
    Loads,
    Potentials,
    best_load,
    price_arcs,
    renew_arcs,
    sum_up_balls,
)
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask
from instances.graphs.algorithms.arborescence import cheapest_arborescence
from instances.graphs.complete import CompleteGraph, places_of
from instances.graphs.exceptions import regular_costs, usable_exceptions
from instances.graphs.implicit.ball_tree import BallTree
from instances.graphs.implicit.oracle import DistanceOracle
from instances.graphs.implicit.shortlist import nearest_among
from instances.jit import borrowing, inlined, kernel
from instances.methods import Method
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    PathDrop,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Simultaneous,
)
from instances.tasks.loads import LoadTask
from instances.terms import Cabling, RootOpenings, RootSizing

SOURCE = "load potentials"


class PotentialTuning(NamedTuple):
    """The curvature and the steps are shares of the cost of a link between neighbours."""

    near_arcs: int = 8
    priced_arcs: int = 7
    segments: int = 16
    crowding: float = 1.7  # The power by which the knots crowd towards the capacity, where a unit matters most.
    tops: int = 12  # A tariff with more pieces is rounded down between the knots.
    curvature: float = 0.3  # Of the first potentials.
    first_step: float = 0.5
    last_step: float = 0.03
    toll_step: float = 0.1  # As a share of the step.
    tolled_children: int = 3  # A looser limit hardly binds, and its refunds would upset the steps.
    turning: float = 0.1  # The share of a new gradient in the direction.
    steepest: float = 5.0  # A node that is too cheap draws hundreds of far children at once, and would overshoot.
    regional: float = 2.0  # The weight of the mean gradient of each ball around a node.
    renewal: int = 100  # Steps between two searches through all arcs, at most.
    share: float = 0.22  # Of the time limit.
    usual_limit: float = 30.0
    most_steps: int = 3000


TUNING = PotentialTuning()
_SLICE_HEADS = 500
_ROUNDING = 1e-11


class _Ascent(NamedTuple):
    """By node. The last two are by segment, and hold the toll's entry last."""

    reach: Floats  # The cost of a link to a neighbour, which scales its steps.
    gradient: Floats
    direction: Floats


def potential_bounds(task: LoadTask, scope: Scope) -> Subproblem:
    """For a tree on all nodes of a complete graph."""
    most = min(task.new_link_capacity, float(task.demand.sum()))
    if task.demand.max() > most or most < 1 or task.has_larger_existing_link:
        return
    relaxation = _Relaxation(task, most, scope)
    seconds = TUNING.share * scope.incumbent.deadline.planned(TUNING.usual_limit)
    steps = min(int(seconds / relaxation.step_work) + 1, TUNING.most_steps)
    between = min(TUNING.renewal, steps // 4 + 1)
    for number, step in enumerate(np.geomspace(TUNING.first_step, TUNING.last_step, steps).tolist()):
        if number % between == 0:
            yield NewBound(relaxation.bound(), SOURCE)
        relaxation.ascend(step)
        if scope.incumbent.finished:
            return
    yield NewBound(relaxation.bound(), SOURCE)


class _Relaxation:
    def __init__(self, task: LoadTask, most: float, scope: Scope) -> None:
        graph = task.graph
        assert isinstance(graph, CompleteGraph)
        self.scope = scope
        self.roots = task.roots
        self.heads = np.flatnonzero(~task.is_root)
        self.oracle = DistanceOracle.of(graph.costs)
        self.balls = BallTree.of(self.oracle)
        points = places_of(graph)
        is_metric = points is not None and not points.is_rounded
        self.prunes: Bools = is_metric & ~mask(graph.size, usable_exceptions(graph.costs)[:, 0])
        self.loads = _loads(task, most)
        self.arcs = _first_arcs(task, graph)
        near = self.arcs.length[:, 1 : self.arcs.fixed]
        reach = (task.problem.trench + task.least_rate) * near.mean(axis=1)
        knots = len(self.loads.knot)
        shape = graph.size, knots
        self.potentials = Potentials(
            slope=np.zeros((graph.size, knots - 1)),
            toll=np.zeros(graph.size),
            most_children=np.maximum(task.most_children, 0.0),
            value=np.zeros((graph.size + len(self.balls.first), knots)),
            refund=np.zeros((graph.size, LEAST_LOADS + knots)),
        )
        self.ascent = _Ascent(np.maximum(reach, 0.1 * reach.mean()), np.zeros(shape), np.zeros(shape))
        self.step_work = rates.POTENTIAL_STEP(self.arcs.cost.size * knots, graph.size)
        self._start(float(reach.mean() / task.demand[self.heads].mean()))

    def _start(self, typical: float) -> None:
        """A unit of load is worth its way to a root on full links, and a curvature makes high loads dear.

        Where transport is a small part of the cost, the best potentials are nearly 0, so both are scaled down.
        """
        knot = self.loads.knot
        carried = self.arcs.length[self.heads, 0] * (self.loads.rate[1:] / knot[1:]).min()
        transport = float(carried @ self.loads.demand[self.heads])
        price_arcs(self.loads, self.potentials, self.arcs)
        spanning = float(self._costs().sum())
        weight = (2 * transport / spanning) ** 2 if 2 * transport < spanning else 1.0
        filled = (knot[:-1] + knot[1:]) / (2 * knot[-1])
        curve = TUNING.curvature * typical * (filled**3 - 0.25)
        self.potentials.slope[self.heads] = weight * (carried[:, None] + curve)
        _tabulate(self.loads, self.potentials)

    def bound(self) -> float:
        price_arcs(self.loads, self.potentials, self.arcs)
        sum_up_balls(self.potentials, self.balls)
        for heads in np.array_split(self.heads, len(self.heads) // _SLICE_HEADS + 1):
            if self.scope.incumbent.finished:
                return -np.inf
            priced = renew_arcs(self.loads, self.potentials, self.arcs, self.oracle, self.balls, self.prunes, heads)
            self.scope.spend(rates.POTENTIAL_PRICING(priced, priced * len(self.loads.knot)))
        costs = self._costs()
        magnitude = np.abs(self.potentials.value[: len(self.prunes)]).max(axis=1).sum() + np.abs(costs).sum()
        return float(costs.sum() - _ROUNDING * magnitude)

    def ascend(self, step: float) -> None:
        price_arcs(self.loads, self.potentials, self.arcs)
        _find_gradient(self.loads, self.potentials, self.arcs, self.heads, self._arborescence(), self.ascent.gradient)
        self.ascent.gradient[self.roots] = 0.0
        _turn(self.ascent, self.balls, TUNING)
        _step(self.loads, self.potentials, self.ascent, self.heads, step, TUNING)
        _tabulate(self.loads, self.potentials)
        self.scope.spend(self.step_work)

    def _costs(self) -> Floats:
        return self.arcs.cost[self.heads, self._arborescence()[self.heads]]

    def _arborescence(self) -> Ints:
        tail = self.arcs.tail.copy()
        tail[:, -1] = self.roots[0]
        return cheapest_arborescence(tail, self.arcs.cost, self.roots)


def _loads(task: LoadTask, most: float) -> Loads:
    tariff = task.tariff
    tops = tariff.top[tariff.top < most]
    evenly = np.linspace(0, 1, TUNING.segments + 1)
    spread = np.round(most * evenly / (evenly + (1 - evenly) ** TUNING.crowding))
    knot = np.union1d(spread, tops) if len(tops) <= TUNING.tops else np.unique(spread)
    # Where the tariff changes within a segment, all its loads get the rate of the least.
    lowest = np.append(0.0, knot[:-1] + 1)
    rate = task.problem.trench + tariff.rate(np.where(tariff.piece(lowest) == tariff.piece(knot), knot, lowest))
    least = np.minimum(task.demand[:, None] + [0.0, task.least_load], most)
    segment = np.maximum(np.searchsorted(knot, least) - 1, 0)
    return Loads(
        knot=knot,
        rate=rate,
        demand=task.demand,
        least=least,
        least_rate=np.minimum(task.problem.trench + tariff.rate(least), rate[segment + 1]),
        least_segment=as_ints(segment),
        least_share=(least - knot[segment]) / np.diff(knot)[segment],
        first_knot=as_ints(np.searchsorted(knot, least[:, 1], "right")),
    )


def _first_arcs(task: LoadTask, graph: CompleteGraph) -> Arcs:
    """Copies of the arc from the nearest root fill the free slots, since no dearer arc is of any use."""
    nodes = indices(graph.size)
    root = nearest_among(graph.costs, nodes, task.roots, 1)
    near = nearest_among(graph.costs, nodes, nodes, TUNING.near_arcs + 1)
    tail = np.hstack((root, near, np.repeat(root, TUNING.priced_arcs, axis=1)))
    head = np.broadcast_to(nodes[:, None], tail.shape)
    # A forbidden edge may as well be allowed, and a loop is never taken.
    length = np.minimum(graph.cost(tail, head), regular_costs(graph.costs).lookup(tail, head))
    length[tail == head] = 0.0
    return Arcs(as_ints(tail), length, np.zeros(tail.shape), 1 + near.shape[1])


@borrowing
def _tabulate(loads: Loads, potentials: Potentials) -> None:
    knot = loads.knot
    for node in range(len(loads.demand)):
        toll = potentials.toll[node]
        potentials.value[node, 0] = toll
        for segment in range(len(knot) - 1):
            rise = potentials.slope[node, segment] * (knot[segment + 1] - knot[segment])
            potentials.value[node, segment + 1] = potentials.value[node, segment] + rise
        tolls = (potentials.most_children[node] - 1) * toll  # The value holds one toll already.
        passed = loads.least[node, 1] - loads.demand[node]
        segment = _segment_of(knot, passed, 0)
        potentials.refund[node, 1] = _value_at(knot, potentials, node, segment, passed) + tolls
        for number in range(loads.first_knot[node], len(knot)):
            passed = knot[number] - loads.demand[node]
            segment = _segment_of(knot, passed, segment)
            potentials.refund[node, LEAST_LOADS + number] = _value_at(knot, potentials, node, segment, passed) + tolls


@inlined
def _segment_of(knot: Floats, load: float, segment: int) -> int:
    """It is no earlier than the given one."""
    while knot[segment + 1] < load:
        segment += 1
    return segment


@inlined
def _value_at(knot: Floats, potentials: Potentials, node: int, segment: int, load: float) -> float:
    return potentials.value[node, segment] + potentials.slope[node, segment] * (load - knot[segment])


@borrowing
def _find_gradient(
    loads: Loads, potentials: Potentials, arcs: Arcs, heads: Ints, taken: Ints, gradient: Floats
) -> None:
    """By segment: the share of it that a node's children fill, less the share that its own load accounts for."""
    for node in range(len(gradient)):
        for entry in range(gradient.shape[1]):
            gradient[node, entry] = 0.0
    for head in heads:
        tail = arcs.tail[head, taken[head]]
        load, has_children = best_load(loads, potentials, tail, head, arcs.length[head, taken[head]])
        _add_filled(loads.knot, gradient, tail, load, 1.0)
        _add_filled(loads.knot, gradient, head, load - loads.demand[head], -1.0)
        gradient[tail, -1] += 1.0
        gradient[head, -1] -= has_children * potentials.most_children[head]


@inlined
def _add_filled(knot: Floats, gradient: Floats, node: int, load: float, sign: float) -> None:
    segment = 0
    while knot[segment] < load:
        gradient[node, segment] += sign * min((load - knot[segment]) / (knot[segment + 1] - knot[segment]), 1.0)
        segment += 1


@kernel
def _turn(ascent: _Ascent, balls: BallTree, tuning: PotentialTuning) -> None:
    """A region whose loads do not balance must move as a whole, which would take the single nodes very long."""
    entries = ascent.gradient.shape[1]
    for node in range(len(ascent.gradient)):
        for entry in range(entries):
            change = min(ascent.gradient[node, entry], tuning.steepest) - ascent.direction[node, entry]
            ascent.direction[node, entry] += tuning.turning * change
    count = 1
    while count < len(balls.first) // 4:
        for ball in range(count, 2 * count):
            total = np.zeros(entries - 1)
            for place in range(balls.first[ball], balls.end[ball]):
                for segment in range(entries - 1):
                    total[segment] += ascent.gradient[balls.order[place], segment]
            for segment in range(entries - 1):
                mean = total[segment] / (balls.end[ball] - balls.first[ball])
                total[segment] = tuning.turning * max(min(tuning.regional * mean, 1.0), -1.0)
            for place in range(balls.first[ball], balls.end[ball]):
                for segment in range(entries - 1):
                    ascent.direction[balls.order[place], segment] += total[segment]
        count *= 8


@kernel
def _step(
    loads: Loads, potentials: Potentials, ascent: _Ascent, heads: Ints, step: float, tuning: PotentialTuning
) -> None:
    knot = loads.knot
    block_start = np.zeros(len(knot), np.int64)
    for node in heads:
        own_step = step * ascent.reach[node]
        for segment in range(len(knot) - 1):
            potentials.slope[node, segment] += own_step / knot[-1] * ascent.direction[node, segment]
        _make_convex(knot, potentials.slope, node, block_start)
        if potentials.most_children[node] <= tuning.tolled_children:
            toll = potentials.toll[node] + tuning.toll_step * own_step * ascent.direction[node, -1]
            potentials.toll[node] = max(toll, 0.0)


@inlined
def _make_convex(knot: Floats, slope: Floats, node: int, block_start: Ints) -> None:
    """Pool adjacent violators: a block of segments that is flatter than the block before shares its slope with it."""
    blocks = 0
    for segment in range(len(knot) - 1):
        start = segment
        while blocks and slope[node, block_start[blocks - 1]] > slope[node, start]:
            blocks -= 1
            earlier = block_start[blocks]
            share = (knot[segment + 1] - knot[start]) / (knot[segment + 1] - knot[earlier])
            slope[node, earlier] += share * (slope[node, start] - slope[node, earlier])
            start = earlier
        block_start[blocks] = start
        blocks += 1
    block_start[blocks] = len(knot) - 1
    for block in range(blocks):
        for segment in range(block_start[block] + 1, block_start[block + 1]):
            slope[node, segment] = slope[node, block_start[block]]


POTENTIAL_BOUND = Method(
    SOURCE,
    potential_bounds,
    keeps=[Roots, Capacity, Cables, MaxDegree, Leaves],
    ignores=[
        HopLimit,
        LengthLimit,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, RootOpenings, RootSizing],
)
