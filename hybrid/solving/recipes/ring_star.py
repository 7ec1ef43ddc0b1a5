"""The recipe of the ring star."""

from collections.abc import Callable
from functools import partial

import numpy as np

from exact.ring.bounds import bound_ring
from exact.ring.model import RingModel
from exact.ring.strategy import ring_part
from heuristics.ring.construction import compile_rounding
from heuristics.ring.search import RingSearch
from hybrid.solving.recipe import Recipe
from hybrid.solving.recipes.common import sample_costs, solve_each_way
from instances.incumbent import Incumbent
from instances.problems.ring_star import RingStar


def _prepare(problem: RingStar, incumbent: Incumbent, reduce: bool) -> RingStar:
    incumbent.stats.size["nodes"] = len(problem.nodes)
    return problem


def _warm_up(solve: Callable[..., object]) -> None:
    solve_each_way(solve, RingStar(sample_costs(), 2 * sample_costs()))
    compile_rounding(RingStar(np.ones((3, 3)), np.ones((3, 3))))


RECIPE = Recipe[RingStar, RingStar](
    _prepare,
    bound_ring,
    RingSearch,
    lambda problem, scope: [ring_part(problem, scope)],
    {
        "priced": partial(RingModel, priced=True),
        "labbe": RingModel,
        "labbe-odd-hole": partial(RingModel, odd_holes=True),
        "labbe-no-matching": partial(RingModel, matching=False),
    },
    _warm_up,
)
