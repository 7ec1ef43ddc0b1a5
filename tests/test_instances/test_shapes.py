"""Each shape accepts just the designs that networkx says have it, and the sums of a network are networkx's."""

import itertools

import networkx as nx
import numpy as np
import pytest

from instances.errors import InvalidSolution
from instances.graphs.graph import Nodes
from instances.shapes import FOREST, LOOPS, RING
from instances.solution import Design

PAIRS = list(itertools.combinations(range(5), 2))


def network(shape, edges, order, roots):
    design = Design(np.array(order), np.array(edges, np.int64).reshape(-1, 2), roots=np.array(roots))
    try:
        return shape.network(Nodes(range(5)), design, lambda one, other: 1.0 * one * other)
    except InvalidSolution:
        return None


@pytest.mark.parametrize("roots", [[0], [0, 3]])
def test_every_set_of_edges_on_five_nodes(roots):
    for edges in (list(some) for count in range(7) for some in itertools.combinations(PAIRS, count)):
        graph = nx.Graph([*edges, *(("top", root) for root in roots)])
        members = sorted(set(graph) - {"top"})
        loops = network(LOOPS, edges, members, roots)
        tree = network(FOREST, edges, members, roots)
        assert (loops is not None, tree is not None) == (nx.is_connected(graph), nx.is_tree(graph))
        assert not edges or network(LOOPS, [*edges, edges[0][::-1]], members, roots) is None
        if loops is not None:
            distance = nx.shortest_path_length(graph, "top", weight=lambda u, v, _: 0 if "top" in (u, v) else u * v)
            assert loops.along(loops.costs)[members].tolist() == [distance[node] for node in members]
        if tree is not None:
            below = nx.bfs_tree(graph, "top")
            sums = [node + sum(nx.descendants(below, node)) for node in members]
            assert tree.beyond(np.arange(5.0))[members].tolist() == sums
        walk = next(iter(nx.cycle_basis(nx.Graph(edges))), [])
        is_ring = len(walk) == len(edges) > 0 and set(roots) <= set(walk)
        assert (network(RING, edges, walk or members, roots) is not None) == is_ring
