"""Prize trees and priced budgets against brute force and HiGHS."""

import math
import os
import random
from functools import cache

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.budget import priced
from exact.implicit import undominated
from exact.reductions.extension import Extent
from exact.reductions.reduced_graph import ReducedGraph
from exact.reductions.steiner import examined, simplified
from exact.reductions.subtrees import Duals
from exact.scope import Scope
from heuristics.prize import search
from heuristics.prize.key_paths import PrizeKeyPaths
from heuristics.prize.node_sets import anneal_node_set
from heuristics.rng import new_rng
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.incumbent import Incumbent, Meter
from tests import brute, highs
from tests.prizes.samples import street_budget, with_prizes
from tests.samples import scrambled, set_thresholds, tree_task

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)))


@cache
def anywhere(seed):
    rng = random.Random(f"anywhere {seed}")
    draw = brute.cost_drawer(rng)
    return brute.ranked(*brute.prize_case(rng, brute.random_graph(rng, draw), draw, None), "prize")


def best_by_node_sets(one, other, cost, prize, terminals):
    """The least value over all connected sets of nodes, each with its minimum spanning tree."""
    graph = nx.empty_graph(len(prize))
    graph.add_weighted_edges_from(zip(one.tolist(), other.tolist(), cost.tolist()))
    values = []
    for bits in range(1, 1 << len(prize)):
        part = graph.subgraph(node for node in graph if bits >> node & 1)
        if set(terminals) <= set(part) and nx.is_connected(part):
            lost = math.fsum(prize[node] for node in graph if node not in part)
            values.append(nx.minimum_spanning_tree(part).size("weight") + lost)
    return min(values, default=math.inf)


def test_the_sample_holds_single_nodes_prizes_of_zero_and_graphs_in_pieces():
    cases = [anywhere(seed) for seed in range(60)]
    assert sum(len(case.problem.nodes) > 3 and not case.ranked[0][1].edges for case in cases if case.ranked) > 3
    assert sum(len(case.ranked[0][1].edges) > 1 for case in cases if case.ranked) > 15
    assert any(not case.problem.prize.any() for case in cases)
    assert any(not case.problem.graph.linked.all() for case in cases)


@pytest.mark.parametrize(
    "options", [{}, {"method": "exact"}, {"method": "exact", "reductions": False}, {"threads": 2}], ids=str
)
def test_a_tree_that_lies_anywhere_is_optimal(options, seeds):
    for seed in seeds:
        case = anywhere(seed)
        brute.assert_solved(case.problem, hybrid.solve(case.problem, seed=seed, **options), case.optimum, seed)
        for _, start in case.ranked[1::6]:
            result = hybrid.solve(case.problem, initial_solution=start, **options)
            brute.assert_solved(case.problem, result, case.optimum, seed)


def test_the_heuristic_and_the_lp_lie_on_their_sides_of_the_optimum(seeds):
    for seed in seeds:
        case = anywhere(seed)
        if case.optimum is not None:
            result = hybrid.solve(case.problem, method="heuristic")
            assert brute.same(result.objective, case.optimum) and result.bound <= result.objective, seed
            assert hybrid.lp_bound(case.problem, "layered") <= case.optimum * (1 + 1e-7) + 1e-14, seed


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_reductions_keep_the_optimum(seed):
    rng = np.random.default_rng(seed)
    graph = scrambled(seed, 9, seed % 9)
    one, other = np.array(sorted(map(sorted, graph.edges))).T.copy()
    cost = rng.integers(seed % 2, 4 + seed % 3 * 8, len(one)).astype(float)
    prize = rng.integers(0, 4 + seed % 3 * 8, 9) * (rng.random(9) < 0.7) * 1.0
    terminal = np.arange(9) < seed % 5 - 1
    optimum = best_by_node_sets(one, other, cost, prize, np.flatnonzero(terminal))
    reduced = simplified(ReducedGraph.of(IncidenceGraph.of(one, other, cost, terminal), prize))
    scope = Scope(Incumbent(hybrid.SteinerTree(graph)))
    for _ in range(2):
        left = reduced.incidence
        rest = best_by_node_sets(left.one, left.other, left.cost, reduced.prize, np.flatnonzero(left.terminal))
        assert reduced.fixed_cost + rest == optimum
        if reduced.edges:
            reduced = examined(reduced, Duals.none(), Extent(4, 150), True, scope)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle", "EUC_2D"])
def test_the_undominated_edges_hold_an_optimum(metric, monkeypatch):
    monkeypatch.setattr(undominated, "_WITNESSES", 4)
    for seed in SEEDS[: len(SEEDS) // 6]:
        rng = np.random.default_rng(seed)
        points = hybrid.Points(rng.integers(-80, 80, (20, 2)) / (1 + seed % 2 * 9), metric=metric)
        typical = np.median(hybrid.SteinerTree(points).graph.costs_from(0)) / 3
        prizes = np.rint(rng.exponential(typical * (1 + seed % 3) / 2, 20) * (rng.random(20) < 0.8))
        problem = hybrid.PrizeTree(points, prizes=prizes, terminals=range(seed % 4))
        set_thresholds(monkeypatch, implicit_nodes=300)
        optimum = hybrid.solve(problem, method="exact", reductions=False).objective
        set_thresholds(monkeypatch, implicit_nodes=0)
        for method in ("exact", "hybrid"):
            result = hybrid.solve(problem, method=method, threads=1)
            assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-9), seed


@pytest.mark.parametrize("rule", [{"length_limit": 70}, {"leaves": [3, 4]}, {"hop_limit": 3}], ids=str)
def test_the_methods_for_many_points_bound_a_limited_tree(rule, monkeypatch):
    rng = np.random.default_rng(1)
    problem = hybrid.PrizeTree(
        hybrid.Points(rng.uniform(0, 100, (16, 2))), prizes=rng.uniform(0, 50, 16), root=0, **rule
    )
    optimum = hybrid.solve(problem, threads=1).objective
    set_thresholds(monkeypatch, implicit_nodes=0, shortlist_nodes=0, listed_nodes=0)
    result = hybrid.solve(problem, threads=1)
    assert ("implicit dual ascent" if "hop_limit" in rule else "tree without limits") in result.stats["methods"]
    assert 0.7 * optimum < result.bound <= optimum * (1 + 1e-9) and result.objective < 1.03 * optimum


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_rerouted_drafts_keep_every_rule(seed, monkeypatch):
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(rerouted_levels=0))
    made = with_prizes(2 * seed + 1)
    highs.assert_agrees(made, hybrid.solve(made.problem(), seed=seed, threads=1), highs.optimum(made))


@pytest.mark.parametrize("seed", range(6))
def test_annealing_over_node_sets_keeps_count_and_refuses_no_good_move(seed):
    graph = scrambled(seed, 10, 22)
    prizes = np.random.default_rng(seed).integers(0, 14, 10)
    task = tree_task(hybrid.PrizeTree(graph, prizes=dict(enumerate(prizes.tolist())), root=0))
    paths = PrizeKeyPaths(task, task.prize, Meter(), np.random.default_rng(0))
    state = paths.node_set(paths.spanned(task.terminals, 0))
    anneal_node_set(paths.graph, state, new_rng(np.random.default_rng(seed)), 6.0, 0.5, 5000)
    assert state.counters.best_value == best_by_node_sets(*task.graph.edges.entries(), task.prize, [0])
    assert paths.spanned(state.best, 0).value == state.counters.best_value


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
@pytest.mark.slow
def test_a_priced_budget_agrees_with_highs(seed, monkeypatch):
    made = street_budget(seed, [None, 0.8, 0.5][seed % 3])
    optimum = highs.optimum(made)
    set_thresholds(monkeypatch, priced_nodes=0, many_levels=0)
    monkeypatch.setattr(priced, "TUNING", priced.TUNING._replace(small_gap=0.0))
    result = hybrid.solve(made.problem(), method=["hybrid", "exact"][seed % 2], seed=seed, threads=1)
    highs.assert_agrees(made, result, optimum)
    assert all(step.bound >= optimum for step in result.trace)


def test_branches_on_regions_close_a_gap_that_no_price_does(monkeypatch):
    """Half of the far village would fit the budget with half of its road."""
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 3), (1, 2, 3), (0, 3, 12), (3, 4, 1), (3, 5, 1), (3, 6, 1), (3, 7, 1)])
    problem = hybrid.BudgetTree(graph, root=0, budget=13, revenues={1: 2, 2: 2, 4: 5, 5: 5, 6: 5, 7: 5})
    set_thresholds(monkeypatch, priced_nodes=0, many_levels=0)
    result = hybrid.solve(problem, reductions=False, threads=1)
    assert result.objective == result.bound == 5 and result.trace[-1].source == "priced budget"


def test_a_corridor_shows_that_the_cheap_way_is_too_long(monkeypatch):
    """The village is affordable only along the river, which is too long a way."""
    graph = nx.Graph()
    ways = [(0, 1, 30, 9), (1, 2, 30, 9), (0, 3, 60, 2), (3, 2, 60, 2), (2, 4, 10, 1), (0, 5, 60, 1), (5, 6, 60, 1)]
    graph.add_edges_from((u, v, {"weight": cost, "metres": length}) for u, v, cost, length in ways)
    problem = hybrid.BudgetTree(
        graph, root=0, budget=100, revenues={4: 50, 5: 9, 6: 8}, length="metres", length_limit=10
    )
    set_thresholds(monkeypatch, priced_nodes=0, many_levels=0)
    result = hybrid.solve(problem, reductions=False, threads=1)
    assert result.objective == result.bound == 9
    assert min(step.bound for step in result.trace if step.source == "priced budget") < 35
