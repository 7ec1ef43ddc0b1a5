"""The LP bound of a large ring star, on few links and assignments, with all others priced against it.

The Lagrangian of the listed columns is not yet a bound, since an unlisted one may have a negative reduced cost. But a
node has at most two links and one server, so taking off the worst of those for each node makes it one. The columns
that pricing finds are then listed.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import lagrangian, one_round, rebalanced
from exact.first_order.pool import unseen
from exact.models.flow import NodeSets
from exact.models.model import values_of
from exact.models.rows import linear, stack
from exact.ring.node_sets import ListedColumns, choose_clients, cut_rows, grown_sets, joined
from exact.ring.pricing import PricedColumns, Prices, price_all
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import NO_INTS, Ints, find, indices, mask, starts
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.costs import Lists, rows_of
from instances.graphs.exceptions import CompleteCosts, excepted_edges
from instances.graphs.implicit.ball_tree import BallTree
from instances.graphs.implicit.oracle import DistanceOracle
from instances.methods import Method
from instances.problems.ring_star import RingStar
from instances.terms import Assignments, Openings

SOURCE = "priced LP"


class SparseRingTuning(NamedTuple):
    links: int = 4  # That are listed for each node at first.
    servers: float = 2.5  # That are listed for each node at first, for each node that a ring node serves.
    iterations: int = 40  # Of PDHG, in a round.
    working: float = 1.05  # The columns of a round, for each that is in use or would pay.
    price_every: int = 6  # Rounds.
    tolerance: float = 0.05  # The least violation of a cut.
    # Sets are grown so many times a round, each time in another order. Maximum flows find far fewer for their time.
    # The fewer nodes the ring holds, the more the bound hangs on cuts, so the count is the next over the ring's share.
    separations: tuple[int, int] = (6, 32)  # The least and the most.
    separations_by_share: float = 3.5
    noise: float = 0.9  # In that order.
    nearness: float = 0.7  # How strongly short links come first in it.
    # The ratio of dual to primal steps stays below this share of its first value, since larger dual steps ruin the
    # prices of the unlisted columns.
    heaviest: float = 0.4
    patience: int = 10  # Pricings over which the bound must close a twentieth of the gap.


TUNING = SparseRingTuning()
_IN_USE = 0.003  # The value from which separation counts a column.


class SparseRing:
    """The rows are (4) and (5) by node, (12) by ordered pair, and then the cuts (6), as Labbé et al. number them.

    The columns are z by node, then the links, and then the assignments. Links, assignments and pairs are sorted by
    their keys, where the key of (i, j) is i n + j.
    """

    def __init__(self, problem: RingStar, scope: Scope) -> None:
        links = problem.links
        service = problem.service
        assert isinstance(links, CompleteCosts) and isinstance(service, CompleteCosts)
        self.problem = problem
        self.scope = scope
        self.size = len(problem.nodes)
        self.root = problem.root_index
        self.link_oracle = DistanceOracle.of(links)
        self.service_oracle = DistanceOracle.of(service)
        self.balls = BallTree.of(self.link_oracle)
        self.sets = NodeSets(np.zeros(1, np.int64), NO_INTS, NO_INTS)
        self.link_keys = self.service_keys = self.pair_keys = NO_INTS
        self.x = np.zeros(self.size)
        self.y = np.zeros(2 * self.size)
        design = scope.incumbent.design
        ring_share = 0.5 if design is None else len(design.nodes) / self.size
        self.separations = int(np.clip(TUNING.separations_by_share / ring_share, *TUNING.separations))
        near = links.cheapest(TUNING.links + int(1 / ring_share))
        servers = service.cheapest(min(int(TUNING.servers / ring_share), 40))
        # Pricing knows only the regular costs, so every exception is listed.
        self._add_columns(_with_exceptions(near, links), _with_exceptions(servers, service))
        self.weight = float(np.mean(np.append(near.cost, servers.cost))) / 3 or 1.0
        self.heaviest = TUNING.heaviest * self.weight

    @property
    def _first_cut(self) -> int:
        return 2 * self.size + len(self.pair_keys)

    def subproblem(self) -> Subproblem:
        """It ends once the bound has stalled, which closes nothing."""
        history = [-math.inf] * TUNING.patience
        while not self._has_stalled(history):
            for _ in range(TUNING.price_every):
                value = self._round()
                yield NewBound(-math.inf, SOURCE)
            bound = value + self._price()
            history.append(max(history[-1], bound))
            yield NewBound(bound, SOURCE)

    def _has_stalled(self, history: list[float]) -> bool:
        gap = min(self.scope.incumbent.cutoff - history[-1], abs(history[-1]))
        return history[-1] - history[-TUNING.patience] <= 0.05 * gap

    def _round(self) -> float:
        """Separate and iterate. Return the Lagrangian of the listed columns."""
        self._separate()
        with self.scope.incumbent.stats.phase("first_order"):
            work = self._iterate()
            value, reduced_cost = lagrangian(self.rows, self.y, self.cost, self.lower, self.upper)
            factor = rebalanced(self.rows, reduced_cost, self.lower, self.upper, self.x, self.y)
            self.weight = min(self.weight * factor, self.heaviest)
        self.scope.spend(work + rates.RING_ROWS(len(self.rows.column)))
        return value

    def _iterate(self) -> float:
        """Only on the columns in use and the cheapest others, and on the rows that these have. Returns the work."""
        _, rank = lagrangian(self.rows, self.y, self.cost, self.lower, self.upper)
        rank[(self.x > 1e-6) | (indices(len(rank)) < self.size) | self._in_incumbent] = -np.inf
        room = min(int(TUNING.working * np.count_nonzero(rank <= 0)), len(rank) - 1)
        column = np.sort(np.argpartition(rank, room)[: room + 1])
        number = np.full(len(rank), -1, np.int64)
        number[column] = indices(len(column))
        rows = self.rows.take(indices(self.rows.size), number)
        pairs = slice(2 * self.size, self._first_cut)
        needed = np.ones(rows.size, np.bool_)
        needed[pairs] = (np.diff(rows.start)[pairs] > 1) | (self.y[pairs] != 0)
        row = np.flatnonzero(needed)
        by_column = self.cost[column], self.lower[column], self.upper[column], self.x[column]
        result = one_round(rows.take(row), *by_column, self.y[row], self.weight, TUNING.iterations)
        self.x[column] = result.x
        self.y[row] = result.y
        return result.work

    def _add_columns(self, links: tuple[Ints, Ints], service: tuple[Ints, Ints]) -> None:
        """List these, and those of the incumbent, which keep the LP feasible. The point keeps its values."""
        size = self.size
        on_ring, link_values, service_values = np.split(self.x, [size, size + len(self.link_keys)])
        node_multipliers, pair_multipliers, cut_multipliers = np.split(self.y, [2 * size, self._first_cut])
        old_links = self.link_keys
        old_service = self.service_keys
        old_pairs = self.pair_keys

        own_links, own_service = self._incumbent_keys()
        client, server = service
        self.link_keys = np.union1d(old_links, np.append(self._link_keys(*links), own_links))
        self.service_keys = np.union1d(
            old_service, np.append((client * size + server)[client != self.root], own_service)
        )
        self._build_model()
        self._in_incumbent = np.concatenate(
            (np.zeros(size, np.bool_), np.isin(self.link_keys, own_links), np.isin(self.service_keys, own_service))
        )

        link_values = values_of(link_values, find(old_links, self.link_keys))
        service_values = values_of(service_values, find(old_service, self.service_keys))
        pair_multipliers = values_of(pair_multipliers, find(old_pairs, self.pair_keys))
        self.x = np.concatenate((on_ring, link_values, service_values))
        self.y = np.concatenate((node_multipliers, pair_multipliers, cut_multipliers))

    def _link_keys(self, one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other) * self.size + np.maximum(one, other)

    def _incumbent_keys(self) -> tuple[Ints, Ints]:
        """Those of its links and of its assignments."""
        design = self.scope.incumbent.design
        if design is None:
            return NO_INTS, NO_INTS
        off_ring = np.flatnonzero(design.server >= 0)
        return self._link_keys(*design.edges.T), off_ring * self.size + design.server[off_ring]

    def _build_model(self) -> None:
        size = self.size
        problem = self.problem
        one, other = np.divmod(self.link_keys, size)
        client, server = np.divmod(self.service_keys, size)
        link_costs = problem.links.lookup(one, other)
        cost = np.concatenate((problem.opening, link_costs, problem.service.lookup(client, server)))
        self.cost = np.nan_to_num(cost, posinf=0.0)
        self.lower = mask(len(cost), [self.root]).astype(float)
        self.upper = (cost < np.inf).astype(float)
        self.columns = ListedColumns(
            IncidenceGraph.of(one, other, np.zeros(len(one)), np.zeros(size, np.bool_)),
            Lists(starts(client, size), server, np.zeros(0)),
        )
        z, x, y = np.split(indices(len(cost)), [size, size + len(one)])
        degrees = linear(size, (one, x, 1), (other, x, 1), (z, z, -2), lower=0, upper=0)
        assignments = linear(size, (client, y, 1), (z, z, 1), lower=1, upper=1)
        both_ways = np.concatenate((self.link_keys, other * size + one, self.service_keys))
        self.pair_keys, pair = np.unique(both_ways, return_inverse=True)
        used = pair, np.concatenate((x, x, y)), -1
        on_ring = indices(len(self.pair_keys)), self.pair_keys % size, 1
        pairs = linear(len(self.pair_keys), used, on_ring, lower=0)
        self.rows = stack([degrees, assignments, pairs, cut_rows(self.columns, self.sets)])

    def _separate(self) -> None:
        """Drop the cuts that carry nothing, and add new ones."""
        first = self._first_cut
        with self.scope.incumbent.stats.phase("separation"):
            found = joined(self._violated())
            sets = joined([self.sets, found])
            length = np.diff(sets.start)
            owner = np.repeat(indices(len(length)), length)
            useful = np.flatnonzero(np.append(self.y[first:] > 0, np.ones(len(found.target), np.bool_)))
            hashes = np.bincount(owner, np.sin(sets.node + 1.0), len(length)) + np.cos(sets.target)
            kept = useful[unseen(hashes[useful], np.zeros(0))]
            start = np.append(0, np.cumsum(length[kept], dtype=np.int64))
            self.sets = NodeSets(start, sets.node[mask(len(length), kept)[owner]], sets.target[kept])
            rows = np.append(indices(first), first + kept)
            self.rows = stack([self.rows, cut_rows(self.columns, found)]).take(rows)
            self.y = np.append(self.y, np.zeros(len(found.target)))[rows]
        self.scope.incumbent.stats.cuts["connectivity"] += len(found.target)

    def _violated(self) -> list[NodeSets]:
        """Grow sets along the pairs that the point ties together most, in random blends of several measures."""
        size = self.size
        random = self.scope.random
        on_ring, links, service = np.split(self.x, [size, size + len(self.link_keys)])
        linked = links > _IN_USE
        served = service > _IN_USE
        client, server = np.divmod(self.service_keys[served], size)
        keys, pair = np.unique(np.append(self.link_keys[linked], self._link_keys(client, server)), return_inverse=True)
        one, other = np.divmod(keys, size)
        pair_of_link, pair_of_service = np.split(pair, [int(linked.sum())])
        link = np.bincount(pair_of_link, links[linked], len(keys)).astype(float)
        share = np.bincount(pair_of_service, service[served] * (client < server), len(keys)).astype(float)
        back = np.bincount(pair_of_service, service[served] * (client > server), len(keys)).astype(float)

        presence = np.maximum(np.minimum(on_ring[one], on_ring[other]), 0.02)
        length = self.problem.links.lookup(one, other) + 1e-300
        found = []
        for _ in range(self.separations):
            tie = link / presence ** random.random() + random.uniform(0, 1.5) * (share + back)
            tie /= length ** (TUNING.nearness * random.random())
            order = np.argsort(-tie * random.uniform(1 - TUNING.noise, 1, len(keys)))
            support = IncidenceGraph.of(one[order], other[order], link[order], np.zeros(size, np.bool_))
            found.append(grown_sets(support, share[order], back[order], on_ring, self.root, TUNING.tolerance))
            choose_clients(self.columns, found[-1], on_ring, service)
        self.scope.spend(self.separations * rates.RING_SETS(len(keys)))
        return found

    def _price(self) -> float:
        """List the best of the other columns. Return what they take off the bound: two links and a server a node."""
        size = self.size
        sets = self.sets
        found = PricedColumns.empty(size)
        with self.scope.incumbent.stats.phase("pricing"):
            multiplier = self.y[self._first_cut :]
            owner = np.repeat(indices(len(sets.target)), np.diff(sets.start))
            active = np.flatnonzero(multiplier[owner] > 0)
            active = active[np.argsort(sets.node[active], kind="stable")]
            holding = Lists(starts(sets.node[active], size), owner[active], multiplier[owner[active]])
            prices = Prices(self.y[:size], self.y[size : 2 * size], holding, sets.target)
            work = price_all(self.link_oracle, self.service_oracle, self.balls, self.columns, prices, self.root, found)
            self._add_columns(_pairs_in(found.link), _pairs_in(found.server))
        self.scope.spend(rates.RING_PRICING(work, len(self.rows.column)))
        # A link is counted at both its ends.
        return (1 + 1e-9) * float(found.link_cost[:, :2].sum() / 2 + found.server_cost[:, 0].sum())


def _with_exceptions(lists: Lists, costs: CompleteCosts) -> tuple[Ints, Ints]:
    excepted = excepted_edges(costs)
    return np.append(rows_of(lists), excepted[:, 0]), np.append(lists.other, excepted[:, 1])


def _pairs_in(partners: Ints) -> tuple[Ints, Ints]:
    """Each row's number with each of its entries that is not -1."""
    return np.nonzero(partners >= 0)[0], partners[partners >= 0]


def _subproblem(problem: RingStar, scope: Scope) -> Subproblem:
    return SparseRing(problem, scope).subproblem()


SPARSE_RING = Method(SOURCE, _subproblem, terms=[Assignments, Openings])
