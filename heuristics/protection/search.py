"""The search for a protected network, region by region.

In a region all edges may change. Around it, those in use may only go, and farther out they are fixed. The reductions
then shrink all but the region to a few edges, so that a move takes microseconds in a city too. A fractional solution
makes a region of the edges on which it differs from the network.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from heuristics.protection.construction import first_network, first_tree
from heuristics.protection.moves import Draft, Kept, anneal, mend
from heuristics.rng import new_rng
from heuristics.search import Search, Slices, cooling_schedule, outcome
from heuristics.tours.search import TourSearch
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.graphs.algorithms.paths import hop_counts
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import Lists
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Leaves, Protection, Roots
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.protection.core import Core
from instances.tasks.protection.shortlist import in_preorder
from instances.tasks.protection.task import ProtectionTask

SOURCE = "ears"


class Tuning(NamedTuple):
    region: tuple[int, int] = (15, 150)  # The least and the most terminals.
    district: int = 5000  # Nodes. A core with more than the next is first cut into regions of this size.
    large: int = 20_000
    surroundings: int = 5  # Times a region's nodes.
    moves: float = 6.0  # For each key path of a region.
    region_work: float = 2e6  # The most moves times edges. A region's gain shows only once it is done.
    promise: float = 0.02  # The least value of an edge in a fractional solution that makes it promising.
    any_edges: float = 0.3  # The share of regions that are not thinned to such edges.
    hot: float = 0.3  # As a share of the mean cost of a key path, like the next.
    cold: float = 0.02
    slice_work: int = 2_000_000
    least_ring: int = 8  # Nodes.
    ascent: float = 0.05  # Estimated seconds, for the shortlist of a ring.
    submission_share: float = 0.1  # The most of all work that goes into checking networks.


TUNING = Tuning()


class ProtectionSearch(Search):
    def __init__(self, task: ProtectionTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self._known: Design | None = None  # The incumbent that the present network is no worse than.
        self._promising = np.zeros(len(task.edge))  # By edge: the most that a fractional solution has used it.
        self._tour: TourSearch | None = None

    def construct(self) -> None:
        task = self.task
        self.core = task.picked(np.zeros(len(task.edge)), task.is_shortlisted)
        self.used = first_network(self.core)
        if len(self.core.need) <= TUNING.large:
            # Pruning takes long among all edges, but not among those in use.
            part = self.core.part(self.used, self.core.is_fixed)
            draft = Draft.of(part, np.ones(len(part.one), np.bool_), part.cost)
            mend(draft, self.rng, 5 * TUNING.slice_work)
            self.used = part.lifted(draft.used)
        self._submit()
        relays = task.whole.led(np.where(task.is_link | ~task.is_shortlisted, -1, task.whole.owner))
        if not task.is_link.any():
            self.incumbent.stats.lower("tree", float(relays.cost[first_tree(relays)].sum()))

    def run(self, effort: float) -> Slices:
        yield from self._shorten_tour(effort)
        meter = self.incumbent.meter
        end = meter.work + rates.PROTECTED_RUN(effort)
        while meter.work < end and not self.incumbent.finished:
            if self.incumbent.design is not self._known and self.incumbent.design is not None:
                yield from self._adopt(self.task.by_edge(self.incumbent.design.edges))
            next_submission = meter.work + rates.PROTECTED_SUBMISSION(len(self.task.edge)) / TUNING.submission_share
            before = self.core.cost[self.used].sum()
            while meter.work < next_submission and not self.incumbent.finished:
                usable = self.core.projected(self._promising) > TUNING.promise
                usable |= not self._promising.any() or self.random.random() < TUNING.any_edges
                self.used = yield from self._in_a_region(self.core, self.used, usable)
            if self.core.cost[self.used].sum() < before or self.incumbent.design is not self._known:
                self._submit()

    def share(self, other: "ProtectionSearch") -> None:
        self._promising = other._promising

    def guided(self, hint: Hint) -> None:
        task = self.task
        values = task.by_edge(np.column_stack((hint.tail, hint.head)), hint.value)
        np.maximum(self._promising, values, out=self._promising)
        known = values if self.incumbent.design is None else task.by_edge(self.incumbent.design.edges)
        self.core = core = task.picked(values, task.is_shortlisted | (values + known > 0))
        values, known = core.projected(values), core.projected(known)
        # The edges that the LP has rounded down could not mend a network, so a first one is among those that stay.
        part = core.part((values + known > TUNING.promise) | first_network(core), (values > 0.98) & (known > 0.98))
        values = part.projected(values)
        self.used = part.lifted(outcome(self._annealed(part, values > 0.6, part.cost * (1.05 - values), 0.3)))
        self._submit()

    def _adopt(self, values: Floats) -> Slices:
        """Go on from another method's network."""
        self._known = self.incumbent.design
        self.core = self.task.picked(values, self.task.is_shortlisted | (values > 0))
        self.incumbent.meter.work += rates.PROTECTED_REGION(len(self.task.edge))
        self.used = (yield from self._mended(self.core, self.core.projected(values) > 0, self.core.cost)).used

    def _submit(self) -> None:
        self.incumbent.submit(self.task.design(self.core.lifted(self.used)), SOURCE)
        self.incumbent.meter.work += rates.PROTECTED_SUBMISSION(len(self.task.edge))
        if self.incumbent.source == SOURCE:
            self._known = self.incumbent.design

    def _in_a_region(self, core: Core, used: Bools, usable: Bools | bool = True) -> Generator[None, None, Bools]:
        """Return a network that is no dearer."""
        is_large = len(core.need) > TUNING.large
        terminals = np.exp(self.random.uniform(*np.log(TUNING.region)))
        size = TUNING.district if is_large else int(terminals * len(core.need) / np.count_nonzero(core.need))
        rank = self._ranks(core)
        is_far = np.minimum(rank[core.one], rank[core.other]) > TUNING.surroundings * size
        part = core.part(used | (usable & (np.maximum(rank[core.one], rank[core.other]) < size)), used & is_far)
        self.incumbent.meter.work += rates.PROTECTED_REGION(len(core.one))
        yield
        own = part.projected(1.0 * used) > 0
        if is_large and len(part.need) <= TUNING.large:
            for _ in range(np.count_nonzero(part.need) // TUNING.region[1] + 1):
                own = own if self.incumbent.finished else (yield from self._in_a_region(part, own))
        else:
            own = yield from self._annealed(part, own, part.cost, 1.0)
        return min(part.lifted(own), used, key=lambda edges: core.cost[edges].sum())

    def _ranks(self, core: Core) -> Ints:
        """By node: how many are fewer hops from a random one. The root stands for many places, and is no short cut."""
        graph = core.graph()
        start = np.maximum(graph.start, graph.start[1])
        hops = hop_counts(Lists(start, graph.to, graph.cost), as_ints([self.random.integers(graph.size)]))
        hops[0] = 0
        return np.argsort(np.argsort(hops, kind="stable"))

    def _mended(self, core: Core, used: Bools, weight: Floats) -> Generator[None, None, Draft]:
        draft = Draft.of(core, used, weight)
        is_done = False
        while not is_done and not self.incumbent.finished:
            is_done = mend(draft, self.rng, TUNING.slice_work)
            self.incumbent.meter.work += rates.EAR_STEPS(draft.counters.work)
            yield
        return draft

    def _annealed(self, core: Core, used: Bools, weight: Floats, heat: float) -> Generator[None, None, Bools]:
        draft = yield from self._mended(core, used, weight)
        if self.incumbent.finished:  # It may be only half mended.
            return first_network(core)
        kept = Kept(draft.used.copy(), draft.key_path.copy(), draft.used.copy())
        costs = np.bincount(kept.key_path, core.cost * kept.used, len(used))
        costs = costs[costs > 0]
        if len(costs):
            hot, cold = heat * TUNING.hot * costs.mean(), TUNING.cold * costs.mean()
            moves = min(TUNING.moves * len(costs), TUNING.region_work / len(used))
            for stage in cooling_schedule(self.incumbent, hot, cold, moves, TUNING.slice_work // (8 * len(used))):
                anneal(draft, kept, stage, self.rng)
                self.incumbent.meter.work += rates.EAR_STEPS(draft.counters.work)
                yield
        return kept.best

    def _shorten_tour(self, effort: float) -> Slices:
        """Where every site is protected and any two can be linked, the best network is mostly one ring."""
        problem = self.task.problem
        sites = np.union1d(problem.protected_indices, problem.root_indices)
        is_plain = np.isin(problem.terminal_indices, sites).all() and not len(problem.leaf_indices)
        if not (isinstance(problem.graph, CompleteGraph) and is_plain and len(sites) >= TUNING.least_ring):
            return
        if self._tour is None:
            ring = in_preorder(self.task.ends[self.core.lifted(self.used)], sites)
            self._tour = TourSearch(problem.graph.costs, ring, self.incumbent, self.random)
            yield from self._tour.descend()
            yield from self._tour.ascend(TUNING.ascent)
        yield from self._tour.kick(int(100 * effort))
        ring = self._tour.ring
        self.incumbent.submit(Design(ring, np.column_stack((ring, np.roll(ring, 1)))), "tour")


PROTECTION_SEARCH = Method("key paths and ears", ProtectionSearch, keeps=[Roots, Leaves, Protection])
