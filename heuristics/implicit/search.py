"""The search for trees on many points: anneal the levels of all nodes now and then, and region by region in between."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from heuristics.implicit.construction import first_levels, redrawn_levels
from heuristics.implicit.market import ABSENT, Market
from heuristics.implicit.moves import anneal_strata
from heuristics.implicit.strata import Field, Strata
from heuristics.rng import new_dice
from heuristics.search import Search, Slices, slices
from instances.arrays import Bools, Ints, indices, mask
from instances.graphs.algorithms.trees import tree_edges, walk
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import cheapest_first
from instances.graphs.implicit.candidates import mutual_lists
from instances.graphs.implicit.oracle import Cells, Space
from instances.graphs.implicit.spanning import spanning_edges
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class WideTuning(NamedTuple):
    neighbours: int = 12  # In each node's list, and more where a cluster takes up some of them.
    hot: float = 4.5  # Divided by the levels. Deep trees take long to recover from heat.
    hottest: float = 0.45
    cold: float = 0.02
    moves_per_node: int = 300  # At an effort of 1.
    first_moves: int = 20  # For each node, in a first quick run.
    first_run: int = 800_000  # Moves, at most: about a second. Later runs over all nodes may be longer.
    decisive: int = 3  # The first runs of annealing, which bring nearly all of the gain.
    region: int = 500  # Nodes, typically. Each region is annealed by itself, so that each gain is kept.
    patch: int = 8000  # Nodes. A run over many more goes patch by patch.
    slice_moves: int = 100_000
    piece_heights: tuple[float, ...] = (
        0,
        0.25,
        0.5,
        0.75,
    )  # Of the first trees' spanning pieces, as shares of the limit.


TUNING = WideTuning()


class WideSearch(Search):
    budget = math.inf

    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        assert isinstance(task.graph, CompleteGraph)
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.dice = new_dice(random)
        self.costs = task.graph.costs
        self.usable = np.flatnonzero(task.group >= 0)
        groups = len(task.required)
        members = cheapest_first(task.group[self.usable], self.usable, np.zeros(len(self.usable)), groups)
        count = min(TUNING.neighbours * len(self.usable) // groups, 3 * TUNING.neighbours)
        space = Space.of(self.costs)
        near, horizon = mutual_lists(self.costs, count)
        spine = 1 + task.twin, task.levels, task.diameter is not None
        prize = np.where(task.terminals, np.inf, task.worth[task.group])
        self.field = Field(
            space,
            Cells.of(space),
            near,
            horizon,
            task.group,
            members,
            *spine,
            prize,
            task.relays,
            self.budget,
            self.market(),
        )
        self.heat = min(TUNING.hot / task.levels, TUNING.hottest)
        self._runs = 0
        self._cooled = 0

    def construct(self) -> None:
        self.offer(self.constructed(), "construction")

    @property
    def promising_much(self) -> bool:
        return self._cooled < TUNING.decisive

    def first_nodes(self) -> Bools:
        return self.task.terminals

    def market(self) -> Market:
        return Market.none(self.task.graph.size)

    def design(self, root: int, strata: Strata) -> Design:
        return self.task.design(root, tree_edges(strata.parent))

    def value(self, strata: Strata) -> float:
        return float(strata.tally.cost)

    def constructed(self) -> Strata:
        task = self.task
        field = self.field
        size = self.task.graph.size
        present = mask(size, field.members.other[field.members.start[:-1]]) & self.first_nodes()
        spine = task.roots[present[task.roots]]
        if task.diameter is not None:
            sample = self.random.permutation(np.flatnonzero(present))[:300]
            spread = np.nan_to_num(task.graph.cost(sample[:, None], sample), posinf=0.0).mean(axis=1)
            spine = sample[np.argsort(spread)[: 1 + task.twin]]
        tree = walk(spanning_edges(self.costs, np.where(present & field.relays, task.group, -1)), spine[0], size)
        room = field.deepest - field.shallowest
        heights = sorted({int(share * room) for share in TUNING.piece_heights})
        return min(
            (self._strata(first_levels(field, tree, spine, height, self.random), present) for height in heights),
            key=lambda strata: strata.tally.cost,
        )

    def _strata(self, level: Ints, present: Bools) -> Strata:
        return Strata.at(self.field, np.where(present & ~self.field.relays, self.field.deepest, level))

    def run(self, effort: float) -> Slices:
        self._runs += 1
        groups = len(self.task.required)
        moves = TUNING.moves_per_node * effort
        if self._runs == 1:
            yield from self._anneal(indices(groups), TUNING.first_moves, self.heat / 3)
        if self._runs & (self._runs - 1) == 0 and groups < 40 * TUNING.region:
            most = TUNING.first_run * self._runs**2 / groups
            yield from self._anneal(indices(groups), min(2 * moves * math.sqrt(self._runs), most), self.heat)
        for _ in range(min(1 + groups // TUNING.region, 20)):
            yield from self._anneal(self._region(), moves, self.heat * self.random.uniform(0.3, 1))

    def _region(self) -> Ints:
        """The groups nearest to a random node of the tree."""
        task = self.task
        design = self.incumbent.design
        count = TUNING.region * 2 ** self.random.uniform(-1.5, 1)
        centre = np.repeat(self.random.choice(self.usable if design is None else design.nodes, 1), len(self.usable))
        nearest = self.usable[np.argsort(np.nan_to_num(task.graph.cost(centre, self.usable), posinf=0.0))]
        return np.unique(task.group[nearest[: math.ceil(count * len(self.usable) / len(task.required))]])

    def guided(self, hint: Hint) -> None:
        """Hints come from models that are too slow here to be worth following."""

    def _resumed(self) -> Strata:
        design = self.incumbent.design
        task = self.task
        assert design is not None
        level = task.hang(design)[0]
        tree = walk(design.edges, task.spine(design)[0], len(level))
        level = np.where(level < 0, ABSENT, level)
        self.incumbent.meter.work += 1e-3 + 1.5e-6 * len(level)
        drawn = redrawn_levels(tree, level, task.levels, self.field.shallowest, self.random.random())
        return self._strata(drawn, level < ABSENT)

    def _anneal(self, groups: Ints, moves_per_node: float, heat: float) -> Slices:
        if self.incumbent.finished or self.incumbent.design is None:
            return
        strata = self._resumed()
        links = strata.link[strata.chosen[groups]]
        tally = strata.tally
        typical = float(links[links > 0].mean()) if links.any() else float(self.field.horizon.mean()) or 1.0
        tally.rate = (
            2 * (tally.cost or typical) / (tally.revenue or self.field.prize[self.field.prize < np.inf].sum() or 1.0)
        )
        for patch in self._patches(groups):
            moves = moves_per_node * len(patch)
            cooling = slices(self.incumbent, heat, min(TUNING.cold, heat), moves, TUNING.slice_moves)
            for piece in itertools.chain(cooling, [(0.0, 0.0, min(30 * len(patch), TUNING.slice_moves))]):
                made = anneal_strata(self.field, strata, patch, typical, self.dice, *piece)
                self.incumbent.meter.work += 3e-7 * made + 2e-8 * tally.visited
                yield
            self.offer(strata, "annealing")
            if self.incumbent.finished:
                return
        self._cooled += 1

    def _patches(self, groups: Ints) -> list[Ints]:
        """Neighbouring groups, few enough for the cache, and for a gain to be kept before time runs out."""
        if len(groups) <= 2 * TUNING.patch:
            return [groups]
        place = np.argsort(self.field.cells.order)[self.field.members.other[self.field.members.start[groups]]]
        return np.array_split(groups[np.argsort(place)], len(groups) // TUNING.patch)

    def offer(self, strata: Strata, source: str) -> None:
        if self.value(strata) < self.incumbent.value:
            self.incumbent.offer(self.design(int(np.argmin(strata.level)), strata), source)
