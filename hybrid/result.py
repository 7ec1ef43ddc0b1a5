"""What a solve returns."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from instances.about import aligned, number
from instances.incumbent import Incumbent, Progress
from instances.solution import Solution


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


@dataclass
class Result:
    """The best solution found, and how good it is known to be.

    Attributes
    ----------
    objective
        The solution's cost, with the prizes that it leaves out, or its revenue for a budget tree. None without a
        solution.
    bound
        No solution is better than this. Infinite if the problem is infeasible.
    gap
        |objective - bound| / |objective|. Infinite without a solution.
    runtime
        Seconds, without the time that numba spent compiling.
    stop_reason
        A few words on why the search ended. For an infeasible problem it names the cause where that is known.
    trace
        Time, objective, bound and source of each improvement.
    stats
        Sizes before and after reduction, cuts by family, search nodes, and time by phase.
    """

    status: Status
    objective: float | None
    bound: float
    gap: float
    solution: Solution | None
    runtime: float
    stop_reason: str
    trace: list[Progress] = field(default_factory=list, repr=False)
    stats: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, incumbent: Incumbent, stop_reason: str) -> "Result":
        design = incumbent.design
        if design is None:
            status = Status.INFEASIBLE if incumbent.closed else Status.UNKNOWN
        else:
            status = Status.OPTIMAL if incumbent.closed else Status.FEASIBLE
        return cls(
            status,
            incumbent.objective,
            incumbent.objective_bound,
            float(incumbent.gap),
            None if design is None else incumbent.problem.to_solution(design),
            incumbent.deadline.elapsed,
            stop_reason,
            list(incumbent.trace),
            incumbent.stats.as_dict(),
        )

    def __str__(self) -> str:
        return aligned(self.rows())

    def rows(self) -> list[tuple[str, object]]:
        """The lines of `str(result)`."""
        rows = {
            "status": self.status,
            "objective": number(self.objective),
            "bound": number(self.bound),
            "gap": percent(self.gap),
            "time": f"{self.runtime:.2f} s",
            "stopped": self.stop_reason,
        }
        return list(rows.items())


def percent(gap: float | None, decimals: int = 2) -> str:
    return "-" if gap is None or not math.isfinite(gap) else f"{gap:.{decimals}%}"
