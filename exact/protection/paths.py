"""The LP of the loops on paths between protected nodes, from which the LP on edges starts.

Where those nodes are far apart, the LP on edges needs a cut for each junction on the way, and finds only a few in a
round. But by Mader's theorem its points split into paths between protected nodes. On those, only sets of protected
nodes need cuts, and an edge needs a row only for its capacity. This LP prices paths by Dijkstra's algorithm. Its duals
are widths of moats around such sets, and tolls on edges. No bound rests on them until `moats` has made cuts of them.
"""

import numpy as np

from exact.first_order.pdhg import balanced, one_round
from exact.models.flow import CutStyle, SupportGraph, Targets, violated_sets
from exact.models.rows import Rows, linear
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask
from instances.graphs.algorithms.incidence import voronoi
from instances.tasks.protection.core import PROTECTED, Core

_ITERATIONS = 600  # Of PDHG, in a round.
_NEW_PATHS = 3  # From each site, in a round.
_TOLERANCE = 2e-3  # Relative.


class PathLp:
    """The sites are the root and the protected nodes."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self.graph = core.graph(PROTECTED)
        self.sites = np.flatnonzero(self.graph.terminal)
        self.sets: Bools = np.eye(len(self.sites), dtype=np.bool_)[1:]  # By set and site. None holds the root.
        self.width = np.zeros(len(self.sets))
        self.toll = np.zeros(len(core.cost))
        self.paths: list[Ints] = []  # The edges of each.
        self.ends = np.zeros((0, 2), np.int64)  # By path: its two sites.
        self.x = np.zeros(0)
        self.work = 0.0
        self._price()
        self._typical_cost = float(np.mean(self._costs)) or 1.0
        self._weight = self._typical_cost

    @property
    def _costs(self) -> Floats:
        return np.array([self.core.cost[edges].sum() for edges in self.paths])

    @property
    def _entries(self) -> tuple[Ints, Ints]:
        """The path and the edge of each pair."""
        return np.repeat(indices(len(self.paths)), list(map(len, self.paths))), np.concatenate(self.paths)

    @property
    def edge_values(self) -> Floats:
        path, edge = self._entries
        return np.bincount(edge, self.x[path], len(self.toll)).astype(float)

    def improve(self) -> bool:
        """One round. Return whether the LP is solved."""
        costs = self._costs
        rows, edges = self._rows()
        y = np.append(self.width, self.toll[edges])
        most = np.full(len(costs), 2.0)  # It never binds, so that the tolls alone price the capacities.
        result = one_round(rows, costs, np.zeros(len(costs)), most, self.x, y, self._weight, _ITERATIONS)
        self._weight = balanced(self._weight, result, self._typical_cost)
        self.work = result.work + rates.PATH_ROWS(len(rows.column))
        self.x = result.x
        self.width = result.y[: len(self.sets)]
        self.toll = np.zeros(len(self.toll))
        self.toll[edges] = result.y[len(self.sets) :]
        value = float((costs * self.x).sum())
        dual_value = 2 * self.width.sum() - self.toll.sum()
        has_new_sets = self._separate()
        return self._price() + abs(value - dual_value) <= _TOLERANCE * value and not has_new_sets

    def _rows(self) -> tuple[Rows, Ints]:
        """The cuts, and then the capacities of the edges that several paths use. Also those edges."""
        path, edge = self._entries
        is_shared = (np.bincount(edge, minlength=len(self.toll)) > 1) | (self.toll > 0)
        is_shared |= mask(len(self.toll), edge[self.x[path] > 0.9])
        row = np.where(is_shared, len(self.sets) + np.cumsum(is_shared) - 1, -1)
        cut, crossing = np.nonzero(self.sets[:, self.ends[:, 0]] != self.sets[:, self.ends[:, 1]])
        lower = np.append(np.full(len(self.sets), 2.0), np.full(np.count_nonzero(is_shared), -1.0))
        return linear(len(lower), (cut, crossing, 1), (row[edge], path, -1), lower=lower), np.flatnonzero(is_shared)

    def _separate(self) -> bool:
        count = len(self.sites)
        one, other = self.ends.T.copy()
        support = SupportGraph(count, 0, one, other, self.x / 2, undirected=True)
        targets = Targets(indices(count), 1 + indices(count - 1), np.ones(count - 1), np.ones(count - 1))
        found = violated_sets(support, targets, CutStyle(chained=False), 0.01)
        new = np.zeros((len(found.target), count), np.bool_)
        new[np.repeat(indices(len(new)), np.diff(found.start)), found.node] = True
        known = len(self.sets)
        sets = np.vstack((self.sets, new))
        first = np.sort(np.unique(np.packbits(sets, axis=1), axis=0, return_index=True)[1])
        self.sets = sets[first]
        self.width = np.append(self.width, np.zeros(len(new)))[first]
        return len(self.sets) > known

    def _price(self) -> float:
        """Add the paths that cost least beyond their moats, and drop dear ones. Return what the new ones could gain."""
        graph = self.graph._replace(cost=self.core.cost + self.toll)
        inside = np.einsum("si,sj->ij", self.sets * self.width[:, None], self.sets)
        moats = np.diag(inside)[:, None] + np.diag(inside) - 2 * inside  # Between each two sites.
        reduced = np.array([graph.cost[edges].sum() for edges in self.paths]) - moats[tuple(self.ends.T)]
        stays = np.flatnonzero((self.x > 0) | (reduced < 0.2 * np.mean(self.width)))
        found = {np.sort(self.paths[path]).tobytes(): (self.paths[path], self.ends[path]) for path in stays.tolist()}
        gain = 0.0
        for site, node in enumerate(self.sites.tolist()):
            tree = voronoi(graph, mask(graph.size, node))
            excess = np.where(indices(len(self.sites)) == site, np.inf, tree.distance[self.sites] - moats[site])
            gain -= min(float(excess.min()), 0.0)
            for other in np.argsort(excess)[: min(_NEW_PATHS, len(excess) - 1)].tolist():
                edges = self._path(tree.via, self.sites[other])
                found.setdefault(np.sort(edges).tobytes(), (edges, as_ints([site, other])))
        self.paths = [edges for edges, _ in found.values()]
        self.ends = np.array([ends for _, ends in found.values()])
        self.x = np.append(self.x[stays], np.zeros(len(found) - len(stays)))
        self.work += rates.PATH_PRICING(len(self.sites), len(self.sites) * len(self.toll))
        return gain

    def _path(self, via: Ints, node: int) -> Ints:
        edges = []
        while via[node] >= 0:
            edges.append(via[node])
            node = self.core.one[via[node]] + self.core.other[via[node]] - node
        return as_ints(edges)
