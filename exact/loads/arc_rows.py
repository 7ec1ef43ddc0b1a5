"""The rows that do not look at loads: degrees, crossings, and paths that are too long. Column a is arc a."""

from typing import NamedTuple

import numpy as np

from exact.loads.columns import Columns
from exact.models.rows import NO_ROWS, CutWriter, Rows, end_row, has_room, linear, put, stack
from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, indices, matches
from instances.jit import borrowing, inlined

_MOST_CROSSING_CUTS = 150  # Of each kind, in a round.


def degree_rows(columns: Columns) -> Rows:
    """Row v gives node v its one parent, or a junction at most one. The rows after those limit the children."""
    task = columns.task
    arcs = columns.arcs
    numbers = indices(len(arcs.tail))
    parents = linear(columns.size, (arcs.head, numbers, 1), lower=task.customers, upper=~task.is_root)
    degree = np.bincount(arcs.tail, minlength=columns.size)
    most = np.minimum(task.most_children_below(arcs.tail, arcs.head), degree[arcs.head])
    limited = degree > np.maximum(task.most_children, 0)
    limited[arcs.head[most < degree[arcs.head]]] = True
    row = np.where(limited, np.cumsum(limited, dtype=np.int64) - 1, -1)
    # A junction has room for children only as far as it is in the tree, and a candidate's depends on its parent.
    sure = np.where(task.required, np.minimum(task.most_children, degree), 0)
    entering = row[arcs.head], numbers, sure[arcs.head] - most
    return stack([parents, linear(limited.sum(), (row[arcs.tail], numbers, 1), entering, upper=sure[limited])])


def crossing_cuts(columns: Columns, value: Floats, alive: Bools, tolerance: float) -> Rows:
    """Two edges that cross exclude each other. So do an edge and all the arcs into one node that cross it, because a
    node has only one parent. These are the cliques of Fischetti and Pisinger (2018)."""
    used = np.flatnonzero((value > tolerance / 10) & columns.is_link)
    pairs = used[columns.task.crossing_pairs(columns.ends[used])]
    if not len(pairs):
        return NO_ROWS
    edge_value = np.bincount(columns.edge[used], value[used], len(columns.task.ends))
    edge, arc = np.unique(np.column_stack((columns.edge[pairs].ravel(), pairs[:, ::-1].ravel())), axis=0).T
    fans, fan_of = np.unique(np.column_stack((edge, columns.arcs.head[arc])), axis=0, return_inverse=True)
    fans = _most_violated(fans, edge_value[fans[:, 0]] + np.bincount(fan_of.ravel(), value[arc]) - 1, tolerance)
    couples = np.unique(np.sort(columns.edge[pairs], axis=1), axis=0)
    couples = _most_violated(couples, edge_value[couples].sum(axis=1) - 1, tolerance)

    live = np.flatnonzero(alive & columns.is_link)
    row, entering = matches(fans[:, 1], columns.arcs.head[live])
    crosses = columns.task.cross(columns.task.ends[fans[row, 0]], columns.ends[live[entering]])
    fan_rows = linear(
        len(fans), *edge_terms(columns, fans[:, 0], -1), (row[crosses], live[entering[crosses]], -1), lower=-1
    )
    both = *edge_terms(columns, couples[:, 0], -1), *edge_terms(columns, couples[:, 1], -1)
    return stack([fan_rows, linear(len(couples), *both, lower=-1)])


def _most_violated(cuts: Ints, violation: Floats, tolerance: float) -> Ints:
    order = np.argsort(-violation, kind="stable")[:_MOST_CROSSING_CUTS]
    return cuts[order[violation[order] > tolerance]]


def edge_terms(columns: Columns, edges: Ints, coefficient: int) -> list[tuple[Ints, Ints, int]]:
    """Terms for `linear` that put both arcs of edge k into row k."""
    one, other = columns.task.ends[edges].T
    rows = indices(len(edges))
    return [(rows, columns.arcs_between(*ends), coefficient) for ends in ((one, other), (other, one))]


class PathLimits(NamedTuple):
    tail: Ints  # By arc, like `length`.
    length: Floats
    start: Ints  # By node, like the next two: its first entering arc.
    least_hops: Ints
    least_length: Floats
    most_hops: int
    most_length: float

    @classmethod
    def of(cls, columns: Columns) -> "PathLimits":
        task = columns.task
        return cls(
            tail=columns.arcs.tail,
            length=task.edge_lengths[columns.edge],
            start=columns.arcs.start,
            least_hops=task.least_hops(),
            least_length=task.least_lengths(),
            most_hops=int(task.levels),
            most_length=float(task.max_length),
        )


def path_cuts(columns: Columns, limits: PathLimits, value: Floats, alive: Bools, tolerance: float) -> Rows:
    """A tree that holds a whole path must enter its first node early enough for the last one to keep the limits.

    So x(P) <= |P| - 1 + x(the arcs that do). The paths that are tried follow each node's most used entering arc.
    """
    most_used = np.full(columns.size, -1, np.int64)
    chosen = best_of_each(columns.arcs.head, -value)
    most_used[columns.arcs.head[chosen]] = chosen
    writer = CutWriter.empty(alive)
    _write_path_cuts(writer, limits, as_ints(most_used), value, tolerance, np.zeros(columns.size, np.int64))
    return writer.rows()


@borrowing
def _write_path_cuts(
    writer: CutWriter, limits: PathLimits, most_used: Ints, value: Floats, tolerance: float, visitor: Ints
) -> None:
    for last in range(len(most_used)):
        first = last
        hops = 0
        length = 0.0
        missing = 0.0  # By how much the path falls short of being whole.
        visitor[last] = last + 1
        while most_used[first] >= 0 and has_room(writer):
            arc = most_used[first]
            first = limits.tail[arc]
            hops += 1
            length += limits.length[arc]
            missing += 1 - value[arc]
            if missing >= 1 - tolerance or visitor[first] == last + 1 or most_used[first] < 0:
                break
            visitor[first] = last + 1
            in_time = 0.0
            for entering in range(limits.start[first], limits.start[first + 1]):
                in_time += value[entering] * _is_in_time(limits, entering, hops, length)
            if missing + in_time < 1 - tolerance:
                for entering in range(limits.start[first], limits.start[first + 1]):
                    if _is_in_time(limits, entering, hops, length):
                        put(writer, entering, 1.0)
                node = last
                while node != first:
                    put(writer, most_used[node], -1.0)
                    node = limits.tail[most_used[node]]
                end_row(writer, 1.0 - hops)
                break


@inlined
def _is_in_time(limits: PathLimits, arc: int, hops: int, length: float) -> bool:
    """Whether a path of these hops and this length can still follow the arc."""
    tail = limits.tail[arc]
    keeps_hops = limits.least_hops[tail] + 1 + hops <= limits.most_hops
    return keeps_hops and limits.least_length[tail] + limits.length[arc] + length <= limits.most_length
