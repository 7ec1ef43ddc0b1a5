"""Finding the recipe of a problem, and a formulation by its name."""

from typing import Any

from hybrid.solving import table
from hybrid.solving.recipe import Builds, Recipe, SomeProblem, SomeTask, unsupported
from instances.errors import InputError
from instances.methods import Method
from instances.problems.budget_tree import BudgetTree
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.protected_network import ProtectedNetwork
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.rules import Roots

RECIPES: dict[str, Recipe[Any, Any]] = {}  # By kind. `register` sees to it that each suits its problem.


def register(problem: type[SomeProblem], recipe: Recipe[SomeProblem, SomeTask]) -> None:
    RECIPES[problem.kind] = recipe


def recipe_for(problem: Problem) -> Recipe[Any, Any]:
    if problem.kind not in RECIPES:
        raise InputError(f"no recipe is registered for a {problem.kind}")
    return RECIPES[problem.kind]


def lookup(problem: Problem, name: str | None) -> Method[Builds[Any]] | None:
    """The formulation that a caller asks for, or None for the default, which the table's own proof solves."""
    default, *others = recipe_for(problem).formulations
    key = default.name if name is None else str(name).lower()
    if key == default.name:
        return None
    for formulation in others:
        if formulation.name == key:
            if culprit := inexpressible(formulation, problem):
                raise InputError(f"formulation {key!r} cannot express {culprit}; use the default, {default.name!r}")
            return formulation
    names = ", ".join(formulation.name for formulation in (default, *others))
    raise InputError(f"a {problem.kind} has no formulation {name!r}; choose from {names}")


def inexpressible(formulation: Method[Builds[Any]], problem: Problem) -> str:
    """What a formulation lacks of a problem. Several roots are restated as one before it sees them."""
    return unsupported([formulation], problem.binding - {Roots}, problem.term_types).removeprefix("the rule ")


register(HopTree, table.HOP_TREE)
register(DiameterTree, table.DIAMETER_TREE)
register(ClusterTree, table.CLUSTER_TREE)
register(BudgetTree, table.BUDGET_TREE)
register(FacilityTree, table.FACILITY_TREE)
register(RingStar, table.RING_STAR)
register(SteinerTree, table.STEINER_TREE)
register(CapacitatedTree, table.CAPACITATED_TREE)
register(PrizeTree, table.PRIZE_TREE)
register(ProtectedNetwork, table.PROTECTED_NETWORK)
