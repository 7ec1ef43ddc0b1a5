"""Every method, formulation and reduction against brute force. HYBRID_SEEDS widens the sample."""

import os

import pytest

import hybrid
from tests.brute import KINDS, assert_solved, case, same
from tests.samples import medium

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)))
FORMULATIONS = [(kind, name) for kind in KINDS for name in hybrid.formulations(case(kind, 0).problem)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_sample_holds_feasible_and_infeasible_cases(kind):
    seeds = range(max(len(SEEDS), 30))
    solvable = sum(case(kind, seed).optimum is not None for seed in seeds)
    assert solvable > len(seeds) / 3 and (solvable < len(seeds) or kind == "budget")


@pytest.mark.parametrize("kind", KINDS)
def test_checker_agrees(kind, seeds):
    for seed in seeds:
        problem, ranked = case(kind, seed)
        assert all(same(hybrid.check(problem, solution), value) for value, solution in ranked)


@pytest.mark.parametrize("kind", KINDS)
def test_hybrid(kind, seeds):
    for seed in seeds:
        sample = case(kind, seed)
        assert_solved(sample.problem, hybrid.solve(sample.problem, seed=seed), sample.optimum, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_heuristic(kind, seeds):
    for seed in seeds:
        sample = case(kind, seed)
        result = hybrid.solve(sample.problem, method="heuristic")
        if sample.optimum is None:
            assert result.status == "infeasible" or (kind == "ring" and result.status == "unknown"), seed
        else:
            assert result.solution and same(hybrid.check(sample.problem, result.solution), sample.optimum), seed
            assert (result.bound - result.objective) * (-1 if kind == "budget" else 1) <= 0, seed


@pytest.mark.parametrize(("kind", "formulation"), FORMULATIONS)
@pytest.mark.parametrize("reductions", [True, False])
@pytest.mark.slow
def test_exact(kind, formulation, reductions):
    for seed in SEEDS:
        sample = case(kind, seed)
        result = hybrid.solve(sample.problem, method="exact", formulation=formulation, reductions=reductions)
        assert_solved(sample.problem, result, sample.optimum, seed)


@pytest.mark.parametrize(("kind", "formulation"), FORMULATIONS)
@pytest.mark.slow
def test_the_optimum_survives_a_near_optimal_incumbent(kind, formulation):
    """Reductions bite hardest then, and no heuristic can hide it if they delete the optimum."""
    for seed in SEEDS:
        sample = case(kind, seed)
        for _, start in sample.ranked[1::6]:
            result = hybrid.solve(sample.problem, method="exact", formulation=formulation, initial_solution=start)
            assert_solved(sample.problem, result, sample.optimum, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_hybrid_from_any_initial_solution(kind, seeds):
    """It may use edges that preprocessing deletes, and leaves that serve nothing."""
    for seed in seeds:
        sample = case(kind, seed)
        for _, start in sample.ranked[::7]:
            assert_solved(sample.problem, hybrid.solve(sample.problem, initial_solution=start), sample.optimum, seed)


@pytest.mark.parametrize(("kind", "formulation"), FORMULATIONS)
@pytest.mark.slow
def test_lp_bound_never_passes_the_optimum(kind, formulation):
    for seed in SEEDS[:25]:
        sample = case(kind, seed)
        bound, optimum = hybrid.lp_bound(sample.problem, formulation), sample.optimum
        if optimum is not None:
            assert (bound - optimum) * (-1 if kind == "budget" else 1) <= 1e-7 * optimum + 1e-14, seed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_formulations_agree_on_larger_instances(kind):
    for seed in SEEDS[: len(SEEDS) // 10]:
        problem = medium(kind, seed)
        found = []
        optimum = hybrid.solve(problem, method="exact", on_improvement=found.append).objective
        for formulation in hybrid.formulations(problem):
            assert_solved(problem, hybrid.solve(problem, formulation=formulation), optimum, (seed, formulation))
        hybrid.solve(problem, method="heuristic", on_improvement=found.append)
        for worse in [result for result in found if result.objective != optimum][-3:]:
            assert_solved(problem, hybrid.solve(problem, method="exact", initial_solution=worse), optimum, seed)
