"""The rules that several problems share. They are the checker's own, and no solver uses them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices, mask
from instances.errors import InvalidSolution
from instances.graphs.graph import Graph, Nodes
from instances.solution import Design
from instances.sums import SumLimit


def refuse(nodes: Nodes, culprits: Ints, message: str) -> None:
    """Name the first culprit, if there is one."""
    if len(culprits):
        raise InvalidSolution(message.format(repr(nodes.labels[culprits[0]])))


def edge_costs(nodes: Nodes, edges: Ints, lookup: Callable[[Ints, Ints], Floats]) -> Floats:
    costs = lookup(edges[:, 0], edges[:, 1])
    if np.isinf(costs).any():
        raise InvalidSolution(f"edge {tuple(nodes.named(edges[np.argmax(costs)]))!r} is not in the graph")
    return costs


def refuse_forbidden(nodes: Nodes, edges: Ints, forbidden: Ints) -> None:
    key = [len(nodes), 1]
    used = edges[np.isin(np.sort(edges, axis=1) @ key, forbidden @ key)] if len(forbidden) else forbidden
    if len(used):
        raise InvalidSolution(f"edge {tuple(nodes.named(used[0]))!r} is forbidden")


class CheckedTree:
    """A design whose edges are in the graph, and form one tree on its nodes, or one tree for each of the roots."""

    def __init__(self, graph: Graph, design: Design, roots: Ints) -> None:
        self.nodes, self.members, self.edges = graph.nodes, design.nodes, design.edges
        self.costs: list[float] = edge_costs(graph.nodes, design.edges, graph.cost).tolist()
        if not len(design.nodes):
            raise InvalidSolution("the tree has no nodes")
        self._inside, self._hops = mask(graph.size, design.nodes), dict[Any, Floats]()
        self._arcs = self._weighted(np.ones(len(design.edges)))
        self.holds(roots, "the root")
        self._tops = tuple((roots if len(roots) else design.nodes[:1]).tolist())
        reached = np.isfinite(self.hops(self._tops))
        refuse(self.nodes, np.flatnonzero(reached != self._inside), "the tree is not connected at node {}")
        if not len(design.edges) + len(self._tops) == len(design.nodes) == np.count_nonzero(reached):
            joined = ", join two roots," if len(roots) > 1 else ""
            raise InvalidSolution(f"the edges are not a tree: they hold a cycle{joined} or repeat an edge")

    def _weighted(self, weights: Floats) -> Any:
        from scipy.sparse import csr_matrix

        tails, heads, size = self.edges.ravel(), self.edges[:, ::-1].ravel(), len(self.nodes)
        order = np.argsort(tails)
        rows = heads[order], np.searchsorted(tails[order], indices(size + 1))
        return csr_matrix((np.repeat(weights, 2)[order], *rows), (size, size))

    def hops(self, sources: tuple[int, ...]) -> Floats:
        if sources not in self._hops:
            self._hops[sources] = _distances(self._arcs, sources)
        return self._hops[sources]

    def distances(self, lengths: Floats) -> Floats:
        """From the roots, for lengths in the order of the edges."""
        return _distances(self._weighted(lengths), self._tops)

    def holds(self, needed: Ints, what: str) -> None:
        refuse(self.nodes, needed[~self._inside[needed]], f"the tree misses {what} {{}}")

    def within_hops(self, among: Ints, limit: int | None, root: int | None = None) -> None:
        """Counted from the roots, or from the given one."""
        if limit is None:
            return
        node, hops = self._farthest(self._tops if root is None else (root,), among[self._inside[among]])
        if hops > limit:
            label = self.nodes.labels[node]
            raise InvalidSolution(f"node {label!r} is {hops} hops from the root, over the hop limit of {limit}")

    def within_length(self, lengths: Floats, limit: SumLimit) -> None:
        counted = self.distances(limit.counted(lengths))[self.members]
        if counted.max() > limit.most:
            node = self.members[np.argmax(counted)]
            raise InvalidSolution(
                f"node {self.nodes.labels[node]!r} is {limit.uncounted(counted.max()):.16g} from its root, "
                f"over the length limit of {limit.limit:.16g}"
            )

    def ends_at(self, leaves: Ints) -> None:
        degree = np.bincount(self.edges.ravel(), minlength=len(self.nodes))
        refuse(self.nodes, leaves[degree[leaves] > 1], "node {} is one of the leaves, but has a child")

    def within_diameter(self, among: Ints, limit: int) -> None:
        one, _ = self._farthest(self._tops, among)
        other, hops = self._farthest((one,), among)
        if hops > limit:
            first, second = self.nodes.named(as_ints([one, other]))
            raise InvalidSolution(f"nodes {first!r} and {second!r} are {hops} hops apart, over the diameter of {limit}")

    def _farthest(self, sources: tuple[int, ...], among: Ints) -> tuple[int, int]:
        hops = self.hops(sources)
        node = int(among[np.argmax(hops[among])]) if len(among) else sources[0]
        return node, int(hops[node])


def _distances(arcs: Any, sources: tuple[int, ...]) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(arcs, indices=sources, min_only=True)
