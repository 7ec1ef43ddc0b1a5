"""Connectivity cuts of an arborescence, written sparsely with node variables.

Arc a has column a, and node v column m + v. With y_v = x(in(v)), the cut x(in(W)) >= y(G) for a group G inside W
can name, for each node of W, either the arcs from outside or y_v less the arcs from inside. The shorter one is used.
"""

import numpy as np

from exact.models.flow import NodeSets
from exact.models.rows import CutWriter, end_row, has_room, put
from instances.arrays import Floats, Ints
from instances.graphs.costs import Lists
from instances.jit import borrowing, kernel


@kernel
def write_group_cuts(writer: CutWriter, sets: NodeSets, entering: Lists, group: Ints, amount: Floats) -> Floats:
    """x(in(W)) >= y(G) for each set W and its target group G.

    Returns, by node, the total `amount` of the cuts in which its indegree equation was substituted.
    """
    inside = np.full(len(group), -1)
    arcs = len(entering.other)
    substituted = np.zeros(len(group))
    for number in range(len(sets.target)):
        if not has_room(writer):
            break
        for k in range(sets.start[number], sets.start[number + 1]):
            inside[sets.node[k]] = number
        for k in range(sets.start[number], sets.start[number + 1]):
            node = sets.node[k]
            balance = 0  # The node's arcs from inside, less those from outside.
            own = group[node] == sets.target[number]
            for arc in range(entering.start[node], entering.start[node + 1]):
                if writer.alive[arc]:
                    balance += 1 if inside[entering.other[arc]] == number else -1
            by_inside = own or balance < 0  # For a node of G, y_v then cancels on both sides.
            substituted[node] += amount[number] * by_inside
            if by_inside and not own:
                put(writer, arcs + node, 1.0)
            for arc in range(entering.start[node], entering.start[node + 1]):
                if (inside[entering.other[arc]] == number) == by_inside:
                    put(writer, arc, -1.0 if by_inside else 1.0)
        end_row(writer, 0.0)
    return substituted


@borrowing
def write_parent_cuts(
    writer: CutWriter, leaving: Lists, by_tail: Ints, group: Ints, x: Floats, tolerance: float
) -> None:
    """x(u to G) <= y_u: a node that feeds a group is in the tree. These are the cuts of W = G + u."""
    arcs = len(by_tail)
    for node in range(1, len(group)):
        first, end = leaving.start[node], leaving.start[node + 1]
        while first < end and has_room(writer):
            last = first
            total = 0.0
            while last < end and group[leaving.other[last]] == group[leaving.other[first]]:
                total += x[by_tail[last]]
                last += 1
            if total > x[arcs + node] + tolerance:
                put(writer, arcs + node, 1.0)
                for k in range(first, last):
                    put(writer, by_tail[k], -1.0)
                end_row(writer, 0.0)
            first = last
