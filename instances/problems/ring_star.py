"""The ring star: a cycle through the root, and a spoke from every other node."""

import copy
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from instances.about import some
from instances.account import Account
from instances.arrays import Floats, Ints, as_ints
from instances.documents import (
    dump_amounts,
    dump_entries,
    dump_points,
    load_amounts,
    load_graph,
    load_offers,
    load_points,
)
from instances.errors import InputError
from instances.granularity import common_grain
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import Costs, DenseCosts, SparseCosts
from instances.graphs.exceptions import CompleteCosts, ExceptedCosts, regular_points
from instances.graphs.graph import Graph, Nodes
from instances.graphs.objects.by_label import as_offers, by_node, nested_costs
from instances.graphs.objects.conversion import as_graph, is_sparse
from instances.graphs.objects.frames import is_frame, square_frame
from instances.graphs.objects.matrices import cost_matrix
from instances.graphs.points import PointCosts, Points
from instances.plan import Line
from instances.problems.problem import Document, Problem
from instances.problems.shifting import MOST_SHIFTED, removable
from instances.rules import Existing, Forbidden
from instances.rules.submission import Submission
from instances.shapes import RING, refuse
from instances.solution import Design, Solution
from instances.terms import Assignments, Digging, Openings, Term
from instances.validation import amount


class RingStar(Problem):
    """A cycle through the root and at least two more nodes, and an assignment of every other node to one on it.

    Parameters
    ----------
    ring_costs
        A square array in which `inf` means no link, a `networkx.Graph`, or `Points`.
    assignment_costs
        A square array or a nested mapping. Entry `[i][j]` is paid for serving i from j, and may be `inf` or
        missing. Entry `[i][i]` is paid when i is on the ring: missing means 0, and `inf` keeps i off the ring.
    root
        By default node 0, or else the first.
    alpha, opening_costs
        In place of `assignment_costs`: a distance costs `alpha` times on the ring and 10 - `alpha` times off it, and
        a node on the ring pays its opening cost. On `Points` without `alpha`, both cost the distance.
    """

    kind = "ring-star"
    shape = RING
    rule_types = (Existing, Forbidden)

    def __init__(
        self,
        ring_costs: Any,
        assignment_costs: Any = None,
        *,
        root: Hashable = None,
        weight: str | None = "weight",
        alpha: float | None = None,
        opening_costs: Mapping[Any, float] | None = None,
        existing: Any = None,
        forbidden: Any = None,
    ) -> None:
        self.links: Costs
        self.service: Costs
        if assignment_costs is not None and (alpha is not None or opening_costs is not None):
            raise InputError("alpha and opening_costs take the place of assignment_costs; give one or the other")
        if assignment_costs is None and alpha is None and not isinstance(ring_costs, Points | Graph):
            raise InputError("a ring star needs assignment_costs, or alpha")
        self.alpha = None if alpha is None else amount(alpha, "alpha", most=10)
        self.given = given = as_graph(ring_costs, weight, root, "ring_costs")
        graph = self._apply_edge_rules(existing, forbidden)
        self.nodes = graph.nodes
        distances = _distances(graph)
        if isinstance(distances, SparseCosts) and (
            isinstance(given, CompleteGraph)
            or (graph.attributes is None and np.shape(ring_costs) == distances.shape and not is_sparse(ring_costs))
        ):
            distances = distances.dense()  # A matrix stays one.
        self.links = distances if self.alpha is None else distances.times(self.alpha)
        assignment_costs = _aligned(assignment_costs, self.nodes, isinstance(self.nodes.labels, range))
        size = len(self.nodes)
        if size < 3:
            raise InputError(f"a ring needs at least three nodes, but there are {size}")
        if root is None:
            root = 0 if 0 in self.nodes.index else self.nodes.labels[0]
        self.root = root
        self.root_index = self.nodes.number(root, "root")
        if assignment_costs is None:
            self.service = distances if self.alpha is None else distances.times(10 - self.alpha)
            self.opening = by_node(self.nodes, opening_costs or {}, "opening cost", 0.0)
        elif hasattr(assignment_costs, "items") and not hasattr(assignment_costs, "__array__"):
            row, column, cost = nested_costs(assignment_costs, self.nodes, self.nodes, keep_own=True).entries()
            own = row == column
            self.service = SparseCosts((size, size), row[~own], column[~own], cost[~own])
            self.opening = np.zeros(size)
            self.opening[row[own]] = cost[own]
        else:
            matrix = cost_matrix(
                assignment_costs,
                "assignment_costs",
                diagonal=True,
            )
            self.service = DenseCosts(matrix)
            self.opening = matrix.diagonal().copy()
            if len(self.opening) != size:
                raise InputError(f"assignment_costs has {len(self.opening)} rows, but there are {size} nodes")

    def relabel(self, nodes: Nodes) -> Self:
        """Give the nodes of a problem that was built from arrays their names and positions."""
        self.nodes = nodes
        self.root = nodes.labels[self.root_index]
        return self

    def __repr__(self) -> str:
        return f"RingStar({len(self.nodes)} nodes, root={self.root!r})"

    def costs(self, one: Ints, other: Ints) -> Floats:
        return self.links.lookup(one, other)

    def check_own(self, submission: Submission) -> None:
        ring = submission.network.members
        is_off = ~submission.network.is_member
        server = submission.design.server
        refuse(self.nodes, ring[np.isinf(self.opening[ring])], "node {} may not be on the ring")
        refuse(self.nodes, ring[server[ring] >= 0], "node {} is on the ring and also assigned")
        off = np.flatnonzero(is_off)
        refuse(self.nodes, off[server[off] < 0], "node {} is neither on the ring nor assigned")
        refuse(self.nodes, off[is_off[server[off]]], "node {} is assigned to a node off the ring")
        service = self.service.lookup(off, server[off])
        refuse(self.nodes, off[np.isinf(service)], "node {} is assigned to a node that may not serve it")

    def own_terms(self) -> list[Term]:
        return [Digging(), Assignments(self.nodes, self.service), Openings(self.opening, on_the_ring=True)]

    def own_step(self) -> float:
        return common_grain(self.links.amounts(), self.service.amounts(), self.opening)

    def shifted(self, grain: float) -> tuple[Self, int]:
        """Each node pays for one link or for one assignment."""
        if regular_points(self.links) is not None and self.links.count > MOST_SHIFTED:
            return self, 0
        near = np.concatenate((self.links.cheapest(1).cost, self.service.cheapest(1).cost))
        result = copy.copy(self)
        saving = removable(near.min(initial=np.inf, keepdims=True), near, grain)[0]
        if saving:
            result.links = self.links.lowered(saving)
            result.service = self.service.lowered(saving)
        return result, int(saving) * len(self.nodes)

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        return [("ring", some(self.nodes.named(submission.design.nodes), 12))]

    def facts(self) -> list[tuple[str, object]]:
        prices = (
            []
            if self.alpha is None
            else [("alpha", f"{self.alpha:g}: a distance costs that on the ring, and {10 - self.alpha:g} off it")]
        )
        return [("size", f"{len(self.nodes):,} nodes"), *prices]

    def to_solution(self, design: Design) -> Solution:
        named = self.nodes.named
        served = np.flatnonzero(design.server >= 0)
        assignment = dict(zip(named(served), named(design.server[served])))
        costs = self.service.lookup(served, design.server[served]).tolist()
        return replace(
            super().to_solution(design), assignment=assignment, assignment_costs=costs, ring=named(design.nodes)
        )

    def to_design(self, solution: Solution) -> Design:
        edges = super().to_design(Solution(solution.edges)).edges
        numbers = self.nodes.numbers
        server = np.full(len(self.nodes), -1, np.int64)
        server[numbers(list(solution.assignment), "assigned node")] = numbers(
            list(solution.assignment.values()), "server"
        )
        order = numbers(solution.ring, "ring node") if solution.ring else _followed(edges, self.root_index)
        return Design(order, edges if len(edges) else np.column_stack((order, np.roll(order, -1))), server)

    @property
    def _own_format_version(self) -> int:
        return 1 if regular_points(self.service) is None else 2

    def document(self) -> Document:
        points = regular_points(self.service)
        if points is not None:
            return {"points": dump_points(points), "alpha": self.alpha, "opening_costs": dump_amounts(self.opening)}
        costs = {"ring_costs": _dump_costs(self.links), "assignment_costs": _dump_costs(self.service)}
        return costs | {"opening_costs": dump_amounts(self.opening)}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        """Built on positions, then given its labels."""
        if "points" in document:
            opening = load_amounts(nodes, document["opening_costs"])
            return cls(
                load_points(nodes, document["points"]), alpha=document["alpha"], opening_costs=opening, **settings
            )
        numbered = Nodes(range(len(nodes)))
        links = document["ring_costs"]
        service = document["assignment_costs"]
        ring = _infinite(links["matrix"]) if "matrix" in links else load_graph(numbered, links["entries"])
        if "matrix" in links and len(links["matrix"]) != len(nodes):
            raise InputError(f"ring_costs has {len(links['matrix'])} rows, but there are {len(nodes)} nodes")
        offers: Any = (
            _infinite(service["matrix"]) if "matrix" in service else load_offers(numbered, numbered, service["entries"])
        )
        for node, cost in zip(range(len(nodes)), _infinite([document["opening_costs"]])[0], strict=True):
            offers[node][node] = cost
        existing, forbidden = (
            nodes.numbers([end for edge in settings.get(name, ()) for end in edge], name).reshape(-1, 2)
            for name in ("existing", "forbidden")
        )
        problem = cls(ring, offers, root=nodes.index[settings["root"]], existing=existing).relabel(nodes)
        # The saved costs lack the forbidden edges already, so the constructor would not find them.
        problem._put_edge_rules(problem.existing_ends, np.sort(forbidden, axis=1))
        return problem


def _distances(graph: Graph) -> CompleteCosts | SparseCosts:
    """Only points keep their exceptions apart. A matrix may as well hold them."""
    if not isinstance(graph, CompleteGraph):
        return SparseCosts.build(graph.edges.shape, *graph.arcs())
    is_matrix = isinstance(graph.costs, ExceptedCosts) and isinstance(graph.costs.regular, DenseCosts)
    return DenseCosts(graph.costs.matrix) if is_matrix else graph.costs


def _aligned(given: Any, nodes: Nodes, positions: bool) -> Any:
    """`assignment_costs` as an array in the order of the nodes, or as a nested mapping."""
    if isinstance(given, Points):
        return PointCosts(given).matrix if given.nodes.terrain is None else given.nodes.terrain.matrix
    if is_sparse(given):
        return {nodes.labels[row]: offers for row, offers in as_offers(given, nodes, ()).items() if row < len(nodes)}
    if not is_frame(given):
        return given
    labels, values = square_frame(given, "assignment_costs")
    np.fill_diagonal(values, np.where(np.isnan(values.diagonal()), 0.0, values.diagonal()))
    values[np.isnan(values)] = np.inf
    if set(labels) == set(nodes.labels):
        order = Nodes(labels).numbers(nodes.labels, "node")
        return values[np.ix_(order, order)]
    if positions or labels == list(range(len(labels))):
        return values
    raise InputError("assignment_costs: the frame's labels are not those of the nodes")


def _followed(edges: Ints, root: int) -> Ints:
    """The nodes met on a walk from the root that never returns to one."""
    around: dict[int, list[int]] = {}
    for one, other in edges.tolist():
        around.setdefault(one, []).append(other)
        around.setdefault(other, []).append(one)
    seen = {root: None}
    node = root
    while onward := [other for other in around.get(node, ()) if other not in seen]:
        node = onward[-1]
        seen[node] = None
    return as_ints(list(seen))


def _dump_costs(costs: Costs) -> Document:
    if isinstance(costs, DenseCosts | PointCosts):
        return {"matrix": [dump_amounts(row) for row in costs.matrix]}
    return {"entries": dump_entries(costs)}


def _infinite(rows: list[list[Any]]) -> list[list[float]]:
    return [[np.inf if value is None else value for value in row] for row in rows]
