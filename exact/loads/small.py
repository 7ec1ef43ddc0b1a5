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
from exact.scope import NewBound, Scope, Subproblem
from instances.errors import ProofFailed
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
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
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
