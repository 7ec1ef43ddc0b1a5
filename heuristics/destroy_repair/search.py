"""The search for Steiner and diameter trees: Prim-I, then destroy and repair."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.limits import LimitedGraph
from heuristics.destroy_repair.moves import Annealing, anneal, join_missing, load
from heuristics.rng import new_rng
from heuristics.search import Run, Search, Slices, cooling_schedule, drain
from heuristics.trees.centres import centre_near, feasible_centres
from heuristics.trees.hints import guided_weights, hinted_centre
from heuristics.trees.prim import PrimGraph, prim
from instances import rates
from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, indices
from instances.graphs.algorithms.paths import cheapest_paths, hop_counts
from instances.graphs.algorithms.trees import tree_edges
from instances.graphs.costs import rows_of
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class DestroyRepairTuning(NamedTuple):
    """Temperatures are shares of the typical edge of the tree."""

    temperatures: tuple[float, ...] = (0.35, 0.175, 0.35 * 1.5)  # Runs take them in turn, as none suits every graph.
    cold: float = 0.04  # Below this, nearly no worse tree is accepted.
    polish: Run = Run(0.1, 0.08)  # A rounded hint is nearly right, and a high temperature would erase it.
    trial: Run = Run(0.15, 0.15)  # Enough to tell a good centre from a poor one.
    moves_per_node: int = 40  # At an effort of 1.
    slice_moves: int = 2000  # A few hundredths of a second.
    region: int = 400  # Nodes. A larger tree is annealed piece by piece, so that each gain is kept by itself.
    region_sizes: tuple[float, ...] = (0.5, 1, 1, 2.5, 6)  # Factors on it. Only a large region can move a trunk.
    regions: int = 3  # At an effort of 1.
    noise: float = 1.5  # The most by which a restart inflates an edge.


TUNING = DestroyRepairTuning()


class DestroyRepairSearch(Search):
    """The budget and facility searches, and that for long limits, override some of its steps."""

    budget = math.inf

    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        size = task.graph.size
        self.graph = LimitedGraph.of(task)
        self.state = Annealing.empty(size, new_rng(random))
        self.centre = task.roots[:1]
        self._centres = feasible_centres(task, random, incumbent.deadline)
        self._runs = 0
        self._toll = 0.0

    def construct(self) -> None:
        centre = next(self._centres, None)
        if centre is not None:
            self.move_to(centre)
            self.first_tree()
            self._balance_limits()
        elif not self.incumbent.deadline.expired:
            self.incumbent.rule_out("no tree that keeps the rules reaches everything that must be connected")

    def _balance_limits(self) -> None:
        """Where a hop and a length limit have defeated the construction, try shortest paths by blends of the two."""
        task = self.task
        if task.max_length == math.inf:
            return
        for toll in 2.0 ** np.arange(-4, 4.1, 0.5):
            if self.incumbent.design is None:
                lists = task.downward(task.arc_lengths + toll * task.max_length / task.levels)
                self.submit(cheapest_paths(lists, self.centre).parent, "construction")

    def run(self, effort: float) -> Slices:
        if self.incumbent.design is None:
            # Under a hop limit alone, the first construction finds a tree if there is any.
            if self.task.binding & {LengthLimit, Leaves}:
                self.restart()
            return
        self._runs += 1
        if self.task.diameter is not None:
            yield from self._try_centres(effort)
        if self._runs % 3 == 2 and len(self.incumbent.design.nodes) <= TUNING.region:
            self.restart()
        else:
            self.resume()
        yield from self.anneal(effort, TUNING.temperatures[self._runs % 3])

    def guided(self, hint: Hint) -> None:
        centre = hinted_centre(self.task, hint)
        self.move_to(self.centre if centre is None else centre)
        self.grow(guided_weights(self.task, hint), self.wanted_by(hint), np.inf)
        drain(self.anneal(*TUNING.polish))

    def wanted_by(self, hint: Hint) -> Bools:
        return self.task.targets

    def _try_centres(self, effort: float) -> Slices:
        for attempt in range(int(3 * effort) + 1):
            if self.incumbent.finished or self.incumbent.design is None:
                return
            best = as_ints(self.task.centre(self.incumbent.design))
            centre = None if attempt % 3 else next(self._centres, None)
            self.move_to(centre_near(self.task, best, self.random) if centre is None else centre)
            self.restart()
            yield from self.anneal(*TUNING.trial)

    def move_to(self, centre: Ints) -> None:
        self.centre = centre
        self.graph = self.graph.hung_from(self.task, centre)

    def first_tree(self) -> None:
        """Plain Prim-I. Where it runs into a limit, try tolls on that, and remember the best."""
        self.grow(self.graph.lists.cost, self.task.targets, self.budget)
        if self.graph.length_limit == math.inf and self.state.forest.depth.max() < self.graph.hop_limit:
            return
        typical = self.typical_link
        for toll in (typical / 16, typical / 4, typical, 4 * typical):
            if self.incumbent.finished:
                return
            before = self.incumbent.value
            self.grow(self.graph.lists.cost, self.task.targets, self.budget, toll)
            if self.incumbent.value < before:
                self._toll = toll

    def restart(self) -> None:
        cost = self.graph.lists.cost
        self.grow(cost * self.random.uniform(1, TUNING.noise, len(cost)), self.task.targets, self.budget, self._toll)

    def resume(self) -> None:
        """Go back to the incumbent, unless it came from the caller and uses edges that preprocessing deleted."""
        design = self.incumbent.design
        if design is None or np.isinf(self.task.graph.cost(design.edges[:, 0], design.edges[:, 1])).any():
            self.restart()
        else:
            self.move_to(as_ints(self.task.centre(design)))
            self.load(self.task.hang(design).parent)

    def grow(self, weight: Floats, wanted: Bools, budget: float, toll: float = 0.0) -> None:
        """Construct a tree, and submit it. Without a budget, it holds every wanted node that is within reach."""
        self.load(self.by_prim(weight, wanted, budget, toll))
        if budget == np.inf:
            missing = np.flatnonzero(wanted & self.graph.in_reach & (self.state.forest.depth < 0))
            self._join(self.random.permutation(missing))
        self.submit(self.affordable_part(), "construction")

    def by_prim(self, weight: Floats, wanted: Bools, budget: float, toll: float = 0.0) -> Ints:
        """The parents in a tree by Prim-I. A typical edge pays `toll` for its share of the tighter limit."""
        graph = self.graph
        weighted = PrimGraph(graph.lists, weight, graph.length, graph.relays, *graph.room_above(np.flatnonzero(wanted)))
        if toll and self._length_is_tighter():
            weighted = weighted._replace(length_toll=toll / (float(graph.length.mean()) or 1.0))
        else:
            weighted = weighted._replace(hop_toll=toll)
        self.incumbent.meter.work += rates.PRIM(len(weight), len(wanted))
        return prim(weighted, self.centre, wanted, budget)

    def reach_out(self, wanted: Bools, noise: Floats | float = 1.0) -> None:
        """Extend the present tree to all wanted nodes within the limits, with these factors on the new arcs."""
        lists = self.graph.lists
        is_own = self.state.forest.parent[lists.other] == rows_of(lists)
        self.load(self.by_prim(np.where(is_own, 0.0, noise * lists.cost), wanted, math.inf))

    def _length_is_tighter(self) -> bool:
        if self.graph.length_limit == math.inf:
            return False
        wanted = self.task.targets & self.graph.in_reach
        hop_share, length_share = (share[wanted].max(initial=0) for share in self.graph.shares_used)
        return bool(length_share >= hop_share)

    def _join(self, missing: Ints) -> None:
        """Join the nodes that Prim-I has left out. Past the deadline they take direct paths, which need no search."""
        direct_parent = NO_INTS
        while len(missing):
            done = join_missing(self.graph, self.state, missing, direct_parent, self.incumbent.deadline.expired)
            self.incumbent.meter.work += self.state.work
            missing = missing[done:]
            if len(missing) and not len(direct_parent):
                direct_parent = self._direct_tree()
        self._measure()

    def _direct_tree(self) -> Ints:
        """The parents in a tree of paths that use up the least of the tighter limit."""
        if self._length_is_tighter():
            return cheapest_paths(self.task.downward(self.graph.length), self.centre).parent
        cost = self.graph.lists.cost
        tie_break = cost / (2 * self.task.graph.size * cost.max(initial=0.0) or 1.0)  # No path's sum reaches a hop.
        return cheapest_paths(self.task.downward(1 + tie_break), self.centre).parent

    def load(self, parent: Ints) -> None:
        """Go on from the tree with these parents."""
        graph = self.task.graph
        ends = np.maximum(parent, 0), indices(len(parent))
        length = np.zeros(len(parent))
        if graph.lengths is not None:
            length = np.append(graph.lengths, 0)[graph.edge_numbers(*ends)]
        load(self.graph, self.state.forest, self.centre, parent, graph.cost(*ends), length)
        self._measure()

    @property
    def keeps_limits(self) -> bool:
        """Whether the present tree does."""
        forest = self.state.forest
        longest = forest.distance.max(initial=0.0, where=forest.depth >= 0)
        return bool(forest.depth.max() <= self.graph.hop_limit and longest <= self.graph.length_limit)

    def _measure(self) -> None:
        forest = self.state.forest
        totals = self.state.totals
        prize = self.graph.prize
        inside = forest.depth > 0
        totals.cost = forest.edge_cost[inside].sum()
        totals.revenue = prize[inside & (prize < np.inf)].sum()
        # Under a budget, twice the average cost of a unit of revenue is a fair guess at the marginal one.
        totals.rate = 1.0 if self.budget == math.inf else 2 * (totals.cost or 1.0) / (totals.revenue or 1.0)
        totals.best_cost = np.inf
        totals.best_revenue = 0.0
        self.state.best[:] = forest.parent

    @property
    def typical_link(self) -> float:
        links = self.state.forest.edge_cost[self.state.forest.depth > 0]
        return float(links.mean()) if links.any() else float(self.graph.lists.cost.max(initial=0.0)) / 10 or 1.0

    def anneal(self, effort: float, temperature: float) -> Slices:
        """Anneal the present tree: at once if it is small, and otherwise region by region."""
        state = self.state
        graph = self.graph
        seeds = np.flatnonzero((state.forest.depth >= 0) | ((graph.prize > 0) & graph.in_reach))
        if (state.forest.depth[graph.prize == np.inf] < 0).any():
            return
        if len(seeds) <= 2 * TUNING.region:
            yield from self._cool(seeds, effort, temperature)
            return
        left = TUNING.regions * TUNING.region * effort
        while left > 0 and not self.incumbent.finished:
            size = int(TUNING.region * self.random.choice(TUNING.region_sizes))
            nearest = np.argsort(self._remoteness(self.random.choice(seeds, 1))[seeds], kind="stable")[:size]
            yield from self.anneal_at(seeds[nearest], min(effort, 1.0), temperature)
            left -= size

    def _remoteness(self, middle: Ints) -> Floats:
        """By node: how far it is from a given one. In a dense graph hops would not tell, so the direct edge does."""
        graph = self.task.graph
        if 4 * graph.edges.count < graph.size**2:
            return hop_counts(self.graph.lists, middle)
        return graph.cost(np.repeat(middle, graph.size), indices(graph.size))

    def anneal_at(self, seeds: Ints, effort: float, temperature: float) -> Slices:
        """Anneal around some nodes of a large tree, and go on from the best tree seen."""
        totals = self.state.totals
        if totals.cost <= self.budget:
            totals.best_cost = totals.cost
            totals.best_revenue = totals.revenue
        yield from self._cool(seeds, effort, temperature)
        self.load(self.state.best.copy())

    def _cool(self, seeds: Ints, effort: float, temperature: float) -> Slices:
        state = self.state
        graph = self.graph
        hot = temperature * self.typical_link
        moves = effort * TUNING.moves_per_node * len(seeds)
        for stage in cooling_schedule(self.incumbent, hot, TUNING.cold * self.typical_link, moves, TUNING.slice_moves):
            before = state.totals.best_cost, state.totals.best_revenue
            anneal(graph, state, seeds, self.budget, *stage)
            if before != (state.totals.best_cost, state.totals.best_revenue) and self.promising():
                self.submit(state.best, "destroy and repair")
            self.incumbent.meter.work += state.work + rates.REPAIR_MOVES(stage.moves)
            yield

    def promising(self) -> bool:
        """Whether the best tree of this run beats the incumbent."""
        return bool(self.state.totals.best_cost < self.incumbent.value)

    def affordable_part(self) -> Ints:
        """The parents in the present tree, or in as much of it as a budget allows."""
        return self.state.forest.parent

    def design(self, root: int, edges: Ints) -> Design:
        return self.task.design(root, edges)

    def submit(self, parent: Ints, source: str) -> None:
        edges = tree_edges(parent)
        if len(self.centre) == 2:  # Neither end of the central edge is the other's parent.
            edges = np.vstack((edges, self.centre))
        self.incumbent.submit(self.design(int(self.centre[0]), edges), source)


DESTROY_REPAIR = Method("destroy and repair", DestroyRepairSearch, keeps=[HopLimit, Diameter, LengthLimit, Leaves])
