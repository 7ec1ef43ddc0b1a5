"""The checker's view of the links whose loss alone cuts a node off from all roots.

Among the nodes that may relay, these are the bridges on a node's way. They are found as in Robbins's theorem: with the
edges of a depth-first tree led down and all others up, only a bridge joins two strong components. A leaf with several
links depends on the bridges that all their ways share. All takes about linear time.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, best_of_each, indices, mask

NO_LINK = -1


class SingleCuts(NamedTuple):
    """Such links form a forest, in which each stands below the next one on the way to the roots."""

    is_reached: Bools  # By node, on a way that leads through no leaf.
    nearest: Ints  # By node: the last such link on its way, or `NO_LINK`.
    above: Ints  # By link: the one before it, or `NO_LINK`.
    links: Ints  # Each after the one above it.

    @classmethod
    def of(cls, size: int, edges: Ints, roots: Ints, leaves: Ints) -> "SingleCuts":
        stand_in = np.where(mask(size, roots), roots[0], indices(size))
        ends = stand_in[edges]
        is_leaf = mask(size, leaves)
        cuts = _among_relays(size, ends, np.flatnonzero(~is_leaf[ends].any(axis=1)), int(roots[0]))
        cuts = _with_leaves(cuts, np.where(is_leaf[ends[:, :1]], ends[:, ::-1], ends), is_leaf)
        return cuts._replace(is_reached=cuts.is_reached[stand_in])

    def along(self, amounts: Floats) -> Floats:
        """By node: the sum of the amounts of the links that cut it off."""
        sums = [*amounts.tolist(), 0.0]
        for link, above in zip(self.links.tolist(), self.above[self.links].tolist()):
            sums[link] += sums[above]
        return np.array(sums)[self.nearest]

    def beyond(self, amounts: Floats) -> Floats:
        """By link: the sum of the amounts of the nodes that it cuts off."""
        sums = np.bincount(self.nearest % (len(self.above) + 1), amounts, len(self.above) + 1).tolist()
        for link, above in zip(self.links[::-1].tolist(), self.above[self.links[::-1]].tolist()):
            sums[above] += sums[link]
        return np.array(sums[:-1], float)


def _among_relays(size: int, ends: Ints, inner: Ints, root: int) -> SingleCuts:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components, depth_first_order

    def matrix(arcs: Ints) -> object:
        return coo_matrix((np.ones(len(arcs)), tuple(arcs.astype(np.int32).T)), (size, size)).tocsr()

    order, parent = depth_first_order(matrix(ends[inner]), root, directed=False)
    place = np.full(size, -1)
    place[order] = indices(len(order))
    upper, lower = np.where(place[ends[inner, :1]] < place[ends[inner, 1:]], ends[inner], ends[inner, ::-1]).T
    to_parent = np.flatnonzero(parent[lower] == upper)
    # Two roots stand as one, so there may be two edges to a node's parent.
    down = to_parent[best_of_each(place[lower[to_parent]], np.zeros(len(to_parent)))]
    arcs = np.column_stack((lower, upper))
    arcs[down] = arcs[down, ::-1]
    component = connected_components(matrix(arcs), connection="strong")[1]
    bridges = down[component[upper[down]] != component[lower[down]]]
    entering = np.full(size, NO_LINK, np.int64)  # By component.
    entering[component[lower[bridges]]] = inner[bridges]
    above = np.full(len(ends), NO_LINK, np.int64)
    above[inner[bridges]] = entering[component[upper[bridges]]]
    return SingleCuts(place >= 0, entering[component], above, inner[bridges])


def _with_leaves(cuts: SingleCuts, ends: Ints, is_leaf: Bools) -> SingleCuts:
    """Where an edge has one leaf, that is its second end."""
    is_reached, nearest, above, bridges = cuts
    links = np.flatnonzero(is_reached[ends[:, 0]] & is_leaf[ends[:, 1]])
    count = np.bincount(ends[links, 1], minlength=len(is_leaf))
    is_only = count[ends[links, 1]] == 1
    only = links[is_only]
    above[only] = nearest[ends[only, 0]]
    nearest[ends[only, 1]] = only
    rank = dict(zip([NO_LINK, *bridges.tolist()], range(len(bridges) + 1)))

    def shared(one: int, other: int) -> int:
        while one != other:
            one, other = (above[one], other) if rank[one] > rank[other] else (one, above[other])
        return one

    ways: dict[int, list[int]] = {}
    for relay, leaf in ends[links[~is_only]].tolist():
        ways.setdefault(leaf, []).append(nearest[relay])
    for leaf, own in ways.items():
        nearest[leaf] = reduce(shared, own)
    return SingleCuts(is_reached | (count > 0), nearest, above, np.append(bridges, only))
