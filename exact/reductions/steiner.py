"""One round of the tests for Steiner trees without a limit.

The tests of a round look at the same net, and each finds only what holds for every optimal tree. So all findings hold
together. To break ties, whole costs are first raised by random amounts that add up to less than 1.
"""

from dataclasses import replace

import numpy as np

from exact.reductions.blocks import blocks
from exact.reductions.distances import distances
from exact.reductions.extension import Findings, Reach, Tester, Trail, examine_nodes
from exact.reductions.inclusion import forced_edges
from exact.reductions.reduced_graph import Shrunk
from exact.reductions.subtrees import Duals, Subtree
from exact.scope import Scope
from instances.arrays import mask
from instances.graphs.algorithms.incidence import voronoi
from instances.incumbent import uncached

_SLICE_NODES = 2000
_SECONDS_PER_EDGE = 3e-6
_SECONDS_PER_NODE_ADDED = 3e-7  # Estimated work.


def simplified(shrunk: Shrunk) -> Shrunk | None:
    """After the tests that cost next to nothing. None if the terminals are not connected."""
    free = shrunk.net.cost == 0
    shrunk = (shrunk.changed(free, free) if free.any() else shrunk).peeled()
    net = shrunk.net
    block, needed = blocks(net, int(np.argmax(net.terminal)))
    reached = mask(net.size, np.append(net.one[block >= 0], net.other[block >= 0]))
    if net.terminal.sum() > 1 and (net.terminal & ~reached).any():
        return None
    shrunk = replace(shrunk, net=net._replace(terminal=needed))
    bridge = (block >= 0) & (np.bincount(block + 1, minlength=1)[block + 1] == 1)
    if bridge.any() or (block < 0).any():
        shrunk = shrunk.changed(block < 0, bridge).peeled()
    return shrunk.ordered()


def examined(shrunk: Shrunk, duals: Duals, reach: Reach, whole: bool, scope: Scope) -> Shrunk | None:
    """Keeps an optimal tree, if that beats what the gaps of the duals stand for. None if there is no such tree."""
    net = shrunk.net
    if whole:
        net = net._replace(cost=net.cost + scope.random.random(shrunk.edges) / (2 * net.size))
    regions = voronoi(net, net.terminal)
    known = distances(net, regions)
    found = Findings.empty(net)
    forced = forced_edges(net, regions, known)
    tree = Subtree.empty(net.size)
    tester = Tester(net, known, duals, found, tree, Trail.empty(), reach)
    scope.spend(1e-3 + _SECONDS_PER_EDGE * shrunk.edges * uncached(shrunk.edges, 50_000))
    for first in range(0, net.size, _SLICE_NODES):
        if scope.incumbent.finished:
            break
        tree.tally.work = 0
        examine_nodes(tester, first, min(first + _SLICE_NODES, net.size))
        scope.spend(_SECONDS_PER_NODE_ADDED * tree.tally.work)
    if (forced & found.dead).any():
        return None
    found.replaced[net.one[forced]] = found.replaced[net.other[forced]] = False
    pairs = found.pairs[: found.tally.pairs]
    pairs = pairs[found.replaced[pairs[:, 2]] & ~found.dead[pairs[:, :2]].any(axis=1)]
    return simplified(shrunk.changed(found.dead | found.replaced[net.one] | found.replaced[net.other], forced, pairs))
