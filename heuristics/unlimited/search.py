"""The search for Steiner trees without a limit: perturbed restarts, local search, and recombination with the best."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.search import Search, Slices, drain
from heuristics.unlimited.construction import crossed, nearest_first, tidied
from heuristics.unlimited.insertion import with_insertions
from heuristics.unlimited.key_paths import exchanged
from instances.arrays import Bools, Floats, mask
from instances.graphs.heap import Heap
from instances.graphs.net import Net
from instances.incumbent import Incumbent, uncached
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class KeyPathTuning(NamedTuple):
    passes: int = 12  # At most. Nearly all of the gain comes in the first three.
    noise: tuple[float, float] = (0.1, 1.2)  # The spread of a restart's costs. Little polishes, and much escapes.
    restarts: int = 4  # At an effort of 1.
    discount: float = 0.02  # What is left of the cost of an edge that a guide uses.
    seconds_per_edge: float = 2e-7  # The estimated work of a pass.


TUNING = KeyPathTuning()


class KeyPathSearch(Search):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task, self.incumbent, self.random = task, incumbent, random
        self.net = Net.of(*task.graph.edges.entries(), task.terminals)
        self.by_cost, self.heap = np.argsort(self.net.cost, kind="stable"), Heap.empty(self.net.size)
        self.terminals = np.flatnonzero(task.terminals)

    def construct(self) -> None:
        tree = self.grown(self.net.cost)
        self._offer(tree, "construction")
        self._offer(self._pass(self.net, tree), "key paths")

    def run(self, effort: float) -> Slices:
        net = self.net
        for _ in range(math.ceil(TUNING.restarts * effort)):
            if self.incumbent.finished or self.incumbent.design is None:
                return
            spread = self.random.uniform(*TUNING.noise)
            factor = np.exp(spread * (self.random.random(net.size) - 0.5))
            shaken = net._replace(cost=net.cost * (factor[net.one] + factor[net.other]) / 2)
            tree = self._pass(shaken, self.grown(shaken.cost))
            yield from self._recombine(tree, "key paths")

    def guided(self, hint: Hint) -> None:
        weight = self.net.cost * np.clip(1 - self.usage(hint), TUNING.discount, 1)
        drain(self._recombine(self.grown(weight), "rounding"))

    def usage(self, hint: Hint) -> Floats:
        real = hint.tail >= 0
        edges = self.task.graph.edge_numbers(hint.tail[real], hint.head[real])
        return np.bincount(edges[edges >= 0], hint.value[real][edges >= 0], len(self.net.cost))

    def edges_of(self, design: Design) -> Bools:
        edges = self.task.graph.edge_numbers(*design.edges.T)
        return mask(len(self.net.cost), edges[edges >= 0])

    def _recombine(self, tree: Bools, source: str) -> Slices:
        """Improve a tree, and then give the best one each stretch in which that is better."""
        tree = yield from self.descend(tree)
        design = self.incumbent.design
        self._offer(tree, source)
        if design is not None and not self.incumbent.finished:
            best = self.edges_of(design)
            guide = crossed(self.net, best, tree)
            if (guide != best).any() and (guide != tree).any():
                tree = yield from self.descend(self.grown(np.where(guide, 1e-6, 1.0) * self.net.cost))
                self._offer(tree, "recombination")

    def descend(self, tree: Bools) -> Generator[None, None, Bools]:
        for _ in range(TUNING.passes):
            better = self._pass(self.net, tree)
            inserted = tidied(self.net, self.by_cost, with_insertions(self.net, self.by_cost, better))
            better = min(better, inserted, key=self._cost)
            yield
            if self._cost(better) >= self._cost(tree):
                break
            tree = better
            if self.incumbent.finished:
                break
        return tree

    def _pass(self, net: Net, tree: Bools) -> Bools:
        self._count_work()
        return tidied(net, self.by_cost, exchanged(net, tree, int(self.random.choice(self.terminals)), self.heap))

    def grown(self, weight: Floats) -> Bools:
        self._count_work()
        return tidied(
            self.net, self.by_cost, nearest_first(self.net, weight, int(self.random.choice(self.terminals)), self.heap)
        )

    def _count_work(self) -> None:
        self.incumbent.meter.work += 2e-4 + TUNING.seconds_per_edge * (len(self.by_cost) + self.net.size) * uncached(
            self.net.size
        )

    def _cost(self, tree: Bools) -> float:
        return float(self.net.cost[tree].sum())

    def _offer(self, tree: Bools, source: str) -> None:
        if self._cost(tree) < self.incumbent.value:
            edges = np.column_stack((self.net.one[tree], self.net.other[tree]))
            self.incumbent.offer(self.task.design(int(self.terminals[0]), edges), source)
