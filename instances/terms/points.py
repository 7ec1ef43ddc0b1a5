"""The terms that go by node: opening costs, lost prizes, and revenues."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.about import some
from instances.account import Account
from instances.arrays import Floats, Ints
from instances.plan import Item, Line, LinkTable
from instances.rules.submission import Submission
from instances.terms.term import PointTerm, Term


class Openings(PointTerm):
    """What the open facilities cost, or the nodes `on_the_ring`."""

    name = "facilities"

    def __init__(self, costs: Floats, *, on_the_ring: bool = False) -> None:
        self.costs = costs
        self.on_the_ring = on_the_ring

    def points(self, submission: Submission) -> Ints:
        design = submission.design
        return design.nodes[self.costs[design.nodes] > 0] if self.on_the_ring else design.opened

    def amounts(self, submission: Submission) -> Floats:
        return self.costs[self.points(submission)]

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        return {} if self.on_the_ring else {"opening_cost": super().point_fields(submission)[self.name]}

    def built(self, submission: Submission) -> Ints:
        """A root that serves customers for nothing is there already, and is no facility to be counted."""
        points = self.points(submission)
        return points[(self.costs[points] > 0) | ~np.isin(points, submission.design.roots)]

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        return [row._replace(count=len(self.built(submission))) for row in super().rows(submission, links)]

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        built = [] if self.on_the_ring else submission.nodes.named(self.built(submission))
        return [("open", some(built, 12))] * bool(built)


class Prizes(Term):
    """The prizes of the nodes that the network leaves out."""

    name = "prizes"
    is_paid = False

    def __init__(self, prize: Floats, heading: str = "prizes") -> None:
        self.heading = heading  # Of their line in the summary.
        self.prize = prize

    def amounts(self, submission: Submission) -> Floats:
        return self.prize[(self.prize > 0) & ~submission.network.is_member]

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        return {"prize": dict(enumerate(self.prize.tolist()))}

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        collected = np.count_nonzero(self.prize[submission.design.nodes])
        lost = account.income_words(math.fsum(self.amounts(submission).tolist()))
        return [
            ("connected", f"{collected:,} of {np.count_nonzero(self.prize):,} with a prize"),
            ("cost", account.cost_words(account.cost)),
            (self.heading, f"{account.income_words(account.income)} collected, {lost} left out"),
            ("profit", account.cost_words(account.profit)),
        ]


class Revenues(Term):
    """The revenues of the nodes that the network holds."""

    name = "revenues"
    is_paid = False
    is_revenue = True

    def __init__(self, revenue: Floats) -> None:
        self.revenue = revenue

    def amounts(self, submission: Submission) -> Floats:
        return self.revenue[submission.network.members]

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        served = f"{np.count_nonzero(self.amounts(submission)):,} of {np.count_nonzero(self.revenue):,}"
        return [("connected", f"{served} with a revenue, for {account.cost_words(account.cost)}")]
