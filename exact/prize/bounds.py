"""The bound on a prize tree that takes no search."""

import math

import numpy as np

from exact.trees.unreachable import unreachable_groups
from instances.granularity import exact_sum
from instances.graphs.complete import CompleteGraph
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.tasks.variants import PrizeTask
from instances.terms import Prizes


def bound_prizes(task: PrizeTask, incumbent: Incumbent) -> None:
    """Each node but the root pays its prize or the edge to its parent, and so at least the less of the two."""
    if len(unreachable_groups(task)):
        incumbent.raise_bound(math.inf, "preprocessing")
        return
    graph = task.graph
    lists = graph.costs.cheapest(1) if isinstance(graph, CompleteGraph) else graph.neighbours
    has_edge = np.diff(lists.start) > 0
    entry = np.full(graph.size, np.inf)
    entry[has_edge] = lists.cost[lists.start[:-1][has_edge]]
    entry[~task.near()] = np.inf
    pays = np.where(task.terminals, entry, np.minimum(entry, task.prize))
    pays[np.argmax(pays) if task.lies_anywhere else task.root] = 0.0
    incumbent.raise_bound(exact_sum(pays.tolist()), "preprocessing")
    incumbent.submit(task.design(task.root, np.zeros((0, 2), np.int64)), "construction")


PRIZE_BOUND = Method("cheapest edges", bound_prizes, ignores=[HopLimit, LengthLimit, Leaves], terms=[Prizes])
