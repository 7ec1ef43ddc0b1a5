"""The problems of the street suite, built as its README says."""

import csv
import gzip
from collections import Counter
from pathlib import Path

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


def town(stem: Path, kind: str, hop_limit: int | None, budget: float | None) -> Problem:
    graph = nx.Graph()
    for row in _rows(Path(f"{stem}-edges.csv.gz")):
        graph.add_edge(int(row["from"]), int(row["to"]), weight=float(row["length_m"]))
    buildings = _rows(Path(f"{stem}-buildings.csv.gz"))
    count = Counter(int(row["nearest_node"]) for row in buildings)
    root = min(count, key=lambda node: (-count[node], node))
    if kind == "hop_tree":
        return hybrid.HopTree(graph, root=root, hop_limit=hop_limit, terminals=count)
    if kind == "budget_tree":
        return hybrid.BudgetTree(graph, root=root, hop_limit=hop_limit, budget=budget or 0, revenues=count)
    sites = [row for row in _rows(Path(f"{stem}-nodes.csv.gz")) if int(row["id"]) in count]
    metres = np.round(1000 * great_circle(_places(buildings).T[:, :, None], _places(sites).T[:, None, :]), 2)
    offers = {
        building["id"]: {int(sites[site]["id"]): row[site] for site in np.argsort(row, kind="stable")[:_OFFERS]}
        for building, row in zip(buildings, metres)
    }
    opening = dict.fromkeys(count, _OPENING)
    return hybrid.FacilityTree(graph, opening_costs=opening, assignment_costs=offers, root=root, hop_limit=hop_limit)
