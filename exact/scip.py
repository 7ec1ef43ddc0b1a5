"""The one SCIP driver: branch-and-cut, LP bounds and model files for any formulation."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import pyscipopt
from pyscipopt import SCIP_HEURTIMING, SCIP_PARAMSETTING

from exact.model import Formulation, Remainder
from exact.scip_model import OutOfTime, load, scaled_objective
from exact.scip_plugins import Cuts, Progress, Rounding, Run
from exact.scip_watch import watching
from exact.scope import Scope
from instances.deadline import Deadline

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


def branch_and_cut(
    formulation: Formulation, scope: Scope, part: Remainder | None = None, patience: float = math.inf
) -> float:
    """Solve a formulation, or the part of it that reductions left. Solutions go to the incumbent.

    Returns a bound on the solutions that beat the incumbent, which is infinite if the search was completed.
    """
    incumbent, before = scope.incumbent, scope.incumbent.value
    with incumbent.stats.phase("scip"), _new_model() as scip:
        try:
            run = _prepare(scip, formulation, scope, part, relax=False)
        except OutOfTime:
            return -math.inf
        run.patience = patience
        timing = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
        scip.includeHeur(Rounding(run), "incumbent", "", "I", timingmask=timing)
        scip.includeEventhdlr(Progress(run), "progress", "")
        run.share()
        status = _optimise(run)
        incumbent.stats.counts.update(nodes=scip.getNTotalNodes(), scip_runs=1)
        incumbent.stats.grow("scip_columns", len(run.loaded.columns))
        if status not in ("optimal", "infeasible"):
            running = status != "failed" and scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING
            bound = run.bound() if running else -math.inf
            return bound - 1e-8 * abs(bound) if math.isfinite(bound) else -math.inf
    # An optimum far below the scale that was guessed is lost in SCIP's tolerances. Knowing it gives a better scale.
    blurred = not run.whole and incumbent.value < before and 0 < abs(incumbent.value) * run.scale < 1e3
    return branch_and_cut(formulation, scope, part, patience) if blurred else math.inf


def relaxation_value(formulation: Formulation, scope: Scope) -> float:
    """The optimum of the LP relaxation with all cuts: infinite if there is none, NaN if time ran out."""
    with _new_model() as scip:
        try:
            run = _prepare(scip, formulation, scope, None, relax=True)
        except OutOfTime:
            return math.nan
        status = _optimise(run)
        return run.bound() if status == "optimal" else math.inf if status == "infeasible" else math.nan


def write_model(formulation: Formulation, path: str, kind: str, sign: float) -> None:
    """Write an LP or MPS file. With `sign` -1 it maximises, as the problem does."""
    model = formulation.model
    with _new_model() as scip:
        load(scip, model, model.whole(), sign * model.cost, Deadline(), relax=False)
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


def _prepare(scip: pyscipopt.Model, formulation: Formulation, scope: Scope, part: Remainder | None, relax: bool) -> Run:
    model, incumbent = formulation.model, scope.incumbent
    scip.setParams(_ALWAYS | {"randomization/randomseedshift": int(scope.random.integers(1000))})
    if model.families or relax:  # With cuts of our own, SCIP's general machinery costs more than it earns.
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setSeparating(SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setParams({"conflict/enable": False, "separating/maxstallroundsroot": 50})
    part = part or model.whole()
    step = 0.0 if relax else incumbent.step  # An LP gains nothing from whole costs, and fails on huge ones.
    cost, scale, whole = scaled_objective(model.cost * (part.upper > 0), step, incumbent.value)
    loaded = load(scip, model, part, cost, incumbent.deadline, relax)
    run = Run(scip, formulation, scope, part, loaded, scale, whole, relax)
    if whole:
        scip.setObjIntegral()
    last = {"enfopriority": -5_000_000, "chckpriority": -5_000_000}  # After integrality and the linear rows.
    scip.includeConshdlr(handler := Cuts(run), "cuts", "", sepapriority=1, sepafreq=1 if model.families else -1, **last)
    scip.addPyCons(scip.createCons(handler, "cuts", propagate=False))
    return run


def _optimise(run: Run) -> str:
    deadline = run.scope.incumbent.deadline
    run.set_time_limit()
    failed = False
    with watching(run.scip, deadline):
        try:
            if run.error is None:
                run.scip.optimizeNogil()
        except Exception as error:  # pyscipopt raises a plain Exception, for instance if the LP solver fails.
            if run.relax or type(error) is not Exception:
                raise
            logger.warning("The proof was given up, and the best solution is kept. %s", error)
            failed = True
    if run.error is not None:
        raise run.error
    return "failed" if failed else str(run.scip.getStatus())
