"""Protected networks: towns beside a flow model in HiGHS, the small tours of TSPLIB, and a city."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import hybrid
from benchmarks.suites.districts import grid_town
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.suites.maps import read_features, tiles
from benchmarks.towns import protected_town
from instances.tasks.protection.task import protection_task

_LIMIT = 30.0
_PEER_LIMIT = 120.0
_GAP = 0.02
_MOST_FLOWS = 3_000_000  # With more, HiGHS does not even finish its presolving.
_TOURS = {"eil101": 629, "kroA100": 21282, "pr152": 73682, "u159": 42080, "rat195": 2323, "kroA200": 29368}


def _ours(problem: hybrid.ProtectedNetwork) -> Record:
    result = hybrid.solve(problem, time_limit=_LIMIT, threads=1)
    near = (step.time for step in result.trace if step.objective and step.bound >= (1 - _GAP) * step.objective)
    first = next(step.time for step in result.trace if step.objective)
    return {
        "objective": result.objective,
        "gap": result.gap,
        "seconds": result.runtime,
        "first": first,
        "near": next(near, None),
    }


def _flow_model(problem: hybrid.ProtectedNetwork) -> Record:
    """A flow of one or two units for each terminal. It gets our reductions, and building it is not timed."""
    core = protection_task(problem).core
    edges, size = len(core.cost), len(core.need)
    terminals = 1 + np.flatnonzero(core.need[1:])
    if 2 * edges * len(terminals) > _MOST_FLOWS:
        return {}
    numbers = np.arange(edges)
    entries = np.repeat([1, -1], edges), (np.append(core.other, core.one), np.tile(numbers, 2))
    incidence = sparse.csr_array(entries, (size, edges))[1:]
    each = sparse.eye_array(len(terminals))
    balance = sparse.kron(each, sparse.hstack((incidence, -incidence)))
    along = sparse.kron(each, sparse.hstack([sparse.eye_array(edges)] * 2))
    built = sparse.vstack([sparse.eye_array(edges)] * len(terminals))
    wanted = (core.need[terminals, None] * (terminals[:, None] == np.arange(1, size))).ravel()
    # The last column is fixed at 1, and carries what the reductions have paid.
    rows = sparse.block_array([[None, balance, sparse.csr_array((len(wanted), 1))], [-built, along, None]])
    flows = np.zeros(balance.shape[1])
    sides = np.append(wanted, np.full(built.shape[0], -np.inf)), np.append(wanted, np.zeros(built.shape[0]))
    start = time.perf_counter()
    found = milp(
        np.concatenate((core.cost, flows, [core.paid])),
        integrality=np.concatenate((np.ones(edges), flows, [0])),
        bounds=Bounds(np.concatenate((core.is_fixed, flows, [1])), 1),
        constraints=LinearConstraint(rows, *sides),
        options={"time_limit": _PEER_LIMIT, "mip_rel_gap": _GAP},
    )
    return {"objective": found.fun, "gap": found.get("mip_gap"), "seconds": time.perf_counter() - start}


def _town(data: Path, cells: dict[str, str], solver: str) -> Record:
    return (_ours if solver == "hybrid" else _flow_model)(protected_town(data / cells["file"], cells))


def _tour(path: Path) -> Record:
    problem = hybrid.read(path, protect="all")
    assert isinstance(problem, hybrid.ProtectedNetwork)
    return _ours(problem)


def _city(data: Path, town: str) -> Record:
    features, root = grid_town(100_000) if town == "grid" else tiles(data, town, 20)
    problem = read_features(features, root_at=root, protect="all")[0]
    assert isinstance(problem, hybrid.ProtectedNetwork)
    return _ours(problem)


def towns(inputs: Inputs) -> list[Job]:
    return [
        Job(cells | {"solver": solver}, partial(_town, inputs.data, cells, solver), _PEER_LIMIT + 30)
        for cells in inputs.rows("protected")
        for solver in ("hybrid", "HiGHS")
    ]


def others(inputs: Inputs) -> list[Job]:
    return [
        *(
            Job({"name": name, "tour": tour}, partial(_tour, inputs.data / "tsplib" / f"{name}.tsp"), _LIMIT + 30)
            for name, tour in _TOURS.items()
        ),
        *(Job({"name": town}, partial(_city, inputs.data, town), 200.0) for town in ("north-bayreuth", "grid")),
    ]
