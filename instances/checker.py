"""The checker: a design's shape, the rules and the terms judge and price it, by sums and a search of their own.

It shares only the problem's data with the solvers: the graph's costs, the demands and limits as `instances.sums` counts
them, and the places on their grid. It reads neither the tariff nor a task.
"""

import math

from instances.errors import InputError, InvalidSolution
from instances.problems.problem import Problem, require_problem
from instances.solution import Design, Solution


def check(problem: Problem, solution: Solution) -> float:
    """The objective value of a solution.

    Raises
    ------
    InvalidSolution
        If the solution breaks a rule. The message names the rule.
    """
    require_problem(problem)
    return objective(problem, to_design(problem, solution))


def objective(problem: Problem, design: Design) -> float:
    """`check` for a solution in node indices."""
    return math.fsum(problem.objective_amounts(problem.checked(design)))


def to_design(problem: Problem, solution: Solution) -> Design:
    """Translate without judging. A label that the problem lacks makes the solution invalid."""
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, not {type(solution).__name__}")
    try:
        return problem.to_design(solution)
    except InputError as error:
        raise InvalidSolution(str(error)) from None
