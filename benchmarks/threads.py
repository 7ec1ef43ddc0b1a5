"""How soon two threads reach the gap with which one thread ends. Each solve has the machine to itself."""

import argparse
from pathlib import Path
from typing import Any

import hybrid
from benchmarks.isolation import warm
from benchmarks.tables import Row, read_table
from hybrid.output.tables import text_table


def measure(row: Row, data: Path, limit: float, threads: int, gap: float) -> dict[str, Any]:
    problem = row.problem(data)
    result = hybrid.solve(problem, time_limit=limit, threads=threads, gap=gap)
    return {"seconds": result.runtime, "gap": result.gap}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.threads", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of benchmark files")
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--rows", default="quick", help="as for benchmarks.run")
    parser.add_argument("--limit", type=float, default=15.0)
    options = parser.parse_args()
    warm()
    lines = []
    for row in (row for table in options.tables for row in read_table(table, options.rows)):
        one = measure(row, options.data, options.limit, 1, 0.0)
        two = measure(row, options.data, options.limit, 2, one["gap"])
        reached = two["gap"] <= one["gap"]
        lines.append(
            {"row": row.name}
            | one
            | {
                "two threads": round(two["seconds"], 1),
                "their gap": round(100 * two["gap"], 3),
                "share": round(two["seconds"] / one["seconds"], 2) if reached else None,
            }
        )
    print(text_table(lines))


if __name__ == "__main__":
    main()
