"""A budget tree that collects nearly everything, tried as a Steiner tree.

The budget LP is content once all revenue fits fractionally, and then says nothing about which edges are cheap.
"""

import math

import numpy as np

from exact.scope import NewBound, Scope, Subproblem
from instances.methods import Method
from instances.problems.hop_tree import HopTree
from instances.rules import Budget, HopLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask
from instances.terms import Revenues


def collect_everything(task: BudgetTask, scope: Scope) -> Subproblem:
    """Solve for the Steiner tree on all revenue in reach, until it is clear whether that is affordable.

    This only looks for a solution, and proves nothing.
    """
    incumbent = scope.incumbent
    nodes = task.graph.nodes
    paying = nodes.named(np.flatnonzero(task.targets & task.graph.linked))
    steiner = HopTree(task.graph, root=nodes.labels[task.root], hop_limit=task.levels, terminals=paying)
    inner = incumbent.inner(steiner)
    inner.called_off = lambda: incumbent.finished or not inner.bound <= task.budget < inner.value
    with incumbent.stats.phase("all_revenue"):
        scope.solve(inner)
    design = inner.design
    if design is not None and not incumbent.submit(design, "Steiner tree") and scope.guide is not None:
        # The tree is too dear, but the search can trim it.
        scope.guide(Hint(design.edges[:, 0], design.edges[:, 1], np.ones(len(design.edges))))
    yield NewBound(-math.inf, "Steiner tree")


ALL_REVENUE = Method("Steiner tree on all revenue", collect_everything, keeps=[HopLimit, Budget], terms=[Revenues])
