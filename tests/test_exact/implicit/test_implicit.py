"""The searches and bounds for large complete graphs, forced on small ones whose optimum is known."""

import math
import os
import random
from functools import cache

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.implicit import ascent, subtrees, tiles
from instances.graphs import points
from instances.graphs.costs import cheapest_first
from instances.graphs.implicit import sorting
from tests.brute import KINDS, MAKERS, assert_solved, cost_drawer
from tests.forcing import assert_honest, bounds_only, force_implicit
from tests.samples import scattered, set_thresholds

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)) // 3)
TREES = [kind for kind in KINDS if kind != "ring"]


@pytest.fixture
def forced(monkeypatch):
    force_implicit(monkeypatch)
    return monkeypatch


@cache
def complete_case(kind, seed):
    """On five nodes, with costs that need not be distances. Brute force sees a networkx graph, the solver a matrix."""
    rng = random.Random(f"{kind} {seed}")
    draw, graph = cost_drawer(rng), nx.complete_graph(5)
    nx.set_edge_attributes(graph, {edge: draw() for edge in graph.edges}, "weight")
    problem, found = MAKERS[kind](rng, graph, draw, rng.choice([1, 2, 2, 3]))
    names = ("root", "hop_limit", "diameter", "terminals", "clusters", "budget", "revenues", "opening_costs")
    given = {
        name: value
        for name in (*names, "assignment_costs", "prizes")
        if (value := getattr(problem, name, None)) is not None
    }
    best = (max if kind == "budget" else min)((value for value, _ in found), default=None)
    return type(problem)(nx.to_numpy_array(graph), **given), best


@pytest.mark.parametrize("kind", TREES)
@pytest.mark.slow
def test_matrices_against_brute_force(kind, forced):
    for seed in SEEDS:
        problem, optimum = complete_case(kind, seed)
        assert_solved(problem, hybrid.solve(problem), optimum, seed)
    bounds_only(forced)
    for seed in SEEDS:
        problem, optimum = complete_case(kind, seed)
        if optimum is not None:
            assert_honest(problem, hybrid.solve(problem, method="exact"), optimum, seed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_points_against_the_model_of_all_edges(kind, request):
    optima = [hybrid.solve(scattered(kind, seed)).objective for seed in range(10)]
    bounds_only(request.getfixturevalue("forced"))
    excess, gaps = [], []
    for seed, optimum in enumerate(optima):
        problem = scattered(kind, seed)
        results = [hybrid.solve(problem, method=method) for method in ("hybrid", "exact")]
        for result in results:
            assert_honest(problem, result, optimum, seed)
        excess.append(abs(results[0].objective - optimum) / (optimum or 1))
        gaps.append(abs(results[0].bound - optimum) / (optimum or 1))
    assert np.median(excess) < 0.01 and np.median(gaps) < (0.8 if kind == "facility-diameter" else 0.5)


@pytest.mark.parametrize("pool", [12 * tiles.AREA, ascent.POOL])
def test_the_ascent_holds_where_few_arcs_are_stored(pool, request):
    problems = [scattered(kind, seed, size=45) for kind in ("hop", "cluster") for seed in range(4)]
    optima = [hybrid.solve(problem).objective for problem in problems]
    patch = request.getfixturevalue("forced")
    bounds_only(patch)
    patch.setattr(ascent, "POOL", pool)
    for problem, optimum in zip(problems, optima):
        assert_honest(problem, hybrid.solve(problem, method="exact"), optimum, problem)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle", "EUC_2D"])
def test_the_spanning_tree_of_clumps_needs_edges_that_no_list_holds(metric):
    rng = np.random.default_rng(1)
    places = np.round(rng.uniform(-80, 80, (8, 2))[rng.integers(8, size=400)] + rng.uniform(0, 3, (400, 2)), 1)
    problem = hybrid.SteinerTree(hybrid.Points(places, metric=metric))
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*(part.tolist() for part in problem.graph.edges.entries())))
    assert_solved(problem, hybrid.solve(problem), math.fsum(d["weight"] for *_, d in nx.minimum_spanning_edges(graph)))


def test_an_exact_subtree_improves_a_poor_tree(forced):
    bounds_only(forced)
    forced.setattr(subtrees, "TUNING", subtrees.TUNING._replace(nodes=(3, 9), patience=5))
    problem = hybrid.HopTree(hybrid.Points(np.random.default_rng(0).random((30, 2))), root=0, hop_limit=3)
    star = hybrid.Solution([(0, node) for node in range(1, 30)])
    results = [hybrid.solve(problem, method="exact", initial_solution=star, seed=seed) for seed in range(4)]
    result = min(results, key=lambda own: own.objective)
    assert result.objective < 0.7 * hybrid.check(problem, star) and result.trace[-1].source == "exact subtree"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_many_points_never_become_a_matrix(kind, monkeypatch):
    monkeypatch.setattr(points, "distance_matrix", None)
    problem = scattered(kind, 0, size=2500)
    result = hybrid.solve(problem, time_limit=0.5)
    assert hybrid.check(problem, result.solution) == result.objective


@pytest.mark.parametrize("rules", [{"leaves": range(3, 9)}, {"roots": [0, 5, 11]}, {"length_limit": 1.1}])
@pytest.mark.slow
def test_rules_on_points(rules, request):
    rules = {"roots": [0]} | rules
    places = [hybrid.Points(np.random.default_rng(seed).random((16, 2))) for seed in range(6)]
    problems = [hybrid.HopTree(own, hop_limit=[2, 4, None][k % 3], **rules) for k, own in enumerate(places)]
    if "length_limit" not in rules:
        problems.append(hybrid.BudgetTree(places[0], hop_limit=3, budget=2, revenues=np.ones(16), **rules))
        problems.append(hybrid.FacilityTree(places[1], hop_limit=2, opening_costs=np.full(16, 0.1), **rules))
    optima = [hybrid.solve(problem).objective for problem in problems]
    bounds_only(request.getfixturevalue("forced"))
    for problem, optimum in zip(problems, optima):
        result = hybrid.solve(problem)
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert_honest(problem, result, optimum, problem)
            assert result.objective == pytest.approx(optimum, rel=0.1)


def test_one_ascent_for_all_centres_before_each_by_itself(monkeypatch):
    set_thresholds(monkeypatch, implicit_centres=2)
    for seed in SEEDS:
        problem, optimum = complete_case("diameter", seed)
        assert_solved(problem, hybrid.solve(problem), optimum, seed)
    set_thresholds(monkeypatch, listed_centres=0)
    problem = hybrid.DiameterTree(hybrid.Points(np.random.default_rng(0).random((40, 2))), diameter=4)
    assert any(step.source == "dual ascent" for step in hybrid.solve(problem, gap=0.1).trace)


def test_the_compiled_sort_of_rows_is_the_plain_one(monkeypatch):
    monkeypatch.setattr(sorting, "COMPILED_SORT", 0)
    rng = np.random.default_rng(0)
    entries = rng.geometric(0.2, 900), rng.integers(0, 999, 900), rng.integers(0, 9, 900) / 2, 99
    assert all(map(np.array_equal, sorting.many_cheapest_first(*entries), cheapest_first(*entries)))


@pytest.mark.parametrize("kind", TREES)
def test_the_short_cuts_for_a_million_points_give_a_fair_tree(kind, request):
    problem = scattered(kind, 0)
    optimum = hybrid.solve(problem).objective
    patch = request.getfixturevalue("forced")
    patch.setattr("instances.graphs.implicit.shortlist.HUGE", 0)
    assert hybrid.solve(problem, method="heuristic").objective == pytest.approx(optimum, rel=0.2)
