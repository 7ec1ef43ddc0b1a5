"""The records from which the manual's tables are built: a file of JSON lines for each suite."""

import json
import math
from pathlib import Path
from typing import Any

from benchmarks.suites.job import Record

FOLDER = Path(__file__).with_name("saved")


def read(suite: str) -> list[Record]:
    path = FOLDER / f"{suite}.jsonl"
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()] if path.exists() else []


def write(suite: str, records: list[Record]) -> None:
    """The file is replaced at once, so that a run that is killed loses only the jobs in flight."""
    FOLDER.mkdir(exist_ok=True)
    scratch = FOLDER / f"{suite}.tmp"
    lines = [json.dumps(_short(record), separators=(",", ":"), allow_nan=False) + "\n" for record in records]
    scratch.write_text("".join(lines), encoding="utf-8")
    scratch.replace(FOLDER / f"{suite}.jsonl")


def _short(value: Any) -> Any:
    """Without empty fields, and without the digits that are noise."""
    if isinstance(value, dict):
        fields = {name: _short(field) for name, field in value.items()}
        return {name: field for name, field in fields.items() if field is not None}
    if isinstance(value, list | tuple):
        return [_short(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{4 if abs(value) < 1 else 10}g}") if math.isfinite(value) else None
    return value
