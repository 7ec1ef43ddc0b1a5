"""The proof of a tree with loads: the first-order LP, then branching on edges, and SCIP once few columns are left."""

import math

from exact.first_order.branching import finish, tighten
from exact.loads.columns import columns_of
from exact.loads.diving import dives
from exact.loads.relaxation import LoadRelaxation
from exact.scope import NewBound, Scope, Subproblem
from instances.methods import Method
from instances.tasks.loads import LOAD_TREE_RULES, LoadTask

_SECONDS_PER_EDGE = 1e-6


def _prove(task: LoadTask, scope: Scope) -> Subproblem:
    stats = scope.incumbent.stats
    with stats.phase("model"):
        columns = columns_of(task, scope.reduce)
        stats.grow("arcs", len(columns.edge))
        relaxation = LoadRelaxation(columns, scope.incumbent, scope.random, fixing=scope.reduce)
    scope.spend(_SECONDS_PER_EDGE * task.graph.edge_count)
    yield NewBound(-math.inf, "preprocessing")
    yield from tighten(relaxation, scope)
    yield from dives(relaxation, scope)
    yield from finish(relaxation, scope)


def _subproblems(task: LoadTask, scope: Scope) -> list[Subproblem]:
    return [_prove(task, scope)]


LOAD_INDEXED = Method("load-indexed model", _subproblems, keeps=LOAD_TREE_RULES)
