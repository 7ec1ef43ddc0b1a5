"""The terms that go by node: opening costs, lost prizes, and revenues."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.about import number
from instances.arrays import Floats, Ints
from instances.plan import Line
from instances.rules.candidate import Candidate
from instances.terms.term import PointTerm, Term


class Openings(PointTerm):
    """What the open facilities cost, or the nodes `on_the_ring`."""

    name = "facilities"

    def __init__(self, costs: Floats, *, on_the_ring: bool = False) -> None:
        self.costs = costs
        self.on_the_ring = on_the_ring

    def points(self, candidate: Candidate) -> Ints:
        design = candidate.design
        return design.nodes[self.costs[design.nodes] > 0] if self.on_the_ring else design.opened

    def amounts(self, candidate: Candidate) -> Floats:
        return self.costs[self.points(candidate)]

    def point_fields(self, candidate: Candidate) -> dict[str, Mapping[int, Any]]:
        return {} if self.on_the_ring else {"opening_cost": super().point_fields(candidate)[self.name]}


class Prizes(Term):
    """The prizes of the nodes that the network leaves out."""

    name = "prizes"
    is_paid = False

    def __init__(self, prize: Floats, heading: str = "prizes") -> None:
        self.heading = heading  # Of their line in the summary.
        self.prize = prize

    def amounts(self, candidate: Candidate) -> Floats:
        return self.prize[(self.prize > 0) & ~candidate.network.is_member]

    def point_fields(self, candidate: Candidate) -> dict[str, Mapping[int, Any]]:
        return {"prize": dict(enumerate(self.prize.tolist()))}

    def lines(self, candidate: Candidate, paid: list[float]) -> list[Line]:
        collected = self.prize[candidate.design.nodes].tolist()
        lost = self.amounts(candidate).tolist()
        return [
            ("connected", f"{np.count_nonzero(collected):,} of {np.count_nonzero(self.prize):,} with a prize"),
            ("cost", sum_words(paid)),
            (self.heading, f"{sum_words(collected)} collected, {sum_words(lost)} left out"),
            ("profit", sum_words([*collected, *(-amount for amount in paid)])),
        ]


class Revenues(Term):
    """The revenues of the nodes that the network holds."""

    name = "revenues"
    is_paid = False
    is_revenue = True

    def __init__(self, revenue: Floats) -> None:
        self.revenue = revenue

    def amounts(self, candidate: Candidate) -> Floats:
        return self.revenue[candidate.network.members]

    def lines(self, candidate: Candidate, paid: list[float]) -> list[Line]:
        served = f"{np.count_nonzero(self.amounts(candidate)):,} of {np.count_nonzero(self.revenue):,}"
        return [("connected", f"{served} with a revenue, for {number(round(math.fsum(paid), 6))}")]


def sum_words(amounts: list[float]) -> str:
    return number(float(f"{math.fsum(amounts):.15g}"))
