"""Judging an answer against its published value, and summing up a table's answers."""

import math

import numpy as np

from benchmarks.suites.job import Record
from benchmarks.tables import Row
from hybrid.result import percent


def verdict(row: Row, record: Record) -> str:
    """The word "wrong" if the answer contradicts the table, "better" for a solution that beats it, and else "ok"."""
    value = row.value
    objective = record.get("objective")
    if record.get("error", "").startswith("InvalidSolution") or (record.get("optimal") and objective is None):
        return "wrong"
    if value is None:
        return "ok"
    bound = objective if record.get("optimal") else record.get("bound")
    # Published values are rounded to two decimals, but those of diameter trees are cut off after three.
    below, above = (0.00051, 0.001) if row.table == "diameter_tree" else (0.0051, 0.0051)
    if row.table == "cable_tree":  # These sums of lengths differ from ours in their seventh digit.
        below = above = 1e-7 * value
    if bound is not None and row.sign * (bound - value) > above:
        return "wrong"
    return "better" if objective is not None and row.sign * (objective - value) < -below else "ok"


def scored(row: Row, record: Record) -> Record:
    """With the published value, the verdict, and the excess, which is negative for a better solution."""
    objective = record.get("objective")
    excess = row.sign * (objective - row.value) / row.value if row.value and objective is not None else None
    return record | {"value": row.value, "verdict": verdict(row, record), "excess": excess}


def gap(record: Record) -> float:
    objective = record.get("objective")
    bound = record.get("bound")
    if record.get("optimal"):
        return 0.0
    return math.inf if not objective or bound is None else abs(objective - bound) / objective


def is_proven(record: Record, limit: float) -> bool:
    return bool(record.get("optimal")) and record["verdict"] != "wrong" and record["seconds"] <= limit


def typical_seconds(records: list[Record], limit: float) -> float:
    """The geometric mean with a shift of 1 s, in which an unproven row counts as the limit."""
    seconds = [record["seconds"] if is_proven(record, limit) else limit for record in records]
    return math.expm1(np.log1p(seconds).mean())


def excesses(records: list[Record]) -> list[float]:
    """Of the rows with a solution and a published value. A better solution counts as 0."""
    return [max(0.0, record["excess"]) for record in records if record.get("excess") is not None]


def summary(records: list[Record], limit: float) -> Record:
    excess = excesses(records)
    gaps = [gap(record) for record in records]
    return {
        "proven": f"{sum(is_proven(record, limit) for record in records)}/{len(records)}",
        "seconds": typical_seconds(records, limit),
        "median excess": percent(float(np.median(excess)) if excess else None, 3),
        "excess": percent(float(np.mean(excess)) if excess else None, 3),
        "median gap": percent(float(np.median(gaps)), 3),
        "worst gap": percent(max(gaps), 3),
        "worst excess": percent(max(excess, default=None), 3),
        "MB": max(record.get("megabytes", 0) for record in records),
        "no solution": sum(record.get("objective") is None for record in records),
        "wrong": sum(record["verdict"] == "wrong" for record in records),
        "better": sum(record["verdict"] == "better" for record in records),
    }


def shares_of_time(ours: list[Record], theirs: list[Record]) -> list[float]:
    """For each row that a peer has solved: the share of its time after which this package had a better solution."""
    return [
        min((seconds for seconds, value in own.get("trace") or () if value < peer["objective"]), default=math.inf)
        / peer["seconds"]
        for own, peer in zip(ours, theirs)
        if peer.get("objective")
    ]
