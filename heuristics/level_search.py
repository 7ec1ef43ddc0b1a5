"""The search for spanning and cluster trees: hop-constrained Prim, then annealing over levels."""

import numpy as np

from heuristics.dice import new_dice
from heuristics.levels import ABSENT, Ground, Layout, anneal_levels
from heuristics.path_search import guided_weights, hinted_spine, tree_edges
from heuristics.prim import prim
from heuristics.search import slices
from heuristics.selection import feasible_selection, first_come
from heuristics.spines import feasible_spines, reach, spine_near
from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, indices, mask
from instances.incumbent import Incumbent
from instances.paths import hop_counts
from instances.solution import walk
from instances.table import cheapest_first
from instances.task import Hint, TreeTask

_HOT = 0.3
_RESTARTS = 30  # Leitner (2015), section 5.3.


class LevelSearch:
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task, self.incumbent, self.random, self.dice = task, incumbent, random, new_dice(random)
        self.lists, self.usable = task.graph.neighbours, np.flatnonzero(task.group >= 0)
        self.groups = len(task.required)
        members = cheapest_first(task.group[self.usable], self.usable, np.zeros(len(self.usable)), self.groups)
        penalty = 4 * self.groups * (float(self.lists.cost.max(initial=0.0)) or 1.0)
        spine = (1 + task.twin, task.levels, task.diameter is not None)
        self.ground = Ground(self.lists, task.group, members, *spine, penalty)
        self._spines, self._runs = feasible_spines(task, random, incumbent.deadline), 0

    def construct(self) -> None:
        task, deadline = self.task, self.incumbent.deadline
        if task.clustered:
            hops = first_come(self.lists, task.group, task.root)
            if np.count_nonzero(hops >= 0) == self.groups and hops.max() <= task.levels:
                self._offer(self._layout(np.where(hops < 0, ABSENT, hops), task.roots[:1]), "construction")
            for _ in range(min(_RESTARTS, 1 + 30_000 // task.graph.size)):
                if deadline.expired and self.incumbent.design is not None:
                    break
                self._offer(self._random_layout(), "construction")
            return
        spine = next(self._spines, None)
        if spine is not None:
            self._offer(self._prim(self.lists.cost, spine, task.group >= 0), "construction")
            if self.incumbent.design is None:
                self._offer(self._layout(hop_counts(self.lists, spine), spine), "construction")
        elif not deadline.expired:
            self.incumbent.rule_out("no tree within the limit reaches every node")

    def improve(self, effort: float) -> None:
        self._runs += 1
        design = self.incumbent.design
        if self.task.clustered and (design is None or self._runs % 2):
            layout = self._random_layout()
            if design is None or layout.totals[0] < self.ground.penalty or self.task.graph.size < 1000:
                self._anneal(layout, effort, _HOT)
        elif design is not None and self.task.diameter is not None and self._runs % 3 == 0:
            self._try_centres(as_ints(self.task.spine(design)), effort)
        elif design is not None:
            level = self.task.hang(design)[0]
            heat = _HOT if self._runs % 2 else _HOT / 2
            self._anneal(Layout.at(np.where(level < 0, ABSENT, level), self.ground), effort, heat)
        if self.task.clustered and self.incumbent.design is None:
            self._backtrack(int(2000 * effort))

    def guided(self, hint: Hint) -> None:
        task, spine = self.task, hinted_spine(self.task, hint)
        if spine is None:
            spine = None if self.incumbent.design is None else as_ints(task.spine(self.incumbent.design))
        if spine is None:
            return
        weight = np.bincount(hint.head, hint.value, task.graph.size) * self.random.uniform(0.8, 1, task.graph.size)
        weight[spine] = np.inf
        present = self._choose(-weight)
        layout = self._prim(guided_weights(task, hint), spine, present)
        if hint.level is not None and self.random.random() < 0.7:
            keys, position = np.unique(hint.head * (task.levels + 1) + hint.level, return_inverse=True)
            share = np.bincount(position, hint.value) * self.random.uniform(0.8, 1, len(keys))
            node, level = np.divmod(keys[best_of_each(keys // (task.levels + 1), -share)], task.levels + 1)
            free = present[node] & ~np.isin(node, spine) & (level >= self.ground.shallowest)
            levels = layout.level.copy()
            levels[node[free]] = level[free]
            layout = Layout.at(levels, self.ground)
        self._offer(layout, "rounding")
        self._anneal(layout, 0.1, 0.08)

    def _try_centres(self, best: Ints, effort: float) -> None:
        """Annealing moves the centre only one step at a time, so start afresh from others too."""
        count = 1 + 100 // self.task.graph.size
        for _ in range(count):
            spine = next(self._spines, None)
            spine = spine_near(self.task, best, self.random) if spine is None else spine
            self._anneal(self._layout(hop_counts(self.lists, spine), spine), effort / count, _HOT)

    def _choose(self, score: Floats) -> Bools:
        """The node of least score in each group."""
        return mask(len(score), self.usable[best_of_each(self.task.group[self.usable], score[self.usable])])

    def _random_layout(self) -> Layout:
        present = self._choose(self.random.random(self.task.graph.size))
        return self._prim(self.lists.cost, self.task.roots[present[self.task.roots]], present)

    def _prim(self, weight: Floats, spine: Ints, present: Bools) -> Layout:
        parent = prim(self.lists, weight, spine, as_ints(np.where(present, reach(self.task), -1)), present, np.inf, 0.0)
        depth = np.where(present, reach(self.task), ABSENT)
        for top in spine.tolist():
            reached = walk(tree_edges(parent), top)[0]
            depth[list(reached)] = list(reached.values())
        return self._layout(depth, spine)

    def _layout(self, depth: Ints, spine: Ints) -> Layout:
        """From the hops between each node and the spine."""
        level = np.where(depth < ABSENT, depth + self.task.twin, ABSENT)
        level[spine] = indices(len(spine))
        return Layout.at(level, self.ground)

    def _backtrack(self, steps: int) -> None:
        depth = feasible_selection(self.task, steps, self.incumbent.deadline)
        if depth is False:
            self.incumbent.rule_out("no choice of one node per cluster can be joined within the hop limit")
        elif isinstance(depth, np.ndarray):
            self._offer(self._layout(np.minimum(depth, ABSENT), np.flatnonzero(depth == 0)), "backtracking")

    def _anneal(self, layout: Layout, effort: float, heat: float) -> None:
        """`heat` is the first temperature, as a share of the typical edge of the tree."""
        links = layout.link[layout.parent >= 0]
        typical = min(float(links.mean()), self.incumbent.value / self.groups) if links.any() else 0.0
        typical = typical or self.ground.penalty / self.groups / 100
        moves, most = effort * 1000 * len(self.usable), 20_000_000 // (200 + len(self.lists.other) // self.groups)
        for piece in slices(self.incumbent, heat * typical, 0.02 * typical, moves, most):
            anneal_levels(self.ground, layout, self.dice, *piece)
            self._offer(layout, "annealing")

    def _offer(self, layout: Layout, source: str) -> None:
        if layout.totals[1] < min(self.incumbent.value, self.ground.penalty):
            root = int(np.argmin(layout.best_level))
            self.incumbent.offer(self.task.design(root, tree_edges(layout.best)), source)
