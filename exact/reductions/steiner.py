"""One round of the tests for Steiner trees and prize trees without a limit.

The tests of a round look at the same graph, and each finds only what holds for every optimal tree. So all findings hold
together. To break ties, whole costs are first raised by random amounts that add up to less than 1.

A node with a prize counts as a terminal where a test needs a node that is no leaf, or that can be taken out at no loss.
It counts as a junction where a test needs a node that is in every tree.
"""

import numpy as np

from exact.reductions.distances import distances
from exact.reductions.extension import Extent, Findings, Tester, Trail, examine_nodes
from exact.reductions.inclusion import forced_edges, paid_edges
from exact.reductions.reduced_graph import ReducedGraph
from exact.reductions.subtrees import Duals, Subtree
from exact.scope import Scope
from instances import rates
from instances.arrays import mask
from instances.graphs.algorithms.blocks import blocks
from instances.graphs.algorithms.incidence import voronoi

_WORTHWHILE = 0.97  # Paid edges are contracted again while that leaves at most this share of the edges.
_SLICE_NODES = 2000


def simplified(reduced: ReducedGraph) -> ReducedGraph | None:
    """After the tests that cost next to nothing. None if the terminals are not connected."""
    free = reduced.incidence.cost == 0
    if free.any():  # Any tree can take such an edge in at no cost.
        reduced = reduced.changed(free, free)
    reduced = reduced.peeled()
    while reduced.prize.any() and (paid := paid_edges(reduced.incidence, reduced.prize)).any():
        before = reduced.edges
        reduced = reduced.changed(paid, paid).peeled()
        if reduced.edges > _WORTHWHILE * before:
            break
    return _by_blocks(reduced) if reduced.incidence.terminal.any() else reduced.ordered()


def _by_blocks(reduced: ReducedGraph) -> ReducedGraph | None:
    graph = reduced.incidence
    block, needed = blocks(graph, reduced.anchor)
    reached = mask(graph.size, np.append(graph.one[block >= 0], graph.other[block >= 0]))
    if graph.terminal.sum() > 1 and (graph.terminal & ~reached).any():
        return None
    useless = block < 0
    if reduced.prize.any():
        useless = blocks(graph._replace(terminal=reduced.wanted), reduced.anchor)[0] < 0
    reduced = reduced.with_terminals(needed)
    # A block of one edge that has a terminal on each side is in every tree.
    bridge = (block >= 0) & (np.bincount(block + 1, minlength=1)[block + 1] == 1)
    if bridge.any() or useless.any():
        reduced = reduced.changed(useless, bridge).peeled()
    return reduced.ordered()


def examined(reduced: ReducedGraph, duals: Duals, extent: Extent, whole: bool, scope: Scope) -> ReducedGraph | None:
    """The graph after one round. It keeps an optimal tree if that beats the incumbent, and is None if none does.

    `whole` says that the costs are whole numbers.
    """
    graph = reduced.incidence
    if whole:
        graph = graph._replace(cost=graph.cost + scope.random.random(reduced.edges) / (2 * graph.size))
    regions = voronoi(graph, graph.terminal)
    known = distances(graph, regions)
    found = Findings.empty(graph)
    forced = forced_edges(graph, regions, known)
    tree = Subtree.empty(graph.size)
    tester = Tester(graph._replace(terminal=reduced.wanted), known, duals, found, tree, Trail.empty(), extent)
    scope.spend(rates.SPECIAL_DISTANCES(reduced.edges * rates.uncached(reduced.edges, 50_000)))
    for first in range(0, graph.size, _SLICE_NODES):
        if scope.incumbent.finished:
            break
        tree.counters.work = 0
        examine_nodes(tester, first, min(first + _SLICE_NODES, graph.size))
        scope.spend(rates.EXTENDED_TESTS(tree.counters.work))
    if (forced & found.dead).any():  # A better tree would have to hold that edge, and cannot.
        return None
    found.replaced[graph.one[forced]] = found.replaced[graph.other[forced]] = False
    pairs = found.pairs[: found.counters.pairs]
    pairs = pairs[found.replaced[pairs[:, 2]] & ~found.dead[pairs[:, :2]].any(axis=1)]
    deleted = found.dead | found.replaced[graph.one] | found.replaced[graph.other]
    return simplified(reduced.forced(forced).changed(deleted, forced, pairs))
