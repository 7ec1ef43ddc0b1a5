"""The edges that the search gets, where a complete graph has too many to list."""

from dataclasses import replace

import numpy as np

from instances.arrays import Ints, distinct, indices
from instances.graphs.complete import CompleteGraph, places_of
from instances.graphs.costs import rows_of
from instances.graphs.exceptions import usable_exceptions
from instances.graphs.implicit.shortlist import edges_from, nearest_among, useful_junctions
from instances.graphs.implicit.spanning import spanning_edges
from instances.methods import Method
from instances.problems.capacitated_tree import CapacitatedTree
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    PathDrop,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Simultaneous,
)
from instances.tasks.loads.task import LoadTask, load_task

_NEIGHBOURS = 16
_NEAR_ROOTS = 4
_NEAR_OPENINGS = 12  # Most of these roots stay closed, so a node needs edges to more of them.
_MANY_NODES = 20_000  # Beyond, fewer edges bring the first solution sooner, and no search could try more.


def _with_shortlist(problem: CapacitatedTree) -> LoadTask:
    task = load_task(problem, implicit=True)
    graph = problem.graph
    assert isinstance(graph, CompleteGraph)
    edges = _near_edges(task, graph, _nodes_to_search(task, graph))
    return replace(task, shortlist=task.on_edges(graph.on_edges(edges)))


def shortlist_of_targets(task: LoadTask) -> LoadTask:
    """The listed task without junctions."""
    graph = task.graph
    assert isinstance(graph, CompleteGraph)
    edges = _near_edges(task, graph, np.flatnonzero(task.targets))
    return task.on_edges(graph.on_edges(edges[task.targets[edges].all(axis=1)]))


def _near_edges(task: LoadTask, graph: CompleteGraph, nodes: Ints) -> Ints:
    """Each node's nearest edges, those to its nearest roots, and a spanning tree."""
    is_small = len(nodes) <= _MANY_NODES
    count = _NEIGHBOURS if is_small else _NEIGHBOURS // 3
    near = graph.costs.cheapest(count if len(nodes) == graph.size else 1)
    ends = [np.column_stack((rows_of(near), near.other))[np.isin(rows_of(near), nodes)]]
    if len(nodes) < graph.size:
        ends.append(edges_from(nodes, nearest_among(graph.costs, nodes, nodes, count + 1)))
    roots = _NEAR_OPENINGS if task.problem.opening_costs else _NEAR_ROOTS
    ends.append(edges_from(nodes, nearest_among(graph.costs, nodes, task.roots, roots if is_small else 1)))
    ends.append(spanning_edges(graph.costs, np.where(task.targets, indices(graph.size), -1)))
    ends.append(usable_exceptions(graph.costs))
    return np.vstack(ends)


def _nodes_to_search(task: LoadTask, graph: CompleteGraph) -> Ints:
    """Annealing spends as many moves on a junction as on a terminal, so of many junctions it gets only the best."""
    terminals = np.flatnonzero(task.targets)
    junctions = np.flatnonzero(~task.targets & task.relays)
    needs_detours = task.path_limit is not None and (places_of(graph) is None or task.problem.given_lengths is not None)
    if len(junctions) <= len(terminals) or needs_detours or len(task.leaves) > len(terminals) / 2:
        return indices(graph.size)
    useful = useful_junctions(graph.costs, terminals, junctions)
    return distinct(np.concatenate((terminals, useful, usable_exceptions(graph.costs).ravel())))


LOAD_SHORTLIST = Method(
    "implicit graph, shortlisted edges",
    _with_shortlist,
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
)
