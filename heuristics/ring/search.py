"""The search for ring stars: construction, then iterated local search with annealed acceptance."""

from typing import NamedTuple

import numpy as np

from heuristics.dice import below, early, new_dice, uniform
from heuristics.ring.construction import LAMBDAS, grow_by_insertion, rounded, short_cycle
from heuristics.ring.moves import Agenda, descend, swap_stretches, wake, wake_around
from heuristics.ring.state import SIZE, TOTAL, Ring, RingCosts, best_slot, copy, insert, measure, remove, reset
from heuristics.search import Run, Search, Slices, drain, slices
from instances.arrays import Ints, as_ints
from instances.incumbent import Incumbent
from instances.jit import borrowing, kernel
from instances.problems.ring_star import RingStar
from instances.solution import Design
from instances.tasks.hint import Hint


class RingTuning(NamedTuple):
    insertion_nodes: int = 1200  # The insertion heuristic is quadratic. Larger rings grow by local search alone.
    restart_nodes: int = 400  # On more nodes, a random ring never catches up with the best one.
    heat: float = 0.5  # As a share of the cost per node.
    cooling: float = 0.1  # The last temperature, as a share of the first.
    polish: Run = Run(0.1, 0.05)  # A rounded hint is nearly right, and much heat would erase it.
    first_cycle: float = 0.2  # How often rounding stops at the first cycle, which is mostly worse but different.
    kicks_per_node: int = 15  # At an effort of 1.
    slice_work: int = 3_000_000  # Nodes copied between two looks at the clock.


TUNING = RingTuning()


class RingSearch(Search):
    def __init__(self, problem: RingStar, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.problem, self.incumbent, self.random, self.dice = problem, incumbent, random, new_dice(random)
        self.costs, self.size = RingCosts.of(problem), len(problem.nodes)
        self.ring, self.accepted, self.best = (Ring.empty(self.size) for _ in range(3))
        self.agenda = Agenda.empty(self.size)
        self._runs, self._offered = 0, np.inf

    def construct(self) -> None:
        for weight in LAMBDAS if self.size <= TUNING.insertion_nodes else ():
            self._insertion(weight)
            if self.incumbent.finished and self.incumbent.design is not None:
                return
        if self.incumbent.design is None or self.size > TUNING.insertion_nodes:
            self._start(short_cycle(self.costs), "construction")

    def run(self, effort: float) -> Slices:
        self._runs += 1
        design = self.incumbent.design
        if self._runs % 3 != 1 and self.size <= TUNING.restart_nodes:
            order = as_ints(self.random.permutation(self.size))[: self.random.integers(3, self.size + 1)]
            self._start(order, "construction")
        elif design is not None:
            reset(self.costs, self.ring, design.nodes)
        yield from self._iterate(effort, TUNING.heat)

    def guided(self, hint: Hint) -> None:
        self._start(rounded(self.costs, hint, first_cycle=self.random.random() < TUNING.first_cycle), "rounding")
        drain(self._iterate(*TUNING.polish))

    def _insertion(self, weight: float) -> None:
        reset(self.costs, self.ring, as_ints([self.costs.root]))
        grow_by_insertion(self.costs, self.ring, weight)
        self._start(self.ring.tour[: self.ring.counts[SIZE]].copy(), "insertion")

    def _start(self, order: Ints, source: str) -> None:
        """Descend from a ring, after adding the root and whatever else makes it three nodes."""
        if self.costs.root not in order:
            order = np.append(order, self.costs.root)
        reset(self.costs, self.ring, order if len(order) >= 3 else short_cycle(self.costs))
        self.agenda.nodes[:], self.agenda.listed[:] = self.random.permutation(self.size), True
        self.agenda.ends.head, self.agenda.ends.tail = 0, self.size
        for _ in range(1 + self.size // 10):
            _descend(self.costs, self.ring, self.agenda)
            if self.agenda.ends.head == self.agenda.ends.tail or self.incumbent.deadline.expired:
                break
        self._offer(self.ring, source)

    def _iterate(self, effort: float, heat: float) -> Slices:
        """`heat` is the first temperature, as a share of the cost per node."""
        copy(self.ring, self.accepted)
        copy(self.ring, self.best)
        typical = min(self.ring.sums[TOTAL], self.incumbent.value) / self.size or 1.0
        heat *= min(1.0, 2 * effort * (300 / self.size))
        kicks, rings = effort * TUNING.kicks_per_node * self.size, (self.ring, self.accepted, self.best)
        most = TUNING.slice_work // (self.size + 1000)
        for piece in slices(self.incumbent, heat * typical, TUNING.cooling * heat * typical, kicks, most):
            _kick_and_descend(self.costs, *rings, self.agenda, self.dice, *piece)
            self._offer(self.best, "iterated local search")
            self.incumbent.meter.work += piece[2] * (2e-5 + 1e-8 * self.size)
            yield

    def _offer(self, ring: Ring, source: str) -> None:
        if ring.sums[TOTAL] < self._offered:
            self._offered = ring.sums[TOTAL]
            order = np.roll(ring.tour[: ring.counts[SIZE]], -ring.place[self.costs.root])
            self.incumbent.offer(Design.of_ring(self.problem, order), source)


@kernel
def _descend(costs: RingCosts, ring: Ring, agenda: Agenda) -> None:
    descend(costs, ring, agenda, 2000)
    measure(costs, ring)


@kernel
def _kick_and_descend(
    costs: RingCosts,
    ring: Ring,
    accepted: Ring,
    best: Ring,
    agenda: Agenda,
    dice: Ints,
    hot: float,
    cold: float,
    kicks: int,
) -> None:
    temperature, cooling = hot, (cold / hot) ** (1 / kicks)
    for _ in range(kicks):
        temperature *= cooling
        if uniform(dice) < 0.3 and ring.counts[SIZE] >= 8:
            _double_bridge(ring, agenda, dice)
        else:
            _stir(costs, ring, agenda, dice)
        _descend(costs, ring, agenda)
        if ring.sums[TOTAL] < best.sums[TOTAL]:
            copy(ring, best)
        if ring.sums[TOTAL] <= accepted.sums[TOTAL] - temperature * np.log(uniform(dice)):
            copy(ring, accepted)
        else:
            copy(accepted, ring)


@borrowing
def _double_bridge(ring: Ring, agenda: Agenda, dice: Ints) -> None:
    """Turn three stretches B C D of the ring into D C B, which no sequence of improving moves undoes at once."""
    size, tour = ring.counts[SIZE], ring.tour
    start, longest = below(dice, size), min(30, (size - 2) // 3)
    second = start + 1 + below(dice, longest)
    third = second + 1 + below(dice, longest)
    end = third + 1 + below(dice, longest)
    a, b, c, d = tour[start], tour[(start + 1) % size], tour[second % size], tour[(second + 1) % size]
    e, f, g, h = tour[third % size], tour[(third + 1) % size], tour[end % size], tour[(end + 1) % size]
    swap_stretches(ring, a, b, c, d, g, h)
    swap_stretches(ring, a, d, e, f, g, b)
    for node in (a, b, c, d, e, f, g, h):
        wake(agenda, node)


@borrowing
def _stir(costs: RingCosts, ring: Ring, agenda: Agenda, dice: Ints) -> None:
    """Along a short random walk, take nodes off the ring, put nodes on it, or both."""
    size = len(ring.place)
    node, mode = (
        ring.tour[below(dice, ring.counts[SIZE])] if uniform(dice) < 0.5 else below(dice, size),
        below(dice, 3),
    )
    for _ in range(2 + early(dice, 30, 4.0)):
        following = node
        if ring.place[node] < 0 and mode != 0:
            insert(costs, ring, node, best_slot(costs, ring, node)[0])
            wake_around(costs, ring, agenda, node)
        elif ring.place[node] >= 0 and mode != 1 and node != costs.root and ring.counts[SIZE] > 3:
            wake_around(costs, ring, agenda, node)
            following = ring.tour[(ring.place[node] + 1) % ring.counts[SIZE]] if mode == 0 else node
            remove(costs, ring, node)
        degree = costs.near.start[node + 1] - costs.near.start[node]
        if degree and (following == node or uniform(dice) < 0.3):
            following = costs.near.other[costs.near.start[node] + early(dice, degree, 5.0)]
        node = following
