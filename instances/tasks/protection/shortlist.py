"""The few edges of a complete graph that the search for a protected network gets. None of them is a bridge."""

import numpy as np

from instances.arrays import Ints, indices, mask
from instances.graphs.algorithms.bridges import Walk
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.complete import CompleteGraph
from instances.graphs.exceptions import usable_exceptions
from instances.graphs.graph import Graph
from instances.graphs.implicit.shortlist import edges_from, nearest_among
from instances.graphs.implicit.spanning import spanning_edges
from instances.problems.protected_network import ProtectedNetwork
from instances.rules.protection import most_forbidden

_NEIGHBOURS = 7


def shortlisted_graph(problem: ProtectedNetwork, graph: CompleteGraph) -> Graph:
    """Near edges at each level of need, a spanning tree of the relays, and a ring around that tree."""
    nodes = indices(graph.size)
    relays = np.setdiff1d(nodes, problem.leaf_indices)
    ends = [usable_exceptions(graph.costs), edges_from(nodes, nearest_among(graph.costs, nodes, relays, _NEIGHBOURS))]
    for own in (problem.terminal_indices, problem.protected_indices):
        among = np.intersect1d(np.append(own, problem.root_indices), relays)
        if len(own) and len(among) < len(relays):
            ends.append(edges_from(own, nearest_among(graph.costs, own, among, _NEIGHBOURS)))
    tree = spanning_edges(graph.costs, np.where(mask(graph.size, relays), nodes, -1))
    ring = in_preorder(tree, relays)
    listed = graph.on_edges(np.vstack((*ends, tree, np.column_stack((ring, np.roll(ring, 1))))))
    if not (forbidden := most_forbidden(graph)):
        return listed
    # The ring may lack edges. These few relays have one of their own, and every other node has two edges to them.
    spokes = edges_from(nodes, np.tile(relays[: 2 * forbidden + 3], (len(nodes), 1)))
    is_whole = (graph.cost(ring, np.roll(ring, 1)) < np.inf).all() and not len(problem.leaf_indices)
    return listed if is_whole else graph.on_edges(np.vstack((np.column_stack(listed.edges.entries()[:2]), spokes)))


def in_preorder(edges: Ints, nodes: Ints) -> Ints:
    """The nodes, as a depth-first search along the edges finds them."""
    size = max(edges.max(initial=0), nodes.max()) + 1
    graph = IncidenceGraph.of(edges[:, 0].copy(), edges[:, 1].copy(), np.zeros(len(edges)), np.zeros(size, np.bool_))
    return nodes[np.argsort(Walk.of(graph, np.ones(len(edges), np.bool_), everywhere=True).place[nodes])]
