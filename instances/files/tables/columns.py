"""Which column plays which role."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from instances.errors import InputError
from instances.validation import items, listed
from instances.words import LOOSE, ROLES, Meaning, is_called, meanings, name_key

_AXES = ({"x", "y"}, {"latitude", "longitude"})
_SURE_ENDS = 7  # Headings of a lower rank than this name an end of an edge and nothing else.
SITE_ROLES = (
    "name",
    "x",
    "y",
    "latitude",
    "longitude",
    "cluster",
    "revenue",
    "terminal",
    "opening",
    "root",
    "leaf",
    "demand",
)


class Columns:
    """`named` holds the user's choices. An empty one says that no column has that role."""

    expected = "from, to, cost or name, x, y; name them with --column"  # For the message on a missing header.

    def __init__(self, headings: Sequence[str], named: Mapping[str, str]) -> None:
        self.headings = list(headings)
        taken = {role: place for role, typed in named.items() if (place := self.find(typed)) is not None}
        # A heading that this table lacks is meant for another file.
        self.named = {role: typed for role, typed in named.items() if not typed or role in taken}
        self.ranked: dict[str, list[tuple[int, int]]] = {role: [] for role in ROLES}  # Rank and column, best first.
        for column, heading in enumerate(headings):
            for role, rank in self.meanings(heading):
                if role not in self.named and (column not in taken.values() or role == "length"):
                    self.ranked[role].append((rank, column))
        for role, found in self.ranked.items():
            found[:] = [(-1, taken[role])] if role in taken else sorted(found)

    @staticmethod
    def meanings(heading: str) -> Sequence[Meaning]:
        return meanings(heading)

    def find(self, typed: str) -> int | None:
        """The column that a user means by a heading. One that is spelled in full comes first."""
        key = name_key(typed).casefold()
        found = [column for column, heading in enumerate(self.headings) if typed and is_called(heading, typed)]
        return min(found, key=lambda column: name_key(self.headings[column]).casefold() != key, default=None)

    def keep(self, role: str, test: Callable[[str], object]) -> None:
        """Let only the headings that pass a test have a role, unless the user has named its column."""
        if role not in self.named:
            self.ranked[role] = [entry for entry in self.ranked[role] if test(self.headings[entry[1]])]

    def of(self, role: str) -> list[int]:
        return [column for _, column in self.ranked[role]]

    def is_passed_over(self, column: int) -> bool:
        """Whether the user has given its usual role to another column, or to none."""
        return any(role in self.named for role, _ in meanings(self.headings[column]))

    def rank(self, role: str) -> float:
        return self.ranked[role][0][0] if self.ranked[role] else math.inf

    @property
    def roles(self) -> set[str]:
        return {role for role, found in self.ranked.items() if found}

    @property
    def has_axes(self) -> bool:
        return any(self.roles >= axes for axes in _AXES)

    @property
    def lists_edges(self) -> bool:
        """Beside coordinates, columns such as start and end are more likely dates."""
        return self.roles >= {"from", "to"} and (not self.has_axes or self.rank("from") < _SURE_ENDS)

    @property
    def lists_sites(self) -> bool:
        return self.has_axes or ("name" in self.roles and any(self.rank(role) < LOOSE for role in SITE_ROLES[1:]))

    @property
    def is_header(self) -> bool:
        return self.lists_edges or self.lists_sites

    @property
    def is_complete(self) -> bool:
        """Whether it has all that such a table needs, and not only enough to be known for one."""
        return self.is_header


def named_pairs(given: Any, what: str) -> list[tuple[str, Any]]:
    """From a mapping, or from entries such as "revenue=population". A missing value is None."""
    if hasattr(given, "items"):
        entries = items(given, what)
    else:
        texts = [given] if isinstance(given, str) else map(str, listed(given or (), what))
        entries = [(text.partition("=")[0], text.partition("=")[2] if "=" in text else None) for text in texts]
    return [(str(name).strip(), value) for name, value in entries]


def parse_columns(given: Any) -> dict[str, str]:
    """The heading of each role that `given` names, by any word for that role."""
    named: dict[str, str] = {}
    for typed, heading in named_pairs(given, "columns"):
        role = typed.lower() if typed.lower() in ROLES else next((found.role for found in meanings(typed)), "")
        if not role or heading is None:
            raise InputError(f"--column takes ROLE=HEADER with a role among {', '.join(ROLES)}, not {typed!r}")
        if named.setdefault(role, str(heading)) != str(heading):
            raise InputError(f"--column names two headings for the role {role}")
    return named
