"""What was understood of a problem's source, for telling the user."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from instances.words import printable

logger = logging.getLogger("hybrid")


@dataclass
class About:
    source: str = ""
    unit: str = ""  # Of the costs.
    length_unit: str = ""
    used: dict[str, str] = field(default_factory=dict)  # The heading of each role.
    ignored: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    credit: str = ""  # For a map, like the next two.
    crs: str = ""  # The coordinate system of its streets, unless that is longitude and latitude.
    layers: list[str] = field(default_factory=list)  # What each was taken for.

    def warn(self, message: str) -> None:
        """For a reading that is fair, but not the only one."""
        logger.warning("%s", printable(f"{self.source}: {message}" if self.source else message))

    def drop(self, role: str) -> None:
        """The problem has no use for a column that was understood."""
        if role in self.used:
            self.ignored.append(self.used.pop(role))

    def lines(self) -> list[tuple[str, str]]:
        used = ", ".join(role if heading == role else f"{role}={heading}" for role, heading in self.used.items())
        facts = [
            *(("read", layer) for layer in self.layers),
            ("unit", self.unit),
            ("columns", used),
            ("ignored", some([name for name in dict.fromkeys(self.ignored) if name not in self.used.values()], 12)),
        ]
        return [(name, text) for name, text in facts if text] + [("note", remark) for remark in self.remarks]


def some(items: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def aligned(lines: Iterable[tuple[str, object]]) -> str:
    return "\n".join(f"{name:<10} {printable(text)}" for name, text in lines)
