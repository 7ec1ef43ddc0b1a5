"""An answer as a short summary for a person."""

import math

from hybrid.output.plans.plan import checked_plan
from hybrid.output.tables import text_table
from hybrid.result import Result
from instances.about import aligned
from instances.plan import Line
from instances.problems.problem import Problem, rounded
from instances.terms import Prizes

_SHOWN = 10  # Links.


def headroom(problem: Problem, result: Result) -> list[Line]:
    """What protection costs. Or what the gap means beside lost prizes, where it looks smaller than it is."""
    if result.objective is not None and "tree" in result.stats:
        tree = min(result.stats["tree"], result.objective)
        share = f", or {result.objective / tree - 1:.1%}," if tree else ""
        return [
            ("protection", f"costs {rounded(result.objective - tree)}{share} more than the best tree that was found")
        ]
    if Prizes not in problem.term_types or result.objective is None or not 0 < result.gap < math.inf:
        return []
    return [("at best", f"another plan could add {rounded(result.objective - result.bound)} to the profit")]


def report(problem: Problem, result: Result) -> str:
    if result.solution is None:
        return str(result)
    plan = checked_plan(problem, result, "show")
    links = [link.facts for link in plan.links]
    has_kinds = len({link["kind"] for link in links}) > 1
    has_cables = plan.has_loads and any(link["cable"] for link in links)
    rows = [
        {
            "from": str(link["from"]),
            "to": str(link["to"]),
            "kind": link["kind"] if has_kinds else None,
            "load": link["load"] if plan.has_loads else None,
            "cable": str(link["cable"] or "") if has_cables else None,
            "cost": float(f"{link['cost']:.7g}") if link["cost"] % 1 else link["cost"],
        }
        for link in links[:_SHOWN]
    ]
    more = [f"and {len(links) - _SHOWN:,} more; --plan FILE.csv lists them all"] if len(links) > _SHOWN else []
    return "\n".join(
        [
            str(result),
            aligned([*plan.summary, *headroom(problem, result)]),
            *(["", text_table(rows)] if rows else []),
            *more,
        ]
    )
