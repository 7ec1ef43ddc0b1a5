"""Whether a rule that barely changes the optimum barely changes the time and the gap.

Each problem is solved on each kind of graph, plainly and then under each rule. The rules are made from the plain
solution so that they cost little: they name a few of its edges and nodes, or lie just below what it needs.
"""

import gc
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import hybrid
from benchmarks.places import places
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.towns import Town
from instances.graphs.clustering import by_centres
from instances.graphs.costs import DenseCosts
from instances.graphs.points import PointCosts
from instances.problems.problem import Problem

Arguments = dict[str, Any]
Edges = list[tuple[Hashable, Hashable]]

GRAPHS = ("points", "matrix", "streets")
RULES = ("leaf", "existing", "forbidden", "roots", "length", "hops")
LIMIT = 10.0
_NAMED_EDGES = 5
_TIGHTNESS = 0.97  # A limit is this share of what the plain solution needs.


class Region(NamedTuple):
    graph: Any
    worth: dict[Hashable, float]  # People or buildings, by node and in falling order.
    cost: float  # Roughly that of a tree on all nodes that have some worth.
    hop_limit: int  # One that binds.
    offers: Arguments  # Those of a facility tree.


def region(kind: str, data: Path) -> Region:
    if kind == "streets":
        town = Town(data / "streets" / "krems")
        return Region(
            town.graph, {node: town.count[node] for node in town.busiest_first}, 40_000, 48, town.facilities()
        )
    points, population = places(data / "sites" / ("austria.csv" if kind == "points" else "nigeria.csv"))
    if kind == "points":
        opening = dict.fromkeys(list(population)[: len(points) // 10], 100)
        return Region(points, dict(population), 9_000, 10, {"opening_costs": opening})
    matrix = PointCosts(points).matrix
    sites = range(len(points) // 10)
    offers = {customer: {site: row[site] for site in sites} for customer, row in enumerate(matrix)}
    facilities = {"opening_costs": dict.fromkeys(sites, 100), "assignment_costs": offers}
    return Region(matrix, dict(enumerate(population.values())), 18_000, 8, facilities)


def problems(own: Region) -> dict[str, Callable[..., Problem]]:
    """Each makes a problem from its rules."""
    nodes = list(own.worth)
    is_streets = own.hop_limit > 20
    price = 3 * own.cost / sum(own.worth.values()) / (2 if is_streets else 1)
    plain = {
        "all": partial(hybrid.HopTree, own.graph, terminals=nodes),
        "steiner": partial(hybrid.HopTree, own.graph, terminals=nodes[: len(nodes) // 10]),
        "prize": partial(hybrid.PrizeTree, own.graph, prizes={node: price * own.worth[node] for node in nodes}),
        "budget": partial(hybrid.BudgetTree, own.graph, budget=own.cost / 4, revenues=own.worth),
        "facility": partial(hybrid.FacilityTree, own.graph, **own.offers),
    }
    limited = {f"{name}, hops": partial(make, hop_limit=own.hop_limit) for name, make in plain.items()}
    cables = [hybrid.Cable("thin", capacity=30, price=1), hybrid.Cable("thick", price=2)]
    loads = partial(hybrid.CapacitatedTree, own.graph, terminals=nodes if is_streets else nodes[:150], cables=cables)
    room = 3 * (len(nodes) if is_streets else len(own.worth)) // len(own.offers["opening_costs"]) + 8
    full = partial(plain["facility"], facility_capacity=room)
    return plain | limited | {"loads": loads, "facility, loads": full} | ({} if is_streets else rootless(own))


def rootless(own: Region) -> dict[str, Callable[..., Problem]]:
    """The problems on complete graphs that take no `roots`, and of the rules only those on edges."""
    nodes = list(own.worth)
    costs = DenseCosts(own.graph) if isinstance(own.graph, np.ndarray) else PointCosts(own.graph)
    cluster = by_centres(costs, len(nodes))
    clusters = [[nodes[k] for k in np.flatnonzero(cluster == number)] for number in np.unique(cluster)]
    return {
        "diameter": lambda roots, **rules: hybrid.DiameterTree(own.graph, diameter=2 * own.hop_limit, **rules),
        "cluster": lambda roots, **rules: hybrid.ClusterTree(own.graph, clusters=clusters, hop_limit=6, **rules),
        "ring": lambda roots, **rules: hybrid.RingStar(own.graph, root=roots[0], alpha=5, **rules),
    }


def applies(rule: str, name: str) -> bool:
    if name in ("diameter", "cluster", "ring"):
        return rule in ("existing", "forbidden")
    return not (rule == "hops" and name.endswith("hops"))


def slight(rule: str, problem: Any, root: Hashable, edges: Edges) -> Arguments:
    """The arguments of a rule that the tree with these edges nearly keeps."""
    if isinstance(problem, hybrid.RingStar | hybrid.DiameterTree | hybrid.ClusterTree):
        return {rule: edges[-_NAMED_EDGES:]}
    tree = nx.Graph()
    lengths = problem.lengths(*problem.nodes.numbers([end for edge in edges for end in edge], "end").reshape(-1, 2).T)
    tree.add_weighted_edges_from((*edge, length) for edge, length in zip(edges, lengths))
    hops = nx.single_source_shortest_path_length(tree, root)
    farthest_first = sorted(tree, key=hops.get, reverse=True)
    twigs = [(node, next(iter(tree[node]))) for node in farthest_first if tree.degree(node) == 1]
    is_complete = problem.graph.edge_count > 10 * problem.graph.size
    if rule == "leaf":
        return {"leaves": [twigs[0][1] if is_complete else _with_another_edge(problem, twigs)]}
    if rule == "existing":
        return {"existing": twigs[:_NAMED_EDGES]}
    if rule == "forbidden":
        return {"forbidden": twigs[:_NAMED_EDGES] if is_complete else _unused(problem, tree)}
    if rule == "roots":
        return {"roots": [root, min(tree[root], key=lambda node: tree[root][node]["weight"])]}
    if rule == "hops":
        return {"hop_limit": int(_TIGHTNESS * max(hops.values()))}
    return {"length_limit": _TIGHTNESS * max(nx.single_source_dijkstra_path_length(tree, root).values())}


def _with_another_edge(problem: Any, twigs: Edges) -> Hashable:
    """A leaf of the tree that is no dead end of the graph, for which the rule would say nothing."""
    degree = np.diff(problem.graph.neighbours.start)
    return next(node for node, _ in twigs if degree[problem.nodes.index[node]] > 1)


def _unused(problem: Any, tree: nx.Graph) -> Edges:
    one, other, _ = problem.graph.edges.entries()
    edges = zip(problem.nodes.named(one), problem.nodes.named(other))
    return [edge for edge in edges if edge[0] in tree and not tree.has_edge(*edge)][:_NAMED_EDGES]


def _solved(problem: Problem) -> tuple[Record, Edges | None]:
    result = hybrid.solve(problem, time_limit=LIMIT, threads=1)
    cell = {"gap": result.gap, "seconds": result.runtime, "status": str(result.status)}
    return cell, None if result.solution is None else result.solution.edges


def measure(data: Path, kind: str, name: str) -> Record:
    """A cell for the plain problem, and one for each rule."""
    own = region(kind, data)
    root = next(iter(own.worth))
    make = problems(own)[name]
    plain = make(roots=[root])
    cells = {}
    cells["plain"], edges = _solved(plain)
    for rule in RULES:
        if edges and applies(rule, name):
            gc.collect()
            cells[rule] = _solved(make(**{"roots": [root]} | slight(rule, plain, root, edges)))[0]
    return cells


def jobs(inputs: Inputs) -> list[Job]:
    patience = 2 * LIMIT * (len(RULES) + 1)
    return [
        Job({"graph": kind, "problem": name}, partial(measure, inputs.data, kind, name), patience)
        for kind in GRAPHS
        for name in problems(region(kind, inputs.data))
    ]
