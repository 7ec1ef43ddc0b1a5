"""How a search, reduction, bound or proof says which rules it can work under, and which terms it knows."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from instances.rules import Rule, RuleTypes
from instances.terms import Digging, Term, TermTypes

Run = TypeVar("Run", bound=Callable[..., object], covariant=True)


class Method(Generic[Run]):
    """A rule or a term that a method does not name rules it out, so a new one is safe until someone vouches for it.

    Parameters
    ----------
    name
        As `stats` and the manual give it.
    run
        The function or class that does the work.
    keeps
        The rules that the method takes into account: the networks that it finds keep them, and what it deletes or
        proves is right under them.
    ignores
        The rules that it does not look at, and under which it is still right. A bound of a relaxation is an example.
    terms
        The terms of the objective under which it is right, beside digging. That is the costs of the graph's edges,
        which every method reads.

    Each method spells out its lists. One that it shared with a problem would vouch for whatever is added there.
    """

    def __init__(
        self,
        name: str,
        run: Run,
        *,
        keeps: Iterable[type[Rule]] = (),
        ignores: Iterable[type[Rule]] = (),
        terms: Iterable[type[Term]] = (),
    ) -> None:
        self.name = name
        self.run = run
        self.keeps: RuleTypes = frozenset(keeps)
        self.ignores: RuleTypes = frozenset(ignores)
        self.terms: TermTypes = frozenset([Digging, *terms])

    def supports(self, rules: RuleTypes) -> bool:
        return rules <= self.keeps | self.ignores

    def knows(self, terms: TermTypes) -> bool:
        return terms <= self.terms

    def __repr__(self) -> str:
        return f"Method({self.name!r})"
