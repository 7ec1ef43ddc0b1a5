"""The search for prize trees: key-path search for the shape of the tree, and destroy and repair for its details.

Under a limit, a tree of the key-path search is only a draft. Under a long one its far nodes are rerouted, and under a
short one Prim-I follows it as far as the limit allows. The result reaches out to the other prizes, and is pruned.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.long_limits.rerouter import Rerouter
from heuristics.prize.key_paths import PrizeKeyPaths, PrunedTree
from heuristics.prize.node_sets import anneal_node_set
from heuristics.search import Run, Slices, Tally, cooling_schedule, drain
from heuristics.trees.hints import edge_usage, guided_weights
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.graphs.algorithms.trees import breadth_first, paying_part, tree_edges
from instances.graphs.costs import rows_of
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import PrizeTask
from instances.terms import Prizes


class PrizeTuning(NamedTuple):
    restarts: int = 3  # At an effort of 1.
    noise: tuple[float, float] = (0.1, 1.2)  # The spread of a restart's costs. Little polishes, and much escapes.
    discount: float = 0.02  # What is left of the cost of an edge that a guide uses.
    first_annealing: int = 2  # The run in which annealing begins, if there is no limit. Easy problems close before.
    temperatures: tuple[float, ...] = (0.35, 0.1, 0.2)  # Runs take them in turn, as none suits every graph.
    # Annealing over node sets. Its temperatures are shares of a typical link.
    set_hot: tuple[float, float] = (0.08, 0.15)  # The range of the first one.
    set_cold: float = 0.045
    set_moves: int = 2000  # For each node, at an effort of 1.
    set_edges: int = 50_000  # At most, because each move that is made looks at all of them.
    set_degree: float = 4.0  # At least, on average. In a sparser graph, single nodes are seldom worth adding.
    polish: Run = Run(0.1, 0.08)  # For a tree that has followed a draft or a hint under a limit.
    hinted_share: tuple[float, float] = (0.05, 0.6)  # A node is wanted if a hint uses more than a share in this range.
    rerouted_levels: int = 30  # With fewer, nearly every path would be rerouted, and Prim-I does better.
    reroutings: int = 12  # Of one draft, at most.
    hinted_reroutings: int = 2  # The proof waits for these.
    annealing_share: float = 0.4  # Of the usual effort, beside rerouting. Only new drafts can move a trunk.
    hopeful: float = 0.005  # A rerouted tree is polished only if it is within this share of the best.
    rerouting_work: float = 0.25  # Estimated seconds for all of them.
    given_up: float = 0.25  # A rerouting may give up the nodes that have less than this share of a limit to spare.


TUNING = PrizeTuning()


class PrizeSearch(DestroyRepairSearch):
    task: PrizeTask

    def __init__(self, task: PrizeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.move_to(task.roots[:1])
        self.is_limited = bool(task.binding & {HopLimit, LengthLimit, Leaves})
        self.wanted = task.targets & task.near() if self.is_limited else task.targets
        self.unlimited = PrizeKeyPaths(task, task.prize * self.wanted, incumbent.meter, random)
        self.rerouter = None
        if self.is_limited and task.levels >= TUNING.rerouted_levels:
            self.rerouter = Rerouter(task, self.graph, incumbent, random)

    def construct(self) -> None:
        if self.is_limited:
            super().construct()
            return
        unlimited = self.unlimited
        tree = unlimited.grown(unlimited.weights(0.5), self.task.root, self.wanted)
        self._submit_tree(tree, "construction")
        self._submit_tree(unlimited.exchanged(tree), "key paths")

    def first_tree(self) -> None:
        """The terminals go first, so that no prize takes the room that they need."""
        self.grow(self.graph.lists.cost, self.task.terminals, math.inf)
        self.extend()

    def run(self, effort: float) -> Slices:
        if self.incumbent.design is None:
            yield from super().run(effort)
            return
        self._runs += 1
        follows_drafts = self.rerouter is not None or not self.is_limited  # Prim-I keeps little of a draft.
        for _ in range(math.ceil(TUNING.restarts * effort) if follows_drafts else 1):
            if not self.incumbent.finished:
                yield from self.work_out(self.draft(), "key paths")
        if self.is_limited or self._runs >= TUNING.first_annealing:
            self.resume()
            share = 1.0 if self.rerouter is None else TUNING.annealing_share
            yield from self.anneal(share * effort, TUNING.temperatures[self._runs % len(TUNING.temperatures)])
        graph = self.task.graph
        suits_node_sets = TUNING.set_degree * graph.size / 2 <= graph.edge_count <= TUNING.set_edges
        if suits_node_sets and not self.is_limited and self._runs >= TUNING.first_annealing:
            yield from self._anneal_node_set(effort)

    def _anneal_node_set(self, effort: float) -> Slices:
        unlimited = self.unlimited
        assert self.incumbent.design is not None
        state = unlimited.node_set(unlimited.tree_of(self.incumbent.design))
        typical = self.typical_link
        hot = typical * self.random.uniform(*TUNING.set_hot)
        moves = effort * TUNING.set_moves * self.task.graph.size
        for stage in cooling_schedule(self.incumbent, hot, typical * TUNING.set_cold, moves, 100_000):
            anneal_node_set(unlimited.graph, state, self.state.rng, *stage)
            self.incumbent.meter.work += rates.NODE_SET_STEPS(state.counters.work)
            yield
        for nodes in (state.best, state.inside):
            if not self.incumbent.finished:
                yield from self.work_out(unlimited.spanned(nodes, state.counters.anchor), "annealing")

    def guided(self, hint: Hint) -> None:
        used = np.bincount(hint.head, hint.value, self.task.graph.size)
        wanted = self.wanted & (used > self.random.uniform(*TUNING.hinted_share)) | self.task.terminals
        if self.is_limited and self.rerouter is None:
            drain(self._follow(guided_weights(self.task, hint), wanted))
            return
        weight = self.unlimited.weights(0.0) * np.clip(1 - edge_usage(self.task, hint), TUNING.discount, 1)
        drain(self.work_out(self.unlimited.grown(weight, self._start(wanted), wanted), "rounding", hinted=True))

    def draft(self) -> PrunedTree:
        """A new tree without the limit, under noisy costs."""
        unlimited = self.unlimited
        graph = unlimited.graph
        factor = np.exp(self.random.uniform(*TUNING.noise) * (self.random.random(graph.size) - 0.5))
        noise = (factor[graph.one] + factor[graph.other]) / 2
        tree = unlimited.grown(noise * unlimited.weights(self.random.random()), self._start(self.wanted), self.wanted)
        return unlimited.exchanged(tree, noise)

    def _start(self, wanted: Bools) -> int:
        """The root, or else a wanted node that is drawn by its prize, so that each piece of the graph gets its turn."""
        prize = self.task.prize * wanted
        if not self.task.lies_anywhere or not prize.any():
            return self.task.root
        return int(self.random.choice(len(prize), p=prize / prize.sum()))

    def work_out(self, draft: PrunedTree, source: str, hinted: bool = False) -> Slices:
        """Make a solution of a draft. One from a hint may hold the limit's detours, which a descent would undo."""
        if not (hinted and self.is_limited):
            draft = yield from self.unlimited.descend(draft)
        if self.is_limited:
            yield from self.keep_limits(draft, hinted)
        else:
            self._submit_tree(draft, source)

    def _submit_tree(self, tree: PrunedTree, source: str) -> None:
        if tree.value < self.incumbent.value:
            self.incumbent.submit(self.unlimited.design(tree), source)

    def keep_limits(self, draft: PrunedTree, hinted: bool) -> Slices:
        if self.rerouter is not None:
            yield from self._reroute(self.rerouter, draft, TUNING.hinted_reroutings if hinted else TUNING.reroutings)
            return
        lists = self.graph.lists
        is_used = draft.edges[self.task.graph.edge_numbers(rows_of(lists), lists.other)]
        weight = np.where(is_used, self.random.uniform(TUNING.discount, 1), 1.0) * lists.cost
        noise = self.random.uniform(1, 1 + self.random.uniform(*TUNING.noise), len(weight))
        # Under a short limit, other nodes than the draft's may be the ones that pay.
        is_tried = draft.nodes | (self.random.random(len(draft.nodes)) < self.random.random() ** 2)
        yield from self._follow(noise * weight, is_tried & self.wanted)

    def _follow(self, weight: Floats, wanted: Bools) -> Slices:
        toll = self.typical_link * self.random.choice([0, 1 / 16, 1 / 4, 1])
        self.grow(weight, wanted | self.task.terminals, math.inf, toll)
        self.load(self.affordable_part())
        yield from self.anneal(*TUNING.polish)

    def _reroute(self, rerouter: Rerouter, draft: PrunedTree, count: int) -> Slices:
        """Reroute in several ways, and polish the best where it has changed."""
        before = self.unlimited.parents(draft)
        best = None
        least = math.inf
        tally = Tally(self.incumbent)
        for _ in range(count):
            value = yield from tally.of(self._reroute_once(rerouter, draft, before))
            if value < least:
                best = self.state.forest.parent.copy()
                least = value
            yield
            if tally.work > TUNING.rerouting_work or self.incumbent.finished:
                break
        if best is not None:
            self.load(best)
            self.trim("rerouting")
            parent = self.state.forest.parent
            changed = np.flatnonzero((parent != before) & (parent >= 0))
            if len(changed) and self.value() < self.incumbent.value + TUNING.hopeful * abs(self.incumbent.value):
                yield from self.anneal_at(changed, *TUNING.polish)

    def _reroute_once(self, rerouter: Rerouter, draft: PrunedTree, parent: Ints) -> Generator[None, None, float]:
        """Load a rerouted tree, and return the value of its best part.

        A node with little room needs a nearly straight path, which its prize seldom pays for. So this gives up the
        nodes that need more than a random share of a limit at the least.
        """
        has_room = np.maximum(*self.graph.shares_used) <= 1 - TUNING.given_up * self.random.random()
        wanted = (draft.nodes & self.wanted & has_room) | self.task.terminals
        self.load((yield from rerouter.rerouted(parent, wanted, self.unlimited.graph.cost)))
        if not self.keeps_limits:
            return math.inf
        self.reach_out(self.wanted)
        return self.unlimited.tree_below(self.state.forest.parent).value

    def extend(self) -> None:
        """Let the present tree reach out to all prizes within the limits, and go on from the part that is worth it."""
        self.reach_out(self.wanted)
        self.trim("construction")

    def trim(self, source: str) -> None:
        parent = self.affordable_part()
        self.submit(parent, source)
        self.load(parent)

    def affordable_part(self) -> Ints:
        """Pruning breaks no limit."""
        forest = self.state.forest
        hung = breadth_first(tree_edges(forest.parent), int(self.centre[0]), len(forest.parent))
        return as_ints(np.where(paying_part(hung, self.graph.prize, forest.edge_cost), forest.parent, -1))

    def value(self) -> float:
        """Of the present tree, as the incumbent counts it."""
        return float(self.state.totals.cost + self.task.prize[self.state.forest.depth < 0].sum())

    def promising(self) -> bool:
        is_lost = self.state.best < 0
        is_lost[self.centre] = False
        return bool(self.state.totals.best_cost + self.task.prize[is_lost].sum() < self.incumbent.value)


PRIZE_SEARCH = Method("key paths and pruning", PrizeSearch, keeps=[HopLimit, LengthLimit, Leaves], terms=[Prizes])
