"""A problem with several roots, restated as one with a single root."""

from dataclasses import replace

import numpy as np

from instances.arrays import Floats, indices
from instances.granularity import exact_sum
from instances.graphs.algorithms.trees import breadth_first, tree_edges
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import DenseCosts
from instances.graphs.exceptions import CompleteCosts, ExceptedCosts, regular_costs
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import PointCosts
from instances.methods import Method
from instances.problems.rooted_tree import RootedTree
from instances.rules import Budget, FacilityCapacity, HopLimit, Leaves, LengthLimit, Roots
from instances.solution import Design
from instances.terms import Assignments, Openings, Prizes, Revenues


class OneRoot:
    """A new last node is the root, and has a free edge to each old one.

    On a complete graph the old roots are also merged into it: it gets the cheapest of their edges to each node. So the
    graph stays complete, and needs no further level.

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
        self._top = full.graph.size
        # An existing edge at a root may be the cheapest to its node without being the shortest.
        cheapest_is_shortest = full.length_limit is None or not np.isin(full.existing_ends, self._roots).any()
        self._merged = isinstance(full.graph, CompleteGraph) and cheapest_is_shortest
        kinds = full.nodes.kinds and [*full.nodes.kinds, full.nodes.kinds[full.root_index]]
        nodes = Nodes([*full.nodes.labels, tuple(full.roots)], kinds=kinds)
        if self._merged:
            from_top = np.min([full.graph.costs_from(root) for root in self._roots], axis=0)
            graph = self._merging(full.graph, nodes, from_top)
            given = graph if full.given is full.graph else self._merging(full.given, nodes, from_top)
        else:
            graph = given = self._hanging(nodes)
        self.problem, terms = full.with_one_root(graph, given)
        self.constant = exact_sum(terms)
        if not self._merged and full.hop_limit is not None:
            self.problem.hop_limit = full.hop_limit + 1

    def _merging(self, graph: Graph, nodes: Nodes, from_top: Floats) -> Graph:
        """The new node lies where the first root does, and all its edges are exceptions."""
        assert isinstance(graph, CompleteGraph)
        regular = regular_costs(graph.costs)
        costs: CompleteCosts
        if isinstance(regular, PointCosts):
            costs = PointCosts(regular.points.with_copy_of(self.full.root_index, nodes), regular.factor)
        else:
            node = np.append(indices(self._top), self.full.root_index)
            costs = DenseCosts(regular.matrix[np.ix_(node, node)])
        if isinstance(graph.costs, ExceptedCosts):
            costs = ExceptedCosts(costs, replace(graph.costs.exceptions, shape=(len(nodes), len(nodes))))
        ends = np.column_stack((indices(self._top), np.full(self._top, self._top, np.int64)))
        return CompleteGraph(nodes, ExceptedCosts.of(costs, len(nodes), ends, from_top))

    def _hanging(self, nodes: Nodes) -> Graph:
        one, other, cost = self.full.graph.edges.entries()
        roots = self._roots
        top = np.full(len(roots), self._top)
        free = np.zeros(len(roots))
        graph = Graph.build(nodes, np.append(one, roots), np.append(other, top), np.append(cost, free))
        if self.full.length_limit is None:
            return graph
        lengths = np.zeros(graph.edge_count)
        lengths[graph.edge_numbers(one, other)] = self.full.lengths(one, other)
        return replace(graph, lengths=lengths)

    def lifted(self, design: Design) -> Design:
        """An edge into a root is dropped, which only makes the forest cheaper and shallower."""
        edges = tree_edges(breadth_first(design.edges, self._top).parent)
        edges = edges[~np.isin(edges[:, 1], self._roots)]
        from_top = edges[:, 0] == self._top
        if from_top.any():
            below = edges[from_top, 1]
            costs = [self.full.graph.costs_from(root, below) for root in self._roots]
            edges[from_top, 0] = self._roots[np.argmin(costs, axis=0)]
        return self.full.with_all_roots(design, edges)

    def projected(self, design: Design) -> Design:
        """The design in the restated problem."""
        top = self._top
        roots = self._roots
        edges = np.where(np.isin(design.edges, roots), top, design.edges) if self._merged else design.edges
        edges = np.vstack((edges, np.column_stack((np.full(len(roots), top), roots))))
        facility = self.full.facility_numbers()
        opened = np.union1d(facility[design.opened], [top]) if len(design.opened) else design.opened
        return Design(np.unique(edges), edges, facility[design.server], opened)


ONE_ROOT = Method(
    "one root",
    OneRoot,
    keeps=[Roots, HopLimit, Budget, LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings, Prizes, Revenues],
)
