"""Compiling every kernel in advance, by solving small problems that need them."""

from collections.abc import Iterable, Iterator

import numpy as np

from hybrid.catalogue import CATALOGUE
from hybrid.solver import solve
from instances.arrays import indices
from instances.distances import ceiling, distance_matrix
from instances.errors import InputError
from instances.problems import BudgetTree, ClusterTree, DiameterTree, FacilityTree, HopTree, Problem, RingStar

_PUBLISHED = {
    "hop-tree": "node-basic",
    "cluster-tree": "lx+",
    "budget-tree": "node-basic",
    "facility-tree": "cut-f",
}


def warmup(problems: Iterable[str] | None = None) -> None:
    """Compile and load the solver for the named kinds of problem, such as "ring-star", or for all."""
    kinds = list(CATALOGUE if problems is None else [problems] if isinstance(problems, str) else problems)
    for kind in set(kinds) - CATALOGUE.keys():
        raise InputError(f"unknown problem {kind!r}; choose from {', '.join(CATALOGUE)}")
    for problem in _samples():
        if problem.kind in kinds:
            published = _PUBLISHED.get(problem.kind)
            for method, formulation in (("hybrid", None), ("exact", None), ("exact", published)):
                if solve(problem, method=method, formulation=formulation).stop_reason.startswith("interrupted"):
                    raise KeyboardInterrupt
    if "ring-star" in kinds:
        from heuristics.ring_build import compile_rounding

        compile_rounding(RingStar(np.ones((3, 3)), np.ones((3, 3))))


def _samples() -> Iterator[Problem]:
    random = np.random.default_rng(0)
    costs = distance_matrix(random.uniform(0, 100, (10, 2)), ceiling)
    yield HopTree(costs, root=0, hop_limit=3)
    yield HopTree(costs, root=0, hop_limit=3, terminals=range(5))
    yield DiameterTree(costs, diameter=4)
    yield DiameterTree(costs, diameter=3, terminals=range(6))
    yield ClusterTree(costs, clusters=indices(10).reshape(5, 2).tolist(), hop_limit=2)
    yield BudgetTree(costs, root=0, hop_limit=3, budget=120, revenues=dict.fromkeys(range(10), 1))
    offers = {customer: dict(enumerate(20 * costs[customer])) for customer in range(10)}
    yield FacilityTree(costs, opening_costs=dict.fromkeys(range(10), 900), assignment_costs=offers, root=0, hop_limit=2)
    yield RingStar(costs, 2 * costs)
