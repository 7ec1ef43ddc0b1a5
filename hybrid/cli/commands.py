"""What each command does. Each returns its exit status."""

import json
import os
import sys
import time
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import hybrid
from hybrid.batches.files import Job, run_batch
from hybrid.comparison import comparisons
from hybrid.options import Options
from hybrid.output.pictures import pyplot
from hybrid.output.tables import text_table, write_csv
from hybrid.result import Result, number
from hybrid.saved import result_document
from instances.errors import InputError, InvalidSolution
from instances.formats.json_files import replacing
from instances.formats.reading import ReadOptions
from instances.problems.documents import finite_or_none

_INTERRUPTED = 130
_COMPARE_SECONDS = 60.0


def _given(arguments: Namespace, holder: Any, *more: str) -> dict[str, Any]:
    names = [*(field.name for field in fields(holder)), *more]
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name, None) is not None}


def _read(arguments: Namespace) -> Any:
    return hybrid.read(arguments.file, **_given(arguments, ReadOptions))


def _check_outputs(arguments: Namespace) -> None:
    """Fail before the work, not after it."""
    files = arguments.file if isinstance(arguments.file, list) else [arguments.file]
    taken = {os.path.realpath(path) for path in (*files, arguments.facilities, arguments.sites) if path}
    for path in filter(None, (getattr(arguments, name, None) for name in ("output", "plot", "csv"))):
        target = Path(os.path.realpath(path))
        if str(target) in taken:
            raise InputError(f"{path}: this would overwrite another file of the same command")
        if target.is_dir() or not os.access(path if os.path.exists(path) else target.parent, os.W_OK):
            raise InputError(
                f"{path}: cannot write: {'it is a folder' if target.is_dir() else 'no such writable folder'}"
            )
        taken.add(str(target))
    if getattr(arguments, "plot", None):
        pyplot().switch_backend("agg")
        if Path(arguments.plot).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
            raise InputError(f"{arguments.plot}: a picture's name must end in .png, .svg, .pdf or .jpg")


def solve(arguments: Namespace) -> int:
    _check_outputs(arguments)
    problem = _read(arguments)
    result = hybrid.solve(problem, display=not arguments.quiet, **_given(arguments, Options, "initial_solution"))
    try:
        if arguments.output:
            hybrid.save(result, arguments.output)
    finally:
        print(json.dumps(result_document(result)) if arguments.json else _report(result), flush=True)
    if arguments.plot and result.solution is None:
        print("hybrid: there is no solution to draw", file=sys.stderr)
    elif arguments.plot:
        with replacing(arguments.plot) as scratch:
            hybrid.plot(problem, result).figure.savefig(scratch, dpi=130)
    return _INTERRUPTED if result.stop_reason.startswith("interrupted") else 0


def _report(result: Result) -> str:
    lines, solution = [str(result)], result.solution
    if solution is not None:
        parts = {
            "ring": [str(node) for node in solution.ring],
            "open": [str(node) for node in solution.open_facilities],
            "edges": [] if solution.ring else [f"{one} - {other}" for one, other in solution.edges],
            "assigned": [f"{client} > {server}" for client, server in solution.assignment.items()],
        }
        for name, items in parts.items():
            more = f", and {len(items) - 40} more (see --json or --output)" if len(items) > 40 else ""
            lines += [f"{name:<10} {', '.join(items[:40])}{more}"] if items else []
    return "\n".join(lines)


def batch(arguments: Namespace) -> int:
    _check_outputs(arguments)
    reading, solving = _given(arguments, ReadOptions), _given(arguments, Options, "initial_solution")
    limits = [{"hop_limit": limit} for limit in reading.pop("hop_limit", [])] or [{}]
    seeds = solving.pop("seed", [0])
    Options.of(solving)
    jobs = [
        Job(file, reading | limit, solving | {"seed": seed})
        for file in arguments.file
        for limit in limits
        for seed in seeds
    ]
    rows = [
        {"file": row["file"], "hop_limit": row["options"].get("hop_limit"), "seed": row["options"]["seed"]}
        | {name: row[name] for name in ("status", "objective", "bound", "gap")}
        | {"seconds": row.get("runtime"), "error": row.get("error")}
        for row in run_batch(jobs, arguments.output, arguments.jobs, arguments.scheduler, arguments.retry_errors)
    ]
    return _table(rows, arguments.csv)


def _table(rows: list[dict[str, Any]], path: str | None) -> int:
    if path:
        write_csv(rows, path)
    print(text_table(rows))
    return 0


def check(arguments: Namespace) -> int:
    problem, result = _read(arguments), hybrid.load(arguments.result)
    if not isinstance(result, Result) or result.solution is None:
        raise InputError(f"{arguments.result}: the file holds no solution")
    try:
        value = hybrid.check(problem, result.solution)
        if result.objective is not None and abs(value - result.objective) > 1e-9 * abs(value):
            raise InvalidSolution(f"the objective is {number(value)}, but the file says {number(result.objective)}")
    except InvalidSolution as error:
        print(f"invalid: {error}")
        return 1
    print(f"valid, objective {number(value)}")
    return 0


def compare(arguments: Namespace) -> int:
    _check_outputs(arguments)
    options: dict[str, Any] = {"time_limit": _COMPARE_SECONDS} | _given(arguments, Options)
    names, rows, status = options.pop("formulation", None), [], 0
    try:
        for entry in comparisons(_read(arguments), names, **options):
            result, relaxed = entry.result, finite_or_none(entry.lp_bound)
            rows.append(
                {"formulation": entry.formulation, "variables": entry.variables, "rows": entry.rows}
                | {"lp_bound": relaxed and float(f"{relaxed:.8g}"), "status": str(result.status)}
                | {
                    "objective": result.objective,
                    "bound": finite_or_none(result.bound),
                    "nodes": result.stats["nodes"],
                }
                | {"cuts": sum(result.stats["cuts"].values()), "seconds": result.runtime}
            )
            print(f"{entry.formulation}: {result.status} after {result.runtime:.2f} s", file=sys.stderr, flush=True)
            status = _INTERRUPTED if result.stop_reason.startswith("interrupted") else 0
    except KeyboardInterrupt:
        status = _INTERRUPTED
    return _table(rows, arguments.csv) or status


def export(arguments: Namespace) -> int:
    _check_outputs(arguments)
    hybrid.export(_read(arguments), arguments.formulation, arguments.output)
    return 0


def generate(arguments: Namespace) -> int:
    if arguments.family == "class-iii" and arguments.alpha is not None:
        raise InputError("--alpha does not apply to class-iii")
    make: Any = hybrid.ring_star_class_two if arguments.family == "class-ii" else hybrid.ring_star_class_three
    alpha = {} if arguments.alpha is None else {"alpha": arguments.alpha}
    hybrid.save(make(arguments.nodes, seed=arguments.seed, **alpha), arguments.output)
    return 0


def warmup(arguments: Namespace) -> int:
    start = time.perf_counter()
    hybrid.warmup(arguments.problem)
    print(f"ready after {time.perf_counter() - start:.1f} s")
    return 0
