"""Max-flow, dual ascent, the first-order method and the reductions, each by itself."""

import itertools

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.arborescence.dual_ascent import budget_ascent, dual_ascent
from exact.arborescence.layered import layered_graph
from exact.facility.lagrangian import FREE, lagrangian_bound
from exact.first_order import branching as first_order
from exact.first_order.relaxation import Relaxation
from exact.models.flow import CutStyle, SupportGraph, Targets, violated_sets
from exact.reductions.rooted import eurc
from hybrid.comparison import build
from instances.deadline import Deadline
from instances.graphs.costs import DenseCosts as DenseTable
from instances.tasks.variants import NO_LOADS
from tests.brute import KINDS, assert_solved, case
from tests.forcing import assert_honest
from tests.samples import geometric, medium, tree_task


@pytest.mark.parametrize("style", [CutStyle(), CutStyle(nested=3, forward=True), CutStyle(forward=True, creep=1e-8)])
@pytest.mark.parametrize("undirected", [False, True])
def test_cuts_are_violated_and_none_is_missed(style, undirected):
    for seed in range(40):
        random = np.random.default_rng(seed)
        graph = nx.gnm_random_graph(10, 18 if undirected else 35, seed=seed, directed=not undirected)
        (tail, head), capacity = np.array(graph.edges).T.copy(), random.integers(0, 5, len(graph.edges)) / 4
        nx.set_edge_attributes(graph, dict(zip(graph.edges, capacity)), "capacity")
        targets = Targets(np.arange(10), np.arange(1, 10), np.full(9, np.inf), np.ones(9))
        sets = violated_sets(SupportGraph(10, 0, tail, head, capacity, undirected), targets, style, 1e-5)
        assert set(sets.target + 1) == {node for node in range(1, 10) if nx.maximum_flow_value(graph, 0, node) < 1}
        for number, target in enumerate(sets.target):
            inside = np.isin(range(10), sets.node[sets.start[number] : sets.start[number + 1]])
            entering = inside[head] != inside[tail] if undirected else inside[head] & ~inside[tail]
            assert inside[target + 1] and not inside[0] and capacity[entering].sum() < 1


def test_back_nested_and_sparse_cuts():
    def cuts(tail, head, capacity, style):
        network = SupportGraph(5, 0, np.array(tail), np.array(head), np.array(capacity))
        sets = violated_sets(
            network, Targets(np.array([0, 1]), np.array([4]), np.array([np.inf]), np.ones(1)), style, 1e-5
        )
        return [sorted(part) for part in np.split(sets.node, sets.start[1:-1])]

    chain = [0, 1, 2, 3], [1, 2, 3, 4], [0.5] * 4
    assert cuts(*chain, CutStyle(forward=True)) == [[4], [1, 2, 3, 4]]
    assert cuts(*chain, CutStyle(nested=3)) == [[4], [3, 4], [2, 3, 4]]
    fork = [0, 1, 1, 2, 3], [1, 2, 3, 4, 4], [0.5, 1, 1, 0.25, 0.25]
    assert (cuts(*fork, CutStyle()), cuts(*fork, CutStyle(creep=1e-6))) == ([[4]], [[1, 2, 3, 4]])


@pytest.mark.parametrize("kind", ["hop", "diameter", "cluster", "budget"])
@pytest.mark.slow
def test_dual_ascent_is_a_bound(kind):
    for seed in range(60):
        sample, random = case(kind, seed), np.random.default_rng(seed)
        task = tree_task(sample.problem)
        graph = layered_graph(task, task.roots)
        if kind == "budget":
            ascent = budget_ascent(graph, random, Deadline(), task.budget, random.uniform(0.1, 5))
            assert -ascent.bound >= sample.optimum * (1 - 1e-12)
        elif sample.optimum is not None:
            ascent = dual_ascent(graph, random, Deadline())
            assert ascent.bound <= sample.optimum and (ascent.reduced_cost >= 0).all()


@pytest.mark.parametrize("kind", ["hop", "diameter", "cluster", "facility"])
@pytest.mark.slow
def test_bounds_between_the_slices_of_an_ascent_are_valid(kind, monkeypatch):
    monkeypatch.setattr("exact.arborescence.dual_ascent.SLICE_VISITS", 1)
    for seed in range(30):
        sample = case(kind, seed)
        result = hybrid.solve(sample.problem, method="exact", threads=1)
        assert_honest(sample.problem, result, sample.optimum, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_first_order_bound_approaches_the_lp_bound(kind):
    problem = medium(kind, 1)
    formulation, incumbent = build(problem, None, False, Deadline())
    relaxation = Relaxation(formulation, incumbent)
    for _ in range(100):
        relaxation.improve()
    assert incumbent.sign * relaxation.bound == pytest.approx(hybrid.lp_bound(problem), rel=0.01)
    assert relaxation.bound <= incumbent.sign * hybrid.solve(problem).objective


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_first_order_branching_keeps_the_optimum(kind, monkeypatch):
    """With SCIP's share set to nothing, small instances are branched on as large ones are."""
    for seed in range(1, 12, 2):
        problem, found = medium(kind, seed), []
        optimum = hybrid.solve(problem, method="exact", on_improvement=found.append).objective
        hybrid.solve(problem, method="heuristic", on_improvement=found.append)
        with monkeypatch.context() as patch:
            patch.setattr(first_order, "SCIP_COLUMNS", 0)
            for start in [result for result in found if result.objective != optimum][-2:]:
                assert_solved(problem, hybrid.solve(problem, method="exact", initial_solution=start), optimum, seed)


def test_branching_stops_at_its_memory_limit(monkeypatch):
    problem = medium("budget", 1, size=24)
    start = hybrid.Solution()
    monkeypatch.setattr(first_order, "SCIP_COLUMNS", 0)
    free = hybrid.solve(problem, method="exact", initial_solution=start)
    monkeypatch.setattr(first_order, "MAX_BRANCH_BYTES", 0)
    limited = hybrid.solve(problem, method="exact", initial_solution=start)
    assert "first_order_branches" in free.stats and "first_order_branches" not in limited.stats
    assert_solved(problem, limited, free.objective)


@pytest.mark.parametrize("seed", range(20))
def test_facility_bound_holds_for_every_open_set(seed):
    random = np.random.default_rng(seed)
    service, opening = random.integers(0, 9, (6, 6)) + np.diag(np.full(6, np.inf)), random.integers(0, 9, 6) / 2
    dual = lagrangian_bound(
        DenseTable(service).cheapest(6), opening, NO_LOADS, np.full(6, FREE, np.int8), np.zeros(6), 40.0, 100
    )
    for opened in (list(part) for k in range(1, 7) for part in itertools.combinations(range(6), k)):
        total = opening[opened].sum() + service[:, opened].min(axis=1).sum()
        assert total >= dual.bound + np.maximum(dual.margin[opened], 0).sum() - 1e-9


def test_eurc_keeps_a_tree_of_zero_cost_edges():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 0), (1, 2, 0), (2, 3, 0), (1, 3, 5)])
    assert hybrid.solve(hybrid.HopTree(graph, root=0, hop_limit=3), method="exact").objective == 0


def test_eurc_goes_beyond_urc():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (1, 3, 1), (2, 3, 2)])
    assert eurc(tree_task(hybrid.HopTree(graph, root=0, hop_limit=3))).graph.edges.count == 3


@pytest.mark.parametrize("limit", [499, 10**9, 300])
def test_a_slack_limit_builds_no_layers(limit):
    graph = nx.circular_ladder_graph(250)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 7 for edge in graph.edges}, "weight")
    result = hybrid.solve(hybrid.HopTree(graph, root=0, hop_limit=limit, terminals=range(0, 500, 9)))
    assert result.status == "optimal" and result.stats["size"].get("arcs", 0) <= 2 * len(graph.edges) + 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_deep_limit_that_binds_is_added_where_it_is_broken(seed):
    """A cheap path of 18 nodes with four dear chords, small enough to try every spanning tree."""
    random, graph = np.random.default_rng(seed), nx.Graph()
    graph.add_weighted_edges_from(
        (k, (k + random.integers(3, 12)) % 18, random.integers(4, 20)) for k in range(0, 12, 3)
    )
    graph.add_weighted_edges_from((k, k + 1, random.integers(0, 3)) for k in range(17))
    spare = len(graph.edges) - 17
    trees = [nx.restricted_view(graph, [], out).copy() for out in itertools.combinations(graph.edges, spare)]
    trees = [tree for tree in trees if nx.is_tree(tree)]
    for problem, fits in (
        (hybrid.HopTree(graph, root=0, hop_limit=8), lambda tree: nx.eccentricity(tree, 0) <= 8),
        (hybrid.DiameterTree(graph, diameter=15), lambda tree: nx.diameter(tree) <= 15),
    ):
        optimum = next(
            (tree.size("weight") for tree in sorted(trees, key=lambda t: t.size("weight")) if fits(tree)), None
        )
        for method in ("exact", "hybrid"):
            assert_solved(problem, hybrid.solve(problem, method=method), optimum)


def test_one_hop_needs_no_model():
    problem = hybrid.ClusterTree(geometric(0, 12), clusters=[[0, 1, 2], [3, 4, 5], [6, 7, 8, 9, 10, 11]], hop_limit=1)
    result = hybrid.solve(problem, method="exact")
    assert result.trace[-1].source == "best star" and "scip_runs" not in result.stats
    assert_solved(problem, result, hybrid.solve(problem, formulation="lx+").objective)
