"""How a search, reduction, bound or proof says which rules it can work under."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from instances.rules import Rule, RuleTypes

Run = TypeVar("Run", bound=Callable[..., object], covariant=True)


class Method(Generic[Run]):
    """A rule that a method does not name rules the method out, so a new rule is safe until someone vouches for it.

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
    """

    def __init__(
        self, name: str, run: Run, *, keeps: Iterable[type[Rule]] = (), ignores: Iterable[type[Rule]] = ()
    ) -> None:
        self.name = name
        self.run = run
        self.keeps: RuleTypes = frozenset(keeps)
        self.ignores: RuleTypes = frozenset(ignores)

    def supports(self, rules: RuleTypes) -> bool:
        return rules <= self.keeps | self.ignores

    def __repr__(self) -> str:
        return f"Method({self.name!r})"
