"""Facilities among very many sites, each of which would serve far more customers than list it among their nearest.

The annealers see only listed offers, so they would open too many. Here the facilities are first spread at the right
density and centred by location and allocation in turn (Cooper 1964), with tolls for the capacities. The annealers then
get the offers of a shortlist: the open sites, and a few more in the area of each. A round takes O(n log n) for n
customers.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances import rates
from instances.arrays import Floats, Ints, best_of_each, distinct, indices
from instances.graphs.implicit.shortlist import near_offers
from instances.incumbent import Incumbent
from instances.tasks.variants import FacilityTask


class ShortlistTuning(NamedTuple):
    rounds: tuple[int, ...] = (0, 2, 25)  # Of centring, after each time that the facilities are spread anew.
    choices: int = 5  # The open facilities among which a customer chooses.
    shifts: int = 8  # The sites to which a facility may move in one round.
    filling: float = 0.97  # The share of its capacity that a facility is meant to use.
    toll_step: float = 0.7
    neighbours: int = 2  # On the shortlist for each facility: the sites next to it,
    others: int = 3  # and those next to random customers.
    offers: int = 14  # Of the shortlist, for each customer.
    crowded: float = 0.3  # The share of customers whose lists do not reach their second facility.


TUNING = ShortlistTuning()


class Layout(NamedTuple):
    opened: Ints
    server: Ints  # By customer: a position in `opened`.
    paid: Floats  # By customer, without the toll.
    toll: Floats  # By position in `opened`, for a unit of demand.


class Shortlists:
    def __init__(self, task: FacilityTask, sites: Ints, incumbent: Incumbent, random: np.random.Generator) -> None:
        assert task.all_offers is not None
        self.task = task
        self.sites = sites
        self.incumbent = incumbent
        self.random = random
        self.points = task.all_offers.points
        self.customers = task.all_offers.rows
        # The node into which several roots are merged is always open, but makes no offers.
        self.fixed = np.intersect1d(task.roots[: task.diameter is None], task.all_offers.columns)
        self.demand = task.loads.demand if task.fills_up else np.zeros(len(self.customers))
        self.capacity = task.loads.capacity if task.fills_up else np.full(task.graph.size, np.inf)

    def are_needed(self, opened: Ints) -> bool:
        """Whether the task's own lists are too short to choose between these facilities."""
        second = self.points.nearest(self.customers, opened, 2)[:, -1]
        return bool(np.mean(self.points.distance(self.customers, second) > self.task.least_unlisted) > TUNING.crowded)

    def first_facilities(self) -> Generator[None, None, Ints | None]:
        """None if the task's own lists will do."""
        few = self.random.choice(self.sites, int(len(self.sites) ** 0.5), replace=False)
        layout = self._allocated(few, np.zeros(len(few)))
        for rounds in TUNING.rounds:
            opened = self._spread(layout)
            if not self.are_needed(opened):
                return None
            layout = self._allocated(opened, np.zeros(len(opened)))
            for _ in range(rounds):
                yield
                if self.incumbent.finished:
                    return None
                layout = self._allocated(self._centred(layout), self._tolls(layout))
        return layout.opened

    def around(self, opened: Ints) -> FacilityTask:
        """The task with the offers of a shortlist that holds these facilities."""
        points = self.points
        assert self.task.all_offers is not None
        opened = np.intersect1d(opened, self.task.all_offers.columns)
        server = points.nearest(self.customers, opened, 1)[:, 0]
        # A customer is drawn the more often the farther it is from its facility, and the fewer share that.
        chance = points.distance(self.customers, server) / np.bincount(server)[server] ** 1.5 + 1e-30
        drawn = self.random.choice(self.customers, TUNING.others * len(opened), p=chance / chance.sum())
        beside = points.nearest(opened, self.sites, 1 + TUNING.neighbours).ravel()
        shortlist = distinct(np.concatenate((opened, beside, points.nearest(drawn, self.sites, 1).ravel())))
        shared = int(np.append(self.fixed, opened)[0])
        service, _ = near_offers(replace(self.task.all_offers, columns=shortlist), TUNING.offers, shared)
        self.incumbent.meter.work += rates.NEAR_OFFERS(service.count)
        return replace(self.task, service=service)

    def _allocated(self, opened: Ints, toll: Floats) -> Layout:
        near = self.points.nearest(self.customers, opened, TUNING.choices if toll.any() else 1)
        position = np.zeros(len(self.points), np.int64)
        position[opened] = indices(len(opened))
        cost = self.points.distance(self.customers[:, None], near)
        best = indices(len(near)), np.argmin(cost + self.demand[:, None] * toll[position[near]], axis=1)
        self.incumbent.meter.work += rates.CENTRING(len(near))
        return Layout(opened, position[near[best]], cost[best], toll)

    def _sums(self, layout: Layout, amounts: Floats) -> Floats:
        """By facility, over its customers."""
        return np.bincount(layout.server, amounts, len(layout.opened)).astype(float)

    def _spread(self, layout: Layout) -> Ints:
        """As many facilities in the area of each as it needs, evenly along a curve through all customers.

        In the plane, k facilities in an area bring its service cost down by the square root of k. So the total is
        least where each facility's service costs twice as much as the facility and its link in the tree.
        """
        members = np.maximum(self._sums(layout, np.ones(len(layout.server))), 1)
        service = self._sums(layout, layout.paid)
        # The facility that is open may be an odd one, such as a root that is free or serves nobody.
        near = self.points.nearest(layout.opened, self.sites, TUNING.shifts)
        opening, capacity = (np.median(amounts[near], axis=1) for amounts in (self.task.opening, self.capacity))
        needed = np.ones(len(layout.opened))
        for _ in range(3):  # The links shorten as the facilities get more.
            link = 2 * service / members / np.sqrt(np.maximum(needed, 1e-3))
            needed = (service / np.maximum(2 * opening + link, 1e-30)) ** (2 / 3)
        room = np.maximum(TUNING.filling * capacity, 1)
        share = np.maximum(needed, self._sums(layout, self.demand) / room) / members
        order = np.argsort(np.argsort(self.points.lined_up)[self.customers])
        passed = np.floor(self.random.random() + np.cumsum(share[layout.server[order]]))
        chosen = self.customers[order[np.diff(passed, prepend=-1) > 0]]
        return distinct(np.append(self.fixed, self.points.nearest(chosen, self.sites, 1)))

    def _centred(self, layout: Layout) -> Ints:
        """Each facility moves to the near site that serves its customers best, unless another wants that too."""
        opened = layout.opened
        near = np.column_stack((opened, self.points.nearest(opened, self.sites, TUNING.shifts)))
        paid = self.points.distance(self.customers[:, None], near[layout.server])
        cost = self.task.opening[near] + np.column_stack([self._sums(layout, column) for column in paid.T])
        room = np.minimum(self._sums(layout, self.demand), self.capacity[opened])
        cost[(self.capacity[near] < room[:, None]) | (np.isin(near, opened) & (near != opened[:, None]))] = np.inf
        wished = near[indices(len(near)), np.argmin(cost, axis=1)]
        moves = best_of_each(wished, cost.min(axis=1) - cost[:, 0])
        moves = moves[~np.isin(opened[moves], self.fixed)]
        centred = opened.copy()
        centred[moves] = wished[moves]
        return centred

    def _tolls(self, layout: Layout) -> Floats:
        """A step of the subgradient method, in each facility's own scale of cost for a unit of demand."""
        load = np.maximum(self._sums(layout, self.demand), 1)
        excess = np.clip(load / np.maximum(self.capacity[layout.opened], 1) - 1, -0.5, 0.5)
        scale = self._sums(layout, layout.paid) / load
        return np.maximum(layout.toll + TUNING.toll_step * excess * scale, 0.0)
