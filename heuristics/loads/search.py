"""The search for trees with loads: a sweep for the first forest, runs of annealing, and recombination between them.

Each run starts from the incumbent, at a random temperature. Hints from the LP start short runs of their own. The
feeders of all runs meet in one pool. A forest that is too large for that is annealed by sectors instead.
"""

import math
from collections.abc import Generator
from typing import NamedTuple, Self

import numpy as np

from heuristics.loads import sweep
from heuristics.loads.annealing import Best, Penalties, anneal, anneal_on_cycles
from heuristics.loads.customers import Customers
from heuristics.loads.cycles import Cycles
from heuristics.loads.forest import Forest, Layout, Move, plant
from heuristics.loads.layouts import Layouts
from heuristics.loads.moves import MoveMix
from heuristics.loads.network import Network, network_of
from heuristics.loads.physics import DropWeights
from heuristics.loads.pool import Pool, harvest
from heuristics.loads.recombination import Recombination
from heuristics.loads.sectors import sector
from heuristics.rng import new_rng
from heuristics.search import Search, Slices, Stage, cooling_schedule, drain
from instances import rates
from instances.arrays import NO_INTS, record
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.trees import tree_edges
from instances.graphs.costs import cheapest_first
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    PathDrop,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Simultaneous,
)
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing

SOURCE = "annealing"


class LoadTuning(NamedTuple):
    """Temperatures are shares of a typical link's cost."""

    moves: int = 2000  # For each node and unit of effort.
    first_moves: int = 150  # For each node, in the construction.
    quenched_nodes: int = 5000  # On more, the construction anneals only if it has no solution yet.
    lenient_nodes: int = 400  # Up to here, degrees, crossings and paths may be broken at a price.
    first_run: int = 2_000_000  # The most moves of the first run. Each later one may have twice as many.
    guided_moves: int = 1000
    hot: tuple[float, float] = (0.1, 0.4)  # The range from which a run's first temperature is drawn.
    guided_hot: float = 0.2
    cold: float = 0.05
    adaptation: float = 1.02  # The factor by which a penalty changes at a time.
    harvested: float = 0.5  # Below this temperature, feeders go to the pool.
    pooled_nodes: int = 600  # With more, too few forests are seen for their feeders to fit together.
    recombining: float = 0.5  # The work of its branch-and-bound, as a share of the annealing's.
    diving: float = 1.0  # Likewise, that of annealing from its dives.
    dive_moves: int = 500
    recombination_gap: float = 0.25  # Estimated seconds of annealing between two recombinations, at least.
    # Half of a run may pretend that prizes and budget are larger, so that places which are left out get good routes.
    greed: tuple[float, float] = (1.02, 1.6)
    eagerness: tuple[float, float] = (1.1, 2.0)  # Under a budget, prizes weigh so many times what just spends it.
    served: tuple[float, float] = (0.1, 0.6)  # The share of a customer from which a hint counts as serving it.
    reweighings: int = 3  # Under a limit on the path drop, a run stops so often to learn the nodes' weights.
    reweighed_heat: float = 0.6
    sectors: float = 20.0  # On more nodes, the moves in sectors, as a share of those in the whole.
    sector: tuple[float, float] = (100, 260)  # The range of a sector's least size.
    largest_sector: int = 1000
    sector_moves: int = 800
    sector_hot: tuple[float, float] = (0.4, 1.1)
    mix: MoveMix = MoveMix()


TUNING = LoadTuning()
_SLICE_MOVES = 100_000
_PENALTY_RANGE = 1e4  # A penalty stays within this factor of where it makes a difference.


class Outcome(NamedTuple):
    """Of a run: where it ended, and its best cost with the weighted lost prizes, if it ever kept all rules."""

    layout: Layout
    score: float


Run = Generator[None, None, Outcome]


class LoadSearch(Search):
    def __init__(self, task: LoadTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.swept = sweep.forests(task)
        self.given = task
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self._take_edges()
        size = self.task.graph.size
        self.move = Move.empty(size)
        self.cycles = Cycles.empty(0, NO_INTS)
        self.cold = TUNING.cold
        self.typical_cost = self.network.typical_cost
        self.dearest = float(self.task.least_costs.max(initial=0)) or 1.0
        self.pool = Pool.empty(size, random)
        is_small = self.size + len(self.task.roots) <= TUNING.pooled_nodes
        self.recombines = is_small and incumbent.sign > 0 and not (self.network.has_junctions or task.has_physics)
        self._thrift = 1.0  # The share of the budget that a run may spend, where it only estimates the cost.
        self._last = self.layouts.shortest_paths  # Until there is a solution, each run goes on from the last one's end.
        self._longest_run = float(TUNING.first_run)
        self._best: tuple[Design | None, Layout] = None, self._last  # An incumbent, and its layout.
        self._annealed = 0.0  # The work since the last recombination.

    def share(self, other: Self) -> None:
        self.pool = other.pool

    def _take_edges(self) -> None:
        """On shortlisted edges, the search must also be able to start from the forests that are known."""
        task = self.given
        if task.shortlist is not None:
            known = [] if self.incumbent.design is None else [self.incumbent.design.edges]
            task = task.on_shortlist_with(known + self.swept)
        self.customers = Customers(task, self.incumbent.meter)
        self.task = task = task.with_true_loads()
        self.layouts = Layouts(task)
        self.drop_weights = None if task.problem.max_drop is None else DropWeights(task)
        self.network = network_of(task, self.layouts.reached)
        self.size = len(self.network.movable)
        self.chooses = len(self.network.goal.choices) > 0

    def construct(self) -> None:
        shortest_paths = self.layouts.shortest_paths
        for edges in self.swept:
            if self.incumbent.design is None:
                self._last = self.layouts.completed(edges)
                self._submit(self._last)
        if self.incumbent.design is None and self._submit(shortest_paths):
            self._last = shortest_paths
        if self.chooses or self.incumbent.design is None or self.size < TUNING.quenched_nodes:
            # From the shortest paths, feeders grow round and cheap. Wedges are long and thin, and stay so.
            is_free = self.task.binding <= {Roots, Capacity, Cables}
            start = shortest_paths if is_free else self._last
            drain(self._improve(start, TUNING.guided_hot, TUNING.first_moves * self.size))

    def run(self, effort: float) -> Slices:
        moves = yield from self._run_whole(effort)
        is_plain = not self.chooses and self.drop_weights is None
        if self.size > TUNING.pooled_nodes and is_plain and self.incumbent.design is not None:
            for _ in range(math.ceil(TUNING.sectors * moves / (TUNING.sector_moves * TUNING.sector[1]))):
                yield from self._anneal_sector()

    def _run_whole(self, effort: float) -> Generator[None, None, float]:
        """Return the number of moves."""
        start = self._best_layout()
        moves = min(TUNING.moves * effort, self._longest_run / (self.size + len(self.task.roots)))
        self._longest_run *= 2
        # A short run on a large forest has no time to recover from much heat.
        hot = self._drawn(TUNING.hot) * min(moves / TUNING.guided_moves, 1.0)
        yield from self._improve(start, hot, moves * self.size)
        if self.recombines and self._annealed > TUNING.recombination_gap and self.incumbent.design is not None:
            yield from self._recombine(self._best_layout())
        return moves * self.size

    def _anneal_sector(self) -> Slices:
        if self.incumbent.finished:
            return
        start = self._best_layout()
        network = self._aimed()
        inside = sector(network, start.parent, self._drawn(TUNING.sector), self.random)
        self.incumbent.meter.work += rates.SECTOR(len(network.one))
        movable = network.movable[inside[network.movable]]
        if len(movable) <= TUNING.largest_sector:
            is_open = inside | network.is_root | (start.parent == network.hub)
            network = network._replace(movable=movable, is_open=is_open)
            yield from self._anneal(network, start, self._drawn(TUNING.sector_hot), TUNING.sector_moves * len(movable))

    def _best_layout(self) -> Layout:
        design = self.incumbent.design
        if design is not None and design is not self._best[0]:
            if self.given.shortlist is not None and (self.task.graph.edge_numbers(*design.edges.T) < 0).any():
                self._take_edges()
            self._best = design, self.layouts.of_design(design)
            self._learn(self._best[1])
        return self._last if design is None else self._best[1]

    def _drawn(self, extremes: tuple[float, float]) -> float:
        """Evenly on a logarithmic scale."""
        return math.exp(self.random.uniform(*np.log(extremes)))

    def _recombine(self, best: Layout) -> Slices:
        pool = self.pool
        annealed = self._annealed
        # The best forest's feeders must be in the core, since the others alone may cover no forest.
        threshold = pool.counters.threshold
        pool.counters.threshold = math.inf
        pool.is_fresh[:] = False
        harvest(self.network, self._planted(self.network, best, is_solution=False), pool)
        pool.counters.threshold = threshold
        if not pool.counters.feeders:
            return
        recombination = Recombination(self.network, pool, self.typical_cost, self.incumbent)
        core = yield from recombination.core()
        refused = None
        for parent in recombination.search(core, TUNING.recombining * annealed):
            if parent is not None:
                refused = None if self._submit(best._replace(parent=parent)) else parent
            yield
        if refused is not None:  # Its feeders cross, or are too many for a root. Annealing may mend that.
            start = self.layouts.completed(tree_edges(refused))
            yield from self._anneal(self.network, start, TUNING.hot[0], TUNING.guided_moves * self.size)
        while self._annealed < (1 + TUNING.diving) * annealed and not self.incumbent.finished:
            start = self.layouts.completed(tree_edges(recombination.dive(core, self.random)))
            yield from self._anneal(self.network, start, TUNING.hot[0], TUNING.dive_moves * self.size)
        self._annealed = 0.0

    def guided(self, hint: Hint) -> None:
        self._round(hint, TUNING.guided_hot, TUNING.guided_moves * self.size)

    def _round(self, hint: Hint, hot: float, moves: float) -> None:
        start = self.layouts.rounded(hint, self._drawn(TUNING.served) if self.chooses else 1.0)
        if self.chooses:
            self.customers.best(start)  # Under a budget, this finds the weight of the prizes.
        self._learn(start)
        drain(self._anneal(self._aimed(), start, hot, moves))

    def _aimed(self, greed: float = 1.0) -> Network:
        """The network, with the weights and the budget for one run."""
        valuation = self.customers.valuation
        goal = self.network.goal
        weight = preference = 1.0
        if valuation.has_free_weight and self.chooses:
            weight = valuation.weighted(valuation.weight * self._drawn(TUNING.eagerness)).weight
            if not valuation.counts_cost:  # The least revenue outweighs any saving.
                preference = (2 * valuation.budget + 1) / float(goal.prize[goal.choices].min())
        goal = goal._replace(weight=greed * weight, preference=greed * preference, budget=greed * valuation.budget)
        if self.drop_weights is None:
            return self.network._replace(goal=goal)
        # A node pays for its drop at its weight, and gets the limit back at the same.
        refund = self.drop_weights.limit * self.drop_weights.weight
        prize = goal.prize + (goal.prize > 0) * refund / goal.weight
        goal = goal._replace(prize=prize, budget=self._thrift * goal.budget + float(refund.sum()))
        tally = self.network.tally + self.drop_weights.counted
        return self.network._replace(goal=goal, drops=self.drop_weights.prices, tally=tally)

    def _learn(self, layout: Layout) -> None:
        if self.drop_weights is not None and not self.incumbent.finished:
            self.drop_weights.learn(self._design(layout), layout.chosen)
            self.incumbent.meter.work += rates.DROP_WEIGHTS(len(layout.parent))

    def _design(self, layout: Layout) -> Design:
        return self.task.forest(tree_edges(layout.parent), layout.chosen)

    def _improve(self, start: Layout, hot: float, moves: float) -> Run:
        """Anneal, and choose the customers anew on the way."""
        if self.chooses:
            moves /= 2
            if start is self.layouts.shortest_paths:
                self._submit(self.customers.best(start))
            greed = self._drawn(TUNING.greed)
            start = self.customers.best(start, greed)
            self._learn(start)
            start, _ = yield from self._anneal(self._aimed(greed), start, hot, moves)
            start = self.customers.best(start)
            self._submit(start)
            hot /= 2
        if self.drop_weights is not None:
            moves /= TUNING.reweighings + 1
            for _ in range(TUNING.reweighings):
                self._learn(start)
                start, _ = yield from self._anneal(self._aimed(), start, hot, moves)
                hot *= TUNING.reweighed_heat
            self._learn(start)
        return (yield from self._anneal(self._aimed(), start, hot, moves))

    def _planted(self, network: Network, layout: Layout, *, is_solution: bool) -> Forest:
        below = self.network.movable
        children = cheapest_first(layout.parent[below], below, np.ones(len(below)), len(layout.parent))
        depth = cheapest_paths(children, network.roots).hops
        forest = Forest.empty(network)
        plant(network, forest, layout, below[np.argsort(-depth[below], kind="stable")], not is_solution)
        self.incumbent.meter.work += rates.PLANTING(forest.totals.work, len(layout.parent))
        return forest

    def _is_incumbent(self, layout: Layout) -> bool:
        """Whether a forest holds all links of the incumbent, and any others are idle."""
        design = self.incumbent.design
        if design is None or layout.chosen[design.nodes].sum() < layout.chosen.sum():
            return False
        links = self.task.links(design)
        return bool((layout.parent[links] == links[:, ::-1]).any(axis=1).all())

    def _anneal(self, network: Network, start: Layout, hot: float, moves: float, cycles: Cycles | None = None) -> Run:
        cycles = cycles or self.cycles
        if not len(network.movable) or self.incumbent.finished:
            return Outcome(start, math.inf)
        forest = self._planted(network, start, is_solution=self._is_incumbent(start))
        penalties = self._first_penalties(forest)
        best = Best(Layout(start.parent.copy(), start.chosen.copy()), record(cost=math.inf, lost=0.0))
        submitted = math.inf
        cold = min(self.cold, hot) * self.typical_cost
        most_moves = min(_SLICE_MOVES, int(moves) // 10)
        for stage in cooling_schedule(self.incumbent, hot * self.typical_cost, cold, moves, most_moves):
            self._run_stage(network, forest, cycles, stage, penalties, best)
            if self.drop_weights is None:  # Sizing under that limit takes longer than a slice.
                submitted = self._submit_best(best, submitted)
            yield
        # The last slice is greedy, and so ends in a local optimum.
        if best.counters.cost < math.inf and not self.incumbent.finished:
            strict = network._replace(goal=network.goal._replace(weight=network.goal.preference))
            forest = self._planted(strict, best.layout, is_solution=True)
            for kind in forest.weights.dtype.names:
                forest.weights[kind] = penalties.most * max(network.goal.preference / network.goal.weight, 1.0)
            greedy = Stage(1e-9 * cold, 1e-9 * cold, min(int(moves) // 20, 5 * _SLICE_MOVES) + 1)
            self._run_stage(strict, forest, cycles, greedy, penalties._replace(adaptation=1.0), best)
        if self.drop_weights is None:
            self._submit_best(best, submitted)
        elif best.counters.cost < math.inf:
            self._submit_estimated(network, best)
        self._last = Layout(forest.links.parent, forest.chosen)
        return Outcome(self._last, best.counters.cost + self.customers.valuation.weight * best.counters.lost)

    def _first_penalties(self, forest: Forest) -> Penalties:
        """Give the forest its first penalties, and return their range."""
        typical = self.typical_cost
        least = typical / _PENALTY_RANGE
        most = self.dearest * _PENALTY_RANGE
        # A large forest that has once left its rules on shape hardly ever keeps them all again.
        is_strict = self.size > TUNING.lenient_nodes and self.incumbent.design is not None
        penalties = Penalties(least, most if is_strict else least, most, TUNING.adaptation)
        for kind in forest.weights.dtype.names:
            is_amount = kind in ("overload", "overspending")
            forest.weights[kind] = typical if is_amount else max(typical, penalties.least_other)
        return penalties

    def _run_stage(
        self, network: Network, forest: Forest, cycles: Cycles, stage: Stage, penalties: Penalties, best: Best
    ) -> None:
        forest.totals.work = 0
        forest.totals.steps = 0
        if len(cycles.edges) and not network.limits_degree:
            anneal_on_cycles(network, forest, self.move, cycles, stage, penalties, best, self.rng)
        else:
            harvests = self.recombines and stage.hot < TUNING.harvested * self.typical_cost
            anneal(
                network, forest, self.move, TUNING.mix, cycles, stage, penalties, best, self.pool, harvests, self.rng
            )
        work = rates.LOAD_MOVES(stage.moves, forest.totals.work, forest.totals.steps)
        self.incumbent.meter.work += work * rates.uncached(len(forest.chosen))
        self._annealed += work

    def _submit_best(self, best: Best, submitted: float) -> float:
        """Unless it is no better than the value that this run has submitted. Return the better of the two."""
        value = self.customers.valuation.value(best.counters.cost, best.counters.lost)
        if value < min(submitted, self.incumbent.value):
            self._submit(best.layout)
        return min(value, submitted)

    def _submit_estimated(self, network: Network, best: Best) -> None:
        """Costs with weighted drops are estimates, so the best forest is compared with the incumbent's estimate."""
        if self.incumbent.design is not None and not self.incumbent.deadline.expired:
            known = self._best_layout()
            rival = self._planted(network._replace(prices=self.task.price_table), known, is_solution=True).totals
            loss = best.counters.cost - rival.cost + network.goal.preference * (best.counters.lost - rival.lost)
            if loss > 0 or (self._is_incumbent(best.layout) and np.array_equal(best.layout.chosen, known.chosen)):
                return
        if not self._submit(best.layout) and network.goal.budget < math.inf:
            is_refused = self.incumbent.evaluate(self._design(best.layout)) == math.inf
            self._thrift = self._thrift * 0.98 if is_refused else min(self._thrift * 1.01, 1.1)

    def _submit(self, layout: Layout) -> bool:
        self.incumbent.meter.work += (rates.SIZED_SUBMISSION if self.drop_weights else rates.FOREST_SUBMISSION)(
            len(layout.parent)
        )
        is_kept = self.incumbent.submit(self._design(layout), SOURCE, closes=False)
        if is_kept and self.chooses:  # The idle links are the routes of the customers who are left out.
            self._best = self.incumbent.design, Layout(layout.parent.copy(), layout.chosen.copy())
        return is_kept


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
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
