"""The proof and the search for long limits, forced on small instances."""

import itertools
import os
import random

import networkx as nx
import pytest

import hybrid
from exact.path_flows import model, proof
from heuristics.destroy_repair import search
from tests.brute import assert_solved, case
from tests.samples import set_thresholds

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)))


@pytest.fixture(params=[0, 20_000], ids=["one state a node", "a state for each hop"])
def forced(request, monkeypatch):
    set_thresholds(monkeypatch, many_levels=1)
    monkeypatch.setattr(proof, "TUNING", proof.TUNING._replace(transitions=request.param, iterations=100))
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(region=4))


@pytest.mark.parametrize("kind", ["hop", "budget", "facility"])
@pytest.mark.slow
def test_against_brute_force(kind, forced):
    for seed in SEEDS:
        sample = case(kind, seed)
        assert_solved(sample.problem, hybrid.solve(sample.problem), sample.optimum, seed)
        for start, reduce in [(None, False), *((start, True) for _, start in sample.ranked[1::6])]:
            result = hybrid.solve(sample.problem, method="exact", initial_solution=start, reductions=reduce)
            assert_solved(sample.problem, result, sample.optimum, seed)


def streets(seed):
    """A grid with some edges split and some dead ends, and a limit that barely allows its terminals."""
    rng, graph = random.Random(seed), nx.Graph()
    for u, v in nx.grid_2d_graph(4, 4).edges:
        path = [u, *((u, v, k) for k in range(rng.choice([0, 0, 1, 2]))), v]
        graph.add_weighted_edges_from((*pair, rng.choice([0, 1, 2.5, 4, 9, 20])) for pair in itertools.pairwise(path))
    graph.add_weighted_edges_from((node, f"end {k}", 3) for k, node in enumerate(rng.sample(list(graph), 5)))
    terminals, hops = rng.sample(list(graph), 12), nx.single_source_shortest_path_length(graph, (0, 0))
    return graph, terminals, max(hops[node] for node in terminals) + rng.randint(0, 2)


@pytest.mark.parametrize("seed", range(8))
def test_flows_and_contraction_agree_with_the_layered_model(seed, forced):
    graph, terminals, limit = streets(seed)
    offers = {name: {site: 7 * ((name * k) % 5) for k, site in enumerate(terminals[name::3])} for name in range(9)}
    for problem in (
        hybrid.HopTree(graph, root=(0, 0), hop_limit=limit, terminals=terminals),
        hybrid.BudgetTree(graph, root=(0, 0), hop_limit=limit - 2, budget=70, revenues=dict.fromkeys(terminals, 3)),
        hybrid.FacilityTree(
            graph, root=(0, 0), hop_limit=limit, opening_costs=dict.fromkeys(terminals, 2), assignment_costs=offers
        ),
    ):
        optimum = hybrid.solve(problem, formulation=hybrid.formulations(problem)[1]).objective
        for method in ("exact", "hybrid"):
            assert_solved(problem, hybrid.solve(problem, method=method), optimum)


def test_the_sample_needs_flows(forced, monkeypatch):
    added, original = [], model.PathFlowModel.add_flow
    monkeypatch.setattr(model.PathFlowModel, "add_flow", lambda *given: added.append(original(*given)))
    for graph, terminals, limit in map(streets, range(8)):
        hybrid.solve(hybrid.HopTree(graph, root=(0, 0), hop_limit=limit, terminals=terminals), method="exact")
    assert len(added) > 5
