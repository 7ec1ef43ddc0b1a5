"""The bill of quantities: what has to be bought and dug, and what it costs."""

from hybrid.output.plans.plan import checked_plan
from hybrid.output.tables import write_csv
from hybrid.result import Result
from instances.files.text import FilePath
from instances.problems.problem import Problem
from instances.solution import Solution


def write_quantities(problem: Problem, result: Result | Solution, path: FilePath) -> None:
    """Write a CSV file with a row for each cable and each other item. Their costs add up to the last row, `total`."""
    plan = checked_plan(problem, result, "write")
    items = [item for items in plan.bill.values() for item in items]
    write_csv([item._asdict() for item in (*items, plan.total)], path)
