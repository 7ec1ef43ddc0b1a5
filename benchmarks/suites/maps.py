"""Reading towns, and planning them with and without a limit on length."""

import gzip
import json
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.suites.job import Inputs, Job, Record
from hybrid.output.tables import result_row
from instances.problems.problem import Problem
from instances.tasks.building import hop_task

ROOTS = {"krems": (48.41, 15.61), "north-bayreuth": (50.0, 11.55)}
_LIMIT = 60.0
_ROOM = 1.2  # Times the least feasible limit.


def plan(data: Path, name: str, limited: bool, seconds: float) -> Record:
    start = time.perf_counter()
    problem = hybrid.read(data / "streets" / f"{name}.osm.gz", root_at=ROOTS[name])
    reading = time.perf_counter() - start
    task = hop_task(problem.with_limit("length_limit", 1))
    assert task.path_limit is not None
    farthest = task.path_limit.uncounted(task.least_lengths()[task.terminals].max())
    limit = round(_ROOM * farthest) if limited else None
    result = hybrid.solve(problem.with_limit("length_limit", limit), time_limit=seconds, threads=1)
    return {"reading": round(reading, 1), "length limit": limit} | result_row(result)


def tiles(data: Path, name: str, copies: int) -> tuple[list[Any], tuple[float, float]]:
    """The town's GeoJSON layers side by side several times, each with a long street to one point, and the root."""
    features = []
    for layer in ("streets", "buildings"):
        text = gzip.decompress((data / "streets" / f"{name}-{layer}.geojson.gz").read_bytes())
        for copy in range(copies):
            for feature in json.loads(text)["features"]:
                shape = feature["geometry"]
                shape["coordinates"] = np.add(shape["coordinates"], (0.3 * copy, 0)).round(7).tolist()
                features.append(feature)
    joints = hybrid.read(data / "streets" / f"{name}.osm.gz", root_at=ROOTS[name])
    assert joints.nodes.coordinates is not None
    east, north = joints.nodes.coordinates[joints.root_index].tolist()
    highway = [[east + 0.3 * copy, north + side] for copy in range(copies) for side in (0, 0.01)]
    features += [
        {
            "type": "Feature",
            "geometry": {
                "type": "LineString",
                "coordinates": [highway[2 * copy], highway[2 * copy + 1], [east, north + 1]],
            },
        }
        for copy in range(copies)
    ]
    return features, (north, east)


def read_features(features: list[Any], **options: Any) -> tuple[Problem, float]:
    """Also the seconds that it took. The list is emptied first, so that it counts for no memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "town.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        features.clear()
        start = time.perf_counter()
        return hybrid.read(path, **options), round(time.perf_counter() - start, 1)


def tiled(data: Path, name: str, copies: int) -> Record:
    features, root = tiles(data, name, copies)
    return {"reading": read_features(features, root_at=root)[1]}


def jobs(inputs: Inputs) -> list[Job]:
    plans = [
        Job({"town": name, "limited": limited}, partial(plan, inputs.data, name, limited, _LIMIT), _LIMIT + 120)
        for name in ROOTS
        for limited in (False, True)
    ]
    town = "north-bayreuth"
    return plans + [Job({"town": town, "copies": n}, partial(tiled, inputs.data, town, n), 120.0) for n in (1, 10)]
