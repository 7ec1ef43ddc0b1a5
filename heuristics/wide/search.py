"""The search for spanning and cluster trees on many points."""

import os
from typing import NamedTuple

import numpy as np

from heuristics.dice import new_dice
from heuristics.search import Search, Slices, slices
from heuristics.wide.construction import first_levels, redrawn_levels
from heuristics.wide.moves import anneal_strata
from heuristics.wide.strata import ABSENT, Field, Strata
from instances.arrays import Ints, indices, mask
from instances.graphs.candidates import mutual_lists
from instances.graphs.complete import CompleteGraph
from instances.graphs.complete_spanning import spanning_edges
from instances.graphs.costs import cheapest_first
from instances.graphs.space import Cells, Space
from instances.graphs.trees import tree_edges, walk
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask

E = lambda k, d: type(d)(os.environ.get(k, d))


class WideTuning(NamedTuple):
    neighbours: int = E("NB", 12)  # In each node's list, times the size of a typical cluster.
    hot: float = E("HOT", 0.2)
    cold: float = E("COLD", 0.02)
    moves_per_node: int = E("MV", 300)  # At an effort of 1.
    first_moves: int = 30
    region: int = E("REG", 500)
    slice_moves: int = 100_000


TUNING = WideTuning()


class WideSearch(Search):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        assert isinstance(task.graph, CompleteGraph)
        self.task, self.incumbent, self.random, self.dice = task, incumbent, random, new_dice(random)
        self.costs, self.usable, groups = task.graph.costs, np.flatnonzero(task.group >= 0), len(task.required)
        members = cheapest_first(task.group[self.usable], self.usable, np.zeros(len(self.usable)), groups)
        count = min(TUNING.neighbours * len(self.usable) // groups, 3 * TUNING.neighbours)
        space, (near, horizon) = Space.of(self.costs), mutual_lists(self.costs, count)
        spine = 1 + task.twin, task.levels, task.diameter is not None
        self.field, self._runs = Field(space, Cells.of(space), near, horizon, task.group, members, *spine), 0

    def construct(self) -> None:
        self._offer(self._constructed(), "construction")

    def _constructed(self) -> Strata:
        task, field, size = self.task, self.field, self.task.graph.size
        present = mask(size, field.members.other[field.members.start[:-1]])
        spine = task.roots[present[task.roots]]
        if task.diameter is not None:
            sample = self.random.choice(size, min(size, 300), replace=False)
            spread = np.nan_to_num(task.graph.cost(sample[:, None], sample), posinf=0.0).mean(axis=1)
            spine = sample[np.argsort(spread)[: 1 + task.twin]]
        tree = walk(spanning_edges(self.costs, np.where(present, task.group, -1)), spine[0], size)
        room = field.deepest - field.shallowest
        heights = sorted({int(share * room) for share in (0, 0.25, 0.5, 0.75)})
        return min(
            (Strata.at(field, first_levels(field, tree, spine, height, self.random)) for height in heights),
            key=lambda strata: strata.tally.cost,
        )

    def run(self, effort: float) -> Slices:
        self._runs += 1
        groups = len(self.task.required)
        if self._runs == 1:
            yield from self._anneal(self._resumed(), indices(groups), TUNING.first_moves, TUNING.hot / 2)
        if E("GL", 1) and self._runs <= E("GL", 1):
            yield from self._anneal(
                self._resumed(), indices(groups), TUNING.moves_per_node * effort * E("GM", 2.0), TUNING.hot
            )
        for _ in range(1 + groups // TUNING.region):
            order, size = self.field.cells.order, int(TUNING.region * 2 ** self.random.uniform(-1.5, 1))
            centre = np.full(len(order), self.random.choice(self.usable), np.int64)
            region = self.task.group[
                np.argsort(np.nan_to_num(self.task.graph.cost(centre, indices(len(order))), posinf=0.0))
            ]
            region = np.unique(region[region >= 0][: size * len(self.usable) // groups])
            yield from self._anneal(
                self._resumed(), region, TUNING.moves_per_node * effort, TUNING.hot * self.random.uniform(0.4, 1)
            )

    def guided(self, hint: Hint) -> None:
        """Hints come from models that are too slow here to be worth following."""

    def _resumed(self) -> Strata:
        design, task = self.incumbent.design, self.task
        assert design is not None
        level = task.hang(design)[0]
        tree, level = walk(design.edges, task.spine(design)[0], len(level)), np.where(level < 0, ABSENT, level)
        self.incumbent.meter.work += 1e-3 + 1.5e-6 * len(level)
        return Strata.at(
            self.field, redrawn_levels(tree, level, task.levels, self.field.shallowest, self.random.random())
        )

    def _anneal(self, strata: Strata, groups: Ints, moves_per_node: float, heat: float) -> Slices:
        typical, tally = float(strata.link[strata.chosen[groups]].mean()) or 1.0, strata.tally
        moves = moves_per_node * len(groups)
        for piece in slices(self.incumbent, heat, TUNING.cold, moves, TUNING.slice_moves):
            tally.visited = 0
            anneal_strata(self.field, strata, groups, typical, self.dice, *piece, E("A", 0.5), E("UP", 0.3))
            self.incumbent.meter.work += 1.5e-7 * piece[2] + 1e-8 * tally.visited
            yield
        anneal_strata(
            self.field,
            strata,
            groups,
            typical,
            self.dice,
            1e-9,
            1e-9,
            min(10 * len(groups), TUNING.slice_moves),
            0.0,
            0.3,
        )
        if E("V", 0):
            print(
                f"{self.incumbent.deadline.elapsed:.1f} w {self.incumbent.meter.work:.1f} {len(groups)} {moves_per_node:.0f} {heat:.2f} {tally.cost:.1f} {self.incumbent.value:.1f}"
            )
        self._offer(strata, "annealing")

    def _offer(self, strata: Strata, source: str) -> None:
        if strata.tally.cost < self.incumbent.value:
            self.incumbent.offer(self.task.design(int(np.argmin(strata.level)), tree_edges(strata.parent)), source)
