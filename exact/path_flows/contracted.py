"""A rooted task after the degree tests, and the translation of designs and hints between the two.

A street network is mostly dead ends and chains. The tests fix the first and shrink the second to single edges, each of
which then uses up the hops and the length of its whole chain.
"""

from dataclasses import replace
from typing import Generic

import numpy as np

from exact.path_flows.windows import Resources
from exact.reductions.reduced_graph import ReducedGraph
from instances.arrays import indices, mask
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.trees import breadth_first
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import Task, TreeTask


class Contracted(Generic[Task]):
    def __init__(self, task: Task, reduce: bool) -> None:
        self.full = task
        size = task.graph.size
        graph = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals)
        # The tests know only plain terminals and junctions, so they must leave all other nodes alone.
        kept = (task.targets & ~task.terminals) | mask(size, task.roots) | ~task.relays | (not reduce)
        resources = _resources(task)
        reduced = replace(ReducedGraph.of(graph), use=resources.use.T.copy(), due=resources.due.T.copy(), kept=kept)
        reduced = reduced.peeled().ordered()
        self.reduced = reduced
        self.number = np.full(size, -1, np.int64)  # Of each full node in the contracted task.
        self.number[reduced.node] = indices(len(reduced.node))
        self.task = task.on(reduced.graph(), reduced.node, reduced.incidence.terminal)
        self.resources = resources._replace(use=reduced.use.T, due=reduced.due.T)

    def lifted(self, design: Design) -> Design:
        used = self.reduced.lifted(self.task.graph.edge_numbers(*design.edges.T))
        one, other, _ = self.full.graph.edges.entries()
        edges = np.column_stack((one[used], other[used]))
        node = self.reduced.node
        return Design(np.union1d(edges, self.full.roots), edges, node[design.server], node[design.opened])

    def projected(self, design: Design) -> Design | None:
        """None if it needs what the tests have removed."""
        numbers = self.full.graph.edge_numbers(*design.edges.T)
        unused = ~mask(self.full.graph.edges.count, numbers[numbers >= 0])
        used = self.reduced.summed(unused.astype(float)) == 0  # An edge is used if its whole chain is.
        graph = self.reduced.incidence
        edges = np.column_stack((graph.one[used], graph.other[used]))
        server = self.number[design.server]
        small = Design(breadth_first(edges, self.task.root).order, edges, server, self.number[design.opened])
        connected = len(small.nodes) == len(edges) + 1
        holds_terminals = graph.terminal[small.nodes].sum() == graph.terminal.sum()
        return small if connected and holds_terminals and (server >= 0).all() else None

    def lifted_hint(self, hint: Hint) -> Hint:
        """It gives each direction of an edge half of the value."""
        real = hint.tail >= 0
        one, other, _ = self.full.graph.edges.entries()
        edges = self.task.graph.edge_numbers(hint.tail[real], hint.head[real])
        value = self.reduced.spread(np.minimum(np.bincount(edges, hint.value[real], self.reduced.edges), 1.0))
        used = np.flatnonzero(value)
        opened = None if hint.opened is None else np.bincount(self.reduced.node, hint.opened, self.full.graph.size)
        tail, head = np.append(one[used], other[used]), np.append(other[used], one[used])
        return Hint(tail, head, np.tile(value[used] / 2, 2), opened=opened)


def _resources(task: TreeTask) -> Resources:
    """Hops, length, or both. Hops that cannot bind are counted only if there is nothing else."""
    graph = task.graph
    use = []
    limits = []
    counts_hops = []
    if task.can_bind or graph.lengths is None:
        use.append(np.ones(graph.edges.count))
        limits.append(float(task.levels))
        counts_hops.append(True)
    if graph.lengths is not None:
        use.append(graph.lengths)
        limits.append(task.max_length)
        counts_hops.append(False)
    due = np.repeat(np.array(limits)[:, None], graph.size, axis=1)
    return Resources(np.array(use), due, np.maximum(limits, 1e-100), np.array(counts_hops))
