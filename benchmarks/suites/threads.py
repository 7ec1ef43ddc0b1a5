"""How soon two threads reach the gap with which one thread ends. Each solve has the machine to itself."""

from functools import partial
from pathlib import Path

import hybrid
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.tables import Row, read_table

_LIMIT = 15.0
_ROWS = (
    "named:nigeria.csv (hop|ring|fac)|austria.csv hop|spain.csv ring|bayreuth hop_tree 94|d198.tsp 9|pr152.tsp 7|I031"
    "|(krems|bayreuth) capacitated_tree heat-steps$"
)


def measure(row: Row, data: Path) -> Record:
    one = hybrid.solve(row.problem(data), time_limit=_LIMIT, threads=1)
    two = hybrid.solve(row.problem(data), time_limit=_LIMIT, threads=2, gap=one.gap)
    return {name: {"seconds": result.runtime, "gap": result.gap} for name, result in (("one", one), ("two", two))}


def jobs(inputs: Inputs) -> list[Job]:
    return [
        Job({"row": row.title}, partial(measure, row, inputs.data), 4 * _LIMIT)
        for table in ("sites", "streets", "ring_star", "steiner_tree", "loads")
        for row in read_table(inputs.table(table), _ROWS)
    ]
