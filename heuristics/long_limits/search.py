"""The search for Steiner trees under a long limit, which only some far terminals would break.

It finds good trees without the limit by key-path exchange, reroutes the terminals that are too far, and anneals by
destroy and repair where that has changed the tree.
"""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.long_limits.rerouter import Rerouter
from heuristics.search import Run, Slices, Tally, drain
from heuristics.steiner.search import KeyPathSearch
from heuristics.trees.hints import edge_usage
from instances.arrays import Bools, Floats, Ints
from instances.graphs.algorithms.paths import hop_counts
from instances.graphs.algorithms.trees import breadth_first
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class LongLimitTuning(NamedTuple):
    trials: int = 3  # At an effort of 1.
    fresh: float = 0.35  # The share of trials that start from a new tree. Only these can move a trunk far.
    reroutings: int = 60  # Of one tree, at most. They differ by percents, and polishing does not make up for that.
    rerouting_work: float = 0.5  # Estimated seconds for all reroutings of one tree.
    rerouting_per_node: float = 5e-5  # The same on a large graph, where polishing takes much longer.
    polish: Run = Run(0.25, 0.1)
    temperatures: tuple[float, ...] = (0.175, 0.35, 0.5)  # One is drawn for the annealing that ends each run.
    # A rerouted tree is not polished if it costs more than the best by this share, or by the next share of the gap.
    hopeless: float = 0.02
    hopeless_of_gap: float = 0.5
    guided_slices: int = 12  # The proof waits for a hint's slices, so a large tree gets only the start of its polish.


TUNING = LongLimitTuning()


class LongLimitSearch(DestroyRepairSearch):
    """Trees without the limit are masks of edges, as in `KeyPathSearch`."""

    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.unlimited = KeyPathSearch(task, incumbent, random)
        self.incidence = self.unlimited.graph
        self.move_to(task.roots)
        self.rerouter = Rerouter(task, self.graph, incumbent, random)
        self._polish_gain = math.inf  # The most that polishing has lately saved.

    def first_tree(self) -> None:
        self.grow(self.graph.lists.cost, self.task.targets, math.inf)

    def run(self, effort: float) -> Slices:
        unlimited = self.unlimited
        cost = self.incidence.cost
        for _ in range(math.ceil(TUNING.trials * min(effort, 1))):
            design = self.incumbent.design
            if design is None:
                self.restart()
                return
            if self.incumbent.finished:
                return
            self._runs += 1
            if self._runs > 2 and self.random.random() > TUNING.fresh:
                used = unlimited.edges_of(design)
                tree = yield from self._freed_in_a_region(used)
                # Half of the time, the new paths are drawn to the edges of the best tree.
                factor = np.where(used & (self.random.random() < 0.5), 0.5, 1.0)
                yield from self._reroute_and_polish(tree, factor, TUNING.reroutings // 6)
            else:
                tree = yield from unlimited.descend(unlimited.grown(cost))
                yield from self._reroute_and_polish(tree, np.ones(len(cost)), TUNING.reroutings)
        self.resume()
        yield from self.anneal(effort, self.random.choice(TUNING.temperatures))

    def _freed_in_a_region(self, used: Bools) -> Generator[None, None, Bools]:
        """The tree, with a region improved as if there were no limit."""
        graph = self.incidence
        hops = hop_counts(self.graph.lists, self.random.choice(graph.one[used], 1))
        in_region = hops[graph.one] <= np.quantile(hops[graph.one[used]], self.random.uniform(0.05, 0.5))
        improved = yield from self.unlimited.descend(used)
        return self.unlimited.grown_along(np.where(in_region, improved, used))

    def guided(self, hint: Hint) -> None:
        factor = np.clip(1 - edge_usage(self.task, hint), 0.02, 1)
        work = self._reroute_and_polish(self.unlimited.grown(self.incidence.cost * factor), factor, 2)
        drain(itertools.islice(work, TUNING.guided_slices))

    def _reroute_and_polish(self, tree: Bools, factor: Floats, count: int) -> Slices:
        """Reroute a tree in several ways, with a factor on each edge, and polish the best where it has changed."""
        graph = self.incidence
        edges = np.column_stack((graph.one[tree], graph.other[tree]))
        before = breadth_first(edges, self.task.root, graph.size).parent
        best, cost = yield from self._best_rerouting(before, factor * graph.cost, count)
        margin = min(TUNING.hopeless, max(TUNING.hopeless_of_gap * self.incumbent.gap, TUNING.hopeless / 5))
        if cost >= self.incumbent.value + min(margin * self.incumbent.value, self._polish_gain):
            return
        # A tree that is worse than the best one is also polished where it differs from that.
        design = self.incumbent.design
        rival = before if design is None or cost <= self.incumbent.value else self.task.hang(design).parent
        self.load(best)
        self.submit(best, "rerouting")
        changed = np.flatnonzero((best != before) | ((best != rival) & (best >= 0)))
        if len(changed):
            yield from self.anneal_at(changed, *TUNING.polish)
            gain = max(cost - self.state.totals.cost, 0.0)
            self._polish_gain = gain if self._polish_gain == math.inf else max(gain, (gain + self._polish_gain) / 2)

    def _best_rerouting(self, parent: Ints, cost: Floats, count: int) -> Generator[None, None, tuple[Ints, float]]:
        """Its parents and its true cost, which is infinite if none has kept the limits."""
        best = parent
        least = math.inf
        tally = Tally(self.incumbent)
        most_work = max(TUNING.rerouting_work, TUNING.rerouting_per_node * len(parent))
        for _ in range(count):
            rerouted = yield from tally.of(self.rerouter.rerouted(parent, self.incidence.terminal, cost))
            self.load(rerouted)
            if self.keeps_limits and self.state.totals.cost < least:
                best = rerouted
                least = self.state.totals.cost
            yield
            if tally.work > most_work or self.incumbent.finished:
                break
        return best, least


LONG_LIMIT_SEARCH = Method("key paths and rerouting", LongLimitSearch, keeps=[HopLimit, LengthLimit, Leaves])
