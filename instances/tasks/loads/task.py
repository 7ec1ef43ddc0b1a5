"""The tree with loads as a task.

Roots that may be opened hang from one more node, the hub. The edge from the hub to such a candidate is its opening: it
costs the opening cost, carries all that the root serves, and is priced by the table of root sizes. So a search or a
model that chooses links chooses the roots too. An opening has no length, is no hop, and crosses nothing.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, indices, mask
from instances.errors import TooLarge
from instances.graphs.algorithms.paths import hop_counts
from instances.graphs.algorithms.trees import breadth_first, tree_edges, with_ancestors
from instances.graphs.bent_crossings import each_crosses
from instances.graphs.complete import CompleteGraph
from instances.graphs.crossings import cross, crossing_pairs
from instances.graphs.graph import Graph, Nodes
from instances.graphs.implicit.paths import distances_from
from instances.graphs.terrain.ways import NO_BENDS, Bends
from instances.problems.capacitated_tree import CapacitatedTree
from instances.rules import (
    Cables,
    HopLimit,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    PathDrop,
    RootCapacity,
    RootSizes,
    Simultaneous,
)
from instances.rules.edges import among
from instances.rules.simultaneity import SimultaneousScale
from instances.rules.tariff import Tariff, tariff_of
from instances.solution import Design
from instances.sums import Scale
from instances.tasks.loads.prices import NEVER_FREE, OPENING, EdgePrices, PriceTable
from instances.tasks.tree import TreeTask

NO_HUB = -1


@dataclass(frozen=True, eq=False)
class LoadTask(TreeTask):
    """Unlike other tasks it has a tree for each of its `roots`. Demands, loads and capacities are counted.

    The hub is the last node and the last root. An implicit task has no edges to give it, so there every candidate
    counts as a root. That is a relaxation, in which no link has more load and no path is longer.
    """

    problem: CapacitatedTree
    scale: Scale
    hub: int = NO_HUB

    @property
    def has_physics(self) -> bool:
        """Whether its prices are only bounds, since they know neither the path drop nor the true loads."""
        return bool(self.other_rules & {PathDrop, Simultaneous})

    # The nodes.

    def _with_hub(self, by_node: np.ndarray, at_hub: Any) -> np.ndarray:
        return by_node if self.hub == NO_HUB else np.concatenate((by_node, np.full((1, *by_node.shape[1:]), at_hub)))

    @cached_property
    def is_root(self) -> Bools:
        return mask(self.graph.size, self.roots)

    @cached_property
    def customers(self) -> Bools:
        """The terminals that need a link."""
        return self.required & ~self.is_root

    @cached_property
    def demand(self) -> Floats:
        """By node, if it is in the network. A root's own travels nowhere, so it is 0 here."""
        return np.where(self.is_root, 0.0, self._with_hub(self.scale.counted, 0.0))

    @property
    def norms(self) -> Floats:
        """By node: the norm of its homes under a simultaneity, and otherwise its demand."""
        if not isinstance(self.scale, SimultaneousScale):
            return self.demand
        return np.where(self.is_root, 0.0, self._with_hub(self.scale.norms, 0.0))

    @cached_property
    def required_demand(self) -> Floats:
        return np.where(self.required, self.demand, 0.0)

    @cached_property
    def prize(self) -> Floats:
        """By node: what is lost without it. It is 0 at those that every network holds."""
        return np.where(self.required, 0.0, self._with_hub(self.problem.prize, 0.0))

    @cached_property
    def optional(self) -> Bools:
        """The nodes that a network may leave out, and that are more than junctions."""
        return ~self.required & ((self.prize > 0) | (self.demand > 0))

    @property
    def targets(self) -> Bools:
        return self.required | (self.prize > 0)

    @cached_property
    def least_load(self) -> float:
        """Of any link."""
        return float(self.demand[self.targets & ~self.is_root].min(initial=self.demand.sum()))

    @cached_property
    def room(self) -> Floats:
        """By root: what its links may bring it. That is negative if its own demand is already too much."""
        room = np.full(len(self.roots), self.demand.sum())
        if rule := self.problem.rule(RootCapacity):
            real = self.roots[self.roots != self.hub]
            room[: len(real)] = np.minimum(rule.most(real, self.scale) - self.scale.counted[real], self.demand.sum())
        return room

    @cached_property
    def most_feeders(self) -> Ints:
        """By node: its most children as a root."""
        problem = self.problem
        size = self.graph.size
        rule = problem.rule(MaxFeeders)
        most = np.full(problem.graph.size, np.inf) if rule is None else rule.by_node
        most_opened = (problem.max_roots or math.inf) - len(problem.root_indices)
        return as_ints(np.clip(self._with_hub(most, most_opened), 0, size))

    @cached_property
    def most_children(self) -> Ints:
        """By node, unless it is opened as a root. It is -1 at a node that may have no link at all."""
        most = np.full(self.graph.size, float(self.graph.size))
        if degree := self.problem.rule(MaxDegree):
            most = np.minimum(most, self._with_hub(degree.by_node, np.inf) - 1)
        leaves = self.problem.leaf_indices
        most[leaves] = np.minimum(most[leaves], 0)
        return as_ints(np.where(self.is_root, self.most_feeders, most))

    def most_children_below(self, tail: Ints, head: Ints) -> Ints:
        """By arc: the most children that its head may have."""
        return np.where(tail == self.hub, self.most_feeders[head], self.most_children[head])

    @property
    def places(self) -> Ints:
        """On the grid on which crossings are decided. Empty if links may cross."""
        rule = self.problem.rule(NoCrossings)
        return NO_INTS.reshape(0, 2) if rule is None else self._with_hub(rule.places, 0)

    @property
    def bends(self) -> Bends:
        rule = self.problem.rule(NoCrossings)
        return NO_BENDS if rule is None else rule.bends

    def cross(self, first: Ints, second: Ints) -> Bools:
        """By row of two lists of links."""
        if len(self.bends.places):
            return each_crosses(self.bends, np.ascontiguousarray(first), np.ascontiguousarray(second))
        return cross(self.places, first, second)

    def crossing_pairs(self, links: Ints) -> Ints:
        """Each row has the numbers of two links that cross."""
        if len(self.bends.places):
            pairs = as_ints(np.column_stack(np.triu_indices(len(links), 1)))
            return pairs[self.cross(links[pairs[:, 0]], links[pairs[:, 1]])]
        return np.vstack(
            [np.zeros((0, 2), np.int64), *(crossing_pairs(self.places, links) if len(self.places) else ())]
        )

    def least_hops(self) -> Ints:
        """The hub is one hop above the roots."""
        hops = hop_counts(self.downward(), np.union1d(self.roots, self.problem.possible_roots))
        return hops - (indices(self.graph.size) == self.hub)

    # The edges.

    @cached_property
    def ends(self) -> Ints:
        """One row an edge."""
        return np.column_stack((self.graph.edges.row, self.graph.edges.column))

    @cached_property
    def tariff(self) -> Tariff:
        cables = self.problem.rule(Cables)
        return (
            Tariff.flat(self.scale.total) if cables is None else tariff_of(cables, self.scale, parallel=cables.parallel)
        )

    @cached_property
    def root_tariff(self) -> Tariff:
        sizes = self.problem.rule(RootSizes)
        return Tariff.flat(self.scale.total, 0.0) if sizes is None else tariff_of(sizes, self.scale)

    @property
    def tariffs(self) -> tuple[Tariff, Tariff]:
        return self.tariff, self.root_tariff

    @cached_property
    def prices(self) -> EdgePrices:
        return self.prices_of(self.ends)

    def prices_of(self, edges: Ints) -> EdgePrices:
        is_opening = edges.max(axis=1, initial=0) == self.hub
        if not is_opening.any():
            return self._link_prices(edges)
        both = self._link_prices(edges[~is_opening]).followed_by(self._opening_prices(edges[is_opening].min(axis=1)))
        return both.take(np.argsort(np.argsort(is_opening, kind="stable")))

    def _link_prices(self, edges: Ints) -> EdgePrices:
        problem = self.problem
        weights = problem.graph.cost(*edges.T)
        most = np.minimum(problem.rated_edges.most(edges, self.tariff.most, self.scale), self._capacity)
        exists = np.zeros(len(edges), np.bool_)
        if len(problem.existing_ends):
            exists = among(np.sort(edges, axis=1), problem.existing_ends, problem.graph.size)
        is_replaceable = problem.reinforce & exists & ((most < self.new_link_capacity) | (problem.max_drop is not None))
        if is_replaceable.any():
            weights = np.where(is_replaceable, problem.given.cost(*edges.T), weights)
        if problem.cables and problem.given_lengths is not None:
            stays = exists & ~is_replaceable
            prices = EdgePrices.of_links(weights, np.where(stays, 0.0, problem.lengths(*edges.T)), most)
        else:
            prices = EdgePrices.of_links(problem.trench * weights, weights, most)
        free = np.where(is_replaceable, most, NEVER_FREE)
        return prices._replace(most=np.maximum(most, is_replaceable * self.new_link_capacity), free=free)

    def _opening_prices(self, nodes: Ints) -> EdgePrices:
        problem = self.problem
        most = np.full(len(nodes), self.root_tariff.most)
        if rule := problem.rule(RootCapacity):
            most = np.minimum(most, rule.most(nodes, self.scale))
        prices = EdgePrices.of_links(problem.opening[nodes], np.ones(len(nodes)), most)
        return prices._replace(tariff=np.full(len(nodes), OPENING, np.int64))

    @property
    def _capacity(self) -> float:
        return self.scale.most(self.problem.capacity or math.inf)

    @property
    def new_link_capacity(self) -> float:
        """The counted load that any link may carry."""
        return min(self.tariff.most, self._capacity)

    @property
    def has_larger_existing_link(self) -> bool:
        """Whether an existing link may carry more than a new one."""
        return bool((self.prices_of(self.problem.existing_ends).most > self.new_link_capacity).any())

    @cached_property
    def least_costs(self) -> Floats:
        """By edge: its cost at the least load that any link has."""
        return self.prices.at(self.tariffs, np.array(self.least_load))

    @cached_property
    def least_rate(self) -> float:
        return float(self.tariff.rate(np.array(self.least_load)))

    @cached_property
    def price_table(self) -> PriceTable:
        """Each root has an edge of its own after the real ones. It costs nothing, and limits what the root serves."""
        nothing = np.zeros(len(self.roots))
        edges = self.prices.followed_by(EdgePrices.of_links(nothing, nothing, self.room))
        return PriceTable.of(edges, self.tariffs, np.append(self.least_costs, nothing), self.demand.sum())

    @cached_property
    def implicit_distances(self) -> Floats:
        """By node, from the roots of a complete graph. They are 0 if they take too long to find."""
        assert isinstance(self.graph, CompleteGraph)
        try:
            return np.nan_to_num(distances_from(self.graph, self.roots), posinf=0.0)
        except TooLarge:
            return np.zeros(self.graph.size)

    @property
    def edge_lengths(self) -> Floats:
        """By edge, as the length limit counts them. They are 0 without one."""
        return np.zeros(self.graph.edge_count) if self.graph.lengths is None else self.graph.lengths

    # Other forms of the task.

    def _listed(self) -> Self:
        return self.on_edges(self.problem.graph)

    def on_edges(self, graph: Graph) -> Self:
        """The listed task on some or all of the problem's edges, and on all openings."""
        problem = self.problem
        task = self._with_roots(problem.root_indices)
        if problem.opening_costs:
            task = task._with_openings(graph)
            graph = task.graph
        if self.path_limit is not None:
            is_link = graph.edges.column != task.hub
            lengths = np.zeros(graph.edge_count)
            lengths[is_link] = problem.lengths(graph.edges.row[is_link], graph.edges.column[is_link])
            graph = Graph(graph.nodes, graph.edges, lengths=self.path_limit.counted(lengths))
        return replace(task, graph=graph, implicit=False)

    def _with_roots(self, roots: Ints) -> Self:
        size = self.problem.graph.size
        required = mask(size, np.append(self.problem.terminal_indices, roots))
        nodes: dict[str, Any] = {"roots": roots, "required": required, "group": indices(size), "hub": NO_HUB}
        return replace(self, graph=self.problem.graph, shortlist=None, **nodes)

    def _with_openings(self, graph: Graph) -> Self:
        hub = graph.size
        opening = self.problem.opening
        sites = np.flatnonzero(opening < np.inf)
        one, other, cost = graph.edges.entries()
        kinds = graph.nodes.kinds and [*graph.nodes.kinds, "junction"]
        nodes = Nodes([*graph.nodes.labels, object()], kinds=kinds)
        ends = np.append(one, sites), np.append(other, np.full(len(sites), hub))
        return replace(
            self,
            graph=Graph.build(nodes, *ends, np.append(cost, opening[sites])),
            roots=np.append(self.roots, hub),
            required=np.append(self.required, True),
            group=indices(hub + 1),
            hub=hub,
        )

    def with_true_loads(self) -> Self:
        """Under a simultaneity its capacities hold for true loads, and not for sums of demands, as those here do."""
        return replace(self, scale=self.scale.unrelaxed()) if isinstance(self.scale, SimultaneousScale) else self

    def with_opened(self, opened: Ints) -> Self:
        """The task without a hub, in which these candidates count as roots."""
        return self._with_roots(np.append(self.problem.root_indices, opened)) if self.problem.opening_costs else self

    def on_shortlist_with(self, more: list[Ints]) -> "LoadTask":
        """The listed task on the shortlisted edges and on these."""
        assert self.shortlist is not None
        edges = np.vstack((self.shortlist.ends, *more))
        if (self.shortlist.graph.edge_numbers(*edges[len(self.shortlist.ends) :].T) >= 0).all():
            return self.shortlist
        edges = edges[(edges != self.shortlist.hub).all(axis=1)]
        return self.on_edges(Graph.build(self.graph.nodes, edges[:, 0], edges[:, 1], self.graph.cost(*edges.T)))

    # Between designs and forests of the task, which hold the openings as edges.

    def openings(self, roots: Ints) -> Ints:
        """The edges that open those of these roots that are not given."""
        opened = np.setdiff1d(roots, self.problem.root_indices)
        return np.column_stack((np.full(len(opened), self.problem.graph.size, np.int64), opened))

    def links(self, design: Design) -> Ints:
        return np.vstack((self.openings(design.roots), design.edges))

    def parents(self, edges: Ints) -> Ints:
        """By node, in a forest that hangs from the roots. It is -1 at a root, and outside."""
        size = self.graph.size
        parent = breadth_first(np.vstack((self.above_roots, edges)), size).parent[:size]
        return np.where(parent == size, -1, parent)

    def forest(self, edges: Ints, wanted: Bools | None = None) -> Design:
        """The design of a forest, without the nodes that lead to none of those wanted. By default the targets are."""
        if self.hub == NO_HUB and self.problem.opening_costs:
            assert self.shortlist is not None
            return self.shortlist.forest(np.vstack((self.openings(self.roots), edges)))
        size = self.graph.size
        tree = breadth_first(np.vstack((self.above_roots, edges)), size)
        wanted = self.targets if wanted is None else wanted | self.required
        kept = (with_ancestors(tree, np.append(wanted, True)) & (tree.depth >= 0))[: self.problem.graph.size]
        parent = tree.parent[: len(kept)]
        is_top = parent >= len(kept)
        links = tree_edges(np.where(kept & ~is_top, parent, -1))
        return Design(np.flatnonzero(kept), links, roots=np.flatnonzero(kept & is_top))

    @property
    def above_roots(self) -> Ints:
        """Edges from one more node to each root, which make a forest a tree."""
        return np.column_stack((np.full(len(self.roots), self.graph.size), self.roots))


def load_task(problem: CapacitatedTree, *, implicit: bool = False) -> LoadTask:
    size = problem.graph.size
    roots = problem.possible_roots
    task = LoadTask(
        graph=problem.graph,
        roots=roots,
        levels=min(problem.hop_limit or size + 1, size + bool(problem.opening_costs)),
        group=indices(size),
        required=mask(size, np.append(problem.terminal_indices, roots)),
        diameter=None,
        problem=problem,
        scale=problem.demand_scale,
        path_limit=problem.path_limit,
        leaves=np.setdiff1d(problem.leaf_indices, roots),
        other_rules=problem.binding - {HopLimit, LengthLimit},
        implicit=True,
    )
    return task if implicit else task.listed()
