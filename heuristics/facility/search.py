"""The search for facility trees: anneal over the open set, then polish its tree."""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import PathSearch
from heuristics.facility.moves import Market, Plan, anneal_facilities, assign
from heuristics.search import Run, Slices, drain, slices
from heuristics.trees.hints import guided_weights, hinted_spine
from instances.arrays import Bools, Floats, Ints, mask
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import FacilityTask


class FacilityTuning(NamedTuple):
    hot: float = 0.2  # Times the heat, as a share of the cost per open facility. Sites matter more than edges.
    cold: float = 0.002
    polish: Run = Run(0.1, 0.02)  # A rounded hint is nearly right, and much heat would erase it.
    tree_heat: float = 0.3  # For the tree alone, once the open set is chosen.
    moves_per_site: int = 100  # At an effort of 1.
    slice_work: int = 20_000_000  # Entries read between two looks at the clock.


TUNING = FacilityTuning()


class FacilitySearch(PathSearch):
    task: FacilityTask

    def __init__(self, task: FacilityTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.service = task.service
        size = task.graph.size
        cost = task.service.costs
        dearest = task.opening.max(initial=0, where=task.opening < np.inf) + task.graph.edges.costs.sum()
        fixed = task.root if task.diameter is None else -1
        self.market = Market(
            task.offers, task.clients, task.opening, fixed, 10 * (dearest + cost.max(initial=0)) or 1.0
        )
        self.plan = Plan.empty(size, task.service.shape[0])

    def first_tree(self) -> None:
        self._open(np.zeros(self.task.graph.size, np.bool_), self.graph.lists.cost)

    def restart(self) -> None:
        self._open(self.random.random(self.task.graph.size) < 3 / max(1, len(self._sites)), self.graph.lists.cost)

    def resume(self) -> None:
        if self.incumbent.design is not None:
            self._set_open(mask(self.task.graph.size, self.incumbent.design.opened))
        super().resume()

    def guided(self, hint: Hint) -> None:
        if hint.opened is None:
            return
        spine = hinted_spine(self.task, hint)
        self.move_to(self.spine if spine is None else spine)
        order = np.argsort(-hint.opened * self.random.uniform(0.7, 1, len(hint.opened)))
        self._open(mask(len(order), order[: round(hint.opened.sum())]), guided_weights(self.task, hint))
        drain(self.anneal(*TUNING.polish))

    @property
    def _sites(self) -> Ints:
        return np.flatnonzero(self.task.targets & self.graph.in_reach)

    def _set_open(self, opened: Bools) -> None:
        self.graph.prize[:] = np.where(opened, np.inf, 0.0)
        if self.market.fixed >= 0:
            self.graph.prize[self.market.fixed] = np.inf
        assign(self.market, self.plan, self.graph.prize)

    def _open(self, wished: Bools, weight: Floats) -> None:
        """Build a tree on the wished facilities within reach, and on the best one of each customer left over."""
        sites = self._sites
        self._set_open(wished & mask(len(wished), sites))
        left = self.plan.first == len(wished)
        if left.any():
            best = self.service.best_columns(sites)[left]
            self._set_open((self.graph.prize > 0) | mask(len(wished), best[best >= 0]))
        self.grow(weight, self.graph.prize > 0, np.inf)

    def anneal(self, effort: float, heat: float) -> Slices:
        plan = self.plan
        sites = self._sites
        prize = self.graph.prize
        if not len(sites):
            return
        plan.totals.best = plan.totals.service + self.state.totals.cost
        plan.best_prize[:] = prize
        typical = min(plan.totals.best, self.incumbent.value) / max(3, plan.totals.count) or 1.0
        most = 1 + TUNING.slice_work // (2000 + self.service.count // len(sites) + len(plan.first) + len(prize))
        hot = TUNING.hot * heat * typical
        moves = effort * TUNING.moves_per_site * len(sites)
        for piece in slices(self.incumbent, hot, TUNING.cold * typical, moves, most):
            anneal_facilities(self.market, plan, self.graph, self.state, sites, *piece)
            self.incumbent.meter.work += self.state.work + 0.015 * piece[2] / most
            yield
        self._set_open(plan.best_prize > 0)
        self.load(self.state.best.copy())
        self.offer(self.state.best, "facility search")
        yield from super().anneal(effort / 2, TUNING.tree_heat)

    def promising(self) -> bool:
        return bool(self.plan.totals.service + self.state.totals.best_cost < self.incumbent.value)

    def design(self, root: int, edges: Ints) -> Design:
        return self.task.served_design(root, edges, np.flatnonzero(self.graph.prize > 0))
