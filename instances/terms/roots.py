"""The terms that opened roots pay: their opening costs, and their sizes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints
from instances.plan import Item, LinkTable
from instances.rules import OpeningCosts, RootSizes
from instances.rules.submission import Submission
from instances.terms.term import PointTerm


class RootOpenings(PointTerm):
    name = "plants"

    def __init__(self, rule: OpeningCosts) -> None:
        self.rule = rule

    def points(self, submission: Submission) -> Ints:
        return self.rule.opened(submission)

    def amounts(self, submission: Submission) -> Floats:
        return self.rule.costs[self.points(submission)]

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        return {"opening_cost": dict(zip(self.rule.indices.tolist(), self.rule.costs[self.rule.indices].tolist()))}


class RootSizing(PointTerm):
    name = "plant sizes"

    def __init__(self, rule: RootSizes) -> None:
        self.rule = rule

    def points(self, submission: Submission) -> Ints:
        return self.rule.openings.opened(submission)

    def amounts(self, submission: Submission) -> Floats:
        size = self.rule.sizes(submission)
        return self.rule.sets.price[size] + self.rule.sets.slope[size] * self.rule.loads(submission)

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        roots = self.points(submission).tolist()
        names = [self.rule.table[size].name for size in self.rule.sizes(submission).tolist()]
        return {"size": dict(zip(roots, names)), "size_cost": dict(zip(roots, self.amounts(submission).tolist()))}

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        sizes = self.rule.sizes(submission)
        amounts = self.amounts(submission)
        return [
            Item(f"plant {self.rule.table[size].name}", None, count, math.fsum(amounts[sizes == size].tolist()))
            for size, count in zip(*(values.tolist() for values in np.unique(sizes, return_counts=True)))
        ]
