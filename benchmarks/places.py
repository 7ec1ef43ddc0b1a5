"""The problems of the suites on a country's places, built as their README says."""

import csv
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from instances.graphs.clustering import by_centres
from instances.graphs.points import PointCosts, Points
from instances.problems.problem import Problem

RULE_COLUMNS = ("length_factor", "roots", "terminals", "leaves", "existing", "forbidden")
_OPENING = 100


def places(path: Path) -> tuple[Points, dict[Hashable, int]]:
    """The places by falling population, and the population of each."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: (-int(row["population"]), int(row["id"])))
    population: dict[Hashable, int] = {int(row["id"]): int(row["population"]) for row in rows}
    coordinates = [(float(row["lat"]), float(row["lon"])) for row in rows]
    return hybrid.Points(coordinates, labels=list(population), metric="great-circle"), population


def sites(path: Path, kind: str, options: dict[str, Any], cells: dict[str, str]) -> Problem:
    """`cells` is a row of a table, and `options` holds its limits."""
    points, population = places(path)
    labels = list(population)
    if kind == "diameter_tree":
        return hybrid.DiameterTree(points, **options)
    if kind == "cluster_tree":
        cluster = by_centres(PointCosts(points), len(points))
        clusters = [points.nodes.named(np.flatnonzero(cluster == number)) for number in np.unique(cluster)]
        return hybrid.ClusterTree(points, clusters=clusters, **options)
    if kind == "ring_star":
        return hybrid.RingStar(points, root=labels[0], **options)
    options = options | rules(points, {name: float(cells[name]) for name in RULE_COLUMNS if cells.get(name)})
    if kind == "capacitated_tree":
        return hybrid.CapacitatedTree(points, **options)
    if kind == "budget_tree":
        return hybrid.BudgetTree(points, budget=float(cells["budget"]), revenues=population, **options)
    if kind == "prize_tree":
        prizes = {label: float(cells["prize"]) * people for label, people in population.items()}
        return hybrid.PrizeTree(points, prizes=prizes, **options)
    if kind == "facility_tree":
        opening = dict.fromkeys(labels[: len(labels) // 10], _OPENING)
        return hybrid.FacilityTree(points, opening_costs=opening, **options)
    return hybrid.HopTree(points, **options)


def rules(points: Points, given: dict[str, float]) -> dict[str, Any]:
    """A constructor's arguments, from the numbers in `RULE_COLUMNS`."""
    labels = list(points.nodes.labels)
    nodes = np.arange(len(points))
    roots = nodes[: int(given.get("roots", 1))]
    options: dict[str, Any] = {"roots": points.nodes.named(roots)}
    if "terminals" in given:
        options["terminals"] = labels[: int(given["terminals"])]
    if "leaves" in given:
        options["leaves"] = labels[-int(given["leaves"]) :]
    if "length_factor" in given:
        options["length_limit"] = given["length_factor"] * points.distance(roots[:, None], nodes).min(axis=0).max()
    existing = {_to_nearest(points, node, nodes[:node]) for node in range(1, int(given.get("existing", 0)))}
    forbidden = {_to_nearest(points, node, np.delete(nodes, node)) for node in range(int(given.get("forbidden", 0)))}
    for name, edges in (("existing", existing), ("forbidden", forbidden - existing)):
        if edges:
            options[name] = [(labels[one], labels[other]) for one, other in sorted(edges)]
    return options


def _to_nearest(points: Points, node: int, others: Any) -> tuple[int, int]:
    nearest = int(others[np.argmin(points.distance(np.array([node]), others))])
    return min(node, nearest), max(node, nearest)
