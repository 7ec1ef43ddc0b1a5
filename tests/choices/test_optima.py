"""Customers and roots that are chosen with the links: against brute force when small, and against HiGHS at mid-size."""

import math
import os

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.first_order import branching
from exact.load_flows import proof, relaxation, services
from heuristics.loads.customers import Customers
from heuristics.loads.layouts import Layouts
from instances.graphs.algorithms.trees import tree_edges
from instances.incumbent import Incumbent, Meter
from instances.tasks.loads import load_task
from tests.loads import highs
from tests.loads.samples import Sample, assert_agrees, sample, thinned, with_choices
from tests.loads.test_optima import coarsen
from tests.samples import set_thresholds

SEEDS = range(3 * int(os.environ.get("HYBRID_SEEDS", 60)))


def small(seed):
    made = with_choices(sample(seed, [1, 2, 4, 5, 5, 5, 5, 6, 6, 6][seed % 10]), seed)
    return made, made.optimum()


def assert_honest(made, result, optimum):
    if optimum is None:
        assert result.solution is None
    else:
        assert made.sign * (result.bound - optimum) <= 1e-12 * optimum
        assert result.status != "optimal" or math.isclose(result.objective, optimum, rel_tol=2e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_brute_force(seed, monkeypatch):
    made, optimum = small(seed)
    problem = made.problem()
    for options in ({}, {"method": "exact"}, {"method": "exact", "formulation": "load-indexed", "reductions": False}):
        assert_agrees(made, hybrid.solve(problem, threads=1, seed=seed, **options), optimum)
    set_thresholds(monkeypatch, few_edges=0)
    assert_agrees(made, hybrid.solve(problem, threads=1, seed=seed), optimum)
    coarsen(monkeypatch)
    monkeypatch.setattr(branching, "SCIP_COLUMNS", 0)
    assert_agrees(made, hybrid.solve(problem, threads=1, method="exact"), optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_methods_for_streets_agree_with_brute_force(seed, monkeypatch):
    made = with_choices(thinned(sample(seed, 6 + seed % 3), seed, seed % 4), seed)
    optimum = made.optimum()
    set_thresholds(monkeypatch, few_edges=0, street_nodes=0, street_edges=99)
    monkeypatch.setattr(services, "WIDTH", [2, 512][seed % 2])
    monkeypatch.setattr(proof, "CELLS", (1, 1, 10**6))
    monkeypatch.setattr(relaxation, "TUNING", relaxation.TUNING._replace(scip_choices=0))
    for method in ("hybrid", "exact"):
        assert_agrees(made, hybrid.solve(made.problem(), threads=1, method=method), optimum)


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_search_alone_finds_small_optima_and_its_bounds_hold(seed):
    made, optimum = small(seed)
    result = hybrid.solve(made.problem(), method="heuristic", threads=1)
    assert_honest(made, result, optimum)
    assert optimum is None or math.isclose(result.objective, optimum, rel_tol=1e-6)


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_methods_for_many_points_are_honest(seed, monkeypatch):
    made = sample(seed, 5)
    made.edges = {(u, v): (math.dist(made.places[u], made.places[v]), 0) for u in range(5) for v in range(u + 1, 5)}
    made.has_lengths = False
    made.length_limit = None
    made.forbidden = made.forbidden[:1]  # With more, the edges of so few nodes would be listed.
    made = with_choices(made, seed)
    made.budget = made.budget and made.budget + 1e-6  # These sums are not exact.
    optimum = made.optimum()
    set_thresholds(monkeypatch, implicit_nodes=2, loaded_edges=10 * (seed % 2))
    result = hybrid.solve(made.problem(hybrid.Points(made.places)), threads=1)
    assert "implicit graph, shortlisted edges" in result.stats["methods"]
    assert_honest(made, result, optimum)
    assert optimum is None or math.isclose(result.objective, optimum, rel_tol=1e-6)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_dynamic_programming_finds_the_best_customers_of_a_tree(seed):
    drawn = thinned(sample(seed, 8), seed, 0)
    prices = {name: getattr(drawn, name) for name in ("capacity", "cables", "trench", "parallel")}
    random = np.random.default_rng(seed)
    demand, prizes = (dict(enumerate(random.integers(0, most, 8).tolist())) for most in (3, 60))
    made = thinned(Sample(drawn.places, drawn.edges, [0], demand, set(), prizes=prizes, **prices), seed, 0)
    problem = made.problem()
    task = load_task(problem)
    layout = Customers(task, Meter()).best(Layouts(task).shortest_paths)
    value = Incumbent(problem).evaluate(task.forest(tree_edges(layout.parent), layout.chosen))
    assert value == pytest.approx(made.optimum(), rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_mid_size_problems_agree_with_highs(seed, monkeypatch):
    made = sample(seed, [10, 12, 14, 24][seed % 4], mid_size=True)
    if seed % 2:
        made = thinned(made, seed, 5)
        set_thresholds(monkeypatch, street_nodes=0)
    set_thresholds(monkeypatch, few_edges=120 * (seed % 3 == 0))
    made = with_choices(made, seed, mid_size=True)
    assert_agrees(made, hybrid.solve(made.problem(), threads=1, time_limit=100), highs.optimum(made), 1e-6)


def test_the_best_customers_of_a_layout_open_no_more_roots_than_allowed():
    """Each of three villages pays for its own plant, but only the two with the most gain may have one."""
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (2, 3, 1), (4, 5, 1)])
    choices = {"prizes": {1: 30, 3: 10, 5: 20}, "opening_costs": dict.fromkeys([0, 2, 4], 1)}
    problem = hybrid.CapacitatedTree(graph, terminals=[], max_roots=2, **choices)
    task = load_task(problem)
    layout = Customers(task, Meter()).best(Layouts(task).shortest_paths)
    assert np.flatnonzero(layout.chosen).tolist() == [1, 5]


@pytest.mark.parametrize("choice", [{"prizes": {1: 9}}, {"revenues": {1: 9}, "budget": 4}, {"opening_costs": {1: 9}}])
def test_a_price_of_digging_is_not_dropped_where_it_would_change_the_choice(choice):
    with pytest.raises(hybrid.InputError, match="trench needs a table of cables"):
        hybrid.CapacitatedTree(np.ones((2, 2)), root=0, trench=5, **choice)
