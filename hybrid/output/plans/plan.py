"""From what a caller holds to the plan that every writer and picture reads."""

from hybrid.result import Result
from instances.checker import to_design
from instances.describing.plans import plan_of
from instances.errors import InputError
from instances.plan import Plan
from instances.problems.problem import Problem, require_problem
from instances.solution import Solution


def checked_plan(problem: Problem, given: Solution | Result, purpose: str) -> Plan:
    require_problem(problem)
    solution = given.solution if isinstance(given, Result) else given
    if solution is None:
        raise InputError(f"there is no solution to {purpose}")
    return plan_of(problem, to_design(problem, solution))
