"""A design as the checker and the rules see it. Paths come from scipy, so no code is shared with the solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, indices, mask
from instances.errors import InvalidSolution
from instances.graphs.graph import Graph, Nodes
from instances.solution import Design

EdgeAmounts = Callable[[Ints, Ints], Floats]  # From the two ends of some edges to an amount for each.


def refuse(nodes: Nodes, culprits: Ints, message: str) -> None:
    """Name the first culprit, if there is one."""
    if len(culprits):
        raise InvalidSolution(message.format(repr(nodes.labels[culprits[0]])))


def edge_costs(nodes: Nodes, edges: Ints, lookup: EdgeAmounts) -> Floats:
    costs = lookup(edges[:, 0], edges[:, 1])
    if np.isinf(costs).any():
        raise InvalidSolution(f"edge {tuple(nodes.named(edges[np.argmax(costs)]))!r} is not in the graph")
    return costs


class CheckedTree:
    """A design whose edges are in the graph, and form one tree on its nodes, or one tree for each of the roots.

    Attributes
    ----------
    members, edges, costs
        The design's nodes, its edges, and the cost of each edge.
    tops
        The nodes from which hops and lengths are counted: the roots, or any one node if there are none.
    limited
        The nodes that a limit on hops or on the diameter holds for. By default all members.
    """

    def __init__(self, graph: Graph, design: Design, roots: Ints, length_of: EdgeAmounts) -> None:
        self.nodes = graph.nodes
        self.members = self.limited = design.nodes
        self.edges = design.edges
        self.costs: list[float] = edge_costs(graph.nodes, design.edges, graph.cost).tolist()
        if not len(design.nodes):
            raise InvalidSolution("the tree has no nodes")
        self._length_of = length_of
        self._inside = mask(graph.size, design.nodes)
        self._hops: dict[tuple[int, ...], Floats] = {}
        self._beyond: tuple[Floats, Floats] | None = None  # The last amounts that were asked about, and their sums.
        self._unit_arcs = self._arcs(np.ones(len(design.edges)))

        self.holds(roots, "the root")
        self.tops = tuple((roots if len(roots) else design.nodes[:1]).tolist())
        reached = np.isfinite(self.hops(self.tops))
        refuse(self.nodes, np.flatnonzero(reached != self._inside), "the tree is not connected at node {}")
        if not len(design.edges) + len(self.tops) == len(design.nodes) == np.count_nonzero(reached):
            joined = ", join two roots," if len(roots) > 1 else ""
            raise InvalidSolution(f"the edges are not a tree: they hold a cycle{joined} or repeat an edge")

    def holds(self, needed: Ints, what: str) -> None:
        refuse(self.nodes, needed[~self._inside[needed]], f"the tree misses {what} {{}}")

    def hops(self, sources: tuple[int, ...]) -> Floats:
        """By node: the edges to the nearest of the sources, or infinity outside the tree."""
        if sources not in self._hops:
            self._hops[sources] = _distances(self._unit_arcs, sources)
        return self._hops[sources]

    def farthest(self, sources: tuple[int, ...], among: Ints) -> tuple[int, int]:
        """Of some members, the one with the most hops from the sources, and those hops."""
        hops = self.hops(sources)
        node = int(among[np.argmax(hops[among])]) if len(among) else sources[0]
        return node, int(hops[node])

    def lengths(self) -> Floats:
        """By edge."""
        return self._length_of(self.edges[:, 0], self.edges[:, 1])

    def distances(self, amounts: Floats) -> Floats:
        """By node: the sum of the edges' amounts on its path from the tops."""
        return _distances(self._arcs(amounts), self.tops)

    @cached_property
    def far_ends(self) -> Ints:
        """By edge: its end that is farther from the tops."""
        hops = self.hops(self.tops)[self.edges]
        return np.where(hops[:, 0] > hops[:, 1], self.edges[:, 0], self.edges[:, 1])

    def beyond(self, amounts: Floats) -> Floats:
        """By node: the sum of the nodes' amounts in its subtree, its own included."""
        if self._beyond is None or self._beyond[0] is not amounts:
            near_ends = self.edges.sum(axis=1) - self.far_ends
            deepest_first = np.argsort(-self.hops(self.tops)[self.far_ends])
            sums = amounts.tolist()
            for child, parent in zip(self.far_ends[deepest_first].tolist(), near_ends[deepest_first].tolist()):
                sums[parent] += sums[child]
            self._beyond = amounts, np.array(sums)
        return self._beyond[1]

    def _arcs(self, weights: Floats) -> Any:
        """Each edge in both directions, as a sparse matrix that keeps weights of 0."""
        from scipy.sparse import csr_matrix

        tails, heads = self.edges.ravel(), self.edges[:, ::-1].ravel()
        size = len(self.nodes)
        order = np.argsort(tails)
        row_starts = np.searchsorted(tails[order], indices(size + 1))
        return csr_matrix((np.repeat(weights, 2)[order], heads[order], row_starts), (size, size))


@dataclass
class Candidate:
    """A design under check. All rules share its tree, which is built when the first of them asks for it."""

    nodes: Nodes
    design: Design
    build_tree: Callable[[Design], CheckedTree]

    @cached_property
    def tree(self) -> CheckedTree:
        """Raises `InvalidSolution` if the design is no tree."""
        return self.build_tree(self.design)


def _distances(arcs: Any, sources: tuple[int, ...]) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(arcs, indices=sources, min_only=True)
