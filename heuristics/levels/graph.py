"""The graph as annealing over levels sees it. It is either listed, or an implicit complete graph."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.trees.service import ServiceCosts
from instances.arrays import Bools, Floats, Ints
from instances.graphs.costs import DenseCosts, Lists
from instances.graphs.exceptions import CompleteCosts
from instances.graphs.implicit.ball_tree import BallTree
from instances.graphs.implicit.oracle import DistanceOracle
from instances.graphs.implicit.shortlist import mutual_lists
from instances.tasks.tree import TreeTask

ABSENT = 1 << 30  # The level of a node outside the tree.


class LevelGraph(NamedTuple):
    implicit: bool
    near: Lists  # Neighbours, cheapest first. The lists hold each pair from both sides.
    horizon: Floats  # By node: every neighbour up to this distance is in its list. Infinite on a listed graph.
    oracle: DistanceOracle  # With `balls`, it finds what lies beyond a horizon. Both are empty on a listed graph.
    balls: BallTree
    penalty: float  # The price of a node without a parent. On a complete graph each has one, and this is infinite.
    group: Ints
    members: Lists  # By group.
    shallowest: int  # The levels above this one belong to the centre.
    deepest: int
    movable_centre: bool  # Whether any node may become the centre.
    prize: Floats  # Infinite for a node whose group must be in the tree.
    relays: Bools  # The nodes that may have children. The others stay on the deepest level.
    budget: float
    service: ServiceCosts  # A facility in the tree is open.

    @classmethod
    def listed(cls, task: TreeTask) -> "LevelGraph":
        lists = task.graph.neighbours
        dearest_edge = float(lists.cost.max(initial=0.0)) or 1.0
        return cls._on_lists(task, lists)._replace(penalty=4 * len(task.required) * dearest_edge)

    @classmethod
    def complete(cls, task: TreeTask, costs: CompleteCosts, neighbours: int) -> "LevelGraph":
        """Each node's list holds at least its nearest `neighbours`."""
        oracle = DistanceOracle.of(costs)
        near, horizon = mutual_lists(costs, neighbours)
        graph = cls._on_lists(task, near)
        return graph._replace(implicit=True, horizon=horizon, oracle=oracle, balls=BallTree.of(oracle))

    @classmethod
    def _on_lists(cls, task: TreeTask, near: Lists) -> "LevelGraph":
        size = task.graph.size
        return cls(
            implicit=False,
            near=near,
            horizon=np.full(size, np.inf),
            oracle=DistanceOracle.of(DenseCosts(np.zeros((0, 0)))),
            balls=BallTree.empty(0, 0),
            penalty=math.inf,
            group=task.group,
            members=task.members,
            shallowest=1 + task.has_central_edge,
            deepest=task.levels,
            movable_centre=task.diameter is not None,
            prize=np.where(task.terminals, np.inf, task.worth[task.group]),
            relays=task.relays,
            budget=math.inf,
            service=ServiceCosts.none(size),
        )
