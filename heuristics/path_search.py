"""The search for Steiner, diameter and budget trees: Prim-I, then destroy and repair."""

import numpy as np

from heuristics.connect import Labels, Terrain
from heuristics.dice import new_dice
from heuristics.forest import Forest
from heuristics.knapsack import trimmed
from heuristics.prim import prim
from heuristics.rebuild import BEST_COST, BEST_REVENUE, COST, RATE, REVENUE, Walk, anneal, complete, load
from heuristics.search import slices
from heuristics.spines import feasible_spines, reach, spine_near
from instances.arrays import Bools, Floats, Ints, as_ints, find, indices
from instances.incumbent import Incumbent
from instances.paths import hop_counts
from instances.table import rows_of
from instances.task import Hint, TreeTask


def tree_edges(parent: Ints) -> Ints:
    below = np.flatnonzero(parent >= 0)
    return np.column_stack((parent[below], below))


def guided_weights(task: TreeTask, hint: Hint) -> Floats:
    """c (1 - x) for each entry of the neighbour lists, where x is how much of that arc the hint uses."""
    lists, real, size = task.graph.neighbours, hint.tail >= 0, task.graph.size
    keys, position = np.unique(hint.tail[real] * size + hint.head[real], return_inverse=True)
    used = np.append(np.bincount(position, hint.value[real], len(keys)), 0.0)
    return lists.cost * np.clip(1 - used[find(keys, rows_of(lists) * size + lists.other)], 1e-3, 1)


def hinted_spine(task: TreeTask, hint: Hint) -> Ints | None:
    """The root that a hint uses most, with its twin. None if the hint has no centre to offer."""
    roots = hint.tail < 0
    if not roots.any() or (task.diameter is not None and hint.level is None):
        return None
    root = hint.head[roots][np.argmax(hint.value[roots])]
    twins = (hint.tail == root) & (hint.level == 1) & task.twin
    return as_ints([root, *hint.head[twins][np.argsort(-hint.value[twins])[:1]]])


class PathSearch:
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task, self.incumbent, self.random = task, incumbent, random
        size = task.graph.size
        prize = np.where(task.terminals, np.inf, 0.0) if task.prize is None else task.prize
        self.terrain = Terrain(task.graph.neighbours, np.zeros(size, np.int64), reach(task), prize)
        scratch = np.ones(5), np.full(size, -1, np.int64), np.zeros(4 * size + 1000, np.int64)
        self.walk = Walk(Forest.empty(size), Labels.empty(size), *scratch, new_dice(random))
        self.spine = task.roots[:1]
        self._spines = feasible_spines(task, random, incumbent.deadline)
        self._runs, self._toll = 0, 0.0

    def construct(self) -> None:
        spine = next(self._spines, None)
        if spine is not None:
            self.move_to(spine)
            self.first_tree()
        elif not self.incumbent.deadline.expired:
            self.incumbent.rule_out("no tree within the limit reaches everything that must be connected")

    def improve(self, effort: float) -> None:
        if self.incumbent.design is None:
            return
        self._runs += 1
        if self.task.diameter is not None:
            self._try_centres(effort)
        if self._runs % 3 == 2:
            self.restart()
        else:
            self.resume()
        self.anneal(effort, 0.35 * (1.0, 0.5, 1.5)[self._runs % 3])

    def guided(self, hint: Hint) -> None:
        spine = hinted_spine(self.task, hint)
        self.move_to(self.spine if spine is None else spine)
        wanted = self.task.targets
        if self.task.prize is not None:
            wanted &= np.bincount(hint.head, hint.value, len(wanted)) > self.random.uniform(0.05, 0.6)
        self.grow(guided_weights(self.task, hint), wanted, np.inf)
        self.anneal(0.1, 0.08)

    def _try_centres(self, effort: float) -> None:
        for attempt in range(int(3 * effort) + 1):
            if self.incumbent.finished or self.incumbent.design is None:
                return
            best = as_ints(self.task.spine(self.incumbent.design))
            spine = None if attempt % 3 else next(self._spines, None)
            self.move_to(spine_near(self.task, best, self.random) if spine is None else spine)
            self.restart()
            self.anneal(0.15, 0.15)

    def move_to(self, spine: Ints) -> None:
        self.spine = spine
        self.terrain = self.terrain._replace(nearest=hop_counts(self.terrain.lists, spine))

    def first_tree(self) -> None:
        """Plain Prim-I. Where it runs into the hop limit, try tolls on hops, and remember the best."""
        self.grow(self.terrain.lists.cost, self.task.targets, self.task.budget)
        typical = self.typical_link
        for toll in (typical / 16, typical / 4, typical, 4 * typical):
            if self.incumbent.finished or (toll < typical / 8 and self.walk.forest.depth.max() < self.terrain.limit):
                return
            before = self.incumbent.value
            self.grow(self.terrain.lists.cost, self.task.targets, self.task.budget, toll)
            self._toll = toll if self.incumbent.value < before else self._toll

    def restart(self) -> None:
        cost = self.terrain.lists.cost
        self.grow(cost * self.random.uniform(1, 1.5, len(cost)), self.task.targets, self.task.budget, self._toll)

    def resume(self) -> None:
        """Go back to the incumbent, unless it came from the caller and uses edges that preprocessing deleted."""
        design = self.incumbent.design
        if design is None or np.isinf(self.task.graph.cost(design.edges[:, 0], design.edges[:, 1])).any():
            self.restart()
        else:
            self.move_to(as_ints(self.task.spine(design)))
            self.load(self.task.hang(design)[1])

    def grow(self, weight: Floats, wanted: Bools, budget: float, toll: float = 0.0) -> None:
        terrain, targets = self.terrain, np.flatnonzero(wanted)
        deepest = terrain.limit - hop_counts(terrain.lists, targets)
        self.load(prim(terrain.lists, weight, self.spine, deepest, wanted, budget, toll))
        missing = self.random.permutation(targets[self.walk.forest.depth[targets] < 0])
        if budget == np.inf and len(missing):
            complete(terrain, self.walk, missing)
            self._measure()
        self.offer(self._within_budget(), "construction")

    def load(self, parent: Ints) -> None:
        link = self.task.graph.cost(np.maximum(parent, 0), indices(len(parent)))
        load(self.terrain, self.walk, self.spine, parent, link)
        self._measure()

    def _measure(self) -> None:
        forest, totals, prize = self.walk.forest, self.walk.totals, self.terrain.prize
        inside = forest.depth > 0
        totals[COST], totals[REVENUE] = forest.link[inside].sum(), prize[inside & (prize < np.inf)].sum()
        totals[RATE] = 2 * (totals[COST] or 1.0) / (totals[REVENUE] or 1.0)
        totals[BEST_COST], totals[BEST_REVENUE] = np.inf, 0.0
        self.walk.best[:] = forest.parent

    @property
    def typical_link(self) -> float:
        links = self.walk.forest.link[self.walk.forest.depth > 0]
        return float(links.mean()) if links.any() else float(self.terrain.lists.cost.max(initial=0.0)) / 10 or 1.0

    def anneal(self, effort: float, heat: float) -> None:
        """`heat` is the first temperature, as a share of the typical edge of the tree."""
        walk, terrain = self.walk, self.terrain
        seeds = np.flatnonzero((walk.forest.depth >= 0) | ((terrain.prize > 0) & (terrain.nearest <= terrain.limit)))
        if (walk.forest.depth[terrain.prize == np.inf] < 0).any():
            return
        hot, moves = heat * self.typical_link, effort * 40 * len(seeds)
        for piece in slices(self.incumbent, hot, 0.04 * self.typical_link, moves, 2000):
            before = walk.totals[BEST_COST], walk.totals[BEST_REVENUE]
            anneal(terrain, walk, seeds, self.task.budget, *piece)
            if before != (walk.totals[BEST_COST], walk.totals[BEST_REVENUE]) and self.promising():
                self.offer(walk.best, "destroy and repair")
        if walk.totals[COST] > self.task.budget:
            self.offer(self._within_budget(), "tree knapsack")

    def promising(self) -> bool:
        totals, prize = self.walk.totals, self.task.prize
        value = totals[BEST_COST] if prize is None else -totals[BEST_REVENUE] - prize[self.task.root]
        return bool(value < self.incumbent.value)

    def _within_budget(self) -> Ints:
        if self.task.prize is None:
            return self.walk.forest.parent
        return trimmed(self.walk.forest, self.task.root, self.task.prize, self.task.budget)

    def opened(self) -> Ints | None:
        return None

    def offer(self, parent: Ints, source: str) -> None:
        edges = np.vstack((tree_edges(parent), self.spine)) if len(self.spine) == 2 else tree_edges(parent)
        self.incumbent.offer(self.task.design(int(self.spine[0]), edges, self.opened()), source)
