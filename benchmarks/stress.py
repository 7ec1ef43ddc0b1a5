"""Measurements beside the tables: keeping the time limit, answering Ctrl-C, start-up, and growth with size."""

import argparse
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

import numpy as np

import hybrid
from benchmarks.isolation import isolated
from hybrid.output.tables import text_table
from instances.graphs.distances import ceiling, distance_matrix
from instances.graphs.graph import Graph, Nodes

HARD = {
    "pr1002, ring star, alpha 7": ("tsplib/pr1002.tsp", {"alpha": 7}),
    "pcb442, clusters, H 6": ("tsplib/pcb442.tsp", {"clusters": "center", "distance": "ceil", "hop_limit": 6}),
    "te160-1, H 5": ("capmst/te160-1.dat", {"hop_limit": 5}),
    "C20-100-1000-25": ("stprbh/C20-100-1000-25.stp", {}),
    "d20, mq1, H 10": ("steinlib/d20.stp", {"facilities": "ufllib/Kcapmq1.txt", "hop_limit": 10}),
    "fnl4461, ring star, alpha 7": ("tsplib/fnl4461.tsp", {"alpha": 7}),
}
KINDS = ("hop-tree", "diameter-tree", "cluster-tree", "budget-tree", "facility-tree", "ring-star")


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


def generated(kind: str, size: int, sparse: bool) -> Any:
    """Random points. A sparse graph is a jittered grid with diagonals, plus one random long edge per five nodes."""
    random = np.random.default_rng(size)
    nodes = np.arange(size)
    if sparse:
        side = int(np.ceil(np.sqrt(size)))
        points = 100 * (np.column_stack(np.divmod(nodes, side)) + random.random((size, 2)))
        one = np.concatenate([nodes] * 4 + [nodes[::5]])
        other = np.concatenate(
            [nodes + step for step in (1, side - 1, side, side + 1)] + [random.permutation(size)[::5]]
        )
        one, other = one[other < size], other[other < size]
        graph = Graph.build(Nodes(range(size), points), one, other, ceiling(points[one].T, points[other].T))
    else:
        points = random.uniform(0, 10_000, (size, 2))
        graph = Graph.from_matrix(Nodes(range(size), points), distance_matrix(points, ceiling))
    return _problem_on(kind, graph, points, 30 if sparse else 5, sparse)


def _problem_on(kind: str, graph: Graph, points: Any, hops: int, sparse: bool) -> Any:
    size, random = graph.size, np.random.default_rng(0)
    terminals = range(0, size, 10) if sparse else None
    if kind == "hop-tree":
        return hybrid.HopTree(graph, root=0, hop_limit=hops, terminals=terminals)
    if kind == "diameter-tree":
        return hybrid.DiameterTree(graph, diameter=2 * hops, terminals=terminals)
    if kind == "cluster-tree":
        order = np.arange(size) if sparse else np.lexsort((points[:, 1], points[:, 0] // 500))
        return hybrid.ClusterTree(
            graph, clusters=order.reshape(-1, 2 if sparse else 5).tolist(), hop_limit=10 * hops if sparse else hops
        )
    if kind == "budget-tree":
        revenues = {node: int(random.integers(1, 100)) for node in terminals or range(size)}
        return hybrid.BudgetTree(graph, root=0, hop_limit=hops, budget=(10 if sparse else 50) * size, revenues=revenues)
    if kind == "facility-tree":
        sites, offers = np.arange(0, size, 10), {}
        for customer in range(1, size, 10):
            length = ceiling(points[sites].T, points[customer, :, None])
            near = np.argsort(length)[:50]
            offers[customer] = dict(zip(sites[near].tolist(), length[near].tolist()))
        opening = dict.fromkeys(sites.tolist(), 2000)
        return hybrid.FacilityTree(graph, opening_costs=opening, assignment_costs=offers, root=0, hop_limit=hops)
    if not sparse:
        return hybrid.RingStar(7 * distance_matrix(points, ceiling), 3 * distance_matrix(points, ceiling))
    offers = {node: {0: 2 * cost} for node, cost in enumerate(ceiling(points.T, points[0, :, None]).tolist())}
    for client, server, cost in zip(*(part.tolist() for part in graph.arcs())):
        offers[client][server] = 2 * cost
    return hybrid.RingStar(graph, offers)


def startup() -> list[dict[str, Any]]:
    """Whole commands, on an empty cache and then again."""
    rows = []
    plan = ["example:valley-plan", "--problem"]
    commands = {
        "--help": ["--help"],
        "hop tree": ["solve", "example:valley", "--hop-limit", "3"],
        "budget tree": ["solve", *plan, "budget-tree", "--hop-limit", "3", "--budget", "250"],
        "facility tree": ["solve", *plan, "facility-tree", "--hop-limit", "3"],
        "ring star": ["solve", "example:valley", "--alpha", "7"],
        "warmup": ["warmup"],
    }
    for name, command in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            row: dict[str, Any] = {"command": name}
            for run in ("first run", "later run"):
                start, environment = time.perf_counter(), os.environ | {"HYBRID_CACHE": cache}
                subprocess.run(
                    [sys.executable, "-m", "hybrid", *command], env=environment, capture_output=True, check=True
                )
                row[run] = round(time.perf_counter() - start, 2)
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
    parser.add_argument("what", choices=["anytime", "interrupt", "startup", "scale"])
    parser.add_argument("data", type=Path, nargs="?", help="the folder of benchmark files")
    parser.add_argument("--limits", type=float, nargs="+", default=[1.0, 3.0, 10.0])
    parser.add_argument("--cores", type=int, nargs="+", default=sorted(os.sched_getaffinity(0)))
    options = parser.parse_args()
    if options.what == "startup":
        print(text_table(startup()))
        return
    if options.what == "scale":
        shapes = [(200, False), (2000, False), (5000, True), (50_000, True)]
        makers = {
            f"{k}, {n} {'sparse' if s else 'complete'}": partial(generated, k, n, s) for k in KINDS for n, s in shapes
        }
        works = {
            (n, s): partial(timed, make, time_limit=s, method="heuristic")
            for n, make in makers.items()
            for s in options.limits
        }
    else:
        key = "time_limit" if options.what == "anytime" else "interrupt"
        works = {
            (n, s): partial(timed, partial(read, options.data, n), **{key: s}) for n in HARD for s in options.limits
        }
    hybrid.warmup()
    done = dict(isolated([(key, work, key[1] + 60) for key, work in works.items()], options.cores))
    columns = ("seconds", "megabytes", "first after", "first", "objective", "bound", "stopped", "error")
    print(text_table([{"instance": key[0], "limit": key[1]} | {c: done[key].get(c) for c in columns} for key in works]))


if __name__ == "__main__":
    main()
