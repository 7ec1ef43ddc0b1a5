"""The search for spanning trees with few levels on a listed graph: hop-constrained Prim, then annealing over levels."""

from typing import NamedTuple

import numpy as np

from heuristics.levels.graph import ABSENT, LevelGraph
from heuristics.levels.moves import anneal_levels
from heuristics.levels.tree import LevelTree
from heuristics.rng import new_rng
from heuristics.search import Run, Search, Slices, cooling_schedule, drain
from heuristics.trees.centres import centre_near, feasible_centres, reach
from heuristics.trees.hints import guided_weights, hinted_centre
from heuristics.trees.prim import PrimGraph, prim
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, indices, mask
from instances.graphs.algorithms.paths import hop_counts
from instances.graphs.algorithms.trees import breadth_first, tree_edges
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, HopLimit
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class LevelTuning(NamedTuple):
    """Temperatures are shares of the typical edge of the tree."""

    hot: float = 0.3  # It lets hubs move, and keeps the rest in shape.
    cold: float = 0.02  # Below this, nearly no worse tree is accepted.
    polish: Run = Run(0.1, 0.08)  # A rounded hint is nearly right, and a high temperature would erase it.
    hinted_levels: float = 0.7  # How often a hint's levels are taken over. Otherwise only its arcs are.
    moves_per_node: int = 1000  # At an effort of 1.
    slice_work: int = 20_000_000  # Entries of the lists that are read between two looks at the clock.


TUNING = LevelTuning()


class LevelSearch(Search):
    polish_share = 1.0  # Of the usual effort.

    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self.graph = LevelGraph.listed(task)
        self.lists = task.graph.neighbours
        self.usable = np.flatnonzero(task.group >= 0)
        self.groups = len(task.required)
        self._centres = feasible_centres(task, random, incumbent.deadline)
        self._runs = 0

    def construct(self) -> None:
        centre = next(self._centres, None)
        if centre is not None:
            self._submit(self._prim(self.lists.cost, centre, self.task.group >= 0), "construction")
            if self.incumbent.design is None:
                self._submit(self._shallowest_tree(centre), "construction")
        elif not self.incumbent.deadline.expired:
            self.incumbent.rule_out("no tree that keeps the rules reaches every node")

    def run(self, effort: float) -> Slices:
        self._runs += 1
        design = self.incumbent.design
        if design is None:
            return
        if self.task.diameter is not None and self._runs % 3 == 0:
            yield from self._try_centres(as_ints(self.task.centre(design)), effort)
            return
        level = self.task.hang(design).level
        tree = LevelTree.at(self.graph, np.where(level < 0, ABSENT, level))
        yield from self._anneal(tree, effort, TUNING.hot if self._runs % 2 else TUNING.hot / 2)

    def guided(self, hint: Hint) -> None:
        task = self.task
        size = task.graph.size
        centre = hinted_centre(task, hint)
        if centre is None:
            if self.incumbent.design is None:
                return
            centre = as_ints(task.centre(self.incumbent.design))
        use = np.bincount(hint.head, hint.value, size) * self.random.uniform(0.8, 1, size)
        use[centre] = np.inf
        present = self._choose(-use)
        tree = self._prim(guided_weights(task, hint), centre, present)
        if hint.level is not None and self.random.random() < TUNING.hinted_levels:
            node, level = self._likeliest_levels(hint, hint.level)
            movable = present[node] & ~np.isin(node, centre) & (level >= self.graph.shallowest)
            levels = tree.level.copy()
            levels[node[movable]] = level[movable]
            tree = LevelTree.at(self.graph, levels)
        self._submit(tree, "rounding")
        drain(self._anneal(tree, self.polish_share * TUNING.polish.effort, TUNING.polish.temperature))

    def _likeliest_levels(self, hint: Hint, level: Ints) -> tuple[Ints, Ints]:
        """The nodes that a hint uses, and the level on which it uses each most, up to some noise."""
        stride = self.task.levels + 1
        keys, position = np.unique(hint.head * stride + level, return_inverse=True)
        share = np.bincount(position, hint.value) * self.random.uniform(0.8, 1, len(keys))
        return np.divmod(keys[best_of_each(keys // stride, -share)], stride)

    def _try_centres(self, best: Ints, effort: float) -> Slices:
        """Annealing moves the centre only one step at a time, so start afresh from others too."""
        count = 1 + 100 // self.task.graph.size
        for _ in range(count):
            centre = next(self._centres, None)
            if centre is None:
                centre = centre_near(self.task, best, self.random)
            yield from self._anneal(self._shallowest_tree(centre), effort / count, TUNING.hot)

    def _choose(self, score: Floats) -> Bools:
        """The node of least score in each group."""
        best = best_of_each(self.task.group[self.usable], score[self.usable])
        return mask(len(score), self.usable[best])

    def _prim(self, weight: Floats, centre: Ints, present: Bools) -> LevelTree:
        """The nodes that Prim's algorithm leaves out start on the deepest level."""
        most_hops = as_ints(np.where(present, reach(self.task), -1))
        parent = prim(PrimGraph.by_hops(self.lists, weight, most_hops), centre, present, np.inf)
        depth = np.where(present, reach(self.task), ABSENT)
        for top in centre.tolist():
            reached = breadth_first(tree_edges(parent), top)
            depth[reached.order] = reached.depth[reached.order]
        return self._tree_at(depth, centre)

    def _shallowest_tree(self, centre: Ints) -> LevelTree:
        return self._tree_at(hop_counts(self.lists, centre), centre)

    def _tree_at(self, depth: Ints, centre: Ints) -> LevelTree:
        """From the hops between each node and the centre."""
        level = np.where(depth < ABSENT, depth + self.task.has_central_edge, ABSENT)
        level[centre] = indices(len(centre))
        return LevelTree.at(self.graph, level)

    def _anneal(self, tree: LevelTree, effort: float, temperature: float) -> Slices:
        links = tree.link[tree.parent >= 0]
        typical = min(float(links.mean()), self.incumbent.value / self.groups) if links.any() else 0.0
        typical = typical or self.graph.penalty / self.groups / 100
        moves = effort * TUNING.moves_per_node * len(self.usable)
        slice_moves = max(TUNING.slice_work // (200 + len(self.lists.other) // self.groups), 1)
        for stage in cooling_schedule(self.incumbent, temperature, TUNING.cold, moves, slice_moves):
            anneal_levels(self.graph, tree, indices(self.groups), typical, self.rng, *stage)
            self._submit(tree, "annealing")
            self.incumbent.meter.work += rates.LEVEL_SLICE(stage.moves / slice_moves)
            yield

    def _submit(self, tree: LevelTree, source: str) -> None:
        if tree.counters.best_cost < min(self.incumbent.value, self.graph.penalty):
            root = int(np.argmin(tree.best_level))
            self.incumbent.submit(self.task.design(root, tree_edges(tree.best_parent)), source)


LEVEL_SEARCH = Method("annealing over levels", LevelSearch, keeps=[HopLimit, Diameter])
