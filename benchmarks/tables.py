"""Reference tables: one published value a row, with the options that build its instance."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hybrid
from benchmarks.loads import degree_tree
from benchmarks.places import RULE_COLUMNS, sites
from benchmarks.towns import loaded_town, town
from instances.problems.problem import Problem

_OPTIONS = (
    "problem",
    "set",
    "facilities",
    "clusters",
    "hop_limit",
    "diameter",
    "alpha",
    "budget",
    "capacity",
    "max_degree",
    "crossings",
)
_LOAD_OPTIONS = ("problem", "cables", "roots", "length_factor", "facility_capacity")
_WITH_LOADS = ("cable_tree", "degree_tree")
_TITLES = {
    "problem": "{}",
    "set": "set {}",
    "facilities": "{}",
    "clusters": "{}",
    "hop_limit": "H {}",
    "diameter": "diameter {}",
    "alpha": "alpha {}",
    "budget": "budget {}",
    "capacity": "capacity {}",
    "max_degree": "degree {}",
    "crossings": "{} crossings",
    "cables": "cables {}",
    "length_factor": "length {}",
    "facility_capacity": "cabinets for {}",
    "roots": "{} roots",
    "terminals": "{} terminals",
    "leaves": "{} leaves",
    "existing": "{} existing",
    "forbidden": "{} forbidden",
}
_NO_OPTIONS = (("steiner_tree", "terminals"), ("cable_tree", "cables"))  # These columns only describe the file.


def _stem(file: str) -> str:
    return re.sub(r"(\.[a-zA-Z]+)+$", "", Path(file).name)


@dataclass(frozen=True)
class Row:
    table: str
    cells: dict[str, str]
    folder: Path = Path()  # That of the table.

    @property
    def name(self) -> str:
        keys = _LOAD_OPTIONS if self.table == "loads" else _OPTIONS
        words = [self.cells[key] for key in keys if self.cells.get(key)]
        if self.is_on_sites:
            words += [f"{key}={self.cells[key]}" for key in RULE_COLUMNS if self.cells.get(key)]
        return " ".join([self.file, *words])

    @property
    def title(self) -> str:
        """As the manual prints it."""
        words = [_stem(self.file)]
        for column, pattern in _TITLES.items():
            value = self.cells.get(column)
            if value and (self.table, column) not in _NO_OPTIONS:
                words.append(pattern.format(_stem(value) if "/" in value else value.replace("_", " ")))
        return ", ".join(words)

    @property
    def sign(self) -> int:
        """-1 where more is better."""
        return -1 if self.kind == "budget_tree" else 1

    @property
    def is_on_sites(self) -> bool:
        return self.file.startswith("sites/")

    @property
    def file(self) -> str:
        return self.cells.get("file") or self.cells["turbines"]

    @property
    def kind(self) -> str:
        return "capacitated_tree" if self.table in _WITH_LOADS else self.cells.get("problem", self.table)

    @property
    def value(self) -> float | None:
        value = self.cells.get("value") or self.cells.get("best_found")
        return float(value) if value else None

    @property
    def proven(self) -> bool:
        return self.cells.get("proven") == "yes"

    def options(self, data: Path) -> dict[str, Any]:
        """For `hybrid.read`."""
        cells = self.cells
        numbers = ("hop_limit", "diameter", "alpha", "set", "capacity", "max_feeders")
        options: dict[str, Any] = {key: int(cells[key]) for key in numbers if cells.get(key)}
        if self.table == "cable_tree":
            options |= {"cables": data / cells["cables"], "crossings": False}
        if self.table == "loaded_sites":
            options |= {"max_degree": int(cells["max_degree"] or 0) or None, "crossings": cells["crossings"] != "no"}
        if self.table == "prize_tree":
            options["problem"] = "prize-tree"
        if "clusters" in cells:
            options |= {"clusters": cells["clusters"], "distance": "ceil"}
        return options | ({"facilities": data / cells["facilities"]} if "facilities" in cells else {})

    def problem(self, data: Path) -> Problem:
        path = data / self.file
        if self.table == "loads":
            return loaded_town(path, self.cells, self.folder / "cables")
        options = self.options(data)
        if self.table == "degree_tree":
            return degree_tree(path, int(self.cells["max_degree"]))
        if self.table == "streets" and not path.is_file():
            return town(path, self.kind, options.get("hop_limit"), float(self.cells["budget"] or 0))
        if self.is_on_sites:
            return sites(path, self.kind, options, self.cells)
        return hybrid.read(path, **options)


def read_table(path: Path, rows: str) -> list[Row]:
    """`rows` is "all", "quick", "open" for those without a published proof, "every:N" outside the quick suite, or
    "named:PATTERN". In a table without a quick suite, all rows are quick."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        table = [Row(path.stem, cells, path.parent) for cells in csv.DictReader(file)]
    if rows.startswith("every:"):
        return [row for row in table if row.cells.get("quick") != "yes"][:: int(rows.partition(":")[2])]
    if rows.startswith("named:"):
        return [row for row in table if re.search(rows.partition(":")[2], row.name)]
    tests = {
        "all": lambda _: True,
        "quick": lambda row: row.cells.get("quick", "yes") == "yes",
        "open": lambda row: not row.proven,
    }
    return list(filter(tests[rows], table))
