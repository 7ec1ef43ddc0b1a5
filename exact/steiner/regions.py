"""Improving a large Steiner tree by solving one region at a time exactly, with the rest of the tree contracted.

This is a large-neighbourhood search, and proves nothing. The regions are the Voronoi cells of random terminals, and
each gets a fixed amount of work.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import Bools, best_of_each, mask
from instances.graphs.algorithms.incidence import IncidenceGraph, voronoi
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
    work: float = 0.15  # Estimated seconds for one region.


TUNING = RegionTuning()


def solve_regions(task: TreeTask, incidence: IncidenceGraph, scope: Scope) -> Subproblem:
    """Sweep while that pays. The incidence graph numbers its edges as the task's graph does."""
    incumbent = scope.incumbent
    count = len(incidence.cost) // TUNING.edges
    terminals = np.flatnonzero(incidence.terminal)
    while TUNING.least <= count <= len(terminals) / TUNING.terminals and TUNING.gap < incumbent.gap < math.inf:
        region = voronoi(incidence, mask(incidence.size, scope.random.choice(terminals, count))).base
        before = incumbent.gap
        for number in np.unique(region):
            assert incumbent.design is not None
            used = mask(len(incidence.cost), task.graph.edge_numbers(*incumbent.design.edges.T))
            in_region = (region[incidence.one] == number) | (region[incidence.other] == number)
            tree = _improved(incidence, used, in_region, scope)
            if incidence.cost[tree].sum() < incidence.cost[used].sum():
                edges = np.column_stack((incidence.one[tree], incidence.other[tree]))
                incumbent.submit(task.design(task.root, edges), SOURCE)
            yield NewBound(-math.inf, SOURCE)
        if incumbent.gap >= (1 - TUNING.progress) * before:
            return


def _improved(incidence: IncidenceGraph, used: Bools, free: Bools, scope: Scope) -> Bools:
    """The tree with a better choice among the free edges. Each piece of it outside them shrinks to one node."""
    kept = used & ~free
    piece = kruskal(incidence.size, incidence.one[kept], incidence.other[kept])[1]
    edges = np.flatnonzero(free & (piece[incidence.one] != piece[incidence.other]))
    if not used[edges].any() or len(edges) >= TUNING.least * TUNING.edges:
        return used
    pieces, ends = np.unique(np.append(piece[incidence.one[edges]], piece[incidence.other[edges]]), return_inverse=True)
    one, other = ends.reshape(2, -1)
    graph = Graph.build(Nodes(range(len(pieces))), one, other, incidence.cost[edges])
    needed = np.flatnonzero(mask(incidence.size, piece[incidence.terminal])[pieces])
    inner = scope.incumbent.inner(SteinerTree(graph, terminals=needed.tolist()))
    start = np.column_stack((one, other))[used[edges]]
    inner.submit(Design(np.unique(start), start), SOURCE)
    inner.allow(TUNING.work)
    with scope.incumbent.stats.phase("regions"):
        scope.solve(inner)
    assert inner.design is not None
    cheapest = edges[best_of_each(graph.edge_numbers(one, other), incidence.cost[edges])]
    return kept | mask(len(kept), cheapest[graph.edge_numbers(*inner.design.edges.T)])
