"""Prize trees: a second of this package beside pcst_fast, and a town's map with a prize or a budget."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import hybrid
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.tables import Row, read_table
from hybrid.output.tables import result_row
from instances.solution import Design
from instances.tasks.building import budget_task

ROOTS = [(50.0, 11.55), (49.98, 11.6), (50.02, 11.5), (49.99, 11.58)]  # In north Bayreuth.
_LIMIT = 30.0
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


def race(row: Row, data: Path, python: str) -> Record:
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


def town(data: Path, root: tuple[float, float], case: str, limit: float) -> Record:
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
        submission = problem.submission(problem.to_design(solution))
        path_lengths = submission.tree.along(submission.lengths)[submission.tree.members]
        length_limit = round(_BINDING * path_lengths.max())
    result = hybrid.solve(problem.with_limit("length_limit", length_limit), time_limit=limit, threads=1)
    return {"length limit": length_limit} | result_row(result)


def races(inputs: Inputs) -> list[Job]:
    return [
        Job({"row": row.title}, partial(race, row, inputs.data, inputs.pcst_python), 60.0)
        for row in read_table(inputs.table("prize_tree"), "all")
    ]


def town_plans(inputs: Inputs) -> list[Job]:
    return [
        Job({"case": case, "root": number}, partial(town, inputs.data, root, case, _LIMIT), 2 * _LIMIT + 20)
        for case in ("prize", "budget", "budget, wide limit", "budget, binding limit")
        for number, root in enumerate(ROOTS)
    ]
