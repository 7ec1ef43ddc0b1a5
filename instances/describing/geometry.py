"""The shape of each link of a plan, and its length in metres."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.distances import great_circle
from instances.graphs.graph import Nodes
from instances.problems.problem import Problem
from instances.units import METRES
from instances.words import heading_measure, meanings

Attributes = Sequence[dict[Any, Any]]  # By edge, or empty.


def shapes_of(nodes: Nodes, edges: Ints, attributes: Attributes) -> list[Floats | None]:
    """Each edge's own `geometry`, turned to start at its first end, or else its way or a straight line."""
    if nodes.coordinates is None:
        return [None] * len(edges)
    if nodes.terrain is not None:
        return [nodes.terrain.shape(one, other) for one, other in edges.tolist()]
    shapes: list[Any] = list(nodes.coordinates[edges])
    for number, own in enumerate(attributes):
        line = _vertices(own.get("geometry"))
        if line is not None:
            # A drop line may end at a wall, so the better of its two ends decides.
            misses = np.abs(line[[[0, -1], [-1, 0]]] - shapes[number]).sum(axis=2).min(axis=1)
            is_in_degrees = (np.abs(line) <= (360, 90)).all()
            if is_in_degrees or not nodes.geographic:  # A projected graph may have its nodes alone in degrees.
                shapes[number] = line if misses[0] <= misses[1] else line[::-1]
    return shapes


def _vertices(geometry: Any) -> Floats | None:
    """From coordinates, a shapely line, or its text."""
    if isinstance(geometry, str):
        geometry = [vertex.split() for vertex in geometry.partition("(")[2].rstrip(") ").split(",")]
    try:
        line = np.array(getattr(geometry, "coords", geometry), float)
    except (TypeError, ValueError, NotImplementedError):
        return None
    return line[:, :2] if line.ndim == 2 and min(line.shape) >= 2 else None


def metres_of(problem: Problem, edges: Ints, attributes: Attributes) -> Floats:
    """NaN where no unit is known. Each source of a length takes the place of those before it."""
    nodes = problem.nodes
    about = problem.about
    known = np.full(len(edges), np.nan)
    if nodes.geographic and nodes.coordinates is not None:
        known = 1000 * great_circle(nodes.coordinates[edges[:, 0]].T, nodes.coordinates[edges[:, 1]].T)
    if about.unit in METRES:
        costs = problem.given.cost(*edges.T)
        known = np.where(costs < np.inf, METRES[about.unit] * costs, known)
    for number, own in enumerate(attributes):
        for key, value in own.items():
            if (factor := _metres_in(str(key), nodes.geographic)) and isinstance(value, int | float):
                known[number] = factor * value
                break
    if about.length_unit in METRES and problem.given_lengths is not None:
        is_edge = problem.given.edge_numbers(*edges.T) >= 0
        known[is_edge] = METRES[about.length_unit] * problem.lengths(*edges[is_edge].T)
    return np.where(np.isfinite(known), known, np.nan)


@cache
def _metres_in(heading: str, geographic: bool) -> float:
    """0 unless it is a length in a known unit. OSMnx writes metres as a plain `length`."""
    unit = heading_measure(heading).symbol or ("m" if geographic and heading == "length" else "")
    return METRES.get(unit, 0.0) * any(meaning.role == "length" for meaning in meanings(heading))


def along_streets(problem: Problem, pairs: Ints) -> Iterator[tuple[int, Floats, float]]:
    """The number, the shape and the metres of the cheapest way between each server and its building, if they differ."""
    streets = problem.graph.without_relaying(problem.leaf_indices)
    for server in np.unique(pairs[:, 0]):
        parent = cheapest_paths(streets, as_ints([server])).parent
        for number in np.flatnonzero(pairs[:, 0] == server).tolist():
            path = [pairs[number, 1]]
            while parent[path[-1]] >= 0:
                path.append(parent[path[-1]])
            if len(path) > 1:
                edges = as_ints(list(itertools.pairwise(path[::-1])))
                attributes = problem.link_attributes(edges)
                parts: list[Any] = shapes_of(problem.nodes, edges, attributes)
                shape = np.vstack([parts[0][:1], *(part[1:] for part in parts)])
                yield number, shape, round(sum(own["length_m"] for own in attributes), 3)
