"""The search for spanning trees: hop-constrained Prim, then annealing over levels."""

from typing import NamedTuple

import numpy as np

from heuristics.levels.moves import ABSENT, Ground, Layout, anneal_levels
from heuristics.rng import new_dice
from heuristics.search import Run, Search, Slices, drain, slices
from heuristics.trees.centres import feasible_spines, reach, spine_near
from heuristics.trees.hints import guided_weights, hinted_spine
from heuristics.trees.prim import PrimGraph, prim
from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, indices, mask
from instances.graphs.algorithms.paths import hop_counts
from instances.graphs.algorithms.trees import tree_edges, walk
from instances.graphs.costs import cheapest_first
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class LevelTuning(NamedTuple):
    hot: float = 0.3  # As a share of the typical edge. It lets hubs move, and keeps the rest in shape.
    cold: float = 0.02  # Below this, nearly no worse tree is accepted.
    polish: Run = Run(0.1, 0.08)  # A rounded hint is nearly right, and much heat would erase it.
    hinted_levels: float = 0.7  # How often a hint's levels are taken over. Otherwise only its arcs are.
    moves_per_node: int = 1000  # At an effort of 1.
    slice_work: int = 20_000_000  # Entries read between two looks at the clock.


TUNING = LevelTuning()


class LevelSearch(Search):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.dice = new_dice(random)
        self.lists = task.graph.neighbours
        self.usable = np.flatnonzero(task.group >= 0)
        self.groups = len(task.required)
        members = cheapest_first(task.group[self.usable], self.usable, np.zeros(len(self.usable)), self.groups)
        penalty = 4 * self.groups * (float(self.lists.cost.max(initial=0.0)) or 1.0)
        spine = (1 + task.twin, task.levels, task.diameter is not None)
        self.ground = Ground(self.lists, task.group, members, *spine, penalty)
        self._spines = feasible_spines(task, random, incumbent.deadline)
        self._runs = 0

    def construct(self) -> None:
        task = self.task
        deadline = self.incumbent.deadline
        spine = next(self._spines, None)
        if spine is not None:
            self._offer(self._prim(self.lists.cost, spine, task.group >= 0), "construction")
            if self.incumbent.design is None:
                self._offer(self._layout(hop_counts(self.lists, spine), spine), "construction")
        elif not deadline.expired:
            self.incumbent.rule_out("no tree that keeps the rules reaches every node")

    def run(self, effort: float) -> Slices:
        self._runs += 1
        design = self.incumbent.design
        if design is not None and self.task.diameter is not None and self._runs % 3 == 0:
            yield from self._try_centres(as_ints(self.task.spine(design)), effort)
        elif design is not None:
            level = self.task.hang(design)[0]
            heat = TUNING.hot if self._runs % 2 else TUNING.hot / 2
            yield from self._anneal(Layout.at(np.where(level < 0, ABSENT, level), self.ground), effort, heat)

    def guided(self, hint: Hint) -> None:
        task = self.task
        spine = hinted_spine(self.task, hint)
        if spine is None:
            spine = None if self.incumbent.design is None else as_ints(task.spine(self.incumbent.design))
        if spine is None:
            return
        weight = np.bincount(hint.head, hint.value, task.graph.size) * self.random.uniform(0.8, 1, task.graph.size)
        weight[spine] = np.inf
        present = self._choose(-weight)
        layout = self._prim(guided_weights(task, hint), spine, present)
        if hint.level is not None and self.random.random() < TUNING.hinted_levels:
            keys, position = np.unique(hint.head * (task.levels + 1) + hint.level, return_inverse=True)
            share = np.bincount(position, hint.value) * self.random.uniform(0.8, 1, len(keys))
            node, level = np.divmod(keys[best_of_each(keys // (task.levels + 1), -share)], task.levels + 1)
            free = present[node] & ~np.isin(node, spine) & (level >= self.ground.shallowest)
            levels = layout.level.copy()
            levels[node[free]] = level[free]
            layout = Layout.at(levels, self.ground)
        self._offer(layout, "rounding")
        drain(self._anneal(layout, *TUNING.polish))

    def _try_centres(self, best: Ints, effort: float) -> Slices:
        """Annealing moves the centre only one step at a time, so start afresh from others too."""
        count = 1 + 100 // self.task.graph.size
        for _ in range(count):
            spine = next(self._spines, None)
            spine = spine_near(self.task, best, self.random) if spine is None else spine
            yield from self._anneal(self._layout(hop_counts(self.lists, spine), spine), effort / count, TUNING.hot)

    def _choose(self, score: Floats) -> Bools:
        """The node of least score in each group."""
        return mask(len(score), self.usable[best_of_each(self.task.group[self.usable], score[self.usable])])

    def _prim(self, weight: Floats, spine: Ints, present: Bools) -> Layout:
        most_hops = as_ints(np.where(present, reach(self.task), -1))
        parent = prim(PrimGraph.by_hops(self.lists, weight, most_hops), spine, present, np.inf)
        depth = np.where(present, reach(self.task), ABSENT)
        for top in spine.tolist():
            reached = walk(tree_edges(parent), top)
            depth[reached.order] = reached.depth[reached.order]
        return self._layout(depth, spine)

    def _layout(self, depth: Ints, spine: Ints) -> Layout:
        """From the hops between each node and the spine."""
        level = np.where(depth < ABSENT, depth + self.task.twin, ABSENT)
        level[spine] = indices(len(spine))
        return Layout.at(level, self.ground)

    def _anneal(self, layout: Layout, effort: float, heat: float) -> Slices:
        """`heat` is the first temperature, as a share of the typical edge of the tree."""
        links = layout.link[layout.parent >= 0]
        typical = min(float(links.mean()), self.incumbent.value / self.groups) if links.any() else 0.0
        typical = typical or self.ground.penalty / self.groups / 100
        moves = effort * TUNING.moves_per_node * len(self.usable)
        most = TUNING.slice_work // (200 + len(self.lists.other) // self.groups)
        for piece in slices(self.incumbent, heat * typical, TUNING.cold * typical, moves, most):
            anneal_levels(self.ground, layout, self.dice, *piece)
            self._offer(layout, "annealing")
            self.incumbent.meter.work += 5e-4 + 0.03 * piece[2] / max(most, 1)
            yield

    def _offer(self, layout: Layout, source: str) -> None:
        if layout.totals.best < min(self.incumbent.value, self.ground.penalty):
            root = int(np.argmin(layout.best_level))
            self.incumbent.offer(self.task.design(root, tree_edges(layout.best)), source)
