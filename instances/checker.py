"""The checker: the rules of each problem, in plain Python that shares nothing with the solvers."""

import math
from collections.abc import Callable
from functools import singledispatch

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices
from instances.errors import InvalidSolution
from instances.problems import (
    BudgetTree,
    ClusterTree,
    DiameterTree,
    FacilityTree,
    HopTree,
    Problem,
    RingStar,
    TreeProblem,
    require_problem,
)
from instances.solution import Design, Solution, to_design, walk


def check(problem: Problem, solution: Solution) -> float:
    """The objective value of a solution.

    Raises
    ------
    InvalidSolution
        If the solution breaks a rule. The message names the rule.
    """
    require_problem(problem)
    return objective(problem, to_design(problem, solution))


def objective(problem: Problem, design: Design) -> float:
    """`check` for a solution in node indices."""
    return math.fsum(objective_terms(problem, design))


@singledispatch
def objective_terms(problem: object, design: Design) -> list[float]:
    """The amounts that add up to the objective."""
    raise TypeError(f"no rules are registered for {type(problem).__name__}")


@objective_terms.register
def _hop_tree(problem: HopTree, design: Design) -> list[float]:
    costs = _tree_costs(problem, design)
    _holds(problem, design, problem.terminal_indices, "terminal")
    _within_hops(problem, design, problem.root_index, design.nodes, problem.hop_limit)
    return costs


@objective_terms.register
def _diameter_tree(problem: DiameterTree, design: Design) -> list[float]:
    costs = _tree_costs(problem, design)
    _holds(problem, design, problem.terminal_indices, "terminal")
    _within_diameter(problem, design, design.nodes, problem.diameter)
    return costs


@objective_terms.register
def _cluster_tree(problem: ClusterTree, design: Design) -> list[float]:
    costs = _tree_costs(problem, design)
    cluster = problem.cluster_of[design.nodes]
    _refuse(problem, design.nodes[cluster < 0], "node {} is in no cluster")
    count = np.bincount(cluster, minlength=len(problem.clusters))
    for number in np.flatnonzero(count != 1)[:1]:
        raise InvalidSolution(f"the tree holds {count[number]} nodes of cluster {number}, not exactly one")
    _within_hops(problem, design, int(design.nodes[cluster == 0][0]), design.nodes, problem.hop_limit)
    return costs


@objective_terms.register
def _budget_tree(problem: BudgetTree, design: Design) -> list[float]:
    costs = _tree_costs(problem, design)
    _within_hops(problem, design, problem.root_index, design.nodes, problem.hop_limit)
    if math.fsum([*costs, -problem.spending_limit]) > 0:
        cost = math.fsum(costs)
        raise InvalidSolution(f"the tree costs {cost:.16g}, which is over the budget of {problem.budget:.16g}")
    return problem.revenue[design.nodes].tolist()


@objective_terms.register
def _facility_tree(problem: FacilityTree, design: Design) -> list[float]:
    costs = _tree_costs(problem, design)
    _refuse(problem, design.opened[np.isinf(problem.opening[design.opened])], "open node {} is not a facility")
    _holds(problem, design, design.opened, "open facility")
    for customer in problem.customers.named(np.flatnonzero(design.server < 0)[:1]):
        raise InvalidSolution(f"customer {customer!r} is not assigned")
    _refuse(problem, np.setdiff1d(design.server, design.opened), "facility {} serves a customer but is not open")
    service = problem.service.lookup(indices(len(design.server)), design.server)
    for number in np.flatnonzero(np.isinf(service))[:1]:
        customer, facility = problem.customers.labels[number], problem.nodes.labels[design.server[number]]
        raise InvalidSolution(f"customer {customer!r} may not be served by facility {facility!r}")
    if problem.hop_limit is not None:
        _within_hops(problem, design, problem.root_index, design.opened, problem.hop_limit)
        _refuse(problem, np.setdiff1d([problem.root_index], design.opened), "the root {} is not open")
    if problem.diameter is not None:
        _within_diameter(problem, design, design.opened, problem.diameter)
    return [*costs, *problem.opening[design.opened].tolist(), *service.tolist()]


@objective_terms.register
def _ring_star(problem: RingStar, design: Design) -> list[float]:
    ring, size = design.nodes, len(problem.nodes)
    links = _edge_costs(problem, design.edges, problem.links.lookup)
    degree = np.bincount(design.edges.ravel(), minlength=size)
    _refuse(problem, np.flatnonzero((degree != 0) & (degree != 2)), "the ring is no simple cycle at node {}")
    if degree[problem.root_index] == 0:
        raise InvalidSolution(f"the ring misses the root {problem.root!r}")
    if len(design.edges) < 3:
        raise InvalidSolution("the ring needs at least three nodes")
    steps = {frozenset(step) for step in zip(ring.tolist(), np.roll(ring, -1).tolist())}
    if len(ring) != len(design.edges) or steps != {frozenset(edge) for edge in design.edges.tolist()}:
        raise InvalidSolution("the edges are not one cycle that visits the ring's nodes in order")
    _refuse(problem, ring[np.isinf(problem.opening[ring])], "node {} may not be on the ring")
    _refuse(problem, ring[design.server[ring] >= 0], "node {} is on the ring and also assigned")
    off = np.flatnonzero(degree == 0)
    _refuse(problem, off[design.server[off] < 0], "node {} is neither on the ring nor assigned")
    _refuse(problem, off[degree[design.server[off]] == 0], "node {} is assigned to a node off the ring")
    service = problem.service.lookup(off, design.server[off])
    _refuse(problem, off[np.isinf(service)], "node {} is assigned to a node that may not serve it")
    return [*links.tolist(), *problem.opening[ring].tolist(), *service.tolist()]


def _refuse(problem: Problem, culprits: Ints, message: str) -> None:
    if len(culprits):
        raise InvalidSolution(message.format(repr(problem.nodes.labels[culprits[0]])))


def _edge_costs(problem: Problem, edges: Ints, lookup: Callable[[Ints, Ints], Floats]) -> Floats:
    costs = lookup(edges[:, 0], edges[:, 1])
    for edge in edges[np.isinf(costs)][:1]:
        raise InvalidSolution(f"edge {tuple(problem.nodes.named(edge))!r} is not in the graph")
    return costs


def _tree_costs(problem: TreeProblem, design: Design) -> list[float]:
    costs = _edge_costs(problem, design.edges, problem.graph.cost)
    if not len(design.nodes):
        raise InvalidSolution("the tree has no nodes")
    reached = walk(design.edges, int(design.nodes[0]))[0]
    if reached.keys() != set(design.nodes.tolist()):
        _refuse(problem, np.setxor1d(design.nodes, list(reached)), "the tree is not connected at node {}")
    if len(design.edges) != len(reached) - 1 or len(design.nodes) != len(reached):
        raise InvalidSolution("the edges are not a tree: they hold a cycle or repeat an edge")
    return costs.tolist()


def _holds(problem: Problem, design: Design, needed: Ints, what: str) -> None:
    _refuse(problem, needed[~np.isin(needed, design.nodes)], f"the tree misses {what} {{}}")


def _farthest(design: Design, source: int, among: Ints) -> tuple[int, int]:
    depth = walk(design.edges, source)[0]
    node = max(among.tolist(), key=depth.__getitem__, default=source)
    return node, depth[node]


def _within_hops(problem: Problem, design: Design, root: int, among: Ints, limit: int) -> None:
    _holds(problem, design, as_ints([root]), "the root")
    node, hops = _farthest(design, root, among)
    if hops > limit:
        label = problem.nodes.labels[node]
        raise InvalidSolution(f"node {label!r} is {hops} hops from the root, over the hop limit of {limit}")


def _within_diameter(problem: Problem, design: Design, among: Ints, limit: int) -> None:
    one, _ = _farthest(design, int(design.nodes[0]), among)
    other, hops = _farthest(design, one, among)
    if hops > limit:
        first, second = problem.nodes.named(np.array([one, other]))
        raise InvalidSolution(f"nodes {first!r} and {second!r} are {hops} hops apart, over the diameter of {limit}")
