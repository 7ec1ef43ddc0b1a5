"""From a network's cost and its lost prizes to its value, and from a bound on a mix of the two to one on the value.

Searches and relaxations minimise the cost plus `weight` times the lost prizes. Without a budget the weight is 1, and
that is the value itself. A budget is a price on cost, which is the same as a lower weight. With revenues the cost
counts for nothing but the budget, so any weight will do. Each gives a Lagrangian bound.
"""

import math
from typing import NamedTuple

from instances.solution import Design
from instances.tasks.loads.task import LoadTask

_ROUNDING = 1e-12  # Relative.
_WEIGHT_RANGE = 1e30
_LONGEST_STEP = 0.25


class Valuation(NamedTuple):
    counts_cost: bool
    base: float  # The value of a network that costs nothing and loses nothing.
    budget: float  # With room for rounding.
    at_stake: float  # All prizes that can be lost.
    weight: float = 1.0
    step: float = 0.0  # The logarithm of the weight's last factor.

    @classmethod
    def of(cls, task: LoadTask, design: Design | None = None) -> "Valuation":
        """Under a budget, the first weight is what a unit of prize costs in the design."""
        problem = task.problem
        budget = math.inf if problem.budget is None else problem.budget * (1 + _ROUNDING)
        valuation = cls(problem.sign > 0, float(problem.first_bound()), budget, math.fsum(task.prize.tolist()))
        if not valuation.has_free_weight:
            return valuation
        collected = 0.0 if design is None else float(task.prize[design.nodes].sum())
        return valuation.weighted((budget or 1.0) / (collected or valuation.at_stake))

    @property
    def has_free_weight(self) -> bool:
        return self.budget < math.inf and self.at_stake > 0

    def weighted(self, weight: float) -> "Valuation":
        most = 1.0 if self.counts_cost else _WEIGHT_RANGE
        return self._replace(weight=min(max(weight, 1 / _WEIGHT_RANGE), most))

    def adapted(self, cost: float) -> "Valuation":
        """With a weight that brings a relaxation of this cost nearer to the budget. Its steps shrink at each turn."""
        if not (self.has_free_weight and math.isfinite(cost)):
            return self
        shortfall = (self.budget - cost) / max(self.budget, cost, 1e-300)
        longest = (1.2 if shortfall * self.step > 0 else 0.5) * abs(self.step) or _LONGEST_STEP
        step = math.copysign(min(0.3 * abs(shortfall), max(longest, 0.002), _LONGEST_STEP), shortfall)
        return self.weighted(self.weight * math.exp(step))._replace(step=step)

    def value(self, cost: float, lost: float) -> float:
        """Of a network, as the incumbent counts it."""
        return math.inf if cost > self.budget or cost == math.inf else self.base + self.counts_cost * cost + lost

    def bound(self, mixed: float, dearest: float = math.inf) -> float:
        """On the value of all networks within the budget whose cost plus weighted lost prizes is at least `mixed`.

        It is infinite if even the `dearest` cost that a network can have is too low for that.
        """
        if mixed > (min(self.budget, dearest) + self.weight * self.at_stake) * (1 + _ROUNDING) or mixed == math.inf:
            return math.inf
        if not self.has_free_weight or (self.counts_cost and self.weight == 1):
            return mixed if self.counts_cost else self.base
        terms = self.base, mixed / self.weight, self.counts_cost * self.budget, -self.budget / self.weight
        return sum(terms) - _ROUNDING * sum(map(abs, terms))

    def mixed(self, value: float) -> float:
        """The reverse of `bound`."""
        spent = self.budget * (1 - self.counts_cost * self.weight) if self.has_free_weight else 0.0
        return self.weight * (value - self.base) + spent

    def leeway(self, bound: float, cutoff: float) -> float:
        """By how much the mix behind a bound may rise before the bound passes the cutoff."""
        return self.weight * (cutoff - bound) if self.counts_cost or self.has_free_weight else math.inf
