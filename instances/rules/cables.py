"""Cables, and the rule that each link gets the cheapest that carries its load."""

import math
import os
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from instances.documents import dump_label, load_label
from instances.errors import InputError
from instances.graphs.graph import Nodes
from instances.graphs.objects.frames import is_frame
from instances.rules.candidate import Candidate
from instances.rules.loads import capacity_of, refuse_overload, scale_of
from instances.rules.rule import Rule, Subject
from instances.rules.tariff import CableData, Tariff, parallel_tariff, single_tariff
from instances.sums import Scale
from instances.validation import amount, listed

_MOST_CABLES = 10_000


@dataclass(frozen=True)
class Cable:
    """A cable or a pipe. A unit of its length costs `price` + `per_load` x load. A capacity of None is no limit."""

    name: Hashable
    _: KW_ONLY
    capacity: float | None = None
    price: float = 1
    per_load: float = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, Hashable) or self.name is None or self.name == "":
            raise InputError(f"a cable needs a name, not {self.name!r}")
        checked: dict[str, float | None] = {
            "price": amount(self.price, f"the price of cable {self.name!r}"),
            "per_load": amount(self.per_load, f"per_load of cable {self.name!r}"),
            "capacity": None,
        }
        if self.capacity is not None and self.capacity != math.inf:
            checked["capacity"] = capacity_of(self.capacity, f"the capacity of cable {self.name!r}")
        vars(self).update(checked)


class Cables(Rule):
    """No new link carries more than the table allows. The table also sets what a link costs."""

    name = "cables"

    def __init__(self, table: list[Cable], parallel: bool, problem: Subject) -> None:
        self.table = table
        self.parallel = parallel
        self._scale = scale_of(problem, self.name)
        self._rated = getattr(problem, "rated_edges", None)
        self.tariff = _tariff(table, parallel, self._scale)

    @classmethod
    def of(cls, problem: Subject, argument: Any, parallel: bool = False) -> Self:
        table = _table(argument, problem)
        if parallel and (priced := [cable.name for cable in table if cable.per_load]):
            raise InputError(f"parallel cables cannot have a price per_load, but cable {priced[0]!r} has one")
        return cls(table, parallel, problem)

    def check(self, candidate: Candidate) -> None:
        tree = candidate.tree
        most = np.full(len(tree.edges), self.tariff.most)
        if self._rated is not None:  # An existing edge with a capacity of its own needs no cable of the table.
            most[self._rated.position(tree.edges) >= 0] = np.inf
        refuse_overload(candidate, self._scale, most, "more than any cable")

    def saved(self) -> list[list[Any]]:
        return [[dump_label(cable.name), cable.capacity, cable.price, cable.per_load] for cable in self.table]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> list[Cable]:
        return [
            Cable(load_label(name), capacity=capacity, price=price, per_load=per_load)
            for name, capacity, price, per_load in saved
        ]

    def words(self) -> str:
        return f"cables {self.size:,}" + (", in parallel if needed" if self.parallel else "")

    @property
    def size(self) -> int:
        return len(self.table)


def _table(given: Any, problem: Subject) -> list[Cable]:
    if isinstance(given, str | os.PathLike) or is_frame(given):
        # The interface lets a path stand for the table, so this one reader is imported from above.
        from instances.formats.tables.cables import cables_for

        given = cables_for(given, problem.about, links=len(problem.nodes) - 1)
    table = [given] if isinstance(given, Cable) else listed(given, "cables", _MOST_CABLES)
    if not table:
        raise InputError("the table of cables is empty")
    names = set()
    for cable in table:
        if not isinstance(cable, Cable):
            raise InputError(f"cables must be a list of Cable, a frame or a table's path, but it holds {cable!r}")
        if cable.name in names:
            raise InputError(f"two cables have the name {cable.name!r}")
        names.add(cable.name)
    return table


def _tariff(table: list[Cable], parallel: bool, scale: Scale) -> Tariff:
    data = CableData(
        capacity=[math.inf if cable.capacity is None else cable.capacity for cable in table],
        price=[cable.price for cable in table],
        per_load=[cable.per_load for cable in table],
    )
    return (parallel_tariff if parallel else single_tariff)(data, scale)
