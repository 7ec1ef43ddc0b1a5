"""The search for trees with loads on sparse graphs: annealing over exchanges on cycles, in the whole and by region.

A run over a whole town ends better than the incumbent in some quarters and worse in others, and is then lost. So
after each such run, regions are heated and cooled one at a time, and each gain is kept.

Moving a main to another street pays only once the branches along it have followed, and no useful temperature gets over
that barrier. So short runs close one link of a main, which forces a detour, and let the rest settle around it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heuristics.loads.cycles import Cycles
from heuristics.loads.forest import Layout
from heuristics.loads.network import Network
from heuristics.loads.search import LoadSearch, Outcome, Run
from heuristics.search import Slices, drain
from instances.arrays import Ints, mask
from instances.graphs.algorithms.trees import breadth_first
from instances.incumbent import Incumbent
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
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing


class StreetTuning(NamedTuple):
    """Moves are counted for each edge that a spanning forest lacks. Temperatures are shares of a typical cost."""

    share: float = 0.45  # Of all work. It is less below the next number of such edges, where the optimum comes at once.
    full_breadth: int = 100
    moves: int = 400
    choice_moves: float = 0.15  # An optional customer counts as so many of those edges.
    growth: float = 0.25  # A run has this power of its effort times as many moves.
    first_moves: int = 150
    most_first_moves: int = 1_000_000  # In all.
    quenched_nodes: int = 30_000  # On more, those moves take many seconds, and take turns with the proof.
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
    def __init__(self, task: LoadTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.recombines = False
        self.cold = TUNING.cold
        self.edges = np.unique(self.network.edge)
        self.cycles = Cycles.empty(self.task.graph.size, self.edges)
        self.chords = max(len(self.edges) - self.size, 1)
        # Where customers are few, whole paths of junctions take the place of links.
        customers = int(self.task.targets[self.network.movable].sum())
        self.typical_cost *= math.sqrt(max(self.size, 1) / max(customers, 1))
        self.breadth = self.chords + TUNING.choice_moves * len(self.network.goal.choices)  # What moves are counted by.
        self.fixed_share = float(np.clip(TUNING.share * self.breadth / TUNING.full_breadth, 0.1, TUNING.share))
        self._quench: Iterator[None] = iter(())

    def construct(self) -> None:
        self._submit(self.layouts.shortest_paths)
        moves = min(TUNING.first_moves * self.breadth, TUNING.most_first_moves)
        self._quench = self._improve(self.layouts.shortest_paths, TUNING.first_hot, moves)
        if self.incumbent.design is None or self.size <= TUNING.quenched_nodes:
            drain(self._quench)

    def run(self, effort: float) -> Slices:
        yield from self._quench
        moves = min(TUNING.moves * effort**TUNING.growth * self.breadth, self._longest_run)
        self._longest_run *= 2
        yield from self._improve(self._best_layout(), self._drawn(TUNING.hot), moves)
        if self.incumbent.design is None or not len(self.incumbent.design.edges) or effort < 1:
            return
        detours = int(TUNING.detours * moves / (TUNING.detour_moves * self.breadth))
        yield from self._try_detours(min(detours, self.chords))
        if self.chords > TUNING.region[1]:
            yield from self._anneal_regions(TUNING.regional * moves)

    def _try_detours(self, count: int) -> Slices:
        network = self._aimed()
        layout = self._best_layout()
        totals = self._planted(network, layout, is_solution=self._is_incumbent(layout)).totals
        current = Outcome(layout, totals.cost + self.customers.valuation.weight * totals.lost)
        for _ in range(count):
            if self.incumbent.finished:
                return
            outcome = yield from self._try_detour(network, current.layout)
            if outcome.score < current.score + self.random.exponential(TUNING.detour_leniency * self.typical_cost):
                current = outcome
        # Runs as short as these end a little above their optimum, which may hide that it is better.
        yield from self._anneal(network, current.layout, TUNING.hot[0], TUNING.moves * self.breadth)

    def _try_detour(self, network: Network, start: Layout) -> Run:
        """The closed link is drawn by its load times its cost."""
        links = self._planted(network, start, is_solution=self._is_incumbent(start)).links
        edge = links.edge[network.movable]
        weight = links.load[network.movable] * network.prices.least_cost[edge]
        if not weight.any():
            return Outcome(start, math.inf)
        closed = self.random.choice(edge, p=weight / weight.sum())
        changed = network._replace(prices=network.prices.with_surcharge(closed, _CLOSED * self.typical_cost))
        return (yield from self._anneal(changed, start, TUNING.detour_hot, TUNING.detour_moves * self.breadth))

    def _anneal_regions(self, left: float) -> Slices:
        while left > 0 and not self.incumbent.finished:
            chords = self._drawn(TUNING.region)
            edges = self._region(chords)
            network = self._aimed()
            choices = np.intersect1d(network.goal.choices, self.task.ends[edges])
            network = network._replace(goal=network.goal._replace(choices=choices))
            moves = TUNING.region_moves * chords
            region = self.cycles._replace(edges=edges)
            yield from self._anneal(network, self._best_layout(), self._drawn(TUNING.region_hot), moves, region)
            left -= moves

    def guided(self, hint: Hint) -> None:
        self._round(hint, TUNING.guided_hot, TUNING.guided_moves * self.breadth)

    def _region(self, chords: float) -> Ints:
        """The edges among the nodes that lie nearest to a random one of the best forest."""
        ends = self.task.ends[self.edges]
        assert self.incumbent.design is not None
        centre = int(self.random.choice(self.incumbent.design.edges.ravel()))
        count = math.ceil(chords / self.chords * len(self.network.movable))
        streets = ends[ends[:, 1] != self.task.hub]
        is_inside = mask(self.task.graph.size, breadth_first(streets, centre).order[:count])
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
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
