"""What a result's objective and bound mean, in the words of its account."""

import math

from hybrid.result import Result, Status
from instances.account import COST, PROFIT, REVENUE, Account
from instances.plan import Line

MEANINGS = {COST: "the cost", PROFIT: "the cost plus the prizes left out", REVENUE: "the revenue"}  # Of the objective.


def headroom(account: Account, result: Result) -> float:
    """The most by which another plan could be better. It is rounded up, so that its words stay true."""
    assert result.objective is not None
    steps = 10 ** (account.income_decimals if account.goal == REVENUE else account.cost_decimals)
    distance = abs(result.objective - result.bound)
    return math.ceil(round(distance * steps, 6)) / steps if math.isfinite(distance) else math.inf


def assurance(account: Account, result: Result | None) -> str:
    """How sure it is that no plan is better."""
    if result is None or result.objective is None or headroom(account, result) == math.inf:
        return "This plan keeps all the rules below. It is not known how much better another plan could be."
    if result.status == Status.OPTIMAL:
        best = "the cheapest plan" if account.goal == COST else f"the plan with the greatest {account.goal}"
        return f"This is proven to be {best} under the rules below."
    distance = headroom(account, result)
    gain = "save" if account.goal == COST else "add"
    share = f", or {math.ceil(1000 * distance / account.value) / 10:,.1f}%" if account.value > distance else ""
    return (
        f"This is the best plan that was found. It is proven that no other plan under the rules below could {gain} "
        f"more than {account.goal_words(distance)}{share}."
    )


def protection_words(account: Account, result: Result | None) -> list[Line]:
    if result is None or result.objective is None or "tree" not in result.stats:
        return []
    tree = min(result.stats["tree"], result.objective)
    share = f", or {result.objective / tree - 1:.1%}," if tree else ""
    extra = account.cost_words(result.objective - tree)
    return [("protection", f"costs {extra}{share} more than the best tree that was found")]
