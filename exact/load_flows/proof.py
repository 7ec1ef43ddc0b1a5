"""The proof for loads on a sparse graph: the flow LP on districts and then on single terminals, branching, and SCIP."""

import math
from collections.abc import Generator
from itertools import islice

from exact.first_order.branching import SOURCE, finish, hand_over, tighten
from exact.load_flows.core import core_of
from exact.load_flows.moats import Moats, line_bound, moats_of
from exact.load_flows.model import FlowModel
from exact.load_flows.physical import PhysicalSizes
from exact.load_flows.relaxation import FlowRelaxation
from exact.load_flows.services import HangingTrees
from exact.loads.bounds import transport_costs
from exact.loads.columns import Columns, columns_of
from exact.loads.unloaded import line_below
from exact.scope import NewBound, Scope, Subproblem, undivided
from instances import rates
from instances.errors import TooLarge
from instances.granularity import Bound
from instances.methods import Method
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    PathDrop,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Simultaneous,
)
from instances.tasks.loads import LoadTask
from instances.tasks.loads.drop_weights import drop_weights
from instances.tasks.loads.valuation import Valuation
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing

ASCENT = "dual ascent"
# Pairs of an arc and a commodity. A first LP on districts has the first number of them, unless single terminals need no
# more than the second. Once that has stalled, the next has the third, and its flows take up to half a gigabyte.
CELLS = (1_500_000, 4_000_000, 10_000_000)
MOST_ARCS = 100_000  # On more, the LP would need gigabytes, and minutes to pass the dual ascent.
# Under a budget, a small LP first finds the weight of the prizes.
WEIGHING_CELLS = 150_000
_WEIGHING_ROUNDS = 40
# The weights of the path drops move after each of so many rounds, by a step that has halved after the second number.
_REWEIGHING_ROUNDS = 100
_HALVING_ROUNDS = 20
_FIRST_STEP = 1.5


def _prove(task: LoadTask, scope: Scope) -> Subproblem:
    incumbent = scope.incumbent
    with incumbent.stats.phase("model"):
        columns = columns_of(task, scope.reduce)
        trees = HangingTrees(task) if task.optional.any() else None
    moats = None
    if trees is None:
        moats = yield from _ascend(columns, scope)
    scope.spend(rates.FLOW_MODEL(task.graph.edge_count))
    with incumbent.stats.phase("model"):
        model = FlowModel(columns, trees, Valuation.of(task, incumbent.design))
        incumbent.stats.grow("arcs", len(model.least_cost))
    yield NewBound(model.core.constant if math.isinf(model.core.constant) else -math.inf, "preprocessing")
    if model.valuation.has_free_weight:
        relaxation = FlowRelaxation(model, model.districts.width_for(WEIGHING_CELLS), incumbent, fixing=False)
        yield from islice(tighten(relaxation, scope), _WEIGHING_ROUNDS)
        model = FlowModel(columns, trees, relaxation.valuation)
    if _suits_physics(model) and incumbent.design is not None:
        weight = drop_weights(task, incumbent.design, model.weighted)
        with incumbent.stats.phase("model"):
            model = FlowModel(columns, trees, model.valuation, PhysicalSizes(task, weight))
    for width in _widths(model):
        # The flows of single terminals imply the moats. Those of districts do not join all terminals to the tree.
        priced = model if moats is None or 2 * width > model.districts.finest else model.with_moats(moats)
        relaxation = FlowRelaxation(priced, width, incumbent, fixing=scope.reduce)
        if model.physical is not None and model.physical.refund:
            yield from _fit_weights(relaxation, scope)
        yield from tighten(relaxation, scope)
        if width == model.districts.finest:
            yield from finish(relaxation, scope, close=_close)
            return
        del relaxation  # Two of them may not fit in memory.
    raise TooLarge


def _ascend(columns: Columns, scope: Scope) -> Generator[NewBound, None, Moats]:
    """Return the moats under the least costs of the arcs."""
    task = columns.task
    core = core_of(columns, None, 1.0, None)
    valuation = Valuation.of(task)
    moats = moats_of(task, core, 0.0, scope)
    yield NewBound(valuation.bound(line_bound(core, 0.0, moats)), ASCENT)
    carried = transport_costs(task, task.prices.cabled * task.prices.is_plain)
    _, slope = line_below(task, carried, scope.incumbent.design)
    yield NewBound(valuation.bound(line_bound(core, slope, moats_of(task, core, slope, scope))), ASCENT)
    if len(core.arcs.tail) > MOST_ARCS:
        raise TooLarge
    return moats


def _widths(model: FlowModel) -> list[int]:
    """The numbers of commodities in a block, in the order in which they are tried."""
    districts = model.districts
    if model.physical is not None or districts.width_for(CELLS[1]) == districts.finest:
        return [districts.finest]
    return sorted({districts.width_for(CELLS[0]), districts.width_for(CELLS[-1])})


def _fit_weights(relaxation: FlowRelaxation, scope: Scope) -> Subproblem:
    """The first weights suit the incumbent's routes, which the LP would dodge."""
    for number in range(_REWEIGHING_ROUNDS):
        yield from islice(tighten(relaxation, scope), 1)
        relaxation.reweigh(_FIRST_STEP / (1 + number / _HALVING_ROUNDS))


def _suits_physics(model: FlowModel) -> bool:
    """Weights are spread so unevenly that each terminal must be a commodity by itself.

    Under a simultaneity, the part of a commodity that is served does not tell its load.
    """
    task = model.columns.task
    is_fine = model.districts.width_for(CELLS[-1]) == model.districts.finest
    knows_loads = model.trees is None or task.problem.simultaneity is None
    return task.has_physics and bool(task.problem.cables) and knows_loads and is_fine and bool(task.demand.any())


def _close(relaxation: FlowRelaxation, scope: Scope) -> Bound:
    design = relaxation.only_tree()
    if design is not None:  # If the checker refuses it, then the branch holds no solution.
        scope.incumbent.submit(design, SOURCE)
        return math.inf
    # With an incumbent, branching has stopped for want of memory, and a large model in SCIP would take more still.
    if scope.reduce and scope.incumbent.design is not None and not relaxation.suits_scip:
        raise TooLarge
    return hand_over(relaxation, scope)


LOAD_FLOWS = Method(
    "flows by cable size",
    undivided(_prove),
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
