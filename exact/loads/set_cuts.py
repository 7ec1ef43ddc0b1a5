"""Cuts on a set of nodes, whose coefficients depend only on the class of a load and on its direction.

A set and two short tables stand for a row over very many columns. Connectivity cuts have this form, since they count
each entering arc once, and so do the capacity cuts.
"""

from typing import NamedTuple

import numpy as np

from exact.loads.columns import Columns
from exact.models.flow import CutStyle, SupportGraph, Targets, violated_sets
from exact.models.rows import NO_ROWS, Rows, stack
from instances.arrays import Floats, Ints, as_ints, indices, starts
from instances.graphs.costs import Lists
from instances.jit import kernel


class Support(NamedTuple):
    """The columns that an LP point uses."""

    arc: Ints
    load_class: Ints
    value: Floats


class SetCuts(NamedTuple):
    """Cut c says that `entering[c, class]` over the arcs into its set, and `leaving` over those out of it, add up to
    at least `sets.lower[c]`. Each member adds its value in `sets` if it is in the tree. All are whole numbers."""

    sets: Rows  # Their columns are nodes.
    entering: Floats
    leaving: Floats

    @classmethod
    def none(cls, classes: int) -> "SetCuts":
        return cls(NO_ROWS, np.zeros((0, classes)), np.zeros((0, classes)))

    @property
    def size(self) -> int:
        return self.sets.size

    def take(self, chosen: Ints) -> "SetCuts":
        return SetCuts(self.sets.take(chosen), self.entering[chosen], self.leaving[chosen])

    def joined(self, other: "SetCuts") -> "SetCuts":
        entering = np.vstack((self.entering, other.entering))
        return SetCuts(stack([self.sets, other.sets]), entering, np.vstack((self.leaving, other.leaving)))

    def scaled(self, factor: Floats) -> "SetCuts":
        value = np.repeat(factor, np.diff(self.sets.start)) * self.sets.value
        sets = self.sets._replace(value=value, lower=factor * self.sets.lower)
        return SetCuts(sets, factor[:, None] * self.entering, factor[:, None] * self.leaving)

    def rows(self, columns: Columns, arc: Ints, load_class: Ints) -> Rows:
        """Over some columns, in their order."""
        tail, head = columns.arcs.tail[arc], columns.arcs.head[arc]
        at_nodes = arcs_at_nodes(tail, head, columns.size)
        entries = int(np.diff(at_nodes.start)[self.sets.column].sum())
        empty = np.empty(entries, np.uint32), np.empty(entries)
        rows = Rows(np.zeros(self.size + 1, np.int64), *empty, self.sets.lower, self.sets.upper)
        _write_rows(self, at_nodes, tail, head, load_class, rows)
        return rows._replace(column=rows.column[: rows.start[-1]], value=rows.value[: rows.start[-1]])


def arcs_at_nodes(tail: Ints, head: Ints, size: int) -> Lists:
    """The positions of the arcs that start or end at each node."""
    ends = np.append(tail, head)
    return Lists(starts(ends, size), as_ints(np.argsort(ends, kind="stable") % max(len(tail), 1)), np.zeros(0))


@kernel
def _write_rows(cuts: SetCuts, at_nodes: Lists, tail: Ints, head: Ints, load_class: Ints, rows: Rows) -> None:
    sets = cuts.sets
    inside = np.full(len(at_nodes.start), -1)
    count = 0
    for cut in range(len(sets.lower)):
        for member in range(sets.start[cut], sets.start[cut + 1]):
            inside[sets.column[member]] = cut
        for member in range(sets.start[cut], sets.start[cut + 1]):
            node = np.int64(sets.column[member])
            for slot in range(at_nodes.start[node], at_nodes.start[node + 1]):
                column = at_nodes.other[slot]
                value = sets.value[member] if head[column] == node else 0.0
                if inside[tail[column] + head[column] - node] != cut:
                    value += (cuts.entering if head[column] == node else cuts.leaving)[cut, load_class[column]]
                if value != 0:
                    rows.column[count] = column
                    rows.value[count] = value
                    count += 1
        rows.start[cut + 1] = count


def entering_once(members: list[Ints], classes: int) -> SetCuts:
    """The connectivity cut of each set."""
    start = as_ints(np.cumsum([0, *map(len, members)]))
    nodes = np.concatenate([np.zeros(0), *members]).astype(np.uint32)
    count = len(members)
    sets = Rows(start, nodes, np.zeros(len(nodes)), np.ones(count), np.full(count, np.inf))
    return SetCuts(sets, np.ones((count, classes)), np.zeros((count, classes)))


def connectivity_cuts(columns: Columns, value: Floats, tolerance: float) -> SetCuts:
    """Some arc enters each set that holds no root, as far as a customer in it is served. `value` is by arc."""
    task = columns.task
    used = np.flatnonzero(value > tolerance / 20)
    tail = columns.arcs.tail[used]
    from_one_root = np.where(task.is_root[tail], task.root, tail)
    network = SupportGraph(columns.size, task.root, from_one_root, columns.arcs.head[used], value[used])
    served = np.where(task.customers, 1.0, np.bincount(columns.arcs.head, value, columns.size))
    customers = np.flatnonzero(task.customers | (task.optional & (served > tolerance)))
    count = len(customers)
    targets = Targets(indices(count + 1), customers, np.full(count, np.inf), served[customers])
    sets = violated_sets(network, targets, CutStyle(nested=2, chained=True), tolerance)
    cuts = entering_once(np.split(sets.node, sets.start[1:])[:-1], len(columns.classes.top))
    cut = np.repeat(indices(cuts.size), np.diff(cuts.sets.start))
    has_terminal = np.bincount(cut, task.customers[cuts.sets.column], cuts.size) > 0
    cuts.sets.lower[~has_terminal] = 0.0
    cuts.sets.value[~has_terminal[cut] & (cuts.sets.column == customers[sets.target][cut])] = -1.0
    return cuts
