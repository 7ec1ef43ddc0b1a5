"""Recombining the feeders of many forests by set partitioning (Rochat and Taillard 1995).

Prices on the nodes pick a core of promising feeders from the pool. A branch-and-bound then dives: it takes the feeder
that a rough fractional solution uses most, and returns to the best open branch when a dive fails. It has a fixed
amount of work, and proves nothing. Rules that tie feeders together, such as crossings, are left to the caller.

Where feeders pack tightly, the core seldom holds a whole forest, though its fractional solution is far better than the
incumbent. So further dives go as far as they can, and the caller anneals the rest in.
"""

import heapq
import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from heuristics.loads.network import Network
from heuristics.loads.pool import Pool
from heuristics.loads.pricing import add_neighbours
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints, indices, least_by, mask
from instances.incumbent import Incumbent
from instances.jit import kernel


class RecombinationTuning(NamedTuple):
    core: int = 16  # The core has about this many feeders for each node, or twice that.
    pricing_rounds: int = 10
    root_iterations: int = 200
    extended: int = 4  # So many feeders for each node have their neighbours priced in a round.
    slack: float = 0.5  # The reduced cost up to which those are entered, as a share of a typical link's cost.
    iterations: int = 100  # At each branch.
    step: float = 0.3  # The ratio of dual to primal step sizes, as a share of a typical link's cost.
    noise: float = 0.6  # The least factor on a feeder's use, in a dive.
    kept: float = 0.4  # The share of the pool's room that stays in use when it is cleared out.


TUNING = RecombinationTuning()


class Columns(NamedTuple):
    """Feeders as the columns of a set partitioning problem."""

    start: Ints
    node: Ints
    parent: Ints
    cost: Floats

    @classmethod
    def view(cls, pool: Pool) -> "Columns":
        """All feeders, for use before the pool next changes."""
        count = pool.counters.feeders
        end = pool.start[count]
        return cls(pool.start[: count + 1], pool.node[:end].astype(np.uint32), pool.parent[:end], pool.cost[:count])

    @classmethod
    def of(cls, pool: Pool, feeders: Ints) -> "Columns":
        """A copy of some, which stays as it is while the pool changes."""
        entries = pool.entries(feeders)
        start = as_ints(np.append(0, np.cumsum(pool.start[feeders + 1] - pool.start[feeders])))
        return cls(start, pool.node[entries].astype(np.uint32), pool.parent[entries], pool.cost[feeders])


class Branch(NamedTuple):
    taken: tuple[int, ...]
    paid: float
    uncovered: Bools  # By node, like `price`.
    price: Floats
    free: Ints  # The columns that may still be taken, and how much of each the fractional solution uses.
    x: Floats


class Core(NamedTuple):
    columns: Columns
    root: Branch


class Recombination:
    def __init__(self, network: Network, pool: Pool, typical_cost: float, incumbent: Incumbent) -> None:
        self.network = network
        self.pool = pool
        self.customers = mask(len(network.is_root), network.movable)
        self.typical_cost = typical_cost
        self.step = TUNING.step * typical_cost
        self.incumbent = incumbent

    def core(self) -> Generator[None, None, Core]:
        """Price the pool, which must not be empty, and extend it where feeders can be priced by themselves."""
        x, core = self._price_round(np.zeros(0))
        for _ in range(TUNING.pricing_rounds):
            if self.network.any_tree_serves:
                promising = core[: TUNING.extended * len(self.customers)]
                steps = add_neighbours(self.network, self.pool, promising, TUNING.slack * self.typical_cost)
                self.incumbent.meter.work += rates.FEEDER_PRICING(steps, 0)
            x, core = self._price_round(x)
            yield
        root = Branch((), 0.0, self.customers, self.pool.price.copy(), indices(len(core)), x[core])
        return Core(Columns.of(self.pool, core), root)

    def search(self, core: Core, work: float) -> Iterator[Ints | None]:
        """After each slice, yield the parents of a forest that is cheaper than the incumbent and the last, or None."""
        incumbent = self.incumbent
        columns, branch = core
        waiting: list[tuple[float, int, Branch]] = []
        tickets = itertools.count()
        cutoff = incumbent.cutoff
        current: Branch | None = branch
        while (current or waiting) and not incumbent.finished:
            began = incumbent.meter.work
            branch = current or heapq.heappop(waiting)[2]
            cutoff = min(cutoff, incumbent.cutoff)
            bound, reduced_cost = self._relax(columns, branch, TUNING.iterations)
            current = None
            found = None
            if bound <= cutoff and not branch.uncovered.any():
                cutoff = bound - incumbent.resolution
                found = _parents(columns, branch)
            elif bound <= cutoff:
                promising = reduced_cost <= cutoff - bound
                branch = branch._replace(free=branch.free[promising], x=branch.x[promising])
                current, without = _split(columns, branch)
                heapq.heappush(waiting, (bound, next(tickets), without))
            work -= incumbent.meter.work - began
            if work < 0 and current is None:
                waiting.clear()
            if found is not None or current is None:
                yield found

    def dive(self, core: Core, random: np.random.Generator) -> Ints:
        """The parents in disjoint feeders, taken until those that are left cannot cover the rest. The rest has -1."""
        columns, branch = core
        while branch.uncovered.any() and self._relax(columns, branch, TUNING.iterations)[0] < np.inf:
            noisy = branch.x * random.uniform(TUNING.noise, 1, len(branch.x))
            branch = _taking(columns, branch, int(np.argmax(noisy)))
        return _parents(columns, branch)

    def _price_round(self, x: Floats) -> tuple[Floats, Ints]:
        """One round of column generation on the pool. `x` is by feeder. Return it again, with the new core."""
        pool = self.pool
        everything = Columns.view(pool)
        sizes = np.diff(everything.start)
        if not pool.price.any():
            shares = least_by(everything.node, np.repeat(everything.cost / sizes, sizes), len(pool.price))
            pool.price[self.customers] = np.nan_to_num(shares[self.customers], posinf=0.0)
        x = np.append(x, np.zeros(len(sizes) - len(x)))
        is_needed = (x > 1e-4) | pool.is_fresh[: len(x)]
        reduced_cost = everything.cost - np.add.reduceat(pool.price[everything.node], everything.start[:-1])
        order = np.argsort(np.where(is_needed, -np.inf, reduced_cost), kind="stable")
        self.incumbent.meter.work += rates.FEEDER_PRICING(0, len(everything.node))
        if pool.fill > 2 * TUNING.kept:  # The pool drops its worst feeders, and admits only better ones from now on.
            kept = order[: int(len(x) * TUNING.kept / pool.fill)]
            pool.counters.threshold = reduced_cost[kept[-1]]
            pool.keep(kept)
            return self._price_round(x[kept])
        core = _spread(everything, order, int(is_needed.sum()), int(TUNING.core * sizes.mean()), len(pool.price))
        branch = Branch((), 0.0, self.customers, pool.price, core, x[core])
        core_costs = self._relax(everything, branch, TUNING.root_iterations)[1]
        x[:] = 0.0
        x[core] = branch.x
        return x, core[np.argsort(core_costs, kind="stable")]

    def _relax(self, columns: Columns, branch: Branch, iterations: int) -> tuple[float, Floats]:
        """Improve the branch's prices and fractional solution in place. Return its bound and the reduced costs."""
        bound, reduced_cost = _iterate(
            columns, branch.free, branch.uncovered, branch.x, branch.price, self.step, iterations
        )
        entries = len(branch.free) * (4 + len(columns.node) / len(columns.cost))
        self.incumbent.meter.work += rates.PARTITION_BRANCH(iterations * entries)
        return branch.paid + bound, reduced_cost


def _split(columns: Columns, branch: Branch) -> tuple[Branch | None, Branch]:
    """With and without the most used column."""
    if not len(branch.free):
        return None, branch
    place = int(np.argmax(branch.x))
    without = branch._replace(free=np.delete(branch.free, place), x=np.delete(branch.x, place))
    return _taking(columns, branch, place), without


def _taking(columns: Columns, branch: Branch, place: int) -> Branch:
    """With the column at this place among the free ones."""
    column = int(branch.free[place])
    covered = mask(len(branch.uncovered), columns.node[columns.start[column] : columns.start[column + 1]])
    fits = _disjoint(columns, branch.free, covered)
    return Branch(
        taken=(*branch.taken, column),
        paid=branch.paid + columns.cost[column],
        uncovered=branch.uncovered & ~covered,
        price=branch.price.copy(),
        free=branch.free[fits],
        x=branch.x[fits],
    )


def _parents(columns: Columns, branch: Branch) -> Ints:
    parent = np.full(len(branch.uncovered), -1, np.int64)
    for column in branch.taken:
        entries = slice(columns.start[column], columns.start[column + 1])
        parent[columns.node[entries]] = columns.parent[entries]
    return parent


@kernel
def _spread(columns: Columns, order: Ints, forced: int, enough: int, size: int) -> Ints:
    """The first columns in the order, and then each that holds a node which is not yet in enough of them."""
    covers = np.zeros(size, np.int64)
    chosen = np.zeros(len(order), np.bool_)
    for place in range(len(order)):
        nodes = columns.node[columns.start[order[place]] : columns.start[order[place] + 1]]
        chosen[place] = place < forced
        for node in nodes:
            chosen[place] |= covers[node] < enough
        if chosen[place]:
            for node in nodes:
                covers[node] += 1
    return order[chosen]


@kernel
def _disjoint(columns: Columns, free: Ints, covered: Bools) -> Bools:
    fits = np.ones(len(free), np.bool_)
    for place in range(len(free)):
        for entry in range(columns.start[free[place]], columns.start[free[place] + 1]):
            if covered[columns.node[entry]]:
                fits[place] = False
    return fits


@kernel
def _iterate(
    columns: Columns, free: Ints, uncovered: Bools, x: Floats, price: Floats, step: float, iterations: int
) -> tuple[float, Floats]:
    """The method of `exact/first_order/pdhg.py`, which no heuristic may import, for a matrix of ones.

    It needs only one pass over the columns in an iteration, since few of them are in use.
    """
    first = columns.start[free]
    end = columns.start[free + 1]
    cost = columns.cost[free]
    scale = np.minimum(x + 0.02, 0.5)
    primal_step = scale / (end - first) / step
    activity = np.zeros(len(price))
    for place in range(len(free)):
        for entry in range(first[place], end[place]):
            activity[columns.node[entry]] += scale[place]
    reduced_cost = np.zeros(len(free))
    if (uncovered & (activity == 0)).any():
        return np.inf, reduced_cost
    dual_step = uncovered * step / np.maximum(activity, 1e-9)
    anchor_x = x.copy()
    anchor_price = price.copy()
    for iteration in range(iterations + 1):
        pull = 1.0 / (iteration + 2)
        activity[:] = 0.0
        for place in range(len(free)):
            own = cost[place]
            for entry in range(np.uint64(first[place]), np.uint64(end[place])):
                own -= price[columns.node[entry]]
            reduced_cost[place] = own
            new = min(max(x[place] - primal_step[place] * own, 0.0), 1.0)
            reflected = 2 * new - x[place]
            x[place] = new if iteration == iterations else reflected + pull * (anchor_x[place] - reflected)
            if reflected != 0:
                for entry in range(np.uint64(first[place]), np.uint64(end[place])):
                    activity[columns.node[entry]] += reflected
        for node in range(len(price) if iteration < iterations else 0):
            reflected = price[node] + 2 * dual_step[node] * (1 - activity[node])
            price[node] = reflected + pull * (anchor_price[node] - reflected)
    return (price * uncovered).sum() + np.minimum(reduced_cost, 0.0).sum(), reduced_cost
