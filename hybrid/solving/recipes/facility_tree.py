"""The recipe of the facility tree."""

from collections.abc import Callable
from functools import partial

from exact.facility.arborescence import whole_facility_tree
from exact.facility.bounds import bound_service
from exact.facility.branching import facility_parts
from exact.formulations.facility import ConnectedFacilities
from exact.models.model import Formulation
from exact.reductions.rooted import eurc, reduced, within_reach, without_root_dominated_service, without_useless_leaves
from heuristics.facility.search import FacilitySearch
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import counted, one_root, sample_costs, solve_each_way
from hybrid.solving.recipes.trees import WARM_UP
from instances.incumbent import Incumbent
from instances.problems.facility_tree import FacilityTree
from instances.tasks.building import facility_task
from instances.tasks.variants import FacilityTask


def _prepare(problem: FacilityTree, incumbent: Incumbent, reduce: bool) -> FacilityTask:
    task = facility_task(problem)
    if reduce:
        task = reduced(
            task, incumbent.deadline, without_root_dominated_service, within_reach, eurc, without_useless_leaves
        )
    return counted(task, problem, incumbent)


def _published(variant: str, layered_service: bool = False) -> Callable[[FacilityTask, bool], Formulation]:
    return partial(ConnectedFacilities, variant=variant, layered_service=layered_service)


def _warm_up(solve: Callable[..., object]) -> None:
    costs = sample_costs()
    opening = dict.fromkeys(range(10), 900)
    offers = {customer: dict(enumerate(20 * costs[customer])) for customer in range(10)}
    solve_each_way(
        solve, FacilityTree(costs, opening_costs=opening, assignment_costs=offers, root=0, hop_limit=2), "cut-f"
    )


RECIPE = Recipe[FacilityTree, FacilityTask](
    _prepare,
    bound_service,
    FacilitySearch,
    facility_parts,
    {
        "layered": whole_facility_tree,
        "cut-f": _published("cut-f"),
        "cut-r": _published("cut-r"),
        "cut-sa": _published("cut-sa"),
        "hop": _published("hop"),
        "cut-f-xz": _published("cut-f", True),
        "cut-f+-xz": _published("cut-f+", True),
        "cut-r-xz": _published("cut-r", True),
    },
    (*WARM_UP, _warm_up),
    restate=one_root,
)
