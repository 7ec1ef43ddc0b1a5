"""The shapes of a network: a forest, a ring, and a graph with loops. Each validates a design, and gives its `Network`.

A network is the checker's view of a design. It holds the only sums along a path and over a subtree that the checker and
the plans use. Its paths come from scipy, so it shares no code with the solvers. All takes time of about n log n.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, indices, mask
from instances.errors import InvalidSolution
from instances.graphs.graph import Nodes
from instances.single_cuts import SingleCuts
from instances.solution import Design

EdgeAmounts = Callable[[Ints, Ints], Floats]  # From the two ends of some edges to an amount for each.
Join = Callable[[float, float], float]


def refuse(nodes: Nodes, culprits: Ints, message: str) -> None:
    """Name the first culprit, if there is one."""
    if len(culprits):
        raise InvalidSolution(message.format(repr(nodes.labels[culprits[0]])))


class Network:
    """A design whose edges are in the graph.

    Attributes
    ----------
    members, edges, costs
        The design's nodes, its edges, and the cost of each edge.
    tops
        The nodes from which hops and lengths are counted: the roots, or any one node if there are none.
    """

    def __init__(self, nodes: Nodes, design: Design, cost_of: EdgeAmounts) -> None:
        self.nodes = nodes
        self.members = design.nodes
        self.edges = design.edges
        self.costs = cost_of(design.edges[:, 0], design.edges[:, 1])
        if np.isinf(self.costs).any():
            raise InvalidSolution(f"edge {tuple(nodes.named(self.edges[np.argmax(self.costs)]))!r} is not in the graph")
        self.tops = tuple((design.roots if len(design.roots) else design.nodes[:1]).tolist())
        self.is_member = mask(len(nodes), design.nodes)
        self._hops: dict[tuple[int, ...], Floats] = {}
        self._single_cuts: SingleCuts | None = None

    def holds(self, needed: Ints, what: str) -> None:
        refuse(self.nodes, needed[~self.is_member[needed]], f"the tree misses {what} {{}}")

    def along(self, amounts: Floats, sources: tuple[int, ...] = ()) -> Floats:
        """By node: the least sum of the edges' amounts on a path from the sources or the tops. Infinite outside."""
        from scipy.sparse.csgraph import dijkstra

        if not len(self.members):
            return np.full(len(self.nodes), np.inf)
        order, heads, row_starts = self._arcs
        # It is built from its parts, because scipy would drop the weights of 0 from any other form.
        arcs = _matrix(np.repeat(amounts, 2)[order], heads, row_starts)
        return dijkstra(arcs, indices=sources or self.tops, min_only=True)

    def hops(self, sources: tuple[int, ...] = ()) -> Floats:
        sources = sources or self.tops
        if sources not in self._hops:
            self._hops[sources] = self.along(np.ones(len(self.edges)), sources)
        return self._hops[sources]

    def single_cuts(self, leaves: Ints) -> SingleCuts:
        """`leaves` are the problem's, and so the same in every call."""
        if self._single_cuts is None:
            self._single_cuts = SingleCuts.of(len(self.nodes), self.edges, np.array(self.tops), leaves)
        return self._single_cuts

    def farthest(self, sources: tuple[int, ...], among: Ints) -> tuple[int, int]:
        """Of some members, the one with the most hops from the sources, and those hops."""
        hops = self.hops(sources)
        node = int(among[np.argmax(hops[among])]) if len(among) else sources[0]
        return node, int(hops[node])

    def outwards(self, sources: tuple[int, ...] = ()) -> tuple[Ints, Ints]:
        """An order of the edges, the nearest to the sources first, and in that order the edges, each leading away."""
        hops = self.hops(sources)[self.edges]
        turned = np.where(hops[:, :1] > hops[:, 1:], self.edges[:, ::-1], self.edges)
        order = np.argsort(hops.max(axis=1, initial=0), kind="stable")
        return order, turned[order]

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints, Ints]:
        """Each edge in both directions, sorted by tail: their order, their heads, and where each node's start."""
        tails = self.edges.ravel()
        order = np.argsort(tails)
        return order, self.edges[:, ::-1].ravel()[order], np.searchsorted(tails[order], indices(len(self.nodes) + 1))


def _matrix(values: Floats, columns: Ints, row_starts: Ints) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((values, columns, row_starts), (len(row_starts) - 1,) * 2)


class Tree(Network):
    """A network with one path from a top to each member."""

    def beyond(self, amounts: Floats, sources: tuple[int, ...] = (), join: Join = operator.add) -> Floats:
        """By node: the sum of the nodes' amounts in its subtree, its own included. `join` adds two of them."""
        # With the nodes numbered from the top down, the loop keeps to the cache.
        nodes = np.argsort(self.hops(sources))
        number = np.argsort(nodes)
        edges = np.sort(number[self.edges], axis=1)
        parents, children = edges[np.argsort(-edges[:, 1])].T.tolist()
        sums = amounts[nodes].tolist()
        for parent, child in zip(parents, children):
            sums[parent] = join(sums[parent], sums[child])
        return np.array(sums)[number]

    def far_ends(self, sources: tuple[int, ...] = ()) -> Ints:
        """By edge: its end that is farther from the sources or the tops."""
        hops = self.hops(sources)[self.edges]
        return np.where(hops[:, 0] > hops[:, 1], self.edges[:, 0], self.edges[:, 1])


class Cycle(Network):
    def outwards(self, sources: tuple[int, ...] = ()) -> tuple[Ints, Ints]:
        """A ring is described as it runs."""
        return indices(len(self.edges)), self.edges


class Shape(ABC):
    link_kind = "link"  # What a plan calls an edge, unless it is part of a map.

    @abstractmethod
    def network(self, nodes: Nodes, design: Design, cost_of: EdgeAmounts) -> Network:
        """Raises `InvalidSolution` unless the design has this shape."""


class _Loops(Shape):
    """Any edges, each built once, that join every member to a root."""

    def network(self, nodes: Nodes, design: Design, cost_of: EdgeAmounts) -> Network:
        network = Network(nodes, design, cost_of)
        _require_connected(network, design)
        if len(np.unique(_edge_keys(design.edges, len(nodes)))) < len(design.edges):
            raise InvalidSolution("the network repeats an edge")
        return network


class _Forest(Shape):
    """One tree, or one for each root."""

    def __init__(self, *, may_be_empty: bool = False) -> None:
        self.may_be_empty = may_be_empty

    def network(self, nodes: Nodes, design: Design, cost_of: EdgeAmounts) -> Tree:
        tree = Tree(nodes, design, cost_of)
        if len(design.nodes) or len(design.edges) or not self.may_be_empty:
            _require_connected(tree, design)
        if not len(design.edges) + len(tree.tops) == len(design.nodes) == np.count_nonzero(tree.is_member):
            joined = ", join two roots," if len(design.roots) > 1 else ""
            raise InvalidSolution(f"the edges are not a tree: they hold a cycle{joined} or repeat an edge")
        return tree


class _Ring(Shape):
    """One simple cycle through the root, which visits the design's nodes in their order."""

    link_kind = "ring"

    def network(self, nodes: Nodes, design: Design, cost_of: EdgeAmounts) -> Cycle:
        cycle = Cycle(nodes, design, cost_of)
        degree = np.bincount(design.edges.ravel(), minlength=len(nodes))
        refuse(nodes, np.flatnonzero((degree != 0) & (degree != 2)), "the ring is no simple cycle at node {}")
        refuse(nodes, design.roots[degree[design.roots] == 0], "the ring misses the root {}")
        if len(design.edges) < 3:
            raise InvalidSolution("the ring needs at least three nodes")
        steps = np.column_stack((design.nodes, np.roll(design.nodes, -1)))
        if not np.array_equal(_edge_keys(steps, len(nodes)), _edge_keys(design.edges, len(nodes))):
            raise InvalidSolution("the edges are not one cycle that visits the ring's nodes in order")
        return cycle


def _require_connected(network: Network, design: Design) -> None:
    if not len(design.nodes):
        raise InvalidSolution("the tree has no nodes")
    network.holds(design.roots, "the root")
    is_reached = np.isfinite(network.hops())
    refuse(network.nodes, np.flatnonzero(is_reached != network.is_member), "the tree is not connected at node {}")


def _edge_keys(edges: Ints, size: int) -> Ints:
    """A number for each edge, whatever its direction, in ascending order."""
    return np.sort(edges.min(axis=1).astype(np.int64) * size + edges.max(axis=1))


FOREST = _Forest()
FOREST_OR_NOTHING = _Forest(may_be_empty=True)
RING = _Ring()
LOOPS = _Loops()
