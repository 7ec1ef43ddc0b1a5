"""Reference tables: one published value a row, with the options that build its instance."""

import csv
from dataclasses import dataclass
from pathlib import Path

import hybrid
from instances.problems.problem import Problem

_OPTIONS = ("facilities", "clusters", "hop_limit", "alpha")


@dataclass(frozen=True)
class Row:
    table: str
    cells: dict[str, str]

    @property
    def name(self) -> str:
        return " ".join(self.cells[key] for key in ("file", *_OPTIONS) if key in self.cells)

    @property
    def value(self) -> float | None:
        return float(self.cells["value"]) if self.cells["value"] else None

    @property
    def proven(self) -> bool:
        return self.cells["proven"] == "yes"

    def problem(self, data: Path) -> Problem:
        cells = self.cells
        options: dict[str, object] = {key: int(cells[key]) for key in ("hop_limit", "alpha") if key in cells}
        if "clusters" in cells:
            options |= {"clusters": cells["clusters"], "distance": "ceil"}
        if "facilities" in cells:
            options["facilities"] = data / cells["facilities"]
        return hybrid.read(data / cells["file"], **options)


def read_table(path: Path, rows: str) -> list[Row]:
    """`rows` is "all", "quick", "open" for those without a published proof, or "every:N" outside the quick suite."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        table = [Row(path.stem, cells) for cells in csv.DictReader(file)]
    if rows.startswith("every:"):
        return [row for row in table if row.cells["quick"] != "yes"][:: int(rows.partition(":")[2])]
    tests = {
        "all": lambda _: True,
        "quick": lambda row: row.cells["quick"] == "yes",
        "open": lambda row: not row.proven,
    }
    return list(filter(tests[rows], table))
