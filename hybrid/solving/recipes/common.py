"""What several recipes share."""

from collections.abc import Callable

import numpy as np

from instances.arrays import Floats
from instances.graphs.distances import ceiling, distance_matrix
from instances.incumbent import Incumbent
from instances.problems.problem import Problem
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import TreeProblem
from instances.tasks.one_root import OneRoot
from instances.tasks.tree import Task


def counted(task: Task, problem: TreeProblem, incumbent: Incumbent) -> Task:
    """Note the sizes before and after reduction."""
    sizes = {"nodes": task.graph.size, "edges": problem.graph.edge_count}
    incumbent.stats.size |= sizes | {"edges_after_preprocessing": task.graph.edge_count}
    return task


def one_root(problem: RootedTree) -> OneRoot | None:
    return OneRoot(problem) if len(problem.root_indices) > 1 else None


def sample_costs() -> Floats:
    """Ten points, for warming up."""
    return distance_matrix(np.random.default_rng(0).uniform(0, 100, (10, 2)), ceiling)


def solve_each_way(solve: Callable[..., object], problem: Problem, published: str | None = None) -> None:
    for method, formulation in (("hybrid", None), ("exact", None), ("exact", published)):
        solve(problem, method=method, formulation=formulation)


def sample_street() -> Floats:
    """A path of 60 nodes with a few dear short cuts, on which a long limit binds."""
    one, other = np.indices((60, 60))
    return np.select(
        [abs(one - other) == 1, (abs(one - other) == 7) & (np.minimum(one, other) % 5 == 0)],
        [1.0, 9.0 + (one + other) % 4],
        np.inf,
    )
