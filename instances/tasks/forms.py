"""Other forms of a task, for complete graphs whose edges are too many to list.

Each leaves something out, so each is a method that says under which rules it may.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from instances.arrays import indices
from instances.graphs.algorithms.trees import tree_edges
from instances.graphs.complete import CompleteGraph
from instances.graphs.exceptions import ExceptedCosts, forbidden_edges, usable_exceptions
from instances.graphs.implicit.paths import shortest_paths
from instances.graphs.implicit.shortlist import edges_from, near_offers, nearest_among, nearest_at_all_scales
from instances.graphs.implicit.spanning import spanning_edges
from instances.graphs.points import OfferCosts
from instances.methods import Method
from instances.problems.facility_tree import FacilityTree
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import TreeProblem
from instances.rules import Budget, Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.tasks.building import facility_task
from instances.tasks.tree import ImplicitLimit, Task
from instances.tasks.variants import FacilityTask

Rooted = TypeVar("Rooted", bound=RootedTree)

LISTED_OFFERS = 300_000  # Of all customers together.
_LEAST_OFFERS = 6  # Of each customer.
_NEIGHBOURS = 14
_ROUNDING = 1e-9  # Relative. The length of a path of a million edges is at least this exact.


def implicit_form(build: Callable[..., Task]) -> Method[Callable[[TreeProblem], Task]]:
    """The task that a builder makes, with no edge listed. A length limit would need the length of each."""
    return Method("implicit graph", partial(build, implicit=True), keeps=[HopLimit, Diameter, Budget, Leaves])


def star_form(build: Callable[[Rooted], Task]) -> Method[Callable[[Rooted], Task]]:
    """For a limit of one hop, under which only the root's edges can be used. Those are few enough to list."""

    def on_star(problem: Rooted) -> Task:
        assert isinstance(problem.graph, CompleteGraph)
        sparse = copy.copy(problem)
        sparse.graph = problem.graph.star(problem.root_index)
        return build(sparse)

    return Method("edges at the root", on_star, keeps=[HopLimit, Budget, LengthLimit, Leaves, FacilityCapacity])


def _with_nearest_offers(problem: FacilityTree, *, implicit: bool = True) -> FacilityTask:
    """Each customer keeps its nearest offers, and one from a facility that all customers share."""
    service = problem.service
    assert isinstance(service, OfferCosts)
    shared = service.columns[np.argmin(problem.graph.costs_from(max(problem.root_index, 0), service.columns))]
    if problem.root_index in service.columns:
        shared = problem.root_index
    count = max(LISTED_OFFERS // len(problem.customers), _LEAST_OFFERS)
    listed, least_unlisted = near_offers(service, count, shared)
    return replace(
        facility_task(problem, implicit=implicit, service=listed), least_unlisted=least_unlisted, all_offers=service
    )


def with_few_offers(problem: FacilityTree, *, implicit: bool = False) -> FacilityTask:
    """The builder that lists all offers only if they are few."""
    is_many = isinstance(problem.service, OfferCosts) and problem.service.count > LISTED_OFFERS
    return (_with_nearest_offers if is_many else facility_task)(problem, implicit=implicit)


def shortlist_form(build: Callable[..., Task]) -> Method[Callable[[RootedTree], Task]]:
    run = partial(_with_shortlist, build)
    return Method(
        "implicit graph, shortlisted edges", run, keeps=[HopLimit, Budget, LengthLimit, Leaves, FacilityCapacity]
    )


def _with_shortlist(build: Callable[..., Task], problem: RootedTree) -> Task:
    """The search gets each node's nearest edges, a spanning tree, the edges at the root, and the shortest paths.

    So the shortlist holds a solution under either limit, if there is any. Under both it does on points.
    """
    graph = problem.graph
    assert isinstance(graph, CompleteGraph)
    task = build(problem.with_limit(LengthLimit.name, None), implicit=True)
    nodes = indices(graph.size)
    relays = np.flatnonzero(task.relays)
    ends = [
        edges_from(nodes, nearest_among(graph.costs, nodes, relays, _NEIGHBOURS + 1)),
        spanning_edges(graph.costs, np.where(task.relays, nodes, -1)),
        edges_from(nodes, np.full((graph.size, 1), problem.root_index)),
        usable_exceptions(graph.costs),
    ]
    targets = np.flatnonzero(task.targets)
    if len(targets) < graph.size and (hubs := targets[task.relays[targets]]).size:
        ends.append(edges_from(targets, nearest_among(graph.costs, targets, hubs, _NEIGHBOURS // 2)))
    if task.can_bind:  # A hop limit calls for long edges too.
        ends += [edges_from(targets, far) for far in nearest_at_all_scales(graph.costs, targets, relays)]
    if problem.path_limit is not None:
        lengths = _with_lengths(problem)
        distance, parent = shortest_paths(lengths, problem.root_index, task.relays)
        near = distance <= problem.allowed_length * (1 + _ROUNDING)
        task = replace(task, implicit_limit=ImplicitLimit(lengths, problem.path_limit, near))
        ends.append(tree_edges(parent))
    sparse = copy.copy(problem)
    sparse.graph = graph.on_edges(np.vstack(ends))
    return replace(task, shortlist=build(sparse))


def _with_lengths(problem: RootedTree) -> CompleteGraph:
    """The graph whose costs are the lengths. An existing edge keeps its length, and a forbidden one is gone."""
    given = problem.given
    assert isinstance(given, CompleteGraph) and isinstance(problem.graph, CompleteGraph)
    forbidden = forbidden_edges(problem.graph.costs)
    if not len(forbidden):
        return given
    return CompleteGraph(
        given.nodes, ExceptedCosts.of(given.costs, given.size, forbidden, np.full(len(forbidden), np.inf))
    )


def _with_edges_between_facilities(problem: FacilityTree) -> FacilityTask:
    """The search under capacities gets edges from each facility to near ones at all scales, and to one centre.

    So every facility is within reach under any limit but a diameter of 1.
    """
    task = with_few_offers(problem, implicit=True)
    graph = problem.graph
    assert isinstance(graph, CompleteGraph)
    sites = np.flatnonzero(np.isfinite(problem.opening))
    relays = sites[task.relays[sites]]
    near = nearest_among(graph.costs, sites, sites, _NEIGHBOURS)
    centre = np.full((len(sites), 1), sites[0] if problem.root_index < 0 else problem.root_index, np.int64)
    ends = np.hstack((near, centre, *nearest_at_all_scales(graph.costs, sites, relays)))
    sparse = graph.on_edges(np.vstack((edges_from(sites, ends), usable_exceptions(graph.costs))))
    return replace(task, shortlist=replace(task, graph=sparse, implicit=False))


NEAREST_OFFERS = Method("implicit graph, nearest offers", _with_nearest_offers, keeps=[HopLimit, Diameter, Leaves])
FACILITY_SHORTLIST = Method(
    "implicit graph, shortlisted edges",
    _with_edges_between_facilities,
    keeps=[HopLimit, Diameter, Leaves, FacilityCapacity],
)
