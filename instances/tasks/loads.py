"""The tree with loads as a task."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, distinct, indices, mask
from instances.errors import TooLarge
from instances.graphs.algorithms.trees import breadth_first, tree_edges, with_ancestors
from instances.graphs.complete import CompleteGraph, places_of
from instances.graphs.costs import rows_of
from instances.graphs.exceptions import usable_exceptions
from instances.graphs.graph import Graph
from instances.graphs.implicit.candidates import nearest_among, useful_junctions
from instances.graphs.implicit.paths import distances_from
from instances.graphs.implicit.spanning import spanning_edges
from instances.methods import Method
from instances.problems.capacitated_tree import CapacitatedTree
from instances.rules import (
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Roots,
)
from instances.rules.edges import among
from instances.solution import Design
from instances.tasks.tree import TreeTask

_CANDIDATE_NEIGHBOURS = 16
_CANDIDATE_ROOTS = 4
_MANY_NODES = 20_000  # Beyond, fewer candidates bring the first solution sooner, and no search could try more.


class EdgePrices(NamedTuple):
    """By edge. At a load of up to `most`, it costs `digging` + `cabled` x the tariff's rate."""

    digging: Floats
    cabled: Floats  # The length of new cable that it needs.
    most: Floats  # Counted.


@dataclass(frozen=True, eq=False)
class LoadTask(TreeTask):
    """Unlike other tasks it has a tree for each of its `roots`. Demands, loads and capacities are counted."""

    problem: CapacitatedTree

    @cached_property
    def is_root(self) -> Bools:
        return mask(self.graph.size, self.roots)

    @cached_property
    def customers(self) -> Bools:
        """The terminals that need a link."""
        return self.required & ~self.is_root

    @cached_property
    def demand(self) -> Floats:
        """By node. A root's own travels nowhere, so it is 0 here."""
        return np.where(self.is_root, 0.0, self.problem.demand_scale.counted)

    @cached_property
    def room(self) -> Floats:
        """By root: what its links may bring it. That is negative if its own demand is already too much."""
        rule = self.problem.rule(RootCapacity)
        if rule is None:
            return np.full(len(self.roots), self.demand.sum())
        return np.minimum(rule.most(self.roots) - self.problem.demand_scale.counted[self.roots], self.demand.sum())

    @cached_property
    def most_children(self) -> Ints:
        """By node. It is -1 at a node that may have no link at all."""
        most = np.full(self.graph.size, float(self.graph.size))
        if feeders := self.problem.rule(MaxFeeders):
            most = np.minimum(most, feeders.by_node)
        if degree := self.problem.rule(MaxDegree):
            most = np.minimum(most, degree.by_node - 1)
        most[self.leaves] = np.minimum(most[self.leaves], 0)
        return most.astype(np.int64)

    @property
    def places(self) -> Ints:
        """On the grid on which crossings are decided. Empty if links may cross."""
        rule = self.problem.rule(NoCrossings)
        return NO_INTS.reshape(0, 2) if rule is None else rule.places

    @cached_property
    def ends(self) -> Ints:
        """One row an edge."""
        return np.column_stack((self.graph.edges.row, self.graph.edges.column))

    @cached_property
    def prices(self) -> EdgePrices:
        return self.prices_of(self.ends)

    def prices_of(self, edges: Ints) -> EdgePrices:
        problem = self.problem
        weights = problem.graph.cost(*edges.T)
        most = np.minimum(problem.rated_edges.most(edges, problem.tariff.most), self._capacity)
        if problem.cables and problem.given_lengths is not None:
            exists = among(np.sort(edges, axis=1), problem.existing_ends, self.graph.size)
            return EdgePrices(weights, np.where(exists, 0.0, problem.lengths(*edges.T)), most)
        return EdgePrices(problem.trench * weights, weights, most)

    @property
    def _capacity(self) -> float:
        return self.problem.demand_scale.most(self.problem.capacity or math.inf)

    @property
    def new_link_capacity(self) -> float:
        """The counted load that any link may carry."""
        return min(self.problem.tariff.most, self._capacity)

    @cached_property
    def least_costs(self) -> Floats:
        """By edge: its cost at the least load that any link has."""
        return self.prices.digging + self.prices.cabled * self.least_rate

    @cached_property
    def least_rate(self) -> float:
        least_load = self.demand[self.customers].min(initial=self.demand.sum(), keepdims=True)
        return float(self.problem.tariff.rate(least_load)[0])

    @cached_property
    def implicit_transport(self) -> float:
        """The demands times their distances from the roots on a complete graph, or 0 if those take too long to find."""
        assert isinstance(self.graph, CompleteGraph)
        try:
            distance = distances_from(self.graph, self.roots)
        except TooLarge:
            return 0.0
        return float(self.demand @ np.nan_to_num(distance, posinf=0.0))

    @property
    def edge_lengths(self) -> Floats:
        """By edge, as the length limit counts them. They are 0 without one."""
        return np.zeros(self.graph.edge_count) if self.graph.lengths is None else self.graph.lengths

    def _listed(self) -> Self:
        return self.on_edges(self.graph)

    def on_edges(self, graph: Graph) -> Self:
        """The listed task on some or all of the edges."""
        if self.path_limit is not None:
            lengths = self.problem.lengths(graph.edges.row, graph.edges.column)
            graph = Graph(graph.nodes, graph.edges, lengths=self.path_limit.counted(lengths))
        return replace(self, graph=graph, implicit=False, candidates=None)

    def with_candidates(self, more: list[Ints]) -> "LoadTask":
        """The listed task on the candidate edges and on these."""
        assert self.candidates is not None
        edges = np.vstack((self.candidates.ends, *more))
        if (self.candidates.graph.edge_numbers(*edges[len(self.candidates.ends) :].T) >= 0).all():
            return self.candidates
        return self.on_edges(Graph.build(self.graph.nodes, edges[:, 0], edges[:, 1], self.graph.cost(*edges.T)))

    def parents(self, edges: Ints) -> Ints:
        """By node, in a forest that hangs from the roots. It is -1 at a root, and outside."""
        size = self.graph.size
        parent = breadth_first(np.vstack((self.above_roots, edges)), size).parent[:size]
        return np.where(parent == size, -1, parent)

    def forest(self, edges: Ints) -> Design:
        """The design of a forest, without the junctions that serve no terminal."""
        size = self.graph.size
        tree = breadth_first(np.vstack((self.above_roots, edges)), size)
        kept = (with_ancestors(tree, np.append(self.required, True)) & (tree.depth >= 0))[:size]
        parent = np.where(kept & ~self.is_root, tree.parent[:size], -1)
        return Design(np.flatnonzero(kept), tree_edges(parent))

    @property
    def above_roots(self) -> Ints:
        """Edges from one more node to each root, which make a forest a tree."""
        return np.column_stack((np.full(len(self.roots), self.graph.size), self.roots))


def load_task(problem: CapacitatedTree, *, implicit: bool = False) -> LoadTask:
    size = problem.graph.size
    task = LoadTask(
        graph=problem.graph,
        roots=problem.root_indices,
        levels=min(problem.hop_limit or size, size),
        group=indices(size),
        required=mask(size, np.append(problem.terminal_indices, problem.root_indices)),
        diameter=None,
        problem=problem,
        path_limit=problem.path_limit,
        leaves=problem.leaf_indices,
        other_rules=problem.binding - {HopLimit, LengthLimit, Leaves},
        implicit=True,
    )
    return task if implicit else task.listed()


def _with_candidate_edges(problem: CapacitatedTree) -> LoadTask:
    """The search gets each node's nearest edges, those to its nearest roots, and a spanning tree."""
    task = load_task(problem, implicit=True)
    graph = problem.graph
    assert isinstance(graph, CompleteGraph)
    nodes = _nodes_to_search(task, graph)
    is_small = len(nodes) <= _MANY_NODES
    count = _CANDIDATE_NEIGHBOURS if is_small else _CANDIDATE_NEIGHBOURS // 3
    near = graph.costs.cheapest(count if len(nodes) == graph.size else 1)
    ends = [np.column_stack((rows_of(near), near.other))[np.isin(rows_of(near), nodes)]]
    if len(nodes) < graph.size:
        ends.append(_edges_from(nodes, nearest_among(graph.costs, nodes, nodes, count + 1)))
    ends.append(_edges_from(nodes, nearest_among(graph.costs, nodes, task.roots, _CANDIDATE_ROOTS if is_small else 1)))
    ends.append(spanning_edges(graph.costs, np.where(task.required, indices(graph.size), -1)))
    ends.append(usable_exceptions(graph.costs))
    return replace(task, candidates=task.on_edges(graph.on_edges(np.vstack(ends))))


def _nodes_to_search(task: LoadTask, graph: CompleteGraph) -> Ints:
    """Annealing spends as many moves on a junction as on a terminal, so of many junctions it gets only the best."""
    terminals = np.flatnonzero(task.required)
    junctions = np.flatnonzero(~task.required & task.relays)
    needs_detours = task.path_limit is not None and (places_of(graph) is None or task.problem.given_lengths is not None)
    if len(junctions) <= len(terminals) or needs_detours or len(task.leaves) > len(terminals) / 2:
        return indices(graph.size)
    useful = useful_junctions(graph.costs, terminals, junctions)
    return distinct(np.concatenate((terminals, useful, usable_exceptions(graph.costs).ravel())))


def _edges_from(nodes: Ints, partners: Ints) -> Ints:
    """`partners` has a row for each node."""
    return np.column_stack((np.repeat(nodes, partners.shape[1]), partners.ravel()))


LOAD_CANDIDATES = Method(
    "implicit graph, candidate edges",
    _with_candidate_edges,
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
    ],
)
