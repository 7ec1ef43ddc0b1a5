"""Facilities that fill up: every method against brute force, and the interface."""

import itertools
import json
import math
import os
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.first_order import branching
from exact.implicit.facilities import KNAPSACK_BOUND
from exact.scope import Scope
from heuristics.facility import loaded_search
from instances.incumbent import Incumbent
from instances.tasks import forms
from instances.tasks.building import facility_task
from tests.brute import cost_drawer
from tests.loads.samples import plain
from tests.samples import set_thresholds

SEEDS = range(2 * int(os.environ.get("HYBRID_SEEDS", 60)))


def sample(seed):
    rng = random.Random(f"cabinets {seed}")
    draw = cost_drawer(rng)
    size = rng.randint(2, 6)
    graph = nx.gnm_random_graph(size, rng.randint(size - 1, size + 3), seed=seed)
    nx.set_edge_attributes(graph, {edge: draw() for edge in graph.edges}, "weight")
    nx.set_edge_attributes(graph, {edge: rng.randint(0, 3) for edge in graph.edges}, "metres")
    rules = {"diameter": rng.randint(1, 4)}
    if rng.random() < 0.8:
        rules = {"roots": rng.sample(range(size), rng.choice([1, 1, 2])), "hop_limit": rng.choice([None, 1, 2, 3])}
        if rng.random() < 0.25:
            rules |= {"length": "metres", "length_limit": rng.randint(1, 5)}
    sites = sorted({*rng.sample(range(size), min(size, 4)), *rules.get("roots", ())})
    unit = Fraction(*rng.choice([(1, 1), (1, 10), (1, 3), (1000, 1)]))
    counts = rng.choice([[1], [1, 2, 3], [0, 1, 2], range(1, 50)])
    demands = {name: unit * rng.choice(counts) for name in "abcde"[: rng.randint(2, 5)]}

    def filled():
        return max(sum(rng.sample(list(demands.values()), 2)), unit)

    capacity = {site: filled() * rng.choice([0, 1, 1, 1, 1, 2]) for site in sites if rng.random() < 0.9}
    capacity = filled() if rng.random() < 0.4 else capacity
    if rng.random() < 0.2:  # A hair more, which a solver's tolerance would forgive.
        demands["a"] += unit / 10**9
    return graph, rules | {
        "opening_costs": {site: draw() for site in sites},
        "assignment_costs": {name: {site: draw() for site in sites if rng.random() < 0.85} for name in demands},
        "demands": demands,
        "facility_capacity": capacity,
    }


def problem_of(graph, arguments):
    return hybrid.FacilityTree(graph, **{name: plain(value) for name, value in arguments.items()})


def cheapest_tree(graph, arguments, opened):
    costs = []
    for count in range(len(graph)):
        for edges in itertools.combinations(graph.edges, count):
            forest = graph.edge_subgraph(edges).copy()
            forest.add_nodes_from(opened)
            if nx.is_forest(forest) and keeps_limits(forest, arguments, opened):
                costs.append(math.fsum(graph.edges[edge]["weight"] for edge in edges))
    return min(costs, default=math.inf)


def keeps_limits(forest, arguments, opened):
    if "diameter" in arguments:
        hops = dict(nx.all_pairs_shortest_path_length(forest))
        return all(hops[u].get(v, math.inf) <= arguments["diameter"] for u in opened for v in opened)
    roots = arguments["roots"]
    if any(nx.has_path(forest, *pair) for pair in itertools.combinations(roots, 2)):
        return False
    hops = nx.multi_source_dijkstra_path_length(forest, roots, weight=lambda *edge: 1)
    metres = nx.multi_source_dijkstra_path_length(forest, roots, weight="metres")
    most_hops = arguments["hop_limit"] or math.inf
    return all(v in hops and hops[v] <= most_hops and metres[v] <= arguments.get("length_limit", 99) for v in opened)


def brute_force(graph, arguments):
    offers = arguments["assignment_costs"]
    capacity = arguments["facility_capacity"]
    service = {}
    for servers in itertools.product(*offers.values()):
        load = dict.fromkeys(servers, 0)
        for name, site in zip(offers, servers):
            load[site] += arguments["demands"][name]
        if all(load[v] <= (capacity.get(v, math.inf) if isinstance(capacity, dict) else capacity) for v in load):
            opened = frozenset([*servers, *arguments.get("roots", ())])
            cost = math.fsum(offers[name][site] for name, site in zip(offers, servers))
            service[opened] = min(cost, service.get(opened, math.inf))
    best = math.inf
    for opened, cost in sorted(service.items(), key=lambda item: item[1]):
        cost += math.fsum(arguments["opening_costs"][site] for site in opened)
        if cost < best:
            best = min(best, cost + cheapest_tree(graph, arguments, opened))
    return best


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_brute_force(seed, monkeypatch):
    graph, arguments = sample(seed)
    optimum = brute_force(graph, arguments)
    problem = problem_of(graph, arguments)
    whole = {"formulation": "layered"} if "length_limit" not in arguments else {}
    for options in ({}, {"method": "exact"}, {"method": "exact", "reductions": False} | whole):
        result = hybrid.solve(problem, threads=1, seed=seed, **options)
        assert result.status == ("infeasible" if optimum == math.inf else "optimal"), result.stop_reason
        assert optimum == math.inf or math.isclose(result.objective, optimum, rel_tol=2e-9, abs_tol=2e-9)
        monkeypatch.setattr(branching, "SCIP_COLUMNS", 0)
    monkeypatch.setattr(loaded_search, "TUNING", loaded_search.TUNING._replace(region=(1, 3), moves_per_site=30))
    guess = hybrid.solve(problem, threads=1, method="heuristic")
    assert (guess.solution is None) == (optimum == math.inf)
    assert optimum == math.inf or guess.bound <= optimum * (1 + 1e-12) <= guess.objective * (1 + 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_knapsack_bound_is_below_brute_force(seed):
    graph, arguments = sample(seed)
    if "roots" in arguments:
        arguments["roots"] = arguments["roots"][:1]
    problem = problem_of(graph, arguments)
    if all(arguments["assignment_costs"].values()):
        bounds = [news.bound for news in KNAPSACK_BOUND.run(facility_task(problem), Scope(Incumbent(problem)))]
        assert max(bounds) <= brute_force(graph, arguments) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_the_methods_for_many_points_agree_with_those_for_few(seed, monkeypatch):
    random = np.random.default_rng(seed)
    points = hybrid.Points(random.integers(0, 60, (16, 2)), metric=["euclidean", "EUC_2D"][seed % 2])
    rules = [{"root": 0}, {"root": 0, "hop_limit": 2, "leaves": [2]}, {"diameter": 3}, {"roots": [0, 1]}][seed % 4]
    loads = {"demands": random.integers(1, 4, 16), "facility_capacity": 9}
    problem = hybrid.FacilityTree(points, opening_costs=dict.fromkeys(range(0, 16, 2), 40), **rules, **loads)
    optimum = hybrid.solve(problem, threads=1).objective
    set_thresholds(monkeypatch, implicit_nodes=5)
    implicit = hybrid.solve(problem, threads=1)
    assert implicit.status == "optimal" and implicit.objective == pytest.approx(optimum, rel=2e-9)
    assert "roots" in rules or "implicit graph, shortlisted edges" in implicit.stats["methods"]
    monkeypatch.setattr(forms, "LISTED_OFFERS", 1)
    monkeypatch.setattr(forms, "_LEAST_OFFERS", 3)
    abridged = hybrid.solve(problem, threads=1)
    assert abridged.bound <= optimum * (1 + 2e-9) and abridged.objective <= 1.05 * optimum


def cabinets(**more):
    """Without a capacity, the root serves all three customers for 3."""
    path = [(0, 1, 1), (1, 2, 1)]
    offers = {name: {0: 1, 1: 2 + number, 2: 9} for number, name in enumerate("abc")}
    return hybrid.FacilityTree(path, opening_costs={1: 5, 2: 5}, assignment_costs=offers, root=0, **more)


@pytest.mark.parametrize(
    ("loads", "objective"),
    [
        ({"demands": {"a": 7}}, 3),
        ({"facility_capacity": 3}, 3),
        ({"facility_capacity": 2}, 10),
        ({"facility_capacity": {0: 0}}, 15),
        ({"facility_capacity": {0: 0.3}, "demands": {"a": 0.1, "b": 0.2, "c": 0}}, 3),
        ({"facility_capacity": {0: 2, 1: 1}, "demands": {"a": 2}}, 18),
    ],
)
def test_capacities_hold_at_the_root_too_and_survive_saving(loads, objective, tmp_path):
    hybrid.save(cabinets(**loads), tmp_path / "problem.json")
    assert json.loads((tmp_path / "problem.json").read_text())["format_version"] == 3
    saved = hybrid.read(tmp_path / "problem.json")
    assert saved.demands == {"a": 1, "b": 1, "c": 1} | loads.get("demands", {})
    result = hybrid.solve(saved)
    assert (result.status, result.objective) == ("optimal", objective)


def test_a_plan_gives_the_load_of_each_facility(tmp_path):
    problem = cabinets(facility_capacity=0.3, demands={"a": 0.25, "b": 0.1, "c": 0.2})
    hybrid.write_plan(problem, hybrid.solve(problem), tmp_path / "plan.graphml")
    assert nx.get_node_attributes(nx.read_graphml(tmp_path / "plan.graphml"), "load") == {"0": 0.3, "1": 0.25}


def test_the_checker_names_the_facility_that_is_too_full():
    with pytest.raises(hybrid.InvalidSolution, match="the facility 0 serves 3, over its capacity of 2"):
        hybrid.check(cabinets(facility_capacity=2), hybrid.solve(cabinets()).solution)


@pytest.mark.parametrize(
    ("loads", "cause"),
    [
        ({"facility_capacity": 2, "demands": {"b": 2.5}}, "demand of customer 'b' is above the capacity of every"),
        ({"facility_capacity": {0: 1, 1: 1, 2: 0.5}}, "capacity for only 66% of the demand"),
    ],
)
def test_an_infeasible_problem_names_its_cause(loads, cause):
    result = hybrid.solve(cabinets(**loads))
    assert result.status == "infeasible" and cause in result.stop_reason


@pytest.mark.parametrize(
    ("loads", "cause"),
    [
        ({"facility_capacity": 0}, "must be positive"),
        ({"facility_capacity": {7: 1}}, "facility_capacity: key 7"),
        ({"demands": {"z": 1}}, "demands: key 'z'"),
        ({"demands": {"a": -1}}, "the demand of 'a'"),
    ],
)
def test_bad_loads_are_refused(loads, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        cabinets(**loads)


def test_a_published_model_refuses_capacities_by_name():
    with pytest.raises(hybrid.InputError, match="facility_capacity"):
        hybrid.solve(cabinets(facility_capacity=2), formulation="cut-f")
