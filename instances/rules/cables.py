"""Cables, and the rule that those of each link carry its load."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints
from instances.documents import dump_label, load_label
from instances.errors import InputError, InvalidSolution
from instances.graphs.graph import Nodes
from instances.rules import sizing
from instances.rules.candidate import Candidate
from instances.rules.loads import ExistingCapacity, capacity_of, refuse_overload, scale_of
from instances.rules.rule import Rule, Subject
from instances.solution import Laid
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


class CableTable(Rule, abstract=True):
    """A rule whose argument is a list of `Cable`."""

    noun = "cable"
    sets: sizing.CableSets

    def __init__(self, table: list[Cable], problem: Subject) -> None:
        self.table = table
        self.scale = scale_of(problem, self.name)

    @classmethod
    def validated(cls, given: Any) -> list[Cable]:
        table = [given] if isinstance(given, Cable) else listed(given, cls.name, _MOST_CABLES)
        if not table:
            raise InputError(f"the table of {cls.name} is empty")
        names = set()
        for cable in table:
            if not isinstance(cable, Cable):
                raise InputError(
                    f"{cls.name} must be a list of Cable, a frame or a table's path, but it holds {cable!r}"
                )
            if cable.name in names:
                raise InputError(f"two {cls.noun}s have the name {cable.name!r}")
            names.add(cable.name)
        return table

    @cached_property
    def ceilings(self) -> Floats:
        return self.sets.ceilings(self.scale)

    def saved(self) -> list[list[Any]]:
        return [[dump_label(cable.name), cable.capacity, cable.price, cable.per_load] for cable in self.table]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> list[Cable]:
        return [
            Cable(load_label(name), capacity=capacity, price=price, per_load=per_load)
            for name, capacity, price, per_load in saved
        ]

    def words(self) -> str:
        return f"{self.name.replace('_', ' ')} {self.size:,}"

    @property
    def size(self) -> int:
        return len(self.table)


class Cables(CableTable):
    """Each new link holds a cable of the table, or several if they may lie in `parallel`, that carries its load.

    An existing edge that stays holds none. It carries what the largest cable does, unless it has a capacity of its own.
    """

    name = "cables"

    def __init__(self, table: list[Cable], parallel: bool, problem: Subject, most_load: float) -> None:
        """`most_load` bounds the loads for which sets of parallel cables are listed."""
        super().__init__(table, problem)
        self.parallel = parallel
        self._rated: ExistingCapacity | None = getattr(problem, "rated_edges", None)
        self.sets = (
            sizing.parallel_sets(table, self.scale, most_load) if parallel else sizing.single_sets(table, self.scale)
        )

    @classmethod
    def of(cls, problem: Subject, argument: Any, parallel: bool = False, most_load: float = math.inf) -> Self:
        table = cls.validated(argument)
        if parallel and (priced := [cable.name for cable in table if cable.per_load]):
            raise InputError(f"parallel cables cannot have a price per_load, but cable {priced[0]!r} has one")
        return cls(table, parallel, problem, most_load)

    def check(self, candidate: Candidate) -> None:
        edges = candidate.design.edges
        is_rated = self._rated is not None and (self._rated.position(edges) >= 0) & candidate.kept
        largest = math.inf if self.parallel else self.ceilings.max()
        refuse_overload(candidate, self.scale, np.where(is_rated, np.inf, largest), "more than any cable")
        sets, of_edge = self.laid(candidate)
        ceiling = np.where(~candidate.kept, sets.ceilings(self.scale)[of_edge], np.inf)
        refuse_overload(candidate, self.scale, ceiling, "more than the cable that it is given")
        if not self.parallel and (sets.counts.sum(axis=1) > 1).any():
            raise InvalidSolution("a link holds several cables, but they may not lie in parallel")

    def sized(self, candidate: Candidate) -> Laid:
        return sizing.cheapest(self.sets, self.ceilings, candidate.loads(self.scale), ~candidate.kept)

    def laid(self, candidate: Candidate) -> tuple[sizing.CableSets, Ints]:
        """The candidate's sets of cables, and by edge its set."""
        assert candidate.cables is not None
        return sizing.CableSets.of(self.table, candidate.cables.sets, self.scale), candidate.cables.of_edge

    def names(self, candidate: Candidate) -> list[Hashable]:
        """By edge: a single cable's own name, a text such as "2 x thick + thin" for several, or None."""
        sets, of_edge = self.laid(candidate)
        names = [self._set_name(counts) for counts in sets.counts.tolist()]
        return [names[number] for number in of_edge.tolist()]

    def _set_name(self, counts: list[int]) -> Hashable:
        laid = [(count, cable.name) for count, cable in zip(counts, self.table) if count]
        if sum(counts) == 1:
            return laid[0][1]
        return " + ".join(f"{count} x {name}" if count > 1 else str(name) for count, name in laid) or None

    def by_names(self, names: Sequence[Hashable], is_new: Bools) -> Laid:
        """The reverse of `names`. A name on an existing edge says what lies there already, and is not bought."""
        numbers: dict[Hashable, int] = {}
        of_edge = [numbers.setdefault(name if new else None, len(numbers)) for name, new in zip(names, is_new.tolist())]
        return Laid(as_ints([self._counts(name) for name in numbers]).reshape(-1, len(self.table)), as_ints(of_edge))

    def _counts(self, name: Hashable) -> list[int]:
        counts = [int(cable.name == name) for cable in self.table]
        if name is None or any(counts):
            return counts
        # A cable's own name may hold " + " or " x ", so the names are matched, and the text is not split.
        spelled = [str(cable.name) for cable in self.table]
        one = "|".join(map(re.escape, sorted(spelled, key=len, reverse=True)))
        part = rf"(?:(\d{{1,9}}) x )??({one})(?: \+ |$)"
        if not re.fullmatch(f"(?:{part})+", str(name)):
            raise InvalidSolution(f"{name!r} is no cable of the table; without `cables`, a solution gets the cheapest")
        for count, own in re.findall(part, str(name)):
            counts[spelled.index(own)] += int(count or 1)
        return counts

    def words(self) -> str:
        return super().words() + (", in parallel if needed" if self.parallel else "")
