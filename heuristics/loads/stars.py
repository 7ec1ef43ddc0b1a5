"""Junctions for a forest that has none, by the edge replacement of Thompson (1973), with loads.

Two links that meet at a node give way to a star around an idle junction near that node. Only the loads on the star are
new, so all replacements that share no link can be made at once. A pass prices each pair of links at a few dozen
junctions. Only capacities are looked at: the checker judges the other rules.
"""

from typing import NamedTuple

import numpy as np

from instances import rates
from instances.arrays import Floats, Ints, mask, matches
from instances.graphs.algorithms.trees import breadth_first, subtree_sums, tree_edges
from instances.graphs.complete import CompleteGraph
from instances.graphs.implicit.shortlist import nearest_among
from instances.solution import Design
from instances.tasks.loads import LoadTask

_NEAR_JUNCTIONS = 24
_PASSES = 2
_SIBLINGS = 8  # A root may have hundreds of children. Each is paired with no more than these.


class _Pairs(NamedTuple):
    """The links above `one` and `other` meet at `apex`. Both nodes would hang from the junction, and it from `top`."""

    one: Ints
    other: Ints
    apex: Ints
    top: Ints


def with_stars(task: LoadTask, design: Design) -> tuple[Design, float]:
    """Also the work. The task is listed, but the stars may use any edge of its problem."""
    graph = task.problem.graph
    assert isinstance(graph, CompleteGraph)
    junctions = np.flatnonzero(~task.targets & ~task.optional & task.relays)
    parent = task.parents(task.links(design))
    work = 0.0
    for _ in range(_PASSES):
        pairs = _pairs(parent, task.hub)
        if len(pairs.one) and len(junctions):
            near = nearest_among(graph.costs, pairs.apex, junctions, _NEAR_JUNCTIONS)
            _replace_pairs(parent, pairs, near, _gains(task, parent, pairs, near))
            work += rates.STARS(near.size, len(junctions))
    return task.forest(tree_edges(parent), mask(len(parent), design.nodes)), work


def _pairs(parent: Ints, hub: int) -> _Pairs:
    """Two children of one node, or a node and its parent. An opening is no link."""
    linked = np.flatnonzero((parent >= 0) & (parent != hub))
    linked = linked[np.argsort(parent[linked], kind="stable")]
    first, second = matches(parent[linked], parent[linked])
    are_siblings = (first < second) & (second <= first + _SIBLINGS)
    grandchildren = linked[np.isin(parent[linked], linked)]
    one = np.append(linked[first[are_siblings]], grandchildren)
    other = np.append(linked[second[are_siblings]], parent[grandchildren])
    return _Pairs(one, other, parent[one], parent[other])


def _gains(task: LoadTask, parent: Ints, pairs: _Pairs, near: Ints) -> Floats:
    """By pair and near junction."""
    size = len(parent)
    forest = breadth_first(np.vstack((task.above_roots, tree_edges(parent))), size)
    load = subtree_sums(forest, np.append(task.demand, 0.0))
    one, other, apex, top = (nodes[:, None] for nodes in pairs)
    other_load = load[other] - load[one] * (other == apex)
    old = _costs(task, one, apex, load[one]) + _costs(task, other, top, load[other])
    new = _costs(task, one, near, load[one]) + _costs(task, other, near, other_load)
    new += _costs(task, top, near, load[one] + other_load)
    is_possible = (parent[near] < 0) & (new < np.inf)
    return np.where(is_possible, old, 0.0) - np.where(is_possible, new, 0.0)


def _costs(task: LoadTask, one: Ints, other: Ints, load: Floats) -> Floats:
    """Infinite where a link is forbidden or overloaded."""
    one, other, load = np.broadcast_arrays(one, other, load)
    costs = np.full(load.shape, np.inf)
    is_edge = task.problem.graph.cost(one.ravel(), other.ravel()).reshape(load.shape) < np.inf
    load = load[is_edge]
    prices = task.prices_of(np.column_stack((one[is_edge], other[is_edge])))
    costs[is_edge] = np.where(load <= prices.most, prices.at(task.tariffs, np.minimum(load, prices.most)), np.inf)
    return costs


def _replace_pairs(parent: Ints, pairs: _Pairs, near: Ints, gains: Floats) -> None:
    """The largest gains go first."""
    gain = gains.max(axis=1)
    junction = np.take_along_axis(near, gains.argmax(axis=1)[:, None], axis=1).ravel()
    moved = set[int]()
    for pair in np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)].tolist():
        nodes = [pairs.one[pair], pairs.other[pair], junction[pair]]
        if moved.isdisjoint(nodes):
            moved.update(nodes)
            parent[nodes] = junction[pair], junction[pair], pairs.top[pair]
