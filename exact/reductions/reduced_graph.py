"""A reduced net, with the way back to the edges of the first."""

import math
from dataclasses import dataclass, replace

import numpy as np

from exact.reductions.peeling import Peeling, peel
from instances.arrays import NO_INTS, Bools, Floats, Ints, best_of_each, indices, mask, record
from instances.graphs.algorithms.incidence import Net
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.jit import borrowing


@dataclass(frozen=True, eq=False)
class Shrunk:
    """Each edge has an origin: an edge of the first net, or a pair of earlier origins."""

    net: Net
    origin: Ints
    use: Floats  # By edge: how much of each limit it uses up.
    due: Floats  # By node: the most that may be used up on the way to it.
    kept: Bools  # By node: it may not be bypassed or peeled off.
    node: Ints  # By node: one of the first net's nodes that it stands for.
    first_cost: Floats  # By edge of the first net.
    left: Ints  # By pair.
    right: Ints
    fixed: Ints  # The origins that every tree holds.
    fixed_cost: float = 0.0

    @classmethod
    def of(cls, net: Net) -> "Shrunk":
        """Without a limit."""
        edges = len(net.cost)
        nodes = net.size
        free = np.zeros((edges, 0)), np.zeros((nodes, 0)), np.zeros(nodes, np.bool_)
        return cls(net, indices(edges), *free, indices(nodes), net.cost, NO_INTS, NO_INTS, NO_INTS)

    @property
    def edges(self) -> int:
        return len(self.origin)

    @property
    def origins(self) -> int:
        return len(self.first_cost) + len(self.left)

    def lifted(self, edges: Ints) -> Bools:
        """The edges of the first net that some edges stand for, with the fixed ones."""
        return self.spread(mask(self.edges, edges)) > 0

    def spread(self, values: Floats) -> Floats:
        """By edge of the first net, the largest value of an edge that stands for it. A fixed one has 1."""
        share = np.zeros(self.origins)
        share[self.origin] = values
        share[self.fixed] = 1.0
        _pass_down(self.left, self.right, share)
        return share[: len(self.first_cost)]

    def summed(self, values: Floats) -> Floats:
        """By edge, the sum of a value over the edges of the first net that it stands for."""
        total = np.append(values, np.zeros(len(self.left)))
        _add_up(self.left, self.right, total)
        return total[self.origin]

    def peeled(self) -> "Shrunk":
        """After the degree tests."""
        net = Net(*(part.copy() for part in self.net))
        size = self.net.size
        alive = np.ones(self.edges, np.bool_)
        pairs = (np.zeros(size, np.int64), np.zeros(size, np.int64))
        tally = record(first=self.origins, made=0)
        state = Peeling(alive, ~alive, self.origin.copy(), self.use.copy(), self.due.copy(), self.kept, *pairs, tally)
        peel(net, state)
        left, right = np.append(self.left, state.left[: tally.made]), np.append(self.right, state.right[: tally.made])
        changed = replace(self, net=net, origin=state.origin, use=state.use, due=state.due, left=left, right=right)
        return changed._with_fixed(state.fixed).only(np.flatnonzero(alive))

    def only(self, edges: Ints) -> "Shrunk":
        """On some edges, and without the nodes that this leaves useless."""
        net = self.net
        used = net.terminal | self.kept | mask(net.size, np.append(net.one[edges], net.other[edges]))
        number = np.cumsum(used, dtype=np.int64) - 1
        net = Net.of(number[net.one[edges]], number[net.other[edges]], net.cost[edges], net.terminal[used])
        by_node = {name: getattr(self, name)[used] for name in ("due", "kept", "node")}
        return replace(self, net=net, origin=self.origin[edges], use=self.use[edges], **by_node)

    def ordered(self) -> "Shrunk":
        """With its edges in the order of a `Graph`, without loops, and with only the cheapest of parallel edges."""
        net = self.net
        low, high = np.minimum(net.one, net.other), np.maximum(net.one, net.other)
        edges = best_of_each(low * net.size + high, net.cost)
        return replace(self, net=net._replace(one=low, other=high)).only(edges[low[edges] != high[edges]])

    def graph(self) -> Graph:
        """Of an ordered net."""
        net = self.net
        return Graph(Nodes(range(net.size)), SparseCosts((net.size, net.size), net.one, net.other, net.cost))

    def changed(self, deleted: Bools, fixed: Bools, pairs: Ints = NO_INTS) -> "Shrunk":
        """Without a limit: delete edges, contract those that every tree holds, and add one for each pair of edges.

        Each row of `pairs` holds two edges and the node between them. A fixed edge of cost 0 makes no terminal.
        """
        net = self.net
        left, right, middle = pairs.reshape(-1, 3).T
        label = kruskal(net.size, net.one[fixed], net.other[fixed])[1]
        terminal = mask(net.size, label[np.append(np.flatnonzero(net.terminal), net.one[fixed & (net.cost > 0)])])
        one, other = (net.one[edge] + net.other[edge] - middle for edge in (left, right))
        grown = replace(
            self._with_fixed(fixed),
            net=net._replace(
                one=label[np.append(net.one, one)],
                other=label[np.append(net.other, other)],
                cost=np.append(net.cost, net.cost[left] + net.cost[right]),
                terminal=terminal,
            ),
            origin=np.append(self.origin, self.origins + indices(len(left))),
            use=np.zeros((self.edges + len(left), 0)),
            left=np.append(self.left, self.origin[left]),
            right=np.append(self.right, self.origin[right]),
        )
        return grown.only(np.flatnonzero(np.append(~(deleted | fixed), np.ones(len(left), np.bool_)))).ordered()

    def _with_fixed(self, fixed: Bools) -> "Shrunk":
        cost = self.fixed_cost + math.fsum(self.net.cost[fixed].tolist())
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
