"""The search for facility trees: anneal over the open set, then polish its tree."""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.facility.moves import Assignment, anneal_facilities, assign
from heuristics.search import Run, Slices, cooling_schedule, drain
from heuristics.trees.hints import guided_weights, hinted_centre
from heuristics.trees.service import ServiceCosts
from instances import rates
from instances.arrays import Bools, Floats, Ints, mask
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import FacilityTask
from instances.terms import Assignments, Openings


class FacilityTuning(NamedTuple):
    """Temperatures are shares of the objective for each open facility, which is much more than an edge costs."""

    hot: float = 0.2  # A factor on the temperature of a run.
    cold: float = 0.002
    polish: Run = Run(0.1, 0.02)  # A rounded hint is nearly right, and a high temperature would erase it.
    tree_temperature: float = 0.3  # As a share of an edge, for the tree alone once the open set is chosen.
    moves_per_site: int = 100  # At an effort of 1.
    slice_work: int = 20_000_000  # Entries read between two looks at the clock.


TUNING = FacilityTuning()


class FacilitySearch(DestroyRepairSearch):
    task: FacilityTask

    def __init__(self, task: FacilityTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.service = ServiceCosts.of(task, dearest_path=float(task.graph.edges.costs.sum()))
        fixed = task.root if task.diameter is None else -1
        self.assignment = Assignment.empty(task.graph.size, len(task.customers), fixed)

    def first_tree(self) -> None:
        self._open(np.zeros(self.task.graph.size, np.bool_), self.graph.lists.cost)

    def restart(self) -> None:
        """From about three random facilities."""
        self._open(self.random.random(self.task.graph.size) < 3 / max(1, len(self._sites)), self.graph.lists.cost)

    def resume(self) -> None:
        if self.incumbent.design is not None:
            self._set_open(mask(self.task.graph.size, self.incumbent.design.opened))
        super().resume()

    def guided(self, hint: Hint) -> None:
        if hint.opened is None:
            return
        centre = hinted_centre(self.task, hint)
        self.move_to(self.centre if centre is None else centre)
        order = np.argsort(-hint.opened * self.random.uniform(0.7, 1, len(hint.opened)))
        self._open(mask(len(order), order[: round(hint.opened.sum())]), guided_weights(self.task, hint))
        drain(self.anneal(*TUNING.polish))

    @property
    def _sites(self) -> Ints:
        return np.flatnonzero(self.task.targets & self.graph.in_reach)

    def _set_open(self, opened: Bools) -> None:
        self.graph.prize[:] = np.where(opened, np.inf, 0.0)
        if self.assignment.fixed >= 0:
            self.graph.prize[self.assignment.fixed] = np.inf
        assign(self.service, self.assignment, self.graph.prize)

    def _open(self, wished: Bools, weight: Floats) -> None:
        """Build a tree on the wished facilities within reach, and on the best one of each customer left over."""
        sites = self._sites
        self._set_open(wished & mask(len(wished), sites))
        left_out = self.assignment.first == len(wished)
        if left_out.any():
            best = self.task.service.best_columns(sites)[left_out]
            self._set_open((self.graph.prize > 0) | mask(len(wished), best[best >= 0]))
        self.grow(weight, self.graph.prize > 0, np.inf)

    def anneal(self, effort: float, temperature: float) -> Slices:
        assignment = self.assignment
        sites = self._sites
        prize = self.graph.prize
        if not len(sites):
            return
        assignment.totals.best = assignment.totals.service + self.state.totals.cost
        assignment.best_prize[:] = prize
        typical = min(assignment.totals.best, self.incumbent.value) / max(3, assignment.totals.count) or 1.0
        move_work = 2000 + self.task.service.count // len(sites) + len(assignment.first) + len(prize)
        most = 1 + TUNING.slice_work // move_work
        hot = TUNING.hot * temperature * typical
        moves = effort * TUNING.moves_per_site * len(sites)
        for stage in cooling_schedule(self.incumbent, hot, TUNING.cold * typical, moves, most):
            anneal_facilities(self.service, assignment, self.graph, self.state, sites, *stage)
            self.incumbent.meter.work += self.state.work + rates.FACILITY_SLICE(stage.moves / most)
            yield
        self._set_open(assignment.best_prize > 0)
        self.load(self.state.best.copy())
        self.submit(self.state.best, "facility search")
        yield from super().anneal(effort / 2, TUNING.tree_temperature)

    def promising(self) -> bool:
        return bool(self.assignment.totals.service + self.state.totals.best_cost < self.incumbent.value)

    def design(self, root: int, edges: Ints) -> Design:
        return self.task.served_design(root, edges, np.flatnonzero(self.graph.prize > 0))


FACILITY_SEARCH = Method(
    "facility interchange",
    FacilitySearch,
    keeps=[HopLimit, Diameter, LengthLimit, Leaves],
    terms=[Assignments, Openings],
)
