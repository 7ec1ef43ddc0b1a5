"""Find good trees without the limit, mend them, and anneal where that has changed them."""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.deep.mending import mend
from heuristics.search import Run, Slices, drain
from heuristics.steiner.search import PathSearch
from heuristics.unlimited.search import KeyPathSearch
from instances.arrays import Bools, Floats
from instances.graphs.costs import rows_of
from instances.graphs.heap import Heap
from instances.graphs.paths import hop_counts
from instances.graphs.trees import walk
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class DeepTuning(NamedTuple):
    mends: int = 3  # At an effort of 1.
    polish: Run = Run(0.25, 0.1)
    guided_slices: int = 8  # The proof waits for these, so a large tree gets only the beginning of its polish.
    noise: float = 0.5  # On the edges, for a mend.


TUNING = DeepTuning()


class DeepSearch(PathSearch):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.free, lists = KeyPathSearch(task, incumbent, random), task.graph.neighbours
        self.edge = task.graph.edge_numbers(rows_of(lists), lists.other)
        self.heap = Heap.empty(min(40 * task.graph.size, 2_000_000))
        self.move_to(task.roots)

    def first_tree(self) -> None:
        self.grow(self.terrain.lists.cost, self.task.targets, math.inf)

    def run(self, effort: float) -> Slices:
        free, cost = self.free, self.free.net.cost
        for _ in range(math.ceil(TUNING.mends * min(effort, 1))):
            design = self.incumbent.design
            if design is None or self.incumbent.finished:
                return self.restart() if design is None else None
            self._runs += 1
            used = free.edges_of(design)
            if self._runs > 2:
                tree = yield from self._around(used)
            else:
                tree = yield from free.descend(free.grown(cost))
            yield from self._mended(tree, np.where(used & (self.random.random() < 0.5), 0.5, 1.0))
        self.resume()
        yield from self.anneal(effort, self.random.choice([0.175, 0.35, 0.5]))

    def _around(self, used: Bools) -> Generator[None, None, Bools]:
        """The tree, with a region improved as if there were no limit."""
        free, net = self.free, self.free.net
        hops = hop_counts(self.terrain.lists, self.random.choice(net.one[used], 1))
        near = hops[net.one] <= np.quantile(hops[net.one[used]], self.random.uniform(0.05, 0.5))
        tree = yield from free.descend(used)
        return free.grown(np.where(np.where(near, tree, used), 1e-6, 1.0) * net.cost)

    def guided(self, hint: Hint) -> None:
        factor = np.clip(1 - self.free.usage(hint), 0.02, 1)
        drain(
            itertools.islice(self._mended(self.free.grown(self.free.net.cost * factor), factor), TUNING.guided_slices)
        )

    def _mended(self, tree: Bools, factor: Floats) -> Slices:
        net, terrain, task = self.free.net, self.terrain, self.task
        before = walk(np.column_stack((net.one[tree], net.other[tree])), task.root, net.size).parent
        weight = (net.cost * factor * self.random.uniform(1, 1 + TUNING.noise * self.random.random(), len(tree)))[
            self.edge
        ]
        parent, urge = (
            before.copy(),
            self.random.uniform(1, 2, net.size) * (terrain.nearest / terrain.limit) ** self.random.uniform(0, 4),
        )
        self.incumbent.meter.work += 1.2e-8 * mend(terrain, weight, parent, net.terminal, urge, self.heap)
        self.load(parent)
        if self.walk.forest.depth.max() <= terrain.limit:
            self.offer(parent, "mending")
            known = (
                before if self.incumbent.design is None or self.promising_now() else task.hang(self.incumbent.design)[1]
            )
            changed = np.flatnonzero((parent != before) | ((parent != known) & (parent >= 0)))
            yield
            if len(changed) and self.walk.totals.cost < 1.01 * self.incumbent.value:
                yield from self.anneal_at(changed, *TUNING.polish)

    def promising_now(self) -> bool:
        return bool(self.walk.totals.cost <= self.incumbent.value)
