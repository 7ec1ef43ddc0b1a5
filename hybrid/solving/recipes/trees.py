"""The recipes of the plain trees: with a hop limit, with a diameter, and without a limit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from exact.arborescence.model import whole_tree
from exact.arborescence.strategy import TreeStrategy
from exact.formulations.node_layers import NodeLayers
from exact.models.model import Formulation
from exact.path_flows.strategy import default_parts, is_deep
from exact.reductions.rooted import eurc, reduced, within_reach, without_useless_leaves
from exact.scope import Part, Scope
from exact.steiner.proof import SteinerProof, suits_reductions
from exact.trees.bounds import bound_tree, offer_spanning_tree
from exact.trees.star import best_star, is_star
from exact.trees.unreachable import rule_out_distant
from heuristics.destroy_repair.search import PathSearch
from heuristics.levels.search import LevelSearch
from heuristics.long_limits.search import DeepSearch
from heuristics.search import Search
from heuristics.steiner.search import KeyPathSearch
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import counted, one_root, sample_costs, sample_street, solve_each_way
from instances.arrays import indices
from instances.incumbent import Incumbent
from instances.problems.diameter_tree import DiameterTree
from instances.problems.hop_tree import HopTree
from instances.problems.steiner_tree import SteinerTree
from instances.tasks.building import tree_task
from instances.tasks.tree import TreeTask

_LEVEL_SEARCH_DEPTH = 12  # With more levels, moving one node at a time between them is too slow.

ANY_TREE: dict[str, Callable[[TreeTask, bool], Formulation]] = {
    "layered": whole_tree,
    "hop-indexed": partial(whole_tree, compact=True),
}


def _prepare(problem: HopTree | DiameterTree | SteinerTree, incumbent: Incumbent, reduce: bool) -> TreeTask:
    task = tree_task(problem)
    source = "the root" if problem.roots else f"terminal {problem.terminals[0]!r}"
    if rule_out_distant(task, incumbent, source=source):
        return counted(task, problem, incumbent)
    if reduce and (task.levels < task.graph.size or task.ruled):
        task = reduced(task, incumbent.deadline, within_reach, eurc, without_useless_leaves)
    return counted(task, problem, incumbent)


def _search(task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> Search:
    if len(task.leaves):
        return PathSearch(task, incumbent, random)
    if not task.can_bind and not task.ruled:
        return KeyPathSearch(task, incumbent, random)
    if is_deep(task):
        return DeepSearch(task, incumbent, random)
    by_levels = task.required.all() and task.levels <= _LEVEL_SEARCH_DEPTH
    return (LevelSearch if by_levels else PathSearch)(task, incumbent, random)


def _prove(task: TreeTask, scope: Scope) -> list[Part]:
    if is_star(task):
        return [best_star(task, scope)]
    return (
        [SteinerProof(task, scope).part()]
        if suits_reductions(task, scope)
        else default_parts(TreeStrategy, task, scope)
    )


def _warm_up_steiner(solve: Callable[..., object]) -> None:
    """Cubes, on which no reduction bites."""
    corners = (indices(64)[:, None] >> indices(6)) & 1
    costs = np.where(np.abs(corners[:, None] - corners).sum(axis=2) == 1, 1.0, np.inf)
    odd = np.flatnonzero(corners.sum(axis=1) % 2).tolist()
    for terminals, method in ((odd[:16], "hybrid"), (odd[:9], "exact"), ([*odd[:16], 0], "exact")):
        solve(SteinerTree(costs[:32, :32], terminals=terminals), method=method)
    solve(SteinerTree(costs, terminals=odd[:24]), gap=0.04)
    solve(SteinerTree(costs[:16, :16], terminals=odd[:8]), method="heuristic")


def _warm_up_deep(solve: Callable[..., object]) -> None:
    for method in ("hybrid", "exact"):
        solve(HopTree(sample_street(), root=0, hop_limit=40), method=method)


def _warm_up_shallow(solve: Callable[..., object]) -> None:
    for terminals in (None, range(5)):
        solve_each_way(solve, HopTree(sample_costs(), root=0, hop_limit=3, terminals=terminals), "node-basic")


WARM_UP = (_warm_up_steiner, _warm_up_deep, _warm_up_shallow)


def _warm_up_diameter(solve: Callable[..., object]) -> None:
    solve_each_way(solve, DiameterTree(sample_costs(), diameter=4))
    solve_each_way(solve, DiameterTree(sample_costs(), diameter=3, terminals=range(6)))


HOP_TREE = Recipe[HopTree, TreeTask](
    _prepare,
    bound_tree,
    _search,
    _prove,
    {
        **ANY_TREE,
        "node-basic": partial(NodeLayers, improved=False),
        "node-improved": partial(NodeLayers, improved=True),
    },
    WARM_UP,
    offer_spanning_tree,
    restate=one_root,
)
DIAMETER_TREE = Recipe[DiameterTree, TreeTask](
    _prepare, bound_tree, _search, _prove, ANY_TREE, (*WARM_UP, _warm_up_diameter), offer_spanning_tree
)
STEINER_TREE = Recipe[SteinerTree, TreeTask](
    _prepare, bound_tree, _search, _prove, {"directed-cut": whole_tree}, (_warm_up_steiner,), offer_spanning_tree
)
