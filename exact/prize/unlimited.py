"""The prize tree without its limits, as a bound.

On many points, no model with a limit on length or with leaves fits in memory, while the Steiner reductions still prove
the tree without them. Where the limits hardly bind, that bound is nearly the optimum, and the tree guides the search.
"""

import math

import numpy as np

from exact.scope import NewBound, Scope, Subproblem
from instances.methods import Method
from instances.problems.prize_tree import PrizeTree
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import PrizeTask

SOURCE = "tree without limits"
_WORK = 10.0  # Estimated seconds.
_GAP = 1e-3


def bound_without_limits(task: PrizeTask, scope: Scope) -> Subproblem:
    terminals = task.graph.nodes.named(np.flatnonzero(task.terminals))
    near = (task.candidates or task).near()  # The candidates hold every shortest path.
    inner = scope.incumbent.inner(PrizeTree(task.graph, prizes=task.prize * near, terminals=terminals))
    inner.target_gap = _GAP
    inner.allow(_WORK)
    with scope.incumbent.stats.phase("without_limits"):
        scope.solve(inner)
    if inner.design is not None:
        design = task.design(task.root, inner.design.edges)
        if not scope.incumbent.offer(design, SOURCE) and scope.guide is not None:
            scope.guide(Hint(design.edges[:, 0], design.edges[:, 1], np.ones(len(design.edges))))
    yield NewBound(float(inner.full_bound) + math.fsum(task.prize[~near].tolist()), SOURCE)


WITHOUT_LIMITS = Method(SOURCE, bound_without_limits, ignores=[HopLimit, LengthLimit, Leaves])
