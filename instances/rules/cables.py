"""The rule that the cables of each link carry its load."""

import math
import re
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints
from instances.errors import InputError, InvalidSolution
from instances.graphs.graph import Nodes
from instances.rules import sizing
from instances.rules.cable import Cable
from instances.rules.loads import ExistingCapacity, refuse_overload, scale_of
from instances.rules.physics import Physics
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.solution import Laid
from instances.validation import listed

_MOST_CABLES = 10_000
# Under a limit on the path drop, more cables are always of some use. Without `max_parallel`, a link may have so many,
# or twice what all demand needs if that is more.
_USUAL_PARALLEL = 32
_MOST_PARALLEL = 2000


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
        return [cable.saved() for cable in self.table]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> list[Cable]:
        return list(map(Cable.loaded, saved))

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

    def __init__(self, table: list[Cable], problem: Subject, most_parallel: float, most_load: float) -> None:
        """`most_load` bounds the loads for which sets of parallel cables are listed."""
        super().__init__(table, problem)
        physics = problem.rule(Physics)
        self.parallel = most_parallel > 1
        self.most_parallel = most_parallel
        self.rated = table if physics is None else list(map(physics.rated, table))  # With their true capacities.
        self._is_uniform = physics is not None
        self._rated_edges: ExistingCapacity | None = getattr(problem, "rated_edges", None)
        # The `options` are all that a link may hold. Of these, the `sets` are enough where only the load counts.
        if not self.parallel:
            self.options = self.sets = sizing.single_sets(self.rated, self.scale)
        elif physics is None:
            self.options = self.sets = sizing.parallel_sets(table, self.scale, most_load, most_parallel)
        else:
            self.options = sizing.uniform_sets(self.rated, self.scale, self._counts_to_list(physics, most_load))
            self.sets = self.options.rising()

    def _counts_to_list(self, physics: Physics, most_load: float) -> Floats:
        """By cable: the most that lie in parallel."""
        needed = np.ceil(most_load / np.array([cable.capacity or math.inf for cable in self.rated])).clip(min=1)
        if physics.medium.max_drop is None:
            return np.minimum(needed, self.most_parallel)
        if self.most_parallel == math.inf:
            self.most_parallel = max(2 * float(needed.min()), _USUAL_PARALLEL)
        if self.most_parallel > _MOST_PARALLEL:
            raise InputError(
                f"over {_MOST_PARALLEL:,} cables could lie in parallel; are the demands in kW? If so, give max_parallel"
            )
        return np.full(len(needed), self.most_parallel)

    @classmethod
    def of(cls, problem: Subject, argument: Any, most_parallel: float = 1, most_load: float = math.inf) -> Self:
        table = cls.validated(argument)
        if most_parallel > 1 and (priced := [cable.name for cable in table if cable.per_load]):
            raise InputError(f"parallel cables cannot have a price per_load, but cable {priced[0]!r} has one")
        return cls(table, problem, most_parallel, most_load)

    @cached_property
    def option_ceilings(self) -> Floats:
        return self.options.ceilings(self.scale)

    def check(self, submission: Submission) -> None:
        edges = submission.design.edges
        is_rated = self._rated_edges is not None and (self._rated_edges.position(edges) >= 0) & submission.kept
        largest = math.inf if self.most_parallel == math.inf else self.ceilings.max()
        refuse_overload(submission, self.scale, np.where(is_rated, np.inf, largest), "more than any cable")
        sets, of_edge = self.laid(submission)
        ceiling = np.where(~submission.kept, sets.ceilings(self.scale)[of_edge], np.inf)
        refuse_overload(submission, self.scale, ceiling, "more than the cable that it is given")
        if (most := sets.counts.sum(axis=1).max(initial=0)) > self.most_parallel:
            allowed = f"at most {self.most_parallel:g} may" if self.parallel else "they may not"
            raise InvalidSolution(f"a link holds several cables, {most} in all, but {allowed} lie in parallel")
        if self._is_uniform and ((sets.counts > 0).sum(axis=1) > 1).any():
            raise InvalidSolution("a link holds cables of several types, which would not share its load equally")

    def sized(self, submission: Submission) -> Laid:
        return sizing.cheapest(self.sets, self.ceilings, submission.loads(self.scale), ~submission.kept)

    def laid(self, submission: Submission) -> tuple[sizing.CableSets, Ints]:
        """The submission's sets of cables, and by edge its set."""
        assert submission.cables is not None
        return sizing.CableSets.of(self.rated, submission.cables.sets, self.scale), submission.cables.of_edge

    def names(self, submission: Submission) -> list[Hashable]:
        """By edge: a single cable's own name, a text such as "2 x thick + thin" for several, or None."""
        sets, of_edge = self.laid(submission)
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
        most = f"up to {self.most_parallel:g} " * (self.most_parallel < math.inf)
        return super().words() + f", {most}in parallel if needed" * self.parallel
