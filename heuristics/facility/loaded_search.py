"""The search for facility trees under capacities: anneal over the open set, in the whole and then by region.

It would serve without capacities too, but the published instances then take twice as long as with `search.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.facility.allocation import Allocation, Chains, start_from
from heuristics.facility.loaded_moves import anneal_loaded, serve_all, serve_directly
from heuristics.facility.search import FacilitySearch
from heuristics.facility.shortlists import Shortlists
from heuristics.search import Slices, cooling_schedule
from heuristics.trees.centres import centre_near
from heuristics.trees.children import NOBODY
from instances import rates
from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import FacilityTask
from instances.terms import Assignments, Openings


class LoadedTuning(NamedTuple):
    """Temperatures are shares of the objective for each open facility."""

    hot: float = 0.2  # A factor on the temperature of a run.
    cold: float = 0.004
    tree_temperature: float = 0.3  # As a share of an edge, for the tree alone once the open set is chosen.
    moves_per_site: int = 100  # At an effort of 1.
    least_sites: int = 20  # Fewer count as so many, since their customers may still be hard to pack.
    region: tuple[int, int] = (60, 300)  # The range of its number of sites.
    whole_runs: int = 1  # Later runs go region by region, so that each gain is kept by itself.
    slice_moves: int = 5000


TUNING = LoadedTuning()
_LATE_WORK = 0.1
_ROOMY = 500  # A customer whose listed facilities are all full is offered so many others.


class LoadedFacilitySearch(FacilitySearch):
    def __init__(self, task: FacilityTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.allocation = self._no_allocation()
        self.chains = Chains.empty(len(task.customers), task.graph.size)
        self.shortlists = Shortlists(task, self._sites, incumbent, random) if task.abridged else None
        self._is_spread = self.shortlists is None

    @property
    def promising_much(self) -> bool:
        return not self._is_spread

    def _no_allocation(self) -> Allocation:
        return Allocation.empty(*self.task.loads, self.service.penalty, self.assignment.fixed)

    def first_tree(self) -> None:
        """First fit gives a solution at once. Chains find a much better one, but may take long."""
        allocation = self.allocation
        usable = mask(self.task.graph.size, self._sites)
        serve_directly(self.service, allocation, self.chains, np.argsort(-allocation.demand, kind="stable"), usable)
        allocation.is_open[:] |= usable & (allocation.totals.unserved > 0)
        self.graph.prize[:] = np.where(allocation.is_open, np.inf, 0.0)
        self.grow(self.graph.lists.cost, self.graph.prize > 0, np.inf)
        if self.incumbent.design is None or not self.incumbent.finished:
            super().first_tree()

    def run(self, effort: float) -> Slices:
        """Unlike a tree, a packing may take a search before there is any."""
        if self.shortlists is not None and not self._is_spread:
            opened = yield from self.shortlists.first_facilities()
            if opened is not None:
                self._shortlist(opened)
                self._open(mask(self.task.graph.size, opened), self.graph.lists.cost)
            self._is_spread = True
        if self.incumbent.design is None:
            if self.task.diameter is not None:
                centre = next(self._centres, None)
                self.move_to(centre_near(self.task, self.centre, self.random) if centre is None else centre)
            self.restart()
            yield from self.anneal(effort, 1.0)
        else:
            yield from super().run(effort)

    def _shortlist(self, opened: Ints) -> None:
        assert self.shortlists is not None
        self.task = self.shortlists.around(opened)
        self.service = self.service._replace(offers=self.task.offers, clients=self.task.clients)

    def _needs_shortlist(self) -> bool:
        design = self.incumbent.design
        return self.shortlists is not None and design is not None and self.shortlists.are_needed(design.opened)

    def guided(self, hint: Hint) -> None:
        """Where a facility has many like sites around it, the hint opens each a little, which says nothing."""
        if not self._needs_shortlist():
            super().guided(hint)

    def _open(self, wished: Bools, weight: Floats) -> None:
        """Serve all customers, from the wished facilities where that pays, and build a tree on those that do."""
        usable = mask(len(wished), self._sites)
        self._allocate(wished & usable, usable)
        self.grow(weight, self.graph.prize > 0, np.inf)
        in_tree = self.state.forest.depth >= 0
        if (self.allocation.is_open & ~in_tree).any():  # Two limits together have left some out.
            self._allocate(self.allocation.is_open & in_tree, usable & in_tree)

    def _allocate(self, opened: Bools, may_open: Bools, server: Ints | None = None) -> None:
        """The customers start from `server`, if that is given. The others come in, the largest first."""
        allocation = self._no_allocation()
        self.allocation = allocation
        allocation.is_open[:] = opened
        if allocation.fixed != NOBODY:
            allocation.is_open[allocation.fixed] = True
        self.chains.counters.dearest = math.inf
        if server is not None:
            start_from(allocation, server, self.task.service.lookup(indices(len(server)), server))
        order = self.random.permutation(len(allocation.demand))
        order = order[np.argsort(-allocation.demand[order], kind="stable")]
        # A first solution is worth a little lateness.
        patience = self.incumbent.meter.work + (_LATE_WORK if self.incumbent.design is None else 0.0)
        while len(order) and not (self.incumbent.finished and self.incumbent.meter.work >= patience):
            allocation.totals.steps = 0
            order = order[serve_all(self.service, allocation, self.chains, order, may_open) :]
            self.incumbent.meter.work += rates.CHAINS(allocation.totals.steps, 0)
        self.graph.prize[:] = np.where(allocation.is_open, np.inf, 0.0)

    def resume(self) -> None:
        design = self.incumbent.design
        if design is not None:
            if self._needs_shortlist():
                self._shortlist(design.opened)
            nothing = np.zeros(self.task.graph.size, np.bool_)
            self._allocate(mask(len(nothing), design.opened), nothing, design.server)
        DestroyRepairSearch.resume(self)

    @property
    def _service_cost(self) -> float:
        return float(self.allocation.paid.sum() + self.service.opening[self.allocation.is_open].sum())

    def anneal(self, effort: float, temperature: float) -> Slices:
        sites = self._sites
        if not len(sites):
            return
        is_incumbent = self._service_cost + self.state.totals.cost <= self.incumbent.value * (1 + 1e-9)
        if is_incumbent and self._runs > TUNING.whole_runs and len(sites) > TUNING.region[1]:
            yield from self._anneal_regions(sites, effort, temperature)
        else:
            yield from self._cool_sites(sites, effort, temperature)
        self._submit_present()
        yield from DestroyRepairSearch.anneal(self, effort / 2, TUNING.tree_temperature)

    def _anneal_regions(self, sites: Ints, effort: float, temperature: float) -> Slices:
        left = len(sites) * effort
        while left > 0 and not self.incumbent.finished:
            size = self.random.integers(*TUNING.region)
            left -= size
            nearest = np.argsort(self._remoteness(self.random.choice(sites, 1))[sites], kind="stable")[:size]
            before = self._service_cost + self.state.totals.cost
            allocation = self.allocation.copy()
            parent = self.state.forest.parent.copy()
            yield from self._cool_sites(sites[nearest], 1.0, temperature)
            if self._service_cost + self.state.totals.cost > before:
                self.allocation = allocation
                self.graph.prize[:] = np.where(allocation.is_open, np.inf, 0.0)
                self.load(parent)
            elif self._service_cost + self.state.totals.cost < self.incumbent.value * (1 - 1e-9):
                self._submit_present()
            self.incumbent.meter.work += rates.FACILITY_REGION(len(parent))

    def _cool_sites(self, sites: Ints, effort: float, temperature: float) -> Slices:
        allocation = self.allocation
        unserved_penalties = self.service.penalty * allocation.totals.unserved
        cost = self._service_cost - unserved_penalties + self.state.totals.cost
        typical = max(min(cost, self.incumbent.value), 0) / max(3, allocation.is_open.sum()) or 1.0
        hot = TUNING.hot * temperature * typical
        moves = effort * TUNING.moves_per_site * max(len(sites), TUNING.least_sites)
        for stage in cooling_schedule(self.incumbent, hot, min(TUNING.cold * typical, hot), moves, TUNING.slice_moves):
            allocation.totals.steps = 0
            anneal_loaded(self.service, allocation, self.chains, self.graph, self.state, sites, *stage)
            work = rates.CHAINS(allocation.totals.steps, stage.moves)
            self.incumbent.meter.work += self.state.work + work
            if (
                self.incumbent.design is None
                or self._service_cost + self.state.totals.cost < 0.99 * self.incumbent.value
            ):
                self._submit_present()
            yield

    def _submit_present(self) -> None:
        self.load(self.state.forest.parent.copy())
        if not self.allocation.totals.unserved or self.task.abridged:
            self.incumbent.meter.work += rates.FACILITY_SUBMISSION(len(self.allocation.demand) + self.task.graph.size)
            self.submit(self.state.best, "facility search")

    def promising(self) -> bool:
        return bool(self._service_cost + self.state.totals.best_cost < self.incumbent.value)

    def design(self, root: int, edges: Ints) -> Design:
        return self.task.assigned_design(root, edges, self._servers())

    def _servers(self) -> Ints:
        """Where only near offers are listed, the customers that are left go to the nearest open facility with room."""
        allocation = self.allocation
        server = allocation.server.copy()
        offers = self.task.all_offers
        if offers is None:
            return server
        sites = np.flatnonzero(allocation.is_open)
        room = allocation.room[sites]
        left = np.flatnonzero(server == NOBODY)
        for customer in left[np.argsort(-allocation.demand[left], kind="stable")].tolist():
            roomy = np.flatnonzero(room >= allocation.demand[customer])[:_ROOMY]
            if not len(roomy):
                break
            nearest = roomy[np.argmin(offers.points.distance(offers.rows[[customer]], sites[roomy]))]
            server[customer] = sites[nearest]
            room[nearest] -= allocation.demand[customer]
        return server


LOADED_FACILITY_SEARCH = Method(
    "facility interchange with ejection chains",
    LoadedFacilitySearch,
    keeps=[HopLimit, Diameter, LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings],
)
