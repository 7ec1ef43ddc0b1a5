"""Saving and loading problems and results."""

import math
import os
from dataclasses import replace
from typing import Any

from hybrid.result import Result, Status
from instances.checker import objective, to_design
from instances.documents import dump_label, finite_or_none, load_label
from instances.errors import InputError, InvalidSolution
from instances.files.options import ReadOptions
from instances.files.text import FilePath, open_source
from instances.formats.json_files import FORMAT_VERSION, interpreting, parse_json, require_saved, write_json
from instances.formats.saved import problem_document, problem_from
from instances.incumbent import Progress
from instances.problems.problem import Problem, require_problem
from instances.solution import Design, Solution

_LISTS = ("edges", "nodes", "ring", "open_facilities", "roots")
_COSTS = ("edge_costs", "assignment_costs")


def save(item: Problem | Result, path: FilePath) -> None:
    """Write a problem or a result as versioned JSON. An existing file is replaced whole, or not at all."""
    if isinstance(item, Result):
        write_json(path, result_document(item))
    else:
        require_problem(item)
        write_json(path, problem_document(item))


def load(path: FilePath) -> Any:
    """Read a problem or a result that `save` or the command line wrote."""
    source = open_source(path)
    document = parse_json(source)
    require_saved(source, document)
    if "status" not in document:
        return problem_from(source, document, ReadOptions())
    with interpreting(source):
        return result_from(document)


def result_document(result: Result) -> dict[str, Any]:
    solution: dict[str, Any] | None = None
    if result.solution is not None:
        solution = {name: [dump_label(item) for item in getattr(result.solution, name)] for name in _LISTS}
        solution["assignment"] = [dump_label(pair) for pair in result.solution.assignment.items()]
        solution |= {name: getattr(result.solution, name) for name in _COSTS}
        if result.solution.loads:
            solution["loads"] = result.solution.loads
            solution["cables"] = [dump_label(name) for name in result.solution.cables]
    return {
        "format_version": FORMAT_VERSION,
        "status": str(result.status),
        "objective": result.objective,
        "bound": finite_or_none(result.bound),
        "gap": finite_or_none(result.gap),
        "solution": solution,
        "runtime": result.runtime,
        "stop_reason": result.stop_reason,
        "trace": [step._replace(bound=finite_or_none(step.bound))._asdict() for step in result.trace],  # type: ignore[arg-type]
        "stats": result.stats,
    }


def result_from(document: dict[str, Any]) -> Result:
    def infinite(value: float | None) -> float:
        return math.inf if value is None else float(value)

    saved = document["solution"]
    solution = None
    if saved is not None:
        lists: dict[str, Any] = {name: [load_label(item) for item in saved.get(name, [])] for name in _LISTS}
        lists |= {name: [float(value) for value in saved.get(name, [])] for name in (*_COSTS, "loads")}
        lists["cables"] = [load_label(name) for name in saved.get("cables", [])]
        pairs = saved.get("assignment", [])
        solution = Solution(**lists, assignment={load_label(client): load_label(server) for client, server in pairs})
    return Result(
        Status(document["status"]),
        None if document["objective"] is None else float(document["objective"]),
        infinite(document["bound"]),
        infinite(document["gap"]),
        solution,
        float(document.get("runtime", 0.0)),
        str(document.get("stop_reason", "")),
        [Progress(**step | {"bound": infinite(step["bound"])}) for step in document.get("trace", [])],
        document.get("stats", {}),
    )


def initial_design(problem: Problem, given: Any) -> Design | None:
    """The checked design behind an `initial_solution`. A result without a solution gives None."""
    if isinstance(given, str | os.PathLike):
        given = load(given)
    if isinstance(given, Result):
        given = given.solution
    if given is None:
        return None
    if not isinstance(given, Solution):
        raise InputError(f"initial_solution must be a Solution, a Result or a saved result, not {type(given).__name__}")
    try:
        design = to_design(problem, replace(given, cables=[]))  # The routes count, and get the best cables.
        objective(problem, design)
    except InvalidSolution as error:
        raise InvalidSolution(f"initial_solution does not fit the problem: {error}") from None
    return design
