"""The rules on load: the capacity of every link, of some existing edges, of the roots, and of facilities.

A link's load is the demand of all nodes beyond it. Loads and capacities are compared on the problem's
`Scale`, so that demands which exactly fill a cable do so in any order of addition.
"""

import copy
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np

from instances.arrays import Bools, Floats, Ints, find
from instances.documents import label_at
from instances.errors import InputError, InvalidSolution
from instances.graphs.graph import Nodes
from instances.rules.cable import capacity_of
from instances.rules.limits import Limit
from instances.rules.node_limits import NodeLimit
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.sums import Scale
from instances.validation import amount, items

_LARGEST_CAPACITY = 1e300


def scale_of(problem: Subject, rule: str) -> Scale:
    scale: Scale | None = getattr(problem, "demand_scale", None)
    if scale is None:
        raise InputError(f"{rule} needs a problem with demands")
    return scale


def refuse_overload(submission: Submission, scale: Scale, ceiling: Floats | float, limit_words: str) -> None:
    """The scale's `ceiling` may be given by edge."""
    loads = submission.loads(scale)
    overloaded = np.flatnonzero(loads > ceiling)
    if len(overloaded):
        edge = tuple(submission.nodes.named(submission.design.edges[overloaded[0]]))
        raise InvalidSolution(f"edge {edge!r} carries {scale.uncounted(loads[overloaded[0]]):.15g}, {limit_words}")


class Capacity(Limit):
    """No link carries more."""

    name = "capacity"

    def __init__(self, value: float, scale: Scale) -> None:
        self.value = value
        self._scale = scale

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(capacity_of(argument, cls.name), scale_of(problem, cls.name))

    def check(self, submission: Submission) -> None:
        refuse_overload(
            submission, self._scale, self._scale.ceiling(self.value), f"over the capacity of {self.value:.15g}"
        )


class ExistingCapacity(Rule):
    """Each of these existing edges carries at most its own number. Callers give it as a mapping in `existing`."""

    name = "existing_capacity"

    def __init__(self, ends: Ints, values: Floats, scale: Scale) -> None:
        self._scale = scale
        keys, first = np.unique(self._keys(ends), return_index=True)
        self._sorted_keys = keys
        self.ends = np.sort(ends[first], axis=1)
        self.values = values[first]
        self._ceiling = np.array([scale.ceiling(value) for value in self.values.tolist()])

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        capacities: dict[frozenset[int], float] = {}
        for edge, value in items(argument, "existing"):
            if value is not None and value != np.inf:
                ends = frozenset(problem.nodes.numbers(list(edge)[:2], "existing: edge end").tolist())
                capacity = capacity_of(value, f"the capacity of the existing edge {edge!r}")
                if capacities.setdefault(ends, capacity) != capacity:
                    raise InputError(f"the existing edge {edge!r} has two different capacities")
        pairs = np.array([sorted(ends) for ends in capacities], np.int64).reshape(-1, 2)
        usable = np.isfinite(problem.graph.cost(*pairs.T))  # An existing edge may also be forbidden.
        return cls(pairs[usable], np.array(list(capacities.values()))[usable], scale_of(problem, cls.name))

    def _keys(self, edges: Ints) -> Ints:
        return np.sort(edges, axis=1) @ np.array([len(self._scale.counted), 1], np.int64)

    def position(self, edges: Ints) -> Ints:
        """Of each edge among these, or -1."""
        return find(self._sorted_keys, self._keys(edges))

    def most(self, edges: Ints, otherwise: float, scale: Scale) -> Floats:
        """By edge: its counted capacity, if it has one."""
        if not self.size:
            return np.full(len(edges), otherwise)
        values, which = np.unique(np.append(self.values, np.nan)[self.position(edges)], return_inverse=True)
        return np.array([otherwise if np.isnan(value) else scale.most(value) for value in values.tolist()])[which]

    def ceilings(self, edges: Ints) -> Floats:
        return np.append(self._ceiling, np.inf)[self.position(edges)]

    def check(self, submission: Submission) -> None:
        ceiling = np.where(submission.kept, self.ceilings(submission.design.edges), np.inf)
        refuse_overload(submission, self._scale, ceiling, "over the capacity that it has as an existing edge")

    def saved(self) -> list[list[float]]:
        return [[*ends, value] for ends, value in zip(self.ends.tolist(), self.values.tolist())]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> dict[tuple[Hashable, Hashable], float]:
        return {(label_at(nodes, one), label_at(nodes, other)): value for one, other, value in saved}

    def words(self) -> str:
        return f"existing with a capacity {self.size:,}"

    @property
    def size(self) -> int:
        return len(self.ends)


class Reinforce(Rule):
    """An existing edge may be replaced. It then costs and carries what a new link on that edge would."""

    name = "reinforce"
    format_version = 4

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls()

    def check(self, submission: Submission) -> None:
        """No network can break this rule. It changes which edges a submission keeps."""

    def saved(self) -> bool:
        return True

    def words(self) -> str:
        return "existing links may be replaced"


class ServiceLimit(NodeLimit, abstract=True):
    """The most demand that a node serves."""

    _scale: Scale

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        rule = super().of(problem, argument)
        rule._scale = scale_of(problem, cls.name)
        return rule

    @classmethod
    def validated(cls, value: Any, what: str, *, for_all: bool) -> float:
        return capacity_of(value, what) if for_all else amount(value, what, most=_LARGEST_CAPACITY)

    def most(self, nodes: Ints, scale: Scale | None = None) -> Floats:
        """For each of the nodes, counted. The scale is the problem's by default."""
        return self._in_units(nodes, (scale or self._scale).most)

    def _in_units(self, nodes: Ints, convert: Callable[[float], float]) -> Floats:
        values, which = np.unique(self.by_node[nodes], return_inverse=True)
        return np.array([convert(value) for value in values.tolist()])[which]

    def _refuse_overload(self, submission: Submission, noun: str, nodes: Ints, served: Floats) -> None:
        is_over = served > self._in_units(nodes, self._scale.ceiling)
        for node, load in zip(nodes[is_over], served[is_over]):
            raise InvalidSolution(
                f"the {noun} {submission.nodes.labels[node]!r} serves {self._scale.uncounted(load):.15g}, "
                f"over its capacity of {self.by_node[node]:.15g}"
            )


class RootCapacity(ServiceLimit):
    """The most demand that a root serves, its own included."""

    name = "root_capacity"

    def check(self, submission: Submission) -> None:
        roots = submission.design.roots
        self._refuse_overload(submission, "root", roots, submission.served(self._scale)[roots])


class FacilityCapacity(ServiceLimit):
    """The most demand that a facility serves, a root too. Here the demands are those of the customers."""

    name = "facility_capacity"
    misplaced = "it is no facility"

    @classmethod
    def applies(cls, problem: Subject) -> Bools:
        return np.isfinite(getattr(problem, "opening", np.full(len(problem.nodes), np.inf)))

    def with_one_more_node(self) -> Self:
        """That node has no limit."""
        rule = copy.copy(self)
        rule.by_node = np.append(self.by_node, np.inf)
        return rule

    def check(self, submission: Submission) -> None:
        served = submission.assigned(self._scale)
        self._refuse_overload(submission, "facility", np.flatnonzero(served), served[served > 0])
