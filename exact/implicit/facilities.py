"""The bound of a facility tree on an implicit complete graph.

Dual ascent gives each facility a share of the tree, which it must pay if it is open. That leaves facility location
with higher opening costs, whose Lagrangian bound is a bound on the whole. The two take turns, since the ascent spends
its shares best on the facilities that the last bound has opened.

Where only near offers are listed, no customer's price passes the first that is left out. The lists of the customers
whom that holds down are lengthened as the prices rise.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from exact.facility.lagrangian import CLOSED, FREE, OPENED, LocationDual, lagrangian_bound
from exact.implicit.ascent import ImplicitAscent
from exact.implicit.bounds import HASTY, graphs_for, rising_efforts
from exact.implicit.layers import layers_for
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import NO_INTS, Floats, Ints, least_by
from instances.graphs.costs import Lists, rows_of
from instances.graphs.implicit.sorting import many_cheapest_first
from instances.methods import Method
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import NO_LOADS, FacilityTask
from instances.terms import Assignments, Openings

SOURCE = "facility shares"
_MOST_ROUNDS = 1000  # Of the volume algorithm, once the lists are long enough.
_ROUNDS = 100  # In a slice, and fewer where they would read more than so many offers:
_SLICE_OFFERS = 40_000_000
_MOST_OFFERS = 4_000_000  # More would take too much memory.
_HELD_DOWN = 0.01  # If only such a share of the customers is, longer lists would gain next to nothing.


class FacilityShares:
    """The last facility is an extra one that is open for free. It stands for all offers that the task leaves out."""

    def __init__(self, task: FacilityTask, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        customers = len(task.customers)
        self.unlisted = np.full(customers, np.inf) if task.least_unlisted is None else task.least_unlisted.copy()
        self.offers = self._listed([task.service.entries()])
        # By customer: the length of its list, but for ties. There are few lengths, so one search serves many customers.
        self.wished = np.full(customers, np.diff(self.offers.start).max(initial=1))
        self.status = np.append(np.where((task.opening < np.inf) & task.near(), FREE, CLOSED), OPENED).astype(np.int8)
        if task.diameter is None:
            self.status[task.roots] = OPENED
        self.opening = np.append(np.nan_to_num(task.opening, posinf=0.0), 0.0)
        self.price = np.zeros(customers)
        self.loads = task.loads._replace(capacity=np.append(task.loads.capacity, np.inf)) if task.fills_up else NO_LOADS

    def _listed(self, entries: list[tuple[Ints, Ints, Floats]]) -> Lists:
        """The offers that cost less than those left out, and after them the extra facility."""
        parts = [[part[cost < self.unlisted[row]] for part in (row, site, cost)] for row, site, cost in entries]
        abridged = np.flatnonzero(self.unlisted < np.inf)
        parts.append([abridged, np.full(len(abridged), self.task.graph.size), self.unlisted[abridged]])
        customer, facility, cost = map(np.concatenate, zip(*parts))
        return many_cheapest_first(customer, facility, cost, len(self.unlisted))

    def _lengthen_lists(self) -> bool:
        """Return whether any has become longer."""
        offers = self.offers
        everything = self.task.all_offers
        if everything is None or np.mean(self.price >= self.unlisted) <= _HELD_DOWN:
            return False
        is_short = self.price >= 0.9 * self.unlisted
        if self.wished.sum() + self.wished[is_short].sum() > _MOST_OFFERS:
            return False
        self.wished[is_short] *= 2
        customer = rows_of(offers)
        stays = ~is_short[customer]
        entries = [(customer[stays], offers.other[stays], offers.cost[stays])]
        for count in np.unique(self.wished[is_short]).tolist():
            customers = np.flatnonzero(is_short & (self.wished == count))
            near = replace(everything, rows=everything.rows[customers]).cheapest(count)
            self.unlisted[customers] = near.cost[near.start[1:] - 1] if count < len(everything.columns) else np.inf
            entries.append((customers[rows_of(near)], near.other, near.cost))
        self.offers = self._listed(entries)
        self.scope.spend(rates.NEAR_OFFERS(len(self.offers.other)))
        return True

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
        left = _MOST_ROUNDS
        while left > 0:
            rounds = min(_ROUNDS, 10 + _SLICE_OFFERS // max(len(self.offers.other), 1))
            with incumbent.stats.phase("lagrangian"):
                target = min(incumbent.cutoff + rebate, 1.5 * all_open)
                dual = lagrangian_bound(self.offers, opening, self.loads, self.status, self.price, target, rounds)
            self.scope.spend(rates.VOLUME_ON_POINTS(rounds * len(self.price), rounds * len(self.offers.other)))
            yield NewBound(dual.bound - rebate, SOURCE)
            self.price = dual.price
            before = best
            best = dual.bound
            if self._lengthen_lists():
                continue
            if best - before < 1e-4 * abs(best):
                break
            left -= rounds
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
