"""The checker, the search, the reductions and the proof, against enumeration and a flow model in HiGHS."""

import itertools
import math
import os
import random

import numpy as np
import pytest

import hybrid
from exact.first_order import branching
from exact.protection import proof
from heuristics.protection import search
from tests.protection.samples import COSTS, sample
from tests.samples import set_thresholds

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)))
EACH = 6  # Instances of a seed.


def small(number):
    size = [1, 2, 4, 5, 6, 7, 7, 8, 8, 9, 10][number % 11]
    return sample(number, size, min(size + number % 5, 11))


def assert_agrees(made, result, optimum):
    if optimum is None:
        assert result.status == "infeasible" and "terminal" in result.stop_reason
        return
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-9, abs=0)
    assert made.keeps([tuple(sorted(edge)) for edge in result.solution.edges], made.survivors())


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_enumeration(seed):
    for made in map(small, range(EACH * seed, EACH * seed + EACH)):
        optimum = made.optimum()
        problem = made.problem()
        for options in ({}, {"method": "exact"}, {"method": "exact", "reductions": False}):
            assert_agrees(made, hybrid.solve(problem, threads=1, **options), optimum)
        if optimum is not None:
            searched = hybrid.solve(problem, threads=1, method="heuristic", time_limit=0.02)
            assert searched.bound <= optimum * (1 + 1e-12) and optimum <= searched.objective
            assert hybrid.lp_bound(problem) <= optimum * (1 + 1e-7) + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_the_checker_passes_just_the_networks_that_survive_each_loss(seed):
    made = small(seed + 3)
    problem = made.problem()
    survivors = made.survivors()
    for edges in random.Random(seed).choices(made.subsets()[-300:], k=60):
        is_whole = made.reached(edges) >= {node for edge in edges for node in edge}
        if is_whole and made.keeps(edges, survivors):
            assert hybrid.check(problem, hybrid.Solution(list(edges), made.roots)) == pytest.approx(made.cost(edges))
        else:
            with pytest.raises(hybrid.InvalidSolution):
                hybrid.check(problem, hybrid.Solution(list(edges), made.roots))


@pytest.mark.parametrize("seed", SEEDS)
def test_larger_networks_agree_with_highs(seed, monkeypatch):
    size = 10 + seed * 7 % 31
    made = sample(seed, size, int(size * [1.3, 1.6, 2.2][seed % 3]), COSTS[:5])
    optimum = made.optimum_by_highs()
    assert_agrees(made, hybrid.solve(made.problem(), threads=1, method="exact"), optimum)
    # These make small graphs take the ways of large ones.
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(region=(2, 6), district=6, large=9, surroundings=2))
    monkeypatch.setattr(proof, "NODES_A_SITE", 0)
    for name in ("SCIP_COLUMNS", "_FEW_COLUMNS"):
        monkeypatch.setattr(branching, name, 5)
    assert_agrees(made, hybrid.solve(made.problem(), threads=1), optimum)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_the_search_alone_comes_near_the_optimum(seed):
    made = sample(seed, 30, 50, COSTS[:1])
    made.leaves = []
    proven = hybrid.solve(made.problem(), threads=1)
    searched = hybrid.solve(made.problem(), threads=1, method="heuristic")
    assert (searched.objective or 0) == pytest.approx(proven.objective or 0, rel=0.02)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_points_agree_with_highs_and_their_candidates_are_honest(seed, monkeypatch):
    places = np.random.default_rng(seed).random((12, 2))
    made = sample(seed, 12, 66)
    made.edges = {edge: math.dist(*places[list(edge)]) for edge in itertools.combinations(range(12), 2)}
    made.forbidden = made.forbidden[:2]
    problem = made.problem(hybrid.Points(places))
    optimum = made.optimum_by_highs()
    assert_agrees(made, hybrid.solve(problem, threads=1), optimum)
    set_thresholds(monkeypatch, shortlist_nodes=2)
    result = hybrid.solve(problem, threads=1)
    assert result.bound <= optimum * (1 + 1e-9) and optimum <= result.objective * (1 + 1e-9)
    assert made.leaves or result.objective <= 1.02 * optimum


def test_two_ways_may_be_cheaper_than_any_tour():
    """Two triangles that meet at the root."""
    costs = np.full((5, 5), 10.0)
    for one, other in [(0, 1), (1, 2), (2, 0), (0, 3), (3, 4), (4, 0)]:
        costs[one, other] = costs[other, one] = 1
    assert hybrid.solve(hybrid.ProtectedNetwork(costs, root=0)).objective == 6


def test_no_dearer_than_the_optimal_tour(data):
    (path,) = data.rglob("kroA100.tsp*")
    assert hybrid.solve(hybrid.read(path, protect="all"), threads=1, time_limit=20).objective <= 21282
