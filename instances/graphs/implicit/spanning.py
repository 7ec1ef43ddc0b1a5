"""The minimum spanning tree of a complete graph, without listing its edges."""

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import DenseCosts
from instances.graphs.implicit.oracle import PLAIN, Cells, Space, distance
from instances.graphs.points import PointCosts
from instances.jit import kernel

_SHORTLIST = 6  # Nearest nodes, which answer nearly all questions of the first rounds.


def spanning_edges(costs: DenseCosts | PointCosts, group: Ints) -> Ints:
    """The edges of the cheapest tree on the groups, each taken as one node. Nodes of group -1 are left out."""
    if isinstance(costs, DenseCosts):
        return _by_scanning(costs.matrix, group)
    usable = np.flatnonzero(group >= 0)
    space = Space.of(costs)._replace(point=costs.points.embedded[usable], form=PLAIN, factor=1.0)
    near = np.searchsorted(usable, costs.points.nearest(usable, usable, _SHORTLIST))
    cells = Cells.of(space)
    part = np.unique(group[usable], return_inverse=True)[1]
    edges = [np.zeros((0, 2), np.int64)]
    while part.max() > 0:  # Borůvka's algorithm.
        exits = _shortest_exits(space, cells, near, as_ints(part), int(part.max()) + 1)
        taken, merged = kruskal(len(exits), part[exits[:, 0]], part[exits[:, 1]])
        edges.append(usable[exits[taken]])
        part = np.unique(merged, return_inverse=True)[1][part]
    return np.vstack(edges)


@kernel
def _by_scanning(matrix: Floats, group: Ints) -> Ints:
    size = len(group)
    count = 0
    least = np.full(size, np.inf)
    parent = np.full(size, -1)
    edges = np.full((size, 2), 0)
    inside = group < 0
    while True:
        best = -1
        for node in range(size):
            if not inside[node] and (best < 0 or least[node] < least[best]):
                best = node
        if best < 0:
            return edges[:count]
        edges[count, 0] = parent[best]
        edges[count, 1] = best
        count = count + (parent[best] >= 0)
        for member in range(size):
            if group[member] == group[best]:
                inside[member] = True
                for node in range(size):
                    if matrix[member, node] < least[node]:
                        least[node] = matrix[member, node]
                        parent[node] = member


@kernel
def _shortest_exits(space: Space, cells: Cells, near: Ints, part: Ints, parts: int) -> Ints:
    leaves = len(cells.first) // 2
    least = np.full(parts, np.inf)
    exits = np.full((parts, 2), 0)
    only = np.full(2 * leaves, -1)
    stack = np.full(128, 1)  # The part of all nodes in a cell, or -1.
    for cell in range(2 * leaves - 1, 0, -1):
        only[cell] = part[cells.centre[cell]]
        if cell < leaves:
            only[cell] = only[2 * cell] if only[2 * cell] == only[2 * cell + 1] else -1
        for place in range(cells.first[cell], cells.end[cell] if cell >= leaves else 0):
            only[cell] = only[cell] if part[cells.order[place]] == only[cell] else -1
    for node in range(len(part)):
        for other in near[node]:
            if part[other] != part[node] and distance(space, node, other) < least[part[node]]:
                least[part[node]] = distance(space, node, other)
                exits[part[node], 0] = node
                exits[part[node], 1] = other
    for node in cells.order:
        own = part[node]
        stack[0] = 1
        count = int(distance(space, node, near[node, -1]) < least[own])
        while count:
            cell = stack[count - 1]
            count = count - 1
            if only[cell] == own or distance(space, node, cells.centre[cell]) - cells.radius[cell] >= least[own]:
                continue
            if cell < leaves:
                side = distance(space, node, cells.centre[2 * cell]) < distance(space, node, cells.centre[2 * cell + 1])
                stack[count] = 2 * cell + side
                stack[count + 1] = 2 * cell + 1 - side
                count = count + 2
                continue
            for other in cells.order[cells.first[cell] : cells.end[cell]]:
                if part[other] != own and distance(space, node, other) < least[own]:
                    least[own] = distance(space, node, other)
                    exits[own, 0] = node
                    exits[own, 1] = other
    return exits
