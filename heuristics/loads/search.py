"""The search for trees with loads: a sweep for the first forest, runs of annealing, and recombination between them.

Each run starts from the incumbent, at a random temperature. Hints from the LP start short runs of their own. The
feeders of all runs meet in one pool.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from heuristics.loads import sweep
from heuristics.loads.annealing import Best, Penalties, anneal, anneal_on_cycles
from heuristics.loads.cycles import Cycles
from heuristics.loads.forest import Forest, Move, plant
from heuristics.loads.moves import MoveMix
from heuristics.loads.network import network_of
from heuristics.loads.pool import Pool, harvest
from heuristics.loads.recombination import Recombination
from heuristics.rng import new_rng
from heuristics.search import Search, Slices, Stage, cooling_schedule, drain
from heuristics.trees.hints import guided_weights
from instances import rates
from instances.arrays import NO_INTS, Ints, record
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.algorithms.trees import tree_edges
from instances.graphs.costs import cheapest_first, only_entries, rows_of
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Roots,
)
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.terms import Cabling

SOURCE = "annealing"


class LoadTuning(NamedTuple):
    """Temperatures are shares of a typical link's cost."""

    moves: int = 2000  # For each node and unit of effort.
    first_moves: int = 150  # For each node, in the construction.
    quenched_nodes: int = 5000  # On more, the construction anneals only if it has no solution yet.
    lenient_nodes: int = 400  # Up to here, degrees, crossings and paths may be broken at a price.
    first_run: int = 2_000_000  # The most moves of the first run. Each later one may have twice as many.
    crossing_nodes: int = 20_000  # Counting the crossings of more links would outlast a time limit.
    guided_moves: int = 1000
    hot: tuple[float, float] = (0.1, 0.4)  # The range from which a run's first temperature is drawn.
    guided_hot: float = 0.2
    cold: float = 0.05
    adaptation: float = 1.02  # The factor by which a penalty changes at a time.
    harvested: float = 0.5  # Below this temperature, feeders go to the pool.
    pooled_nodes: int = 600  # With more, too few forests are seen for their feeders to fit together.
    recombining: float = 1.0  # Its work, as a share of the annealing's.
    recombination_gap: float = 0.25  # Estimated seconds of annealing between two recombinations, at least.
    mix: MoveMix = MoveMix()


TUNING = LoadTuning()
_SLICE_MOVES = 100_000
_SLICE_TESTS = 20_000_000
_PENALTY_RANGE = 1e4  # A penalty stays within this factor of where it makes a difference.


class LoadSearch(Search):
    def __init__(self, task: LoadTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.swept = sweep.forests(task) if sweep.applies(task) else []
        self.given = task
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self._take_edges()
        self.move = Move.empty(task.graph.size)
        self.cycles = Cycles.empty(0, NO_INTS)
        self.cold = TUNING.cold
        self.dearest = float(self.task.least_costs.max(initial=0)) or 1.0
        self.last = self.shortest_paths  # Until there is a solution, each run goes on from where the last one ended.
        self.last_cost = math.inf  # Of the best forest of that run.
        self.typical_cost = self._typical_cost()
        self.pool = Pool.empty(task.graph.size, random)
        self.recombines = bool(task.required.all()) and task.graph.size <= TUNING.pooled_nodes
        self._longest_run = float(TUNING.first_run)
        self._completed_design: Design | None = None
        self._completion = self.last
        self._annealed = 0.0  # The work since the last recombination.

    def share(self, other: Self) -> None:
        self.pool = other.pool

    def _take_edges(self) -> None:
        """On candidate edges, the search must also be able to start from the forests that are known."""
        task = self.given
        if task.candidates is not None:
            known = [] if self.incumbent.design is None else [self.incumbent.design.edges]
            task = task.with_candidates(known + self.swept)
        self.task = task
        self.shortest_paths = self._shortest_paths()
        self.network = network_of(task, task.is_root | (self.shortest_paths >= 0))
        self.size = len(self.network.movable)

    def _shortest_paths(self) -> Ints:
        """By node, its parent. This forest keeps the loads low, and the limit on length or else that on hops."""
        task = self.task
        lists = task.graph.neighbours
        if task.path_limit is not None:
            weight = task.arc_lengths
        elif task.can_bind or task.graph.edge_count >= task.graph.size**2 // 4:
            weight = lists.cost + lists.cost.max(initial=0) * task.graph.size
        elif task.problem.given_lengths is None:
            weight = lists.cost
        else:  # The weights are only the prices for digging.
            weight = task.least_costs[task.graph.edge_numbers(rows_of(lists), lists.other)]
        downward = task.downward(weight)
        usable = (task.most_children[downward.other] >= 0) & ~task.is_root[downward.other]
        return cheapest_paths(only_entries(downward, usable), task.roots).parent

    def construct(self) -> None:
        for edges in self.swept:
            if self.incumbent.design is None:
                self.last = self._completed(edges)
                self._offer(self.last)
        if self.incumbent.design is None and self._offer(self.shortest_paths):
            self.last = self.shortest_paths
        if self.incumbent.design is None or len(self.last) <= TUNING.quenched_nodes:
            # From the shortest paths, feeders grow round and cheap. Wedges are long and thin, and stay so.
            is_free = self.task.binding <= {Roots, Capacity, Cables}
            start = self.shortest_paths if is_free else self.last
            drain(self._anneal(start, TUNING.guided_hot, TUNING.first_moves * self.size))

    def run(self, effort: float) -> Slices:
        start = self._best_forest()
        moves = min(TUNING.moves * effort, self._longest_run / len(start))
        self._longest_run *= 2
        # A short run on a large forest has no time to recover from much heat.
        hot = self._drawn(TUNING.hot) * min(moves / TUNING.guided_moves, 1.0)
        yield from self._anneal(start, hot, moves * self.size)
        if self.recombines and self._annealed > TUNING.recombination_gap and self.incumbent.design is not None:
            yield from self._recombine(self._best_forest())

    def _best_forest(self) -> Ints:
        design = self.incumbent.design
        if design is not None and design is not self._completed_design:
            self._completed_design = design
            if self.given.candidates is not None and (self.task.graph.edge_numbers(*design.edges.T) < 0).any():
                self._take_edges()
            self._completion = self._completed(design.edges)
        return self.last if design is None else self._completion

    def _drawn(self, extremes: tuple[float, float]) -> float:
        """Evenly on a logarithmic scale."""
        return math.exp(self.random.uniform(*np.log(extremes)))

    def _recombine(self, best: Ints) -> Slices:
        pool = self.pool
        work = TUNING.recombining * self._annealed
        self._annealed = 0.0
        # The best forest's feeders must be among the candidates, since the others alone may cover no forest.
        threshold = pool.counters.threshold
        pool.counters.threshold = math.inf
        pool.is_fresh[:] = False
        harvest(self.network, self._planted(best, is_solution=False), pool)
        pool.counters.threshold = threshold
        refused = None
        for parent in Recombination(self.network, pool, self.typical_cost, self.incumbent).search(work):
            if parent is not None:
                refused = None if self._offer(parent) else parent
            yield
        if refused is not None:  # Its feeders cross, or are too many for a root. Annealing may mend that.
            yield from self._anneal(
                self._completed(tree_edges(refused)), TUNING.hot[0], TUNING.guided_moves * self.size
            )

    def guided(self, hint: Hint) -> None:
        drain(self._anneal(self._rounded(hint), TUNING.guided_hot, TUNING.guided_moves * self.size))

    def _rounded(self, hint: Hint) -> Ints:
        lists = self.task.graph.neighbours._replace(cost=guided_weights(self.task, hint))
        order = np.argsort(lists.cost, kind="stable")
        tails = np.searchsorted(lists.start, order, "right") - 1
        preferred = np.column_stack((hint.tail, hint.head))[np.argsort(-hint.value, kind="stable")]
        return self._completed(np.vstack((preferred, np.column_stack((tails, lists.other[order])))))

    def _completed(self, edges: Ints) -> Ints:
        """The parents in a forest on all reached nodes, which takes as many of these edges as it can, in order."""
        task = self.task
        reached = task.is_root | (self.shortest_paths >= 0)
        usable = (task.graph.edge_numbers(*edges.T) >= 0) & reached[edges].all(axis=1)
        edges = np.vstack((edges[usable], tree_edges(self.shortest_paths)))
        merged = np.where(task.is_root[edges], task.root, edges)
        taken, _ = kruskal(task.graph.size, merged[:, 0].copy(), merged[:, 1].copy())
        return task.parents(edges[taken])

    def _planted(self, parent: Ints, *, is_solution: bool) -> Forest:
        network = self.network
        below = network.movable
        children = cheapest_first(parent[below], below, np.ones(len(below)), len(parent))
        depth = cheapest_paths(children, network.roots).hops
        forest = Forest.empty(network)
        plant(network, forest, parent, below[np.argsort(-depth[below], kind="stable")], not is_solution)
        self.incumbent.meter.work += rates.PLANTING(forest.totals.work, len(parent))
        return forest

    def _is_incumbent(self, parent: Ints) -> bool:
        """Whether a forest holds all links of the incumbent, so that any others are idle."""
        design = self.incumbent.design
        return design is not None and bool((parent[design.edges] == design.edges[:, ::-1]).any(axis=1).all())

    def _typical_cost(self) -> float:
        """Of a link that could be one between neighbours. Feeders are much dearer, and would make a run too hot."""
        network = self.network
        nodes = network.movable
        third_cheapest = network.edge[np.minimum(network.start[nodes] + 2, network.start[nodes + 1] - 1)]
        costs = network.least_cost[third_cheapest]
        positive = network.least_cost[network.least_cost > 0]
        return float(costs.mean()) if costs.any() else float(positive.min(initial=self.dearest))

    def _anneal(self, start: Ints, hot: float, moves: float, cycles: Cycles | None = None) -> Slices:
        network = self.network
        size = self.size
        cycles = cycles or self.cycles
        if not size or (len(network.places) and size > TUNING.crossing_nodes) or self.incumbent.finished:
            return
        forest = self._planted(start, is_solution=self._is_incumbent(start))
        typical = self.typical_cost
        least = typical / _PENALTY_RANGE
        most = self.dearest * _PENALTY_RANGE
        # A large forest that has once left its rules on shape hardly ever keeps them all again.
        is_strict = size > TUNING.lenient_nodes and self.incumbent.design is not None
        penalties = Penalties(least, most if is_strict else least, most, TUNING.adaptation)
        for kind in forest.weights.dtype.names:
            forest.weights[kind] = typical if kind == "overload" else max(typical, penalties.least_other)
        best = Best(start.copy(), record(cost=math.inf))
        offered = math.inf
        cold = min(self.cold, hot) * typical
        # A move that changes a link tests it against all others for crossings.
        slice_moves = min(_SLICE_MOVES, _SLICE_TESTS // size) if len(network.places) else _SLICE_MOVES
        for stage in cooling_schedule(self.incumbent, hot * typical, cold, moves, min(slice_moves, int(moves) // 10)):
            self._run_stage(forest, cycles, stage, penalties, best)
            if best.counters.cost < min(offered, self.incumbent.value):
                offered = best.counters.cost
                self._offer(best.parent)
            yield
        # The last slice is greedy, and so ends in a local optimum.
        if best.counters.cost < math.inf and not self.incumbent.finished:
            forest = self._planted(best.parent, is_solution=True)
            for kind in forest.weights.dtype.names:
                forest.weights[kind] = most
            greedy = Stage(1e-9 * cold, 1e-9 * cold, min(int(moves) // 20, 5 * slice_moves) + 1)
            self._run_stage(forest, cycles, greedy, penalties._replace(adaptation=1.0), best)
            if best.counters.cost < min(offered, self.incumbent.value):
                self._offer(best.parent)
        self.last = forest.links.parent
        self.last_cost = float(best.counters.cost)

    def _run_stage(self, forest: Forest, cycles: Cycles, stage: Stage, penalties: Penalties, best: Best) -> None:
        forest.totals.work = 0
        forest.totals.steps = 0
        network = self.network
        if len(cycles.edges) and not network.limits_degree:
            anneal_on_cycles(network, forest, self.move, cycles, stage, penalties, best, self.rng)
        else:
            harvests = self.recombines and stage.hot < TUNING.harvested * self.typical_cost
            anneal(
                network, forest, self.move, TUNING.mix, cycles, stage, penalties, best, self.pool, harvests, self.rng
            )
        work = rates.LOAD_MOVES(stage.moves, forest.totals.work, forest.totals.steps)
        self.incumbent.meter.work += work * rates.uncached(len(best.parent))
        self._annealed += work

    def _offer(self, parent: Ints) -> bool:
        self.incumbent.meter.work += rates.FOREST_OFFER(len(parent))
        return self.incumbent.offer(self.task.forest(tree_edges(parent)), SOURCE)


LOAD_SEARCH = Method(
    "annealing over edge exchanges",
    LoadSearch,
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
    ],
    terms=[Cabling],
)
