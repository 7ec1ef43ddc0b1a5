"""The tables of the suites that run solvers on the rows of reference tables."""

import re

import numpy as np

from benchmarks.report.cells import (
    Table,
    amount,
    digits,
    grouped,
    having,
    median_and_worst,
    megabytes,
    name,
    outcome,
    share,
)
from benchmarks.scores import excesses, gap, is_proven, shares_of_time, typical_seconds
from benchmarks.suites.job import Record

SOLVERS = {
    "hybrid": "This package",
    "steinerpy": "steinerpy on the layered graph",
    "steinerpy-plain": "steinerpy",
    "highs-hop-indexed": "Hop-indexed model in HiGHS",
    "cpsat-circuit": "CP-SAT with a circuit constraint",
    "labbe": "The published branch-and-cut (`labbe`) in SCIP",
    "highs-pop2": "Partial-ordering model in HiGHS",
    "cpsat-pop2": "Partial-ordering model in CP-SAT",
    "highs-hop": "Hop-indexed model in HiGHS",
    "cut-f": "The published branch-and-cut (`cut-f`) in SCIP",
    "highs-load-indexed": "Load-indexed model in HiGHS",
}
_PRIZE_SETS = {
    "JMP": r"K\d",
    "CRR": r"[CD]\d",
    "Cologne": r"i[12]0",
    "ACTMOD": r"HCMV|lymph|metabol",
    "Random, i640 and PUCNU": r"a\d|i640|cc",
    "Hand, about 40,000 nodes": r"hand",
    "Hypercubes": r"hc",
}


def _proven(records: list[Record]) -> str:
    return f"{sum(is_proven(record, record['limit']) for record in records)} of {len(records)}"


def _seconds(records: list[Record]) -> float:
    return typical_seconds(records, records[0]["limit"])


def _figures(records: list[Record]) -> Record:
    return {
        "Proven": _proven(records),
        "Seconds": digits(_seconds(records)),
        "Gap: median, worst": median_and_worst([gap(record) for record in records]),
        "Excess: median, worst": median_and_worst(excesses(records)),
        "No solution": sum("objective" not in record for record in records),
        "MB": megabytes(records),
    }


def by_instance(records: list[Record]) -> Table:
    """This package's rows, and their median gap."""
    records = having(records, solver="hybrid")
    table = []
    for record in records:
        row = {"Instance": record["row"], "Objective": amount(record.get("objective"))}
        if any("value" in other for other in records):
            row["Excess"] = share(record["excess"]) if "excess" in record else ""
        table.append(row | {"Gap": outcome(gap(record), record.get("seconds")), "MB": megabytes([record])})
    return [*table, {"Instance": "Median", "Gap": share(float(np.median([gap(record) for record in records])))}]


def by_solver(records: list[Record]) -> Table:
    return [
        {"Table": name(table), "Solver": SOLVERS.get(solver, solver)} | _figures(own)
        for table, in_table in grouped(records, "table").items()
        for solver, own in grouped(in_table, "solver").items()
    ]


def published(records: list[Record]) -> Table:
    table = []
    for kind, own in grouped(records, "table").items():
        slowest = max(own, key=lambda record: record.get("seconds", record["limit"]))
        table.append(
            {
                "Table": name(kind),
                "Proven": _proven(own),
                "Wrong": len(having(own, verdict="wrong")),
                "Seconds": digits(_seconds(own)),
                "Slowest row": f"{slowest['row']}: {digits(slowest.get('seconds'))} s",
                "Rows that reach SCIP": len(having(own, scip=True)),
                "MB": megabytes(own),
            }
        )
    return table


def open_rows(records: list[Record]) -> Table:
    """Those without a published proof. A better value is bold."""
    return [
        {
            "Instance": record["row"],
            "Published": amount(record.get("value")),
            "Found": ("**{}**" if record["verdict"] == "better" else "{}").format(amount(record.get("objective"))),
            "Gap": outcome(gap(record), record["seconds"]),
        }
        for record in having(records, is_open=True)
    ]


def peers(records: list[Record]) -> Table:
    return [
        {
            "Table": name(table) if solver == "hybrid" else "",
            "Solver": SOLVERS[solver],
            "Proven": _proven(own),
            "Wrong": len(having(own, verdict="wrong")),
            "Seconds": digits(_seconds(own)),
            "Ratio": "" if solver == "hybrid" else digits(_seconds(own) / _seconds(having(in_table, solver="hybrid"))),
        }
        for table, in_table in grouped(records, "table").items()
        for solver, own in grouped(in_table, "solver").items()
    ]


def headline(records: list[Record]) -> Table:
    """For the README."""
    table = []
    for kind, in_table in grouped(records, "table").items():
        by_name = grouped(in_table, "solver")
        ours = _seconds(by_name.pop("hybrid"))
        solver, best = min(by_name.items(), key=lambda entry: _seconds(entry[1]))
        has_proof = any(is_proven(record, record["limit"]) for record in best)
        table.append(
            {
                "Problem": name(kind),
                "Typical seconds to a proof": digits(ours),
                "Times faster": digits(_seconds(best) / ours),
                "Better peer": SOLVERS[solver] if has_proof else "Neither peer proves any",
            }
        )
    return table


def parts(records: list[Record]) -> Table:
    def cell(own: list[Record]) -> str:
        return f"{_proven(own)}, {digits(_seconds(own))} s"

    return [
        {
            "Table": name(table),
            "Default": cell(having(own, solver="hybrid", limit=10.0)),
            '`method="exact"`': cell(having(own, solver="exact")),
            "`reductions=False`": cell(having(own, solver="no-reductions")),
            '`method="heuristic"`': share(float(np.mean(excesses(having(own, solver="heuristic"))))),
            "Default on other rows": cell(having(own, solver="hybrid", limit=60.0)),
        }
        for table, own in grouped(records, "table").items()
    ]


def race_with_networkx(records: list[Record]) -> Table:
    shares = shares_of_time(having(records, solver="hybrid"), having(records, solver="networkx"))
    return [
        {
            "Files on which a better tree came sooner": f"{sum(own < 1 for own in shares)} of {len(shares)}",
            "Share of networkx's time: median, worst": median_and_worst(shares),
        }
    ]


def diameters(records: list[Record]) -> Table:
    table: dict[tuple[str, str], Record] = {}
    gaps: dict[tuple[str, str], list[float]] = {}
    for record in records:
        points, number, diameter = re.findall(r"\d+", record["row"])
        cell = ("**{}**" if record["verdict"] == "better" else "{}").format(amount(record["objective"]))
        row = table.setdefault((points, diameter), {"Points": f"{int(points):,}", "Diameter": diameter})
        row[f"Set {number}"] = f"{cell} ({record['value']})" if "value" in record else cell
        gaps.setdefault((points, diameter), []).append(gap(record))
    return [row | {"Gap: median, worst": median_and_worst(gaps[key])} for key, row in table.items()]


def prizes(records: list[Record]) -> Table:
    return [
        {"Set": title} | _figures([record for record in records if re.match(pattern, record["row"])])
        for title, pattern in _PRIZE_SETS.items()
    ]


def tours(records: list[Record]) -> Table:
    return [
        {
            "Instance": ours["row"].partition(",")[0],
            "Excess": share(ours.get("excess")),
            "Gap": share(gap(ours)),
            "MB": megabytes([ours]),
            "elkai's excess": share(theirs.get("excess")),
            "elkai's MB": megabytes([theirs]),
        }
        for ours, theirs in zip(having(records, solver="hybrid"), having(records, solver="elkai"))
    ]
