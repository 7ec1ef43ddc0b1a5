"""The search for a shorter order of given nodes.

Each run kicks the best ring, then builds another one from scratch and crosses the two. Kicks alone seldom change the
order in which clumps of nodes are visited.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heuristics.rng import new_rng
from heuristics.search import Slices
from heuristics.tours.chains import Chain
from heuristics.tours.crossover import crossed
from heuristics.tours.kicks import Paths, descend, kick_and_descend
from heuristics.tours.moves import TourGraph
from heuristics.tours.path import Path, Weights
from heuristics.tours.queue import NodeQueue
from heuristics.tours.shortlist import Pool
from instances import rates
from instances.arrays import Ints, indices
from instances.graphs.exceptions import CompleteCosts
from instances.graphs.implicit.oracle import DistanceOracle
from instances.incumbent import Incumbent


class TourTuning(NamedTuple):
    """Steps and noise are shares of the mean link."""

    neighbours: int = 7  # Of each node, in the pool.
    shortlist: int = 5
    steps: tuple[int, int] = (30, 2000)  # The least and the most of the ascent.
    first_step: float = 1e-3  # For each step that the ascent has. A long one can move the penalties of whole clumps.
    last_step: float = 1e-3
    noise: float = 0.05  # On the alphas, for a new ring.
    slice_kicks: int = 30
    slice_nodes: int = 200


TUNING = TourTuning()


class TourSearch:
    """It numbers the nodes by their places on the first ring, so that neighbours are close in memory."""

    def __init__(self, costs: CompleteCosts, ring: Ints, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.costs = costs
        self.nodes = ring
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self.pool = Pool.around(costs, ring, TUNING.neighbours)
        incumbent.meter.work += rates.TOUR_POOL(len(ring))
        self.typical = float(np.nan_to_num(costs.lookup(ring, np.roll(ring, 1)), posinf=0.0).mean())
        self.penalty = np.zeros(len(ring))
        self._best = indices(len(ring))
        self._ground = self._with_shortlist()

    @property
    def ring(self) -> Ints:
        """The best order so far."""
        return self.nodes[self._best]

    def ascend(self, seconds: float) -> Slices:
        """Find a better shortlist in about so many estimated seconds."""
        work = rates.TOUR_ASCENT_STEP(len(self.pool.cost))
        steps = int(np.clip(seconds / work, *TUNING.steps))
        sizes = self.typical * np.geomspace(TUNING.first_step * steps, TUNING.last_step, steps)
        for _ in self.pool.ascent(self.penalty, sizes):
            self.incumbent.meter.work += work
            if self.incumbent.finished:
                return
            yield
        self._ground = self._with_shortlist()

    def _with_shortlist(self) -> TourGraph:
        largest = self.pool.cost.max() + np.abs(self.penalty).max()
        weights = Weights(DistanceOracle.of(self.costs), self.nodes, self.penalty, 100 * largest)
        return TourGraph(weights, self.pool.alpha_nearest(self.penalty, TUNING.shortlist), 1e-11 * largest)

    def descend(self) -> Slices:
        self._best = self._opened(self._best)
        yield from self._shorten(self._best, self.random.permutation(len(self.nodes)), 0)

    def kick(self, kicks: int) -> Slices:
        self._best = self._opened(self._best)
        yield from self._shorten(self._best, indices(0), kicks)

    def restart(self, build: Callable[[Ints], Ints], kicks: int) -> Slices:
        """`build` makes a ring of the same nodes, from the links that it should prefer in their order."""
        pool = self.pool
        keys = pool.alphas(self.penalty) + TUNING.noise * self.typical * self.random.random(len(pool.cost))
        ring = build(self.nodes[np.column_stack((pool.one, pool.other))[np.argsort(keys)]])
        other = self._opened(self._numbers(ring))
        self.incumbent.meter.work += rates.NEW_TOUR(len(other))
        yield from self._shorten(other, self.random.permutation(len(other)), kicks)
        self.cross(self.nodes[other])

    def cross(self, ring: Ints) -> None:
        """Take what is better in another ring, if that has the same nodes."""
        if not np.array_equal(np.sort(ring), np.sort(self.nodes)):
            return
        weights = self._ground.weights
        other = self._numbers(ring)
        children = crossed(weights, self._best, other), crossed(weights, other, self._best)
        self._best = min(children, key=self._cost)

    def _numbers(self, ring: Ints) -> Ints:
        by_label = np.argsort(self.nodes)
        return by_label[np.searchsorted(self.nodes, ring, sorter=by_label)]

    def _cost(self, order: Ints) -> float:
        return float(self.costs.lookup(self.nodes[order], self.nodes[np.roll(order, 1)]).sum())

    def _opened(self, order: Ints) -> Ints:
        """The link from the last node to the first stays, so it is the shortest of a few."""
        cuts = self.random.integers(len(order), size=5)
        lengths = self.costs.lookup(self.nodes[order[cuts - 1]], self.nodes[order[cuts]])
        return np.roll(order, -cuts[np.argmin(lengths)])

    def _shorten(self, order: Ints, awake: Ints, kicks: int) -> Slices:
        """Change the order in place."""
        path = Path.along(self._ground.weights, order)
        paths = Paths(path.copy(), path.copy(), path)
        chain = Chain.empty(path)
        queue = NodeQueue.empty(len(order))
        queue.fill(awake)
        while not self.incumbent.finished:
            chain.counters.choices = chain.counters.places = 0
            if queue.counters.head < queue.counters.tail:
                descend(self._ground, paths, chain, queue, TUNING.slice_nodes)
            elif kicks > 0:
                kick_and_descend(self._ground, paths, chain, queue, self.rng, TUNING.slice_kicks)
                kicks -= TUNING.slice_kicks
            else:
                return
            self.incumbent.meter.work += rates.LIN_KERNIGHAN(chain.counters.choices, chain.counters.places)
            yield
