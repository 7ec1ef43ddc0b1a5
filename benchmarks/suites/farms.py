"""Real wind farms: one cable beside optiwindnet and HiGHS, or three cables without crossings."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import hybrid
from benchmarks.solvers import highs, improvements
from benchmarks.suites.job import Inputs, Job, Record

_THREE_CABLES = [
    hybrid.Cable("small", capacity=4, price=300),
    hybrid.Cable("medium", capacity=7, price=400),
    hybrid.Cable("large", capacity=10, price=550),
]
_LARGE = 100  # Turbines.
_LIMIT = 30.0
_PATIENCE = _LIMIT + 40.0  # A peer's limit leaves out the building of its model.


def ours(path: Path, limit: float, **options: Any) -> Record:
    problem = hybrid.read(path, **options)
    result = hybrid.solve(problem, time_limit=limit, threads=1)
    trace = improvements(result)
    sizes = {"turbines": len(problem.terminals), "roots": len(problem.roots)}
    return sizes | {"objective": result.objective, "gap": result.gap, "seconds": result.runtime, "trace": trace}


def optiwindnet(path: Path, limit: float, capacity: int) -> Record:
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


def load_indexed(path: Path, limit: float, capacity: int) -> Record:
    """On all edges, which may cross."""
    problem = hybrid.read(path, capacity=capacity)
    answer = highs(problem, limit, 0, "load-indexed")
    if answer.solution is None or answer.bound is None:
        return {}
    objective = hybrid.check(problem, answer.solution)
    return {"objective": objective, "gap": 1 - answer.bound / objective}


def beside_peers(inputs: Inputs) -> list[Job]:
    farms = {inputs.data / row["file"]: int(row["capacity"]) for row in inputs.rows("windfarms")}
    solvers = {"hybrid": partial(ours, crossings=False), "optiwindnet": optiwindnet, "HiGHS": load_indexed}
    return [
        Job({"farm": path.stem, "solver": name}, partial(solver, path, _LIMIT, capacity=capacity), _PATIENCE)
        for path, capacity in farms.items()
        for name, solver in solvers.items()
    ]


def three_cables(inputs: Inputs) -> list[Job]:
    problems = {path: hybrid.read(path, capacity=1) for path in sorted((inputs.data / "windfarms").glob("*.csv"))}
    return [
        Job({"farm": path.stem}, partial(ours, path, _LIMIT, cables=_THREE_CABLES, crossings=False), _PATIENCE)
        for path, problem in problems.items()
        if len(problem.nodes) - len(problem.roots) >= _LARGE
    ]
