"""Towns in which customers and roots are chosen, or a path drop is limited, beside the best of several plain solves."""

from functools import partial

import hybrid
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.towns import town_with_choices

_LIMIT = 30.0
_CASE = ("cables", "prize", "budget", "opening_cost", "root_capacity", "max_drop", "simultaneity")


def _record(inputs: Inputs, cells: dict[str, str]) -> Record:
    problem = town_with_choices(inputs.data / cells["file"], cells, inputs.reference / "cables")
    result = hybrid.solve(problem, time_limit=_LIMIT, threads=1)
    assert result.solution is not None
    objective = hybrid.check(problem, result.solution)
    return {
        "objective": objective,
        "gain": problem.sign * (1 - objective / float(cells["two_steps"])),
        "gap": result.gap,
        "first": next(step.time for step in result.trace if step.objective),
        "seconds": result.runtime,
    }


def jobs(inputs: Inputs, table: str) -> list[Job]:
    return [
        Job(
            {
                "town": cells["file"].split("/")[1],
                "case": ", ".join(f"{name.replace('_', ' ')} {cells[name]}" for name in _CASE if cells.get(name)),
            },
            partial(_record, inputs, cells),
            _LIMIT + 30,
        )
        for cells in inputs.rows(table)
    ]
