"""A rooted task after the degree tests, and the translation of designs and hints between the two."""

from dataclasses import replace
from typing import Generic

import numpy as np

from exact.reductions.shrunk import Shrunk
from exact.trees.windows import Limits
from instances.arrays import indices, mask
from instances.graphs.net import Net
from instances.graphs.trees import walk
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import Task


class Contracted(Generic[Task]):
    def __init__(self, task: Task, reduce: bool) -> None:
        self.full, size = task, task.graph.size
        net = Net.of(*task.graph.edges.entries(), task.terminals)
        kept = (task.targets & ~task.terminals) | mask(size, task.roots) | ~task.relays | (not reduce)
        limits = [(np.ones(len(net.cost)), float(task.levels))] if task.can_bind or task.graph.lengths is None else []
        counts_hops = [True] * len(limits) + [False] * (task.graph.lengths is not None)
        if task.graph.lengths is not None:
            limits.append((task.graph.lengths, task.max_length))
        use, due = np.column_stack([use for use, _ in limits]), np.tile([due for _, due in limits], (size, 1))
        shrunk = replace(Shrunk.of(net), use=use, due=due, kept=kept)
        self.shrunk = shrunk = shrunk.peeled().ordered()
        self.number = np.full(size, -1, np.int64)
        self.number[shrunk.node] = indices(len(shrunk.node))
        self.task = task.on(shrunk.graph(), shrunk.node, shrunk.net.terminal)
        self.limits = Limits(shrunk.use.T, shrunk.due.T, np.maximum(due[0], 1e-100), np.array(counts_hops))

    def lifted(self, design: Design) -> Design:
        used, (one, other, _) = (
            self.shrunk.lifted(self.task.graph.edge_numbers(*design.edges.T)),
            self.full.graph.edges.entries(),
        )
        edges, node = np.column_stack((one[used], other[used])), self.shrunk.node
        return Design(np.union1d(edges, self.full.roots), edges, node[design.server], node[design.opened])

    def projected(self, design: Design) -> Design | None:
        """None if it needs what the tests have removed."""
        edges, net = self.full.graph.edge_numbers(*design.edges.T), self.shrunk.net
        used = self.shrunk.summed(1.0 - mask(self.full.graph.edges.count, edges[edges >= 0])) == 0
        edges, server = np.column_stack((net.one[used], net.other[used])), self.number[design.server]
        small = Design(walk(edges, self.task.root).order, edges, server, self.number[design.opened])
        whole = len(small.nodes) == len(edges) + 1 and net.terminal[small.nodes].sum() == net.terminal.sum()
        return small if whole and (server >= 0).all() else None

    def lifted_hint(self, hint: Hint) -> Hint:
        """It gives each direction of an edge half of the value."""
        real, (one, other, _) = hint.tail >= 0, self.full.graph.edges.entries()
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
