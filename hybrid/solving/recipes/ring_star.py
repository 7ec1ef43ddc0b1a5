"""The recipe of the ring star."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from exact.ring.bounds import bound_ring
from exact.ring.model import RingModel
from exact.ring.sparse import SparseRing
from exact.ring.strategy import ring_part
from exact.scope import Part, Scope
from heuristics.ring.construction import compile_rounding
from heuristics.ring.search import RingSearch
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import sample_costs, solve_each_way
from instances.graphs.costs import DenseCosts
from instances.graphs.points import PointCosts, Points
from instances.incumbent import Incumbent
from instances.problems.ring_star import RingStar

WIDE_NODES = 400  # Up to here, the model of all links and assignments is proven before a smaller one would help.


def _prepare(problem: RingStar, incumbent: Incumbent, reduce: bool) -> RingStar:
    incumbent.stats.size["nodes"] = len(problem.nodes)
    return problem


def _prove(problem: RingStar, scope: Scope) -> list[Part]:
    links = problem.links
    service = problem.service
    if (
        len(problem.nodes) <= WIDE_NODES
        or not isinstance(links, DenseCosts | PointCosts)
        or not isinstance(service, DenseCosts | PointCosts)
    ):
        return [ring_part(problem, scope)]
    return [itertools.chain(SparseRing(problem, links, service, scope).part(), ring_part(problem, scope))]


def _warm_up(solve: Callable[..., object]) -> None:
    solve_each_way(solve, RingStar(sample_costs(), 2 * sample_costs()))
    compile_rounding(RingStar(np.ones((3, 3)), np.ones((3, 3))))


def _warm_up_wide(solve: Callable[..., object]) -> None:
    places = np.random.default_rng(0).uniform(0, 100, (1201, 2))
    solve(RingStar(Points(places), alpha=5), gap=0.08)


RECIPE = Recipe[RingStar, RingStar](
    _prepare,
    bound_ring,
    RingSearch,
    _prove,
    {
        "priced": partial(RingModel, priced=True),
        "labbe": RingModel,
        "labbe-odd-hole": partial(RingModel, odd_holes=True),
        "labbe-no-matching": partial(RingModel, matching=False),
    },
    (_warm_up_wide, _warm_up),
)
