"""The search for ring stars: construction, then iterated local search with annealed acceptance."""

from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.ring.construction import LAMBDAS, greedy_tour, grow_by_insertion, rounded, short_cycle
from heuristics.ring.costs import RingCosts, ring_share
from heuristics.ring.kicks import descend_a_while, kick_and_descend
from heuristics.ring.reordering import Reordering
from heuristics.ring.state import Ring, copy, measure, reset
from heuristics.rng import new_rng
from heuristics.search import Run, Search, Slices, cooling_schedule, drain
from heuristics.tours.queue import NodeQueue
from instances import rates
from instances.arrays import Ints, as_ints
from instances.graphs.exceptions import CompleteCosts
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.ring_star import RingStar
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.terms import Assignments, Openings


class RingTuning(NamedTuple):
    insertion_nodes: int = 1200  # The insertion heuristic is quadratic. Larger rings grow by local search alone.
    restart_nodes: int = 400  # On more nodes, a random ring never catches up with the best one.
    temperature: float = 0.5  # As a share of the cost per node.
    cooling: float = 0.1  # The last temperature, as a share of the first.
    polish: Run = Run(0.1, 0.05)  # A rounded hint is nearly right, and a high temperature would erase it.
    first_cycle: float = 0.2  # How often rounding stops at the first cycle, which is mostly worse but different.
    kicks_per_node: int = 15  # At an effort of 1.
    submit_every: int = 4  # Slices, on a large ring, where checking takes as long as one.
    slice_kicks: int = 2500
    slice_work: float = 2.5e-3  # Kicks times the seconds for a look at one node. A kick takes about 25 looks.
    # A ring of so many nodes is also reordered by Lin-Kernighan. On more, finding the shortlist would take too long.
    reordered_nodes: tuple[int, int] = (300, 150_000)


TUNING = RingTuning()


class RingSearch(Search):
    def __init__(self, problem: RingStar, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.problem = problem
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self.costs = RingCosts.of(problem)
        self.size = len(problem.nodes)
        self.ring = Ring.empty(self.size)
        self.best = Ring.empty(self.size)
        self.queue = NodeQueue.empty(self.size)
        clients = len(self.costs.clients.cost) / self.size
        reads_most_clients = self.size > TUNING.restart_nodes or ring_share(problem) < 0.15
        # The estimated seconds for a look at one node.
        self._node_work = rates.RING_LOOK(self.size, *((clients, 0) if reads_most_clients else (0, clients)))
        self._runs = 0
        self._offered = np.inf
        self._reordering = Reordering(
            problem, self.costs, incumbent, random, partial(self._start, source="Lin-Kernighan")
        )

    @property
    def promising_much(self) -> bool:
        return self._reordering.is_due

    def construct(self) -> None:
        if self.size <= TUNING.insertion_nodes:
            for weight in LAMBDAS:
                self._insertion(weight)
                if self.incumbent.finished and self.incumbent.design is not None:
                    return
        elif isinstance(self.problem.links, CompleteCosts):
            nodes = self.random.permutation(self.size)[: max(3, int(ring_share(self.problem) * self.size))]
            self._start(greedy_tour(self.costs, self.problem.links, nodes), "construction")
        if self.incumbent.design is None:
            self._start(short_cycle(self.costs), "construction")

    def run(self, effort: float) -> Slices:
        self._runs += 1
        design = self.incumbent.design
        if design is not None and self._can_reorder(design.nodes):
            self._reordering.look_at(design.nodes)
            if self._reordering.is_tour:
                yield from self._reordering.as_tour(design.nodes)
                return
            if self._runs.bit_count() == 1 and self._runs > 1:
                yield from self._reordering.briefly(design.nodes)
                design = self.incumbent.design
        if self._runs % 3 != 1 and self.size <= TUNING.restart_nodes:
            order = as_ints(self.random.permutation(self.size))[: self.random.integers(3, self.size + 1)]
            self._start(order, "construction")
        elif design is not None:
            reset(self.costs, self.ring, design.nodes)
        yield from self._iterate(effort, TUNING.temperature)

    def _can_reorder(self, ring: Ints) -> bool:
        least, most = TUNING.reordered_nodes
        return self.costs.dense and self.size > TUNING.insertion_nodes and least <= len(ring) <= most

    def guided(self, hint: Hint) -> None:
        self._start(rounded(self.costs, hint, first_cycle=self.random.random() < TUNING.first_cycle), "rounding")
        drain(self._iterate(*TUNING.polish))

    def _insertion(self, weight: float) -> None:
        reset(self.costs, self.ring, as_ints([self.costs.root]))
        grow_by_insertion(self.costs, self.ring, weight)
        self._start(self.ring.tour[: self.ring.counters.length].copy(), "insertion")

    def _start(self, order: Ints, source: str) -> None:
        """Descend from a ring, after adding the root and whatever else makes it three nodes."""
        if self.costs.root not in order:
            order = np.append(order, self.costs.root)
        reset(self.costs, self.ring, order if len(order) >= 3 else short_cycle(self.costs))
        self.queue.fill(self.random.permutation(self.size))
        for _ in range(1 + self.size // 5):
            descend_a_while(self.costs, self.ring, self.queue)
            if self.queue.counters.head == self.queue.counters.tail or self.incumbent.deadline.expired:
                break
        measure(self.costs, self.ring)
        self._submit(self.ring, source)

    def _iterate(self, effort: float, temperature: float) -> Slices:
        """Iterated local search from the present ring. A short run on a large ring gets a lower temperature."""
        copy(self.ring, self.best)
        typical = min(self.ring.counters.cost, self.incumbent.value) / self.size or 1.0
        temperature *= min(1.0, 2 * effort * (300 / self.size))
        kicks = effort * TUNING.kicks_per_node * self.size
        most = int(min(TUNING.slice_kicks, TUNING.slice_work / self._node_work))
        hot = temperature * typical
        cooling = cooling_schedule(self.incumbent, hot, TUNING.cooling * temperature * typical, kicks, most)
        for number, stage in enumerate(cooling):
            looked_at = self.queue.counters.head
            kick_and_descend(self.costs, self.ring, self.best, self.queue, self.rng, *stage)
            if self.size < TUNING.insertion_nodes or number % TUNING.submit_every == 0:
                self._submit(self.best, "iterated local search")
            self.incumbent.meter.work += (self.queue.counters.head - looked_at) * self._node_work
            yield
        self._submit(self.best, "iterated local search")

    def _submit(self, ring: Ring, source: str) -> None:
        if ring.counters.cost < self._offered:
            self._offered = ring.counters.cost
            order = np.roll(ring.tour[: ring.counters.length], -ring.place[self.costs.root])
            self.incumbent.submit(Design.of_ring(self.problem, order), source)


RING_SEARCH = Method("iterated local search", RingSearch, terms=[Assignments, Openings])
