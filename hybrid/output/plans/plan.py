"""A solution as a planner wants it: links with their shapes and lengths, and points with their distances."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hybrid.result import Result
from instances.arrays import Floats, Ints, as_ints
from instances.checker import objective, to_design
from instances.documents import dump_record, finite_or_none
from instances.errors import InputError
from instances.formats.maps.town import along_streets
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.trees import longest_path
from instances.graphs.costs import cheapest_first
from instances.graphs.distances import great_circle
from instances.graphs.graph import Nodes
from instances.problems.cluster_tree import ClusterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem, require_problem
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.problems.tree_problem import TreeProblem
from instances.rules.edges import named_edges
from instances.solution import Design, Solution
from instances.units import METRES
from instances.words import heading_measure, meanings

UNCONNECTED = "unconnected"  # The kind of a point that the network leaves out.


class Entry(NamedTuple):
    shape: Floats | None  # One row a vertex.
    facts: dict[str, Any]


class Plan(NamedTuple):
    links: list[Entry]  # Each from the end nearer to its root.
    points: list[Entry]
    crs: str | None = None  # None for plain x and y.


def design_of(problem: Problem, given: Solution | Result, purpose: str) -> tuple[Design, float]:
    """Checked, with its objective."""
    require_problem(problem)
    solution = given.solution if isinstance(given, Result) else given
    if solution is None:
        raise InputError(f"there is no solution to {purpose}")
    design = to_design(problem, solution)
    return design, objective(problem, design)


def shapes_of(nodes: Nodes, edges: Ints, attributes: Sequence[dict[Any, Any]]) -> list[Floats | None]:
    """Each edge's own `geometry`, turned to start at its first end, or else a straight line."""
    if nodes.coordinates is None:
        return [None] * len(edges)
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


def plan_of(problem: Problem, design: Design) -> Plan:
    nodes = problem.nodes
    tops = tops_of(problem, design)
    hops = _from_tops(len(nodes), design.edges, np.ones(len(design.edges)), tops)
    turned = (hops[design.edges[:, 0]] > hops[design.edges[:, 1]]) & (not isinstance(problem, RingStar))
    edges = np.where(turned[:, None], design.edges[:, ::-1], design.edges)
    if not isinstance(problem, RingStar):
        edges = edges[np.argsort(hops[edges[:, 1]], kind="stable")]
    links = _links(problem, edges, {"buildings": _buildings_beyond(problem, design, edges)} if nodes.kinds else {})
    ends = nodes.numbers([link.facts[end] for link in links for end in ("from", "to")], "node").reshape(-1, 2)
    distance = _from_tops(len(nodes), ends, np.array([link.facts["length_m"] for link in links], float), tops)
    kinds = dict.fromkeys(problem.sites(design).tolist(), "")
    for client, server, link in _assignments(problem, design):
        if client >= 0:
            kinds[client] = ""
            if hops[client] == np.inf:
                hops[client] = hops[server] + 1
                distance[client] = distance[server] + np.array(link.facts["length_m"], float)
        if client != server or link.facts["cost"]:
            links.append(link)
    kinds |= dict.fromkeys(design.opened.tolist(), "facility")
    kinds |= dict.fromkeys(tops.tolist() if problem.roots or isinstance(problem, ClusterTree) else (), "root")
    served = problem.served_demands(design) if isinstance(problem, FacilityTree) else []
    points = []
    for node in sorted(kinds, key=lambda node: ({"root": 0, "facility": 1}.get(kinds[node], 2), node)):
        facts = {"kind": kinds[node] or (nodes.kinds[node] if nodes.kinds else "site"), "id": nodes.labels[node]}
        facts |= {"hops": int(hops[node]), "distance_m": finite_or_none(round(float(distance[node]), 3))}
        if isinstance(problem, FacilityTree) and kinds[node]:
            facts["opening_cost"] = float(problem.opening[node])
            facts |= {"load": served[node]} if served else {}
            facts |= {"load_unit": problem.about.load_unit} if served and problem.about.load_unit else {}
        points.append(_point(problem, node, facts))
    left_out = problem.left_out(design).tolist()
    left_out += [node for node, kind in enumerate(nodes.kinds or ()) if kind == "building" and node not in kinds]
    for node in sorted(set(left_out) - set(design.nodes.tolist())):
        facts = {"kind": UNCONNECTED, "id": nodes.labels[node], "hops": None, "distance_m": None}
        points.append(_point(problem, node, facts))
    return Plan(links, points, "EPSG:4326" if nodes.geographic else problem.about.crs or None)


def _buildings_beyond(problem: Problem, design: Design, edges: Ints) -> list[int]:
    """By edge of a map's tree, whose edges lead away from its roots, parents first."""
    is_building = np.array(problem.nodes.kinds) == "building"
    served = np.bincount(design.server, minlength=len(is_building)) if len(design.server) else 1 * is_building
    counts = served.tolist()
    for parent, child in edges[::-1].tolist():
        counts[parent] += counts[child]
    return [counts[child] for child in edges[:, 1].tolist()]


def _point(problem: Problem, node: int, facts: dict[str, Any]) -> Entry:
    nodes = problem.nodes
    if isinstance(problem, PrizeTree):
        facts = facts | {"prize": float(problem.prize[node])}
    own = nodes.attributes[node] if nodes.attributes else {}
    return Entry(None if nodes.coordinates is None else nodes.coordinates[node, None], _with_own(facts, own))


def tops_of(problem: Problem, design: Design) -> Ints:
    """The roots. A tree without any is measured from its centre or its first terminal."""
    if problem.roots:
        return problem.nodes.numbers(problem.roots, "root")
    if isinstance(problem, ClusterTree):
        return design.nodes[problem.cluster_of[design.nodes] == 0]
    if isinstance(problem, SteinerTree):
        return problem.terminal_indices[:1]
    path = longest_path(design.edges, int(design.nodes[0]))
    return as_ints([path[len(path) // 2]])


def _from_tops(size: int, edges: Ints, lengths: Floats, tops: Ints) -> Floats:
    """Infinite beyond an edge of unknown length."""
    lists = cheapest_first(
        edges.ravel(), edges[:, ::-1].ravel(), np.repeat(np.where(np.isnan(lengths), np.inf, lengths), 2), size
    )
    return cheapest_paths(lists, tops)[0]


def _links(problem: Problem, edges: Ints, more: dict[str, list[Any]]) -> list[Entry]:
    attributes = problem.link_attributes(edges) or [{} for _ in edges]
    existing = set(map(frozenset, problem.existing))
    shapes = shapes_of(problem.nodes, edges, attributes)
    more = problem.link_facts(edges) | more
    if "load" in more and problem.about.load_unit:
        more["load_unit"] = [problem.about.load_unit] * len(edges)
    links: list[Entry] = []
    for pair, cost, length, shape, own in zip(
        named_edges(problem.nodes, edges),
        problem.link_costs(edges).tolist(),
        _lengths(problem, edges, attributes),
        shapes,
        attributes,
    ):
        kind = own.get("kind", "street") if problem.nodes.kinds else "link"
        if isinstance(problem, RingStar):
            kind = "ring"
        facts = {
            "kind": kind,
            "from": pair[0],
            "to": pair[1],
            "length_m": length,
            "cost": cost,
            "existing": frozenset(pair) in existing,
        }
        facts |= {name: values[len(links)] for name, values in more.items()}
        links.append(
            Entry(shape, _with_own(facts, {key: value for key, value in own.items() if key not in ("from", "to")}))
        )
    return links


def _lengths(problem: Problem, edges: Ints, attributes: Sequence[dict[Any, Any]]) -> list[float | None]:
    """Metres: from an attribute that names its unit, else from costs in a known unit, else over the globe."""
    nodes = problem.nodes
    about = problem.about
    known = np.full(len(edges), np.nan)
    if nodes.geographic and nodes.coordinates is not None:
        known = 1000 * great_circle(nodes.coordinates[edges[:, 0]].T, nodes.coordinates[edges[:, 1]].T)
    if about.unit in METRES and isinstance(problem, TreeProblem | RingStar):
        costs = problem.given.cost(*edges.T)
        known = np.where(costs < np.inf, METRES[about.unit] * costs, known)
    for number, own in enumerate(attributes):
        for key, value in own.items():
            if (factor := _metres_in(str(key), nodes.geographic)) and isinstance(value, int | float):
                known[number] = factor * value
                break
    if about.length_unit in METRES and isinstance(problem, TreeProblem) and problem.given_lengths is not None:
        is_edge = problem.given.edge_numbers(*edges.T) >= 0
        known[is_edge] = METRES[about.length_unit] * problem.lengths(*edges[is_edge].T)
    return [finite_or_none(length) for length in known.tolist()]


@cache
def _metres_in(heading: str, geographic: bool) -> float:
    """0 unless it is a length in a known unit. OSMnx writes metres as a plain `length`."""
    unit = heading_measure(heading).symbol or ("m" if geographic and heading == "length" else "")
    return METRES.get(unit, 0.0) * any(meaning.role == "length" for meaning in meanings(heading))


def _assignments(problem: Problem, design: Design) -> Iterator[tuple[int, int, Entry]]:
    """Each client's node, or -1 if it is none, its server, and the link. On a map the link follows the streets."""
    if not isinstance(problem, RingStar | FacilityTree):
        return
    nodes = problem.nodes
    served = np.flatnonzero(design.server >= 0)
    labels = (nodes if isinstance(problem, RingStar) else problem.customers).named(served)
    placed = isinstance(problem, RingStar) or (
        nodes.coordinates is not None and all(label in nodes.index for label in labels)
    )
    pairs = np.column_stack(
        (design.server[served], nodes.numbers(labels, "client") if placed else np.full(len(served), -1))
    )
    shapes: list[Any] = shapes_of(nodes, pairs, []) if placed else [None] * len(pairs)
    lengths: list[Any] = _lengths(problem, pairs, []) if placed else [None] * len(pairs)
    if placed and nodes.kinds and isinstance(problem, FacilityTree):
        streets = along_streets(problem.graph, problem.leaf_indices)
        for server in np.unique(pairs[:, 0]):
            parent = cheapest_paths(streets, as_ints([server])).parent
            for number in np.flatnonzero(pairs[:, 0] == server).tolist():
                path = [pairs[number, 1]]
                while parent[path[-1]] >= 0:
                    path.append(parent[path[-1]])
                if len(path) > 1:
                    edges = as_ints(list(itertools.pairwise(path[::-1])))
                    attributes = problem.link_attributes(edges)
                    parts: list[Any] = shapes_of(nodes, edges, attributes)
                    shapes[number] = np.vstack([parts[0][:1], *(part[1:] for part in parts)])
                    lengths[number] = round(sum(own["length_m"] for own in attributes), 3)
    costs = problem.service.lookup(served, pairs[:, 0]).tolist()
    for (server, client), label, cost, shape, length in zip(pairs.tolist(), labels, costs, shapes, lengths):
        facts = {
            "kind": "assignment",
            "from": nodes.labels[server],
            "to": label,
            "length_m": length,
            "cost": cost,
            "existing": False,
        }
        yield client, server, Entry(shape, facts | ({"buildings": 1} if nodes.kinds else {}))


def _with_own(facts: dict[str, Any], own: Mapping[Any, Any]) -> dict[str, Any]:
    """A property of the input whose name is taken, by another value, gets a prefix."""
    taken = {name.lower(): value for name, value in facts.items()}
    for key, value in dump_record({key: value for key, value in own.items() if key != "geometry"}).items():
        while key.lower() in taken and str(taken[key.lower()]) != str(value):
            key = f"input_{key}"
        if key.lower() not in taken:
            facts[key] = taken[key.lower()] = value
    return facts
