"""A problem with several roots, restated as one with a single root."""

from dataclasses import replace

import numpy as np

from instances.arrays import mask
from instances.errors import InputError
from instances.granularity import exact_sum
from instances.graphs.algorithms.trees import breadth_first, tree_edges
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import DenseCosts
from instances.graphs.graph import Graph, Nodes
from instances.methods import Method
from instances.problems.rooted_tree import RootedTree
from instances.rules import Budget, FacilityCapacity, HopLimit, Leaves, LengthLimit, Roots
from instances.solution import Design
from instances.validation import MAX_MATRIX_NODES


class OneRoot:
    """The roots of a complete graph are merged, so that it stays complete. Otherwise they hang from a new node.

    Attributes
    ----------
    problem
        The restated problem.
    constant
        What the roots add to every objective, and the restated problem leaves out.
    """

    def __init__(self, full: RootedTree) -> None:
        self.full = full
        self._roots = full.root_indices
        self._merged = isinstance(full.graph, CompleteGraph) and not full.binding & {LengthLimit, FacilityCapacity}
        stays = ~mask(full.graph.size, self._roots) if self._merged else np.ones(full.graph.size, np.bool_)
        # By new node, the old one that it stands for, and the reverse. The new root is the last node.
        self._node = np.append(np.flatnonzero(stays), full.root_index)
        self._number = np.where(stays, np.cumsum(stays, dtype=np.int64) - 1, len(self._node) - 1)
        kinds = full.nodes.kinds and [full.nodes.kinds[node] for node in self._node.tolist()]
        nodes = Nodes([*full.nodes.named(self._node[:-1]), tuple(full.roots)], kinds=kinds)
        graph = self._merging(nodes) if self._merged else self._hanging(nodes)
        self.problem, terms = full.with_one_root(graph, self._number)
        self.constant = exact_sum(terms)
        if not self._merged and full.hop_limit is not None:
            self.problem.hop_limit = full.hop_limit + 1

    def _merging(self, nodes: Nodes) -> Graph:
        graph = self.full.graph
        node = self._node
        assert isinstance(graph, CompleteGraph)
        if len(node) > MAX_MATRIX_NODES:
            raise InputError(f"with several roots, {len(node):,} points is over the limit of {MAX_MATRIX_NODES:,}")
        matrix = np.empty((len(node), len(node)))
        for row, own in zip(matrix, node):
            row[:] = graph.costs_from(own, node)
        matrix[-1] = matrix[:, -1] = np.min([graph.costs_from(root, node) for root in self._roots], axis=0)
        np.fill_diagonal(matrix, 0.0)
        return CompleteGraph(nodes, DenseCosts(matrix))

    def _hanging(self, nodes: Nodes) -> Graph:
        one, other, cost = self.full.graph.edges.entries()
        roots = self._roots
        top = np.full(len(roots), len(nodes) - 1)
        free = np.zeros(len(roots))
        graph = Graph.build(nodes, np.append(one, roots), np.append(other, top), np.append(cost, free))
        if self.full.length_limit is None:
            return graph
        lengths = np.zeros(graph.edge_count)
        lengths[graph.edge_numbers(one, other)] = self.full.lengths(one, other)
        return replace(graph, lengths=lengths)

    def lifted(self, design: Design) -> Design:
        """An edge into a root is dropped, which only makes the forest cheaper and shallower."""
        top = len(self._node) - 1
        edges = tree_edges(breadth_first(design.edges, top).parent)
        from_top = edges[:, 0] == top
        edges = self._node[edges]
        if self._merged:
            below = edges[from_top, 1]
            costs = [self.full.graph.costs_from(root, below) for root in self._roots]
            edges[from_top, 0] = self._roots[np.argmin(costs, axis=0)]
        return self.full.with_all_roots(design, self._node, edges[~np.isin(edges[:, 1], self._roots)])

    def projected(self, design: Design) -> Design:
        """The design in the restated problem."""
        top = len(self._node) - 1
        roots = self._roots
        edges = self._number[design.edges]
        if not self._merged:
            edges = np.vstack((edges, np.column_stack((np.full(len(roots), top), roots))))
        facility = self.full.facility_numbers(self._number, top)
        opened = np.union1d(facility[design.opened], [top]) if len(design.opened) else design.opened
        return Design(np.union1d(edges, [top]), edges, facility[design.server], opened)


ONE_ROOT = Method("one root", OneRoot, keeps=[Roots, HopLimit, Budget, LengthLimit, Leaves, FacilityCapacity])
