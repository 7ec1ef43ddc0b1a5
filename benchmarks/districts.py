"""Heat networks from maps: two districts beside a flow model in HiGHS, and towns of growing size."""

import argparse
import itertools
import logging
import math
import os
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.isolation import isolated, warm
from benchmarks.maps import read_features, tiles
from hybrid.output.tables import text_table
from instances.problems.capacitated_tree import CapacitatedTree

DISTRICTS = {
    "topotherm": ("roads.gpkg", "sinks.gpkg", "source.gpkg", "ts_0"),
    "heide": ("pipes.geojson", "consumers.geojson", "producers.geojson", "P_heat_max"),
}
_BAYREUTH_BUILDINGS = 5000  # About.
_BLOCK = 0.0012  # Degrees between two streets of the invented town, which is 130 m by 90 m.
_BUILDINGS_A_BLOCK = 10


def district(data: Path, name: str, cables: Path) -> CapacitatedTree:
    *files, demand = DISTRICTS[name]
    streets, buildings, plants = (data / "districts" / name / file for file in files)
    problem = hybrid.read(streets, buildings=buildings, root_file=plants, columns={"demand": demand}, cables=cables)
    assert isinstance(problem, CapacitatedTree)
    return problem


def by_hybrid(problem: CapacitatedTree, gap: float, limit: float) -> dict[str, Any]:
    result = hybrid.solve(problem, gap=gap, time_limit=limit, threads=1)
    return {"seconds": result.runtime, "objective": result.objective, "gap": result.gap}


def by_flow_model(problem: CapacitatedTree, gap: float, limit: float) -> dict[str, Any]:
    """One flow of heat, and a binary for each arc and cable, as planning tools have it. Building it is not timed."""
    import highspy

    highs = highspy.Highs()
    highs.silent()
    for name, value in {"mip_rel_gap": gap, "time_limit": limit, "threads": 1}.items():
        highs.setOptionValue(name, value)
    total = float(problem.demand.sum())
    fitting = sorted(problem.cables, key=lambda cable: cable.capacity or math.inf)
    fitting = fitting[: 1 + sum((cable.capacity or math.inf) < total for cable in fitting)]
    inflow: list[list[Any]] = [[] for _ in problem.demand]
    entering: list[list[Any]] = [[] for _ in problem.demand]
    for one, other, length in zip(*(part.tolist() for part in problem.graph.edges.entries())):
        for (tail, head), cable in itertools.product(((one, other), (other, one)), fitting):
            if head != problem.root_index and tail not in problem.leaf_indices:
                laid = highs.addBinary(obj=length * cable.price)
                flow = highs.addVariable(obj=length * cable.per_load)
                highs.addConstr(flow <= min(cable.capacity or total, total) * laid)
                inflow[head].append(flow)
                inflow[tail].append(-flow)
                entering[head].append(laid)
    for node, demand in enumerate(problem.demand.tolist()):
        if entering[node]:
            highs.addConstr(highs.qsum(inflow[node]) == demand)
            highs.addConstr(highs.qsum(entering[node]) <= 1)
    start = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    return {"seconds": time.perf_counter() - start, "objective": info.objective_function_value, "gap": info.mip_gap}


def compare(data: Path, name: str, cables: Path, gap: float, limit: float, peer: bool) -> dict[str, Any]:
    return (by_flow_model if peer else by_hybrid)(district(data, name, cables), gap, limit)


def grid_town(buildings: int) -> tuple[list[Any], tuple[float, float]]:
    """Streets on a bent grid, which has far more cycles than a real town."""
    random = np.random.default_rng(0)
    side = round(math.sqrt(buildings / _BUILDINGS_A_BLOCK)) + 1
    corner = (10.0, 50.0) + _BLOCK * (
        np.moveaxis(np.indices((side, side)), 0, 2) + 0.3 * random.random((side, side, 2))
    )
    places = (10.0, 50.0) + _BLOCK * (side - 1) * random.random((buildings, 2))
    shapes = [("LineString", line) for line in (*corner, *corner.swapaxes(0, 1))] + [("Point", at) for at in places]
    features = [{"type": "Feature", "geometry": {"type": kind, "coordinates": at.tolist()}} for kind, at in shapes]
    east, north = corner[side // 2, side // 2].tolist()
    return features, (north, east)


def grow(data: Path, town: str, buildings: int, cables: Path, limit: float) -> dict[str, Any]:
    """Together the buildings need 60 MW, so that the largest pipe can carry them all."""
    copies = buildings // _BAYREUTH_BUILDINGS
    features, root = grid_town(buildings) if town == "grid" else tiles(data, town, copies)
    problem, reading = read_features(features, root_at=root, cables=cables, demand=60_000 / buildings)
    result = hybrid.solve(problem, time_limit=limit, threads=1)
    first = next(step for step in result.trace if step.objective)
    assert first.objective is not None and result.objective is not None
    excess = f"{first.objective / result.objective - 1:.1%}"
    return {
        "reading": reading,
        "first": round(first.time, 2),
        "above last": excess,
        "seconds": result.runtime,
        "gap": result.gap,
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.districts", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("cables", type=Path, nargs="+", help="tables of pipes; the first serves the growing towns")
    parser.add_argument("--gaps", type=float, nargs="*", default=[0.001, 0.0])
    parser.add_argument("--sizes", type=int, nargs="*", default=[10_000, 100_000], help="numbers of buildings")
    parser.add_argument("--limit", type=float, default=30.0)
    parser.add_argument("--peer-limit", type=float, default=120.0)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    works = {}
    for name, cables, gap, peer in itertools.product(DISTRICTS, options.cables, options.gaps, (False, True)):
        title = f"{name}, {cables.stem}, to {gap:.1%}, {'HiGHS' if peer else 'hybrid'}"
        works[title] = partial(compare, options.data, name, cables, gap, options.peer_limit, peer)
    for town, size in itertools.product(("north-bayreuth", "grid"), options.sizes):
        works[f"{town}, {size:,} buildings"] = partial(grow, options.data, town, size, options.cables[0], options.limit)
    warm(["capacitated-tree"])
    jobs = [(title, work, options.peer_limit + 180) for title, work in works.items()]
    done = dict(isolated(jobs, sorted(os.sched_getaffinity(0))))
    columns = dict.fromkeys(column for record in done.values() for column in record)
    print(text_table([{"run": title} | {column: done[title].get(column) for column in columns} for title in works]))


if __name__ == "__main__":
    main()
