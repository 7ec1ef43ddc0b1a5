"""The few edges of a complete graph that a search needs."""

import math

import numpy as np

from instances.arrays import Floats, Ints, indices
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import DenseCosts, Lists, cheapest_first, rows_of
from instances.graphs.graph import Graph
from instances.graphs.points import PointCosts

_THINNING = 4  # Each sample is this many times smaller than the one before.


def mutual_lists(costs: DenseCosts | PointCosts, count: int) -> tuple[Lists, Floats]:
    """Each node's nearest and those that it is among the nearest of. Also the distance up to which none is missing."""
    near = costs.cheapest(count)
    size, row = len(near.start) - 1, rows_of(near)
    keys, first = np.unique(np.append(row * size + near.other, near.other * size + row), return_index=True)
    lists = cheapest_first(keys // size, keys % size, np.tile(near.cost, 2)[first], size)
    return lists, near.cost[near.start[1:] - 1]


def nearest_among(costs: DenseCosts | PointCosts, nodes: Ints, among: Ints, count: int) -> Ints:
    """One row a node, in no order."""
    if isinstance(costs, PointCosts):
        return costs.points.nearest(nodes, among, count)
    count, blocks = min(count, len(among)), np.array_split(nodes, 1 + len(nodes) * len(among) // 2_000_000)
    return np.vstack(
        [among[np.argpartition(costs.matrix[np.ix_(block, among)], count - 1)[:, :count]] for block in blocks]
    )


def candidate_graph(graph: CompleteGraph, targets: Ints, hubs: Ints, random: np.random.Generator) -> Graph:
    """Short edges, longer ones within ever smaller samples of the targets, and an edge from each hub to each target."""
    nodes, pairs = indices(graph.size), [(targets[:, None], hubs[None, :])]
    pairs.append((nodes[:, None], nearest_among(graph.costs, nodes, nodes, 7)))
    sample = random.permutation(targets)
    while len(sample) > 1:
        thinner = sample[: math.ceil(len(sample) / _THINNING)]
        pairs.append((sample[:, None], nearest_among(graph.costs, sample, sample, 7)))
        pairs.append((sample[:, None], nearest_among(graph.costs, sample, thinner, 3)))
        pairs.append((targets[:, None], nearest_among(graph.costs, targets, thinner, 1)))
        sample = thinner
    one, other = (np.concatenate([np.broadcast_arrays(*pair)[end].ravel() for pair in pairs]) for end in range(2))
    keys = np.unique(np.minimum(one, other) * graph.size + np.maximum(one, other))
    one, other = np.divmod(keys, graph.size)
    return Graph.build(graph.nodes, one, other, graph.cost(one, other))
