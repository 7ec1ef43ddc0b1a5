"""What every term of an objective provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from instances.arrays import Floats, Ints
from instances.plan import Item, LinkTable, Part
from instances.rules.submission import Submission


class Term(Part, ABC):
    """No amount of a term is negative. A method knows a term by its exact type, so a subclass is a new term.

    Attributes
    ----------
    name
        In messages, and by default in the bill and the plan.
    is_paid
        Whether it is money that is spent, and so part of the bill. A lost prize is not.
    is_revenue
        Whether it is what a problem that maximises counts.
    """

    name: ClassVar[str]
    is_paid: ClassVar[bool] = True
    is_revenue: ClassVar[bool] = False

    @abstractmethod
    def amounts(self, submission: Submission) -> Floats:
        """They add up to the term. The submission keeps all rules."""

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        """Its rows of the bill. One that counts nothing is left out there."""
        return []


class LinkTerm(Term):
    """Its amounts go by edge, and are part of each link's cost."""

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        return {self.name: self.amounts(submission).tolist()}

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        amounts = self.amounts(submission)
        return [links.item(self.name, amounts > 0, amounts)]


class PointTerm(Term):
    """Its amounts go by its `points`."""

    @abstractmethod
    def points(self, submission: Submission) -> Ints: ...

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        return {self.name: dict(zip(self.points(submission).tolist(), self.amounts(submission).tolist()))}

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        amounts = self.amounts(submission).tolist()
        return [Item(self.name, None, len(amounts), math.fsum(amounts))] * bool(amounts)


TermTypes = frozenset[type[Term]]
