"""A graph after reductions, with the way back to the edges of the original."""

import math
from dataclasses import dataclass, replace

import numpy as np

from exact.reductions.peeling import Peeling, peel
from instances.arrays import NO_INTS, Bools, Floats, Ints, best_of_each, indices, mask, record
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.jit import borrowing


@dataclass(frozen=True, eq=False)
class ReducedGraph:
    """Each edge has an origin: an edge of the original, or a pair of earlier origins."""

    incidence: IncidenceGraph
    origin: Ints
    prize: Floats  # By node. A terminal has none.
    use: Floats  # By edge: how much of each limit it uses up.
    due: Floats  # By node: the most that may be used up on the way to it.
    kept: Bools  # By node: it may not be bypassed or peeled off.
    node: Ints  # By node: one of the original's nodes that it stands for.
    original_cost: Floats  # By edge of the original.
    left: Ints  # By pair: its two origins.
    right: Ints
    fixed: Ints  # The origins that every tree holds which reaches them. Without prizes, every tree does.
    fixed_cost: float = 0.0  # With the prizes of the nodes that are gone.

    @classmethod
    def of(cls, graph: IncidenceGraph, prize: Floats | None = None) -> "ReducedGraph":
        """Without a limit."""
        edges = len(graph.cost)
        nodes = graph.size
        return cls(
            incidence=graph,
            origin=indices(edges),
            prize=np.zeros(nodes) if prize is None else np.where(graph.terminal, 0.0, prize),
            use=np.zeros((edges, 0)),
            due=np.zeros((nodes, 0)),
            kept=np.zeros(nodes, np.bool_),
            node=indices(nodes),
            original_cost=graph.cost,
            left=NO_INTS,
            right=NO_INTS,
            fixed=NO_INTS,
        )

    @property
    def edges(self) -> int:
        return len(self.origin)

    @property
    def origins(self) -> int:
        return len(self.original_cost) + len(self.left)

    @property
    def wanted(self) -> Bools:
        """The nodes that are worth being a leaf."""
        return self.incidence.terminal | (self.prize > 0)

    @property
    def anchor(self) -> int:
        """A terminal. If there is none, the node that is the best tree without an edge."""
        terminal = self.incidence.terminal
        return int(np.argmax(terminal if terminal.any() else self.prize))

    def lifted(self, edges: Ints) -> Bools:
        """The edges of the original that some edges stand for, with the fixed ones."""
        return self.spread(mask(self.edges, edges)) > 0

    def spread(self, values: Floats) -> Floats:
        """By edge of the original, the largest value of an edge that stands for it. A fixed one has 1."""
        share = np.zeros(self.origins)
        share[self.origin] = values
        share[self.fixed] = 1.0
        _pass_down(self.left, self.right, share)
        return share[: len(self.original_cost)]

    def summed(self, values: Floats) -> Floats:
        """By edge, the sum of a value over the edges of the original that it stands for."""
        total = np.append(values, np.zeros(len(self.left)))
        _add_up(self.left, self.right, total)
        return total[self.origin]

    def peeled(self) -> "ReducedGraph":
        """After the degree tests."""
        graph = IncidenceGraph(*(part.copy() for part in self.incidence))
        state = Peeling(
            alive=np.ones(self.edges, np.bool_),
            fixed=np.zeros(self.edges, np.bool_),
            prize=self.prize.copy(),
            origin=self.origin.copy(),
            use=self.use.copy(),
            due=self.due.copy(),
            kept=self.kept,
            left=np.zeros(graph.size, np.int64),
            right=np.zeros(graph.size, np.int64),
            counters=record(first=self.origins, made=0, richest=self.anchor),
        )
        peel(graph, state)
        made = state.counters.made
        changed = replace(
            self,
            incidence=graph,
            origin=state.origin,
            prize=np.where(graph.terminal, 0.0, state.prize),
            use=state.use,
            due=state.due,
            left=np.append(self.left, state.left[:made]),
            right=np.append(self.right, state.right[:made]),
        )
        return changed._with_fixed(state.fixed).only(np.flatnonzero(state.alive))

    def only(self, edges: Ints) -> "ReducedGraph":
        """On some edges, and without the nodes that this leaves useless."""
        graph = self.incidence
        used = graph.terminal | self.kept | mask(graph.size, np.append(graph.one[edges], graph.other[edges]))
        used[self.anchor] = True
        number = np.cumsum(used, dtype=np.int64) - 1
        one, other = number[graph.one[edges]], number[graph.other[edges]]
        return replace(
            self,
            incidence=IncidenceGraph.of(one, other, graph.cost[edges], graph.terminal[used]),
            origin=self.origin[edges],
            prize=self.prize[used],
            fixed_cost=self.fixed_cost + math.fsum(self.prize[~used].tolist()),
            use=self.use[edges],
            due=self.due[used],
            kept=self.kept[used],
            node=self.node[used],
        )

    def ordered(self) -> "ReducedGraph":
        """With its edges in the order of a `Graph`, without loops, and with only the cheapest of parallel edges."""
        graph = self.incidence
        low, high = np.minimum(graph.one, graph.other), np.maximum(graph.one, graph.other)
        edges = best_of_each(low * graph.size + high, graph.cost)
        return replace(self, incidence=graph._replace(one=low, other=high)).only(edges[low[edges] != high[edges]])

    def graph(self) -> Graph:
        """As a `Graph` with the same edge numbers. It must be `ordered`."""
        graph = self.incidence
        return Graph(
            Nodes(range(graph.size)), SparseCosts((graph.size, graph.size), graph.one, graph.other, graph.cost)
        )

    def with_terminals(self, nodes: Bools) -> "ReducedGraph":
        """With these nodes as further terminals."""
        terminal = self.incidence.terminal | nodes
        prize = np.where(terminal, 0.0, self.prize)
        return replace(self, incidence=self.incidence._replace(terminal=terminal), prize=prize)

    def changed(self, deleted: Bools, fixed: Bools, pairs: Ints = NO_INTS) -> "ReducedGraph":
        """Without a limit: delete edges, contract the fixed ones, and add one for each pair of edges.

        Each row of `pairs` holds two edges and the node between them. A contracted piece is a terminal if it holds one.
        Otherwise it has the prizes of its nodes, less the cost of its edges.
        """
        graph = self.incidence
        left, right, middle = pairs.reshape(-1, 3).T
        label = kruskal(graph.size, graph.one[fixed], graph.other[fixed])[1]
        terminal = mask(graph.size, label[graph.terminal])
        spent = np.bincount(label[graph.one[fixed]], graph.cost[fixed], graph.size)
        prize = np.where(terminal, 0.0, np.maximum(np.bincount(label, self.prize, graph.size) - spent, 0.0))
        one, other = (graph.one[edge] + graph.other[edge] - middle for edge in (left, right))
        grown = replace(
            self._with_fixed(fixed),
            incidence=graph._replace(
                one=label[np.append(graph.one, one)],
                other=label[np.append(graph.other, other)],
                cost=np.append(graph.cost, graph.cost[left] + graph.cost[right]),
                terminal=terminal,
            ),
            origin=np.append(self.origin, self.origins + indices(len(left))),
            prize=prize,
            use=np.zeros((self.edges + len(left), 0)),
            left=np.append(self.left, self.origin[left]),
            right=np.append(self.right, self.origin[right]),
        )
        stays = np.append(~(deleted | fixed), np.ones(len(left), np.bool_))
        return grown.only(np.flatnonzero(stays)).ordered()

    def forced(self, edges: Bools) -> "ReducedGraph":
        """With a terminal at each of these edges, since every tree holds them."""
        return self.with_terminals(mask(self.incidence.size, self.incidence.one[edges]))

    def _with_fixed(self, fixed: Bools) -> "ReducedGraph":
        cost = self.fixed_cost + math.fsum(self.incidence.cost[fixed].tolist())
        return replace(self, fixed=np.append(self.fixed, self.origin[fixed]), fixed_cost=cost)


@borrowing
def _pass_down(left: Ints, right: Ints, share: Floats) -> None:
    for pair in range(len(left) - 1, -1, -1):
        for part in (left[pair], right[pair]):
            share[part] = max(share[part], share[len(share) - len(left) + pair])


@borrowing
def _add_up(left: Ints, right: Ints, total: Floats) -> None:
    for pair in range(len(left)):
        total[len(total) - len(left) + pair] = total[left[pair]] + total[right[pair]]
