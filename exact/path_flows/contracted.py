"""A rooted task after the degree tests, and the translation of designs and hints between the two."""

from dataclasses import replace
from typing import Generic

import numpy as np

from exact.path_flows.windows import Limits
from exact.reductions.reduced_graph import Shrunk
from instances.arrays import indices, mask
from instances.graphs.algorithms.incidence import Net
from instances.graphs.algorithms.trees import walk
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import Task


class Contracted(Generic[Task]):
    def __init__(self, task: Task, reduce: bool) -> None:
        self.full = task
        size = task.graph.size
        net = Net.of(*task.graph.edges.entries(), task.terminals)
        kept = (task.targets & ~task.terminals) | mask(size, task.roots) | ~task.relays | (not reduce)
        limits = [(np.ones(len(net.cost)), float(task.levels))] if task.can_bind or task.graph.lengths is None else []
        counts_hops = [True] * len(limits) + [False] * (task.graph.lengths is not None)
        if task.graph.lengths is not None:
            limits.append((task.graph.lengths, task.max_length))
        use = np.column_stack([use for use, _ in limits])
        due = np.tile([due for _, due in limits], (size, 1))
        shrunk = replace(Shrunk.of(net), use=use, due=due, kept=kept)
        self.shrunk = shrunk = shrunk.peeled().ordered()
        self.number = np.full(size, -1, np.int64)
        self.number[shrunk.node] = indices(len(shrunk.node))
        self.task = task.on(shrunk.graph(), shrunk.node, shrunk.net.terminal)
        self.limits = Limits(shrunk.use.T, shrunk.due.T, np.maximum(due[0], 1e-100), np.array(counts_hops))

    def lifted(self, design: Design) -> Design:
        used = self.shrunk.lifted(self.task.graph.edge_numbers(*design.edges.T))
        one, other, _ = self.full.graph.edges.entries()
        edges = np.column_stack((one[used], other[used]))
        node = self.shrunk.node
        return Design(np.union1d(edges, self.full.roots), edges, node[design.server], node[design.opened])

    def projected(self, design: Design) -> Design | None:
        """None if it needs what the tests have removed."""
        edges = self.full.graph.edge_numbers(*design.edges.T)
        net = self.shrunk.net
        used = self.shrunk.summed(1.0 - mask(self.full.graph.edges.count, edges[edges >= 0])) == 0
        edges = np.column_stack((net.one[used], net.other[used]))
        server = self.number[design.server]
        small = Design(walk(edges, self.task.root).order, edges, server, self.number[design.opened])
        whole = len(small.nodes) == len(edges) + 1 and net.terminal[small.nodes].sum() == net.terminal.sum()
        return small if whole and (server >= 0).all() else None

    def lifted_hint(self, hint: Hint) -> Hint:
        """It gives each direction of an edge half of the value."""
        real = hint.tail >= 0
        one, other, _ = self.full.graph.edges.entries()
        edges = self.task.graph.edge_numbers(hint.tail[real], hint.head[real])
        value = self.shrunk.spread(np.minimum(np.bincount(edges, hint.value[real], self.shrunk.edges), 1.0))
        used = np.flatnonzero(value)
        opened = None if hint.opened is None else np.bincount(self.shrunk.node, hint.opened, self.full.graph.size)
        return Hint(
            np.append(one[used], other[used]),
            np.append(other[used], one[used]),
            np.tile(value[used] / 2, 2),
            None,
            opened,
        )
