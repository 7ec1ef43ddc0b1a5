"""A budget tree that collects nearly everything, tried as a Steiner tree.

The budget LP is content once all revenue fits fractionally, and then says nothing about which edges are cheap.
"""

import numpy as np

from exact.scope import Scope
from instances.problems.hop_tree import HopTree
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask


def collect_everything(task: BudgetTask, scope: Scope) -> None:
    """Solve for the Steiner tree on all revenue in reach, until it is clear whether that is affordable."""
    incumbent = scope.incumbent
    nodes = task.graph.nodes
    paying = nodes.named(np.flatnonzero(task.targets & (np.diff(task.graph.neighbours.start) > 0)))
    steiner = HopTree(task.graph, root=nodes.labels[task.root], hop_limit=task.levels, terminals=paying)
    inner = incumbent.inner(steiner)
    inner.called_off = lambda: incumbent.finished or not inner.bound <= task.budget < inner.value
    with incumbent.stats.phase("all_revenue"):
        scope.solve(inner)
    if inner.design is not None and not incumbent.offer(inner.design, "Steiner tree") and scope.guide is not None:
        scope.guide(Hint(inner.design.edges[:, 0], inner.design.edges[:, 1], np.ones(len(inner.design.edges))))
