"""The recipes of tree problems on complete graphs that are too large to list."""

from exact.scope import Part, Scope
from exact.wide.bounds import ascend_tree, bound_wide_tree
from heuristics.wide.search import WideSearch
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import counted
from instances.errors import TooLarge
from instances.graphs.complete import CompleteGraph
from instances.incumbent import Incumbent
from instances.problems.cluster_tree import ClusterTree
from instances.problems.tree_problem import TreeProblem
from instances.tasks.building import cluster_task, tree_task
from instances.tasks.tree import TreeTask

WIDE_NODES = 300  # Up to here, the layered graph of all edges is proven faster than these bounds would help.


def is_wide(problem: TreeProblem) -> bool:
    return isinstance(problem.graph, CompleteGraph) and problem.graph.size > WIDE_NODES


def _prepare(problem: TreeProblem, incumbent: Incumbent, reduce: bool) -> TreeTask:
    task = cluster_task(problem, listed=False) if isinstance(problem, ClusterTree) else tree_task(problem)
    return counted(task, problem, incumbent)


def _prove(task: TreeTask, scope: Scope) -> list[Part]:
    def part() -> Part:
        yield from ascend_tree(task, scope)
        raise TooLarge

    return [part()]


WIDE_TREE = Recipe[TreeProblem, TreeTask](_prepare, bound_wide_tree, WideSearch, _prove, {})
