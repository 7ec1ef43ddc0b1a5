"""Run solvers on reference tables, check every answer, and report. Run it again to resume."""

import argparse
import importlib
import inspect
import math
import os
import re
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.isolation import isolated, warm
from benchmarks.scores import gap, scored, shares_of_time, summary, verdict
from benchmarks.solvers import LIBRARIES, PEERS, SOLVERS, Answer
from benchmarks.tables import Row, read_table
from hybrid.batches.journal import Journal
from hybrid.output.tables import text_table
from hybrid.result import percent
from instances.graphs.graph import Graph, Nodes

_GRACE = 6.0  # Seconds past the limit, for reading the file and for a solver to stop.
_DATA = (
    "root",
    "hop_limit",
    "diameter",
    "terminals",
    "clusters",
    "budget",
    "revenues",
    "prizes",
    "opening_costs",
    "assignment_costs",
)


def patience_for(limit: float) -> float:
    """The seconds after which a solve is killed."""
    return 1.1 * limit + _GRACE


def relabelled(problem: Any, seed: int) -> Any:
    """The same problem with its nodes in a random order."""
    order = np.random.default_rng(seed).permutation(len(problem.nodes))
    place = np.argsort(order)
    nodes = Nodes(problem.nodes.named(order))
    if isinstance(problem, hybrid.RingStar):
        pairs = np.repeat(order, len(order)), np.tile(order, len(order))
        ring, service = (table.lookup(*pairs).reshape(len(order), -1) for table in (problem.links, problem.service))
        np.fill_diagonal(service, problem.opening[order])
        return hybrid.RingStar(ring, service, root=place[problem.root_index]).relabel(nodes)
    one, other, cost = problem.graph.edges.entries()
    options = {name: getattr(problem, name) for name in _DATA if name in inspect.signature(type(problem)).parameters}
    return type(problem)(Graph.build(nodes, place[one], place[other], cost), **options)


def measure(
    row: Row, solver: str, data: Path, limit: float, seed: int, relabel: bool, keep: Path | None
) -> dict[str, Any]:
    """The solver gets the problem alone. The published value is looked at only by `verdict`."""
    for prefix, library in LIBRARIES.items():
        if solver.startswith(prefix):
            importlib.import_module(library)
    original = row.problem(data)
    problem = relabelled(original, seed) if relabel else original
    start = time.perf_counter()
    answer = SOLVERS[solver](problem, limit, seed)
    seconds = time.perf_counter() - start - (answer.stats or {}).get("time", {}).get("compile", 0.0)
    objective = None if answer.solution is None else hybrid.check(original, answer.solution)
    bound = answer.bound if answer.bound is not None and math.isfinite(answer.bound) else None
    record = {
        "seconds": seconds,
        "trace": answer.trace,
        "objective": objective,
        "optimal": answer.optimal,
        "bound": bound,
        "stats": answer.stats,
    }
    if keep is not None and solver == "hybrid" and verdict(row, record) == "better":
        keep_solution(row, answer, record, keep)
    return record


def keep_solution(row: Row, answer: Answer, record: dict[str, Any], folder: Path) -> None:
    """As a saved result, with the arguments by which `hybrid check` reads its problem."""
    assert answer.solution is not None and answer.bound is not None
    flags = [
        f"--no-{name}" if value is False else f"--{name.replace('_', '-')} {value}"
        for name, value in row.options(Path()).items()
    ]
    facts = {"problem": " ".join([row.file, *flags]), "published": row.value}
    status = hybrid.Status("optimal" if answer.optimal else "feasible")
    solution = replace(answer.solution, edge_costs=[], assignment_costs=[], loads=[], cables=[])
    result = hybrid.Result(
        status, record["objective"], answer.bound, gap(record), solution, record["seconds"], "", stats=facts
    )
    hybrid.save(result, folder / (re.sub(r"^[\w-]+/|\.\w+", "", row.name).replace(" ", "-").replace(":", "") + ".json"))


def _race(ours: list[dict[str, Any]], theirs: list[dict[str, Any]]) -> str:
    ratios = shares_of_time(ours, theirs)
    wins = f"{sum(ratio < 1 for ratio in ratios)} of {len(ratios)}"
    return (
        f"  a better tree than networkx's, sooner: {wins}; "
        f"median and worst share of its time {np.median(ratios):.2f}, {max(ratios):.2f}"
    )


def report(rows: list[Row], records: dict[str, list[dict[str, Any]]], limit: float, details: bool) -> bool:
    """Print a table, and return whether this package gave a wrong answer or failed."""
    records = {solver: [scored(*pair) for pair in zip(rows, found)] for solver, found in records.items()}
    lines = [{"solver": solver} | summary(found, limit) for solver, found in records.items()]
    for line in lines:
        line["ratio"] = round(line["seconds"] / lines[0]["seconds"], 1)
    print(f"\n{rows[0].table}, limit {limit:g} s\n{text_table(lines)}")
    if records.keys() >= {"hybrid", "networkx"}:
        print(_race(records["hybrid"], records["networkx"]))
    failed = False
    for solver, found in records.items():
        for row, record in zip(rows, found):
            judged = record["verdict"]
            error = record.get("error", "")
            if details or judged != "ok" or (error and "time limit" not in error):
                facts = {key: record.get(key) for key in ("objective", "bound", "optimal", "megabytes", "error")}
                shown = ", ".join(f"{key} {value}" for key, value in facts.items() if value is not None)
                shown = f"gap {percent(gap(record), 3)}, {shown}"
                seconds = record.get("seconds", limit)
                word = "failed" if error and judged == "ok" else judged
                print(f"  {word}: {solver}, {row.name}, published {row.value}, {seconds:.2f} s, {shown}")
            failed |= solver not in PEERS.get(row.table, ()) and (judged == "wrong" or bool(error))
    return failed


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("tables", type=Path, nargs="+", help="reference tables, such as hop_tree.csv")
    parser.add_argument("--rows", default="quick", help="quick (default), all, open, every:N or named:PATTERN")
    parser.add_argument("--solvers", nargs="+", default=["hybrid", "peers"], choices=["peers", *SOLVERS])
    parser.add_argument("--limit", type=float, default=30.0, help="seconds a solve; default 30")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--relabel", action="store_true", help="shuffle the nodes of each instance")
    parser.add_argument("--cores", type=int, nargs="+", default=sorted(os.sched_getaffinity(0)))
    parser.add_argument("--output", type=Path, default=Path("benchmarks/runs/results.jsonl"))
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="save the solutions that beat published values")
    parser.add_argument("--details", action="store_true", help="print every row")
    options = parser.parse_args(arguments)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    journal = Journal(options.output)
    settings = (options.limit, options.seed, options.relabel)
    plan = [
        (
            read_table(path, options.rows),
            [s for name in options.solvers for s in (PEERS.get(path.stem, []) if name == "peers" else [name])],
        )
        for path in options.tables
    ]

    def key(row: Row, solver: str) -> str:
        return f"{row.table} {row.name} {solver} {settings}"

    tasks = [
        (
            key(row, solver),
            partial(measure, row, solver, options.data, *settings, options.keep),
            patience_for(options.limit),
        )
        for rows, solvers in plan
        for row in rows
        for solver in solvers
        if key(row, solver) not in journal.rows
    ]
    if tasks:
        warm({row.kind.replace("_", "-") for rows, _ in plan for row in rows})
    for job, record in isolated(tasks, options.cores):
        journal.append({"job": job} | record)
    records = [
        (rows, {s: [journal.rows[key(row, s)] for row in rows] for s in solvers}) for rows, solvers in plan if rows
    ]
    return int(any([report(rows, found, options.limit, options.details) for rows, found in records]))


if __name__ == "__main__":
    sys.exit(main())
