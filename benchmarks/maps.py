"""Reading towns, and planning them with and without a limit on length."""

import argparse
import gzip
import json
import logging
import os
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.isolation import isolated, warm
from hybrid.output.tables import result_row, text_table
from instances.problems.problem import Problem
from instances.tasks.building import hop_task

ROOTS = {"krems": (48.41, 15.61), "north-bayreuth": (50.0, 11.55)}
_ROOM = 1.2  # Times the least feasible limit.


def plan(data: Path, name: str, limited: bool, seconds: float) -> dict[str, Any]:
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


def tiled(data: Path, name: str, copies: int) -> dict[str, Any]:
    features, root = tiles(data, name, copies)
    return {"reading": read_features(features, root_at=root)[1]}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.maps", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("--limit", type=float, default=60.0)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    works = {
        f"{name}{', limited' * limited}": partial(plan, options.data, name, limited, options.limit)
        for limited in (True, False)
        for name in ROOTS
    }
    works |= {
        f"north-bayreuth as GeoJSON, times {count}": partial(tiled, options.data, "north-bayreuth", count)
        for count in (1, 10)
    }
    warm(["hop-tree"])
    done = dict(
        isolated([(name, work, options.limit + 120) for name, work in works.items()], sorted(os.sched_getaffinity(0)))
    )
    columns = dict.fromkeys(column for record in done.values() for column in record)
    print(text_table([{"town": name} | {column: done[name].get(column) for column in columns} for name in works]))


if __name__ == "__main__":
    main()
