"""The trees with clusters, with prizes, with a budget and with facilities."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask
from instances.graphs.costs import Lists, SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.graphs.implicit.sorting import many_cheapest_first
from instances.graphs.points import OfferCosts
from instances.solution import Design
from instances.sums import SumLimit
from instances.tasks.tree import TreeTask


class ClusterTask(TreeTask):
    """The groups are clusters, and all are required. The roots are the nodes of the first."""

    group_noun = "the cluster of node"

    def _listed(self) -> Self:
        """Without the edges within a cluster, and those of nodes in none."""
        one, other = self.group[self.graph.edges.row], self.group[self.graph.edges.column]
        return replace(self, graph=self.graph.subgraph((one != other) & (one >= 0) & (other >= 0)), implicit=False)


@dataclass(frozen=True, eq=False)
class PrizeTask(TreeTask):
    """A tree that lies anywhere has no required group. Its `roots` are the nodes with a prize, the richest first."""

    prize: Floats

    @classmethod
    def unlimited(cls, graph: Graph, prize: Floats, terminals: Ints, **more: Any) -> Self:
        """Without a limit, any terminal can be the root."""
        if not (len(terminals) or prize.any()):  # Any node is then an optimum by itself.
            terminals = indices(1)
        required = mask(graph.size, terminals)
        richest_first = as_ints(np.argsort(-prize, kind="stable"))
        roots = terminals[:1] if len(terminals) else richest_first[: np.count_nonzero(prize)]
        prize = np.where(required, 0.0, prize)
        return cls(graph, roots, graph.size, indices(graph.size), required, None, prize, **more)

    @property
    def lies_anywhere(self) -> bool:
        return not self.required.any()

    @property
    def targets(self) -> Bools:
        return (self.prize > 0) | self.terminals

    @property
    def worth(self) -> Floats:
        return self.prize

    def centre(self, design: Design) -> list[int]:
        held = self.roots[np.isin(self.roots, design.nodes)]
        return [int(held[0] if len(held) else design.nodes[0])]

    def on(self, graph: Graph, node: Ints, terminal: Bools, **more: Any) -> Self:
        return super().on(graph, node, terminal, prize=self.prize[node])


@dataclass(frozen=True, eq=False)
class BudgetTask(PrizeTask):
    """Until it is `listed`, the costs are the problem's own, and the budget is only the ceiling of its `limit`."""

    budget: float
    limit: SumLimit

    def _listed(self) -> Self:
        """With the costs and the budget counted, so that a tree keeps the budget exactly if the checker says so."""
        task = super()._listed()
        edges = replace(task.graph.edges, costs=self.limit.counted(task.graph.edges.costs))
        return replace(task, graph=Graph(task.graph.nodes, edges, lengths=task.graph.lengths), budget=self.limit.most)

    @property
    def targets(self) -> Bools:
        return self.prize > 0


class ServiceLoads(NamedTuple):
    """Both are counted, and both are empty if no facility can fill up."""

    demand: Floats  # By customer.
    capacity: Floats  # By node. It is infinite where it cannot be reached.


NO_LOADS = ServiceLoads(np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class FacilityTask(TreeTask):
    opening: Floats  # Infinite where there is no facility.
    service: SparseCosts  # Customers by nodes.
    customers: Nodes
    least_unlisted: Floats | None = None  # By customer: the least that an offer costs which `service` leaves out.
    all_offers: OfferCosts | None = None  # Where `service` leaves some out.
    loads: ServiceLoads = NO_LOADS

    @property
    def fills_up(self) -> bool:
        return len(self.loads.capacity) > 0

    @property
    def abridged(self) -> bool:
        return self.least_unlisted is not None

    @property
    def targets(self) -> Bools:
        return mask(self.graph.size, self.service.column)

    @cached_property
    def offers(self) -> Lists:
        """By customer, cheapest first."""
        return many_cheapest_first(*self.service.entries(), len(self.customers))

    @cached_property
    def clients(self) -> Lists:
        """By facility, cheapest first."""
        return many_cheapest_first(self.service.column, self.service.row, self.service.costs, self.graph.size)

    @property
    def prepaid(self) -> float:
        """The opening cost of a root that is always open."""
        return float(self.opening[self.root]) if self.diameter is None else 0.0

    @property
    def core(self) -> TreeTask:
        """The plain tree that holds every facility."""
        return TreeTask(
            graph=self.graph,
            roots=self.roots,
            levels=self.levels,
            group=self.group,
            required=self.required | self.targets,
            diameter=self.diameter,
            path_limit=self.path_limit,
            leaves=self.leaves,
            other_rules=self.other_rules,
        )

    def on(self, graph: Graph, node: Ints, terminal: Bools, **more: Any) -> Self:
        column = np.searchsorted(node, self.service.column)
        service = replace(self.service, shape=(len(self.customers), graph.size), column=column)
        loads = self.loads._replace(capacity=self.loads.capacity[node]) if self.fills_up else NO_LOADS
        return super().on(graph, node, terminal, opening=self.opening[node], service=service, loads=loads)

    def unserved(self, near: Bools) -> Ints | None:
        service = self.service
        missing = np.flatnonzero(np.bincount(service.row, near[service.column], service.shape[0]) == 0)
        return service.column[service.row == missing[0]] if len(missing) else None

    def served_design(self, root: int, edges: Ints, opened: Ints) -> Design:
        """The design with each customer at its best open facility."""
        forced = as_ints([root] if self.diameter is None else [])
        return self.assigned_design(root, edges, self.service.best_columns(np.append(opened, forced)))

    def assigned_design(self, root: int, edges: Ints, server: Ints) -> Design:
        """The design without what serves nobody."""
        forced = as_ints([root] if self.diameter is None else [])
        opened = np.union1d(server[server >= 0], forced).astype(np.int64)
        return self._trimmed(root, edges, mask(self.graph.size, opened))._replace(server=server, opened=opened)
