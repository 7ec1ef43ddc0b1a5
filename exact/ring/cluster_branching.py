"""Branching on how often the ring enters a cluster of nodes (after Clochard and Naddef 1993).

Where nodes lie in clusters, one link more or less changes little, because its neighbour takes over. A ring enters
each set of nodes a whole number of times, so the two branches together hold every solution.
"""

import math
from functools import cached_property

import numpy as np

from exact.models.model import LpPoint
from exact.models.rows import Rows, linear
from instances.arrays import Bools, Floats, indices
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import SparseCosts

_LEAST_FRACTION = 0.15


class ClusterBranching:
    """The clusters are those that single linkage forms. The links are the model's first columns."""

    def __init__(self, links: SparseCosts) -> None:
        self._links = links

    @cached_property
    def _clusters(self) -> tuple[Bools, Floats]:
        """One row a cluster, and each one's distance from the rest."""
        one, other, cost = self._links.entries()
        size = self._links.shape[0]
        order = np.argsort(cost, kind="stable")
        in_tree, _ = kruskal(size, one[order], other[order])
        component = indices(size)
        members: list[Bools] = []
        apart: list[float] = []
        for link in order[in_tree].tolist():
            sides = [component == component[end[link]] for end in (one, other)]
            members += sides
            apart += [cost[link]] * 2
            component[sides[0]] = component[other[link]]
        return np.array(members).reshape(-1, size), np.array(apart)

    def split(self, point: LpPoint) -> list[Rows]:
        """x(cut(S)) / 2 <= k, or >= k + 1, for the cluster whose fraction would cost most to settle."""
        one, other, _ = self._links.entries()
        members, apart = self._clusters
        used = np.flatnonzero(point.x[: len(one)] > 1e-3)
        entries = ((members[:, one[used]] != members[:, other[used]]) * point.x[used]).sum(axis=1) / 2
        fraction = np.abs(entries - np.rint(entries))
        score = np.where(fraction > _LEAST_FRACTION, fraction * apart, 0.0)
        if not score.any():
            return []
        best = int(np.argmax(score))
        crossing = np.flatnonzero((members[best, one] != members[best, other]) & point.alive[: len(one)])
        fewer = math.floor(entries[best])
        return [linear(1, (0, crossing, 0.5), lower=fewer + 1), linear(1, (0, crossing, -0.5), lower=-fewer)]
