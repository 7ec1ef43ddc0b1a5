"""Extended tests (Polzin and Vahdati 2002; Rehfeldt and Koch 2023).

A leaf of a subtree that is no terminal must go on. If every way of going on is ruled out, so is the subtree. This
deletes edges, and finds the nodes that are never a fork, which are then replaced by an edge for each way through.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from exact.reductions.distances import Distances
from exact.reductions.subtrees import ROOM, Duals, Subtree, cut_back, plant, ruled_out, sprout
from instances.arrays import Bools, Ints, Record, record
from instances.graphs.algorithms.incidence import Net
from instances.jit import borrowing, helper

_BRANCHES = 4  # A leaf with more ways on is not extended.
_TOP = 0  # For a plain 0, numba would compile each callee again.
_FORK = 6  # A node of higher degree is not tested as a fork.


class Reach(NamedTuple):
    """How far the test of one subtree goes."""

    depth: int  # Extensions in a row.
    work: int  # Nodes added.


class Findings(NamedTuple):
    dead: Bools  # By edge.
    thin: Bools  # By node: it is never a fork.
    replaced: Bools  # By node.
    pairs: Ints  # Rows of two edges and the replaced node between them.
    tally: Record  # The number of `pairs`.

    @classmethod
    def empty(cls, net: Net) -> "Findings":
        nodes = partial(np.zeros, net.size, np.bool_)
        pairs = np.zeros((2 * len(net.cost) + _FORK**2, 3), np.int64)
        return cls(np.zeros(len(net.cost), np.bool_), nodes(), nodes(), pairs, record(pairs=0))


class Trail(NamedTuple):
    """By depth: the extension that is being tried."""

    size: Ints  # The number of the subtree's nodes before it.
    leaf: Ints
    subset: Ints  # Of the ways, as bits.
    ways: Ints
    slots: Ints

    @classmethod
    def empty(cls) -> "Trail":
        ints = partial(np.zeros, ROOM, np.int64)
        return cls(ints(), ints(), ints(), ints(), np.zeros((ROOM, _FORK + 1), np.int64))


class Tester(NamedTuple):
    net: Net
    known: Distances
    duals: Duals
    found: Findings
    tree: Subtree
    trail: Trail
    reach: Reach


@borrowing
def examine_nodes(tester: Tester, first: int, last: int) -> None:
    """Test the edges from each of some nodes to later ones, and the node as a fork."""
    net = tester.net
    found = tester.found
    tree = tester.tree
    slots = tester.trail.slots[ROOM - 1]
    for node in range(first, last):
        for slot in range(net.start[node], net.start[node + 1]):
            if net.to[slot] > node:
                plant(tree, node)
                sprout(net, tester.known, tree, _TOP, slot)
                found.dead[net.edge[slot]] = _impossible(tester)
        degree = 0
        free = not net.terminal[node]
        for slot in range(net.start[node], net.start[node + 1]):
            if not found.dead[net.edge[slot]]:
                slots[min(degree, _FORK)] = slot
                degree = degree + 1
                free = free and not found.replaced[net.to[slot]]
        if free and 3 <= degree <= _FORK and _never_forks(tester, node, degree):
            found.thin[node] = True
            _replace(tester, node, degree)


@helper
def _star_is_impossible(tester: Tester, node: int, subset: int) -> bool:
    plant(tester.tree, node)
    for way in range(_FORK):
        if subset >> way & 1:
            sprout(tester.net, tester.known, tester.tree, _TOP, tester.trail.slots[ROOM - 1, way])
    return _impossible(tester)


@helper
def _never_forks(tester: Tester, node: int, degree: int) -> bool:
    for subset in range(7, 1 << degree):
        rest = subset & (subset - 1)
        if rest & (rest - 1) and not _star_is_impossible(tester, node, subset):
            return False
    return True


@helper
def _replace(tester: Tester, node: int, degree: int) -> None:
    """List the ways through a node, unless they are more than its edges."""
    found = tester.found
    edge = tester.net.edge
    slots = tester.trail.slots[ROOM - 1]
    count = found.tally.pairs
    for i in range(degree):
        for j in range(i):
            if not _star_is_impossible(tester, node, 1 << i | 1 << j):
                found.pairs[count, 0] = edge[slots[i]]
                found.pairs[count, 1] = edge[slots[j]]
                found.pairs[count, 2] = node
                count += 1
    if count - found.tally.pairs <= degree:
        found.tally.pairs = count
        found.replaced[node] = True


@helper
def _impossible(tester: Tester) -> bool:
    """A depth-first search. One leaf whose extensions all fail is enough; one that survives ends that leaf."""
    net = tester.net
    tree = tester.tree
    trail = tester.trail
    if ruled_out(net, tester.duals, tree, _TOP + 1):
        return True
    depth = 0
    survived = True
    end = tree.tally.work + tester.reach.work
    trail.size[0] = tree.tally.count
    trail.leaf[0] = -1
    while depth >= 0 and tree.tally.work < end:
        cut_back(tree, trail.size[depth])
        if survived and not _next_leaf(tester, depth):
            depth -= 1
            continue
        trail.subset[depth] += 1
        subset = trail.subset[depth]
        leaf = trail.leaf[depth]
        survived = False
        if subset == 1 << trail.ways[depth]:
            depth -= 1
            continue
        if subset & (subset - 1) and tester.found.thin[tree.node[leaf]]:
            continue
        for way in range(trail.ways[depth]):
            if subset >> way & 1:
                sprout(net, tester.known, tree, leaf, trail.slots[depth, way])
        survived = not ruled_out(net, tester.duals, tree, trail.size[depth])
        if survived and depth + 1 < tester.reach.depth and tree.tally.count + _BRANCHES <= ROOM:
            depth += 1
            trail.size[depth] = tree.tally.count
            trail.leaf[depth] = leaf
    return depth < 0 and not survived


@helper
def _next_leaf(tester: Tester, depth: int) -> bool:
    """Move on to the next leaf that can be extended, and list its ways on."""
    net = tester.net
    tree = tester.tree
    trail = tester.trail
    for leaf in range(trail.leaf[depth] + 1, tree.tally.count):
        node = tree.node[leaf]
        ways = 0
        if tree.degree[leaf] != 1 or net.terminal[node] or net.start[node + 1] - net.start[node] > 4 * _BRANCHES:
            continue
        for slot in range(net.start[node], net.start[node + 1]):
            free = not tester.found.dead[net.edge[slot]]
            for place in range(tree.tally.count):
                free = free and tree.node[place] != net.to[slot]
            if free:
                trail.slots[depth, min(ways, _BRANCHES)] = slot
                ways = ways + 1
        if ways <= _BRANCHES:
            trail.leaf[depth] = leaf
            trail.ways[depth] = ways
            trail.subset[depth] = 0
            return True
    return False
