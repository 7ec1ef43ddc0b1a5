"""The dearest edge on the path between two nodes of a minimum spanning tree, in constant time.

Kruskal's algorithm lines the nodes up: each merge puts one component behind the other, with the edge's cost as the gap
between them. The dearest edge between two nodes is then the largest gap between their places, which a sparse table
answers (Bender and Farach-Colton 2000). The table takes O(n log n) time and memory.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.algorithms.spanning import find_set
from instances.jit import inlined, kernel


class Bottlenecks(NamedTuple):
    place: Ints  # By node.
    largest: Floats  # Row k holds the largest of the 2 ** k gaps from each place on.
    logarithm: Ints  # Of each whole number, to the base 2 and rounded down.

    @classmethod
    def of(cls, size: int, one: Ints, other: Ints, cost: Floats) -> "Bottlenecks":
        """From edges in ascending order of cost."""
        place, gap = _line_up(size, one, other, cost)
        largest = np.tile(gap, (size.bit_length(), 1))
        for row in range(1, len(largest)):
            half = 1 << (row - 1)
            np.maximum(largest[row - 1, :-half], largest[row - 1, half:], out=largest[row, :-half])
        return cls(place, largest, as_ints(np.frexp(indices(size + 1))[1] - 1))


@kernel
def _line_up(size: int, one: Ints, other: Ints, cost: Floats) -> tuple[Ints, Floats]:
    """The place of each node, and the gap after each place. Between two components the gap is infinite."""
    link = np.arange(size)
    last = np.arange(size)  # By representative, which is the first node of its line.
    following = np.full(size, -1)
    gap_after = np.full(size, np.inf)
    for edge in range(len(one)):
        first, second = find_set(link, one[edge]), find_set(link, other[edge])
        if first != second:
            following[last[first]] = second
            gap_after[last[first]] = cost[edge]
            link[second] = first
            last[first] = last[second]
    place = np.full(size, -1)
    gap = np.full(size, np.inf)
    count = 0
    for first in range(size):
        if link[first] != first:
            continue
        node = first
        while node >= 0:
            place[node] = count
            gap[count] = gap_after[node]
            node = following[node]
            count += 1
    return place, gap


@inlined
def bottleneck(table: Bottlenecks, one: int, other: int) -> float:
    low, high = min(table.place[one], table.place[other]), max(table.place[one], table.place[other])
    if low == high:
        return 0.0
    row = table.logarithm[high - low]
    return max(table.largest[row, low], table.largest[row, high - (1 << row)])
