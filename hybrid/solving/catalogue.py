"""The recipe of each kind of problem, and its formulations by name."""

from dataclasses import replace
from functools import partial
from typing import Any

from hybrid.solving.recipe import Entry, Posed, Recipe, Steps
from hybrid.solving.recipes import budget_tree, cluster_tree, facility_tree, ring_star, trees, wide
from instances.errors import InputError
from instances.problems.budget_tree import BudgetTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.problem import Problem
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree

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


def lookup(problem: Problem, name: str | None) -> Entry:
    names = list(recipe_for(problem).formulations)
    key = names[0] if name is None else str(name).lower()
    if key not in names:
        raise InputError(f"a {problem.kind} has no formulation {name!r}; choose from {', '.join(names)}")
    if key != names[0] and "length_limit" in problem.rules:
        raise InputError(f"formulation {key!r} cannot express length_limit; use the default, {names[0]!r}")
    return CATALOGUE[problem.kind][key]


def _widened(recipe: Recipe[Any, Any], steps: Steps[Any, Any]) -> Recipe[Any, Any]:
    warm_up = (*recipe.warm_up, wide.warm_up)
    return replace(recipe, warm_up=warm_up, variant=partial(wide.steps_for, recipe, steps))


register(HopTree, _widened(trees.HOP_TREE, wide.TREE))
register(DiameterTree, _widened(trees.DIAMETER_TREE, wide.TREE))
register(ClusterTree, _widened(cluster_tree.RECIPE, wide.CLUSTER_TREE))
register(BudgetTree, _widened(budget_tree.RECIPE, wide.BUDGET_TREE))
register(FacilityTree, _widened(facility_tree.RECIPE, wide.FACILITY_TREE))
register(RingStar, ring_star.RECIPE)
register(SteinerTree, _widened(trees.STEINER_TREE, wide.TREE))
