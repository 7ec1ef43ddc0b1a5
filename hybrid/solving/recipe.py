"""The shape of the table of methods. A recipe is the part of the table for one kind of problem.

A row applies if its method supports the rules in force and knows the terms of the objective, and all its conditions
hold. A condition only says where the method pays, or what else it needs. Whether it is right under a rule or a term is
for the method itself to say.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from exact.models.model import Formulation
from exact.scope import Scope, Subproblem
from heuristics.search import Search
from instances.granularity import Bound
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.problem import Problem
from instances.rules import RuleTypes
from instances.solution import Design
from instances.terms import TermTypes


class Ruled(Protocol):
    """A problem or a task."""

    @property
    def binding(self) -> RuleTypes: ...


class Restated(Protocol):
    """An equivalent problem, whose objective is less by `constant`."""

    @property
    def problem(self) -> Problem: ...

    @property
    def constant(self) -> Bound: ...

    def lifted(self, design: Design) -> Design: ...

    def projected(self, design: Design) -> Design: ...


class Case(NamedTuple):
    """What a condition may ask about the solve, beside the problem or task itself."""

    incumbent: Incumbent
    reduce: bool
    searching: bool = True  # Whether heuristics run.
    claims_values: bool = True  # Whether the stage says anything of the objective, and so must know its terms.

    @property
    def terms(self) -> TermTypes:
        """Those that a method must know."""
        return self.incumbent.problem.term_types if self.claims_values else frozenset()


Subject = TypeVar("Subject", bound=Ruled, contravariant=True)
Run = TypeVar("Run", bound=Callable[..., object], covariant=True)
SomeProblem = TypeVar("SomeProblem", bound=Problem)
SomeTask = TypeVar("SomeTask", bound=Ruled)


@dataclass(frozen=True)
class Condition(Generic[Subject]):
    words: str  # For the manual.
    holds: Callable[[Subject, Case], bool]


class Row(Generic[Subject, Run]):
    def __init__(self, method: Method[Run], *when: Condition[Subject]) -> None:
        self.method = method
        self.when = when

    def applies(self, subject: Subject, case: Case) -> bool:
        is_right = self.method.supports(subject.binding) and self.method.knows(case.terms)
        return is_right and all(condition.holds(subject, case) for condition in self.when)


# What the methods of each stage are called with, and what they return.
Form = Row[SomeProblem, Callable[[SomeProblem], SomeTask]]
Tests = Callable[[SomeTask, Incumbent], None]
Reduces = Callable[[SomeTask], SomeTask]
Searches = Callable[[SomeTask, Incumbent, np.random.Generator], Search]
Opens = Callable[[SomeTask, Scope], Subproblem]
Proves = Callable[[SomeTask, Scope], Iterable[Subproblem]]
Builds = Callable[[SomeTask, bool], Formulation]
WarmUp = Callable[[Callable[..., object]], None]


@dataclass(frozen=True, kw_only=True)
class Recipe(Generic[SomeProblem, SomeTask]):
    """The stages of a solve, in their order. In some the first row that applies is taken, and in the others all are.

    Attributes
    ----------
    restatements
        First. An equivalent problem that all later stages work on, in place of one that they cannot take.
    forms, task
        First. How the problem becomes the task that the later stages work on. `task` does so if no form applies.
    screens
        All. They can prove the problem infeasible and say why, for which they need the task before any reduction.
    reductions
        All, in turn and while that pays.
    bounds
        All. They take no search.
    shortcuts
        All. They submit a solution at once, which the bounds may already prove.
    searches
        First.
    openings
        All, one after the other. They raise the bound or improve the solution before the proof, and close nothing.
    proofs
        First, once the openings have ended. A proof splits the problem into subproblems.
    formulations
        The whole models that a caller can ask for by name. With any but the first, SCIP solves that model in place of
        the openings and the proof, and no form or shortcut is taken.
    warm_ups
        Each solves a small problem with the function that it is given. Together they compile every kernel.
    """

    restatements: Sequence[Row[SomeProblem, Callable[[SomeProblem], Restated]]] = ()
    forms: Sequence[Form[SomeProblem, SomeTask]] = ()
    task: Callable[[SomeProblem], SomeTask]
    screens: Sequence[Row[SomeTask, Tests[SomeTask]]] = ()
    reductions: Sequence[Row[SomeTask, Reduces[SomeTask]]] = ()
    bounds: Sequence[Row[SomeTask, Tests[SomeTask]]] = ()
    shortcuts: Sequence[Row[SomeTask, Tests[SomeTask]]] = ()
    searches: Sequence[Row[SomeTask, Searches[SomeTask]]]
    openings: Sequence[Row[SomeTask, Opens[SomeTask]]] = ()
    proofs: Sequence[Row[SomeTask, Proves[SomeTask]]]
    formulations: Sequence[Method[Builds[SomeTask]]]
    warm_ups: Sequence[WarmUp] = ()


def chosen(rows: Iterable[Row[Subject, Run]], subject: Subject, case: Case) -> Iterator[Run]:
    """The methods of the rows that apply. Each row is tested, and enters `stats`, only when its turn has come."""
    for row in rows:
        if row.applies(subject, case):
            case.incumbent.stats.ran(row.method.name)
            yield row.method.run


def unsupported(methods: Sequence[Method[Run]], rules: RuleTypes, terms: TermTypes = frozenset()) -> str:
    """What keeps all these methods out, such as "the rule budget", or "" if one of them supports everything.

    A rule or a term that no method names is the culprit by itself. Otherwise it is the combination of the rules.
    """
    if any(method.supports(rules) and method.knows(terms) for method in methods):
        return ""
    if any(method.supports(rules) for method in methods):
        unknown = [term for term in terms if not any(method.knows(frozenset([term])) for method in methods)]
        return "the term " + " with ".join(sorted(term.name for term in unknown or terms))
    unnamed = [rule for rule in rules if not any(method.supports(frozenset([rule])) for method in methods)]
    return "the rule " + " with ".join(sorted(rule.name for rule in unnamed or rules)) if rules else "this problem"
