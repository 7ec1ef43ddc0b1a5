"""From what a caller holds to the plan that every writer and picture reads."""

from hybrid.result import Result
from instances.checker import to_design
from instances.describing.plans import plan_of
from instances.errors import InputError
from instances.plan import Plan
from instances.problems.problem import Problem, require_problem
from instances.rules.submission import Submission
from instances.solution import Solution


def checked_submission(problem: Problem, given: Solution | Result, purpose: str) -> Submission:
    """Raises `InvalidSolution` if the solution breaks a rule."""
    require_problem(problem)
    solution = given.solution if isinstance(given, Result) else given
    if solution is None:
        raise InputError(f"there is no solution to {purpose}")
    return problem.checked(to_design(problem, solution))


def checked_plan(problem: Problem, given: Solution | Result, purpose: str, currency: str = "") -> Plan:
    return plan_of(problem, checked_submission(problem, given, purpose), currency)
