"""The one SCIP driver: branch-and-cut, LP bounds and model files for any formulation."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import pyscipopt
from pyscipopt import SCIP_HEURTIMING, SCIP_PARAMSETTING

from exact.models.model import Formulation, Remainder
from exact.models.rows import stack
from exact.scip.certify import certify
from exact.scip.loading import Objective, OutOfTime, load, softened
from exact.scip.plugins import MAX_REJECTIONS, BoundReporter, Cuts, Rounding, ScipRun
from exact.scip.watch import watching
from exact.scope import Scope
from instances.deadline import Deadline
from instances.errors import Imprecise, ProofFailed, TooLarge
from instances.granularity import Bound

logger = logging.getLogger("hybrid")

_ALWAYS = {
    "misc/usesymmetry": 0,  # Symmetry detection cannot see the cuts that are still to come.
    "misc/catchctrlc": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "limits/memory": 4000,  # Megabytes.
}
_PRECISE = {  # These compare objective values with a relative tolerance.
    "misc/scaleobj": False,
    "propagating/pseudoobj/freq": -1,
    "propagating/rootredcost/freq": -1,
}
_PRESOLVED_ERROR = 1e5  # Times the usual error, once presolving and general cuts have had their say.
_LP_SPREAD = 1e3  # A cost this many times the LP's optimum is as good as forbidden.


def branch_and_cut(
    formulation: Formulation,
    scope: Scope,
    remainder: Remainder | None = None,
    path_cuts: float = math.inf,
    most_nodes: int = -1,
) -> Bound:
    """Solve a formulation, or the part of it that reductions left. Solutions go to the incumbent.

    Returns a bound on the solutions that beat the incumbent, which is infinite if the search was completed. Where
    SCIP's tolerances exceed the objective grain, the search is repeated in exact arithmetic. The search gives
    up after adding `path_cuts` cuts against paths that are too long, or after `most_nodes` nodes.
    """
    incumbent = scope.incumbent
    remainder = remainder or formulation.model.whole()
    with incumbent.stats.phase("scip"), _new_model() as scip:
        try:
            run = _prepare(scip, formulation, scope, remainder, incumbent.value, relax=False)
        except OutOfTime:
            return -math.inf
        run.path_cuts = path_cuts
        scip.setParam("limits/nodes", most_nodes)
        timing = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
        scip.includeHeur(Rounding(run), "incumbent", "", "I", timingmask=timing)
        scip.includeEventhdlr(BoundReporter(run), "progress", "")
        run.share()
        status = _optimise(run)
        incumbent.stats.counts.update(nodes=scip.getNTotalNodes(), scip_runs=1)
        incumbent.stats.grow("scip_columns", len(run.loaded.columns))
        solving = run.failure is None and scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING
        bound = run.safe_bound() if solving else -math.inf
    if status in ("optimal", "infeasible"):
        if run.trusted:
            return math.inf
        # SCIP's word holds only up to its error. A better incumbent, or no presolving, may make that small enough.
        bound = incumbent.value - (_PRESOLVED_ERROR if run.presolved else 10) * run.error
        scope.report(bound, "scip")
        sharper = _objective(formulation, scope, remainder, incumbent.value)
        if not incumbent.finished and (sharper.error < run.objective.error / 2 or run.presolved):
            return max(bound, branch_and_cut(formulation, scope, remainder, path_cuts, most_nodes))
    elif run.failure is not None and run.trusted and incumbent.design is not None:
        raise _failed(run.failure)
    elif run.failure is None and run.rejections <= MAX_REJECTIONS:
        return bound  # A limit has stopped SCIP.
    scope.remark = Imprecise.REASON if run.failure is None else str(_failed(run.failure))
    try:
        return bound if incumbent.finished else max(bound, certify(formulation, scope, remainder, run.path_cuts))
    except (Imprecise, TooLarge):
        raise ProofFailed(scope.remark, bound) from None


def _failed(error: Exception) -> ProofFailed:
    logger.warning("SCIP failed, and the best solution is kept. %s", error)
    return ProofFailed(f"SCIP failed ({str(error).removeprefix('SCIP: ').rstrip('!')})", -math.inf)


def relaxation_value(formulation: Formulation, scope: Scope, ceiling: float = math.inf) -> float:
    """The optimum of the LP relaxation with all cuts: infinite if there is none, NaN if time ran out.

    An optimum far below the largest cost is lost in SCIP's tolerances, so it is found again with costs capped.
    """
    model = formulation.model
    with _new_model() as scip:
        try:
            run = _prepare(scip, formulation, scope, model.whole(), ceiling, relax=True)
        except OutOfTime:
            return math.nan
        status = _optimise(run)
        if run.failure is not None:
            raise run.failure
        value = math.inf if status == "infeasible" else math.nan
        if status == "optimal":
            value = run.bound()
    least_cost = float(model.cost[model.cost > 0].min(initial=math.inf))
    cap = _LP_SPREAD * max(value, run.objective.error, least_cost)
    if model.cost.min(initial=0.0) >= 0 and 10 * cap < min(model.cost.max(initial=0.0), ceiling):
        return relaxation_value(formulation, scope, cap)
    return value


def write_model(formulation: Formulation, path: str, kind: str, sign: float) -> None:
    """Write an LP or MPS file. With `sign` -1 it maximises, as the problem does."""
    model = formulation.model
    with _new_model() as scip:
        load(scip, model, stack(model.rows), model.whole(), sign * model.cost, relax=False, deadline=Deadline())
        scip.addObjoffset(sign * model.offset)
        if sign < 0:
            scip.setMaximize()
        with tempfile.TemporaryDirectory() as folder:  # SCIP picks the format by the name, and reads dots in it.
            scip.writeProblem(f"{folder}/model.{kind}", verbose=False)
            shutil.copyfile(f"{folder}/model.{kind}", path)


@contextmanager
def _new_model() -> Iterator[pyscipopt.Model]:
    scip = pyscipopt.Model("network")
    scip.hideOutput()
    try:
        yield scip
    finally:
        scip.free()


def _objective(
    formulation: Formulation, scope: Scope, remainder: Remainder, value: float, relax: bool = False
) -> Objective:
    """The costs as SCIP gets them. The value of an LP is no multiple of the grain, so a relaxation has none."""
    model = formulation.model
    return Objective.of(
        model.cost * (remainder.upper > 0), model.offset, 0.0 if relax else scope.incumbent.grain, value
    )


def _prepare(
    scip: pyscipopt.Model, formulation: Formulation, scope: Scope, remainder: Remainder, value: float, relax: bool
) -> ScipRun:
    model = formulation.model
    objective = _objective(formulation, scope, remainder, value, relax)
    scip.setParams(_ALWAYS | {"randomization/randomseedshift": int(scope.random.integers(1000))})
    # With cuts of our own, SCIP's general machinery costs more than it earns. With fine costs it is too coarse.
    presolved = objective.coarse and not model.families
    if not presolved:
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setSeparating(SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setParams({"conflict/enable": False, "separating/maxstallroundsroot": 50})
    if not objective.coarse:
        scip.setParams(_PRECISE)
    rows = stack(model.rows) if relax else softened(stack(model.rows))
    loaded = load(
        scip, model, rows, remainder, objective.cost, relax, scope.incumbent.deadline, scope.allowance().entries
    )
    run = ScipRun(scip, formulation, scope, remainder, loaded, objective, relax, presolved=presolved)
    if objective.whole:
        scip.setObjIntegral()
    last = {"enfopriority": -5_000_000, "chckpriority": -5_000_000}  # After integrality and the linear rows.
    handler = Cuts(run)
    scip.includeConshdlr(handler, "cuts", "", sepapriority=1, sepafreq=1 if model.families else -1, **last)
    scip.addPyCons(scip.createCons(handler, "cuts", propagate=False))
    return run


def _optimise(run: ScipRun) -> str:
    deadline = run.scope.incumbent.deadline
    run.set_time_limit()
    with watching(run.scip, deadline, run.scope.incumbent.called_off):
        try:
            if run.exception is None:
                run.scip.optimizeNogil()
        except Exception as error:  # pyscipopt raises a plain Exception, for instance if the LP solver fails.
            if type(error) is not Exception:
                raise
            run.failure = error
    if run.exception is not None:
        raise run.exception
    return "failed" if run.failure is not None else str(run.scip.getStatus())
