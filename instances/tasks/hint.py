"""What exact search tells the heuristics."""

from typing import NamedTuple

from instances.arrays import Floats, Ints


class Hint(NamedTuple):
    """A fractional solution: how much of each arc it uses, and how much of each node is open."""

    tail: Ints  # -1 on an arc that enters a root.
    head: Ints
    value: Floats
    level: Ints | None = None  # The head's level, if the model has layers.
    opened: Floats | None = None
