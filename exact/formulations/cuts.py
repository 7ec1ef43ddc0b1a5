"""Directed cuts as the papers write them, and other rows that the published tree models share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.models.flow import CutStyle, NodeSets, SupportGraph, Targets, violated_sets
from exact.models.model import LpPoint
from exact.models.rows import CutWriter, Rows, end_row, has_room, linear, put
from exact.models.size import allow
from instances.arrays import Ints, as_ints, matches, starts
from instances.graphs.costs import Lists
from instances.jit import kernel

STYLE = CutStyle(nested=3, forward=True, creep=1e-7)


@dataclass
class DirectedCuts:
    """x(in(W)) >= demand of t, for each target t and node set W that holds its sinks but not node 0.

    Sink `sink[k]` belongs to target `sink_target[k]`. A target's demand is the sum of its `demand_column`s, or 1
    where there are none at all.
    """

    tail: Ints
    head: Ints
    column: Ints
    sink_target: Ints
    sink: Ints
    demand_target: Ints | None = None
    demand_column: Ints | None = None

    @cached_property
    def _lists(self) -> tuple[Lists, Ints, Lists, Lists]:
        """By head the arcs' tails and their columns, and by target its sinks and its demand columns."""
        size = 1 + max(part.max(initial=0) for part in (self.tail, self.head, self.sink))
        owners = self.sink_target[:0] if self.demand_target is None else self.demand_target
        count = 1 + max(self.sink_target.max(initial=-1), owners.max(initial=-1))

        def grouped(key: Ints, values: Ints | None, groups: int) -> Lists:
            ordered = key if values is None else values[np.argsort(key, kind="stable")]
            return Lists(starts(key, groups), as_ints(ordered), np.zeros(0))

        columns = grouped(self.head, self.column, size).other
        sinks = grouped(self.sink_target, self.sink, count)
        demands = grouped(owners, self.demand_column, count)
        return grouped(self.head, self.tail, size), columns, sinks, demands

    def __call__(self, point: LpPoint) -> Rows:
        entering, columns, sinks, demands = self._lists
        used = np.flatnonzero(point.x[self.column] > 1e-9)
        count = len(sinks.start) - 1
        network = SupportGraph(len(entering.start) - 1, 0, self.tail[used], self.head[used], point.x[self.column[used]])
        demand = np.ones(count)
        if self.demand_target is not None:
            demand = np.bincount(self.demand_target, point.x[self.demand_column], count).astype(float)
        targets = Targets(sinks.start, sinks.other, np.full(len(sinks.other), np.inf), demand)
        # Creep flow can hide a tiny violation, so it is off when the exact value of the LP is wanted.
        style = STYLE if point.tolerance > 1e-4 else STYLE._replace(creep=0.0)
        sets = violated_sets(network, targets, style, point.tolerance)
        writer = CutWriter.empty(point.alive, 500)
        _write(writer, sets, entering, columns, demands, float(self.demand_target is None))
        return writer.rows()


@kernel
def _write(writer: CutWriter, sets: NodeSets, entering: Lists, column: Ints, demands: Lists, constant: float) -> None:
    inside = np.full(len(entering.start), -1)
    for number in range(len(sets.target)):
        if not has_room(writer):
            return
        for k in range(sets.start[number], sets.start[number + 1]):
            inside[sets.node[k]] = number
        for k in range(sets.start[number], sets.start[number + 1]):
            for arc in range(entering.start[sets.node[k]], entering.start[sets.node[k] + 1]):
                if inside[entering.other[arc]] != number:
                    put(writer, column[arc], 1.0)
        for k in range(demands.start[sets.target[number]], demands.start[sets.target[number] + 1]):
            put(writer, demands.other[k], -1.0)
        end_row(writer, constant)


def feeding_rows(tail: Ints, head: Ints, group: Ints, column: Ints, free: Ints) -> Rows:
    """x(in(v), not from G) >= x(v to G) for each group G and each node v that is not marked `free`."""
    out = np.flatnonzero(~free[tail])
    groups = group.max(initial=0) + 1
    pairs, row = np.unique(tail[out] * groups + group[head[out]], return_inverse=True)
    node, fed = np.divmod(pairs, groups)
    allow(np.bincount(head, minlength=len(group))[node].sum())
    pair, arc = matches(node, head)
    elsewhere = group[tail[arc]] != fed[pair]
    return linear(len(pairs), (row, column[out], -1), (pair[elsewhere], column[arc[elsewhere]], 1), lower=0)


def tree_in(graph: Digraph, chosen: Ints) -> tuple[int, Ints]:
    """The root and edges of a tree among arcs that may hold several copies of a node, and arcs out of reach.

    Each node keeps its shallowest copy that the source reaches.
    """
    chosen = chosen[graph.level[graph.head[chosen]] >= 0]
    reached = {0}
    parent: dict[int, int] = {}
    for arc in chosen[np.argsort(graph.level[graph.head[chosen]], kind="stable")]:
        if graph.tail[arc] in reached:
            reached.add(graph.head[arc])
            parent.setdefault(int(graph.origin[graph.head[arc]]), int(graph.origin[graph.tail[arc]]))
    root = next(iter(parent), -1)
    edges = [(above, node) for node, above in parent.items() if above >= 0]
    return root, as_ints(edges).reshape(-1, 2)
