"""The search for Steiner and diameter trees: Prim-I, then destroy and repair."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.dice import new_dice
from heuristics.search import Run, Search, Slices, drain, slices
from heuristics.steiner.moves import Walk, anneal, complete, load
from heuristics.steiner.terrain import least_use, terrain_of
from heuristics.trees.hints import guided_weights, hinted_spine
from heuristics.trees.prim import Ways, prim
from heuristics.trees.spines import feasible_spines, spine_near
from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.graphs.paths import cheapest_paths, hop_counts
from instances.graphs.trees import tree_edges
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class PathTuning(NamedTuple):
    heats: tuple[float, ...] = (0.35, 0.175, 0.35 * 1.5)  # In turn, since no one heat suits every graph.
    cold: float = 0.04  # Below this share of a typical edge, nearly no worse tree is accepted.
    polish: Run = Run(0.1, 0.08)  # A rounded hint is nearly right, and much heat would erase it.
    trial: Run = Run(0.15, 0.15)  # Enough to tell a good centre from a poor one.
    moves_per_node: int = 40  # At an effort of 1.
    slice_moves: int = 2000  # A few hundredths of a second.
    region: int = 400  # Nodes. A larger tree is annealed piece by piece, so that each gain is kept by itself.
    region_sizes: tuple[float, ...] = (0.5, 1, 1, 2.5, 6)  # Times that. Only a large one can move a trunk.
    regions: int = 3  # At an effort of 1.
    noise: float = 1.5  # The most by which a restart inflates an edge.


TUNING = PathTuning()


class PathSearch(Search):
    budget = math.inf

    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task, self.incumbent, self.random = task, incumbent, random
        size = task.graph.size
        self.terrain = terrain_of(task)
        self.walk = Walk.empty(size, new_dice(random))
        self.spine = task.roots[:1]
        self._spines = feasible_spines(task, random, incumbent.deadline)
        self._runs, self._toll = 0, 0.0

    def construct(self) -> None:
        spine = next(self._spines, None)
        if spine is not None:
            self.move_to(spine)
            self.first_tree()
            self._balance_limits()
        elif not self.incumbent.deadline.expired:
            self.incumbent.rule_out("no tree within the limit reaches everything that must be connected")

    def _balance_limits(self) -> None:
        """Where a hop and a length limit have defeated the construction, try shortest paths by blends of the two."""
        task = self.task
        for toll in 2.0 ** np.arange(-4, 4.1, 0.5) if task.max_length < math.inf else ():
            if self.incumbent.design is None:
                lists = task.downward(task.arc_lengths + toll * task.max_length / task.levels)
                self.offer(cheapest_paths(lists, self.spine)[2], "construction")

    def run(self, effort: float) -> Slices:
        if self.incumbent.design is None:
            if self.task.ruled:
                self.restart()
            return
        self._runs += 1
        if self.task.diameter is not None:
            yield from self._try_centres(effort)
        if self._runs % 3 == 2 and len(self.incumbent.design.nodes) <= TUNING.region:
            self.restart()
        else:
            self.resume()
        yield from self.anneal(effort, TUNING.heats[self._runs % 3])

    def guided(self, hint: Hint) -> None:
        spine = hinted_spine(self.task, hint)
        self.move_to(self.spine if spine is None else spine)
        self.grow(guided_weights(self.task, hint), self.wanted_by(hint), np.inf)
        drain(self.anneal(*TUNING.polish))

    def wanted_by(self, hint: Hint) -> Bools:
        return self.task.targets

    def _try_centres(self, effort: float) -> Slices:
        for attempt in range(int(3 * effort) + 1):
            if self.incumbent.finished or self.incumbent.design is None:
                return
            best = as_ints(self.task.spine(self.incumbent.design))
            spine = None if attempt % 3 else next(self._spines, None)
            self.move_to(spine_near(self.task, best, self.random) if spine is None else spine)
            self.restart()
            yield from self.anneal(*TUNING.trial)

    def move_to(self, spine: Ints) -> None:
        self.spine = spine
        self.terrain = self.terrain._replace(nearest=least_use(self.task, self.terrain, spine))

    def first_tree(self) -> None:
        """Plain Prim-I. Where it runs into the hop limit, try tolls on hops, and remember the best."""
        self.grow(self.terrain.lists.cost, self.task.targets, self.budget)
        typical = self.typical_link
        for toll in (typical / 16, typical / 4, typical, 4 * typical):
            if self.incumbent.finished or (
                toll < typical / 8 and self.walk.forest.depth.max() < self.terrain.limit and not self.terrain.low
            ):
                return
            before = self.incumbent.value
            self.grow(self.terrain.lists.cost, self.task.targets, self.budget, toll)
            self._toll = toll if self.incumbent.value < before else self._toll

    def restart(self) -> None:
        cost = self.terrain.lists.cost
        self.grow(cost * self.random.uniform(1, TUNING.noise, len(cost)), self.task.targets, self.budget, self._toll)

    def resume(self) -> None:
        """Go back to the incumbent, unless it came from the caller and uses edges that preprocessing deleted."""
        design = self.incumbent.design
        if design is None or np.isinf(self.task.graph.cost(design.edges[:, 0], design.edges[:, 1])).any():
            self.restart()
        else:
            self.move_to(as_ints(self.task.spine(design)))
            self.load(self.task.hang(design)[1])

    def grow(self, weight: Floats, wanted: Bools, budget: float, toll: float = 0.0) -> None:
        terrain, targets = self.terrain, np.flatnonzero(wanted)
        deepest = terrain.limit - least_use(self.task, terrain, targets, downward=False)
        ways = Ways(
            terrain.lists,
            weight + toll * terrain.use / terrain.use.mean() if toll else weight,
            terrain.use,
            terrain.relays,
        )
        self.load(prim(ways, self.spine, deepest, wanted, budget, toll and toll / terrain.use.mean()))
        missing = self.random.permutation(targets[self.walk.forest.depth[targets] < 0])
        if budget == np.inf and len(missing):
            complete(terrain, self.walk, missing)
            self._measure()
        self.offer(self.affordable_part(), "construction")
        self.incumbent.meter.work += 1e-3 + 2e-8 * len(weight) + 1e-6 * len(wanted)

    def load(self, parent: Ints) -> None:
        link = self.task.graph.cost(np.maximum(parent, 0), indices(len(parent)))
        load(self.terrain, self.walk, self.spine, parent, link)
        self._measure()

    def _measure(self) -> None:
        forest, totals, prize = self.walk.forest, self.walk.totals, self.terrain.prize
        inside = forest.depth > 0
        totals.cost, totals.revenue = forest.link[inside].sum(), prize[inside & (prize < np.inf)].sum()
        totals.rate = 2 * (totals.cost or 1.0) / (totals.revenue or 1.0)
        totals.best_cost, totals.best_revenue = np.inf, 0.0
        self.walk.best[:] = forest.parent

    @property
    def typical_link(self) -> float:
        links = self.walk.forest.link[self.walk.forest.depth > 0]
        return float(links.mean()) if links.any() else float(self.terrain.lists.cost.max(initial=0.0)) / 10 or 1.0

    def anneal(self, effort: float, heat: float) -> Slices:
        """`heat` is the first temperature, as a share of the typical edge of the tree."""
        walk, terrain = self.walk, self.terrain
        seeds = np.flatnonzero((walk.forest.depth >= 0) | ((terrain.prize > 0) & (terrain.nearest <= terrain.limit)))
        if (walk.forest.depth[terrain.prize == np.inf] < 0).any():
            return
        if len(seeds) <= 2 * TUNING.region:
            yield from self._cool(seeds, effort, heat)
            return
        left = TUNING.regions * TUNING.region * effort
        while left > 0 and not self.incumbent.finished:
            size = int(TUNING.region * self.random.choice(TUNING.region_sizes))
            nearest = np.argsort(self._remoteness(self.random.choice(seeds, 1))[seeds], kind="stable")[:size]
            yield from self.anneal_at(seeds[nearest], min(effort, 1.0), heat)
            left -= size

    def _remoteness(self, centre: Ints) -> Floats:
        graph = self.task.graph
        if 4 * graph.edges.count < graph.size**2:
            return hop_counts(self.terrain.lists, centre)
        return np.nan_to_num(graph.cost(np.repeat(centre, graph.size), indices(graph.size)))

    def anneal_at(self, seeds: Ints, effort: float, heat: float) -> Slices:
        """Anneal around some nodes of a large tree, and go on from the best tree seen."""
        totals = self.walk.totals
        if totals.cost <= self.budget:
            totals.best_cost, totals.best_revenue = totals.cost, totals.revenue
        yield from self._cool(seeds, effort, heat)
        self.load(self.walk.best.copy())

    def _cool(self, seeds: Ints, effort: float, heat: float) -> Slices:
        walk, terrain = self.walk, self.terrain
        hot, moves = heat * self.typical_link, effort * TUNING.moves_per_node * len(seeds)
        for piece in slices(self.incumbent, hot, TUNING.cold * self.typical_link, moves, TUNING.slice_moves):
            before = walk.totals.best_cost, walk.totals.best_revenue
            anneal(terrain, walk, seeds, self.budget, *piece)
            if before != (walk.totals.best_cost, walk.totals.best_revenue) and self.promising():
                self.offer(walk.best, "destroy and repair")
            self.incumbent.meter.work += walk.work + 2e-6 * piece[2]
            yield

    def promising(self) -> bool:
        """Whether the walk's best tree beats the incumbent."""
        return bool(self.walk.totals.best_cost < self.incumbent.value)

    def affordable_part(self) -> Ints:
        return self.walk.forest.parent

    def design(self, root: int, edges: Ints) -> Design:
        return self.task.design(root, edges)

    def offer(self, parent: Ints, source: str) -> None:
        edges = np.vstack((tree_edges(parent), self.spine)) if len(self.spine) == 2 else tree_edges(parent)
        self.incumbent.offer(self.design(int(self.spine[0]), edges), source)
