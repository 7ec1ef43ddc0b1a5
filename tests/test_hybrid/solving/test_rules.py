"""Roots, length limits, leaves, and existing and forbidden edges, alone and together, against brute force."""

import itertools
import json
import math
import os
import random
import re
from functools import cache, partial

import networkx as nx
import pytest

import hybrid
from exact.path_flows import proof as path_flows
from tests import brute
from tests.brute import assert_solved, same
from tests.samples import set_thresholds

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)))
RULES = ("roots", "length_limit", "leaves", "existing", "forbidden")
ROOTED = ("hop", "budget", "facility")


def forests(graph, roots):
    """Each node's path from its root, for every forest that holds the roots."""
    others = [node for node in graph if node not in roots]
    for parents in itertools.product(*([None, *graph[node]] for node in others)):
        paths, parent = {root: [root] for root in roots}, {v: u for v, u in zip(others, parents) if u is not None}
        for _ in parent:
            paths |= {node: [*paths[above], node] for node, above in parent.items() if above in paths}
        if len(paths) == len(roots) + len(parent):
            yield paths


def drawn_rules(rng, graph, seed):
    chosen = [RULES[seed % 8]] if seed % 8 < 5 and seed % 16 < 8 else [rule for rule in RULES if rng.random() < 0.7]
    nodes, edges = list(graph), list(graph.edges)
    rules = {
        "roots": rng.sample(nodes, rng.randint(2, 3) if "roots" in chosen else 1),
        "hop_limit": rng.choice([None, None, 1, 2, 3, 3, 4]),
    }
    if "leaves" in chosen:
        rules["leaves"] = [node for node in nodes if node not in rules["roots"] and rng.random() < 0.3]
    rules |= {name: rng.sample(edges, rng.randint(1, 2)) for name in ("existing", "forbidden") if name in chosen}
    if "length_limit" in chosen:
        rules["length"] = rng.choice([None, "metres", "metres"])
        weight = rules["length"] or "weight"
        reach = sorted(nx.multi_source_dijkstra_path_length(graph, rules["roots"], weight=weight).values())
        rules["length_limit"] = rng.choice(reach[-1:] * 4 + reach[-2:]) * rng.choice(
            [1, 1, 1 - 1e-11, 1.1, 1.3, 1.6, 2.5]
        )
    return rules


@cache
def ruled(kind, seed):
    rng = random.Random(f"rules {kind} {seed}")
    draw, measure, size = brute.cost_drawer(rng), brute.cost_drawer(rng), rng.randint(4, 7)
    graph = nx.gnm_random_graph(size, rng.choice([size, size + 2, size + 4, 15 * (size < 7) + size]), seed=seed)
    for u, v in graph.edges:
        graph.edges[u, v].update(weight=draw(), metres=measure())
    rules = drawn_rules(rng, graph, seed)
    roots, (existing, forbidden) = (
        rules["roots"],
        ({frozenset(edge) for edge in rules.get(name, ())} for name in RULES[3:]),
    )
    terminals, revenues = rng.choice([list(graph), brute.some(rng, graph)]), {node: draw() for node in graph}
    budget, opening = (
        math.fsum(draw() for _ in range(rng.randint(0, 3))),
        {site: draw() for site in {*roots, *brute.some(rng, graph)}},
    )
    offers = {name: {site: 5 * draw() for site in opening if rng.random() < 0.8} for name in "abc"}
    found = []
    for paths in forests(graph, roots):
        edges = [tuple(path[-2:]) for path in paths.values() if len(path) > 1]
        lengths = (
            math.fsum(graph.edges[edge][rules.get("length") or "weight"] for edge in itertools.pairwise(path))
            for path in paths.values()
        )
        if (
            any(frozenset(edge) in forbidden or edge[0] in rules.get("leaves", ()) for edge in edges)
            or max(map(len, paths.values())) - 1 > (rules["hop_limit"] or size)
            or max(lengths) > rules.get("length_limit", math.inf) * (1 + 1e-14)
        ):
            continue
        cost = math.fsum(graph.edges[edge]["weight"] for edge in edges if frozenset(edge) not in existing)
        if kind == "hop" and paths.keys() >= set(terminals):
            found.append((cost, hybrid.Solution(edges, list(paths))))
        if kind == "budget" and cost <= budget * (1 + 1e-14):
            found.append((math.fsum(revenues[node] for node in paths), hybrid.Solution(edges, list(paths))))
        free = [site for site in opening if site in paths and site not in roots] if kind == "facility" else None
        for opened in (
            [] if free is None else ({*roots, *more} for k in range(4) for more in itertools.combinations(free, k))
        ):
            if all(opened & offer.keys() for offer in offers.values()):
                served = {name: min(opened & offer.keys(), key=offer.get) for name, offer in offers.items()}
                total = math.fsum(
                    [cost, *(opening[site] for site in opened), *(offers[c][s] for c, s in served.items())]
                )
                found.append((total, hybrid.Solution(edges, list(paths), served, open_facilities=list(opened))))
    given = graph
    if nx.density(graph) == 1 and not rules.get("length"):
        given = nx.to_numpy_array(graph, nodelist=range(size))
    problem = {
        "hop": lambda: hybrid.HopTree(given, terminals=terminals, **rules),
        "budget": lambda: hybrid.BudgetTree(given, budget=budget, revenues=revenues, **rules),
        "facility": lambda: hybrid.FacilityTree(given, opening_costs=opening, assignment_costs=offers, **rules),
    }[kind]()
    distinct = {f"{value:.11e}": (value, solution) for value, solution in found}
    return brute.Case(problem, sorted(distinct.values(), key=lambda pair: pair[0], reverse=kind == "budget")[:8])


@pytest.mark.parametrize("kind", ROOTED)
@pytest.mark.slow
def test_the_default(kind, tmp_path):
    assert sum(ruled(kind, seed).optimum is not None for seed in SEEDS) > len(SEEDS) / 3
    for seed in SEEDS:
        problem, ranked = sample = ruled(kind, seed)
        assert all(same(hybrid.check(problem, solution), value) for value, solution in ranked), seed
        hybrid.save(problem, tmp_path / "problem.json")
        loaded = hybrid.load(tmp_path / "problem.json")
        assert loaded.rules == problem.rules
        assert not problem.rules or json.loads((tmp_path / "problem.json").read_text())["format_version"] == 2
        for posed in (problem, loaded):
            assert_solved(problem, hybrid.solve(posed, seed=seed), sample.optimum, seed)


@pytest.mark.parametrize("kind", ROOTED)
@pytest.mark.slow
def test_heuristics_alone(kind):
    missed = 0
    for seed in SEEDS:
        sample = ruled(kind, seed)
        result = hybrid.solve(sample.problem, method="heuristic")
        if sample.optimum is None:
            assert result.solution is None, seed
        else:
            assert (result.bound - sample.optimum) * sample.problem.sign <= 1e-12 * sample.optimum, seed
            missed += result.solution is None or not same(result.objective, sample.optimum)
    assert missed <= len(SEEDS) / 20


@pytest.mark.parametrize("kind", ROOTED)
@pytest.mark.parametrize("levels", [1, 30], ids=["flows", "layers"])
@pytest.mark.slow
def test_exact_search_alone(kind, levels, monkeypatch):
    set_thresholds(monkeypatch, many_levels=levels)
    monkeypatch.setattr(path_flows, "TUNING", path_flows.TUNING._replace(iterations=100))
    for seed in SEEDS:
        sample = ruled(kind, seed)
        for start, reduce in [(None, False), (None, True), *((start, True) for _, start in sample.ranked[1::6])]:
            result = hybrid.solve(sample.problem, method="exact", initial_solution=start, reductions=reduce)
            assert_solved(sample.problem, result, sample.optimum, seed)


@pytest.mark.parametrize("kind", ROOTED)
def test_each_formulation_keeps_a_rule_or_refuses_it_by_name(kind, seeds):
    for seed in seeds:
        sample = ruled(kind, seed)
        for name in hybrid.formulations(sample.problem)[1:]:
            if sample.problem.length_limit is not None:
                with pytest.raises(hybrid.InputError, match=f"{re.escape(name)}.*length_limit"):
                    hybrid.solve(sample.problem, formulation=name)
                continue
            assert_solved(
                sample.problem,
                hybrid.solve(sample.problem, method="exact", formulation=name),
                sample.optimum,
                (seed, name),
            )
        if sample.problem.length_limit is None and sample.optimum is not None:
            assert (
                hybrid.lp_bound(sample.problem) - sample.optimum
            ) * sample.problem.sign <= 1e-7 * sample.optimum + 1e-14


def test_edge_rules_on_the_other_problems(tmp_path, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        graph = nx.gnm_random_graph(6, 11, seed=seed)
        nx.set_edge_attributes(graph, {edge: rng.randint(0, 9) / 4 for edge in graph.edges}, "weight")
        existing, forbidden, changed = rng.sample(list(graph.edges), 2), rng.sample(list(graph.edges), 2), graph.copy()
        nx.set_edge_attributes(changed, dict.fromkeys(existing, 0), "weight")
        changed.remove_edges_from(forbidden)
        for make in (
            partial(hybrid.SteinerTree, terminals=[0, 2, 4]),
            partial(hybrid.DiameterTree, diameter=3),
            partial(hybrid.ClusterTree, clusters=[[0, 1], [2, 3], [4, 5]], hop_limit=1),
            partial(hybrid.RingStar, alpha=4),
        ):
            hybrid.save(problem := make(graph, existing=existing, forbidden=forbidden), tmp_path / "problem.json")
            loaded = hybrid.load(tmp_path / "problem.json")
            assert (loaded.existing, loaded.forbidden) == (problem.existing, problem.forbidden)
            assert_solved(problem, hybrid.solve(loaded), hybrid.solve(make(changed)).objective, seed)


def path():
    return nx.Graph((u, v, {"weight": 1, "metres": 0.1 * (u + 1)}) for u, v in nx.path_graph(4).edges)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"roots": [0, 3]}, "join two roots"),
        ({"root": 0, "leaves": [2]}, "node 2 is one of the leaves"),
        ({"root": 0, "forbidden": [(2, 1)]}, r"edge \(1, 2\) is forbidden"),
        ({"root": 0, "length": "metres", "length_limit": 0.5999999999}, "over the length limit"),
    ],
)
def test_the_checker_names_the_rule(rules, cause):
    solution = hybrid.Solution(list(path().edges))
    assert hybrid.check(hybrid.HopTree(path(), root=0, length="metres", length_limit=0.6), solution) == 3
    with pytest.raises(hybrid.InvalidSolution, match=cause):
        hybrid.check(hybrid.HopTree(path(), **rules), solution)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({}, "needs root"),
        ({"root": 0, "roots": [1]}, "not both"),
        ({"roots": [0, 1], "leaves": [1]}, "root 1 cannot be"),
        ({"root": 0, "existing": [(0, 2)]}, "not an edge"),
        ({"root": 0, "forbidden": [0, 1]}, "pair of nodes"),
        ({"root": 0, "length": "miles"}, "has no 'miles'"),
        ({"root": 0, "length_limit": -1}, "negative"),
    ],
)
def test_bad_rules(rules, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        hybrid.HopTree(path(), **rules)


def test_an_infeasible_plan_names_the_farthest_and_its_excess():
    result = hybrid.solve(hybrid.HopTree(path(), root=0, length="metres", length_limit=0.25))
    assert result.status == "infeasible" and re.search("terminal 3 .* 0.6 away, 0.35 too far", result.stop_reason)


def test_a_length_limit_does_not_silently_lose_a_shorter_parallel_edge():
    graph = nx.MultiGraph([(0, 1, {"weight": 1, "metres": 9}), (0, 1, {"weight": 2, "metres": 3})])
    with pytest.raises(hybrid.InputError, match="the dearer is the shorter"):
        hybrid.HopTree(graph, root=0, length="metres", length_limit=5)
