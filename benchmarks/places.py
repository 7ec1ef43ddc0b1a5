"""The problems of the site suite, built as its README says."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from instances.graphs.clustering import by_centres
from instances.graphs.points import PointCosts
from instances.problems.problem import Problem

_OPENING = 100


def sites(path: Path, kind: str, options: dict[str, Any], budget: float) -> Problem:
    with path.open(encoding="utf-8", newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: (-int(row["population"]), int(row["id"])))
    labels = [int(row["id"]) for row in rows]
    points = hybrid.Points(
        [(float(row["lat"]), float(row["lon"])) for row in rows], labels=labels, metric="great-circle"
    )
    if kind == "diameter_tree":
        return hybrid.DiameterTree(points, **options)
    if kind == "capacitated_tree":
        return hybrid.CapacitatedTree(points, root=labels[0], **options)
    if kind == "cluster_tree":
        cluster = by_centres(PointCosts(points), len(points))
        clusters = [points.nodes.named(np.flatnonzero(cluster == number)) for number in np.unique(cluster)]
        return hybrid.ClusterTree(points, clusters=clusters, **options)
    if kind == "budget_tree":
        revenues = {label: int(row["population"]) for label, row in zip(labels, rows)}
        return hybrid.BudgetTree(points, root=labels[0], budget=budget, revenues=revenues, **options)
    if kind == "facility_tree":
        opening = dict.fromkeys(labels[: len(labels) // 10], _OPENING)
        return hybrid.FacilityTree(points, root=labels[0], opening_costs=opening, **options)
    return (hybrid.RingStar if kind == "ring_star" else hybrid.HopTree)(points, root=labels[0], **options)
