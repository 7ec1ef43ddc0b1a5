"""The search for prize trees: key-path search for the shape of the tree, and destroy and repair for its details.

Under a limit, a tree of the key-path search is only a guide. Prim-I follows it as far as the limit allows.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.prize.key_paths import PrizeKeyPaths, PrunedTree
from heuristics.search import Run, Slices, drain
from heuristics.steiner.construction import crossed
from heuristics.trees.hints import guided_weights
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.graphs.algorithms.trees import breadth_first, paying_part, tree_edges
from instances.graphs.costs import rows_of
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import PrizeTask


class PrizeTuning(NamedTuple):
    restarts: int = 3  # At an effort of 1.
    noise: tuple[float, float] = (0.1, 1.2)  # The spread of a restart's costs. Little polishes, and much escapes.
    discount: float = 0.02  # What is left of the cost of an edge that a guide uses.
    first_annealing: int = 2  # The run in which annealing begins, if there is no limit. Easy problems close before.
    temperatures: tuple[float, ...] = (0.35, 0.1, 0.2)  # Runs take them in turn, as none suits every graph.
    polish: Run = Run(0.1, 0.08)  # For a tree that has followed a guide under a limit.
    hinted_share: tuple[float, float] = (0.05, 0.6)  # A node is wanted if a hint uses more than a share in this range.


TUNING = PrizeTuning()


class PrizeSearch(DestroyRepairSearch):
    task: PrizeTask

    def __init__(self, task: PrizeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.is_limited = bool(task.binding & {HopLimit, LengthLimit, Leaves})
        self.unlimited = PrizeKeyPaths(task, incumbent.meter, random)
        self.wanted = task.targets & task.near() if self.is_limited else task.targets
        self.move_to(task.roots[:1])

    def construct(self) -> None:
        if self.is_limited:
            super().construct()
            return
        unlimited = self.unlimited
        tree = unlimited.grown(unlimited.weights(0.5), self.task.root, self.wanted)
        self._offer_tree(tree, "construction")
        self._offer_tree(unlimited.exchanged(tree), "key paths")

    def first_tree(self) -> None:
        """The terminals go first, so that no prize takes the room that they need."""
        self.grow(self.graph.lists.cost, self.task.terminals, math.inf)
        super().first_tree()

    def run(self, effort: float) -> Slices:
        if self.incumbent.design is None:
            yield from super().run(effort)
            return
        self._runs += 1
        for _ in range(1 if self.is_limited else math.ceil(TUNING.restarts * effort)):
            if not self.incumbent.finished:
                yield from self._restart_without_limit()
        if self.is_limited or self._runs >= TUNING.first_annealing:
            self.resume()
            yield from self.anneal(effort, TUNING.temperatures[self._runs % len(TUNING.temperatures)])

    def guided(self, hint: Hint) -> None:
        used = np.bincount(hint.head, hint.value, self.task.graph.size)
        wanted = self.wanted & (used > self.random.uniform(*TUNING.hinted_share)) | self.task.terminals
        if self.is_limited:
            drain(self._follow(guided_weights(self.task, hint), wanted))
            return
        real = hint.tail >= 0
        edges = self.task.graph.edge_numbers(hint.tail[real], hint.head[real])
        cost = self.unlimited.graph.cost
        usage = np.bincount(edges[edges >= 0], hint.value[real][edges >= 0], len(cost))
        weight = self.unlimited.weights(0.0) * np.clip(1 - usage, TUNING.discount, 1)
        drain(self._recombine(self.unlimited.grown(weight, self._start(wanted), wanted), "rounding"))

    def _start(self, wanted: Bools) -> int:
        """The root, or else a wanted node that is drawn by its prize, so that each piece of the graph gets its turn."""
        prize = self.task.prize * wanted
        if not self.task.lies_anywhere or not prize.any():
            return self.task.root
        return int(self.random.choice(len(prize), p=prize / prize.sum()))

    def _restart_without_limit(self) -> Slices:
        unlimited = self.unlimited
        graph = unlimited.graph
        factor = np.exp(self.random.uniform(*TUNING.noise) * (self.random.random(graph.size) - 0.5))
        noise = (factor[graph.one] + factor[graph.other]) / 2
        tree = unlimited.grown(noise * unlimited.weights(self.random.random()), self._start(self.wanted), self.wanted)
        if not self.is_limited:
            yield from self._recombine(unlimited.exchanged(tree, noise), "key paths")
            return
        tree = yield from unlimited.descend(tree)
        lists = self.graph.lists
        is_used = tree.edges[self.task.graph.edge_numbers(rows_of(lists), lists.other)]
        discount = self.random.uniform(TUNING.discount, 1)
        yield from self._follow(np.where(is_used, discount, 1.0) * lists.cost, tree.nodes & self.wanted)

    def _follow(self, weight: Floats, wanted: Bools) -> Slices:
        self.grow(weight, wanted | self.task.terminals, math.inf, self._toll * self.random.random())
        yield from self.anneal(*TUNING.polish)

    def _recombine(self, tree: PrunedTree, source: str) -> Slices:
        """Improve a tree, and then give the best one each stretch in which that is better."""
        unlimited = self.unlimited
        tree = yield from unlimited.descend(tree)
        design = self.incumbent.design
        self._offer_tree(tree, source)
        if design is None or self.incumbent.finished:
            return
        best = unlimited.tree_of(design)
        guide = crossed(unlimited.graph, best.edges, tree.edges, self.task.prize * (tree.nodes * 1.0 - best.nodes))
        if (guide != best.edges).any() and (guide != tree.edges).any():
            graph = unlimited.graph
            wanted = self.wanted & (np.bincount(np.append(graph.one[guide], graph.other[guide]), None, graph.size) > 0)
            weight = np.where(guide, 1e-6, 1.0) * graph.cost
            tree = yield from unlimited.descend(unlimited.grown(weight, self._start(wanted), wanted))
            self._offer_tree(tree, "recombination")

    def _offer_tree(self, tree: PrunedTree, source: str) -> None:
        if tree.value < self.incumbent.value:
            self.incumbent.offer(self.unlimited.design(tree), source)

    def grow(self, weight: Floats, wanted: Bools, budget: float, toll: float = 0.0) -> None:
        super().grow(weight, wanted, budget, toll)
        self.load(self.affordable_part())

    def affordable_part(self) -> Ints:
        """Pruning breaks no limit."""
        forest = self.state.forest
        hung = breadth_first(tree_edges(forest.parent), int(self.centre[0]), len(forest.parent))
        return as_ints(np.where(paying_part(hung, self.graph.prize, forest.edge_cost), forest.parent, -1))

    def promising(self) -> bool:
        best = self.state.best
        is_lost = best < 0
        is_lost[self.centre] = False
        return bool(self.state.totals.best_cost + self.task.prize[is_lost].sum() < self.incumbent.value)


PRIZE_SEARCH = Method("key paths and pruning", PrizeSearch, keeps=[HopLimit, LengthLimit, Leaves])
