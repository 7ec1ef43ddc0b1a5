"""A dive in the first-order LP: fix a few arcs that it nearly uses, solve again, and go on until it is whole.

The load-indexed LP is often within a fraction of a percent of the optimum, where annealing stays one or two above it.
Best-first branching never gets deep enough to show that. A dive proves nothing, and works on a copy.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.loads.relaxation import LoadRelaxation
from exact.scope import NewBound, Scope, Subproblem
from instances.arrays import Ints, best_of_each

SOURCE = "LP dive"


class DiveTuning(NamedTuple):
    share: float = 0.08  # Of the nodes with a fractional parent, so many get theirs fixed in a step.
    rounds: int = 2  # Of the LP, after each step.
    noise: float = 0.2  # In the choice of the arcs, so that dives differ.
    guide_every: int = 2  # Steps.
    patience: int = 3  # Dives in a row that bring nothing.
    wide_gap: float = 0.025  # Above it the LP is a poor guide, and one such dive is enough.
    least_columns: int = 4000  # With fewer, the proof itself ends sooner.


TUNING = DiveTuning()


def dives(root: LoadRelaxation, scope: Scope) -> Subproblem:
    incumbent = scope.incumbent
    idle = 0
    while idle < TUNING.patience and root.free > TUNING.least_columns:
        before = incumbent.value
        yield from _dive(root.fork(int(scope.random.integers(2**62))), scope)
        idle = 0 if incumbent.value < before else idle + 1
        root.fix()
        if idle and incumbent.design is not None and incumbent.gap > TUNING.wide_gap:
            return


def _dive(relaxation: LoadRelaxation, scope: Scope) -> Subproblem:
    incumbent = scope.incumbent
    steps = 0
    while len(arcs := _next_arcs(relaxation, scope.random)):
        relaxation.impose(arcs)
        for _ in range(TUNING.rounds):
            with incumbent.stats.phase("first_order"):
                relaxation.improve()
            scope.spend(relaxation.work)
            if relaxation.bound > incumbent.cutoff or relaxation.bound == math.inf or incumbent.finished:
                break
        steps += 1
        has_failed = relaxation.bound > incumbent.cutoff or relaxation.bound == math.inf
        if scope.guide is not None and (has_failed or steps % TUNING.guide_every == 0):
            scope.guide(relaxation.hint())
        yield NewBound(-math.inf, SOURCE)
        if has_failed:
            return
    incumbent.submit(relaxation.whole_design(), SOURCE, closes=False)
    if scope.guide is not None:
        scope.guide(relaxation.hint())


def _next_arcs(relaxation: LoadRelaxation, random: np.random.Generator) -> Ints:
    """Among the most used arcs into nodes that still have a choice, the best few, of which no two share a node."""
    columns = relaxation.columns
    value = relaxation.arc_values
    live = np.flatnonzero(relaxation.alive)
    has_choice = np.bincount(columns.arcs.head[live], minlength=columns.size) > 1
    arcs = live[best_of_each(columns.arcs.head[live], -value[live])]
    arcs = arcs[has_choice[columns.arcs.head[arcs]] & (value[arcs] > 0.1) & (value[arcs] < 0.9)]
    arcs = arcs[np.argsort(-value[arcs] - random.uniform(0, TUNING.noise, len(arcs)), kind="stable")]
    arcs = arcs[: math.ceil(TUNING.share * len(arcs))]
    ends = columns.ends[arcs]
    is_first = np.zeros(ends.size, np.bool_)
    is_first[np.unique(ends, return_index=True)[1]] = True
    return arcs[is_first.reshape(-1, 2).all(axis=1)]
