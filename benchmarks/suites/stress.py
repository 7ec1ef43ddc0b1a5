"""Measurements beside the tables: keeping the time limit, answering Ctrl-C, and start-up."""

import compileall
import os
import signal
import statistics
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
from benchmarks.suites.job import Inputs, Job, Record

HARD = {
    "pr1002, ring star, alpha 7": ("tsplib/pr1002.tsp", {"alpha": 7}),
    "pcb442, clusters, H 6": ("tsplib/pcb442.tsp", {"clusters": "center", "distance": "ceil", "hop_limit": 6}),
    "te160-1, H 5": ("capmst/te160-1.dat", {"hop_limit": 5}),
    "C20-100-1000-25": ("stprbh/C20-100-1000-25.stp", {}),
    "d20, mq1, H 10": ("steinlib/d20.stp", {"facilities": "ufllib/Kcapmq1.txt", "hop_limit": 10}),
    "fnl4461, ring star, alpha 7": ("tsplib/fnl4461.tsp", {"alpha": 7}),
}
COMMANDS = {
    "`--help`": "--help",
    "Hop tree": "solve example:valley --hop-limit 3",
    "Steiner tree on a map": "solve example:town",
    "Length limit on a map": "solve example:town --length-limit 675",
    "Diameter tree": "solve example:valley --diameter 6",
    "Cluster tree": "solve example:valley-plan --problem cluster-tree --hop-limit 3",
    "Budget tree": "solve example:valley-plan --problem budget-tree --hop-limit 3 --budget 250",
    "Prize tree": "solve example:town --column prize= --prize 45",
    "Facility tree": "solve example:valley-plan --problem facility-tree --hop-limit 3",
    "Ring star": "solve example:valley --alpha 7",
    "Wind farm": "solve example:farm --cables example:farm-cables --no-crossings",
    "Heat network": "solve example:district --cables example:pipes --gap 0.04",
    "`warmup`, for all problems": "warmup",
}


def read(data: Path, name: str) -> Any:
    file, options = HARD[name]
    return hybrid.read(data / file, **{k: data / v if k == "facilities" else v for k, v in options.items()})  # type: ignore


def timed(make: Callable[[], Any], interrupt: float | None = None, **options: Any) -> Record:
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
    is_checked = result.solution is not None and hybrid.check(problem, result.solution) == result.objective
    return {"seconds": seconds, "checked": is_checked}


def stopping(inputs: Inputs) -> list[Job]:
    return [
        Job(
            {"row": name, "by": way, "limit": limit},
            partial(timed, partial(read, inputs.data, name), threads=1, **{way: limit}),
            limit + 60,
        )
        for way, limits in (("time_limit", (1.0, 3.0, 10.0)), ("interrupt", (1.0, 3.0)))
        for name in HARD
        for limit in limits
    ]


def first_and_later(command: str, repeats: int) -> Record:
    """Median seconds on an empty cache, and then again. Python's bytecode is there, as pip leaves it."""
    for package in ("hybrid", "instances", "heuristics", "exact"):
        compileall.compile_dir(Path(hybrid.__file__).parent.with_name(package), quiet=1)
    seconds: dict[str, list[float]] = {"first": [], "later": []}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as cache:
            for runs in seconds.values():
                runs.append(_seconds_of(command, cache))
    return {run: statistics.median(times) for run, times in seconds.items()}


def _seconds_of(command: str, cache: str) -> float:
    environment = os.environ | {"HYBRID_CACHE": cache}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hybrid", *command.split()], env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def start_up(inputs: Inputs) -> list[Job]:
    """A ratio of two single runs varies by a third, so each solve is repeated."""
    return [
        Job({"row": name}, partial(first_and_later, command, 1 if command == "warmup" else 3), 300.0)
        for name, command in COMMANDS.items()
    ]
