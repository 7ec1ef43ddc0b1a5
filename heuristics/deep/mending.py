"""Making a tree keep its limit: each terminal that is too deep gets the cheapest path that is short enough."""

from typing import NamedTuple

import numpy as np

from heuristics.steiner.terrain import BEYOND, Terrain
from instances.arrays import Bools, Floats, Ints
from instances.graphs.heap import Heap, clear, lower, pop
from instances.jit import helper, kernel

_FADING = 0.75  # Of the spare share, from one path to the next.
_FINENESS = 2000  # A path that is dearer must be shorter by at least this part of the limit to be worth a label.


class _Trial(NamedTuple):
    """The labels of one search. Each is a way from a node to the goal."""

    node: Ints
    onward: Ints  # The label that it leads to.
    used: Ints
    least: Ints  # By node: what its last settled label uses up.
    heap: Heap


class _Measured(NamedTuple):
    parent: Ints
    depth: Ints
    link: Floats  # The weight of the arc into each node.
    span: Ints


@kernel
def mend(terrain: Terrain, weight: Floats, parent: Ints, wanted: Bools, urge: Floats, spare: float, heap: Heap) -> int:
    """Change `parent` so that the wanted nodes are in reach, by most `urge` times excess first. Return the work.

    The tree's own arcs are free, and other arcs into the tree cost less by the arc that they replace. The heap has
    room for the labels. The first paths are made shorter than they must be, by `spare` of what they could be, since
    others will branch off them.
    """
    size, work, room = len(parent), 0, len(heap.key)
    trial = _Trial(np.full(room, 0), np.full(room, 0), np.full(room, 0), np.full(size, 0), heap)
    tree, stack = _Measured(parent, np.full(size, 0), np.zeros(size), np.full(size, 0)), np.full(size, 0)
    for _ in range(size):
        _measure(terrain, weight, tree, wanted, stack)
        goal, most = -1, 0.0
        for node in range(size):
            excess = urge[node] * (tree.depth[node] - terrain.limit)
            if wanted[node] and terrain.nearest[node] <= terrain.limit and excess > most:
                goal, most = node, excess
        if goal < 0:
            break
        limit, spare = terrain.limit - int(spare * (terrain.limit - terrain.nearest[goal])), spare * _FADING
        label, count = _short_path(terrain, weight, tree, goal, limit, trial)
        work += 3 * size + 12 * count
        if label < 0:
            break
        while label:
            parent[trial.node[trial.onward[label]]], label = trial.node[label], trial.onward[label]
    return work


@helper
def _measure(terrain: Terrain, weight: Floats, tree: _Measured, wanted: Bools, stack: Ints) -> None:
    """Drop useless leaves, and measure the rest."""
    parent, depth, link, span, lists = tree.parent, tree.depth, tree.link, tree.span, terrain.lists
    for node in range(len(parent)):
        depth[node], link[node] = 0 if terrain.nearest[node] == 0 else -1, 0.0
        for arc in range(lists.start[node], lists.start[node + 1] if parent[node] >= 0 else 0):
            if lists.other[arc] == parent[node]:
                link[node], span[node] = weight[arc], terrain.use[arc]
    for leaf in range(len(parent)):
        node, count = leaf, 0
        while wanted[leaf] and depth[node] < 0 and parent[node] >= 0:
            stack[count], node, count = node, parent[node], count + 1
        for k in range(count - 1, -1, -1):
            depth[stack[k]] = min(depth[parent[stack[k]]] + span[stack[k]], BEYOND) if depth[node] >= 0 else -1
    for node in range(len(parent)):
        if depth[node] < 0:
            depth[node], parent[node], link[node] = BEYOND, -1, 0.0


@helper
def _short_path(
    terrain: Terrain, weight: Floats, tree: _Measured, goal: int, limit: int, trial: _Trial
) -> tuple[int, int]:
    """Ways from the goal, cheapest first. Return a label at a shallow enough tree node, and the count."""
    lists, heap, gain, count = terrain.lists, trial.heap, terrain.limit // _FINENESS, 1
    for node in range(len(trial.least)):
        trial.least[node] = BEYOND
    trial.node[0], trial.used[0] = goal, 0
    lower(heap, count - 1, 0.0)
    while heap.tally.count:
        cost, label = heap.key[0], pop(heap)
        node, used = trial.node[label], trial.used[label]
        if used + gain >= trial.least[node]:
            continue
        trial.least[node] = used
        if tree.depth[node] + used <= limit:
            clear(heap)
            return label, count
        for arc in range(lists.start[node], lists.start[node + 1]):
            other, more = lists.other[arc], used + terrain.use[arc]
            if more + gain < trial.least[other] and more + terrain.nearest[other] <= limit and count < len(trial.node):
                step = 0.0 if other == tree.parent[node] else max(weight[arc] - tree.link[node], 0.05 * weight[arc])
                trial.node[count], trial.onward[count], trial.used[count] = other, label, more
                lower(heap, count, cost + step)
                count += 1
    return -1, count
