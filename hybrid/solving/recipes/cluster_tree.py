"""The recipe of the cluster tree."""

from collections.abc import Callable
from functools import partial

from exact.arborescence.strategy import TreeStrategy
from exact.formulations.leitner import Leitner
from exact.models.model import Formulation
from exact.scope import Part, Scope
from exact.trees.bounds import bound_tree
from exact.trees.star import best_star, is_star
from exact.trees.unreachable import rule_out_distant
from heuristics.levels.clusters import ClusterSearch
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import counted, sample_costs, solve_each_way
from hybrid.solving.recipes.trees import ANY_TREE, WARM_UP
from instances.arrays import indices
from instances.incumbent import Incumbent
from instances.problems.cluster_tree import ClusterTree
from instances.tasks.building import cluster_task
from instances.tasks.variants import ClusterTask


def _prepare(problem: ClusterTree, incumbent: Incumbent, reduce: bool) -> ClusterTask:
    task = cluster_task(problem)
    rule_out_distant(task, incumbent, "the cluster of node", "the first cluster")
    return counted(task, problem, incumbent)


def _prove(task: ClusterTask, scope: Scope) -> list[Part]:
    return [best_star(task, scope)] if is_star(task) else TreeStrategy(task, scope).parts()


def _leitner(layers: str, cluster_graph: bool, cuts: str) -> Callable[[ClusterTask, bool], Formulation]:
    return partial(Leitner, layers=layers, cluster_graph=cluster_graph, cuts=cuts.split())


def _warm_up(solve: Callable[..., object]) -> None:
    solve_each_way(solve, ClusterTree(sample_costs(), clusters=indices(10).reshape(5, 2).tolist(), hop_limit=2), "lx+")


RECIPE = Recipe[ClusterTree, ClusterTask](
    _prepare,
    bound_tree,
    ClusterSearch,
    _prove,
    {
        **ANY_TREE,
        "lx+-n": _leitner("node", False, "cluster"),
        "lx+": _leitner("node", False, "cluster node"),
        "lxc++-ln": _leitner("node", False, "cluster node layered-cluster"),
        "lxc++": _leitner("node", False, "cluster node layered-cluster layered-node"),
        "ly": _leitner("node", True, "cluster"),
        "lyc+-ln": _leitner("node", True, "cluster layered-cluster"),
        "lyc+": _leitner("node", True, "cluster layered-cluster layered-node"),
        "clx+-n": _leitner("cluster", False, "cluster"),
        "clx+": _leitner("cluster", False, "cluster node"),
        "clxc+": _leitner("cluster", False, "cluster node layered-cluster"),
        "cly": _leitner("cluster", True, "cluster"),
        "clyc": _leitner("cluster", True, "cluster layered-cluster"),
        # The models that only the theorems of section 4 use.
        "lx": _leitner("node", False, "node"),
        "lxc": _leitner("node", False, "node layered-node"),
        "lxc+": _leitner("node", False, "cluster node layered-node"),
        "lyc": _leitner("node", True, "cluster layered-node"),
        "clx": _leitner("cluster", False, "node"),
        "clxc": _leitner("cluster", False, "node layered-cluster"),
    },
    (*WARM_UP, _warm_up),
)
