"""A bound for many points that counts both the way to the roots and the links between neighbours.

The transport bound lets every link be full, and the spanning bound lets every link be light. This is a Lagrangian
relaxation of two facts that lie between them.

- Loads balance. With a price of `rate` x (distance to a root) on each unit, the demands pay the transport bound, and an
  arc gets that price back for the load that it carries towards the roots.
- Most loads are small. For a convex function M with M(0) = 0, the sum of M(load) - M(load - own demand) over the nodes
  of a feeder is at most M(the feeder's load), because in postorder each load is at most the demand seen so far.

Each arc then takes its cheapest load, and what is left is a spanning arborescence, which dual ascent solves. Arcs from
beyond a node's nearest neighbours are covered by one arc from the source, by the triangle inequality.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import dual_ascent
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import Floats, Ints, indices
from instances.graphs.complete import points_of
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

SOURCE = "radial bound"
NEIGHBOURS = 12
_INTERVALS = 50  # Of loads. With more loads than this, each interval is priced at its most favourable.
_POWER = 4.0  # Of M.
_HEIGHTS = (1.0, 0.7, 1.4)  # What M charges a node with a full link, in typical links.


class _Geometry(NamedTuple):
    """By node that is no root. Each row of the last three has an entry for each near arc, and one for all far ones."""

    demand: Floats
    to_root: Floats
    tail: Ints  # As a node of the digraph, in which 0 is the source.
    length: Floats
    advance: Floats  # By how much the head is farther from the roots than the tail.


def radial_bounds(task: LoadTask, scope: Scope) -> Subproblem:
    """For a tree on all of some points with the triangle inequality."""
    problem = task.problem
    most = task.new_link_capacity
    if not task.demand.any() or most < 1:
        return
    geometry = _geometry(task)
    tops = np.append(task.tariff.top[task.tariff.top < most], most)
    rate = float(((problem.trench + task.tariff.rate(tops)) / np.maximum(tops, 1e-100)).min())
    typical = (problem.trench + task.least_rate) * geometry.length[:, : min(3, NEIGHBOURS)].mean()
    for height in _HEIGHTS:
        scale = height * typical * most / (_POWER * geometry.demand.mean())
        yield NewBound(_bound(task, geometry, rate, _Convex(scale, _POWER, most), scope), SOURCE)


class _Convex(NamedTuple):
    scale: float
    power: float
    most: float

    def at(self, load: Floats | float) -> Floats:
        return self.scale * (np.maximum(load, 0.0) / self.most) ** self.power


def _geometry(task: LoadTask) -> _Geometry:
    points = points_of(task.graph)
    assert points is not None
    nodes = np.flatnonzero(~task.is_root)
    to_root = points.distance(nodes, points.nearest(nodes, task.roots, 1)[:, 0])
    near = np.searchsorted(nodes, points.nearest(nodes, nodes, NEIGHBOURS + 1))
    length = points.distance(nodes[:, None], nodes[near])
    # A far arc is at least as long as the longest near one, and advances by at most its length.
    far = length.max(axis=1, keepdims=True)
    own = near == indices(len(nodes))[:, None]
    order = np.argsort(own, axis=1, kind="stable")[:, : max(near.shape[1] - 1, 0)]
    near, length = (np.take_along_axis(values, order, axis=1) for values in (near, length))
    tail = np.column_stack((near + 1, np.zeros(len(nodes), np.int64)))
    advance = np.column_stack((to_root[:, None] - to_root[near], far))
    return _Geometry(task.demand[nodes], to_root, tail, np.column_stack((length, far)), advance)


def _bound(task: LoadTask, geometry: _Geometry, rate: float, convex: _Convex, scope: Scope) -> float:
    problem = task.problem
    demand = geometry.demand
    # The price of a unit is lowered so that a feeder, which gets M of its load back, costs what a full link does.
    rebate = convex.scale * (1 + convex.power * demand.mean() / convex.most) / convex.most
    cost = np.full(geometry.length.shape, np.inf)
    ends = np.unique(np.floor(np.linspace(0, convex.most, _INTERVALS + 1)))
    for low, high in zip(np.append(0.0, ends[:-1] + 1), ends):
        if scope.incumbent.finished:
            return -math.inf
        price = problem.trench + task.tariff.rate(np.array([low]))[0]
        least = np.maximum(low, demand)
        charge = np.where(demand <= high, convex.at(least) - convex.at(least - demand), np.inf)
        refund = rate * np.maximum(low * geometry.advance, high * geometry.advance)
        cost = np.minimum(cost, np.maximum(price * geometry.length - refund, 0.0) + charge[:, None])
        # A feeder's own term is concave in its load, so it is least at an end of the interval.
        own = np.minimum(*(rebate * load - convex.at(load - demand) for load in (least, high)))
        feeder = geometry.to_root * max(price - rate * high, 0.0) + np.where(demand <= high, own, np.inf)
        cost[:, -1] = np.minimum(cost[:, -1], feeder)
        scope.spend(rates.RADIAL_ARCS(cost.size))
    ascent = dual_ascent(_digraph(geometry, cost), scope.random, scope.incumbent.deadline, spend=scope.spend)
    paid = float((demand * geometry.to_root).sum()) * rate
    given_back = rebate * float(demand.sum())
    return ascent.bound + paid - given_back - 1e-10 * (paid + given_back)


def _digraph(geometry: _Geometry, cost: Floats) -> Digraph:
    count = len(cost)
    order = np.argsort(geometry.tail, axis=1)
    nodes = indices(count + 1)
    return Digraph(
        tail=np.take_along_axis(geometry.tail, order, axis=1).ravel(),
        head=np.repeat(nodes[1:], cost.shape[1]),
        cost=np.take_along_axis(cost, order, axis=1).ravel(),
        origin=nodes,
        level=nodes,
        group=nodes - 1,
        required=np.ones(count, np.bool_),
        prize=np.zeros(count),
        layered=False,
    )


RADIAL_BOUND = Method(
    "radial bound",
    radial_bounds,
    keeps=[Roots, Capacity, Cables],
    ignores=[
        HopLimit,
        LengthLimit,
        Leaves,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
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
