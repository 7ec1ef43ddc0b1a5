"""The recipe of each kind of problem, and its formulations by name."""

from typing import Any

from hybrid.solving.recipe import Entry, Posed, Recipe
from hybrid.solving.recipes import budget_tree, cluster_tree, facility_tree, ring_star, trees
from instances.errors import InputError
from instances.problems.budget_tree import BudgetTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.problem import Problem
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.problems.tree_problem import TreeProblem

RECIPES: dict[str, Recipe[Any, Any]] = {}
CATALOGUE: dict[str, dict[str, Entry]] = {}


def register(problem: type[Posed], recipe: Recipe[Posed, Any]) -> None:
    RECIPES[problem.kind] = recipe
    builders = enumerate(recipe.formulations.items())
    CATALOGUE[problem.kind] = {name: Entry(build, default=number == 0) for number, (name, build) in builders}


def recipe_for(problem: Problem) -> Recipe[Any, Any]:
    if problem.kind not in RECIPES:
        raise InputError(f"no recipe is registered for a {problem.kind}")
    return RECIPES[problem.kind]


def default_recipe(problem: Problem) -> Recipe[Any, Any]:
    from hybrid.solving.recipes import wide

    return wide.WIDE_TREE if isinstance(problem, TreeProblem) and wide.is_wide(problem) else recipe_for(problem)


def lookup(problem: Problem, name: str | None) -> Entry:
    names = list(recipe_for(problem).formulations)
    key = names[0] if name is None else str(name).lower()
    if key not in names:
        raise InputError(f"a {problem.kind} has no formulation {name!r}; choose from {', '.join(names)}")
    return CATALOGUE[problem.kind][key]


register(HopTree, trees.HOP_TREE)
register(DiameterTree, trees.DIAMETER_TREE)
register(ClusterTree, cluster_tree.RECIPE)
register(BudgetTree, budget_tree.RECIPE)
register(FacilityTree, facility_tree.RECIPE)
register(RingStar, ring_star.RECIPE)
register(SteinerTree, trees.STEINER_TREE)
