"""Reordering a large ring by Lin-Kernighan, and searching only the order of a ring that holds nearly all nodes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.ring.construction import greedy_tour
from heuristics.ring.costs import RingCosts
from heuristics.search import Slices, Tally
from heuristics.tours.search import TourSearch
from instances.arrays import Ints
from instances.graphs.exceptions import CompleteCosts
from instances.incumbent import Incumbent
from instances.problems.ring_star import RingStar


class ReorderingTuning(NamedTuple):
    nearly_all: float = 0.98  # A ring with this share of the nodes is a tour, and only its order is searched.
    tour_share: float = 0.6  # Of the time limit, for which such a tour comes before the bound.
    tour_work: float = 6e-3  # Estimated seconds for each node, at most, of the same.
    ascent_share: float = 0.1  # Of that work.
    short_ascent: float = 5e-5  # Estimated seconds for each node of a ring that is no tour.
    usual_limit: float = 60.0  # Seconds. It stands in for a longer limit, and for none.


TUNING = ReorderingTuning()


class Reordering:
    """`submit` takes each order that comes out."""

    def __init__(
        self,
        problem: RingStar,
        costs: RingCosts,
        incumbent: Incumbent,
        random: np.random.Generator,
        submit: Callable[[Ints], None],
    ) -> None:
        self.problem = problem
        self.costs = costs
        self.incumbent = incumbent
        self.random = random
        self.submit = submit
        self.is_tour = False
        self._tours: TourSearch | None = None
        self._tally = Tally(incumbent)
        limit = incumbent.deadline.planned(TUNING.usual_limit)
        self._budget = min(TUNING.tour_share * limit, TUNING.tour_work * len(problem.nodes))

    @property
    def is_due(self) -> bool:
        """Whether a tour has yet to get its part of the time."""
        return self.is_tour and self._tally.work < self._budget

    def look_at(self, ring: Ints) -> None:
        self.is_tour |= len(ring) >= TUNING.nearly_all * len(self.problem.nodes)

    def briefly(self, ring: Ints) -> Slices:
        """For a ring whose nodes will soon change again."""
        tours = self._new_tours(ring)
        yield from tours.ascend(TUNING.short_ascent * len(ring))
        yield from tours.descend()
        yield from tours.kick(len(ring) // 2)
        self.submit(tours.ring)

    def as_tour(self, ring: Ints) -> Slices:
        return self._tally.of(self._run(ring))

    def _run(self, ring: Ints) -> Slices:
        """The first run finds the shortlist. Each later one adds a ring from scratch."""
        if self._tours is None:
            self._tours = self._new_tours(ring)
            tours = self._tours
            steps = [tours.descend(), tours.ascend(TUNING.ascent_share * self._budget), tours.descend()]
        else:
            tours = self._tours
            tours.cross(ring)  # Another thread or the LP may have found it.
            steps = [tours.restart(partial(greedy_tour, self.costs, tours.costs, tours.nodes), len(ring))]
        for step in steps + [tours.kick(len(ring) // 4) for _ in range(4)]:
            yield from step
            self.submit(tours.ring)

    def _new_tours(self, ring: Ints) -> TourSearch:
        assert isinstance(self.problem.links, CompleteCosts)
        return TourSearch(self.problem.links, ring, self.incumbent, self.random)
