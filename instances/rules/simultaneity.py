"""Not all peaks come at once, so a link's load is less than the sum of the demands beyond it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.graph import Nodes
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.sums import Scale
from instances.validation import amount

_ROOM = 1e-12  # Relative, for the rounding of a load.
_FINE_TOTAL = 2.0**40  # Units.


@dataclass(frozen=True)
class Simultaneity:
    """n equal demands have `floor` + (1 - `floor`) x n^-`exponent` of their sum as their load.

    Mixed demands have `floor` x their sum + (1 - `floor`) x their p-norm, with p = 1 / (1 - `exponent`). Rusck's rule
    has an exponent of 0.5. Kerber's is (0.07, 0.75), and that of THERMOS (0.62, 1).
    """

    floor: float
    exponent: float

    def __post_init__(self) -> None:
        for name in ("floor", "exponent"):
            value = amount(getattr(self, name), f"the {name} of the simultaneity")
            if value > 1:
                raise InputError(f"the {name} of the simultaneity must lie between 0 and 1, not {value:g}")
            vars(self)[name] = value

    @property
    def power(self) -> float:
        return 1 / (1 - self.exponent) if self.exponent < 1 else math.inf

    def joined(self, one: float, other: float) -> float:
        """The norm of two norms. The larger is factored out, so that no power overflows."""
        small, large = sorted((one, other))
        return large and large * (1 + (small / large) ** self.power) ** (1 - self.exponent)

    def load(self, total: Any, norm: Any) -> Any:
        """In this form, a single demand is its own load exactly."""
        return norm + self.floor * (total - norm)


class Simultaneous(Rule):
    """No network can break this rule. It changes the loads, through the problem's scale."""

    name = "simultaneity"
    format_version = 4

    def __init__(self, value: Simultaneity) -> None:
        self.value = value

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        if isinstance(argument, tuple | list) and len(argument) == 2:
            argument = Simultaneity(*argument)
        if not isinstance(argument, Simultaneity):
            raise InputError(f"simultaneity must be a Simultaneity(floor, exponent), not {argument!r}")
        return cls(argument)

    def check(self, submission: Submission) -> None:
        """There is nothing to check."""

    def saved(self) -> list[float]:
        return [self.value.floor, self.value.exponent]

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> Simultaneity:
        return Simultaneity(*saved)

    def words(self) -> str:
        return f"simultaneity with the floor {self.value.floor:g} and the exponent {self.value.exponent:g}"


@dataclass(frozen=True)
class SimultaneousScale(Scale):
    """The checker's sums are the true loads. The solvers add demands up, so for them `most` is a relaxation: the
    largest sum whose load can keep a limit. The smallest demands have the least load for their sum.
    """

    rule: Simultaneity
    homes: Floats  # By node: the number of equal parts of its demand.
    is_relaxed: bool = True  # Otherwise `most` is the limit itself, for a solver that knows the true loads.

    @classmethod
    def on(cls, scale: Scale, rule: Simultaneity, homes: Floats) -> "SimultaneousScale":
        return cls(scale.counted, scale.unit, scale._whole, scale._divisor, scale._lost, rule, homes)

    @property
    def amounts(self) -> Floats:
        return self.counted + self._lost

    @cached_property
    def norms(self) -> Floats:
        """By node: that of its own homes."""
        return self.amounts * self.homes**-self.rule.exponent

    @property
    def is_exact(self) -> bool:
        return False

    def summed(self, add_up: Callable[..., Floats]) -> Floats:
        return self.rule.load(add_up(self.amounts), add_up(self.norms, join=self.rule.joined))

    @property
    def total_load(self) -> float:
        """In the caller's unit."""
        return float(self.unit) * float(
            self.rule.load(self.amounts.sum(), reduce(self.rule.joined, self.norms.tolist()))
        )

    def ceiling(self, limit: float) -> float:
        return limit / float(self.unit) * (1 + _ROOM)

    def most(self, limit: float) -> float:
        ceiling = self.ceiling(limit) * (1 + _ROOM)
        return (
            self.total_within(ceiling, least=True) if self.is_relaxed else float(math.floor(min(ceiling, self.total)))
        )

    def total_within(self, load: float, *, least: bool) -> float:
        """The largest sum of demands whose least load, or else whose greatest, is at most this."""
        low, high = math.floor(min(load, self.total)) * least, int(self.total)
        while low < high:
            middle = (low + high + 1) // 2
            fits = self.rule.load(middle, self.extreme_norm(middle, least=least)) <= load
            low, high = (middle, high) if fits else (low, middle - 1)
        return float(low)

    @cached_property
    def _in_order(self) -> list[tuple[Floats, Floats, Floats]]:
        """With the largest homes first, and with the smallest: their sizes, and before each the sum of the earlier
        ones and the logarithm of that of their powers."""
        nodes = np.flatnonzero(self.counted)
        nodes = nodes[np.argsort(self.counted[nodes] / self.homes[nodes], kind="stable")]
        orders = []
        for order in (nodes[::-1], nodes):
            sizes = self.counted[order] / self.homes[order]
            powers = np.log(self.counted[order]) + (self._finite_power - 1) * np.log(sizes)
            before = np.append(0.0, np.cumsum(self.counted[order])[:-1])
            orders.append((sizes, before, np.append(-np.inf, np.logaddexp.accumulate(powers)[:-1])))
        return orders

    @property
    def _finite_power(self) -> float:
        return min(self.rule.power, 1e300)

    def extreme_norm(self, total: float, *, least: bool) -> float:
        """The least norm of any demands with this sum, or else the greatest. The last of them counts by its share."""
        if not total or not self.total:
            return 0.0
        sizes, before, powers_before = self._in_order[least]
        last = int(np.searchsorted(before, total)) - 1
        own = math.log(total - before[last]) + (self._finite_power - 1) * math.log(sizes[last])
        return min(math.exp(np.logaddexp(powers_before[last], own) / self._finite_power), total)

    @property
    def least_share(self) -> float:
        """No load is a smaller share of its sum. That share is least for all homes together, if they were equal."""
        if not (self.is_relaxed and self.total):
            return 1.0
        counts = float(self.homes[self.amounts > 0].sum())
        return float(self.rule.load(1.0, counts**-self.rule.exponent))

    def unrelaxed(self) -> "SimultaneousScale":
        """With units so fine that loads, which are no sums of demands, lose nothing by being counted."""
        factor = 2 ** max(math.floor(math.log2(_FINE_TOTAL / max(self.total, 1))), 0)
        counted, lost = factor * self.counted, factor * self._lost
        return replace(self, counted=counted, unit=self.unit / factor, _lost=lost, is_relaxed=False)
