"""Run the suites of the manual, and save their records. Only the jobs that have no record yet are run."""

import argparse
import logging
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import saved_runs
from benchmarks.isolation import isolated, warm
from benchmarks.suites import (
    borders,
    choices,
    cliffs,
    districts,
    farms,
    growth,
    hard,
    maps,
    page,
    prizes,
    protection,
    rows,
    stress,
    threads,
)
from benchmarks.suites.job import Inputs, Job
from benchmarks.suites.rows import LOADED, PUBLISHED, on_rows

_WITH_PEERS = ("hybrid", "peers")

SUITES: dict[str, Callable[[Inputs], list[Job]]] = {
    "published": partial(on_rows, tables=PUBLISHED, rows="all", limit=60.0),
    "peers": partial(on_rows, tables=PUBLISHED, solvers=_WITH_PEERS),
    "parts": rows.parts,
    "vienna": partial(on_rows, tables=("steiner_tree",), solvers=_WITH_PEERS),
    "all-vienna": partial(
        on_rows, tables=("steiner_tree",), rows="named:vienna", solvers=("hybrid", "networkx"), limit=120.0
    ),
    "pace": partial(on_rows, tables=("steiner_tree",), rows="named:pace"),
    "diameters": partial(on_rows, tables=("diameter_tree",), rows="all"),
    "streets": partial(on_rows, tables=("streets",)),
    "maps": maps.jobs,
    "page": page.jobs,
    "sites": partial(on_rows, tables=("sites",)),
    "mixed": partial(on_rows, tables=("mixed",)),
    "cliffs": cliffs.jobs,
    "long-lists": partial(on_rows, tables=("long_lists",)),
    "loads": partial(on_rows, tables=LOADED, solvers=_WITH_PEERS),
    "loaded-sites": partial(on_rows, tables=("loaded_sites",)),
    "hard": hard.jobs,
    "cm": partial(on_rows, tables=("capacitated_tree",), rows="named:cm200"),
    "better-loads": rows.better_loads,
    "farms": farms.beside_peers,
    "large-farms": farms.three_cables,
    "borders": borders.farms,
    "ways": borders.preparing,
    "loaded-towns": partial(on_rows, tables=("loads",)),
    "districts": districts.beside_highs,
    "growing-towns": districts.growing,
    "choices": partial(choices.jobs, table="choices"),
    "prize-district": districts.with_prizes,
    "physics": partial(choices.jobs, table="physics"),
    "protected": protection.towns,
    "protected-others": protection.others,
    "prizes": partial(on_rows, tables=("prize_tree",), rows="all"),
    "pcst-fast": prizes.races,
    "prize-town": prizes.town_plans,
    "tours": partial(on_rows, tables=("tours",), solvers=_WITH_PEERS, limit=60.0),
    "growth": growth.jobs,
    "threads": threads.jobs,
    "stopping": stress.stopping,
    "start-up": stress.start_up,
}
_ON_ALL_CORES = ("threads", "start-up")


def run_suite(name: str, inputs: Inputs, cores: list[int], again: bool) -> None:
    jobs = SUITES[name](inputs)
    saved = {} if again else {record["job"]: record for record in saved_runs.read(name)}
    records = {
        number: saved[number]
        for number, job in enumerate(jobs)
        if number in saved and job.labels.items() <= saved[number].items()
    }
    tasks = [(number, job.work, job.patience) for number, job in enumerate(jobs) if number not in records]
    for number, record in isolated(tasks, cores, together=name in _ON_ALL_CORES):
        records[number] = {"job": number} | jobs[number].labels | record
        saved_runs.write(name, [records[done] for done in sorted(records)])
        if "error" in record or record.get("verdict") == "wrong":
            print(f"  {jobs[number].labels}: {record.get('error', 'a wrong answer')}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.measure", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("reference", type=Path, help="the folder of reference tables")
    parser.add_argument("--suites", nargs="+", default=list(SUITES), choices=list(SUITES), metavar="NAME")
    parser.add_argument("--again", action="store_true", help="discard the saved records of these suites")
    parser.add_argument("--pcst-python", default="python", help="an interpreter that has pcst_fast and numpy 1")
    parser.add_argument("--cores", type=int, nargs="+", default=sorted(os.sched_getaffinity(0)))
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    warm()
    for name in options.suites:
        start = time.perf_counter()
        run_suite(name, Inputs(options.data, options.reference, options.pcst_python), options.cores, options.again)
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
