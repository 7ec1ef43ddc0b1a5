"""Layered graphs (Gouveia, Simonetti and Uchoa 2011): a copy of each node on each level, and arcs one level down.

No path in such a graph is too long, so the hop-limited tree becomes a Steiner arborescence in which the copies of a
node form a group. The graph has up to 2 m arcs for each level. The flat graph is its relaxation with a single copy.
"""

from dataclasses import replace

import numpy as np

from exact.arborescence.digraph import SOURCE_LEVEL, Digraph
from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask
from instances.errors import TooLarge
from instances.graphs.algorithms.paths import hop_counts
from instances.tasks.tree import Task, TreeTask

MAX_ARCS = 3_000_000
_DOMINATING_ROOTS = 50  # With more, hardly any arc is dominated by all of them.


class _Builder:
    """Collects a digraph level by level."""

    def __init__(self, task: TreeTask, most: float) -> None:
        self.task = task
        self.arcs_left = most
        # Blocks of nodes by origin, level and group, of which the first is the source.
        self.nodes: list[tuple[Ints, Ints, Ints]] = [(as_ints([-1]), as_ints([SOURCE_LEVEL]), as_ints([-1]))]
        self.arcs: list[tuple[Ints, Ints, Floats]] = []
        self.count = 1

    def copy(self, present: Bools, level: int, group: Ints) -> Ints:
        """Add a copy of the marked nodes. Return the number of each node's copy, or -1."""
        origin = np.flatnonzero(present)
        number = np.full(len(present), -1, np.int64)
        number[origin] = self.count + indices(len(origin))
        self.count += len(origin)
        self.nodes.append((origin, np.full(len(origin), level, np.int64), group[origin]))
        return number

    def join(self, tail: Ints, head: Ints, cost: Floats) -> None:
        """Add the arcs whose two ends exist."""
        keep = (tail >= 0) & (head >= 0)
        self.arcs.append((tail[keep], head[keep], cost[keep]))
        self.arcs_left -= len(self.arcs[-1][0])
        if self.arcs_left < 0:
            raise TooLarge

    def start(self, roots: Ints) -> Ints:
        """Add the roots below the source."""
        top = self.copy(mask(self.task.graph.size, roots), 0, self.task.group)
        self.join(np.zeros(len(roots), np.int64), top[roots], np.zeros(len(roots)))
        return top

    def finish(self, *, layered: bool) -> Digraph:
        required = self.task.required
        prize = self.task.worth
        tail, head, cost = (np.concatenate(part) for part in zip(*self.arcs))
        origin, level, group = (np.concatenate(part) for part in zip(*self.nodes))
        order = np.argsort(head * self.count + tail, kind="stable")
        return Digraph(tail[order], head[order], cost[order], origin, level, group, required, prize, layered)


def _usable_arcs(task: TreeTask, roots: Ints, dominance: bool) -> tuple[tuple[Ints, Ints, Floats], Bools]:
    """All arcs, and which of them may start below a root: those that leave no leaf, and that no root dominates.

    If every root reaches v by an edge that costs no more than (u, v), then v can hang from the root instead. That
    costs no more and lifts v, so some optimum has no such arc.
    """
    tail, head, cost = task.graph.arcs()
    if not dominance or len(roots) > _DOMINATING_ROOTS:
        return (tail, head, cost), task.relays[tail]
    nodes = indices(task.graph.size)
    direct = np.max([task.graph.cost(np.full(len(nodes), root, np.int64), nodes) for root in roots], axis=0)
    return (tail, head, cost), task.relays[tail] & (cost < direct[head])


def _inner_nodes(task: TreeTask, roots: Ints) -> Bools:
    """The nodes that can lie below the root."""
    if task.diameter is not None and len(roots) > 1:
        return np.ones(task.graph.size, np.bool_)
    return (task.group >= 0) & (task.group != task.group[roots[0]])


def layered_graph(task: TreeTask, roots: Ints, *, reduce: bool = True, most: float = MAX_ARCS) -> Digraph:
    """The layered graph below the given roots.

    With `reduce`, it lacks the arcs that a root dominates and the copies that cannot reach a target in time.
    """
    (tail, head, cost), undominated = _usable_arcs(task, roots, reduce)
    inner = _inner_nodes(task, roots)
    size = task.graph.size
    to_target = np.zeros(size, np.int64)
    if reduce:
        to_target = hop_counts(task.graph.neighbours, np.flatnonzero(task.targets))
    builder = _Builder(task, most)
    above = top = builder.start(roots)
    for level in range(1, task.levels + 1):
        fits = (inner & (level + to_target <= task.levels))[head]
        # Each source is a layer of tails, with the arcs that may leave it for this level.
        if level > 1:
            sources = [(above, fits & undominated)]
        elif task.has_central_edge:  # Either end of the central edge could be the root. The smaller one is.
            sources = [(top, inner[head] & (tail < head))]
        else:
            sources = [(top, fits)]
        if task.has_central_edge and level == 2:
            sources.append((top, fits))
        chosen = [(copies, np.flatnonzero(allowed & (copies >= 0)[tail])) for copies, allowed in sources]
        below = builder.copy(mask(size, np.concatenate([head[arcs] for _, arcs in chosen])), level, task.group)
        for copies, arcs in chosen:
            builder.join(copies[tail[arcs]], below[head[arcs]], cost[arcs])
        above = below
    graph = builder.finish(layered=True)
    return without_dead_ends(graph) if reduce else graph


def flat_graph(task: TreeTask, roots: Ints, *, reduce: bool = True, most: float = MAX_ARCS) -> Digraph:
    """The graph without layers, which relaxes the hop limit. With a diameter, `roots` are any nodes of the tree."""
    (tail, head, cost), undominated = _usable_arcs(task, roots, reduce and task.diameter is None)
    builder = _Builder(task, most)
    top = builder.start(roots)
    below = builder.copy(_inner_nodes(task, roots), 1, task.group)
    builder.join(top[tail], below[head], cost)
    builder.join(below[tail[undominated]], below[head[undominated]], cost[undominated])
    graph = builder.finish(layered=False)
    return without_dead_ends(graph) if reduce else graph


def rootless_graph(task: TreeTask) -> Digraph:
    """The flat graph of a tree that lies anywhere. The source has an arc to each node that may be the root."""
    builder = _Builder(task, MAX_ARCS)
    copy = builder.copy(task.graph.linked | mask(task.graph.size, task.roots), 1, task.group)
    builder.join(np.zeros(len(task.roots), np.int64), copy[task.roots], np.zeros(len(task.roots)))
    tail, head, cost = task.graph.arcs()
    builder.join(copy[tail], copy[head], cost)
    return builder.finish(layered=False)


def without_dead_ends(graph: Digraph) -> Digraph:
    """Keep the arcs on a path from the source to a wanted node. A root is always worth reaching."""
    reached = hop_counts(graph.leaving, np.zeros(1, np.int64)) <= graph.size
    useful = hop_counts(graph.entering, np.flatnonzero(graph.wanted)) <= graph.size
    return graph.subgraph(reached[graph.tail] & useful[graph.head])


def restricted(graph: Digraph, flat: Digraph) -> Digraph:
    """The arcs of a layered graph whose originals are in a flat one."""
    in_flat = flat.nodes_at(graph.origin, np.minimum(graph.level, 1))
    kept = flat.arcs_between(in_flat[graph.tail], in_flat[graph.head]) >= 0
    return without_dead_ends(graph.subgraph(kept))


def supported(task: Task, flat: Digraph) -> Task:
    """The task on those edges that a flat graph still has."""
    real = (flat.level[flat.tail] >= 0) & (flat.level[flat.head] >= 0)
    edges = task.graph.edge_numbers(flat.origin[flat.tail[real]], flat.origin[flat.head[real]])
    return replace(task, graph=task.graph.subgraph(mask(task.graph.edges.count, edges)))
