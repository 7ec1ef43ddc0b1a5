"""The cuts of a protected network: those of maximum flows on arcs that stand for columns, and those of parity."""

from typing import NamedTuple

import numpy as np

from exact.models.flow import CutStyle, NodeSets, SupportGraph, Targets, violated_sets
from exact.models.model import LpPoint
from exact.models.rows import CutWriter, Rows, end_row, has_room, linear, put, stack
from instances.arrays import Floats, Ints, as_ints, indices, starts
from instances.graphs.algorithms.spanning import kruskal
from instances.jit import borrowing

_MARGINS = (0.05, 0.3)


class ColumnArcs(NamedTuple):
    """Sorted by head. An arc carries its column's value times its `ways`, of which a target needs two."""

    tail: Ints
    head: Ints
    column: Ints
    ways: Floats
    start: Ints  # By node.

    @classmethod
    def of(cls, size: int, *groups: tuple[Ints, Ints, Ints, Floats | float]) -> "ColumnArcs":
        """Arcs without a column are left out."""
        tail, head, column, ways = (
            np.concatenate(parts) for parts in zip(*(np.broadcast_arrays(*own) for own in groups))
        )
        order = np.flatnonzero(column >= 0)
        order = order[np.argsort(head[order], kind="stable")]
        return cls(tail[order], head[order], column[order], ways[order].astype(float), starts(head[order], size))


def flow_cuts(arcs: ColumnArcs, source: int, sinks: Ints, wanted: Ints, point: LpPoint) -> Rows:
    """The ways into a set that holds a sink are at least twice the value of the column that is `wanted` there."""
    capacity = arcs.ways * point.x[arcs.column] / 2
    used = np.flatnonzero(capacity > point.tolerance / 40)
    size = len(arcs.start) - 1
    network = SupportGraph(size, source, arcs.tail[used], arcs.head[used], capacity[used])
    targets = Targets(indices(len(sinks) + 1), sinks, np.full(len(sinks), np.inf), point.x[wanted])
    sets = violated_sets(network, targets, CutStyle(nested=2, chained=True), point.tolerance / 2)
    return cuts_of(sets, arcs, wanted, CutWriter.empty(point.alive))


def cuts_of(sets: NodeSets, arcs: ColumnArcs, wanted: Ints, writer: CutWriter) -> Rows:
    _write_cuts(writer, sets, arcs, wanted, np.full(len(arcs.start), -1, np.int64))
    return writer.rows()


@borrowing
def _write_cuts(writer: CutWriter, sets: NodeSets, arcs: ColumnArcs, wanted: Ints, inside: Ints) -> None:
    for number in range(len(sets.target)):
        if not has_room(writer):
            return
        for k in range(sets.start[number], sets.start[number + 1]):
            inside[sets.node[k]] = number
        for k in range(sets.start[number], sets.start[number + 1]):
            for arc in range(arcs.start[sets.node[k]], arcs.start[sets.node[k] + 1]):
                if inside[arcs.tail[arc]] != number:
                    put(writer, arcs.column[arc], arcs.ways[arc])
        put(writer, wanted[sets.target[number]], -2.0)
        end_row(writer, 0.0)


def parity_cuts(one: Ints, other: Ints, z: Ints, w: Ints, point: LpPoint) -> Rows:
    """z(E(W)) + z(cut(W) - F) >= w(W) - (|F| - 1) / 2, for an odd set F in the cut of W (Mahjoub 1994).

    That is half the sum of the degrees in W, rounded. Each W is a component of the fractional edges.
    """
    return stack([_parity_cuts(one, other, z, w, point, margin) for margin in _MARGINS])


def _parity_cuts(one: Ints, other: Ints, z: Ints, w: Ints, point: LpPoint, margin: float) -> Rows:
    """An edge within the margin of 0 or 1 counts as whole."""
    value = point.x[z]
    is_fractional = (value > margin) & (value < 1 - margin)
    component = as_ints(kruskal(len(w), one[is_fractional], other[is_fractional])[1])
    leaves = component[one] != component[other]
    is_tooth = leaves & (value >= 1 - margin)
    teeth = np.bincount(component[np.append(one[is_tooth], other[is_tooth])], minlength=len(w))
    is_odd = (teeth % 2 == 1) & (np.bincount(component, minlength=len(w)) > 2)
    row = np.where(is_odd, np.cumsum(is_odd) - 1, -1)[component]
    column = np.where(is_tooth | ~point.alive[z], -1, z)
    terms = (row[one], column, 1), (np.where(leaves, row[other], -1), column, 1), (row, w, -1)
    return linear(int(is_odd.sum()), *terms, lower=-(teeth[is_odd] // 2))
