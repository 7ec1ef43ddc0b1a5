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
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import rows_of
from instances.graphs.graph import Graph
from instances.graphs.implicit.candidates import near_offers, nearest_among, nearest_at_all_scales
from instances.graphs.implicit.spanning import spanning_edges
from instances.graphs.points import OfferCosts
from instances.methods import Method
from instances.problems.facility_tree import FacilityTree
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import TreeProblem
from instances.rules import Budget, Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.tasks.building import facility_task
from instances.tasks.tree import Task
from instances.tasks.variants import FacilityTask

Rooted = TypeVar("Rooted", bound=RootedTree)

LISTED_OFFERS = 300_000  # Of all customers together.
_LEAST_OFFERS = 6  # Of each customer.
_CANDIDATE_NEIGHBOURS = 14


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


def _with_nearest_offers(problem: FacilityTree) -> FacilityTask:
    """Each customer keeps its nearest offers, and one from a facility that all customers share."""
    service = problem.service
    assert isinstance(service, OfferCosts)
    shared = service.columns[0] if problem.root_index < 0 else problem.root_index
    count = max(LISTED_OFFERS // len(problem.customers), _LEAST_OFFERS)
    listed, least_unlisted = near_offers(service, count, shared)
    return replace(facility_task(problem, implicit=True, service=listed), least_unlisted=least_unlisted)


def candidate_form(build: Callable[..., Task]) -> Method[Callable[[RootedTree], Task]]:
    run = partial(_with_candidate_edges, build)
    return Method("implicit graph, candidate edges", run, keeps=[HopLimit, LengthLimit, Leaves])


def _with_candidate_edges(build: Callable[..., Task], problem: RootedTree) -> Task:
    """Under a length limit, the search gets each node's nearest edges, a spanning tree, and the edges at the root.

    With the triangle inequality, the edges at the root are the shortest paths. So the candidates hold a solution if
    there is any. The task itself has no lengths, and only bounds that ignore the limit can use it.
    """
    graph = problem.graph
    assert isinstance(graph, CompleteGraph)
    nodes = indices(graph.size)
    near = graph.costs.cheapest(_CANDIDATE_NEIGHBOURS)
    nearest = np.column_stack((rows_of(near), near.other))
    star = np.column_stack((np.full(graph.size, problem.root_index), nodes))
    one, other = np.vstack((nearest, spanning_edges(graph.costs, nodes), star)).T
    sparse = copy.copy(problem)
    sparse.graph = Graph.build(graph.nodes, one, other, graph.cost(one, other))
    task = build(problem.with_limit(LengthLimit.name, None), implicit=True)
    return replace(task, other_rules=task.other_rules | {LengthLimit}, candidates=build(sparse))


def _with_edges_between_facilities(problem: FacilityTree) -> FacilityTask:
    """The search under capacities gets edges from each facility to near ones at all scales, and to one centre.

    So every facility is within reach under any limit but a diameter of 1.
    """
    is_many = isinstance(problem.service, OfferCosts) and problem.service.count > LISTED_OFFERS
    task = _with_nearest_offers(problem) if is_many else facility_task(problem, implicit=True)
    graph = problem.graph
    assert isinstance(graph, CompleteGraph)
    sites = np.flatnonzero(np.isfinite(problem.opening))
    relays = sites[task.relays[sites]]
    near = nearest_among(graph.costs, sites, sites, _CANDIDATE_NEIGHBOURS)
    centre = np.full((len(sites), 1), sites[0] if problem.root_index < 0 else problem.root_index, np.int64)
    ends = np.hstack((near, centre, *nearest_at_all_scales(graph.costs, sites, relays)))
    one = np.repeat(sites, ends.shape[1])
    sparse = Graph.build(graph.nodes, one, ends.ravel(), graph.cost(one, ends.ravel()))
    return replace(task, candidates=replace(task, graph=sparse, implicit=False))


NEAREST_OFFERS = Method("implicit graph, nearest offers", _with_nearest_offers, keeps=[HopLimit, Diameter, Leaves])
FACILITY_CANDIDATES = Method(
    "implicit graph, candidate edges",
    _with_edges_between_facilities,
    keeps=[HopLimit, Diameter, Leaves, FacilityCapacity],
)
