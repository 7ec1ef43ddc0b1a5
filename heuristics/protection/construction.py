"""A first protected network, in time of about m log n: a Steiner tree, and then short ears that cover its bridges.

The tree is Mehlhorn's (1988). An ear is a path between the Voronoi regions of two of its nodes, along other edges.
"""

import numpy as np

from instances.arrays import Bools, Ints, indices, mask
from instances.graphs.algorithms.incidence import Boundary, IncidenceGraph, Voronoi, boundary_edges, other_end, voronoi
from instances.graphs.algorithms.spanning import find_set, kruskal
from instances.graphs.algorithms.trees import BfsTree, breadth_first, with_ancestors
from instances.jit import borrowing
from instances.tasks.protection.core import PROTECTED, Core


def first_tree(core: Core) -> Bools:
    """By edge. It holds every node with a need, and a spanning forest of the fixed edges."""
    graph = core.graph()
    regions = voronoi(graph, graph.terminal)
    paths = boundary_edges(graph, regions)
    return _along(graph, regions, paths.edge[kruskal(graph.size, paths.one, paths.other)[0]])


def first_network(core: Core) -> Bools:
    """Of a core without bridges."""
    used = first_tree(core)
    tree = breadth_first(np.column_stack((core.one[used], core.other[used])), 0, len(core.need))
    others = np.flatnonzero(~used)
    graph = IncidenceGraph.of(core.one[others], core.other[others], core.cost[others], tree.depth >= 0)
    regions = voronoi(graph, graph.terminal)
    ears = boundary_edges(graph, regions)
    is_chosen = np.zeros(len(ears.edge), np.bool_)
    _cover(tree, with_ancestors(tree, core.need == PROTECTED), ears, indices(graph.size), is_chosen)
    used[others] = _along(graph, regions, ears.edge[is_chosen])
    return used | core.is_fixed


@borrowing
def _cover(tree: BfsTree, is_exposed: Bools, ears: Boundary, covered: Ints, is_chosen: Bools) -> None:
    """Choose each ear that is the first to leap over an edge above a protected node.

    By node, `covered` leads to the nearest one above whose own edge is still open. It also skips the edges that
    need no cover.
    """
    for node in tree.order[1:]:
        if not is_exposed[node]:
            covered[node] = tree.parent[node]
    for ear in range(len(ears.edge)):
        one = find_set(covered, ears.one[ear])
        other = find_set(covered, ears.other[ear])
        while one != other:
            if tree.depth[one] < tree.depth[other]:
                one, other = other, one
            is_chosen[ear] = True
            covered[one] = tree.parent[one]
            one = find_set(covered, one)


def _along(graph: IncidenceGraph, regions: Voronoi, edges: Ints) -> Bools:
    """Some edges between regions, with the paths from their ends to the sources."""
    used = mask(len(graph.cost), edges)
    _follow(graph, regions, np.append(graph.one[edges], graph.other[edges]), used)
    return used


@borrowing
def _follow(graph: IncidenceGraph, regions: Voronoi, nodes: Ints, used: Bools) -> None:
    for node in nodes:
        while regions.via[node] >= 0 and not used[regions.via[node]]:
            used[regions.via[node]] = True
            node = other_end(graph, regions.via[node], node)
