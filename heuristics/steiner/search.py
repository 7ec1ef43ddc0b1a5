"""The search for Steiner trees without a limit: perturbed restarts, local search, and recombination with the best.

It follows the multistart scheme of Pajor, Uchoa and Werneck (2018). Each step takes about as long as one run of
Dijkstra's algorithm.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.rng import new_rng
from heuristics.search import Search, Slices, cooling_schedule, drain
from heuristics.steiner.construction import crossed, nearest_first, tidied
from heuristics.steiner.insertion import with_insertions
from heuristics.steiner.junctions import Junctions, anneal_junctions
from heuristics.steiner.key_paths import exchanged
from heuristics.trees.hints import edge_usage
from instances import rates
from instances.arrays import Bools, Floats, mask
from instances.graphs.algorithms.heap import Heap
from instances.graphs.algorithms.incidence import IncidenceGraph, voronoi
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class KeyPathTuning(NamedTuple):
    passes: int = 12  # At most. Nearly all of the gain comes in the first three.
    noise: tuple[float, float] = (0.1, 1.2)  # The spread of a restart's costs. Little polishes, and much escapes.
    restarts: int = 4  # At an effort of 1.
    discount: float = 0.02  # What is left of the cost of an edge that a guide uses.
    anchored: float = 0.75  # The share of restarts that change only patches of a large tree.
    anchored_terminals: int = 200  # From here on, a tree counts as large.
    patch: int = 30  # Terminals in a patch, typically.
    freed: float = 0.3  # The share of patches that change. With many more, they would run together.
    first_annealing: int = 3  # The run in which annealing over junctions begins. Easy problems are closed by then.
    annealed_terminals: int = 62  # At most, because a move takes time that grows with their square.
    annealed_nodes: int = 1000  # At most, because the distances between all nodes are stored.
    temperatures: tuple[float, float] = (0.015, 0.08)  # The range of first ones, as shares of a typical key path.
    moves_per_node: int = 60  # At an effort of 1.


TUNING = KeyPathTuning()


class KeyPathSearch(Search):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.graph = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals)
        self.by_cost = np.argsort(self.graph.cost, kind="stable")
        self.heap = Heap.empty(self.graph.size)
        self.terminals = np.flatnonzero(task.terminals)
        self._runs = 0
        self._distances: list[Floats] = []

    def construct(self) -> None:
        tree = self.grown(self.graph.cost)
        self._submit(tree, "construction")
        self._submit(self._pass(self.graph, tree), "key paths")

    def run(self, effort: float) -> Slices:
        graph = self.graph
        for _ in range(math.ceil(TUNING.restarts * effort)):
            if self.incumbent.finished or self.incumbent.design is None:
                return
            spread = self.random.uniform(*TUNING.noise)
            factor = np.exp(spread * (self.random.random(graph.size) - 0.5))
            perturbed = graph._replace(cost=graph.cost * (factor[graph.one] + factor[graph.other]) / 2)
            tree = self._pass(perturbed, self.grown(perturbed.cost * self._anchoring()))
            yield from self._recombine(tree, "key paths")
        self._runs += 1
        small = 2 < len(self.terminals) <= TUNING.annealed_terminals and graph.size <= TUNING.annealed_nodes
        if small and self._runs >= TUNING.first_annealing:
            yield from self._anneal(effort)

    def _anchoring(self) -> Floats | float:
        """Factors that keep a large incumbent outside random patches, so that each patch is won or lost by itself."""
        graph = self.graph
        design = self.incumbent.design
        if design is None or len(self.terminals) < TUNING.anchored_terminals or self.random.random() > TUNING.anchored:
            return 1.0
        count = math.ceil(len(self.terminals) / TUNING.patch * 2 ** self.random.uniform(-2, 2))
        patch = voronoi(graph, mask(graph.size, self.random.choice(self.terminals, count))).base
        free = (self.random.random(graph.size) < TUNING.freed)[patch]
        return np.where(self.edges_of(design) & ~(free[graph.one] & free[graph.other]), TUNING.discount, 1.0)

    def _anneal(self, effort: float) -> Slices:
        graph = self.graph
        count = len(self.terminals)
        rows = self._distances
        while len(rows) < graph.size and not self.incumbent.finished:
            rows.append(voronoi(graph, mask(graph.size, [len(rows)])).distance)
            self.incumbent.meter.work += rates.DISTANCE_ROW(len(graph.cost), graph.size)
            if len(rows) % 100 == 0:
                yield
        if self.incumbent.finished:
            return
        state = Junctions.of(np.array(rows), self.terminals)
        rng = new_rng(self.random)
        hot = self.random.uniform(*TUNING.temperatures) * self.incumbent.value / count or 1.0
        moves = effort * TUNING.moves_per_node * graph.size
        for stage in cooling_schedule(self.incumbent, hot, hot / 5, moves, 10**7 // count**2):
            anneal_junctions(state, rng, *stage)
            self.incumbent.meter.work += rates.JUNCTION_MOVES(count**2 * stage.moves)
            yield
        joined = graph._replace(terminal=mask(graph.size, state.best[: state.counters.best_count]))
        tree = tidied(graph, self.by_cost, nearest_first(joined, graph.cost, int(self.terminals[0]), self.heap))
        yield from self._recombine(tree, "annealing")

    def guided(self, hint: Hint) -> None:
        weight = self.graph.cost * np.clip(1 - edge_usage(self.task, hint), TUNING.discount, 1)
        drain(self._recombine(self.grown(weight), "rounding"))

    def edges_of(self, design: Design) -> Bools:
        edges = self.task.graph.edge_numbers(*design.edges.T)
        return mask(len(self.graph.cost), edges[edges >= 0])

    def _recombine(self, tree: Bools, source: str) -> Slices:
        """Improve a tree, and then give the best one each stretch in which that is better."""
        tree = yield from self.descend(tree)
        design = self.incumbent.design
        self._submit(tree, source)
        if design is not None and not self.incumbent.finished:
            best = self.edges_of(design)
            guide = crossed(self.graph, best, tree)
            if (guide != best).any() and (guide != tree).any():
                tree = yield from self.descend(self.grown_along(guide))
                self._submit(tree, "recombination")

    def descend(self, tree: Bools) -> Generator[None, None, Bools]:
        """Local search, with a slice for each pass."""
        for _ in range(TUNING.passes):
            better = self._pass(self.graph, tree)
            inside = with_insertions(self.graph, self.by_cost, better, self.task.worth)
            inserted = tidied(self.graph, self.by_cost, inside)
            better = min(better, inserted, key=self._cost)
            yield
            if self._cost(better) >= self._cost(tree):
                break
            tree = better
            if self.incumbent.finished:
                break
        return tree

    def _pass(self, graph: IncidenceGraph, tree: Bools) -> Bools:
        self._count_work()
        return tidied(graph, self.by_cost, exchanged(graph, tree, self._any_terminal(), self.heap))

    def grown(self, weight: Floats) -> Bools:
        """A new tree, by shortest paths under these weights."""
        self._count_work()
        return tidied(self.graph, self.by_cost, nearest_first(self.graph, weight, self._any_terminal(), self.heap))

    def grown_along(self, guide: Bools) -> Bools:
        """A new tree that keeps to the marked edges wherever they lead on."""
        return self.grown(np.where(guide, 1e-6, 1.0) * self.graph.cost)

    def _any_terminal(self) -> int:
        return int(self.random.choice(self.terminals))

    def _count_work(self) -> None:
        size = len(self.by_cost) + self.graph.size
        self.incumbent.meter.work += rates.KEY_PATH_PASS(size * rates.uncached(self.graph.size))

    def _cost(self, tree: Bools) -> float:
        return float(self.graph.cost[tree].sum())

    def _submit(self, tree: Bools, source: str) -> None:
        if self._cost(tree) < self.incumbent.value:
            edges = np.column_stack((self.graph.one[tree], self.graph.other[tree]))
            self.incumbent.submit(self.task.design(int(self.terminals[0]), edges), source)


KEY_PATH_SEARCH = Method("key-path exchange", KeyPathSearch)
