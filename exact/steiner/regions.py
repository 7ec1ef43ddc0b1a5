"""Improving a large Steiner tree by solving one region at a time exactly, with the rest of the tree contracted."""

import math
from typing import NamedTuple

import numpy as np

from exact.scope import Part, Scope, Step
from instances.arrays import Bools, best_of_each, mask
from instances.graphs.algorithms.incidence import Net, voronoi
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.graph import Graph, Nodes
from instances.problems.steiner_tree import SteinerTree
from instances.solution import Design
from instances.tasks.tree import TreeTask

SOURCE = "exact region"


class RegionTuning(NamedTuple):
    edges: int = 1200  # Of a region, on average. Most are then solved by reductions alone.
    least: int = 8  # Regions. On a smaller graph, rounding the LP does better.
    terminals: int = 20  # For each region, at least. With fewer, a region's paths are optimal already.
    gap: float = 0.002  # Below it, there is too little to gain.
    progress: float = 0.05  # Of the gap. A sweep that closes as much is repeated.
    work: float = 0.15  # Estimated seconds for one.


TUNING = RegionTuning()


def solve_regions(task: TreeTask, net: Net, scope: Scope) -> Part:
    """Sweep while that pays. The net numbers its edges as the task's graph does."""
    incumbent = scope.incumbent
    count = len(net.cost) // TUNING.edges
    terminals = np.flatnonzero(net.terminal)
    while TUNING.least <= count <= len(terminals) / TUNING.terminals and TUNING.gap < incumbent.gap < math.inf:
        region = voronoi(net, mask(net.size, scope.random.choice(terminals, count))).base
        before = incumbent.gap
        for number in np.unique(region):
            assert incumbent.design is not None
            used = mask(len(net.cost), task.graph.edge_numbers(*incumbent.design.edges.T))
            tree = _improved(net, used, (region[net.one] == number) | (region[net.other] == number), scope)
            if net.cost[tree].sum() < net.cost[used].sum():
                incumbent.offer(task.design(task.root, np.column_stack((net.one[tree], net.other[tree]))), SOURCE)
            yield Step(-math.inf, SOURCE)
        if incumbent.gap >= (1 - TUNING.progress) * before:
            return


def _improved(net: Net, used: Bools, free: Bools, scope: Scope) -> Bools:
    kept = used & ~free
    piece = kruskal(net.size, net.one[kept], net.other[kept])[1]
    edges = np.flatnonzero(free & (piece[net.one] != piece[net.other]))
    if not used[edges].any() or len(edges) >= TUNING.least * TUNING.edges:
        return used
    pieces, ends = np.unique(np.append(piece[net.one[edges]], piece[net.other[edges]]), return_inverse=True)
    one, other = ends.reshape(2, -1)
    graph = Graph.build(Nodes(range(len(pieces))), one, other, net.cost[edges])
    needed = np.flatnonzero(mask(net.size, piece[net.terminal])[pieces])
    inner = scope.incumbent.inner(SteinerTree(graph, terminals=needed.tolist()))
    start = np.column_stack((one, other))[used[edges]]
    inner.offer(Design(np.unique(start), start), SOURCE)
    inner.allow(TUNING.work)
    with scope.incumbent.stats.phase("regions"):
        scope.solve(inner)
    assert inner.design is not None
    cheapest = edges[best_of_each(graph.edge_numbers(one, other), net.cost[edges])]
    return kept | mask(len(kept), cheapest[graph.edge_numbers(*inner.design.edges.T)])
