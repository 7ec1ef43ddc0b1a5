"""`tradeoff`: one problem at several values of one limit."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from hybrid.options import Options
from hybrid.result import Result
from hybrid.saved import initial_design
from hybrid.solver import solved, stop_reason
from instances.deadline import Deadline
from instances.errors import InputError
from instances.incumbent import Incumbent
from instances.problems.problem import Problem, require_problem
from instances.rules import RULE_TYPES, Limit
from instances.validation import MAX_TRADEOFF_VALUES, listed


def tradeoff(problem: Problem, **options: Any) -> list[Result]:
    """Solve for each value of one of the problem's `limits`, such as `hop_limit` or `budget`, with a result each.

    A solution serves every value whose limit it keeps, and a bound every tighter one, so the curve is monotone. Only
    the voltage drop shares no bounds, since a larger one lowers the capacities. The other options are those of `solve`,
    and a time limit holds for each value. `stats["tradeoff"]` names the limit and its value. After Ctrl-C, the values
    that are left have only what their neighbours give them.
    """
    require_problem(problem)
    limits = [name for name, rule_type in RULE_TYPES.items() if issubclass(rule_type, Limit)]
    names = [name for name in limits if name in options]
    if len(names) != 1:
        raise InputError(f"tradeoff needs the values of exactly one of {', '.join(limits)}")
    name = names[0]
    values = listed(options.pop(names[0]), names[0], MAX_TRADEOFF_VALUES)
    checked = Options.of(options)
    if not values:
        raise InputError(f"{name} lists no value")
    problems = {getattr(changed, name): changed for changed in (problem.with_limit(name, value) for value in values)}
    order = sorted(problems, key=lambda value: math.inf if value is None else value)
    start = initial_design(problems[order[-1]], options.pop("initial_solution", None))
    only_loosens = all(
        rule.only_loosens for rule in problems[order[0]].rule_set if isinstance(rule, Limit) and rule.name == name
    )
    done: dict[Any, Incumbent] = {}
    results: dict[Any, Result] = {}

    def learn(value: Any) -> None:
        """Give one value the solutions of all others, and the bounds of the looser ones."""
        done[value].submit(start, "initial solution", closes=False)
        for other, known in done.items():
            done[value].submit(known.design, "another limit", closes=False)
            if only_loosens and order.index(other) > order.index(value):
                done[value].raise_bound(known.full_bound - done[value].offset, "a looser limit")

    interrupted = False
    for value in [order[-1], *order[:-1]]:  # The loosest first, because its bound holds for all.
        incumbent = Incumbent(problems[value], Deadline(checked.time_limit), checked.gap)
        done[value] = incumbent
        incumbent.deadline.interrupted = interrupted
        results[value] = solved(
            incumbent, checked, partial(learn, value), options.get("on_improvement"), options.get("display", False)
        )
        interrupted = incumbent.deadline.interrupted
    for value in order:
        learn(value)
        incumbent = done[value]
        first = results[value]
        results[value] = replace(
            Result.of(incumbent, stop_reason(incumbent, "") if incumbent.closed else first.stop_reason),
            runtime=first.runtime,
        )
        results[value].stats["tradeoff"] = {
            "limit": name,
            "value": value,
            "measure": problem.measure,
            "unit": problem.cost_unit,
        }
    return [results[getattr(problem.with_limit(name, value), name)] for value in values]
