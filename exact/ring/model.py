"""The ring star model of Labbé, Laporte, Rodríguez Martín and Salazar (2001).

It has a column for every link and assignment. The numbers of the rows are the paper's.
"""

import numpy as np

from exact.models.flow import CutStyle, SupportGraph, Targets, violated_sets
from exact.models.model import CutFamily, LpPoint, Model, WarmStart, values_of
from exact.models.rows import NO_ROWS, CutWriter, Rows, each, linear, stack
from exact.ring.cluster_branching import ClusterBranching
from exact.ring.cuts import Columns, write_connectivity_cuts, write_matching_cuts
from instances.arrays import Floats, Ints, best_of_each, indices, mask, matches, starts
from instances.errors import TooLarge
from instances.graphs.algorithms.trees import ring_order
from instances.graphs.costs import SparseCosts
from instances.problems.ring_star import RingStar
from instances.solution import Design
from instances.tasks.hint import Hint

MAX_COLUMNS = 2_500_000


class RingModel:
    """x per link, y per assignment, and z_i, the paper's y_ii, per node.

    Parameters
    ----------
    priced
        Tune for the first-order method: nested cuts, and no preference for z in branching, which on rings that
        hold most nodes costs a hundred times the search nodes. With `reduce`, also drop the assignments that cost no
        less than the root.
    matching, odd_holes
        Whether to separate (14), and (15) with (16).
    """

    def __init__(
        self,
        problem: RingStar,
        reduce: bool,
        *,
        priced: bool = False,
        matching: bool = True,
        odd_holes: bool = False,
    ) -> None:
        if problem.links.count // 2 + problem.service.count > MAX_COLUMNS:
            raise TooLarge
        self.problem = problem
        self.size = len(problem.nodes)
        self.root = problem.root_index
        self.priced = priced
        shape = (self.size, self.size)
        one, other, cost = problem.links.entries()
        self.links = SparseCosts(shape, one[one < other], other[one < other], cost[one < other])
        client, server, cost = problem.service.entries()
        keep = client != self.root
        if priced and reduce:  # The root is always on the ring, so no node need pay more than it asks.
            at_root = problem.service.lookup(indices(self.size), np.full(self.size, self.root, np.int64))
            keep &= (server == self.root) | (cost < at_root[client])
        self.service = SparseCosts(shape, client[keep], server[keep], cost[keep])
        model = Model()
        self.model = model
        self.x = model.variables("x", self.links.count, self.links.costs)
        self.y = model.variables("y", self.service.count, self.service.costs, binary=False)
        self.z = model.variables("z", self.size, np.nan_to_num(problem.opening, posinf=0.0), priority=int(not priced))
        model.upper[self.z] = np.isfinite(problem.opening)
        by_client = starts(self.service.row, self.size)
        self.columns = Columns(self.links.row, self.links.column, by_client, self.service.column, len(self.x))
        model.rows += [self._degrees(), self._assignments()]
        if not priced:
            model.rows.append(self._root_links())
        model.families += [CutFamily("pair", self._pair_cuts), CutFamily("connectivity", self._connectivity_cuts)]
        model.split = ClusterBranching(self.links).split
        if matching:
            model.families.append(CutFamily("2-matching", self._matching_cuts, defining=False))
        if odd_holes:
            model.families.append(CutFamily("odd-hole", self._odd_hole_cuts, waits=True, defining=False))
            model.families.append(
                CutFamily("odd-hole connectivity", self._odd_hole_connectivity, waits=True, defining=False)
            )

    def _degrees(self) -> Rows:
        """(4): x(cut(i)) = 2 z_i."""
        terms = (self.links.row, self.x, 1), (self.links.column, self.x, 1), (indices(self.size), self.z, -2)
        return linear(self.size, *terms, lower=0, upper=0)

    def _assignments(self) -> Rows:
        """(5) and (9): z_i + sum of y_ij = 1."""
        return linear(self.size, (self.service.row, self.y, 1), (indices(self.size), self.z, 1), lower=1, upper=1)

    def _root_links(self) -> Rows:
        """(13): x_1i <= z_i, which implies x_1i + y_i1 <= 1."""
        others = np.flatnonzero(self._link(np.full(self.size, self.root, np.int64), indices(self.size)) >= 0)
        return self._pairs(np.full(len(others), self.root, np.int64), others)

    def _link(self, one: Ints, other: Ints) -> Ints:
        return self.links.position(np.minimum(one, other), np.maximum(one, other))

    def _assignment(self, client: Ints, server: Ints) -> Ints:
        position = self.service.position(client, server)
        return np.where(position >= 0, position + len(self.x), -1)

    def _pairs(self, client: Ints, server: Ints) -> Rows:
        """(12): x_ij + y_ij <= z_j."""
        return each(
            (self.z[server], 1), (self._link(client, server), -1), (self._assignment(client, server), -1), lower=0
        )

    def _support(self, point: LpPoint) -> tuple[Ints, Ints]:
        """The links and the assignments in use."""
        used = np.flatnonzero(point.x[: self.z[0]] > point.tolerance / 20)
        return used[used < len(self.x)], used[used >= len(self.x)] - len(self.x)

    def _pair_cuts(self, point: LpPoint) -> Rows:
        link, entry = self._support(point)
        x = point.x
        client = np.concatenate((self.links.row[link], self.links.column[link], self.service.row[entry]))
        server = np.concatenate((self.links.column[link], self.links.row[link], self.service.column[entry]))
        client, server = np.divmod(np.unique(client * self.size + server), self.size)
        links = self._link(client, server)
        assignments = self._assignment(client, server)
        used = x[links] * (links >= 0) + x[assignments] * (assignments >= 0)
        violated = (used > x[self.z[server]] + point.tolerance) & (server != self.root)
        return self._pairs(client[violated], server[violated]) if violated.any() else NO_ROWS

    def _network(self, point: LpPoint, link: Ints) -> SupportGraph:
        """Each link counts half, since a cut around a ring node has two."""
        return SupportGraph(
            self.size, self.root, self.links.row[link], self.links.column[link], point.x[link] / 2, True
        )

    def _anchors(self, point: LpPoint, link: Ints, entry: Ints) -> Ints:
        """For a node with no link in use, its main server. For any other, itself."""
        anchor = indices(self.size)
        main = entry[best_of_each(self.service.row[entry], -point.x[self.y[entry]])]
        anchor[self.service.row[main]] = self.service.column[main]
        linked = mask(self.size, np.concatenate((self.links.row[link], self.links.column[link], [self.root])))
        return np.where(linked | ~linked[anchor], indices(self.size), anchor)

    def _connectivity_cuts(self, point: LpPoint) -> Rows:
        """(6), by one maximum flow from the root to the servers of each node."""
        link, entry = self._support(point)
        on_ring = point.x[self.z]
        clients = np.argsort(-on_ring, kind="stable")
        clients = clients[clients != self.root]
        rank = np.zeros(self.size, np.int64)
        rank[clients] = indices(len(clients))
        # Each client wants its flow at itself, as far as it is on the ring, and at its servers.
        target = np.append(indices(len(clients)), rank[self.service.row[entry]])
        sink = np.append(clients, self.service.column[entry])
        room = np.append(on_ring[clients], point.x[self.y[entry]])
        order = np.lexsort((-room, target))
        targets = Targets(starts(target, len(clients)), sink[order], room[order], np.bincount(target, room))
        style = CutStyle(nested=2 if self.priced else 1)
        sets = violated_sets(self._network(point, link), targets, style, point.tolerance)
        writer = CutWriter.empty(point.alive, 300, 2_000_000)
        write_connectivity_cuts(writer, self.columns, sets, clients, self._anchors(point, link, entry))
        return writer.rows()

    def _matching_cuts(self, point: LpPoint) -> Rows:
        link, entry = self._support(point)
        link = link[np.argsort(np.abs(point.x[link] - 0.5), kind="stable")]
        writer = CutWriter.empty(point.alive, 300)
        ends = (self.links.row[link], self.links.column[link])
        anchor = self._anchors(point, link, entry)
        write_matching_cuts(writer, self.columns, link, *ends, point.x[link], anchor, point.tolerance)
        return writer.rows()

    def _triangles(self, point: LpPoint) -> tuple[Ints, Ints]:
        """Nodes i, j, k and columns y_ij, y_jk, y_ki of each directed triangle in use, one a row."""
        entry = self._support(point)[1]
        client = self.service.row[entry]
        server = self.service.column[entry]
        first, second = matches(server, client)
        nodes = np.column_stack((client[first], server[first], server[second]))
        columns = self._assignment(nodes, np.roll(nodes, -1, axis=1))
        keep = (nodes[:, 0] < nodes[:, 1:].min(axis=1)) & (values_of(point.x, columns) > 0).all(axis=1)
        return nodes[keep], columns[keep]

    def _odd_hole_cuts(self, point: LpPoint) -> Rows:
        """(15): y_ij + y_jk + y_ki <= 1."""
        return each(*((column, -1) for column in self._triangles(point)[1].T), lower=-1)

    def _odd_hole_connectivity(self, point: LpPoint) -> Rows:
        """(16): x(cut(S)) >= 2 (y_ij + y_jk + y_ki) for S that holds i, j and k."""
        nodes, columns = self._triangles(point)
        targets = Targets(
            3 * indices(len(nodes) + 1), nodes.ravel(), np.full(nodes.size, np.inf), point.x[columns].sum(1)
        )
        sets = violated_sets(self._network(point, self._support(point)[0]), targets, CutStyle(), point.tolerance)
        cuts = []
        for number, target in enumerate(sets.target[:100]):
            inside = mask(self.size, sets.node[sets.start[number] : sets.start[number + 1]])
            crossing = self.x[inside[self.links.row] != inside[self.links.column]]
            cuts.append(linear(1, (0, crossing, 0.5), (0, columns[target], -1), lower=0))
        return stack(cuts)

    def decode(self, x: Floats) -> Design:
        chosen = x[self.x] > 0.5
        edges = np.column_stack((self.links.row[chosen], self.links.column[chosen]))
        return Design.of_ring(self.problem, ring_order(edges, self.root))

    def encode(self, design: Design) -> Floats | None:
        off = np.flatnonzero(design.server >= 0)
        assigned = self._assignment(off, design.server[off])
        assigned = np.where(assigned >= 0, assigned, self._assignment(off, np.full(len(off), self.root, np.int64)))
        return self.model.vector(self._link(design.edges[:, 0], design.edges[:, 1]), assigned, self.z[design.nodes])

    def hint(self, x: Floats) -> Hint:
        used = np.flatnonzero(x[: len(self.x)] > 1e-3)
        return Hint(self.links.row[used], self.links.column[used], x[used])

    def start(self) -> WarmStart:
        """Each node's nearest links and servers, with the pair cuts of those assignments."""
        near = self.problem.links.cheapest(8)
        servers = self.service.cheapest(6)
        clients = np.repeat(indices(self.size), np.diff(servers.start))
        links = self._link(np.repeat(indices(self.size), np.diff(near.start)), near.other)
        core = mask(self.model.size, np.concatenate((links, self._assignment(clients, servers.other), self.z)))
        cuts = self._pairs(clients[servers.other != self.root], servers.other[servers.other != self.root])
        return WarmStart(core, cuts, np.zeros(cuts.size))

    def penalties(self, reduced_cost: Floats) -> Floats:
        """A link puts both its ends on the ring. An assignment puts its server on the ring and its client off."""
        penalty = np.maximum(reduced_cost, 0.0)
        on = penalty[self.z]
        off = np.maximum(-reduced_cost[self.z], 0.0)
        penalty[: len(self.x)] += on[self.links.row] + on[self.links.column]
        penalty[len(self.x) : self.z[0]] += on[self.service.column] + off[self.service.row]
        return penalty
