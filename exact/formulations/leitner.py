"""The four cluster tree models of Leitner (2015), each with a choice of cuts. Numbers are the paper's."""

from dataclasses import replace

import numpy as np

from exact.arborescence.layered import layered_graph
from exact.arborescence.model import arcs_of
from exact.formulations.arcs import ArcModel
from exact.formulations.cuts import DirectedCuts, feeding_rows
from exact.models.model import CutFamily
from exact.models.rows import Rows, each, linear
from instances.arrays import Floats, Ints, indices
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.solution import Design
from instances.tasks.tree import TreeTask


class Leitner(ArcModel):
    """x per arc, z per node, X per layered arc, and with a cluster graph y per pair of clusters.

    Parameters
    ----------
    layers
        "node" for the L models, "cluster" for the CL models, whose X the paper calls Y.
    cluster_graph
        True for L_y and CL_y, False for L_x and CL_x.
    cuts
        Among "cluster", "node", "layered-cluster" and "layered-node". Each is tried only if those before it found
        nothing (section 5.1).
    """

    def __init__(self, task: TreeTask, reduce: bool, *, layers: str, cluster_graph: bool, cuts: list[str]) -> None:
        super().__init__(task)
        model = self.model
        self.cluster = task.group
        self.clusters = len(task.required)
        self.z = model.variables_where("z", task.group >= 0, priority=1)
        shape = (self.clusters, self.clusters)
        self.pairs = SparseCosts.build(shape, self.cluster[self.tail], self.cluster[self.head], self.cost)
        self.pair_of = self.pairs.position(self.cluster[self.tail], self.cluster[self.head])
        self.y = model.variables("y", self.pairs.count) if cluster_graph else None
        self.by_node = layers == "node"
        self.layered_task = task if self.by_node else self._cluster_task()
        self.graph = layered_graph(self.layered_task, self.layered_task.roots, reduce=reduce and self.by_node)
        self.X = model.variables_where("X", self.graph.tail > 0)
        model.rows += [self._one_node(), self._indegree(), self._ends_chosen(), self._linking(), self._feeding()]
        if self.y is not None:
            model.rows += [self._cluster_indegree(self.y), self._cluster_arcs(self.y)]
        builders = {
            "cluster": self._cluster_cuts,
            "node": self._node_cuts,
            "layered-cluster": self._layered_cluster_cuts,
            "layered-node": self._layered_node_cuts,
        }
        # The compact rows already connect every integral point, so only the first family is run on those.
        model.families += [CutFamily(name, builders[name](), waits=True, defining=name == cuts[0]) for name in cuts]

    def _cluster_task(self) -> TreeTask:
        graph = Graph.build(Nodes(range(self.clusters)), *self.pairs.entries())
        return replace(self.task, graph=graph, roots=np.zeros(1, np.int64), group=indices(self.clusters))

    def _one_node(self) -> Rows:
        """(2): z(V_i) = 1."""
        return linear(self.clusters, (self.cluster, self.z, 1), lower=1, upper=1)

    def _indegree(self) -> Rows:
        """(3): x(in(u)) = z_u outside the root cluster."""
        rows = linear(self.size, (self.head, self.x, 1), (indices(self.size), self.z, -1), lower=0, upper=0)
        return rows.take(np.flatnonzero(self.cluster > 0))

    def _ends_chosen(self) -> Rows:
        """(5): x_uv + x_vu <= z_u."""
        return each((self.z[self.tail], 1), (self.x, -1), (self.reverse, -1), lower=0)

    def _cluster_indegree(self, y: Ints) -> Rows:
        """(14): y(in(i)) = 1."""
        return linear(self.clusters - 1, (self.pairs.column - 1, y, 1), lower=1, upper=1)

    def _cluster_arcs(self, y: Ints) -> Rows:
        """(16): x(V_i, V_j) = y_ij."""
        return linear(len(y), (self.pair_of, self.x, 1), (indices(len(y)), y, -1), lower=0, upper=0)

    def _linking(self) -> Rows:
        """(6), (19), (24) or (30): the layered copies add up to their arc or their pair of clusters.

        (23) and (29) follow from these with (2) and (3).
        """
        graph = self.graph
        real = np.flatnonzero(self.X >= 0)
        tail, head = graph.tail[real], graph.head[real]
        if self.by_node and self.y is None:
            arc = self.arcs.position(graph.origin[tail], graph.origin[head])
            return linear(len(self.x), (arc, self.X[real], 1), (self.x, self.x, -1), lower=0, upper=0)
        pair = self.pairs.position(graph.group[tail], graph.group[head])
        total = (self.pair_of, self.x, -1) if self.y is None else (indices(len(self.y)), self.y, -1)
        return linear(self.pairs.count, (pair, self.X[real], 1), total, lower=0, upper=0)

    def _feeding(self) -> Rows:
        """(7), (20), (25) or (31): what leaves a layered node for a cluster has entered it from another."""
        return feeding_rows(self.graph.tail, self.graph.head, self.graph.group, self.X, self.graph.level <= 0)

    def _plain(self, target: Ints, demand: Ints | None) -> DirectedCuts:
        """Cuts on the graph, with the root cluster merged into the source."""
        rename = np.where(self.cluster == 0, 0, 1 + indices(self.size))
        nodes = np.flatnonzero(self.cluster > 0)
        demands = () if demand is None else (target, demand)
        return DirectedCuts(rename[self.tail], rename[self.head], self.x, target, rename[nodes], *demands)

    def _cluster_cuts(self) -> DirectedCuts:
        """(10): x(in(W)) >= 1 if W holds a whole cluster. On the cluster graph (15): y(in(W)) >= 1."""
        if self.y is None:
            return self._plain(self.cluster[self.cluster > 0] - 1, None)
        others = np.arange(1, self.clusters, dtype=np.int64)
        return DirectedCuts(self.pairs.row, self.pairs.column, self.y, others - 1, others)

    def _node_cuts(self) -> DirectedCuts:
        """(4): x(in(W)) >= z_u for u in W."""
        z = self.z[self.cluster > 0]
        return self._plain(indices(len(z)), z)

    def _layered(self, target: Ints, *demands: Ints) -> DirectedCuts:
        graph = self.graph
        real = self.X >= 0
        copies = np.flatnonzero(self.graph.level > 0)
        tail = np.where(graph.level[graph.tail] == 0, 0, graph.tail)
        return DirectedCuts(tail[real], graph.head[real], self.X[real], target[copies], copies, *demands)

    def _layered_cluster_cuts(self) -> DirectedCuts:
        """(11), (27): X(in(W)) >= 1 if W holds all copies of a cluster."""
        return self._layered(self.graph.group - 1)

    def _layered_node_cuts(self) -> DirectedCuts:
        """(9): X(in(W)) >= z_u if W holds all copies of u."""
        nodes = np.flatnonzero(self.cluster > 0)
        return self._layered(self.graph.origin, nodes, self.z[nodes])

    def root_at(self, x: Floats) -> int:
        return int(self.task.roots[np.argmax(x[self.z[self.task.roots]])])

    def encode(self, design: Design) -> Floats | None:
        arcs = self.tree_of(design)[1]
        seen = design if self.by_node else Design(self.cluster[design.nodes], self.cluster[design.edges])
        layered = arcs_of(self.layered_task, self.graph, seen)
        if (arcs < 0).any() or (layered < 0).any():
            return None
        pairs = [] if self.y is None else [self.y[self.pair_of[arcs]]]
        return self.model.vector(arcs, self.z[design.nodes], self.X[layered[self.X[layered] >= 0]], *pairs)
