"""Extended tests (Polzin and Vahdati 2002; Rehfeldt and Koch 2023).

A leaf of a subtree that is no terminal must go on. If every way of going on is ruled out, so is the subtree. This
deletes edges, and finds the nodes that are never a fork, which are then replaced by an edge for each way through.
Each test adds a bounded number of nodes, so a round takes linear time.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from exact.reductions.distances import Distances
from exact.reductions.subtrees import MAX_SUBTREE, Duals, Subtree, cut_back, extend_subtree, ruled_out, start_subtree
from instances.arrays import Bools, Ints, Record, record
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.jit import borrowing, helper

_BRANCHES = 4  # A leaf with more ways on is not extended.
_TOP = 0  # The place of a subtree's first node. For a literal 0, numba would compile each callee again.
_FORK = 6  # A node of higher degree is not tested as a fork.
_OWN_SLOTS = MAX_SUBTREE - 1  # The row of the trail that holds the live slots of the node under test.


class Extent(NamedTuple):
    """How far the test of one subtree goes."""

    depth: int  # Extensions in a row.
    work: int  # Nodes added.


class Findings(NamedTuple):
    dead: Bools  # By edge: no optimal tree holds it.
    never_forks: Bools  # By node: it has at most two edges in every optimal tree.
    replaced: Bools  # By node: it gives way to its pairs. No two neighbours do.
    pairs: Ints  # Rows of two edges and the replaced node between them.
    counters: Record  # The number of `pairs`.

    @classmethod
    def empty(cls, graph: IncidenceGraph) -> "Findings":
        nodes = partial(np.zeros, graph.size, np.bool_)
        pairs = np.zeros((2 * len(graph.cost) + _FORK**2, 3), np.int64)
        return cls(np.zeros(len(graph.cost), np.bool_), nodes(), nodes(), pairs, record(pairs=0))


class Trail(NamedTuple):
    """By depth: the extension that is being tried."""

    size: Ints  # The number of the subtree's nodes before it.
    leaf: Ints
    subset: Ints  # Of the ways, as bits.
    ways: Ints  # The number of edges by which the leaf could go on.
    slots: Ints  # Those edges.

    @classmethod
    def empty(cls) -> "Trail":
        ints = partial(np.zeros, MAX_SUBTREE, np.int64)
        return cls(ints(), ints(), ints(), ints(), np.zeros((MAX_SUBTREE, _FORK + 1), np.int64))


class Tester(NamedTuple):
    incidence: IncidenceGraph
    known: Distances
    duals: Duals
    found: Findings
    tree: Subtree
    trail: Trail
    extent: Extent


@borrowing
def examine_nodes(tester: Tester, first: int, last: int) -> None:
    """Test the edges from each of some nodes to later ones, and the node as a fork."""
    graph = tester.incidence
    found = tester.found
    tree = tester.tree
    slots = tester.trail.slots[_OWN_SLOTS]
    for node in range(first, last):
        for slot in range(graph.start[node], graph.start[node + 1]):
            if graph.to[slot] > node:
                start_subtree(tree, node)
                extend_subtree(graph, tester.known, tree, _TOP, slot)
                found.dead[graph.edge[slot]] = _impossible(tester)
        degree = 0
        replaceable = not graph.terminal[node]
        for slot in range(graph.start[node], graph.start[node + 1]):
            if not found.dead[graph.edge[slot]]:
                slots[min(degree, _FORK)] = slot
                degree += 1
                replaceable = replaceable and not found.replaced[graph.to[slot]]
        if replaceable and 3 <= degree <= _FORK and _is_never_a_fork(tester, node, degree):
            found.never_forks[node] = True
            _replace(tester, node, degree)


@helper
def _star_is_impossible(tester: Tester, node: int, subset: int) -> bool:
    start_subtree(tester.tree, node)
    for way in range(_FORK):
        if subset >> way & 1:
            extend_subtree(tester.incidence, tester.known, tester.tree, _TOP, tester.trail.slots[_OWN_SLOTS, way])
    return _impossible(tester)


@helper
def _is_never_a_fork(tester: Tester, node: int, degree: int) -> bool:
    for subset in range(0b111, 1 << degree):
        without_lowest = subset & (subset - 1)
        has_three = without_lowest & (without_lowest - 1)
        if has_three and not _star_is_impossible(tester, node, subset):
            return False
    return True


@helper
def _replace(tester: Tester, node: int, degree: int) -> None:
    """List the ways through a node, unless they are more than its edges."""
    found = tester.found
    edge = tester.incidence.edge
    slots = tester.trail.slots[_OWN_SLOTS]
    count = found.counters.pairs
    for i in range(degree):
        for j in range(i):
            if not _star_is_impossible(tester, node, 1 << i | 1 << j):
                found.pairs[count, 0] = edge[slots[i]]
                found.pairs[count, 1] = edge[slots[j]]
                found.pairs[count, 2] = node
                count += 1
    if count - found.counters.pairs <= degree:
        found.counters.pairs = count
        found.replaced[node] = True


@helper
def _impossible(tester: Tester) -> bool:
    """Whether no optimal tree holds the subtree, by a depth-first search over its extensions.

    One leaf whose extensions are all ruled out is enough. An extension that survives makes its leaf useless for that,
    and the search goes on with the next leaf.
    """
    graph = tester.incidence
    tree = tester.tree
    trail = tester.trail
    if ruled_out(graph, tester.duals, tree, _TOP + 1):
        return True
    depth = 0
    survived = True
    end = tree.counters.work + tester.extent.work
    trail.size[0] = tree.counters.count
    trail.leaf[0] = -1
    while depth >= 0 and tree.counters.work < end:
        cut_back(tree, trail.size[depth])
        if survived and not _next_leaf(tester, depth):
            depth -= 1
            continue
        trail.subset[depth] += 1
        subset = trail.subset[depth]
        leaf = trail.leaf[depth]
        survived = False
        if subset == 1 << trail.ways[depth]:  # Every extension of this leaf is ruled out.
            depth -= 1
            continue
        forks = subset & (subset - 1)
        if forks and tester.found.never_forks[tree.node[leaf]]:
            continue
        for way in range(trail.ways[depth]):
            if subset >> way & 1:
                extend_subtree(graph, tester.known, tree, leaf, trail.slots[depth, way])
        survived = not ruled_out(graph, tester.duals, tree, trail.size[depth])
        if survived and depth + 1 < tester.extent.depth and tree.counters.count + _BRANCHES <= MAX_SUBTREE:
            depth += 1
            trail.size[depth] = tree.counters.count
            trail.leaf[depth] = leaf
    return depth < 0 and not survived


@helper
def _next_leaf(tester: Tester, depth: int) -> bool:
    """Move on to the next leaf that can be extended, and list its ways on."""
    graph = tester.incidence
    tree = tester.tree
    trail = tester.trail
    for leaf in range(trail.leaf[depth] + 1, tree.counters.count):
        node = tree.node[leaf]
        ways = 0
        if tree.degree[leaf] != 1 or graph.terminal[node] or graph.start[node + 1] - graph.start[node] > 4 * _BRANCHES:
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            free = not tester.found.dead[graph.edge[slot]]
            for place in range(tree.counters.count):
                free = free and tree.node[place] != graph.to[slot]
            if free:
                trail.slots[depth, min(ways, _BRANCHES)] = slot
                ways += 1
        if ways <= _BRANCHES:
            trail.leaf[depth] = leaf
            trail.ways[depth] = ways
            trail.subset[depth] = 0
            return True
    return False
