"""What was understood of a problem's source, for telling the user."""

import logging
import math
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from instances.units import Stated
from instances.words import printable

logger = logging.getLogger("hybrid")


@dataclass
class About:
    source: str = ""
    unit: str = ""  # Of the costs.
    length_unit: str = ""
    likely_length_unit: str = ""  # Where none is stated, as for eastings.
    load_unit: str = ""
    currency: str = ""
    stated: dict[str, list[Stated]] = field(default_factory=dict)  # By quantity: the columns that share its unit.
    used: dict[str, str] = field(default_factory=dict)  # The heading of each role.
    read: list[str] = field(default_factory=list)  # All headings that have a role, which several files may each give.
    ignored: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    credit: str = ""  # For a map, like the next two.
    crs: str = ""  # The input's coordinate system, unless that is longitude and latitude.
    layers: list[str] = field(default_factory=list)  # What each was taken for.

    def warn(self, message: str) -> None:
        """For a reading that is fair, but not the only one."""
        logger.warning("%s", printable(f"{self.source}: {message}" if self.source else message))

    def drop(self, role: str) -> None:
        """The problem has no use for a column that was understood."""
        if role in self.used:
            self.read = [heading for heading in self.read if heading != self.used[role]]
            self.ignored.append(self.used.pop(role))

    def lines(self) -> list[tuple[str, str]]:
        used = ", ".join(role if heading == role else f"{role}={heading}" for role, heading in self.used.items())
        units = [
            self.unit,
            self.load_unit and f"loads in {self.load_unit}",
            f"money in {self.currency}" if self.currency not in ("", self.unit) else "",
        ]
        facts = [
            *(("read", layer) for layer in self.layers),
            ("unit", ", ".join(filter(None, units))),
            ("columns", used),
            ("ignored", some([name for name in dict.fromkeys(self.ignored) if name not in self.read], 12)),
        ]
        return [(name, text) for name, text in facts if text] + [("note", remark) for remark in self.remarks]


def some(items: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def number(value: float | None) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:.{16 if value % 1 == 0 else 12}g}"


def option(flag: str, name: str, value: str) -> str:
    """As it must be typed into a shell, such as `--column 'demand=Peak (kW)'`."""
    return f"{flag} {shlex.quote(f'{name}={value}')}"


def aligned(lines: Iterable[tuple[str, object]]) -> str:
    return "\n".join(f"{name:<10} {printable(text)}" for name, text in lines)
