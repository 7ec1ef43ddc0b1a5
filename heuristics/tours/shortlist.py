"""The links that a Lin-Kernighan search may add: those of least alpha-nearness (Helsgaun 2000).

A link's alpha is what it would add to a minimum spanning tree. Subgradient steps on the nodes' penalties first make
that tree resemble a tour, and then a node's best links are nearly always among its first five.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, QhullError

from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.algorithms.bottlenecks import Bottlenecks, bottleneck
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import cheapest_first, rows_of
from instances.graphs.exceptions import CompleteCosts, regular_costs, usable_exceptions
from instances.graphs.implicit.shortlist import nearest_among
from instances.graphs.points import PointCosts
from instances.jit import kernel

_MOMENTUM = 0.3


class Shortlist(NamedTuple):
    """One row a node, in ascending order of alpha. An infinite weight fills a short row up."""

    other: Ints
    weight: Floats
    lightest: Floats  # By node.


class Pool(NamedTuple):
    """The links that stand in for the complete graph. Nodes are numbered by their places on the given ring."""

    size: int
    one: Ints
    other: Ints
    cost: Floats

    @classmethod
    def around(cls, costs: CompleteCosts, ring: Ints, neighbours: int) -> "Pool":
        """The ring's links, those to each node's nearest, and on points those that cross the gaps between clumps."""
        size = len(ring)
        nodes = indices(size)
        place = np.full(max(ring.max(), usable_exceptions(costs).max(initial=0)) + 1, -1)
        place[ring] = nodes
        regular = regular_costs(costs)
        is_geometric = isinstance(regular, PointCosts)
        nearest = place[nearest_among(costs, ring, ring, 1 + neighbours * (1 if is_geometric else 4))]
        ends = [np.column_stack((nodes, column)) for column in (np.roll(nodes, 1), *nearest.T)]
        ends.append(place[usable_exceptions(costs)])
        if isinstance(regular, PointCosts):
            ends.append(_triangulation(regular.points.embedded[ring]))
        pairs = np.sort(np.vstack(ends), axis=1)
        pairs = pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] < pairs[:, 1])]
        one, other = np.divmod(np.unique(pairs @ [size, 1]), size)
        cost = costs.lookup(ring[one], ring[other])
        exists = cost < np.inf
        return cls(size, one[exists], other[exists], cost[exists])

    def weights(self, penalty: Floats) -> Floats:
        return self.cost + penalty[self.one] + penalty[self.other]

    def ascent(self, penalty: Floats, steps: Floats) -> Iterator[None]:
        """Move the penalties by these step sizes, and pause after each. The tree may have any two leaves."""
        direction = np.zeros(self.size)
        for step in steps:
            order = np.argsort(self.weights(penalty))
            one, other = self.one[order], self.other[order]
            taken, _ = kruskal(self.size, one, other)
            degree = np.bincount(np.append(one[taken], other[taken]), minlength=self.size)
            direction = (1 - _MOMENTUM) * (degree - 2) + _MOMENTUM * direction
            penalty += step * direction
            yield

    def alphas(self, penalty: Floats) -> Floats:
        weight = self.weights(penalty)
        order = np.argsort(weight)
        table = Bottlenecks.of(self.size, self.one[order], self.other[order], weight[order])
        return _alphas(table, self.one, self.other, weight)

    def alpha_nearest(self, penalty: Floats, count: int) -> Shortlist:
        weight = self.weights(penalty)
        order = np.argsort(weight, kind="stable")
        one, other, weight = self.one[order], self.other[order], weight[order]
        alpha = self.alphas(penalty)[order]
        # The arcs of a link are neighbours, and the sort is stable, so equal alphas go by weight.
        ends = np.column_stack((one, other))
        arcs = cheapest_first(ends.ravel(), indices(ends.size), np.repeat(alpha, 2), self.size)
        row = rows_of(arcs)
        rank = indices(len(row)) - arcs.start[row]
        is_kept = rank < count
        slots = row[is_kept], rank[is_kept]
        others = np.repeat(indices(self.size), count).reshape(self.size, count)
        weights = np.full((self.size, count), np.inf)
        others[slots] = ends.ravel()[arcs.other[is_kept] ^ 1]
        weights[slots] = weight[arcs.other[is_kept] >> 1]
        return Shortlist(others, weights, weights.min(axis=1))


def _triangulation(points: Floats) -> Ints:
    """The sides of the Delaunay triangles, in the plane that fits the points best. None if they lie on a line."""
    centred = points - points.mean(axis=0)
    _, axes = np.linalg.eigh(centred.T @ centred)
    try:
        corners = as_ints(Delaunay(centred @ axes[:, 1:]).simplices)
    except QhullError:
        return np.zeros((0, 2), np.int64)
    return np.column_stack((corners.ravel(), np.roll(corners, 1, axis=1).ravel()))


@kernel
def _alphas(table: Bottlenecks, one: Ints, other: Ints, weight: Floats) -> Floats:
    alpha = np.empty(len(one))
    for link in range(len(one)):
        alpha[link] = weight[link] - bottleneck(table, one[link], other[link])
    return alpha
