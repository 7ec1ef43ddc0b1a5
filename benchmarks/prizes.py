"""Prize trees: a second of this package beside pcst_fast, and a town's map with a prize or a budget."""

import argparse
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.isolation import isolated, warm
from benchmarks.tables import Row, read_table
from hybrid.output.tables import result_row, text_table
from hybrid.result import percent
from instances.solution import Design
from instances.tasks.building import budget_task

ROOTS = [(50.0, 11.55), (49.98, 11.6), (50.02, 11.5), (49.99, 11.58)]  # In north Bayreuth.
_PRIZE = 50
_BUDGET = 60_000
_ROOM = 1.2  # Times the least length limit that has every building within reach.
_BINDING = 0.8  # Times the longest path of the plan without a limit.

# pcst_fast returns wrong indices under numpy 2, so it runs in an interpreter of its own.
_PEER = """
import sys, time, numpy, pcst_fast
given = numpy.load(sys.argv[1])
arguments = given["edges"], given["prizes"], given["costs"], int(given["root"]), 1, "strong", 0
start = time.perf_counter()
nodes, edges = pcst_fast.pcst_fast(*arguments)
numpy.savez(sys.argv[2], nodes=nodes, edges=edges, seconds=time.perf_counter() - start)
"""


def race(row: Row, data: Path, python: str) -> dict[str, Any]:
    problem = row.problem(data)
    assert isinstance(problem, hybrid.PrizeTree) and row.value is not None
    one, other, costs = problem.graph.edges.entries()
    edges = np.column_stack((one, other))
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/given.npz", f"{folder}/found.npz"]
        np.savez(files[0], edges=edges, prizes=problem.prize, costs=costs, root=problem.root_index)
        subprocess.run([python, "-c", _PEER, *files], check=True)
        found = dict(np.load(files[1]))
    theirs = hybrid.check(problem, problem.to_solution(Design(found["nodes"], edges[found["edges"]])))
    result = hybrid.solve(problem, time_limit=1, threads=1)
    assert result.objective is not None
    return {"ours": result.objective, "theirs": theirs, "value": row.value, "seconds": float(found["seconds"])}


def report_race(records: dict[str, dict[str, Any]]) -> None:
    ours, theirs, value = (np.array([each[key] for each in records.values()]) for key in ("ours", "theirs", "value"))
    is_tied = np.isclose(ours, theirs, rtol=1e-9)
    is_optimal = np.isclose(theirs, value, rtol=1e-7)
    worse = [name for name, loses in zip(records, (ours > theirs) & ~is_tied) if loses]
    print(f"better on {np.count_nonzero((ours < theirs) & ~is_tied)} of {len(ours)}, and worse on {worse or 'none'}")
    print(f"tied on {is_tied.sum()}, of which {np.count_nonzero(is_tied & is_optimal)} at the published value")
    for name, objectives in (("this package after 1 s", ours), ("pcst_fast", theirs)):
        excess = objectives / value - 1
        print(f"{name}: mean excess {percent(excess.mean())}, worst {percent(excess.max())}")
    print(f"pcst_fast's median seconds: {np.median([each['seconds'] for each in records.values()]):.4f}")


def town(data: Path, root: tuple[float, float], case: str, limit: float) -> dict[str, Any]:
    options = {"prize": _PRIZE} if case == "prize" else {"budget": _BUDGET}
    problem = hybrid.read(data / "streets" / "north-bayreuth.osm.gz", root_at=root, **options)
    length_limit = None
    if case == "budget, wide limit":
        assert isinstance(problem, hybrid.BudgetTree)
        task = budget_task(problem.with_limit("length_limit", 1))
        assert task.path_limit is not None
        length_limit = round(_ROOM * task.path_limit.uncounted(task.least_lengths()[task.targets].max()))
    if case == "budget, binding limit":
        solution = hybrid.solve(problem, time_limit=limit / 3, threads=1).solution
        assert solution is not None
        tree = problem.checked_tree(problem.to_design(solution))
        length_limit = round(_BINDING * tree.distances(tree.lengths())[tree.members].max())
    result = hybrid.solve(problem.with_limit("length_limit", length_limit), time_limit=limit, threads=1)
    return {"length limit": length_limit} | result_row(result)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.prizes", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("table", type=Path, nargs="?", help="prize_tree.csv, for the race; without it, the town")
    parser.add_argument("--peer", default="python", help="an interpreter that has pcst_fast and numpy 1")
    parser.add_argument("--limit", type=float, default=30.0, help="seconds for each plan of the town")
    parser.add_argument("--cores", type=int, nargs="+", default=sorted(os.sched_getaffinity(0)))
    options = parser.parse_args(arguments)
    warm(["prize-tree", "budget-tree"])
    if options.table is not None:
        races = [
            (row.name, partial(race, row, options.data, options.peer), 60.0) for row in read_table(options.table, "all")
        ]
        report_race(dict(isolated(races, options.cores)))
        return
    cases = ["prize", "budget", "budget, wide limit", "budget, binding limit"]
    plans = [
        ((case, root), partial(town, options.data, root, case, options.limit), 2 * options.limit + 20)
        for case in cases
        for root in ROOTS
    ]
    records = dict(isolated(plans, options.cores))
    print(text_table([{"case": key[0], "root": str(key[1])} | records[key] for key, _, _ in plans]))


if __name__ == "__main__":
    main()
