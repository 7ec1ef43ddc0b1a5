"""The search for many feeders of one cable: ruin and recreate by savings, with annealing over exchanges in between.

A long run begins with strings, whatever the degrees may be. Strings trade their ends freely, and settle into the long,
thin feeders that a distant root calls for. Once they are nearly cold they may branch. That ends 1 to 2% lower than a
run that branches from the start.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.loads.savings import Parts, Ruin, Sites, Trial, build, forest_of, rebuild
from heuristics.loads.search import LoadSearch
from heuristics.search import Slices
from instances import rates
from instances.arrays import Ints
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Cables, Capacity, Leaves, MaxDegree, Roots
from instances.tasks.loads import LoadTask
from instances.terms import Cabling

SOURCE = "savings"


class RebuildingTuning(NamedTuple):
    """Temperatures are shares of a typical link's cost, and a run's length is in estimated seconds."""

    long_share: float = 0.3  # Of the time limit, for the first long run. Each later one is twice as long.
    usual_limit: float = 30.0  # A longer time limit counts as this, and as less for fewer than `usual_size` nodes.
    usual_size: int = 1000
    short_share: float = 0.1  # Of a long run, for the short ones before and after it.
    short_hot: float = 0.3
    hot: float = 4.0
    least_new_hot: float = 1.0  # A run that cannot bear so much goes on from the incumbent.
    work_for_heat: float = 6e-4  # For each node and unit of temperature.
    cold: float = 0.07
    stringed: float = 0.65  # The share of a long run before the feeders may branch.
    ruin: Ruin = Ruin()


TUNING = RebuildingTuning()
_SLICE_WORK = 0.02
_SUBMISSION_GAP = 20  # Between two submissions, the search does so many times their work.
_NO_EDGES = np.zeros((0, 2), np.int64)


class SavingsSearch(LoadSearch):
    fixed_share = 0.3

    def __init__(self, task: LoadTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.sites = Sites.of(self.network, float(task.new_link_capacity))
        self.trial = Trial.empty(task.graph.size)
        usual_limit = TUNING.usual_limit * min(self.size / TUNING.usual_size, 1.0)
        self._length = TUNING.long_share * incumbent.deadline.planned(usual_limit)
        self._is_hot = False

    @property
    def promising_much(self) -> bool:
        return self._is_hot

    def construct(self) -> None:
        self._submit_parts(self._built(self.sites, _NO_EDGES))
        if self.incumbent.design is None:
            super().construct()

    def run(self, effort: float) -> Slices:
        length = self._length
        if self.incumbent.deadline.limit < math.inf:  # Without one, the idle runs that end a solve would take hours.
            self._length *= 2
        yield from self._polish(TUNING.short_share * length)
        self._is_hot = True
        if self._bearable(length) > TUNING.least_new_hot:
            yield from self._start_anew(length, min(self._bearable(length), TUNING.hot))
        else:
            yield from self._polish(length)
        self._is_hot = False
        for _ in range(3):
            yield from self._run_whole(effort)
            yield from self._polish(2 * TUNING.short_share * length)

    def _bearable(self, length: float) -> float:
        """The heat from which a run of this length has time to recover."""
        return length / (TUNING.work_for_heat * self.size)

    def _start_anew(self, length: float, hot: float) -> Slices:
        strings = self.sites._replace(most_links=np.minimum(self.sites.most_links, 2))
        branching = hot * (TUNING.cold / hot) ** TUNING.stringed
        parts = self._built(strings, _NO_EDGES)
        yield from self._cool(strings, parts, hot, branching, TUNING.stringed * length)
        parts = self._built(self.sites, forest_of(strings, parts)[0])
        yield from self._cool(self.sites, parts, branching, TUNING.cold, (1 - TUNING.stringed) * length)

    def _polish(self, length: float) -> Slices:
        design = self.incumbent.design
        parts = self._built(self.sites, _NO_EDGES if design is None else design.edges)
        hot = min(self._bearable(length) / 2, TUNING.short_hot)
        yield from self._cool(self.sites, parts, hot, hot / 10, length)

    def _built(self, sites: Sites, edges: Ints) -> Parts:
        links = edges[~self.task.is_root[edges].any(axis=1)]
        costs = self.given.prices_of(links).at(self.task.tariffs, np.array(self.task.least_load))
        parts = Parts.empty(self.task.graph.size)
        build(sites, parts, self.trial, links, costs, self.rng)
        self._spend()
        return parts

    def _cool(self, sites: Sites, parts: Parts, hot: float, cold: float, length: float) -> Slices:
        done = next_submission = 0.0
        trials = 10
        while done < length and not self.incumbent.finished:
            temperature = self.typical_cost * hot * (cold / hot) ** (done / length)
            rebuild(sites, parts, self.trial, temperature, trials, TUNING.ruin, self.rng)
            work = self._spend()
            done += work
            trials = min(int(trials * min(_SLICE_WORK, length / 20) / work) + 1, 4 * trials)
            if done >= min(next_submission, length):
                self._submit_parts(parts)
                next_submission = done + _SUBMISSION_GAP * rates.FOREST_SUBMISSION(self.size)
            yield

    def _spend(self) -> float:
        counters = self.trial.counters
        work = rates.SAVINGS(counters.visited, counters.wishes) * rates.uncached(self.size, 30_000)
        counters.visited = counters.wishes = 0
        self.incumbent.meter.work += work
        return work

    def _submit_parts(self, parts: Parts) -> None:
        edges, cost = forest_of(self.sites, parts)
        if cost < self.incumbent.value:
            self.incumbent.meter.work += rates.FOREST_SUBMISSION(self.size)
            self.incumbent.submit(self.task.forest(edges), SOURCE, closes=False)


SAVINGS_SEARCH = Method(
    "ruin and recreate by savings", SavingsSearch, keeps=[Roots, Leaves, Capacity, Cables, MaxDegree], terms=[Cabling]
)
