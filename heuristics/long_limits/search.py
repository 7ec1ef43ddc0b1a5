"""Find good trees without the limit, mend them, and anneal where that has changed them."""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import PathSearch
from heuristics.long_limits.rerouting import PathLabels, Rerouting, reroute
from heuristics.search import Run, Slices, drain
from heuristics.steiner.search import KeyPathSearch
from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.paths import hop_counts
from instances.graphs.algorithms.trees import walk
from instances.graphs.costs import rows_of
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class DeepTuning(NamedTuple):
    trials: int = 3  # At an effort of 1.
    fresh: float = (
        0.35  # The share of trials that start from a tree without the limit. Only these can move a trunk far.
    )
    mends: int = 60  # Of one tree, at most. They differ by percents, and polishing does not make up for that.
    mend_work: float = 0.5  # Estimated seconds for these.
    polish: Run = Run(0.25, 0.1)
    hopeful: float = 1.02  # A mended tree that costs more than this times the best is not polished.
    guided_slices: int = 12  # The proof waits for these, so a large tree gets only the beginning of its polish.
    noise: float = 1.5  # On the edges, for a mend.
    spare: float = 1.0


TUNING = DeepTuning()


class DeepSearch(PathSearch):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.free = KeyPathSearch(task, incumbent, random)
        lists = task.graph.neighbours
        self.edge = task.graph.edge_numbers(rows_of(lists), lists.other)
        self.labels = PathLabels.empty(task.graph.size)
        self.move_to(task.roots)

    def first_tree(self) -> None:
        self.grow(self.graph.lists.cost, self.task.targets, math.inf)

    def run(self, effort: float) -> Slices:
        free = self.free
        cost = self.free.net.cost
        for _ in range(math.ceil(TUNING.trials * min(effort, 1))):
            design = self.incumbent.design
            if design is None or self.incumbent.finished:
                return self.restart() if design is None else None
            self._runs += 1
            used = free.edges_of(design)
            if self._runs > 2 and self.random.random() > TUNING.fresh:
                tree = yield from self._around(used)
                yield from self._mended(
                    tree, np.where(used & (self.random.random() < 0.5), 0.5, 1.0), TUNING.mends // 6
                )
            else:
                tree = yield from free.descend(free.grown(cost))
                yield from self._mended(tree, np.ones(len(cost)), TUNING.mends)
        self.resume()
        yield from self.anneal(effort, self.random.choice([0.175, 0.35, 0.5]))

    def _around(self, used: Bools) -> Generator[None, None, Bools]:
        """The tree, with a region improved as if there were no limit."""
        free = self.free
        net = self.free.net
        hops = hop_counts(self.graph.lists, self.random.choice(net.one[used], 1))
        near = hops[net.one] <= np.quantile(hops[net.one[used]], self.random.uniform(0.05, 0.5))
        tree = yield from free.descend(used)
        return free.grown(np.where(np.where(near, tree, used), 1e-6, 1.0) * net.cost)

    def guided(self, hint: Hint) -> None:
        factor = np.clip(1 - self.free.usage(hint), 0.02, 1)
        work = self._mended(self.free.grown(self.free.net.cost * factor), factor, 2)
        drain(itertools.islice(work, TUNING.guided_slices))

    def _mended(self, tree: Bools, factor: Floats, count: int) -> Slices:
        """Mend a tree in several ways, and polish the best where it has changed."""
        net = self.free.net
        task = self.task
        meter = self.incumbent.meter
        before = walk(np.column_stack((net.one[tree], net.other[tree])), task.root, net.size).parent
        best = before
        least = math.inf
        work = 0.0
        for _ in range(count):
            start = meter.work
            parent = yield from self._mend(before, factor * net.cost)
            if self.keeps_limits and self.state.totals.cost < least:
                best = parent
                least = self.state.totals.cost
            work += meter.work - start
            yield
            if work > TUNING.mend_work or self.incumbent.finished:
                break
        if least < TUNING.hopeful * self.incumbent.value:
            design = self.incumbent.design
            known = before if design is None or least <= self.incumbent.value else task.hang(design)[1]
            self.load(best)
            self.offer(best, "mending")
            changed = np.flatnonzero((best != before) | ((best != known) & (best >= 0)))
            if len(changed):
                yield from self.anneal_at(changed, *TUNING.polish)

    def _mend(self, before: Ints, cost: Floats) -> Generator[None, None, Ints]:
        """Load the tree, rerouted under noisy costs and in a random order. Return its parents."""
        random = self.random
        weight = (cost * random.uniform(1, 1 + TUNING.noise * random.random(), len(cost)))[self.edge]
        tightness = np.clip(np.maximum(*self.graph.shares_used), 1e-3, 1)
        urgency = random.uniform(1, 2, len(before)) * tightness ** random.uniform(0, 4)
        tree = Rerouting.of(before, self.free.net.terminal, weight, urgency, TUNING.spare * random.random() ** 2)
        while True:
            reroute(self.graph, tree, self.labels)
            self.incumbent.meter.work += 1.2e-8 * tree.tally.work
            if not tree.tally.paths_left or self.incumbent.finished:
                break
            yield
        self.incumbent.meter.work += 3e-7 * len(before)
        self.load(tree.parent)
        return tree.parent
