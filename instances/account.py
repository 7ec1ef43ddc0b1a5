"""The sums of a design, and how a person reads them: with grouped digits, the same decimals, and a unit."""

import math
from collections.abc import Iterable
from typing import NamedTuple

COST = "cost"
PROFIT = "profit"
REVENUE = "revenue"
_DIGITS = 6  # The least that a sum without a currency shows of itself.


class Account(NamedTuple):
    goal: str  # What the design is judged by: its COST, its PROFIT or its REVENUE.
    cost: float
    income: float  # The prizes or revenues of its nodes.
    budget: float | None
    cost_unit: str  # A currency, or the unit of length if no prices were given. Like the next, it may be empty.
    income_unit: str
    cost_decimals: int
    income_decimals: int

    @property
    def profit(self) -> float:
        return self.income - self.cost

    @property
    def value(self) -> float:
        return {COST: self.cost, PROFIT: self.profit, REVENUE: self.income}[self.goal]

    def cost_words(self, amount: float) -> str:
        return grouped(amount, self.cost_decimals, self.cost_unit)

    def income_words(self, amount: float) -> str:
        return grouped(amount, self.income_decimals, self.income_unit)

    def goal_words(self, amount: float) -> str:
        """For a value of the goal or of the objective."""
        return self.income_words(amount) if self.goal == REVENUE else self.cost_words(amount)


def grouped(amount: float, decimals: int | None = None, unit: str = "") -> str:
    """Without `decimals`, it has as many as it needs."""
    if decimals is None:
        digits = f"{amount:,.{decimals_for([amount])}f}"
        digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    else:
        digits = f"{amount:z,.{decimals}f}"
    return f"{digits} {unit}".rstrip()


def decimals_for(amounts: Iterable[float], *, is_money: bool = False) -> int:
    """The decimals that these amounts share: none if all are whole, and otherwise two, or more for a small total."""
    sizes = [abs(amount) for amount in amounts if math.isfinite(amount)]
    if all(size % 1 == 0 for size in sizes):
        return 0
    whole_digits = math.floor(math.log10(math.fsum(sizes))) + 1
    return 2 if is_money and whole_digits > 0 else max(2, _DIGITS - whole_digits)
