"""Heat networks from maps: two districts beside a flow model in HiGHS, and towns of growing size."""

import itertools
import math
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.suites.maps import read_features, tiles
from instances.problems.capacitated_tree import CapacitatedTree

DISTRICTS = {
    "topotherm": ("roads.gpkg", "sinks.gpkg", "source.gpkg", "ts_0"),
    "heide": ("pipes.geojson", "consumers.geojson", "producers.geojson", "P_heat_max"),
}
_GAP = 0.001
_PRIZE_GAP = 0.01
_PEER_LIMIT = 120.0
_BAYREUTH_BUILDINGS = 5000  # About.
_BLOCK = 0.0012  # Degrees between two streets of the invented town, which is 130 m by 90 m.
_BUILDINGS_A_BLOCK = 10


def district(data: Path, name: str, cables: Path) -> CapacitatedTree:
    *files, demand = DISTRICTS[name]
    streets, buildings, plants = (data / "districts" / name / file for file in files)
    problem = hybrid.read(streets, buildings=buildings, root_file=plants, columns={"demand": demand}, cables=cables)
    assert isinstance(problem, CapacitatedTree)
    return problem


def by_hybrid(problem: CapacitatedTree, gap: float, limit: float) -> Record:
    result = hybrid.solve(problem, gap=gap, time_limit=limit, threads=1)
    return {"seconds": result.runtime, "objective": result.objective, "gap": result.gap}


def by_flow_model(problem: CapacitatedTree, gap: float, limit: float) -> Record:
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
    prizes = {problem.nodes.index[label]: prize for label, prize in (problem.prizes or {}).items()}
    for node, demand in enumerate(problem.demand.tolist()):
        if entering[node]:
            is_served = 1 - highs.addBinary(obj=prizes[node]) if node in prizes else 1
            highs.addConstr(highs.qsum(inflow[node]) == demand * is_served)
            highs.addConstr(highs.qsum(entering[node]) <= is_served)
    start = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    return {"seconds": time.perf_counter() - start, "objective": info.objective_function_value, "gap": info.mip_gap}


def compare(data: Path, name: str, cables: Path, gap: float, limit: float, peer: bool) -> Record:
    return (by_flow_model if peer else by_hybrid)(district(data, name, cables), gap, limit)


def compare_with_prizes(data: Path, cables: Path, prize: float, peer: bool) -> Record:
    """A building's prize goes by its demand."""
    plain = district(data, "topotherm", cables)
    prizes = {label: prize * demand for label, demand in plain.demands.items() if demand}
    rules = {"root": plain.root, "demands": plain.demands, "leaves": plain.leaves, "cables": plain.cables}
    problem = CapacitatedTree(plain.given, prizes=prizes, **rules)
    return (by_flow_model if peer else by_hybrid)(problem, _PRIZE_GAP, _PEER_LIMIT)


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


def grow(data: Path, town: str, buildings: int, cables: Path, limit: float) -> Record:
    """Together the buildings need 60 MW, so that the largest pipe can carry them all."""
    copies = buildings // _BAYREUTH_BUILDINGS
    features, root = grid_town(buildings) if town == "grid" else tiles(data, town, copies)
    problem, reading = read_features(features, root_at=root, cables=cables, demand=60_000 / buildings)
    result = hybrid.solve(problem, time_limit=limit, threads=1)
    first = next(step for step in result.trace if step.objective)
    assert first.objective is not None and result.objective is not None
    excess = first.objective / result.objective - 1
    return {
        "reading": reading,
        "first": round(first.time, 2),
        "above last": excess,
        "seconds": result.runtime,
        "gap": result.gap,
    }


def beside_highs(inputs: Inputs) -> list[Job]:
    return [
        Job(
            {"district": name, "cables": cables, "run": run},
            partial(compare, inputs.data, name, inputs.reference / "cables" / f"{cables}.csv", gap, _PEER_LIMIT, peer),
            _PEER_LIMIT + 180,
        )
        for cables, name in itertools.product(("heat-steps", "heat-linear"), DISTRICTS)
        for run, gap, peer in (("near", _GAP, False), ("proof", 0.0, False), ("HiGHS", _GAP, True))
    ]


def with_prizes(inputs: Inputs) -> list[Job]:
    cables = inputs.reference / "cables" / "heat-steps.csv"
    return [
        Job(
            {"prize": prize, "run": run},
            partial(compare_with_prizes, inputs.data, cables, prize, peer),
            _PEER_LIMIT + 180,
        )
        for prize in (1500, 2000, 3000)
        for run, peer in (("near", False), ("HiGHS", True))
    ]


def growing(inputs: Inputs) -> list[Job]:
    cables = inputs.reference / "cables" / "heat-steps.csv"
    return [
        Job({"town": town, "buildings": size}, partial(grow, inputs.data, town, size, cables, 30.0), 200.0)
        for town, size in itertools.product(("north-bayreuth", "grid"), (10_000, 100_000))
    ]
