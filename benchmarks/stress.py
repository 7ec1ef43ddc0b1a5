"""Measurements beside the tables: keeping the time limit, answering Ctrl-C, and start-up."""

import argparse
import compileall
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import hybrid
from benchmarks.isolation import isolated, warm
from hybrid.output.tables import text_table

HARD = {
    "pr1002, ring star, alpha 7": ("tsplib/pr1002.tsp", {"alpha": 7}),
    "pcb442, clusters, H 6": ("tsplib/pcb442.tsp", {"clusters": "center", "distance": "ceil", "hop_limit": 6}),
    "te160-1, H 5": ("capmst/te160-1.dat", {"hop_limit": 5}),
    "C20-100-1000-25": ("stprbh/C20-100-1000-25.stp", {}),
    "d20, mq1, H 10": ("steinlib/d20.stp", {"facilities": "ufllib/Kcapmq1.txt", "hop_limit": 10}),
    "fnl4461, ring star, alpha 7": ("tsplib/fnl4461.tsp", {"alpha": 7}),
}


def read(data: Path, name: str) -> Any:
    file, options = HARD[name]
    return hybrid.read(data / file, **{k: data / v if k == "facilities" else v for k, v in options.items()})  # type: ignore


def timed(make: Callable[[], Any], interrupt: float | None = None, **options: Any) -> dict[str, Any]:
    problem = make()
    if interrupt is not None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell ignores it for background jobs.
        timer = threading.Timer(interrupt, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
    start = time.perf_counter()
    result = hybrid.solve(problem, **options)
    seconds = time.perf_counter() - start
    if interrupt is not None:
        timer.cancel()
    found = [step for step in result.trace if step.objective is not None]
    checked = None if result.solution is None else hybrid.check(problem, result.solution)
    first = {"first after": round(found[0].time, 2), "first": found[0].objective} if found else {}
    outcome = {"objective": checked, "bound": result.bound, "stopped": result.stop_reason[:40]}
    return {"seconds": seconds, "first after": None, "first": None} | first | outcome


def startup() -> list[dict[str, Any]]:
    """Whole commands, on an empty cache and then again. Python's bytecode is there, as pip leaves it."""
    for package in ("hybrid", "instances", "heuristics", "exact"):
        compileall.compile_dir(Path(hybrid.__file__).parent.with_name(package), quiet=1)
    rows = []
    plan = ["example:valley-plan", "--problem"]
    commands = {
        "--help": ["--help"],
        "hop tree": ["solve", "example:valley", "--hop-limit", "3"],
        "budget tree": ["solve", *plan, "budget-tree", "--hop-limit", "3", "--budget", "250"],
        "facility tree": ["solve", *plan, "facility-tree", "--hop-limit", "3"],
        "ring star": ["solve", "example:valley", "--alpha", "7"],
        "town": ["solve", "example:town"],
        "farm": ["solve", "example:farm", "--cables", "example:farm-cables", "--no-crossings"],
        "warmup": ["warmup"],
    }
    for name, command in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            row: dict[str, Any] = {"command": name}
            for run in ("first run", "later run"):
                start = time.perf_counter()
                environment = os.environ | {"HYBRID_CACHE": cache}
                subprocess.run(
                    [sys.executable, "-m", "hybrid", *command], env=environment, capture_output=True, check=True
                )
                row[run] = round(time.perf_counter() - start, 2)
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
    parser.add_argument("what", choices=["anytime", "interrupt", "startup"])
    parser.add_argument("data", type=Path, nargs="?", help="the folder of benchmark files")
    parser.add_argument("--limits", type=float, nargs="+", default=[1.0, 3.0, 10.0])
    parser.add_argument("--cores", type=int, nargs="+", default=sorted(os.sched_getaffinity(0)))
    options = parser.parse_args()
    if options.what == "startup":
        print(text_table(startup()))
        return
    key = "time_limit" if options.what == "anytime" else "interrupt"
    works = {(n, s): partial(timed, partial(read, options.data, n), **{key: s}) for n in HARD for s in options.limits}
    warm()
    done = dict(isolated([(key, work, key[1] + 60) for key, work in works.items()], options.cores))
    columns = ("seconds", "megabytes", "first after", "first", "objective", "bound", "stopped", "error")
    print(text_table([{"instance": key[0], "limit": key[1]} | {c: done[key].get(c) for c in columns} for key in works]))


if __name__ == "__main__":
    main()
