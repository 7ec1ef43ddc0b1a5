"""The names of the nodes in a file. Two spellings that look alike are one node."""

import unicodedata
from collections.abc import Hashable, Sequence

from instances.files.text import Source
from instances.words import name_key


class Names:
    def __init__(self, source: Source, labels: Sequence[Hashable] = ()) -> None:
        self.source = source
        self.labels = list(labels)
        self.numbers = {name_key(str(label)): number for number, label in enumerate(labels)}
        self._lines: dict[int, int] = {}
        self._warned = False

    def add_new(self, line: int, name: str, cause: str = "") -> None:
        if not name_key(name):
            raise self.source.error(line, "the site has no name")
        count = len(self.labels)
        number = self.find(line, name, add=True)
        if number < count:
            where = f"on line {self._lines[number]}" if line else "there before"
            raise self.source.error(
                line, f"{cause}site {name!r} is also {where}; give --column name= to number the sites"
            )

    def find(self, line: int, name: str, add: bool = False) -> int:
        number = self.numbers.get(key := name_key(name))
        if number is None:
            if not key:
                raise self.source.error(line, "an end of the edge is missing")
            if not add:
                raise self.source.error(line, f"unknown node {name!r}")
            number = self.numbers[key] = len(self.labels)
            self.labels.append(str(name))
            self._lines[number] = line
        elif name != str(self.labels[number]) and not self._warned:
            self._warned = True
            self.source.about.warn(
                f"{name!r} and {self.labels[number]!r} differ only invisibly, and are taken as one node"
            )
        return number

    def warn_of_twins(self) -> None:
        seen: dict[str, str] = {}
        for key in self.numbers:
            lookalike = seen.setdefault(unicodedata.normalize("NFKC", key).casefold().rstrip("."), key)
            if len(key) > 2 and lookalike != key:
                return self.source.about.warn(f"{lookalike!r} and {key!r} are nearly alike, but are taken as two nodes")
