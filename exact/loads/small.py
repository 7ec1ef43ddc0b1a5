"""A first try at a small tree with loads: the single-commodity flow model of Gavish (1983), straight in SCIP.

It has a column for each arc and piece of the tariff, and is solved in hundredths of a second where there are few ways
to choose from. The first-order LPs take longer than that to start, and hardly converge on widely spread costs. Its
bound is weak where capacities are tight, so after some hundred nodes the proof takes over.
"""

from contextlib import suppress

import numpy as np

from exact.loads.arc_rows import degree_rows
from exact.loads.columns import columns_of
from exact.loads.model import LoadModel
from exact.loads.separation import Separator
from exact.loads.sized import SizedModel
from exact.scope import NewBound, Scope, Subproblem, undivided
from instances.errors import ProofFailed, TooLarge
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

NODES = 200


def _try_flow_model(task: LoadTask, scope: Scope) -> Subproblem:
    from exact.scip.driver import branch_and_cut  # Many problems are closed without ever loading SCIP.

    with scope.incumbent.stats.phase("model"):
        columns = columns_of(task, scope.reduce, by_piece=True)
        separator = Separator(columns, np.random.default_rng(0))
        model = LoadModel(columns, columns.possible, degree_rows(columns), separator, compact=True)
    with suppress(ProofFailed):
        yield NewBound(branch_and_cut(model, scope, most_nodes=NODES), "scip")


def _prove_with_sizes(task: LoadTask, scope: Scope) -> Subproblem:
    """The first-order LPs know no physics, so their bounds could never close such a problem."""
    from exact.scip.driver import branch_and_cut

    with scope.incumbent.stats.phase("model"):
        columns = columns_of(task, scope.reduce, by_piece=True)
        separator = Separator(columns, np.random.default_rng(0))
        model = SizedModel(columns, columns.possible, degree_rows(columns), separator, scope.incumbent)
    yield NewBound(branch_and_cut(model, scope), "scip")
    raise TooLarge  # SCIP gave up with time left, which it does only at its memory limit.


SINGLE_FLOW = Method(
    "single-commodity flow model",
    _try_flow_model,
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
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
SIZED_FLOW = Method(
    "flow model with sizes",
    undivided(_prove_with_sizes),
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
