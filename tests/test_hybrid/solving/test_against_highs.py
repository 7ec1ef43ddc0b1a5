"""Every mix of rules on 10 to 40 nodes, against a model in HiGHS. CI runs this file with bounds checks on, too."""

import math
import os
import random

import networkx as nx
import pytest

import hybrid
from exact.first_order import branching
from heuristics.loads import search
from instances.problems import facility_tree
from tests import highs
from tests.complete import on_complete_graph, ring_on_points
from tests.forcing import assert_honest, bounds_only, force_implicit
from tests.loads import highs as load_highs
from tests.loads.samples import assert_agrees, sample, thinned
from tests.prizes.samples import with_prizes
from tests.samples import set_thresholds

SEEDS = range(int(os.environ.get("HYBRID_MID_SIZE", 110)))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_highs(seed):
    made = highs.instance(seed)
    expected = highs.optimum(made)
    problem = made.problem()
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(made, result, expected)
    guess = hybrid.solve(problem, method="heuristic", seed=seed, threads=1, time_limit=0.02)
    if expected is None:
        assert guess.solution is None
    elif made.kind == "budget":
        assert guess.bound >= expected - 1e-6
    else:
        assert guess.bound <= expected + 1e-6


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 8 + 1])
def test_trees_with_loads_agree_with_highs(seed, monkeypatch):
    made = sample(seed, [10, 12, 14, 11, 18, 20, 12, 14, 15, 15, 40, 13, 25, 30][seed % 14], mid_size=True)
    optimum = load_highs.optimum(made)
    problem = made.problem()
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(recombination_gap=0.0))
    if seed % 2:
        monkeypatch.setattr(branching, "SCIP_COLUMNS", 100)
        set_thresholds(monkeypatch, few_edges=0)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, method=method, seed=seed, threads=1, time_limit=120)
        assert_agrees(made, result, optimum, 1e-6)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 8 + 1])
def test_loads_on_streets_agree_with_highs(seed, monkeypatch):
    made = thinned(sample(seed, 14 + 13 * (seed % 3), mid_size=True), seed, 16)
    made.hop_limit = made.hop_limit and made.hop_limit + 4
    made.capacity = made.capacity and 3 * made.capacity
    set_thresholds(monkeypatch, street_nodes=0, few_edges=0)
    result = hybrid.solve(made.problem(), seed=seed, threads=1, time_limit=120)
    assert_agrees(made, result, load_highs.optimum(made), 1e-6)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 8 + 1])
def test_facilities_with_capacities_agree_with_highs(seed):
    made = highs.with_capacities(seed)
    expected = highs.optimum(made)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(made.problem(), method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(made, result, expected)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4 + 1])
def test_prize_trees_agree_with_highs(seed):
    made = with_prizes(seed, limited=seed % 8 != 5)
    expected = highs.optimum(made)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(made.problem(), method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(made, result, expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_methods_for_large_complete_graphs_agree_with_highs(seed, monkeypatch):
    made = on_complete_graph(seed)
    expected = highs.optimum(made)
    force_implicit(monkeypatch)
    problem = made.problem()
    highs.assert_agrees(made, hybrid.solve(problem, seed=seed, threads=1), expected)
    bounds_only(monkeypatch)
    set_thresholds(monkeypatch, paired_nodes=100 * (seed % 2), ascent_nodes=0, annealed_levels=2 + seed % 3)
    assert_honest(problem, hybrid.solve(problem, seed=seed, threads=1), expected, made.arguments)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_an_ascent_over_several_blocks_stays_below_the_optimum(seed, monkeypatch):
    """A block has 16 nodes. HiGHS is too slow here, so the optimum is that of the models which it checks."""
    problem = on_complete_graph(seed, size=18 + seed % 20).problem()
    listed = hybrid.solve(problem, threads=1, time_limit=5)
    force_implicit(monkeypatch)
    bounds_only(monkeypatch)
    set_thresholds(monkeypatch, paired_nodes=0, ascent_nodes=0)
    result = hybrid.solve(problem, seed=seed, threads=1)
    if listed.status == "optimal":
        assert_honest(problem, result, listed.objective, seed)
    elif listed.solution is not None:
        assert problem.sign * result.bound <= problem.sign * listed.objective
    else:
        assert result.solution is None


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 5])
def test_several_roots_among_offers_that_are_never_listed(seed, monkeypatch):
    made = on_complete_graph(5 * seed + 3)
    rng = random.Random(seed)
    points = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in made.graph]
    made.graph.graph["points"] = points
    distance = {(u, v): math.floor(math.dist(points[u], points[v]) + 0.5) for u in made.graph for v in made.graph}
    nx.set_edge_attributes(made.graph, {edge: distance[edge] for edge in made.graph.edges}, "weight")
    sites = made.arguments["opening_costs"]
    made.arguments["assignment_costs"] = {node: {site: distance[node, site] for site in sites} for node in made.graph}
    expected = highs.optimum(made)
    del made.arguments["assignment_costs"]
    force_implicit(monkeypatch)
    monkeypatch.setattr(facility_tree, "MOST_MERGED_OFFERS", 0)
    problem = made.problem()
    assert_honest(problem, hybrid.solve(problem, seed=seed, threads=1), expected, made.arguments)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_the_methods_for_large_rings_agree_with_highs(seed, monkeypatch, tmp_path):
    made = ring_on_points(seed)
    expected = highs.optimum(made)
    force_implicit(monkeypatch)
    hybrid.save(made.problem(), tmp_path / "ring.json")
    problem = hybrid.load(tmp_path / "ring.json")
    highs.assert_agrees(made, hybrid.solve(problem, seed=seed, threads=1), expected)
    bounds_only(monkeypatch)
    assert_honest(problem, hybrid.solve(problem, seed=seed, threads=1), expected, made.arguments)
