"""The bound of a facility tree on a large complete graph.

Dual ascent gives each facility a share of the tree, which it must pay if it is open. That leaves facility location.
"""

import math
from collections.abc import Generator

import numpy as np

from exact.facility.lagrangian import CLOSED, FREE, OPENED, Dual, lagrangian_bound
from exact.implicit.ascent import CARES, WideAscent
from exact.implicit.bounds import rings_for
from exact.scope import Part, Scope, Step
from instances.arrays import NO_INTS, Floats, least_by
from instances.graphs.costs import cheapest_first, rows_of
from instances.tasks.hint import Hint
from instances.tasks.variants import FacilityTask

SOURCE = "facility shares"
_ROUNDS = 100


class WideFacilities:
    """The task may hold only each customer's nearest offers. No other costs less than its `ceiling`."""

    def __init__(self, task: FacilityTask, ceiling: Floats, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        size = task.graph.size
        customer, facility, cost = task.service.entries()
        capped = np.flatnonzero(
            ceiling < np.inf
        )  # These get one more offer, from a free facility that stands for all others.
        self.offers = cheapest_first(
            np.append(customer, capped),
            np.append(facility, np.full(len(capped), size, np.int64)),
            np.append(cost, ceiling[capped]),
            len(ceiling),
        )
        self.status = np.append(np.where(task.opening < np.inf, FREE, CLOSED), OPENED).astype(np.int8)
        self.status[task.roots if task.diameter is None else []] = OPENED
        self.opening = np.append(np.nan_to_num(task.opening, posinf=0.0), 0.0)
        self.price = np.zeros(len(ceiling))

    def part(self) -> Part:
        dual = yield from self._locate(np.zeros(self.task.graph.size), 0.0)
        rings = yield from rings_for(self.task, self.scope)
        for care in CARES:
            ascent = WideAscent(rings, self.task, self._funds(dual))
            for _ in ascent.rounds(self.scope, care):
                yield Step(-math.inf, SOURCE)
            dual = yield from self._locate(ascent.shares, ascent.rebate)

    def _funds(self, dual: Dual) -> Floats:
        """What each facility saves the customers if it is open, given those that mostly are."""
        size = self.task.graph.size
        offers = self.offers
        customer = rows_of(offers)
        opened = dual.usage[offers.other] > 0.5
        first = least_by(customer[opened], offers.cost[opened], len(self.price))[customer]
        farther = opened & (offers.cost > first)
        second = least_by(customer[farther], offers.cost[farther], len(self.price))[customer]
        saving = np.maximum(np.minimum(np.where(opened & ~farther, second, first), 1e100) - offers.cost, 0.0)
        worth = np.bincount(offers.other, saving, size + 1) - self.opening
        return np.where(self.status == FREE, np.maximum(worth, 0.0), 0.0)[:size]

    def _locate(self, shares: Floats, rebate: float) -> Generator[Step, None, Dual]:
        incumbent = self.scope.incumbent
        opening = self.opening + np.append(shares, 0.0)
        best = -math.inf
        for _ in range(10):
            with incumbent.stats.phase("lagrangian"):
                target = min(
                    incumbent.cutoff + rebate,
                    1.5 * float(opening.sum() + self.offers.cost[self.offers.start[:-1]].sum()),
                )
                dual = lagrangian_bound(self.offers, opening, self.status, self.price, target, _ROUNDS)
            self.scope.spend(5e-8 * _ROUNDS * len(self.price))
            yield Step(dual.bound - rebate, SOURCE)
            self.price = dual.price
            before = best
            best = dual.bound
            if best - before < 1e-4 * abs(best):
                break
        if self.scope.guide is not None:
            self.scope.guide(Hint(NO_INTS, NO_INTS, np.zeros(0), None, dual.usage[:-1]))
        return dual
