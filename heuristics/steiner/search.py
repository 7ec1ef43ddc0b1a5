"""The search for Steiner trees without a limit: perturbed restarts, local search, and recombination with the best."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.rng import new_dice
from heuristics.search import Search, Slices, drain, slices
from heuristics.steiner.construction import crossed, nearest_first, tidied
from heuristics.steiner.insertion import with_insertions
from heuristics.steiner.junctions import Junctions, anneal_junctions
from heuristics.steiner.key_paths import exchanged
from instances.arrays import Bools, Floats, mask
from instances.graphs.algorithms.heap import Heap
from instances.graphs.algorithms.incidence import Net, voronoi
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
    anchored: float = 0.75  # The share of restarts that change only patches of the tree,
    anchored_terminals: int = 200  # if it has this many terminals.
    patch: int = 30  # Terminals, typically.
    freed: float = 0.3  # The share of patches. With many more, they run together.
    first_annealing: int = 3  # The run in which annealing over junctions begins. Easy problems are closed by then.
    annealed_terminals: int = 62  # A move takes time that grows with their square,
    annealed_nodes: int = 1000  # and the distances between all nodes are stored.
    heats: tuple[float, float] = (0.015, 0.08)  # The range of first temperatures, as shares of a typical key path.
    moves_per_node: int = 60  # At an effort of 1.


TUNING = KeyPathTuning()


class KeyPathSearch(Search):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.net = Net.of(*task.graph.edges.entries(), task.terminals)
        self.by_cost, self.heap = np.argsort(self.net.cost, kind="stable"), Heap.empty(self.net.size)
        self.terminals = np.flatnonzero(task.terminals)
        self._runs = 0
        self._distances: list[Floats] = []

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
            tree = self._pass(shaken, self.grown(shaken.cost * self._anchoring()))
            yield from self._recombine(tree, "key paths")
        self._runs += 1
        small = 2 < len(self.terminals) <= TUNING.annealed_terminals and net.size <= TUNING.annealed_nodes
        if small and self._runs >= TUNING.first_annealing:
            yield from self._anneal(effort)

    def _anchoring(self) -> Floats | float:
        """Factors that keep a large incumbent outside random patches, so that each patch is won or lost by itself."""
        net = self.net
        design = self.incumbent.design
        if design is None or len(self.terminals) < TUNING.anchored_terminals or self.random.random() > TUNING.anchored:
            return 1.0
        count = math.ceil(len(self.terminals) / TUNING.patch * 2 ** self.random.uniform(-2, 2))
        patch = voronoi(net, mask(net.size, self.random.choice(self.terminals, count))).base
        free = (self.random.random(net.size) < TUNING.freed)[patch]
        return np.where(self.edges_of(design) & ~(free[net.one] & free[net.other]), TUNING.discount, 1.0)

    def _anneal(self, effort: float) -> Slices:
        net = self.net
        count = len(self.terminals)
        rows = self._distances
        while len(rows) < net.size and not self.incumbent.finished:
            rows.append(voronoi(net, mask(net.size, [len(rows)])).distance)
            self.incumbent.meter.work += 2e-5 + 1e-8 * len(net.cost) + 1e-7 * net.size
            if len(rows) % 100 == 0:
                yield
        if self.incumbent.finished:
            return
        state = Junctions.of(np.array(rows), self.terminals)
        dice = new_dice(self.random)
        hot = self.random.uniform(*TUNING.heats) * self.incumbent.value / count or 1.0
        for piece in slices(self.incumbent, hot, hot / 5, effort * TUNING.moves_per_node * net.size, 10**7 // count**2):
            anneal_junctions(state, dice, *piece)
            self.incumbent.meter.work += 3e-9 * count**2 * piece[2]
            yield
        joined = net._replace(terminal=mask(net.size, state.best[: state.tally.best_count]))
        tree = tidied(net, self.by_cost, nearest_first(joined, net.cost, int(self.terminals[0]), self.heap))
        yield from self._recombine(tree, "annealing")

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
