"""The suites that run solvers on the rows of reference tables."""

from functools import partial

from benchmarks.run import measure, patience_for
from benchmarks.scores import scored
from benchmarks.solvers import PEERS
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.tables import Row, read_table

PUBLISHED = ("hop_tree", "cluster_tree", "ring_star", "budget_tree", "facility_tree")
LOADED = ("capacitated_tree", "cable_tree", "degree_tree")


def _record(row: Row, solver: str, inputs: Inputs, limit: float, relabel: bool) -> Record:
    record = scored(row, measure(row, solver, inputs.data, limit, int(relabel), relabel, None))
    stats = record.pop("stats") or {}
    if "networkx" not in PEERS.get(row.table, ()):  # Only the race with it needs the trace.
        del record["trace"]
    return record | {"scip": bool(stats.get("scip_runs")), "is_open": not row.proven}


def on_rows(
    inputs: Inputs,
    tables: tuple[str, ...],
    rows: str = "quick",
    solvers: tuple[str, ...] = ("hybrid",),
    limit: float = 30.0,
    relabel: bool = False,
) -> list[Job]:
    """The solver "peers" stands for those of each table. `relabel` also takes another seed."""
    return [
        Job(
            {"table": table, "row": row.title, "solver": solver, "limit": limit},
            partial(_record, row, solver, inputs, limit, relabel),
            patience_for(limit),
        )
        for table in tables
        for row in read_table(inputs.table(table), rows)
        for name in solvers
        for solver in (PEERS.get(table, []) if name == "peers" else [name])
    ]


def parts(inputs: Inputs) -> list[Job]:
    return [
        *on_rows(inputs, PUBLISHED, solvers=("hybrid", "exact", "no-reductions"), limit=10.0),
        *on_rows(inputs, PUBLISHED, solvers=("heuristic",), limit=1.0),
        *on_rows(inputs, PUBLISHED, "every:8", limit=60.0, relabel=True),
    ]


def better_loads(inputs: Inputs) -> list[Job]:
    """The rows whose published values a solution in `benchmarks/better/` beats."""
    return on_rows(inputs, LOADED, r"named:cm200r1\S* 400|data_(04|21|26|29)|n50_s01_t01|n80_s01_t02|n120_s04_t01")
