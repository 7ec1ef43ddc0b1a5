"""The search for ring stars: construction, then iterated local search with annealed acceptance."""

from typing import NamedTuple

import numpy as np

from heuristics.ring.construction import LAMBDAS, greedy_tour, grow_by_insertion, rounded, short_cycle
from heuristics.ring.moves import Agenda, descend, swap_stretches, wake, wake_around
from heuristics.ring.state import (
    LOG,
    LOGGED,
    SIZE,
    TOTAL,
    Ring,
    RingCosts,
    best_slot,
    copy,
    insert,
    measure,
    remove,
    reset,
    ring_share,
    undo,
)
from heuristics.rng import below, early, new_dice, uniform
from heuristics.search import Run, Search, Slices, drain, slices
from instances.arrays import Ints, as_ints
from instances.graphs.costs import DenseCosts
from instances.graphs.points import PointCosts
from instances.incumbent import Incumbent
from instances.jit import borrowing, helper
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
    offer_every: int = 4  # Slices, on a large ring, where checking takes as long as one.
    slice_kicks: int = 2500
    slice_work: float = 2.5e-3  # Kicks times the seconds for a look at one node. A kick takes about 25 looks.


TUNING = RingTuning()
_PATIENCE = 1000  # Nodes looked at after a kick.


class RingSearch(Search):
    def __init__(self, problem: RingStar, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.problem = problem
        self.incumbent = incumbent
        self.random = random
        self.dice = new_dice(random)
        self.costs = RingCosts.of(problem)
        self.size = len(problem.nodes)
        self.ring, self.best = Ring.empty(self.size), Ring.empty(self.size)
        self.agenda = Agenda.empty(self.size)
        clients = len(self.costs.clients.cost) / self.size
        dear = self.size > TUNING.restart_nodes or ring_share(problem) < 0.15  # Moves then read most of their clients.
        self._node_work = 3e-7 + 1.5e-10 * self.size + (1e-8 if dear else 3e-9) * clients  # Seconds.
        self._runs = 0
        self._offered = np.inf

    def construct(self) -> None:
        for weight in LAMBDAS if self.size <= TUNING.insertion_nodes else ():
            self._insertion(weight)
            if self.incumbent.finished and self.incumbent.design is not None:
                return
        if self.size > TUNING.insertion_nodes and isinstance(self.problem.links, DenseCosts | PointCosts):
            nodes = self.random.permutation(self.size)[: max(3, int(ring_share(self.problem) * self.size))]
            self._start(greedy_tour(self.costs, self.problem.links, nodes), "construction")
        if self.incumbent.design is None:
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
        self.agenda.nodes[:] = self.random.permutation(self.size)
        self.agenda.listed[:] = True
        self.agenda.ends.head = 0
        self.agenda.ends.tail = self.size
        for _ in range(1 + self.size // 5):
            _kick_and_descend(self.costs, self.ring, self.ring, self.agenda, self.dice, 1.0, 1.0, 0)
            if self.agenda.ends.head == self.agenda.ends.tail or self.incumbent.deadline.expired:
                break
        measure(self.costs, self.ring)
        self._offer(self.ring, source)

    def _iterate(self, effort: float, heat: float) -> Slices:
        """`heat` is the first temperature, as a share of the cost per node."""
        copy(self.ring, self.best)
        typical = min(self.ring.sums[TOTAL], self.incumbent.value) / self.size or 1.0
        heat *= min(1.0, 2 * effort * (300 / self.size))
        kicks = effort * TUNING.kicks_per_node * self.size
        most = int(min(TUNING.slice_kicks, TUNING.slice_work / self._node_work))
        cooling = slices(self.incumbent, heat * typical, TUNING.cooling * heat * typical, kicks, most)
        for number, piece in enumerate(cooling):
            looked_at = self.agenda.ends.head
            _kick_and_descend(self.costs, self.ring, self.best, self.agenda, self.dice, *piece)
            if self.size < TUNING.insertion_nodes or number % TUNING.offer_every == 0:
                self._offer(self.best, "iterated local search")
            self.incumbent.meter.work += (self.agenda.ends.head - looked_at) * self._node_work
            yield
        self._offer(self.best, "iterated local search")

    def _offer(self, ring: Ring, source: str) -> None:
        if ring.sums[TOTAL] < self._offered:
            self._offered = ring.sums[TOTAL]
            order = np.roll(ring.tour[: ring.counts[SIZE]], -ring.place[self.costs.root])
            self.incumbent.offer(Design.of_ring(self.problem, order), source)


@borrowing
def _kick_and_descend(
    costs: RingCosts, ring: Ring, best: Ring, agenda: Agenda, dice: Ints, hot: float, cold: float, kicks: int
) -> None:
    """A ring that beats `best` is copied only before it is left for a worse one. Without kicks, it only descends."""
    temperature = hot
    cooling = (cold / hot) ** (1 / max(kicks, 1))
    pause = 1 + len(ring.place) // 50
    for kick in range(max(kicks, 1)):
        temperature *= cooling
        before = ring.sums[TOTAL]
        ring.counts[LOGGED] = 0
        if kicks and uniform(dice) < 0.3 and ring.counts[SIZE] >= 8:
            _double_bridge(costs, ring, agenda, dice)
        elif kicks:
            _stir(costs, ring, agenda, dice)
        descend(costs, ring, agenda, _PATIENCE)
        if not kicks:
            return
        change = ring.sums[TOTAL] - before
        accepted = change <= -temperature * np.log(uniform(dice))
        leaves_best = change > costs.epsilon and before < best.sums[TOTAL] - costs.epsilon
        if ring.counts[LOGGED] < LOG and (leaves_best or not accepted):
            undo(costs, ring)
            ring.sums[TOTAL] = before
            if accepted:
                copy(ring, best)
        if kick % pause == 0 or kick == kicks - 1:
            measure(costs, ring)
    if ring.sums[TOTAL] < best.sums[TOTAL]:
        copy(ring, best)


@helper
def _double_bridge(costs: RingCosts, ring: Ring, agenda: Agenda, dice: Ints) -> None:
    """Turn three stretches B C D of the ring into D C B, which no sequence of improving moves undoes at once."""
    size = ring.counts[SIZE]
    tour = ring.tour
    start = below(dice, size)
    longest = min(30, (size - 2) // 3)
    second = start + 1 + below(dice, longest)
    third = second + 1 + below(dice, longest)
    end = third + 1 + below(dice, longest)
    a = tour[start]
    b = tour[(start + 1) % size]
    c = tour[second % size]
    d = tour[(second + 1) % size]
    e = tour[third % size]
    f = tour[(third + 1) % size]
    g = tour[end % size]
    h = tour[(end + 1) % size]
    swap_stretches(costs, ring, a, b, c, d, g, h)
    swap_stretches(costs, ring, a, d, e, f, g, b)
    for node in (a, b, c, d, e, f, g, h):
        wake(agenda, node)


@helper
def _stir(costs: RingCosts, ring: Ring, agenda: Agenda, dice: Ints) -> None:
    """Along a short random walk, take nodes off the ring, put nodes on it, or both."""
    size = len(ring.place)
    node = ring.tour[below(dice, ring.counts[SIZE])] if uniform(dice) < 0.5 else below(dice, size)
    mode = below(dice, 3)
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
