"""An answer as a short summary for a person."""

import math
from functools import partial

from hybrid.output.plans.plan import checked_plan
from hybrid.output.tables import text_table
from hybrid.output.verdict import MEANINGS, headroom, protection_words
from hybrid.result import Result, Status
from instances.about import aligned
from instances.account import PROFIT, REVENUE, Account, decimals_for, grouped
from instances.plan import Line, Plan
from instances.problems.problem import Problem
from instances.words import printable

_SHOWN = 10  # Links.


def report(problem: Problem, result: Result, currency: str = "") -> str:
    if result.solution is None:
        return str(result)
    plan = checked_plan(problem, result, "show", currency)
    lines = [*_verdict(plan.account, result), *plan.summary, *protection_words(plan.account, result)]
    # Beside lost prizes, the gap looks smaller than it is.
    if plan.account.goal == PROFIT and 0 < result.gap < math.inf:
        more = plan.account.cost_words(headroom(plan.account, result))
        lines.append(("at best", f"another plan could add {more} to the profit"))
    return "\n".join([aligned(lines), *_first_links(plan)])


def _verdict(account: Account, result: Result) -> list[Line]:
    assert result.objective is not None
    rows = dict(result.rows())
    rows["objective"] = f"{account.goal_words(result.objective)} ({MEANINGS[account.goal]})"
    if math.isfinite(result.bound):
        # A bound is rounded away from the objective, so that it stays one.
        distance = 0 if result.status == Status.OPTIMAL else headroom(account, result)
        rows["bound"] = account.goal_words(result.objective + (distance if account.goal == REVENUE else -distance))
    return list(rows.items())


def _first_links(plan: Plan) -> list[str]:
    links = [link.facts for link in plan.links]
    if not links:
        return []
    shown = links[:_SHOWN]
    has_kinds = len({link["kind"] for link in links}) > 1
    load = _heading("load", plan.load_unit)
    cost = _heading("cost", plan.account.cost_unit)
    rows = [
        {
            "from": str(link["from"]),
            "to": str(link["to"]),
            "kind": link["kind"] if has_kinds else None,
            load: link["load"] if plan.has_loads else None,
            "cable": str(link["cable"] or "") if plan.sizes else None,
            cost: link["cost"],
        }
        for link in shown
    ]
    formats = {
        load: partial(grouped, decimals=decimals_for(row[load] or 0 for row in rows)),
        cost: partial(grouped, decimals=plan.account.cost_decimals),
    }
    more = [f"and {len(links) - _SHOWN:,} more; --plan FILE.csv lists them all"] if len(links) > _SHOWN else []
    return ["", text_table(rows, formats), *more]


def _heading(name: str, unit: str) -> str:
    return f"{name} ({printable(unit)})" if unit else name
