"""The proof of a tree with loads: the first-order LP, then branching on edges, and SCIP once few columns are left."""

import math

from exact.first_order.branching import finish, tighten
from exact.loads.columns import columns_of
from exact.loads.diving import dives
from exact.loads.model import has_levels
from exact.loads.relaxation import LoadRelaxation
from exact.scope import NewBound, Scope, Subproblem, undivided
from instances import rates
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
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing

_LENIENCY_WITH_LEVELS = 15.0  # Only SCIP's model has the levels, so it takes over much sooner.


def _prove(task: LoadTask, scope: Scope) -> Subproblem:
    stats = scope.incumbent.stats
    with stats.phase("model"):
        columns = columns_of(task, scope.reduce)
        stats.grow("arcs", len(columns.edge))
        relaxation = LoadRelaxation(columns, scope.incumbent, scope.random, fixing=scope.reduce)
    scope.spend(rates.LOAD_COLUMNS(task.graph.edge_count))
    yield NewBound(-math.inf, "preprocessing")
    yield from tighten(relaxation, scope)
    yield from dives(relaxation, scope)
    yield from finish(relaxation, scope, _LENIENCY_WITH_LEVELS if has_levels(task) else 1.0)


LOAD_INDEXED = Method(
    "load-indexed model",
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
