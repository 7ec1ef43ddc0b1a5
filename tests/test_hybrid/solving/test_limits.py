"""Limits that are met exactly, that clash, or that leave only a star: the answer is right, and its proof ends."""

import math

import networkx as nx
import numpy as np
import pytest

import hybrid

PATH = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1)]


def proven(problem, **options):
    result = hybrid.solve(problem, threads=1, time_limit=60, **options)
    assert result.status == "optimal", result
    return result.objective


def measured(edges):
    graph = nx.empty_graph(1 + max(edge[1] for edge in edges))
    graph.add_edges_from((u, v, {"weight": cost, "metres": metres}) for u, v, cost, metres in edges)
    return graph


def detours(count, trunk, metres):
    """A trunk, then `count` stages. Each is a direct edge of cost 3, or a detour of two edges of cost 1."""
    graph = nx.Graph()
    graph.add_edge("root", 0, weight=1, metres=trunk)
    for stage in range(count):
        graph.add_edge(stage, stage + 1, weight=3, metres=metres)
        nx.add_path(graph, [stage, f"via {stage}", stage + 1], weight=1, metres=metres)
    return graph


def test_edges_of_no_length():
    edges = [(0, 5, 50, 0), (0, 6, 1, 0), (1, 2, 1, 0), (1, 3, 1, 1), (2, 6, 1, 1), (2, 7, 50, 0), (3, 5, 1, 1)]
    edges += [(4, 5, 1, 1), (6, 7, 1, 1)]
    problem = hybrid.HopTree(measured(edges), root=0, terminals=[5], length="metres", length_limit=1)
    assert {proven(problem, seed=seed) for seed in range(20)} == {50}


def test_a_length_limit_beside_a_hop_limit():
    edges = [(0, 7, 1, 1), (0, 8, 1, 1), (1, 3, 1, 20), (1, 4, 8, 1), (1, 5, 1, 1), (1, 6, 9, 1), (2, 4, 1, 1)]
    edges += [(2, 5, 1, 20), (2, 9, 1, 1), (3, 6, 1, 1), (7, 8, 1, 20), (8, 9, 1, 1)]
    problem = hybrid.HopTree(measured(edges), root=0, terminals=[6, 8], length="metres", length_limit=21, hop_limit=13)
    assert {proven(problem, seed=seed) for seed in range(20)} == {21}


def test_a_facility_whose_cheapest_path_is_four_times_too_long():
    edges = [(0, 4, 50, 1), (0, 7, 50, 0), (1, 5, 0, 0), (2, 6, 5, 0), (2, 7, 5, 0), (3, 4, 0, 0), (3, 10, 1, 1)]
    edges += [(4, 11, 1, 0), (5, 6, 50, 0), (5, 8, 1, 1), (6, 8, 1, 0), (7, 9, 5, 0), (8, 10, 1, 1)]
    costs = {"opening_costs": {0: 2, 1: 5}, "assignment_costs": {"farm": {0: 179, 1: 49}}}
    problem = hybrid.FacilityTree(measured(edges), root=0, length="metres", length_limit=1, hop_limit=13, **costs)
    assert {proven(problem, seed=seed) for seed in range(20)} == {118}


@pytest.mark.parametrize(("limit", "status"), [(538.3, "optimal"), (538.2999, "infeasible")])
def test_a_long_chain_at_its_length_limit(limit, status):
    chain = [(node, node + 1, 0.1) for node in range(5383)]
    assert hybrid.solve(hybrid.HopTree(chain, root=0, length_limit=limit), threads=1).status == status


@pytest.mark.parametrize(("budget", "revenue"), [(36_020.34, 1), (36_020.33, 0)])
def test_a_long_chain_at_its_budget(budget, revenue):
    chain = [(node, node + 1, 0.83) for node in range(43_398)]
    assert proven(hybrid.BudgetTree(chain, root=0, budget=budget, revenues={43_398: 1})) == revenue


@pytest.mark.parametrize(("trunk", "metres"), [(0, 1), (1000, 0.1), (math.pi, math.sqrt(2))])
def test_ten_of_twenty_equal_detours_fit(trunk, metres):
    rules = {"root": "root", "length": "metres", "length_limit": trunk + 30 * metres}
    graph = detours(20, trunk, metres)
    assert proven(hybrid.HopTree(graph, terminals=[20], **rules)) == 51
    assert proven(hybrid.BudgetTree(graph, revenues={1: 1, 20: 5}, budget=50, **rules)) == 1


def test_limits_that_only_clash_together_leave_no_huge_bound_in_the_trace():
    """Each terminal is in reach of both limits by some path, but by no single one."""
    graph = nx.Graph()
    nx.add_path(graph, [0, 1, 2, 3], weight=1, metres=1)
    graph.add_edge(0, 3, weight=1, metres=9)
    problem = hybrid.HopTree(graph, root=0, terminals=[3], hop_limit=2, length="metres", length_limit=5)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, method=method, threads=1, reductions=False)
        assert result.status == "infeasible"
        assert all(point.bound <= 4 or point.bound == math.inf for point in result.trace)


def test_stars_on_many_points():
    places = np.random.default_rng(0).random((1600, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    points = hybrid.Points(places)
    assert proven(hybrid.HopTree(points, root=0, hop_limit=1)) == pytest.approx(distances[0].sum())
    assert proven(hybrid.DiameterTree(points, diameter=2)) == pytest.approx(distances.sum(axis=1).min())
    assert proven(hybrid.DiameterTree(points, diameter=1, terminals=[3, 4])) == pytest.approx(distances[3, 4])
    assert hybrid.solve(hybrid.DiameterTree(points, diameter=1)).status == "infeasible"


@pytest.mark.parametrize(
    "limits", [{"hop_limit": 10**30}, {"hop_limit": 2**31}, {"length_limit": 1e15, "hop_limit": 2**63}]
)
def test_huge_limits_do_not_bind(limits):
    assert proven(hybrid.HopTree(PATH, root="a", **limits)) == 3
    assert proven(hybrid.BudgetTree(PATH, root="a", budget=1e15, revenues={"d": 2}, **limits)) == 2
    assert proven(hybrid.DiameterTree(PATH, diameter=limits["hop_limit"])) == 3


CAUSES = [
    ({"roots": ["a", "z"], "hop_limit": 2}, "'d' cannot be reached from the root within the hop limit: it is 1 too"),
    ({"root": "a", "leaves": ["z"], "hop_limit": 2}, "within the hop limit"),
    ({"root": "a", "length_limit": 9, "hop_limit": 2}, "within the hop limit"),
    ({"root": "a", "length_limit": 2.5}, "within the length limit: it is at least 3 away, 0.5 too far"),
    ({"root": "a", "leaves": ["c"]}, "every path to it passes through one of the leaves"),
    ({"root": "a", "forbidden": [("c", "d")]}, "the rules allow no path to it"),
]


@pytest.mark.parametrize(("rules", "cause"), CAUSES)
def test_the_stated_cause_of_infeasibility_is_the_true_one(rules, cause):
    assert cause in hybrid.solve(hybrid.HopTree([*PATH, ("z", "a", 1)], **rules)).stop_reason


def test_no_limit_is_blamed_alone_for_a_clash_of_two():
    problem = hybrid.HopTree([*PATH[:2], ("a", "c", 5)], root="a", hop_limit=1, length_limit=3)
    assert hybrid.solve(problem).stop_reason == "infeasible"
