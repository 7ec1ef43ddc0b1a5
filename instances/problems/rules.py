"""The rules that several problems share. They are the checker's own, and no solver uses them."""

from collections.abc import Callable

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices, mask
from instances.errors import InvalidSolution
from instances.graphs.graph import Graph, Nodes
from instances.solution import Design


def refuse(nodes: Nodes, culprits: Ints, message: str) -> None:
    """Name the first culprit, if there is one."""
    if len(culprits):
        raise InvalidSolution(message.format(repr(nodes.labels[culprits[0]])))


def edge_costs(nodes: Nodes, edges: Ints, lookup: Callable[[Ints, Ints], Floats]) -> Floats:
    costs = lookup(edges[:, 0], edges[:, 1])
    if np.isinf(costs).any():
        raise InvalidSolution(f"edge {tuple(nodes.named(edges[np.argmax(costs)]))!r} is not in the graph")
    return costs


class CheckedTree:
    """A design whose edges are in the graph and form one tree on its nodes."""

    def __init__(self, graph: Graph, design: Design) -> None:
        from scipy.sparse import csr_matrix

        self.nodes, self.members = graph.nodes, design.nodes
        self.costs: list[float] = edge_costs(graph.nodes, design.edges, graph.cost).tolist()
        if not len(design.nodes):
            raise InvalidSolution("the tree has no nodes")
        tails, heads = design.edges.ravel(), design.edges[:, ::-1].ravel()
        rows = heads[np.argsort(tails)], np.searchsorted(np.sort(tails), indices(graph.size + 1))
        self._arcs = csr_matrix((np.ones(len(tails)), *rows), (graph.size, graph.size))
        self._inside, self._hops = mask(graph.size, design.nodes), dict[int, Floats]()
        reached = np.isfinite(self.hops(int(design.nodes[0])))
        refuse(self.nodes, np.flatnonzero(reached != self._inside), "the tree is not connected at node {}")
        if not len(design.edges) + 1 == len(design.nodes) == np.count_nonzero(reached):
            raise InvalidSolution("the edges are not a tree: they hold a cycle or repeat an edge")

    def hops(self, source: int) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        if source not in self._hops:
            self._hops[source] = dijkstra(self._arcs, indices=source)
        return self._hops[source]

    def holds(self, needed: Ints, what: str) -> None:
        refuse(self.nodes, needed[~self._inside[needed]], f"the tree misses {what} {{}}")

    def within_hops(self, root: int, among: Ints, limit: int | None) -> None:
        self.holds(as_ints([root]), "the root")
        if limit is None:
            return
        node, hops = self._farthest(root, among)
        if hops > limit:
            label = self.nodes.labels[node]
            raise InvalidSolution(f"node {label!r} is {hops} hops from the root, over the hop limit of {limit}")

    def within_diameter(self, among: Ints, limit: int) -> None:
        one, _ = self._farthest(int(self.members[0]), among)
        other, hops = self._farthest(one, among)
        if hops > limit:
            first, second = self.nodes.named(as_ints([one, other]))
            raise InvalidSolution(f"nodes {first!r} and {second!r} are {hops} hops apart, over the diameter of {limit}")

    def _farthest(self, source: int, among: Ints) -> tuple[int, int]:
        hops = self.hops(source)
        node = int(among[np.argmax(hops[among])]) if len(among) else source
        return node, int(hops[node])
