"""Each problem on many random points: the time to a checked network, the gap at the limit, and the peak memory."""

import itertools
import math
from functools import partial

import numpy as np
from scipy.spatial import Delaunay

import hybrid
from benchmarks.suites.job import Inputs, Job, Record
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
    "prize-tree",
    "capacitated-tree",
    "spanning-tree",
    "sparse-spanning-tree",
)
LIMITS = {10_000: 10.0, 100_000: 10.0, 1_000_000: 20.0}  # Seconds, by the number of points.


def scattered(kind: str, size: int) -> Problem:
    random = np.random.default_rng(size)
    places = random.uniform(0, 1000, (size, 2))
    points = hybrid.Points(places)
    if kind == "spanning-tree":
        return hybrid.HopTree(points, root=0)
    if kind == "sparse-spanning-tree":
        sides = Delaunay(places).simplices[:, [(0, 1), (0, 2), (1, 2)]]
        one, other = sides.reshape(-1, 2).T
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
    if kind == "prize-tree":
        return hybrid.PrizeTree(points, root=0, prizes=random.uniform(0, 1200 / math.sqrt(size), size))
    if kind == "capacitated-tree":
        return hybrid.CapacitatedTree(points, root=0, capacity=size // 100)
    if kind == "facility-tree":
        return hybrid.FacilityTree(points, root=0, hop_limit=6, opening_costs=dict.fromkeys(range(size // 10), 100))
    return hybrid.RingStar(points, alpha=7) if kind == "ring-star" else hybrid.HopTree(points, root=0, hop_limit=10)


def measure(kind: str, size: int, limit: float) -> Record:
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


def jobs(inputs: Inputs) -> list[Job]:
    return [
        Job({"problem": kind, "points": size, "limit": limit}, partial(measure, kind, size, limit), 3 * limit + 60)
        for kind, (size, limit) in itertools.product(KINDS, LIMITS.items())
    ]
