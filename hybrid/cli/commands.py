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
from hybrid.batches.problems import require_few_jobs
from hybrid.comparison import comparisons
from hybrid.options import Options
from hybrid.output.cable_lines import require_colouring
from hybrid.output.page.details import require_columns
from hybrid.output.plans.files import require_format
from hybrid.output.plans.gis import shapefile_parts
from hybrid.output.report import report
from hybrid.output.simulators import require_simulator, write_network
from hybrid.output.style import pyplot, save_picture
from hybrid.output.tables import result_row, text_table, write_csv
from hybrid.result import Result
from hybrid.saved import initial_design, result_document
from hybrid.solving.catalogue import lookup
from instances.about import About, number, some
from instances.describing.accounts import counts_length, require_currency
from instances.documents import finite_or_none
from instances.errors import InputError, InvalidSolution
from instances.files.options import PATHS, ReadOptions
from instances.problems.problem import Problem
from instances.words import printable

_INTERRUPTED = 130
_SIMULATORS = ("pandapower", "pandapipes")
_COMPARE_SECONDS = 60.0

_DROP_FLAGS = ("max_voltage_drop", "max_pressure_drop")
_SWEPT_FLAGS = ("hop_limit", "diameter", "budget", "length_limit", "capacity", "max_roots", *_DROP_FLAGS)


def _given(arguments: Namespace, holder: Any, *more: str) -> dict[str, Any]:
    names = [*(field.name for field in fields(holder)), *more]
    given = {name: getattr(arguments, name) for name in names if getattr(arguments, name, None) is not None}
    return given | {name: given[name][0] for name in ("root", "sheet") if len(given.get(name, ())) == 1}


def _read(arguments: Namespace) -> Any:
    return hybrid.read(arguments.file, **_given(arguments, ReadOptions))


def _check_outputs(arguments: Namespace) -> None:
    """Fail before the work, not after it."""
    files = arguments.file if isinstance(arguments.file, list) else [arguments.file]
    taken = {os.path.realpath(path) for path in (*files, *(getattr(arguments, name) for name in PATHS)) if path}
    outputs = [getattr(arguments, name, None) for name in ("output", "plot", "plan", "quantities", "csv", *_SIMULATORS)]
    if str(getattr(arguments, "plan", "")).lower().endswith(".shp"):
        outputs += shapefile_parts(arguments.plan)[1:]
    for path in filter(None, outputs):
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


def _announced(problem: Problem, arguments: Namespace) -> dict[str, Any]:
    """Say what was understood, once the options for the solver are known to be good. Return those."""
    options = _given(arguments, Options, "initial_solution")
    lookup(problem, Options.of(options).formulation)
    initial_design(problem, options.get("initial_solution"))
    if not arguments.quiet:
        print(problem, end="\n\n", file=sys.stderr, flush=True)
    return options | {"display": not arguments.quiet}


def _check_presentation(problem: Problem, arguments: Namespace) -> None:
    """Fail before the work if the problem cannot be shown as it is asked for."""
    ending = ""
    if arguments.plan:
        ending = require_format(problem, arguments.plan, arguments.plan_crs, arguments.plan_tiles)
    elif arguments.plan_crs or arguments.plan_tiles:
        raise InputError(f"--plan-{'crs' if arguments.plan_crs else 'tiles'} needs --plan FILE")
    if arguments.plan_column and ending != ".html":
        raise InputError("--plan-column needs --plan FILE.html; the other formats hold all of the input's columns")
    if arguments.title and ending != ".html" and not arguments.plot:
        About().warn("--title is not used: only --plan FILE.html and --plot have one")
    require_columns(problem, arguments.plan_column or ())
    require_currency(problem, arguments.currency)
    if arguments.currency and counts_length(problem):
        About().warn(f"the links have no prices, so each {problem.cost_unit} counts as 1 {arguments.currency}")
    require_colouring(problem, arguments.colour_by)


def solve(arguments: Namespace) -> int:
    _check_outputs(arguments)
    problem = _read(arguments)
    _check_presentation(problem, arguments)
    simulators = [name for name in _SIMULATORS if getattr(arguments, name)]
    for name in simulators:
        require_simulator(problem, name)
    result = hybrid.solve(problem, **_announced(problem, arguments))
    try:
        if arguments.output:
            hybrid.save(result, arguments.output)
    finally:
        summary = json.dumps(result_document(result)) if arguments.json else report(problem, result, arguments.currency)
        print(summary, flush=True)
    if result.solution is not None:
        _write_plans(problem, result, arguments)
        for name in simulators:
            write_network(problem, result, name, getattr(arguments, name))
    elif arguments.plot or arguments.plan or arguments.quantities or simulators:
        print(f"hybrid: there is no solution to {'draw' if arguments.plot else 'write'}", file=sys.stderr)
    return _INTERRUPTED if result.stop_reason.startswith("interrupted") else 0


def _write_plans(problem: Problem, result: Result, arguments: Namespace) -> None:
    if arguments.plan:
        hybrid.write_plan(
            problem,
            result,
            arguments.plan,
            crs=arguments.plan_crs,
            tiles=arguments.plan_tiles,
            title=arguments.title,
            currency=arguments.currency,
            columns=arguments.plan_column or (),
        )
    if arguments.quantities:
        hybrid.write_quantities(problem, result, arguments.quantities)
    if arguments.plot:
        ax = hybrid.plot(problem, result, colour_by=arguments.colour_by)
        if arguments.title:
            ax.figure.suptitle(printable(arguments.title), parse_math=False)
        save_picture(ax, arguments.plot)


def tradeoff(arguments: Namespace) -> int:
    _check_outputs(arguments)
    limits = {name: values for name in _SWEPT_FLAGS if (values := getattr(arguments, name))}
    varied = [name for name, values in limits.items() if len(values) > 1 or len(limits) == 1]
    if len(varied) != 1:
        raise InputError("give a range for exactly one limit, such as --hop-limit 2:8 or --budget 500:900:100")
    vars(arguments).update({name: max(values) for name, values in limits.items()})
    problem = _read(arguments)
    name = varied[0]
    problem.about.remarks.append(
        f"the {name.replace('_', ' ')} takes the values {some([number(value) for value in limits[name]], 12)}"
    )
    results = hybrid.tradeoff(
        problem, **{"max_drop" if name in _DROP_FLAGS else name: limits[name]}, **_announced(problem, arguments)
    )
    _table([{name: value} | result_row(result) for value, result in zip(limits[name], results)], arguments.csv)
    if arguments.plot:
        save_picture(hybrid.plot_tradeoff(results), arguments.plot)
    return _INTERRUPTED if any(result.stop_reason.startswith("interrupted") for result in results) else 0


def batch(arguments: Namespace) -> int:
    _check_outputs(arguments)
    reading = _given(arguments, ReadOptions)
    solving = _given(arguments, Options, "initial_solution")
    limits = [{"hop_limit": limit} for limit in reading.pop("hop_limit", [])] or [{}]
    seeds = solving.pop("seed", [0])
    Options.of(solving)
    require_few_jobs(len(arguments.file) * len(limits) * len(seeds))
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
    problem = _read(arguments)
    result = hybrid.load(arguments.result)
    if not isinstance(result, Result) or result.solution is None:
        raise InputError(f"{arguments.result}: the file holds no solution")
    try:
        value = hybrid.check(problem, result.solution)
        if result.objective is not None and abs(value - result.objective) > 1e-9 * abs(value):
            raise InvalidSolution(f"the objective is {number(value)}, but the file says {number(result.objective)}")
    except InvalidSolution as error:
        print(f"invalid: {printable(error)}")
        return 1
    print(f"valid, objective {number(value)}")
    return 0


def compare(arguments: Namespace) -> int:
    _check_outputs(arguments)
    options: dict[str, Any] = {"time_limit": _COMPARE_SECONDS} | _given(arguments, Options)
    names = options.pop("formulation", None)
    rows = []
    status = 0
    try:
        for entry in comparisons(_read(arguments), names, **options):
            result = entry.result
            relaxed = finite_or_none(entry.lp_bound)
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
