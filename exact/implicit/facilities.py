"""The bound of a facility tree on an implicit complete graph.

Dual ascent gives each facility a share of the tree, which it must pay if it is open. That leaves facility location
with higher opening costs, whose Lagrangian bound is a bound on the whole. The two take turns, since the ascent spends
its shares best on the facilities that the last bound has opened.
"""

import math
from collections.abc import Generator

import numpy as np

from exact.facility.lagrangian import CLOSED, FREE, OPENED, LocationDual, lagrangian_bound
from exact.implicit.ascent import ImplicitAscent
from exact.implicit.bounds import HASTY, graphs_for, rising_efforts
from exact.implicit.layers import layers_for
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import NO_INTS, Floats, indices, least_by
from instances.graphs.costs import cheapest_first, rows_of
from instances.methods import Method
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import NO_LOADS, FacilityTask
from instances.terms import Assignments, Openings

SOURCE = "facility shares"
_SLICES = 10  # Of the volume algorithm, at most.
_ROUNDS = 100  # In a slice.


class FacilityShares:
    """The last facility is an extra one that is open for free. It stands for all offers that the task leaves out."""

    def __init__(self, task: FacilityTask, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        size = task.graph.size
        customers = len(task.customers)
        customer, facility, cost = task.service.entries()
        if task.least_unlisted is not None:
            customer = np.append(customer, indices(customers))
            facility = np.append(facility, np.full(customers, size, np.int64))
            cost = np.append(cost, task.least_unlisted)
        self.offers = cheapest_first(customer, facility, cost, customers)
        self.status = np.append(np.where((task.opening < np.inf) & task.near(), FREE, CLOSED), OPENED).astype(np.int8)
        if task.diameter is None:
            self.status[task.roots] = OPENED
        self.opening = np.append(np.nan_to_num(task.opening, posinf=0.0), 0.0)
        self.price = np.zeros(customers)
        self.loads = task.loads._replace(capacity=np.append(task.loads.capacity, np.inf)) if task.fills_up else NO_LOADS

    def subproblem(self) -> Subproblem:
        dual = yield from self.locate(np.zeros(self.task.graph.size), 0.0)
        for flat in graphs_for(self.task):
            layers = yield from layers_for(self.task, self.scope, flat=flat)
            for effort in (HASTY, *rising_efforts(layers, self.scope)):
                ascent = ImplicitAscent(layers, self._penalties(dual))
                for _ in ascent.rounds(self.scope, effort):
                    yield NewBound(-math.inf, SOURCE)
                shares = ascent.shares
                rebate = ascent.rebate
                del ascent  # Two pools must not be held at once.
                dual = yield from self.locate(shares, rebate)

    def _penalties(self, dual: LocationDual) -> Floats:
        """What each facility saves the customers if it is open, given those that mostly are."""
        size = self.task.graph.size
        offers = self.offers
        customer = rows_of(offers)
        opened = dual.usage[offers.other] > 0.5
        first = least_by(customer[opened], offers.cost[opened], len(self.price))[customer]
        farther = opened & (offers.cost > first)
        second = least_by(customer[farther], offers.cost[farther], len(self.price))[customer]
        without_it = np.where(opened & ~farther, second, first)  # What the customer would pay.
        saving = np.maximum(np.minimum(without_it, 1e100) - offers.cost, 0.0)
        worth = np.bincount(offers.other, saving, size + 1) - self.opening
        return np.where(self.status == FREE, np.maximum(worth, 0.0), 0.0)[:size]

    def locate(self, shares: Floats, rebate: float) -> Generator[NewBound, None, LocationDual]:
        incumbent = self.scope.incumbent
        opening = self.opening + np.append(shares, 0.0)
        # Without an incumbent, the volume algorithm aims well above the cost of opening everything.
        all_open = float(opening.sum() + self.offers.cost[self.offers.start[:-1]].sum())
        best = -math.inf
        for _ in range(_SLICES):
            with incumbent.stats.phase("lagrangian"):
                target = min(incumbent.cutoff + rebate, 1.5 * all_open)
                dual = lagrangian_bound(self.offers, opening, self.loads, self.status, self.price, target, _ROUNDS)
            self.scope.spend(rates.VOLUME_ON_POINTS(_ROUNDS * len(self.price)))
            yield NewBound(dual.bound - rebate, SOURCE)
            self.price = dual.price
            before = best
            best = dual.bound
            if best - before < 1e-4 * abs(best):
                break
        if self.scope.guide is not None:
            self.scope.guide(Hint(NO_INTS, NO_INTS, np.zeros(0), opened=dual.usage[:-1]))
        return dual


def _subproblem(task: FacilityTask, scope: Scope) -> Subproblem:
    return FacilityShares(task, scope).subproblem()


def _by_cheapest_edges(task: FacilityTask, scope: Scope) -> Subproblem:
    """On a listed graph: each facility's share is its cheapest edge, which only the root does not need."""
    one, other, cost = task.graph.edges.entries()
    shares = np.nan_to_num(least_by(np.append(one, other), np.tile(cost, 2), task.graph.size), posinf=0.0)
    if task.diameter is None:
        shares[task.root] = 0.0
    yield from FacilityShares(task, scope).locate(shares, 0.0 if task.diameter is None else float(shares.max()))


FACILITY_SHARES = Method(
    SOURCE,
    _subproblem,
    keeps=[HopLimit, Diameter, Leaves, FacilityCapacity],
    ignores=[LengthLimit],
    terms=[Assignments, Openings],
)
KNAPSACK_BOUND = Method(
    "knapsack bound",
    _by_cheapest_edges,
    keeps=[FacilityCapacity],
    ignores=[HopLimit, Diameter, LengthLimit, Leaves],
    terms=[Assignments, Openings],
)
