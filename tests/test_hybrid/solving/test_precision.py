"""No false proof at any spread of costs. The truth is found by brute force in exact arithmetic."""

import itertools
import math
import os
import random
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import pyscipopt
import pytest

import hybrid
from exact.arborescence import proof as strategy
from exact.budget import proof as budget
from exact.facility import branching as facility_strategy
from exact.first_order import relaxation
from exact.scip import certify
from exact.scip import plugins as scip_plugins
from exact.scope import NewBound, Scope, best_first
from instances.incumbent import Incumbent
from tests.brute import KINDS, MAKERS, assert_solved, case, random_graph
from tests.samples import medium

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)) // 10)
FORMULATIONS = [(kind, name) for kind in KINDS for name in hybrid.formulations(case(kind, 0).problem)]


def constant(rng):
    base = rng.choice([10**6, 10**7, 10**8, 10**9, 3 * 10**10, 10**11, 10**13])
    return lambda: base + rng.randint(0, 20)


def two_sizes(rng):
    base = 10 ** rng.randint(5, 12)
    return lambda: rng.choice([0, 0, 1, 2]) * base + rng.randint(0, 9)


def scaled(rng):
    factor, draw = 2.0 ** rng.randint(-60, -1), rng.choice([constant, two_sizes])(rng)
    return lambda: factor * draw()


SPREADS = {  # Each makes a function that draws one cost. Facility cases multiply some costs by 40.
    "whole": lambda rng: lambda: rng.randint(1, 20) * 10 ** rng.randint(0, 12),
    "mixed": lambda rng: lambda: float(f"{rng.randint(1, 20)}e{rng.randint(-6, 12)}"),
    "real": lambda rng: lambda: 10 ** rng.uniform(-6, 13),
    "constant": constant,
    "two sizes": two_sizes,
    "prohibitive": lambda rng: lambda: 2 * 10**13 if rng.random() < 0.2 else rng.randint(0, 9),
    "scaled": scaled,
}


def exact_value(problem, solution):
    """The objective as a fraction, or None for a tree over its budget."""
    index = problem.nodes.index
    table = problem.links if isinstance(problem, hybrid.RingStar) else problem.graph.edges
    costs = {frozenset(pair): Fraction(cost) for *pair, cost in zip(*(part.tolist() for part in table.entries()))}
    total = sum(costs[frozenset((index[u], index[v]))] for u, v in solution.edges)
    if isinstance(problem, hybrid.BudgetTree):
        revenue = sum(Fraction(problem.revenues.get(node, 0)) for node in solution.nodes)
        return revenue if total <= problem.spending_limit else None
    if isinstance(problem, hybrid.PrizeTree):
        total += sum(Fraction(prize) for node, prize in problem.prizes.items() if node not in solution.nodes)
    if isinstance(problem, hybrid.FacilityTree):
        offers = problem.assignment_costs
        total += sum(Fraction(problem.opening_costs[site]) for site in solution.open_facilities)
        total += sum(Fraction(offers[customer][site]) for customer, site in solution.assignment.items())
    if isinstance(problem, hybrid.RingStar):
        total += sum(Fraction(problem.opening[node]) for node in {end for edge in solution.edges for end in edge})
        total += sum(Fraction(problem.service.lookup(*np.array([pair]).T)[0]) for pair in solution.assignment.items())
    return total


@cache
def wide_case(kind, spread, seed):
    """A problem, and its solutions with their exact values, best first."""
    rng = random.Random(f"{kind} {spread} {seed}")
    while True:
        draw = SPREADS[spread](rng)
        problem, found = MAKERS[kind](rng, random_graph(rng, draw), draw, rng.choice([1, 2, 2, 3, 3, 4, 9]))
        if len(found) >= 4:
            break
    if kind == "budget" and seed % 3:
        revenues = {node: draw() for node in problem.nodes.labels}
        limits = {"root": problem.root, "hop_limit": problem.hop_limit, "budget": problem.budget}
        problem = hybrid.BudgetTree(problem.graph, revenues=revenues, **limits)
    elif len(found) > 300:
        found.sort(key=lambda pair: -pair[0] if kind == "budget" else pair[0])
        found = [pair for pair in found if math.isclose(pair[0], found[0][0], rel_tol=1e-14)] + found[:20] + found[-1:]
    valued = [(exact_value(problem, solution), solution) for _, solution in found]
    valued = [pair for pair in valued if pair[0] is not None]
    return problem, sorted(valued, key=lambda pair: -pair[0] if kind == "budget" else pair[0])


def assert_honest(kind, spread, seed, start=None, **options):
    problem, ranked = wide_case(kind, spread, seed)
    first = None if start is None else ranked[min(start, len(ranked) - 1)][1]
    result, optimum = hybrid.solve(problem, initial_solution=first, **options), ranked[0][0]
    context, sign = (kind, spread, seed, start, float(optimum), result), -1 if kind == "budget" else 1
    excess = sign * (exact_value(problem, result.solution) - optimum)
    drawn_otherwise = (kind == "budget" and seed % 3 == 0) or (spread == "mixed" and kind != "budget")
    grainless = spread == "real" or (drawn_otherwise and not Incumbent(problem).grain)
    allowed = optimum / 10**9 if grainless else Fraction(5e-7) if spread == "mixed" else 0
    assert excess >= 0, context
    if result.status == "optimal":
        assert excess <= allowed, context
    else:
        assert sign * Fraction(result.bound) <= sign * optimum, context
    assert all(sign * step.bound <= sign * optimum for step in result.trace if step.bound != step.objective), context
    return result


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.slow
def test_every_method_is_right(kind, spread):
    for seed in SEEDS:
        assert_honest(kind, spread, seed, method="heuristic")
        for method, start in itertools.product(["hybrid", "exact"], [None, 1, 10**9]):
            assert assert_honest(kind, spread, seed, start, method=method).status == "optimal", (seed, method, start)
        assert_honest(kind, spread, seed, 10**9, method="exact", gap=0.6)


@pytest.mark.parametrize(("kind", "formulation"), FORMULATIONS)
@pytest.mark.slow
def test_every_formulation_is_right(kind, formulation):
    for spread, seed in itertools.product(SPREADS, SEEDS[: max(len(SEEDS) // 3, 1)]):
        options = {"method": "exact", "formulation": formulation, "reductions": bool(seed % 2)}
        for start in (None, 1):
            assert assert_honest(kind, spread, seed, start, **options).status == "optimal", (spread, seed, start)
        assert_honest(kind, spread, seed, 10**9, gap=0.6, **options)


@pytest.mark.parametrize(("kind", "formulation"), FORMULATIONS)
@pytest.mark.slow
def test_exact_arithmetic_by_itself(kind, formulation, monkeypatch):
    """With SCIP failing at once and no incumbent, it has to find the optimum and to prove infeasibility."""

    class Failing(pyscipopt.Model):
        def optimizeNogil(self):
            self.presolve()
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt, "Model", Failing)
    monkeypatch.setattr(scip_plugins.ScipRun, "trusted", False)
    for seed in range(2 * len(SEEDS)):
        sample = case(kind, seed)
        result = hybrid.solve(sample.problem, method="exact", formulation=formulation)
        assert_solved(sample.problem, result, sample.optimum, seed)


@pytest.mark.parametrize(
    ("costs", "revenues", "budget", "optimum"),
    [
        ([1e7, 1e7, 8, 6, 4, 1], [2e7, 2e7, 7, 4, 8, 4], 1e7 + 13, 20_000_019),
        ([1e8, 1e8, 4, 5, 6, 7], [2e8, 2e8, 5, 1, 7, 9], 1e8 + 14, 200_000_016),
        ([1e15 - 3, 2, 2], [9, 1, 1], 1e15, 10),
        ([1] * 12, [1e15] * 10 + [1, 2], 11, 10**16 + 2),
        ([1e11 + k for k in range(12)], range(101, 113), 5e11 + 25, 530),
    ],
)
@pytest.mark.parametrize("method", ["hybrid", "exact"])
@pytest.mark.slow
def test_budget_star_with_large_and_small_amounts(costs, revenues, budget, optimum, method):
    star = nx.Graph((0, leaf, {"weight": cost}) for leaf, cost in enumerate(costs, 1))
    problem = hybrid.BudgetTree(star, root=0, hop_limit=2, budget=budget, revenues=dict(enumerate(revenues, 1)))
    result = hybrid.solve(problem, method=method)
    assert (result.status, exact_value(problem, result.solution)) == ("optimal", optimum)


def random_costs(size, seed, below=100):
    upper = np.triu(np.random.default_rng(seed).integers(1, below, (size, size)), 1)
    return (upper + upper.T).astype(float)


@pytest.mark.parametrize(("base", "seed", "limit"), [(1e11, 4, 2), (1e11, 2, 4), (3e10, 5, 3), (9e14, 1, 3)])
@pytest.mark.parametrize("terminals", [None, range(11)])
def test_a_constant_on_every_edge_changes_nothing(base, seed, limit, terminals):
    """With one node left out nothing can be shifted, and the best tree leaves it out."""
    costs = random_costs(12, seed)
    size = len(terminals or costs)
    expected = hybrid.solve(hybrid.HopTree(costs[:size, :size], root=0, hop_limit=limit)).objective
    problem = hybrid.HopTree(costs + base, root=0, hop_limit=limit, terminals=terminals)
    result = hybrid.solve(problem)
    assert (result.status, exact_value(problem, result.solution) - (size - 1) * int(base)) == ("optimal", expected)
    assert terminals or "exact_arithmetic" not in result.stats["time"]


def test_a_proof_that_cannot_be_trusted_says_so(monkeypatch):
    monkeypatch.setattr(certify, "MAX_WORK", -1)
    problem = hybrid.HopTree(random_costs(9, 0) + 1e13, root=0, hop_limit=3, terminals=range(8))
    result = hybrid.solve(problem)
    assert result.status == "feasible" and "too many digits" in result.stop_reason and 0 < result.gap < 1e-7
    monkeypatch.undo()
    assert result.bound <= hybrid.solve(problem).objective


def test_lp_bound_beside_a_prohibitive_edge():
    costs = random_costs(8, 1) / 1e6
    costs[0, 7] = costs[7, 0] = math.inf
    expected = hybrid.lp_bound(hybrid.HopTree(costs, root=0, hop_limit=3))
    costs[0, 7] = costs[7, 0] = 1e15
    assert hybrid.lp_bound(hybrid.HopTree(costs, root=0, hop_limit=3)) == pytest.approx(expected, rel=1e-6)


def test_a_step_without_a_number_closes_nothing():
    incumbent, seen = Incumbent(medium("hop", 0)), []

    def part():
        yield NewBound(math.nan, "test")
        seen.append(incumbent.bound)
        yield NewBound(5.0, "test")
        incumbent.deadline.interrupted = True
        yield NewBound(math.nan, "test")

    best_first([part()], Scope(incumbent))
    assert seen == [0] and incumbent.bound == 5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_bounds_without_a_number_delete_nothing(kind, monkeypatch):
    def spoil(module, name, change):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *arguments, **options: change(original(*arguments, **options)))

    for module, name in ((strategy, "dual_ascent"), (budget, "budget_ascent")):
        spoil(module, name, lambda ascent: ascent._replace(bound=math.nan))
    spoil(relaxation, "lagrangian", lambda pair: (math.nan, pair[1] * math.nan))
    spoil(facility_strategy, "lagrangian_bound", lambda dual: dual._replace(bound=math.nan))
    for seed in range(20):
        sample = case(kind, seed)
        for _, start in sample.ranked[1:2]:
            result = hybrid.solve(sample.problem, method="exact", initial_solution=start)
            assert_solved(sample.problem, result, sample.optimum, seed)
