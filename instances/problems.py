"""The six problems. Each checks its data on construction and keeps its own copy as arrays."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices
from instances.errors import InputError
from instances.granularity import common_step, representation_error
from instances.graph import Graph, Nodes, as_graph, is_networkx
from instances.matrices import cost_matrix, symmetric
from instances.table import DenseTable, SparseTable, Table
from instances.validation import amount, items, listed, whole


class _OnGraph:
    """What the tree problems share."""

    graph: Graph

    @property
    def nodes(self) -> Nodes:
        return self.graph.nodes

    def _terminals(self, terminals: Iterable[Hashable] | None) -> Ints:
        if terminals is None:
            return indices(self.graph.size)
        return np.unique(self.nodes.numbers(listed(terminals, "terminals"), "terminal"))

    def _by_node(self, values: Any, what: str, missing: float) -> Floats:
        result = np.full(self.graph.size, missing)
        for label, value in items(values, f"{what}s"):
            result[self.nodes.number(label, f"{what}s: key")] = amount(value, f"the {what} of {label!r}")
        return result

    def __repr__(self) -> str:
        options = [(name, getattr(self, name, None)) for name in ("root", "hop_limit", "diameter", "budget")]
        shown = "".join(f", {name}={value!r}" for name, value in options if value is not None)
        return f"{type(self).__name__}({self.graph.size} nodes, {self.graph.edges.count} edges{shown})"


class HopTree(_OnGraph):
    """The cheapest tree that holds the root and every terminal, each within `hop_limit` edges of the root.

    Parameters
    ----------
    graph
        A `networkx.Graph`, or a square array in which `inf` means no edge.
    terminals
        The nodes to connect. By default all of them.
    weight
        The edge attribute that holds the cost.
    """

    kind = "hop-tree"

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable,
        hop_limit: int,
        terminals: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
    ) -> None:
        self.graph = as_graph(graph, weight)
        self.root, self.root_index = root, self.nodes.number(root, "root")
        self.hop_limit = whole(hop_limit, "hop_limit")
        self.terminal_indices = self._terminals(terminals)
        self.terminals = self.nodes.named(self.terminal_indices)


class DiameterTree(_OnGraph):
    """The cheapest tree that holds every terminal, with at most `diameter` edges between any two of its nodes."""

    kind = "diameter-tree"

    def __init__(
        self,
        graph: Any,
        *,
        diameter: int,
        terminals: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
    ) -> None:
        self.graph = as_graph(graph, weight)
        self.diameter = whole(diameter, "diameter")
        self.terminal_indices = self._terminals(terminals)
        self.terminals = self.nodes.named(self.terminal_indices)
        if not self.terminals:
            raise InputError("terminals is empty; a diameter tree needs at least one")


class ClusterTree(_OnGraph):
    """The cheapest tree on one node of each cluster, each within `hop_limit` of the first cluster's node.

    A node in no cluster is never used.
    """

    kind = "cluster-tree"

    def __init__(
        self, graph: Any, *, clusters: Iterable[Iterable[Hashable]], hop_limit: int, weight: str | None = "weight"
    ) -> None:
        self.graph = as_graph(graph, weight)
        self.hop_limit = whole(hop_limit, "hop_limit")
        self.clusters = [listed(cluster, "each cluster") for cluster in listed(clusters, "clusters")]
        if not self.clusters:
            raise InputError("clusters is empty")
        self.cluster_of = np.full(self.graph.size, -1, np.int64)
        for number, cluster in enumerate(self.clusters):
            if not cluster:
                raise InputError(f"clusters[{number}] is empty")
            for label in cluster:
                node = self.nodes.number(label, f"clusters[{number}]: member")
                if self.cluster_of[node] not in (-1, number):
                    other = self.cluster_of[node]
                    raise InputError(f"clusters overlap: {label!r} is in clusters[{other}] and clusters[{number}]")
                self.cluster_of[node] = number


class BudgetTree(_OnGraph):
    """The rooted tree of greatest revenue, the root's included, within `budget` and `hop_limit`."""

    kind = "budget-tree"

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable,
        hop_limit: int,
        budget: float,
        revenues: Mapping[Any, float],
        weight: str | None = "weight",
    ) -> None:
        self.graph = as_graph(graph, weight)
        self.root, self.root_index = root, self.nodes.number(root, "root")
        self.hop_limit = whole(hop_limit, "hop_limit")
        self.budget = amount(budget, "budget", most=1e300)
        self.revenue = self._by_node(revenues, "revenue", 0.0)
        self.revenues = dict(revenues.items())

    @property
    def spending_limit(self) -> float:
        """The budget, with room for rounding in sums such as 0.1 + 0.2, but none for another step of the costs."""
        room, step = 1e-13 * self.budget, self._cost_step
        if step:
            room = min(room, max(step / 1000, 2 * representation_error(step, self.budget)))
        return self.budget + room

    @cached_property
    def _cost_step(self) -> float:
        return common_step(self.graph.edges.costs)


class FacilityTree(_OnGraph):
    """Open facilities, an assignment of each customer to one, and a tree that joins them, at least total cost.

    Parameters
    ----------
    opening_costs
        The cost of each facility. A root that is missing here opens for free.
    assignment_costs
        For each customer, the cost of each facility that may serve it. Customers have labels of their own.
    root, hop_limit
        The facility that is always open, and the most edges from it to another open one.
    diameter
        In place of those two: the most edges between any two open facilities.
    """

    kind = "facility-tree"

    def __init__(
        self,
        graph: Any,
        *,
        opening_costs: Mapping[Any, float],
        assignment_costs: Mapping[Any, Mapping[Any, float]],
        root: Hashable | None = None,
        hop_limit: int | None = None,
        diameter: int | None = None,
        weight: str | None = "weight",
    ) -> None:
        self.graph = as_graph(graph, weight)
        if not (root is None) == (hop_limit is None) == (diameter is not None):
            raise InputError("a facility tree needs either root and hop_limit, or diameter alone")
        self.root, self.root_index = root, -1 if root is None else self.nodes.number(root, "root")
        self.hop_limit = None if hop_limit is None else whole(hop_limit, "hop_limit")
        self.diameter = None if diameter is None else whole(diameter, "diameter")
        self.opening = self._by_node(opening_costs, "opening cost", math.inf)
        self.opening_costs = dict(opening_costs.items())
        if root is not None and self.opening[self.root_index] == math.inf:
            self.opening[self.root_index] = 0.0
        self.customers = Nodes([customer for customer, _ in items(assignment_costs, "assignment_costs")])
        if root is None and not self.customers:
            raise InputError("assignment_costs is empty; without a root there must be a customer")
        self.service = _nested_costs(assignment_costs, self.customers, self.nodes)
        for node in self.nodes.named(self.service.column[np.isinf(self.opening[self.service.column])][:1]):
            raise InputError(f"assignment_costs names facility {node!r}, which has no entry in opening_costs")

    @property
    def assignment_costs(self) -> dict[Hashable, dict[Hashable, float]]:
        result: dict[Hashable, dict[Hashable, float]] = {customer: {} for customer in self.customers.labels}
        row, column, costs = self.service.entries()
        for customer, facility, cost in zip(self.customers.named(row), self.nodes.named(column), costs.tolist()):
            result[customer][facility] = cost
        return result


class RingStar:
    """A cycle through the root and at least two more nodes, and an assignment of every other node to one on it.

    Parameters
    ----------
    ring_costs
        A square array in which `inf` means no link, or a `networkx.Graph`.
    assignment_costs
        A square array or a nested mapping. Entry `[i][j]` is paid for serving i from j, and may be `inf` or
        missing. Entry `[i][i]` is paid when i is on the ring: missing means 0, and `inf` keeps i off the ring.
    """

    kind = "ring-star"

    def __init__(self, ring_costs: Any, assignment_costs: Any, *, root: Hashable = 0, weight: str | None = "weight"):
        self.links: Table
        self.service: Table
        if is_networkx(ring_costs) or isinstance(ring_costs, Graph):
            graph = as_graph(ring_costs, weight)
            self.nodes, self.links = graph.nodes, SparseTable.build(graph.edges.shape, *graph.arcs())
        else:
            self.links = DenseTable(symmetric(cost_matrix(ring_costs, "ring_costs"), "ring_costs"))
            self.nodes = Nodes(range(len(self.links.matrix)))
        size = len(self.nodes)
        if size < 3:
            raise InputError(f"a ring needs at least three nodes, but there are {size}")
        self.root, self.root_index = root, self.nodes.number(root, "root")
        if hasattr(assignment_costs, "items") and not hasattr(assignment_costs, "__array__"):
            row, column, cost = _nested_costs(assignment_costs, self.nodes, self.nodes, keep_own=True).entries()
            own = row == column
            self.service = SparseTable((size, size), row[~own], column[~own], cost[~own])
            self.opening = np.zeros(size)
            self.opening[row[own]] = cost[own]
        else:
            self.service = DenseTable(cost_matrix(assignment_costs, "assignment_costs", diagonal=True))
            self.opening = self.service.matrix.diagonal().copy()
            if len(self.opening) != size:
                raise InputError(f"assignment_costs has {len(self.opening)} rows, but there are {size} nodes")

    def relabel(self, nodes: Nodes) -> "RingStar":
        """Give the nodes of a problem that was built from arrays their names and positions."""
        self.nodes, self.root = nodes, nodes.labels[self.root_index]
        return self

    def __repr__(self) -> str:
        return f"RingStar({len(self.nodes)} nodes, root={self.root!r})"


def _nested_costs(costs: Any, clients: Nodes, servers: Nodes, *, keep_own: bool = False) -> SparseTable:
    """The entries of `costs[client][server]`. Infinite ones are left out, except with `keep_own` on the diagonal."""
    rows, columns, values = [], [], []
    for client, offers in items(costs, "assignment_costs"):
        row = clients.number(client, "assignment_costs: key")
        what = f"assignment_costs[{client!r}]"
        for server, cost in items(offers, what):
            column = servers.number(server, f"{what}: key")
            missing = isinstance(cost, float) and cost == math.inf
            if not missing or (keep_own and row == column):
                rows.append(row)
                columns.append(column)
                values.append(cost if missing else amount(cost, f"{what}[{server!r}]"))
    return SparseTable.build((len(clients), len(servers)), as_ints(rows), as_ints(columns), np.array(values))


TreeProblem = HopTree | DiameterTree | ClusterTree | BudgetTree | FacilityTree
Problem = TreeProblem | RingStar


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem such as HopTree or RingStar, not {type(problem).__name__}")
