"""A recipe names the steps that solve one kind of problem. The pipeline knows nothing else about it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from exact.models.model import Formulation
from exact.scope import Part, Scope
from heuristics.search import Search
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.problems.problem import Problem
from instances.solution import Design

Posed = TypeVar("Posed", bound=Problem)
Prepared = TypeVar("Prepared")
WarmUp = Callable[[Callable[..., object]], None]


class Restated(Protocol):
    """Another form of a problem. Its objective is less by `constant`."""

    @property
    def problem(self) -> Problem: ...

    @property
    def constant(self) -> Bound: ...

    def lifted(self, design: Design) -> Design: ...

    def projected(self, design: Design) -> Design: ...


@dataclass(frozen=True)
class Steps(Generic[Posed, Prepared]):
    """
    Attributes
    ----------
    prepare
        Makes the task that the other steps work on. Its last argument says whether to reduce.
    bound
        Gives the incumbent the bounds that take no search.
    search
        Makes the heuristic search.
    prove
        Splits the default exact search into parts.
    """

    prepare: Callable[[Posed, Incumbent, bool], Prepared]
    bound: Callable[[Prepared, Incumbent], None]
    search: Callable[[Prepared, Incumbent, np.random.Generator], Search]
    prove: Callable[[Prepared, Scope], Iterable[Part]]


@dataclass(frozen=True)
class Recipe(Steps[Posed, Prepared]):
    """
    Attributes
    ----------
    formulations
        Builders of whole models by name, which take the task and whether to reduce. The first is solved by `prove`.
    warm_up
        Each solves a small problem with the function that it is given. Together they compile every kernel.
    shortcut
        Offers a solution that the bounds may already prove.
    variant
        Other steps for the default formulation, on a problem that calls for them.
    restate
        An equivalent problem that all steps work on in its place, if they cannot take the problem as it is.
    """

    formulations: Mapping[str, Callable[[Prepared, bool], Formulation]]
    warm_up: tuple[WarmUp, ...] = ()
    shortcut: Callable[[Prepared, Incumbent], None] = lambda task, incumbent: None
    variant: Callable[[Posed], Steps[Any, Any] | None] = lambda problem: None
    restate: Callable[[Posed], Restated | None] = lambda problem: None


class Entry(NamedTuple):
    """One formulation of a problem."""

    build: Callable[[Any, bool], Formulation]
    default: bool  # Solved by the recipe's strategy, not by handing the whole model to SCIP.
