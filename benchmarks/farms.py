"""Real wind farms: one cable beside optiwindnet and HiGHS, or three cables without crossings."""

import argparse
import csv
import math
import os
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.isolation import isolated, warm
from benchmarks.solvers import highs
from hybrid.output.tables import text_table
from hybrid.result import percent

_THREE_CABLES = [
    hybrid.Cable("small", capacity=4, price=300),
    hybrid.Cable("medium", capacity=7, price=400),
    hybrid.Cable("large", capacity=10, price=550),
]
_PATIENCE = 40.0  # Seconds past the limit, since a peer's limit leaves out the building of its model.


def ours(path: Path, limit: float, **options: Any) -> dict[str, Any]:
    problem = hybrid.read(path, **options)
    result = hybrid.solve(problem, time_limit=limit, threads=1)
    trace = [(step.time, step.objective) for step in result.trace if step.objective is not None]
    sizes = {"turbines": len(problem.terminals), "roots": len(problem.roots)}
    return sizes | {"objective": result.objective, "gap": result.gap, "seconds": result.runtime, "trace": trace}


def optiwindnet(path: Path, limit: float, capacity: int) -> dict[str, Any]:
    """The objective of its model: straight links among its candidates, of which only feeders may cross."""
    from optiwindnet.api import MILPRouter, WindFarmNetwork

    problem = hybrid.read(path, capacity=capacity)
    places = problem.nodes.coordinates
    assert places is not None and isinstance(problem, hybrid.CapacitatedTree)
    start = time.perf_counter()
    farm = WindFarmNetwork(capacity, places[problem.terminal_indices], places[problem.root_indices])
    farm.optimize(router=MILPRouter("highs", limit, mip_gap=1e-4, solver_options={"threads": 1}))
    facts = farm.solution_info()
    return {"objective": facts["objective"], "gap": facts["relgap"], "seconds": time.perf_counter() - start}


def load_indexed(path: Path, limit: float, capacity: int) -> dict[str, Any]:
    """On all edges, which may cross."""
    problem = hybrid.read(path, capacity=capacity)
    answer = highs(problem, limit, 0, "load-indexed")
    if answer.solution is None or answer.bound is None:
        return {}
    objective = hybrid.check(problem, answer.solution)
    return {"objective": objective, "gap": 1 - answer.bound / objective}


def _shown(record: dict[str, Any]) -> str:
    if not record.get("objective"):
        return record.get("error", "no solution")
    return f"{record['objective']:,.0f} ({percent(max(record['gap'], 0))})"


def _time_to(record: dict[str, Any], peer: dict[str, Any]) -> float:
    """Seconds until a solution was as short as the peer's."""
    target = (peer.get("objective") or math.inf) * (1 + 1e-6)
    return min((seconds for seconds, value in record.get("trace", ()) if value <= target), default=math.inf)


def beside_peers(data: Path, table: Path, limit: float, cores: list[int]) -> None:
    with table.open(encoding="utf-8-sig", newline="") as file:
        farms = {data / row["file"]: int(row["capacity"]) for row in csv.DictReader(file)}
    solvers = {
        "optiwindnet": partial(optiwindnet, limit=limit),
        "HiGHS": partial(load_indexed, limit=limit),
        "no crossings": partial(ours, limit=limit, crossings=False),
        "crossings, a tenth of the time": partial(ours, limit=limit / 10),
    }
    tasks = [
        ((path, name), partial(solver, path, capacity=capacity), limit + _PATIENCE)
        for path, capacity in farms.items()
        for name, solver in solvers.items()
    ]
    records = dict(isolated(tasks, cores))
    rows = []
    for path in farms:
        peer = records[path, "optiwindnet"]
        row = {"farm": path.stem} | {name: _shown(records[path, name]) for name in solvers}
        row["peer's seconds"] = round(peer.get("seconds", limit), 1)
        for name in list(solvers)[2:]:
            row[f"as short ({name.partition(',')[0]})"] = round(_time_to(records[path, name], peer), 2)
        rows.append(row)
    print(text_table(rows))


def three_cables(data: Path, least: int, limit: float, cores: list[int]) -> None:
    problems = {path: hybrid.read(path, capacity=1) for path in sorted((data / "windfarms").glob("*.csv"))}
    chosen = [path for path, problem in problems.items() if len(problem.nodes) - len(problem.roots) >= least]
    tasks = [
        (path, partial(ours, path, limit, cables=_THREE_CABLES, crossings=False), limit + _PATIENCE) for path in chosen
    ]
    records = dict(isolated(tasks, cores))
    columns = ("turbines", "roots", "objective", "gap", "seconds", "megabytes")
    print(text_table([{"farm": path.stem} | {name: records[path].get(name) for name in columns} for path in chosen]))
    print("median gap", percent(float(np.median([record.get("gap", math.inf) for record in records.values()]))))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.farms", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("table", type=Path, nargs="?", help="windfarms.csv; without it, three cables on each farm")
    parser.add_argument("--least", type=int, default=0, help="with three cables: only farms of so many turbines")
    parser.add_argument("--limit", type=float, default=30.0, help="seconds a solve; default 30")
    parser.add_argument("--cores", type=int, nargs="+", default=sorted(os.sched_getaffinity(0)))
    options = parser.parse_args()
    warm(["capacitated-tree"])
    if options.table is None:
        three_cables(options.data, options.least, options.limit, options.cores)
    else:
        beside_peers(options.data, options.table, options.limit, options.cores)


if __name__ == "__main__":
    main()
