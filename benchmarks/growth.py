"""Each problem on many random points: the time to a checked network, the gap at the limit, and the peak memory."""

import argparse
import itertools
import math
import os
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import Delaunay

import hybrid
from benchmarks.isolation import isolated, warm
from hybrid.output.tables import text_table
from instances.arrays import renumbered
from instances.graphs.distances import euclidean
from instances.graphs.graph import Graph, Nodes
from instances.problems.problem import Problem

KINDS = (
    "hop-tree",
    "diameter-tree",
    "cluster-tree",
    "budget-tree",
    "facility-tree",
    "ring-star",
    "spanning-tree",
    "sparse-spanning-tree",
)


def scattered(kind: str, size: int) -> Problem:
    random = np.random.default_rng(size)
    places = random.uniform(0, 1000, (size, 2))
    points = hybrid.Points(places)
    if kind == "spanning-tree":
        return hybrid.HopTree(points, root=0)
    if kind == "sparse-spanning-tree":
        one, other = np.triu_indices(3, 1)
        corners = Delaunay(places).simplices
        one, other = corners[:, one].ravel(), corners[:, other].ravel()
        return hybrid.HopTree(
            Graph.build(Nodes(range(size)), one, other, euclidean(places[one].T, places[other].T)),
            root=0,
            hop_limit=size // 2,
        )
    if kind == "diameter-tree":
        return hybrid.DiameterTree(points, diameter=20)
    if kind == "cluster-tree":
        side = math.isqrt(size // 5)
        cell = renumbered((places * side / 1000).astype(np.int64) @ [side, 1])
        clusters = np.split(np.argsort(cell), np.cumsum(np.bincount(cell))[:-1])
        return hybrid.ClusterTree(points, clusters=[cluster.tolist() for cluster in clusters], hop_limit=8)
    if kind == "budget-tree":
        revenues = dict(enumerate(random.integers(1, 100, size).tolist()))
        return hybrid.BudgetTree(points, root=0, hop_limit=10, budget=200 * math.sqrt(size), revenues=revenues)
    if kind == "facility-tree":
        return hybrid.FacilityTree(points, root=0, hop_limit=6, opening_costs=dict.fromkeys(range(size // 10), 100))
    return hybrid.RingStar(points, alpha=7) if kind == "ring-star" else hybrid.HopTree(points, root=0, hop_limit=10)


def measure(kind: str, size: int, limit: float) -> dict[str, Any]:
    problem = scattered(kind, size)
    result = hybrid.solve(problem, time_limit=limit, threads=1)
    assert result.solution is not None and hybrid.check(problem, result.solution) == result.objective
    first = next(step.time for step in result.trace if step.objective)
    return {
        "first": round(first, 2),
        "seconds": result.runtime,
        "objective": round(result.objective),
        "gap": result.gap,
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.growth", description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--limit", type=float, default=10.0)
    options = parser.parse_args()
    warm()
    keys = list(itertools.product(KINDS, options.sizes))
    tasks = [(key, partial(measure, *key, options.limit), 3 * options.limit + 30) for key in keys]
    records = dict(isolated(tasks, sorted(os.sched_getaffinity(0))))
    columns = ("first", "seconds", "objective", "gap", "megabytes", "error")
    print(
        text_table(
            [{"problem": key[0], "points": key[1]} | {name: records[key].get(name) for name in columns} for key in keys]
        )
    )


if __name__ == "__main__":
    main()
