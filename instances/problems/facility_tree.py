"""Facility location whose open facilities are joined by a hop- or diameter-limited tree."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import Floats, Ints, indices, least_by
from instances.documents import (
    dump_amounts,
    dump_entries,
    dump_label,
    label_at,
    load_amounts,
    load_label,
    load_offers,
    saved_graph,
)
from instances.errors import InputError, InvalidSolution
from instances.granularity import common_grain, exact_sum
from instances.graphs.complete import points_of
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.by_label import as_offers, by_node, labelled, nested_costs
from instances.graphs.points import OfferCosts
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document
from instances.problems.rooted_tree import RootedTree
from instances.problems.shifting import removable
from instances.problems.tree_problem import first_of
from instances.rules import Diameter, Existing, FacilityCapacity, Forbidden, HopLimit, Leaves, LengthLimit, Roots
from instances.rules.submission import Submission
from instances.shapes import refuse
from instances.solution import Design, Solution
from instances.sums import Scale
from instances.terms import Assignments, Digging, Openings, Term
from instances.validation import items, listed

MOST_MERGED_OFFERS = 300_000  # More offers by distance are not listed for the sake of merging several roots.


class FacilityTree(RootedTree):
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
    demands, facility_capacity
        The demand of each customer, which is 1 by default, and the most that a facility serves, as a number or a
        mapping by facility. A root is a facility too. One facility serves each customer whole.

    The other arguments are those of `RootedTree`.
    """

    kind = "facility-tree"
    rule_types = (Existing, Forbidden, Roots, HopLimit, Diameter, Leaves, LengthLimit, FacilityCapacity)
    diameter = LimitAttribute[int | None](Diameter, optional=True)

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
        roots: Iterable[Hashable] | None = None,
        length_limit: float | None = None,
        length: str | None = None,
        leaves: Iterable[Hashable] | None = None,
        existing: Any = None,
        forbidden: Any = None,
        demands: Any = None,
        facility_capacity: Any = None,
    ) -> None:
        super().__init__(graph, weight, first_of(roots) if root is None else root, existing, forbidden)
        self._apply_rooted_rules(root, roots, hop_limit, length_limit, length, leaves)
        rooted = self.root_index >= 0
        if rooted == (diameter is not None) or (not rooted and hop_limit is not None):
            raise InputError("a facility tree needs either root and hop_limit, which may be None, or diameter alone")
        if not rooted and (length_limit is not None or len(self.leaf_indices)):
            raise InputError(
                f"{'leaves' if length_limit is None else 'length_limit'} needs a root, and does not go with diameter"
            )
        self.diameter = diameter
        self.serves_along_streets = self.nodes.kinds is not None
        self.opening = by_node(self.nodes, opening_costs, "opening cost", math.inf)
        self.opening_costs = labelled(self.nodes, opening_costs, "opening costs", True)
        self.opening[self.root_indices] = np.nan_to_num(self.opening[self.root_indices], posinf=0.0)
        self.service: SparseCosts | OfferCosts
        if assignment_costs is None:
            self._serve_by_distance(customers)
        elif customers is not None:
            raise InputError("give either assignment_costs or customers, not both")
        else:
            self._serve_by_offers(assignment_costs)
        self.demand = np.ones(len(self.customers)) if demands is None else self._demands_of(demands)
        self.facility_capacity = facility_capacity
        if facility_capacity is not None:
            self._put_rule(FacilityCapacity.of(self, facility_capacity))

    def _demands_of(self, demands: Any) -> Floats:
        """Where the customers are some of the points, the others may be listed too."""
        if not isinstance(self.service, OfferCosts):
            return by_node(self.customers, demands, "demand", 1.0)
        is_by_customer = isinstance(demands, np.ndarray) and len(demands) < len(self.nodes)
        if is_by_customer:
            return by_node(self.customers, demands, "demand", 1.0)
        return by_node(self.nodes, demands, "demand", 1.0)[self.service.rows]

    @property
    def demands(self) -> dict[Hashable, float]:
        return dict(zip(self.customers.labels, self.demand.tolist()))

    @cached_property
    def demand_scale(self) -> Scale:
        return Scale.of(self.demand)

    def _serve_by_offers(self, assignment_costs: Any) -> None:
        assignment_costs = as_offers(
            assignment_costs, self.nodes, self.nodes.named(np.flatnonzero(self.opening < math.inf))
        )
        self.customers = Nodes([customer for customer, _ in items(assignment_costs, "assignment_costs")])
        if self.root_index < 0 and not self.customers:
            raise InputError("assignment_costs is empty; without a root there must be a customer")
        self.service = nested_costs(assignment_costs, self.customers, self.nodes)
        unknown = self.service.column[np.isinf(self.opening[self.service.column])]
        if len(unknown):
            node = self.nodes.labels[unknown[0]]
            raise InputError(f"assignment_costs names facility {node!r}, which has no entry in opening_costs")

    def _serve_by_distance(self, customers: Iterable[Hashable] | None) -> None:
        points = points_of(self.given)
        sites = np.flatnonzero(self.opening < math.inf)
        terrain = self.nodes.terrain
        if points is None and terrain is None:
            raise InputError("assignment_costs is missing; only on Points do distances take its place")
        served = (
            indices(len(self.nodes))
            if customers is None
            else self.nodes.numbers(listed(customers, "customers"), "customer")
        )
        served = served[np.sort(np.unique(served, return_index=True)[1])]
        if not len(sites) or not len(served):
            raise InputError("a facility tree on points needs a facility and a customer")
        self.customers = Nodes(self.nodes.named(served))
        if points is not None:
            self.service = OfferCosts(points, served, sites)
        elif terrain is not None:
            row, column = np.nonzero(terrain.matrix[np.ix_(served, sites)] < np.inf)
            lengths = terrain.matrix[served[row], sites[column]]
            self.service = SparseCosts.build((len(served), len(self.nodes)), row, sites[column], lengths)

    @property
    def assignment_costs(self) -> dict[Hashable, dict[Hashable, float]]:
        result: dict[Hashable, dict[Hashable, float]] = {customer: {} for customer in self.customers.labels}
        row, column, costs = self.service.entries()
        for customer, facility, cost in zip(self.customers.named(row), self.nodes.named(column), costs.tolist()):
            result[customer][facility] = cost
        return result

    def limited(self, design: Design) -> Ints:
        """Hops are limited to the open facilities alone."""
        return design.opened[np.isin(design.opened, design.nodes)]

    def check_own(self, submission: Submission) -> None:
        tree = submission.tree
        nodes = self.nodes
        opened = submission.design.opened
        server = submission.design.server
        refuse(nodes, opened[np.isinf(self.opening[opened])], "open node {} is not a facility")
        tree.holds(opened, "open facility")
        refuse(self.customers, np.flatnonzero(server < 0), "customer {} is not assigned")
        refuse(nodes, np.setdiff1d(server, opened), "facility {} serves a customer but is not open")
        service = self.service.lookup(indices(len(server)), server)
        if np.isinf(service).any():
            number = int(np.argmax(service))
            customer = self.customers.labels[number]
            facility = nodes.labels[server[number]]
            raise InvalidSolution(f"customer {customer!r} may not be served by facility {facility!r}")
        refuse(nodes, np.setdiff1d(self.root_indices, opened), "the root {} is not open")

    def own_terms(self) -> list[Term]:
        return [Digging(), Assignments(self.customers, self.service), Openings(self.opening)]

    def own_step(self) -> float:
        return common_grain(self.graph.amounts(), self.service.amounts(), self.opening)

    def sites(self, design: Design) -> Ints:
        return design.opened

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        if self.rule(FacilityCapacity) is None:
            return {}
        opened = submission.design.opened.tolist()
        loads = self.demand_scale.uncounted(submission.assigned(self.demand_scale))[opened].tolist()
        unit = {"load_unit": dict.fromkeys(opened, self.about.load_unit)} if self.about.load_unit else {}
        return {"load": dict(zip(opened, loads)), **unit}

    def contents(self) -> str:
        return f", {np.count_nonzero(self.opening < math.inf):,} facilities, {len(self.customers):,} customers"

    def facts(self) -> list[tuple[str, object]]:
        demand = [("demand", f"{math.fsum(self.demand.tolist()):,.12g} in all")] if self.rule(FacilityCapacity) else []
        return [*super().facts(), *demand]

    def shifted(self, grain: float) -> tuple[Self, int]:
        """Each customer pays for one assignment."""
        if not isinstance(self.service, SparseCosts):
            return self, 0
        customer, _, costs = self.service.entries()
        result = copy.copy(self)
        savings = removable(least_by(customer, costs, len(self.customers)), costs, grain)
        result.service = self.service.lowered(savings[customer])
        return result, int(exact_sum(savings.tolist()))

    @property
    def _roots_stay_facilities(self) -> bool:
        """In the problem with one root. Otherwise that root makes their offers, which needs a list of them."""
        return self.rule(FacilityCapacity) is not None or self._has_many_offers

    @property
    def _has_many_offers(self) -> bool:
        return isinstance(self.service, OfferCosts) and self.service.count > MOST_MERGED_OFFERS

    def with_one_root(self, graph: Graph, given: Graph) -> tuple[Self, list[float]]:
        """Old roots that stay facilities open for free."""
        result, _ = super().with_one_root(graph, given)
        result.opening = np.append(self.opening, 0.0)
        result.opening[self.root_indices] = 0.0 if self._roots_stay_facilities else math.inf
        if isinstance(self.service, OfferCosts) and self._has_many_offers:
            points = self.service.points.with_copy_of(self.root_index, graph.nodes)
            result.service = replace(self.service, points=points)
        else:
            customer, facility, cost = self.service.entries()
            column = self.facility_numbers()[facility]
            result.service = SparseCosts.build((len(self.customers), graph.size), customer, column, cost)
        if capacities := self.rule(FacilityCapacity):
            result._put_rule(capacities.with_one_more_node())
        return result, self.opening[self.root_indices].tolist()

    def facility_numbers(self) -> Ints:
        return indices(self.graph.size) if self._roots_stay_facilities else super().facility_numbers()

    def with_all_roots(self, design: Design, edges: Ints) -> Design:
        opened = np.union1d(design.opened[design.opened < self.graph.size], self.root_indices)
        server = design.server if self.rule(FacilityCapacity) else self._best_servers(opened)
        return super().with_all_roots(design, edges)._replace(opened=opened, server=server)

    def _best_servers(self, opened: Ints) -> Ints:
        offered = opened if isinstance(self.service, SparseCosts) else np.intersect1d(opened, self.service.columns)
        return self.service.best_columns(offered)

    def to_solution(self, design: Design) -> Solution:
        assignment = dict(zip(self.customers.labels, self.nodes.named(design.server)))
        costs = self.service.lookup(indices(len(design.server)), design.server).tolist()
        return replace(
            super().to_solution(design),
            assignment_costs=costs,
            assignment=assignment,
            open_facilities=self.nodes.named(design.opened),
        )

    def to_design(self, solution: Solution) -> Design:
        tree = super().to_design(solution)
        servers = self.nodes.numbers(list(solution.assignment.values()), "server")
        for customer in solution.assignment:
            if customer not in self.customers.index:
                raise InvalidSolution(f"the assignment names {customer!r}, which is not a customer")
        server = np.full(len(self.customers), -1, np.int64)
        server[self.customers.numbers(list(solution.assignment), "customer")] = servers
        opened = np.unique(self.nodes.numbers(solution.open_facilities, "open facility"))
        if not len(opened):
            opened = np.union1d(servers, self.root_indices)
        return Design(tree.nodes if len(tree.nodes) else opened, tree.edges, server, opened)

    @property
    def _own_format_version(self) -> int:
        return super()._own_format_version if (self.demand == 1).all() else 3

    def document(self) -> Document:
        demands = {} if (self.demand == 1).all() else {"demands": self.demand.tolist()}
        return self._document_without_demands() | demands

    def _document_without_demands(self) -> Document:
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
        if "demands" in document:
            labels = settings["customers"] if "served" in document else customers.labels
            settings["demands"] = dict(zip(labels, document["demands"], strict=True))
        return cls(
            saved_graph(nodes, document),
            opening_costs=load_amounts(nodes, document["opening_costs"]),
            length=document.get("length"),
            **settings,
        )
