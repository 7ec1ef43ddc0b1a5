"""The node-based layered model of Sinnl and Ljubić (2014). Numbers and names are the paper's."""

import numpy as np

from exact.formulations.arcs import ArcModel
from exact.formulations.cuts import DirectedCuts
from exact.models.budgets import budget_row
from exact.models.model import CutFamily, LpPoint, values_of
from exact.models.rows import Rows, each, linear
from instances.arrays import Bools, Floats, Ints, indices, mask, matches
from instances.graphs.algorithms.paths import hop_counts
from instances.solution import Design
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask


class NodeLayers(ArcModel):
    """x per arc, y per node, and `layer[v, h]` for a node on layer h, where its hop distances allow that."""

    def __init__(self, task: TreeTask, reduce: bool, *, improved: bool) -> None:
        lists = task.graph.neighbours
        levels = task.levels
        root = task.root
        self.earliest = hop_counts(lists, task.roots)
        self.latest = levels - hop_counts(lists, np.flatnonzero(task.targets))
        usable = (self.earliest <= self.latest) | (self.earliest == 0)
        super().__init__(task, usable, levels)
        model = self.model
        self.depths = indices(levels + 1)
        prize = task.worth
        rank = np.unique(prize, return_inverse=True)[1]  # The paper's priority is the revenue, which need not be whole.
        self.y = model.variables("y", self.size, -prize, priority=levels + 1 + rank)
        model.lower[self.y[task.terminals]] = 1
        window = (self.earliest[:, None] <= self.depths) & (self.depths <= self.latest[:, None])
        window[root] = False
        self.layer = model.variables_where("layer", window, priority=levels - self.depths)
        self.inner = np.flatnonzero(self.tail != root)  # The arcs that do not leave the root.
        model.rows += [
            self._indegree(),
            self._one_layer(),
            self._first_layer(),
            self._hop_link_end(),
            self._two_cycles(),
            self._flow_balance(),
            *self.side_rows(),
        ]
        nodes = np.flatnonzero(task.targets & usable & (self.earliest > 0))
        number = indices(len(nodes))
        rename = np.where(self.earliest == 0, 0, 1 + indices(self.size))
        cuts = DirectedCuts(rename[self.tail], rename[self.head], self.x, number, rename[nodes], number, self.y[nodes])
        model.families += [CutFamily("connectivity", cuts), CutFamily("lifted hop-link", self._lifted_hop_links)]
        if improved:
            model.rows += [self._two_arcs(0), self._two_arcs(1)]
            model.families.append(CutFamily("generalised hop-link", self._generalised_hop_links, defining=False))
            model.families.append(CutFamily("node-arc", self._node_arc_cuts, defining=False))

    def side_rows(self) -> list[Rows]:
        return []

    def _below_root(self, *terms: tuple[Ints, Ints, float]) -> Rows:
        """One equation per node but the root: the terms add up to y_v."""
        rows = linear(self.size, *terms, (indices(self.size), self.y, -1), lower=0, upper=0)
        return rows.take(np.flatnonzero(self.earliest > 0))

    def _indegree(self) -> Rows:
        """(3): x(in(v)) = y_v."""
        return self._below_root((self.head, self.x, 1))

    def _one_layer(self) -> Rows:
        """(4): the layers of v add up to y_v."""
        return self._below_root((indices(self.size)[:, None], self.layer, 1))

    def _first_layer(self) -> Rows:
        """(5): x_rv = layer[v, 1]."""
        arcs = np.flatnonzero(self.tail == self.task.root)
        return each((arcs, 1), (self.layer[self.head[arcs], 1], -1), lower=0, upper=0)

    def _hop_links(self, arcs: Ints, counted: Bools, onward: Ints) -> Rows:
        """x_vw + the counted layers of v <= y_v + `onward`."""
        row = indices(len(arcs))
        tail = self.tail[arcs]
        layers = (row[:, None], np.where(counted, self.layer[tail], -1), -1)
        return linear(len(arcs), (row, arcs, -1), layers, (row, self.y[tail], 1), (row, onward, 1), lower=0)

    def _too_late(self, arcs: Ints) -> Bools:
        return self.depths >= self.latest[self.head[arcs], None]

    def _hop_link_end(self) -> Rows:
        """(17): an arc does not start on a layer from which its head could reach no terminal."""
        return self._hop_links(self.inner, self._too_late(self.inner), np.full(len(self.inner), -1, np.int64))

    def _two_cycles(self) -> Rows:
        """x_vw + x_wv <= y_v."""
        return each((self.y[self.tail[self.inner]], 1), (self.inner, -1), (self.reverse[self.inner], -1), lower=0)

    def _flow_balance(self) -> Rows:
        """x(in(v)) <= x(out(v)) for a node that is no terminal."""
        rows = linear(self.size, (self.tail, self.x, 1), (self.head, self.x, -1), lower=0)
        return rows.take(np.flatnonzero(~self.task.targets & (self.earliest > 0)))

    def _two_arcs(self, parity: int) -> Rows:
        """(e2AHLink), (o2AHLink): of the two ends of an edge, one lies on an even layer and one on an odd."""
        arcs = self.inner[self.tail[self.inner] < self.head[self.inner]]
        row = indices(len(arcs))
        ends = [(row[:, None], self.layer[end[arcs], parity::2], 1) for end in (self.tail, self.head)]
        return linear(len(arcs), *ends, (row, arcs, -1), (row, self.reverse[arcs], -1), lower=0)

    def _in_use(self, point: LpPoint) -> tuple[Ints, Floats]:
        return self.inner[point.x[self.inner] > 1e-9], values_of(point.x, self.layer)

    def _lifted_hop_links(self, point: LpPoint) -> Rows:
        """(l-HLink): layer[v, h - 1] + the layers too late for w + x_vw <= y_v + layer[w, h]."""
        arcs, layer = self._in_use(point)
        above = layer[self.tail[arcs]]
        below = layer[self.head[arcs]]
        late = self._too_late(arcs)
        base = point.x[arcs] + (above * late).sum(axis=1) - point.x[self.y[self.tail[arcs]]]
        excess = base[:, None] + (above * ~late)[:, :-1] - below[:, 1:]
        which, depth = np.nonzero((excess > point.tolerance) & ~late[:, :-1])
        counted = late[which] | (self.depths == depth[:, None])
        return self._hop_links(arcs[which], counted, self.layer[self.head[arcs[which]], depth + 1])

    def _generalised_hop_links(self, point: LpPoint) -> Rows:
        """(g-HLink): x_vw <= the sum over h of either layer[v, h - 1] or layer[w, h]."""
        arcs, layer = self._in_use(point)
        tail = self.tail[arcs]
        head = self.head[arcs]
        row = indices(len(arcs))
        above = self.layer[tail, :-1]
        below = self.layer[head, 1:]
        smaller = np.where((layer[tail, :-1] <= layer[head, 1:]) & (below >= 0) | (above < 0), above, below)
        return linear(len(arcs), (row[:, None], smaller, 1), (row, arcs, -1), lower=0)

    def _node_arc_cuts(self, point: LpPoint) -> Rows:
        """(NACut): layer[w, h] <= the sum over arcs vw of either x_vw or layer[v, h - 1]."""
        arcs, layer = self._in_use(point)
        supply = np.zeros_like(layer)
        np.add.at(supply[:, 1:], self.head[arcs], np.minimum(point.x[arcs, None], layer[self.tail[arcs], :-1]))
        node, depth = np.nonzero((layer > supply + point.tolerance) & (self.depths >= 2))
        row, position = matches(node, self.head[self.inner])
        arc = self.inner[position]
        above = self.layer[self.tail[arc], depth[row] - 1]
        smaller = np.where((above < 0) | (values_of(point.x, above) < point.x[arc]), above, arc)
        return linear(len(node), (row, smaller, 1), (indices(len(node)), self.layer[node, depth], -1), lower=0)

    def encode(self, design: Design) -> Floats | None:
        level, arcs = self.tree_of(design)
        below = np.flatnonzero(level > 0)
        return self.model.vector(arcs, self.y[mask(self.size, design.nodes)], self.layer[below, level[below]])


class BudgetNodeLayers(NodeLayers):
    task: BudgetTask

    def __init__(self, task: BudgetTask, reduce: bool, *, improved: bool) -> None:
        super().__init__(task, reduce, improved=improved)
        self.model.cost[self.x] = 0.0

    def side_rows(self) -> list[Rows]:
        """c x <= B."""
        return [budget_row(self.x, self.cost, self.task.budget)]
