"""The problems of the street suite and of the suite of loads, built as their README says."""

import csv
import gzip
from collections import Counter
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import hybrid
from instances.arrays import Floats
from instances.graphs.distances import great_circle
from instances.problems.problem import Problem

_OPENING = 500
_OFFERS = 20


def _rows(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _places(rows: list[dict[str, str]]) -> Floats:
    return np.array([(float(row["lon"]), float(row["lat"])) for row in rows])


class Town:
    def __init__(self, stem: Path) -> None:
        self.stem = stem
        self.graph = nx.Graph()
        for row in _rows(Path(f"{stem}-edges.csv.gz")):
            self.graph.add_edge(int(row["from"]), int(row["to"]), weight=float(row["length_m"]))
        self.buildings = _rows(Path(f"{stem}-buildings.csv.gz"))
        self.count = Counter(int(row["nearest_node"]) for row in self.buildings)
        self.busiest_first = sorted(self.count, key=lambda node: (-self.count[node], node))

    def facilities(self) -> dict[str, Any]:
        """The arguments of a facility tree that give its costs."""
        sites = [row for row in _rows(Path(f"{self.stem}-nodes.csv.gz")) if int(row["id"]) in self.count]
        distances = great_circle(_places(self.buildings).T[:, :, None], _places(sites).T[:, None, :])
        offers = {
            building["id"]: {int(sites[site]["id"]): row[site] for site in np.argsort(row, kind="stable")[:_OFFERS]}
            for building, row in zip(self.buildings, np.round(1000 * distances, 2))
        }
        return {"opening_costs": dict.fromkeys(self.count, _OPENING), "assignment_costs": offers}

    def facility_tree(self, **rules: Any) -> Problem:
        return hybrid.FacilityTree(self.graph, root=self.busiest_first[0], **self.facilities(), **rules)


def town(stem: Path, kind: str, hop_limit: int | None, budget: float | None) -> Problem:
    place = Town(stem)
    root = place.busiest_first[0]
    if kind == "hop_tree":
        return hybrid.HopTree(place.graph, root=root, hop_limit=hop_limit, terminals=place.count)
    if kind == "budget_tree":
        return hybrid.BudgetTree(place.graph, root=root, hop_limit=hop_limit, budget=budget or 0, revenues=place.count)
    return place.facility_tree(hop_limit=hop_limit)


def loaded_town(stem: Path, cells: dict[str, str], cable_folder: Path) -> Problem:
    place = Town(stem)
    if cells["problem"] == "facility_tree":
        return place.facility_tree(facility_capacity=float(cells["facility_capacity"]))
    roots = place.busiest_first[: int(cells["roots"] or 1)]
    length_limit = None
    if cells["length_factor"]:
        distance = nx.multi_source_dijkstra_path_length(place.graph, roots)
        length_limit = float(cells["length_factor"]) * max(distance[node] for node in place.count)
    return hybrid.CapacitatedTree(
        place.graph,
        roots=roots,
        demands={node: float(cells["demand"]) * count for node, count in place.count.items()},
        cables=cable_folder / f"{cells['cables']}.csv",
        trench=float(cells["trench"] or 0),
        parallel=cells["parallel"] == "yes",
        root_capacity=float(cells["root_capacity"]) if cells["root_capacity"] else None,
        length_limit=length_limit,
    )


def town_with_choices(stem: Path, cells: dict[str, str], cable_folder: Path) -> hybrid.CapacitatedTree:
    """A row of choices.csv or physics.csv."""
    place = Town(stem)

    def by_building(column: str) -> dict[int, float] | None:
        amount = cells.get(column)
        return {node: float(amount) * count for node, count in place.count.items()} if amount else None

    numbers = {name: float(cells[name]) for name in ("trench", "budget", "root_capacity") if cells.get(name)}
    arguments: dict[str, Any] = {"roots": [int(node) for node in cells["roots"].split()] or None, **numbers}
    if cells.get("opening_cost"):
        candidates = sorted(place.count)[:: int(cells["every"])]
        arguments["opening_costs"] = dict.fromkeys(candidates, float(cells["opening_cost"]))
    if cells.get("simultaneity"):
        arguments["simultaneity"] = hybrid.Simultaneity(*map(float, cells["simultaneity"].split()))
    if cells["cables"] == "low-voltage":
        arguments |= {"medium": hybrid.Electric(400, max_drop=float(cells["max_drop"])), "parallel": True}
    if cells["cables"] == "hot-water":
        arguments["medium"] = hybrid.HotWater(80, 50, max_drop=float(cells["max_drop"]), max_gradient=250)
    return hybrid.CapacitatedTree(
        place.graph,
        demands=by_building("demand"),
        prizes=by_building("prize"),
        revenues=by_building("revenue"),
        cables=cable_folder / f"{cells['cables']}.csv",
        **arguments,
    )


def protected_town(stem: Path, cells: dict[str, str]) -> hybrid.ProtectedNetwork:
    """A row of protected.csv."""
    place = Town(stem)
    protected = sorted(place.count)[:: int(cells["every"])]
    terminals = list(place.count) if cells["others"] == "yes" else protected
    return hybrid.ProtectedNetwork(place.graph, root=place.busiest_first[0], terminals=terminals, protected=protected)
