"""An answer as a short summary for a person."""

import math
from collections import Counter
from typing import Any

import numpy as np

from hybrid.output.plans.plan import Plan, design_of, plan_of
from hybrid.output.tables import text_table
from hybrid.result import Result, number
from instances.about import aligned, some
from instances.arrays import NO_INTS
from instances.problems.budget_tree import BudgetTree
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.ring_star import RingStar
from instances.solution import Design

_SHOWN = 10  # Links.


def report(problem: Problem, result: Result) -> str:
    if result.solution is None:
        return str(result)
    solution = result.solution
    design = design_of(problem, result, "show")[0]
    plan = plan_of(problem, design)
    links = [link.facts for link in plan.links]
    kinds = Counter(link["kind"] for link in links)
    facts = network_facts(problem, design, plan)
    rows = [
        {
            "from": str(link["from"]),
            "to": str(link["to"]),
            "kind": link["kind"] if len(kinds) > 1 else None,
            "load": link.get("load") if solution.loads else None,
            "cable": str(link["cable"] or "") if any(solution.cables) else None,
            "cost": float(f"{link['cost']:.7g}") if link["cost"] % 1 else link["cost"],
        }
        for link in links[:_SHOWN]
    ]
    more = [f"and {len(links) - _SHOWN:,} more; --plan FILE.csv lists them all"] if len(links) > _SHOWN else []
    return "\n".join([str(result), aligned(facts), *(["", text_table(rows)] if rows else []), *more])


def network_facts(problem: Problem, design: Design, plan: Plan) -> list[tuple[str, object]]:
    links = [link.facts for link in plan.links]
    kinds = Counter(link["kind"] for link in links)
    parts = ": " + ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()) if len(kinds) > 1 else ""
    facts: list[tuple[str, object]] = [("network", f"{len(design.nodes):,} nodes and {len(links):,} links{parts}")]
    if links and all(link["length_m"] is not None for link in links):
        farthest = max(point.facts["distance_m"] or 0 for point in plan.points)
        total = _metres(math.fsum(link["length_m"] for link in links))
        facts.append(("length", f"{total} in all, and at most {_metres(farthest)} from the root"))
        facts += _metres_by_kind(links)
    if isinstance(problem, BudgetTree):
        served = f"{np.count_nonzero(problem.revenue[design.nodes]):,} of {np.count_nonzero(problem.revenue):,}"
        spent = math.fsum(problem.link_costs(design.edges).tolist())
        facts.append(("connected", f"{served} with a revenue, for {number(round(spent, 6))}"))
    if isinstance(problem, PrizeTree):
        facts += _prize_facts(problem, design)
    if isinstance(problem, CapacitatedTree):
        facts += _load_facts(problem, links)
    ring = design.nodes if isinstance(problem, RingStar) else NO_INTS
    named = {"ring": problem.nodes.named(ring), "open": problem.nodes.named(design.opened)}
    return facts + [(name, some(nodes, 12)) for name, nodes in named.items() if nodes]


def _metres_by_kind(links: list[dict[str, Any]]) -> list[tuple[str, object]]:
    """For a map."""
    facts: list[tuple[str, object]] = []
    for kind, name in (("street", "streets"), ("drop", "drop lines")):
        own = [link for link in links if link["kind"] == kind]
        length = math.fsum(link["length_m"] for link in own)
        existing = math.fsum(link["length_m"] for link in own if link["existing"])
        if own:
            facts.append((name, f"{length:,.0f} m" + (f", of which {existing:,.0f} m exist" if existing else "")))
    return facts


def _prize_facts(problem: PrizeTree, design: Design) -> list[tuple[str, object]]:
    costs = problem.link_costs(design.edges).tolist()
    collected = problem.prize[design.nodes]
    amounts = {
        "cost": math.fsum(costs),
        "prizes": math.fsum(collected.tolist()),
        "profit": math.fsum([*collected.tolist(), *(-cost for cost in costs)]),
        "lost": math.fsum(problem.prize[problem.left_out(design)].tolist()),
    }
    words = {name: number(float(f"{amount:.15g}")) for name, amount in amounts.items()}
    return [
        ("connected", f"{np.count_nonzero(collected):,} of {np.count_nonzero(problem.prize):,} with a prize"),
        ("cost", words["cost"]),
        ("prizes", f"{words['prizes']} collected, {words['lost']} left out"),
        ("profit", words["profit"]),
    ]


def _load_facts(problem: CapacitatedTree, links: list[dict[str, Any]]) -> list[tuple[str, object]]:
    roots = set(problem.roots)
    feeders = sorted((link["load"] for link in links if link["from"] in roots), reverse=True)
    lightest_first = sorted(links, key=lambda link: link["load"])
    cables = Counter(link["cable"] for link in lightest_first if link["cable"] is not None)
    facts = [
        ("feeders", feeders and f"{len(feeders):,}, with the loads {some([number(load) for load in feeders], 12)}"),
        ("cables", some([f"{name} on {count:,} links" for name, count in cables.items()], 12)),
    ]
    return [(name, text) for name, text in facts if text]


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if length < 10_000 else f"{length / 1000:,.1f} km"
