"""Taking a constant that every solution pays off the costs, as a method that says under which rules it may.

It changes the costs that the other methods see, but not their lengths. A rule that reads costs, as a budget does, rules
it out.
"""

from instances.methods import Method
from instances.problems.problem import Problem
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.terms import Assignments, Openings


def _shifted(problem: Problem, grain: float) -> tuple[Problem, int]:
    return problem.shifted(grain)


COST_SHIFT = Method(
    "cost shift",
    _shifted,
    ignores=[HopLimit, Diameter, LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings],
)
