"""The facts and shapes of a plan as flat values."""

import json
from collections.abc import Sequence
from typing import Any

from instances.arrays import Floats
from instances.documents import dump_value
from instances.plan import Entry

LINK_FIELDS = ("kind", "from", "to", "length_m", "cost", "existing")


def well_known_text(shape: Floats | None) -> str | None:
    if shape is None:
        return None
    vertices = ", ".join(f"{x:.12g} {y:.12g}" for x, y in shape.tolist())
    return f"{'POINT' if len(shape) == 1 else 'LINESTRING'} ({vertices})"


def flat(value: Any) -> Any:
    value = dump_value(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def columns_of(entries: list[Entry], first: Sequence[str] = ()) -> dict[str, list[Any]]:
    names = dict.fromkeys([*first, *(name for entry in entries for name in entry.facts)])
    return {name: [flat(entry.facts.get(name)) for entry in entries] for name in names}
