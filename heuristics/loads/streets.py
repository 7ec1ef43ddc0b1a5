"""The search for trees with loads on sparse graphs: annealing over exchanges on cycles, in the whole and by region.

A run over a whole town ends better than the incumbent in some quarters and worse in others, and is then lost. So
after each such run, regions are heated and cooled one at a time, and each gain is kept.

Moving a main to another street pays only once the branches along it have followed, and no useful temperature gets over
that barrier. So short runs close one link of a main, which forces a detour, and let the rest settle around it.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.loads.cycles import Cycles
from heuristics.loads.search import LoadSearch
from heuristics.search import Slices, drain
from instances.arrays import Ints, mask
from instances.graphs.algorithms.trees import breadth_first
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Roots,
)
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.terms import Cabling


class StreetTuning(NamedTuple):
    """Moves are counted for each edge that a spanning forest lacks. Temperatures are shares of a typical cost."""

    moves: int = 400
    growth: float = 0.25  # A run has this power of its effort times as many moves.
    first_moves: int = 150
    most_first_moves: int = 1_000_000  # In all.
    first_hot: float = 0.1
    hot: tuple[float, float] = (0.15, 1.0)
    cold: float = 0.02
    guided_moves: int = 300
    guided_hot: float = 0.05
    region: tuple[float, float] = (20, 120)  # The range of its size, in edges that a spanning forest lacks.
    region_moves: int = 600
    region_hot: tuple[float, float] = (0.1, 0.6)
    detour_moves: int = 20
    detour_hot: float = 0.07
    detour_leniency: float = 2.0  # The temperature at which the next one starts from a worse forest.
    detours: float = 2.5  # Their moves, as a share of those in the whole.
    regional: float = 0.7  # The moves in regions, as a share of those in the whole.


TUNING = StreetTuning()
_CLOSED = 1e4  # What a closed link costs, in typical costs.


class StreetSearch(LoadSearch):
    fixed_share = 0.45

    def __init__(self, task: LoadTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.recombines = False
        self.cold = TUNING.cold
        self.edges = np.unique(self.network.edge)
        self.cycles = Cycles.empty(task.graph.size, self.edges)
        self.chords = max(len(self.edges) - len(self.network.movable), 1)

    def _typical_cost(self) -> float:
        """Where terminals are few, whole paths of junctions take the place of links."""
        terminals = max(int(self.task.customers.sum()), 1)
        return super()._typical_cost() * math.sqrt(len(self.network.movable) / terminals)

    def construct(self) -> None:
        if self._offer(self.shortest_paths):
            self.last = self.shortest_paths
        moves = min(TUNING.first_moves * self.chords, TUNING.most_first_moves)
        drain(self._anneal(self.shortest_paths, TUNING.first_hot, moves))

    def run(self, effort: float) -> Slices:
        moves = min(TUNING.moves * effort**TUNING.growth * self.chords, self._longest_run)
        self._longest_run *= 2
        yield from self._anneal(self._best_forest(), self._drawn(TUNING.hot), moves)
        if self.incumbent.design is None or not len(self.incumbent.design.edges) or effort < 1:
            return
        detours = int(TUNING.detours * moves / (TUNING.detour_moves * self.chords))
        yield from self._try_detours(min(detours, self.chords))
        if self.chords > TUNING.region[1]:
            yield from self._anneal_regions(TUNING.regional * moves)

    def _try_detours(self, count: int) -> Slices:
        parent = self._best_forest()
        cost = self.incumbent.value
        for _ in range(count):
            if self.incumbent.finished:
                return
            yield from self._try_detour(parent)
            if self.last_cost < cost + self.random.exponential(TUNING.detour_leniency * self.typical_cost):
                parent = self.last
                cost = self.last_cost
        # Runs as short as these end a little above their optimum, which may hide that it is better.
        yield from self._anneal(parent, TUNING.hot[0], TUNING.moves * self.chords)

    def _try_detour(self, start: Ints) -> Slices:
        """The closed link is drawn by its load times its cost."""
        network = self.network
        links = self._planted(start, is_solution=self._is_incumbent(start)).links
        edge = links.edge[network.movable]
        weight = links.load[network.movable] * network.least_cost[edge]
        if not weight.any():
            return
        surcharge = (
            _CLOSED
            * self.typical_cost
            * mask(len(network.digging), self.random.choice(edge, 1, p=weight / weight.sum()))
        )
        self.network = network._replace(digging=network.digging + surcharge, least_cost=network.least_cost + surcharge)
        try:
            yield from self._anneal(start, TUNING.detour_hot, TUNING.detour_moves * self.chords)
        finally:
            self.network = network

    def _anneal_regions(self, left: float) -> Slices:
        while left > 0 and not self.incumbent.finished:
            chords = self._drawn(TUNING.region)
            region = self.cycles._replace(edges=self._region(chords))
            yield from self._anneal(
                self._best_forest(), self._drawn(TUNING.region_hot), TUNING.region_moves * chords, region
            )
            left -= TUNING.region_moves * chords

    def guided(self, hint: Hint) -> None:
        drain(self._anneal(self._rounded(hint), TUNING.guided_hot, TUNING.guided_moves * self.chords))

    def _region(self, chords: float) -> Ints:
        """The edges among the nodes that lie nearest to a random one of the best forest."""
        ends = self.task.ends[self.edges]
        assert self.incumbent.design is not None
        centre = int(self.random.choice(self.incumbent.design.edges.ravel()))
        count = math.ceil(chords / self.chords * len(self.network.movable))
        is_inside = mask(self.task.graph.size, breadth_first(ends, centre).order[:count])
        return self.edges[is_inside[ends].any(axis=1)]


STREET_SEARCH = Method(
    "annealing over cycles",
    StreetSearch,
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
    ],
    terms=[Cabling],
)
