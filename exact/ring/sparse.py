"""The LP bound of a large ring star, on few links and assignments, with all others priced against it."""

import math
from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import lagrangian, one_round, rebalanced
from exact.models.flow import Sets
from exact.models.model import values_of
from exact.models.rows import linear, stack
from exact.ring.node_sets import Bargains, Columns, Prices, choose_clients, cut_rows, grown_sets, joined, price_all
from exact.scope import Part, Scope, Step
from instances.arrays import NO_INTS, Ints, find, indices, mask, starts
from instances.errors import TooLarge
from instances.graphs.algorithms.incidence import Net
from instances.graphs.costs import DenseCosts, Lists, rows_of
from instances.graphs.implicit.oracle import Cells, Space
from instances.graphs.points import PointCosts
from instances.problems.ring_star import RingStar

SOURCE = "priced LP"


class RingTuning(NamedTuple):
    links: int = 6  # Of each node, at first.
    servers: float = 2.5  # Of each node at first, for each node that a ring node serves.
    iterations: int = 60
    working: float = 1.3  # The columns of a round, for each that is in use or would pay.
    price_every: int = 6  # Rounds.
    tolerance: float = 0.1  # The least violation of a cut.
    separations: int = 5  # A round, each in another order. Maximum flows find far fewer cuts for their time.
    noise: float = 0.5  # In that order.
    nearness: float = 0.7  # How much short links come first in it.
    heaviest: float = (
        0.7  # The largest weight, as a share of the first. Larger dual steps ruin the unlisted columns' prices.
    )
    patience: int = 10  # Pricings over which the bound must close a twentieth of the gap.
    nodes: int = 30_000  # At most.


TUNING = RingTuning()


class SparseRing:
    """The rows are (4) and (5) by node, (12) by ordered pair, and then the cuts (6), as Labbé et al. number them."""

    def __init__(
        self, problem: RingStar, links: DenseCosts | PointCosts, service: DenseCosts | PointCosts, scope: Scope
    ) -> None:
        self.problem = problem
        self.scope = scope
        self.size = len(problem.nodes)
        self.root = problem.root_index
        if self.size > TUNING.nodes:
            raise TooLarge
        self.spaces = Space.of(links), Space.of(service)
        self.cells = Cells.of(self.spaces[0])
        self.sets = Sets(np.zeros(1, np.int64), NO_INTS, NO_INTS)
        self.link_keys = self.service_keys = self.pair_keys = NO_INTS
        self.x = np.zeros(self.size)
        self.y = np.zeros(2 * self.size)
        design = scope.incumbent.design
        share = 0.5 if design is None else len(design.nodes) / self.size
        near = links.cheapest(TUNING.links + int(1 / share))
        servers = service.cheapest(min(int(TUNING.servers / share), 40))
        self._add_columns((rows_of(near), near.other), (rows_of(servers), servers.other))
        self.weight = float(np.mean(np.append(near.cost, servers.cost))) / 3 or 1.0
        self.heaviest = TUNING.heaviest * self.weight

    def part(self) -> Part:
        incumbent = self.scope.incumbent
        history = [-math.inf] * TUNING.patience
        while not history[-1] - history[-TUNING.patience] <= 0.05 * min(
            incumbent.cutoff - history[-1], abs(history[-1])
        ):
            for _ in range(TUNING.price_every):
                self._separate()
                with incumbent.stats.phase("first_order"):
                    work = self._iterate()
                    value, rate = lagrangian(self.rows, self.y, self.cost, self.lower, self.upper)
                    self.weight = min(
                        self.weight * rebalanced(self.rows, rate, self.lower, self.upper, self.x, self.y), self.heaviest
                    )
                self.scope.spend(work + 5e-8 * len(self.rows.column))
                yield Step(-math.inf, SOURCE)
            bound = value + self._price()
            history.append(max(history[-1], bound))
            yield Step(bound, SOURCE)

    def _iterate(self) -> float:
        """Only on the columns in use and the cheapest others, and on the rows that these have. Returns the work."""
        size = self.size
        pairs = slice(2 * self.size, 2 * self.size + len(self.pair_keys))
        rate = lagrangian(self.rows, self.y, self.cost, self.lower, self.upper)[1]
        rate[(self.x > 1e-6) | (indices(len(rate)) < size) | self._known] = -np.inf
        room = min(int(TUNING.working * np.count_nonzero(rate <= 0)), len(rate) - 1)
        column = np.sort(np.argpartition(rate, room)[: room + 1])
        number = np.full(len(rate), -1, np.int64)
        number[column] = indices(len(column))
        rows = self.rows.take(indices(self.rows.size), number)
        needed = np.ones(rows.size, np.bool_)
        needed[pairs] = (np.diff(rows.start)[pairs] > 1) | (self.y[pairs] != 0)
        row = np.flatnonzero(needed)
        by_column = (part[column] for part in (self.cost, self.lower, self.upper, self.x))
        cost, lower, upper, x = by_column
        self.x[column], self.y[row], _, work = one_round(
            rows.take(row), cost, lower, upper, x, self.y[row], self.weight, TUNING.iterations
        )
        return work

    def _add_columns(self, links: tuple[Ints, Ints], service: tuple[Ints, Ints]) -> None:
        """With those of the incumbent, which keep the LP feasible."""
        size = self.size
        problem = self.problem
        design = self.scope.incumbent.design
        old = (self.link_keys, self.service_keys, self.pair_keys)
        if design is not None:
            off = np.flatnonzero(design.server >= 0)
            links = np.append(links[0], design.edges[:, 0]), np.append(links[1], design.edges[:, 1])
            service = np.append(service[0], off), np.append(service[1], design.server[off])
        self.link_keys = np.union1d(old[0], np.minimum(*links) * size + np.maximum(*links))
        self.service_keys = np.union1d(old[1], (service[0] * size + service[1])[service[0] != self.root])
        one, other = np.divmod(self.link_keys, size)
        client, server = np.divmod(self.service_keys, size)
        ordered = np.concatenate((self.link_keys, other * size + one, self.service_keys))
        self.pair_keys, pair = np.unique(ordered, return_inverse=True)
        cost = np.concatenate(
            (problem.opening, problem.links.lookup(one, other), problem.service.lookup(client, server))
        )
        self.cost, self.lower, self.upper = (
            np.nan_to_num(cost, posinf=0.0),
            mask(len(cost), [self.root]).astype(float),
            (cost < np.inf).astype(float),
        )
        self.columns = Columns(
            Net.of(one, other, np.zeros(len(one)), np.zeros(size, np.bool_)),
            Lists(starts(client, size), server, np.zeros(0)),
        )
        self._known = np.zeros(len(cost), np.bool_)
        if design is not None:
            self._known[size + find(self.link_keys, np.sort(design.edges, axis=1) @ [size, 1])] = True
            self._known[size + len(one) + find(self.service_keys, off * size + design.server[off])] = True
        z, x, y = np.split(indices(len(cost)), [size, size + len(one)])
        degrees = linear(size, (one, x, 1), (other, x, 1), (z, z, -2), lower=0, upper=0)
        assignments = linear(size, (client, y, 1), (z, z, 1), lower=1, upper=1)
        terms = (pair, np.concatenate((x, x, y)), -1), (indices(len(self.pair_keys)), self.pair_keys % size, 1)
        self.rows = stack(
            [degrees, assignments, linear(len(self.pair_keys), *terms, lower=0), cut_rows(self.columns, self.sets)]
        )
        values = np.split(self.x, [size, size + len(old[0])])
        multipliers = np.split(self.y, [2 * size, 2 * size + len(old[2])])
        self.x = np.concatenate(
            (
                values[0],
                values_of(values[1], find(old[0], self.link_keys)),
                values_of(values[2], find(old[1], self.service_keys)),
            )
        )
        self.y = np.concatenate(
            (multipliers[0], values_of(multipliers[1], find(old[2], self.pair_keys)), multipliers[2])
        )

    def _separate(self) -> None:
        """Drop the cuts that carry nothing, and add new ones."""
        first = 2 * self.size + len(self.pair_keys)
        sets = self.sets
        with self.scope.incumbent.stats.phase("separation"):
            found = joined([self._violated() for _ in range(TUNING.separations)])
            keep = self.y[first:] > 0
            number = np.append(np.flatnonzero(keep), len(keep) + indices(len(found.target)))
            length = np.append(np.diff(sets.start), np.diff(found.start))
            nodes = np.append(sets.node, found.node)
            target = np.append(sets.target, found.target)
            owner = np.repeat(indices(len(length)), length)
            hashes = np.bincount(owner, np.sin(nodes + 1.0), len(length)) + np.cos(target)
            number = np.sort(number[np.unique(hashes[number].round(7), return_index=True)[1]])
            self.sets = Sets(
                np.append(0, np.cumsum(length[number], dtype=np.int64)),
                nodes[mask(len(length), number)[owner]],
                target[number],
            )
            rows = np.append(indices(first), first + number)
            self.rows = stack([self.rows, cut_rows(self.columns, found)]).take(rows)
            self.y = np.append(self.y, np.zeros(len(found.target)))[rows]
        self.scope.incumbent.stats.cuts["connectivity"] += len(found.target)

    def _violated(self) -> Sets:
        size = self.size
        on_ring, links, service = np.split(self.x, [self.size, self.size + len(self.link_keys)])
        linked = links > 0.003
        served = service > 0.003
        client, server = np.divmod(self.service_keys[served], size)
        keys = np.append(self.link_keys[linked], np.minimum(client, server) * size + np.maximum(client, server))
        keys, pair = np.unique(keys, return_inverse=True)
        one, other = np.divmod(keys, size)
        first = int(linked.sum())
        random = self.scope.random
        link = np.bincount(pair[:first], links[linked], len(keys)).astype(float)
        share, back = (
            np.bincount(pair[first:], service[served] * side, len(keys)).astype(float)
            for side in (client < server, client > server)
        )
        pull = link / np.maximum(np.minimum(on_ring[one], on_ring[other]), 0.02) ** random.random() + random.uniform(
            0, 1.5
        ) * (share + back)
        pull /= (self.problem.links.lookup(one, other) + 1e-300) ** (TUNING.nearness * random.random())
        order = np.argsort(-pull * random.uniform(1 - TUNING.noise, 1, len(keys)))
        support = Net.of(one[order], other[order], link[order], np.zeros(size, np.bool_))
        sets = grown_sets(support, share[order], back[order], on_ring, self.root, TUNING.tolerance)
        choose_clients(self.columns, sets, on_ring, service)
        return sets

    def _price(self) -> float:
        """List the best of the other columns. Return what they take off the bound: two links and a server a node."""
        size = self.size
        sets = self.sets
        found = Bargains.empty(self.size)
        with self.scope.incumbent.stats.phase("pricing"):
            multiplier = self.y[2 * size + len(self.pair_keys) :]
            owner = np.repeat(indices(len(sets.target)), np.diff(sets.start))
            active = np.flatnonzero(multiplier[owner] > 0)
            active = active[np.argsort(sets.node[active], kind="stable")]
            holding = Lists(starts(sets.node[active], size), owner[active], multiplier[owner[active]])
            prices = Prices(self.y[:size], self.y[size : 2 * size], holding, sets.target)
            work = price_all(*self.spaces, self.cells, self.columns, prices, self.root, found)
            new = [(np.nonzero(nodes >= 0)[0], nodes[nodes >= 0]) for nodes in (found.link, found.server)]
            self._add_columns(*new)
        self.scope.spend(1e-8 * work + 2e-7 * len(self.rows.column))
        return (1 + 1e-9) * float(found.link_cost[:, :2].sum() / 2 + found.server_cost[:, 0].sum())
