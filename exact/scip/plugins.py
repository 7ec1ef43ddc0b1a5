"""The callbacks through which SCIP separates cuts, and trades solutions and bounds with the incumbent."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPSOLSTAT, SCIP_RESULT

from exact.models.model import Formulation, LpPoint, Remainder
from exact.models.rows import Rows, linear
from exact.scip.loading import COARSE_GRAINS, PRECISION, Loaded, Objective
from exact.scip.watch import interrupt
from exact.scope import Scope
from instances import rates
from instances.arrays import Floats, indices
from instances.solution import Design

_STRICT = 1e-5  # The violation that makes a point infeasible. It must exceed SCIP's own tolerance of 1e-6.
_MID_RUN = 100  # A bound in mid-run is lowered by this many times the usual error. Its last digits matter little.
# Points that SCIP took for better and that were not. With more, its tolerances blur the problem, and exact arithmetic
# takes over.
MAX_REJECTIONS = 200


@dataclass
class ScipRun:
    """The state of one SCIP solve. Each callback is a method."""

    scip: pyscipopt.Model
    formulation: Formulation
    scope: Scope
    remainder: Remainder
    loaded: Loaded
    objective: Objective
    relax: bool
    path_cuts: float = math.inf  # How many path cuts to add before giving up.
    presolved: bool = False  # Whether SCIP's own presolving and cuts are on.
    rejections: int = 0  # Points that were cut off one by one.
    exception: BaseException | None = None  # From one of our callbacks.
    failure: Exception | None = None  # From SCIP itself.
    limit: float = math.inf  # The objective limit that SCIP has been given.
    transformed: list[Any] = field(default_factory=list)  # SCIP's own copies of the variables, once it is solving.
    _shared: Design | None = None  # The last design that SCIP has been told of.
    _guide_calls: int = 0
    _pivots: int = 0
    _next_guide: float = 1

    def guarded(self, callback: Callable[[], Any], fallback: Any) -> dict[str, Any]:
        """Keep an exception for later, because SCIP would replace it by an error of its own."""
        result = fallback
        deadline = self.scope.incumbent.deadline
        compiled = deadline.excluded
        if self.exception is None:
            try:
                result = callback()
            except BaseException as error:
                self.exception = error
        if deadline.excluded > compiled:  # SCIP's clock has run on while numba compiled, and ours has not.
            self.set_time_limit()
        gave_up = self.path_cuts <= 0 or self.rejections > MAX_REJECTIONS
        if self.exception is not None or gave_up or (self.scope.incumbent.finished and not self.relax):
            interrupt(self.scip)
        return {"result": result}

    def set_time_limit(self) -> None:
        """A moment after the deadline, so that SCIP never stops while there is time left."""
        spent = self.scip.getSolvingTime() if self.transformed else 0.0
        self.scip.setParam("limits/time", min(spent + self.scope.incumbent.deadline.remaining + 0.01, 1e20))

    def bound(self) -> float:
        bound = self.scip.getDualbound()
        if abs(bound) >= 1e19:
            return math.copysign(math.inf, bound)
        return min(bound / self.objective.scale + self.formulation.model.offset, self.limit)

    def report(self) -> None:
        if not self.relax:
            self.scope.report(self.safe_bound(), "scip")

    def safe_bound(self) -> float:
        """A bound in mid-run, less what the LP's tolerances can add."""
        bound = min(self.bound(), self.scope.incumbent.value)
        return bound - _MID_RUN * self.error if math.isfinite(bound) else -math.inf

    @property
    def error(self) -> float:
        """By how much SCIP's bounds may be too high."""
        value = self.scope.incumbent.value
        found = abs(value - self.formulation.model.offset) if value < math.inf else 0.0
        return max(self.objective.error, PRECISION * found)

    @property
    def trusted(self) -> bool:
        """Whether SCIP can tell the incumbent from a better solution."""
        incumbent = self.scope.incumbent
        if self.presolved and incumbent.design is not None:
            return self.error <= 2 * PRECISION * COARSE_GRAINS * incumbent.grain
        return incumbent.design is None or self.error <= incumbent.resolution * (0.1 if incumbent.grain else 0.5)

    def point(self, values: list[float]) -> Floats:
        x = np.zeros(len(self.remainder.upper))
        x[self.loaded.columns] = values
        return x

    def lp_point(self) -> Floats:
        return self.point([variable.getLPSol() for variable in self.transformed])

    def start_lp(self) -> None:
        self.transformed = [self.scip.getTransformedVar(variable) for variable in self.loaded.variables]
        self.add(self.remainder.cuts)

    def separate(self) -> Any:
        self.report()
        tolerance = _STRICT if self.relax else 0.01
        found = self.formulation.model.separate(LpPoint(self.lp_point(), self.remainder.upper > 0, tolerance))
        return self._add_found(found) or SCIP_RESULT.DIDNOTFIND

    def enforce(self) -> Any:
        return self._add_found(self._broken(self.lp_point())) or SCIP_RESULT.FEASIBLE

    def check(self, solution: Any) -> Any:
        """`solution` is None for the pseudo solution."""
        x = self.point([self.scip.getSolVal(solution, variable) for variable in self.loaded.variables])
        rows = self.loaded.rows
        binary = x[self.formulation.model.binary]
        size = np.maximum(1.0, np.minimum(np.abs(rows.lower), np.abs(rows.upper)))
        fractional = not self.relax and np.abs(binary - np.rint(binary)).max(initial=0) > _STRICT
        if fractional or (rows.violation(x) > _STRICT * size).any() or self._broken(x):
            return SCIP_RESULT.INFEASIBLE
        return SCIP_RESULT.FEASIBLE

    def _broken(self, x: Floats) -> list[tuple[str, Rows]]:
        """Cuts that a whole point breaks. If there are none, the checker has the last word."""
        model = self.formulation.model
        incumbent = self.scope.incumbent
        point = LpPoint(x if self.relax else np.where(model.binary, np.rint(x), x), self.remainder.upper > 0, _STRICT)
        found = model.separate(point, defining_only=not self.relax)
        if found or self.relax:
            return found
        design = self.formulation.decode(point.x)
        if incumbent.submit(design, "scip"):
            self._shared = design
        # SCIP prunes by the value that it sees, which its tolerances can put below any true one.
        if model.value(x) >= incumbent.value - max(self.error, 0.1 * incumbent.grain):
            return []
        # The checker has refused the point, or it costs more than SCIP thinks. Only this one point is cut off.
        self.rejections += 1
        columns = np.flatnonzero(model.binary & point.alive)
        ones = point.x[columns]
        return [("no-good", linear(1, (0, columns, 1 - 2 * ones), lower=1 - ones.sum()))]

    def _add_found(self, found: list[tuple[str, Rows]]) -> Any:
        infeasible = False
        for name, rows in found:
            self.scope.incumbent.stats.cuts[name] += rows.size
            self.path_cuts -= name == "path"
            infeasible |= self.add(rows)
        if infeasible:
            return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED if found else None

    def add(self, rows: Rows) -> bool:
        """Add cuts to the LP and the pool. Return whether one makes the node infeasible."""
        scip = self.scip
        infeasible = False
        rows = rows.take(indices(rows.size), self.loaded.number)
        start = rows.start.tolist()
        value = rows.value.tolist()
        variable = [self.transformed[column] for column in rows.column.tolist()]
        for number, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist())):
            if number % 64 == 63 and self.scope.incumbent.deadline.expired:
                break
            sides = (None if math.isinf(side) else side for side in (lower, upper))
            row = scip.createEmptyRowUnspec("cut", *sides, local=False, removable=not self.relax)
            scip.cacheRowExtensions(row)
            for entry in range(start[number], start[number + 1]):
                scip.addVarToRow(row, variable[entry], value[entry])
            scip.flushRowExtensions(row)
            infeasible |= scip.addCut(row, forcecut=True)
            if row.getNNonz():
                scip.addPoolCut(row)
            scip.releaseRow(row)
        return infeasible

    def round(self, heuristic: Any) -> Any:
        """Let the heuristics round the LP solution, ever more rarely, and pass on what they find."""
        self._guide_calls += 1
        solved = self.scip.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        if self.scope.guide is not None and solved and self._guide_calls >= self._next_guide:
            self._next_guide = self._guide_calls + min(1 + self._guide_calls / 3, 100)
            self.scope.guide(self.formulation.hint(self.lp_point()))
        pivots = self._pivots
        self._pivots = self.scip.getNLPIterations() + self.scip.getNStrongbranchLPIterations()
        self.scope.spend(rates.SIMPLEX((self._pivots - pivots) * (len(self.transformed) + self.scip.getNLPRows())))
        return SCIP_RESULT.FOUNDSOL if self.share(heuristic) else SCIP_RESULT.DIDNOTFIND

    def share(self, heuristic: Any = None) -> bool:
        """Give SCIP the incumbent: as a solution if it exists in the reduced model, otherwise as a limit."""
        incumbent = self.scope.incumbent
        scip = self.scip
        if incumbent.design is None or incumbent.design is self._shared:
            return False
        self._shared = incumbent.design
        accepted = False
        x = self.formulation.encode(incumbent.design)
        if x is not None and (x <= self.remainder.upper).all() and (x >= self.remainder.lower).all():
            solution = scip.createOrigSol(heuristic)
            values = x[self.loaded.columns]
            for index in np.flatnonzero(values).tolist():
                scip.setSolVal(solution, self.loaded.variables[index], values[index])
            if heuristic is not None:
                accepted = scip.trySol(solution, printreason=False)
            elif scip.checkSol(solution, printreason=False, original=True):
                accepted = scip.addSol(solution)
            else:
                scip.freeSol(solution)
        if accepted:
            incumbent.stats.counts["solutions_passed_to_scip" if heuristic else "warm_starts_accepted"] += 1
        else:
            self.limit = incumbent.value
            scaled = (self.limit - self.formulation.model.offset) * self.objective.scale
            scip.setObjlimit(min(scaled, scip.getObjlimit()))
        return accepted


class Cuts(pyscipopt.Conshdlr):
    """Separates the formulation's cuts, and lets no solution pass that the checker has not seen."""

    def __init__(self, run: ScipRun) -> None:
        self.run = run

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        """Without locks in both directions, SCIP's dual reductions cut off the optimum."""
        for variable in self.run.loaded.variables:
            self.model.addVarLocksType(variable, locktype, positive + negative, positive + negative)

    def consinitlp(self, constraints: Any) -> dict[str, Any]:
        self.run.guarded(self.run.start_lp, None)
        return {}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self.run.guarded(self.run.separate, SCIP_RESULT.DIDNOTRUN)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self.run.guarded(self.run.enforce, SCIP_RESULT.INFEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self.run.guarded(lambda: self.run.check(None), SCIP_RESULT.INFEASIBLE)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return self.run.guarded(lambda: self.run.check(solution), SCIP_RESULT.INFEASIBLE)


class Rounding(pyscipopt.Heur):
    """Gives our heuristics their turns, and SCIP their solutions."""

    def __init__(self, run: ScipRun) -> None:
        self.run = run

    def heurexec(self, *_: Any) -> dict[str, Any]:
        return self.run.guarded(lambda: self.run.round(self), SCIP_RESULT.DIDNOTRUN)


class BoundReporter(pyscipopt.Eventhdlr):
    """Passes SCIP's bound on at each node."""

    def __init__(self, run: ScipRun) -> None:
        self.run = run

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event: Any) -> None:
        self.run.guarded(self.run.report, None)
