"""The recipe of the budget tree."""

from collections.abc import Callable
from functools import partial

from exact.budget.all_revenue import collect_everything
from exact.budget.strategy import BudgetStrategy, whole_budget_tree
from exact.formulations.node_layers import BudgetNodeLayers
from exact.formulations.ordering import PartialOrdering
from exact.path_flows.strategy import default_parts
from exact.reductions.rooted import eurc, reduced, within_budget, without_useless_leaves
from exact.scope import Part, Scope
from exact.trees.bounds import bound_revenue
from heuristics.destroy_repair.budget import BudgetSearch
from heuristics.destroy_repair.knapsack import compile_pricing
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import counted, one_root, sample_costs, solve_each_way
from hybrid.solving.recipes.trees import WARM_UP
from instances.incumbent import Incumbent
from instances.problems.budget_tree import BudgetTree
from instances.tasks.building import budget_task
from instances.tasks.variants import BudgetTask

_NEARLY_ALL = 0.01  # At this gap, the first bound, which is all revenue within reach, may well be the optimum.


def _prepare(problem: BudgetTree, incumbent: Incumbent, reduce: bool) -> BudgetTask:
    task = budget_task(problem)
    if reduce:
        task = reduced(task, incumbent.deadline, within_budget, eurc, without_useless_leaves)
    return counted(task, problem, incumbent)


def _prove(task: BudgetTask, scope: Scope) -> list[Part]:
    if scope.guide is not None and scope.incumbent.gap < _NEARLY_ALL and not task.ruled:
        collect_everything(task, scope)
    return default_parts(BudgetStrategy, task, scope)


def _warm_up(solve: Callable[..., object]) -> None:
    problem = BudgetTree(sample_costs(), root=0, hop_limit=3, budget=120, revenues=dict.fromkeys(range(10), 1))
    solve_each_way(solve, problem, "node-basic")
    compile_pricing()


RECIPE = Recipe[BudgetTree, BudgetTask](
    _prepare,
    bound_revenue,
    BudgetSearch,
    _prove,
    {
        "layered": whole_budget_tree,
        "hop-indexed": partial(whole_budget_tree, compact=True),
        "pop1": partial(PartialOrdering, leaves_last=False),
        "pop2": partial(PartialOrdering, leaves_last=True),
        "node-basic": partial(BudgetNodeLayers, improved=False),
        "node-improved": partial(BudgetNodeLayers, improved=True),
    },
    (*WARM_UP, _warm_up),
    restate=one_root,
)
