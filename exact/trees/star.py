"""The cluster tree of one hop, which needs no model."""

import math

import numpy as np

from exact.scope import Part, Scope, Step
from instances.tasks.tree import TreeTask


def best_star(task: TreeTask, scope: Scope) -> Part:
    """With one hop, each root takes its cheapest edge into every other cluster (Leitner 2015, section 1)."""
    lists = task.graph.neighbours
    for root in task.roots.tolist():
        others = lists.other[lists.start[root] : lists.start[root + 1]]
        leaves = others[np.unique(task.group[others], return_index=True)[1]]
        scope.incumbent.offer(
            task.design(root, np.column_stack((np.full(len(leaves), root, np.int64), leaves))), "best star"
        )
    yield Step(math.inf, "best star")
