"""A solution in the caller's labels, its twin in node indices, and the way between them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Ints, as_ints
from instances.errors import InputError, InvalidSolution
from instances.problems import FacilityTree, Problem, RingStar


class Design(NamedTuple):
    """A solution in node indices."""

    nodes: Ints  # For a ring, in ring order from the root.
    edges: Ints  # One row an edge.
    server: Ints = NO_INTS  # By customer, or by node of a ring star. -1 means none.
    opened: Ints = NO_INTS

    @classmethod
    def of_ring(cls, problem: RingStar, order: Ints) -> "Design":
        """A ring, with every other node at its best server."""
        server = problem.service.best_columns(order)
        server[order] = -1
        return cls(order, np.column_stack((order, np.roll(order, -1))), server)


@dataclass
class Solution:
    """A network in the caller's labels.

    Attributes
    ----------
    edges
        The edges of the tree or the ring.
    nodes
        The nodes of the tree or the ring.
    assignment
        The node that serves each customer, or each node off the ring.
    ring
        The ring's nodes in order, starting at the root. Empty for a tree.
    open_facilities
        The open facilities of a facility tree.
    """

    edges: list[tuple[Hashable, Hashable]] = field(default_factory=list)
    nodes: list[Hashable] = field(default_factory=list)
    assignment: dict[Hashable, Hashable] = field(default_factory=dict)
    ring: list[Hashable] = field(default_factory=list)
    open_facilities: list[Hashable] = field(default_factory=list)

    def to_networkx(self, *, spokes: bool = False) -> Any:
        """The tree or ring as a `networkx.Graph`. Each edge has a `kind`: "tree", "ring" or "assignment".

        With `spokes`, assignments are edges too. Customers then become nodes `("customer", label)`, since their
        labels may also name nodes of the graph.
        """
        import networkx as nx

        graph: Any = nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.edges, kind="ring" if self.ring else "tree")
        for facility in self.open_facilities:
            graph.add_node(facility, open=True)
        if spokes:
            for client, server in self.assignment.items():
                graph.add_edge(client if self.ring else ("customer", client), server, kind="assignment")
        return graph


def to_solution(problem: Problem, design: Design) -> Solution:
    named = problem.nodes.named
    solution = Solution(list(zip(named(design.edges[:, 0]), named(design.edges[:, 1]))), named(design.nodes))
    served = np.flatnonzero(design.server >= 0)
    if isinstance(problem, RingStar):
        solution.ring = named(design.nodes)
        solution.assignment = dict(zip(named(served), named(design.server[served])))
    if isinstance(problem, FacilityTree):
        solution.open_facilities = named(design.opened)
        solution.assignment = dict(zip(problem.customers.named(served), named(design.server[served])))
    return solution


def to_design(problem: Problem, solution: Solution) -> Design:
    """Translate without judging. Nodes, ring order and open facilities are derived where they are left empty."""
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, not {type(solution).__name__}")
    try:
        return _translate(problem, solution)
    except InputError as error:
        raise InvalidSolution(str(error)) from None


def _translate(problem: Problem, solution: Solution) -> Design:
    numbers = problem.nodes.numbers
    if any(not isinstance(edge, Sequence | np.ndarray) or len(edge) != 2 for edge in solution.edges):
        raise InvalidSolution("each edge must be a pair of nodes")
    edges = numbers([end for edge in solution.edges for end in edge], "edge end").reshape(-1, 2)
    servers = numbers(list(solution.assignment.values()), "server")
    if isinstance(problem, RingStar):
        server = np.full(len(problem.nodes), -1, np.int64)
        server[numbers(list(solution.assignment), "assigned node")] = servers
        order = numbers(solution.ring, "ring node") if solution.ring else ring_order(edges, problem.root_index)
        if not len(edges):
            edges = np.column_stack((order, np.roll(order, -1)))
        return Design(order, edges, server)
    nodes = np.union1d(numbers(solution.nodes, "node"), edges)
    root = getattr(problem, "root_index", -1)
    if not len(nodes) and root >= 0:
        nodes = as_ints([root])
    if not isinstance(problem, FacilityTree):
        return Design(nodes, edges)
    for customer in solution.assignment:
        if customer not in problem.customers.index:
            raise InvalidSolution(f"the assignment names {customer!r}, which is not a customer")
    server = np.full(len(problem.customers), -1, np.int64)
    server[problem.customers.numbers(list(solution.assignment), "customer")] = servers
    opened = np.unique(numbers(solution.open_facilities, "open facility"))
    if not len(opened):
        opened = np.unique(np.append(servers, root) if root >= 0 else servers)
    return Design(nodes if len(nodes) else opened, edges, server, opened)


def walk(edges: Ints, source: int) -> tuple[dict[int, int], dict[int, int]]:
    """Depth and parent of each node that the edges join to `source`, in breadth-first order."""
    adjacent: dict[int, list[int]] = {}
    for one, other in edges.tolist():
        adjacent.setdefault(one, []).append(other)
        adjacent.setdefault(other, []).append(one)
    depth, parent, queue = {source: 0}, {source: -1}, [source]
    for node in queue:
        for other in adjacent.get(node, ()):
            if other not in depth:
                depth[other], parent[other] = depth[node] + 1, node
                queue.append(other)
    return depth, parent


def deepest_path(edges: Ints, source: int) -> list[int]:
    """The path from the node farthest from `source` back to `source`."""
    _, parent = walk(edges, source)
    path = [next(reversed(parent))]
    while path[-1] != source:
        path.append(parent[path[-1]])
    return path


def longest_path(edges: Ints, member: int) -> list[int]:
    """A longest path of the tree that holds `member`."""
    return deepest_path(edges, deepest_path(edges, member)[0])


def ring_order(edges: Ints, root: int) -> Ints:
    """The nodes of the cycle through `root`, in order. It stops short if the edges form no such cycle."""
    at_root = np.flatnonzero((edges == root).any(axis=1))
    return as_ints(deepest_path(np.delete(edges, at_root[:1], axis=0), root)[::-1])
