"""Facility location whose open facilities are joined by a hop- or diameter-limited tree."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from instances.arrays import indices, least_by
from instances.errors import InputError, InvalidSolution
from instances.granularity import common_step, exact_sum
from instances.graphs.complete import points_of
from instances.graphs.conversion import by_node, nested_costs
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Nodes
from instances.graphs.points import OfferCosts
from instances.problems.documents import (
    dump_amounts,
    dump_entries,
    dump_label,
    label_at,
    load_amounts,
    load_label,
    load_offers,
    saved_graph,
)
from instances.problems.problem import Document
from instances.problems.rules import CheckedTree, refuse
from instances.problems.shifting import removable
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design, Solution
from instances.validation import items, listed, optional_limit


class FacilityTree(TreeProblem):
    """Open facilities, an assignment of each customer to one, and a tree that joins them, at least total cost.

    Parameters
    ----------
    opening_costs
        The cost of each facility. A root that is missing here opens for free.
    assignment_costs
        For each customer, the cost of each facility that may serve it. Customers have labels of their own.
    customers
        On `Points`, in place of `assignment_costs`: the points to serve, each at its distance. By default all.
    root, hop_limit
        The facility that is always open, and the most edges from it to another open one, or None.
    diameter
        In place of those two: the most edges between any two open facilities.
    """

    kind = "facility-tree"
    limits = ("hop_limit", "diameter")

    def __init__(
        self,
        graph: Any,
        *,
        opening_costs: Mapping[Any, float],
        assignment_costs: Mapping[Any, Mapping[Any, float]] | None = None,
        customers: Iterable[Hashable] | None = None,
        root: Hashable | None = None,
        hop_limit: int | None = None,
        diameter: int | None = None,
        weight: str | None = "weight",
    ) -> None:
        super().__init__(graph, weight)
        if (root is None) == (diameter is None) or (root is None and hop_limit is not None):
            raise InputError("a facility tree needs either root and hop_limit, which may be None, or diameter alone")
        self.root, self.root_index = root, -1 if root is None else self.nodes.number(root, "root")
        self.hop_limit = optional_limit(hop_limit, "hop_limit")
        self.diameter = optional_limit(diameter, "diameter")
        self.opening = by_node(self.nodes, opening_costs, "opening cost", math.inf)
        self.opening_costs = dict(opening_costs.items())
        if root is not None and self.opening[self.root_index] == math.inf:
            self.opening[self.root_index] = 0.0
        self.service: SparseCosts | OfferCosts
        if assignment_costs is None:
            self._serve_by_distance(customers)
            return
        if customers is not None:
            raise InputError("give either assignment_costs or customers, not both")
        self.customers = Nodes([customer for customer, _ in items(assignment_costs, "assignment_costs")])
        if root is None and not self.customers:
            raise InputError("assignment_costs is empty; without a root there must be a customer")
        self.service = nested_costs(assignment_costs, self.customers, self.nodes)
        unknown = self.service.column[np.isinf(self.opening[self.service.column])]
        if len(unknown):
            node = self.nodes.labels[unknown[0]]
            raise InputError(f"assignment_costs names facility {node!r}, which has no entry in opening_costs")

    def _serve_by_distance(self, customers: Iterable[Hashable] | None) -> None:
        points, sites = points_of(self.graph), np.flatnonzero(self.opening < math.inf)
        if points is None:
            raise InputError("assignment_costs is missing; only on Points do distances take its place")
        served = (
            indices(len(points))
            if customers is None
            else self.nodes.numbers(listed(customers, "customers"), "customer")
        )
        served = served[np.sort(np.unique(served, return_index=True)[1])]
        if not len(sites) or not len(served):
            raise InputError("a facility tree on points needs a facility and a customer")
        self.customers, self.service = Nodes(self.nodes.named(served)), OfferCosts(points, served, sites)

    @property
    def assignment_costs(self) -> dict[Hashable, dict[Hashable, float]]:
        result: dict[Hashable, dict[Hashable, float]] = {customer: {} for customer in self.customers.labels}
        row, column, costs = self.service.entries()
        for customer, facility, cost in zip(self.customers.named(row), self.nodes.named(column), costs.tolist()):
            result[customer][facility] = cost
        return result

    def objective_terms(self, design: Design) -> list[float]:
        tree = CheckedTree(self.graph, design)
        nodes, opened, server = self.nodes, design.opened, design.server
        refuse(nodes, opened[np.isinf(self.opening[opened])], "open node {} is not a facility")
        tree.holds(opened, "open facility")
        refuse(self.customers, np.flatnonzero(server < 0), "customer {} is not assigned")
        refuse(nodes, np.setdiff1d(server, opened), "facility {} serves a customer but is not open")
        service = self.service.lookup(indices(len(server)), server)
        if np.isinf(service).any():
            number = int(np.argmax(service))
            customer, facility = self.customers.labels[number], nodes.labels[server[number]]
            raise InvalidSolution(f"customer {customer!r} may not be served by facility {facility!r}")
        if self.diameter is None:
            tree.within_hops(self.root_index, opened, self.hop_limit)
            refuse(nodes, np.setdiff1d([self.root_index], opened), "the root {} is not open")
        else:
            tree.within_diameter(opened, self.diameter)
        return [*tree.costs, *self.opening[opened].tolist(), *service.tolist()]

    def objective_step(self) -> float:
        return common_step(self.graph.amounts(), self.service.amounts(), self.opening)

    def shifted(self, step: float) -> tuple[Self, int]:
        """Each customer pays for one assignment."""
        if not isinstance(self.service, SparseCosts):
            return self, 0
        (customer, _, costs), result = self.service.entries(), copy.copy(self)
        savings = removable(least_by(customer, costs, len(self.customers)), costs, step)
        result.service = self.service.lowered(savings[customer])
        return result, int(exact_sum(savings.tolist()))

    def to_solution(self, design: Design) -> Solution:
        assignment = dict(zip(self.customers.labels, self.nodes.named(design.server)))
        return replace(
            super().to_solution(design), assignment=assignment, open_facilities=self.nodes.named(design.opened)
        )

    def to_design(self, solution: Solution) -> Design:
        tree, servers = super().to_design(solution), self.nodes.numbers(list(solution.assignment.values()), "server")
        for customer in solution.assignment:
            if customer not in self.customers.index:
                raise InvalidSolution(f"the assignment names {customer!r}, which is not a customer")
        server = np.full(len(self.customers), -1, np.int64)
        server[self.customers.numbers(list(solution.assignment), "customer")] = servers
        opened = np.unique(self.nodes.numbers(solution.open_facilities, "open facility"))
        if not len(opened):
            opened = np.unique(np.append(servers, self.root_index) if self.root_index >= 0 else servers)
        return Design(tree.nodes if len(tree.nodes) else opened, tree.edges, server, opened)

    def document(self) -> Document:
        if isinstance(self.service, OfferCosts):
            return super().document() | {
                "opening_costs": dump_amounts(self.opening),
                "served": self.service.rows.tolist(),
            }
        return super().document() | {
            "customers": [dump_label(label) for label in self.customers.labels],
            "opening_costs": dump_amounts(self.opening),
            "assignment_costs": {"entries": dump_entries(self.service)},
        }

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        if "served" in document:
            settings["customers"] = [label_at(nodes, node) for node in document["served"]]
        else:
            customers = Nodes([load_label(label) for label in document["customers"]])
            settings["assignment_costs"] = load_offers(customers, nodes, document["assignment_costs"]["entries"])
        return cls(
            saved_graph(nodes, document),
            opening_costs=load_amounts(nodes, document["opening_costs"]),
            **settings,
        )
