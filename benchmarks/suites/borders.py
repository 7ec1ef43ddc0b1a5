"""Wind farms with borders and obstacles, beside optiwindnet, and the time that it takes to find the ways."""

import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import shapely

import hybrid
from benchmarks.suites.farms import ours
from benchmarks.suites.job import Inputs, Job, Record

_LIMIT = 30.0


def _optiwindnet(path: Path, capacity: int) -> Record:
    """Its length has the detours, around other cables too."""
    from optiwindnet.api import MILPRouter, WindFarmNetwork

    shapes: dict[str, list[np.ndarray]] = {"turbine": [], "substation": [], "border": [], "obstacle": []}
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        places = np.array(feature["geometry"]["coordinates"])
        shapes[feature["properties"]["kind"]].append(places if places.ndim == 1 else places[0, :-1])
    start = time.perf_counter()
    sites = np.array(shapes["turbine"]), np.array(shapes["substation"])
    farm = WindFarmNetwork(capacity, *sites, borderC=shapes["border"][0], obstacleC_=shapes["obstacle"])
    farm.optimize()  # Its heuristic, from which its model starts.
    farm.optimize(router=MILPRouter("highs", _LIMIT, mip_gap=1e-4, solver_options={"threads": 1}))
    return {"objective": farm.length(), "seconds": time.perf_counter() - start}


def _preparing(clearance: float) -> Record:
    """200 turbines in rows, among 50 obstacles of ten corners each."""
    random = np.random.default_rng(0)
    rows = 1000.0 * np.indices((20, 10)).reshape(2, -1).T
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    outline = np.column_stack((np.cos(angles), np.sin(angles)))
    obstacles = [
        at + 500 + outline * random.uniform(250, 400, (10, 1)) for at in random.choice(rows, 50, replace=False)
    ]
    sites = rows + random.uniform(-80, 80, rows.shape)
    hybrid.Points(sites[:2], border=shapely.box(-500, -500, 21_000, 11_000))  # The imports are not timed.
    start = time.perf_counter()
    hybrid.CapacitatedTree(
        hybrid.Points(sites, obstacles=obstacles, clearance=clearance), root=0, capacity=6, crossings=False
    )
    return {"seconds": time.perf_counter() - start}


def farms(inputs: Inputs) -> list[Job]:
    solvers = {"hybrid": partial(ours, limit=_LIMIT, crossings=False), "optiwindnet": _optiwindnet}
    return [
        Job(
            {"farm": row["farm"], "solver": name, "published": float(row["peer_length"])},
            partial(solver, inputs.data / "wind-borders" / f"{row['farm']}.geojson", capacity=int(row["capacity"])),
            _LIMIT + 90,
        )
        for row in inputs.rows("borders")
        for name, solver in solvers.items()
    ]


def preparing(inputs: Inputs) -> list[Job]:
    return [Job({"clearance": clearance}, partial(_preparing, clearance), 120.0) for clearance in (0, 50)]
