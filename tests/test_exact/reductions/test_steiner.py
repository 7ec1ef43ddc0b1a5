"""Each test for Steiner trees without a limit, alone and with the others, against trying every set of nodes."""

import itertools
import math
import os
import random
from functools import cache, partial

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.reductions import steiner
from exact.reductions.extension import Extent
from exact.reductions.reduced_graph import ReducedGraph
from exact.reductions.subtrees import Duals
from exact.scope import Scope
from exact.steiner import proof as steiner_proof
from exact.steiner import regions
from heuristics.steiner import search
from hybrid.options import Options
from hybrid.solving.pipeline import run
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.incumbent import Incumbent
from tests.brute import assert_solved, cost_drawer
from tests.samples import geometric, scrambled, tree_task

SEEDS = range(3 * int(os.environ.get("HYBRID_SEEDS", 60)))


def spanning_cost(edges, nodes):
    """Infinite if the nodes are not connected. The edges come cheapest first."""
    part, costs = {node: {node} for node in nodes}, []
    for u, v, cost in edges:
        if u in part and v in part and part[u] is not part[v]:
            joined = part[u] | part[v]
            part.update(dict.fromkeys(joined, joined))
            costs.append(cost)
    return math.fsum(costs) if len(costs) == len(nodes) - 1 else math.inf


def optimum(edges, terminals):
    edges = sorted(edges, key=lambda edge: edge[2])
    others = {end for edge in edges for end in edge[:2]} - set(terminals)
    subsets = (part for size in range(len(others) + 1) for part in itertools.combinations(others, size))
    return min(spanning_cost(edges, [*terminals, *part]) for part in subsets)


@cache
def sample(seed):
    """Mostly with every degree 3 or 4 and terminals that are apart, so that the simple tests leave something."""
    rng = random.Random(seed)
    size, draw = rng.choice([8, 12, 14]), rng.choice([cost_drawer(rng), lambda: rng.randint(5, 8), lambda: 1])
    graph = rng.choice(
        [
            nx.random_regular_graph(rng.choice([3, 4]), size, seed),
            nx.gnm_random_graph(size, rng.randint(size - 1, 3 * size), seed),
            nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)),
        ]
    )
    terminals = rng.choice([nx.maximal_independent_set(graph, seed=seed)] * 2 + [rng.sample(list(graph), 5)])
    edges = [(u, v, float(draw())) for u, v in graph.edges]
    return len(graph), edges, terminals, optimum(edges, terminals)


def problem_of(seed):
    size, edges, terminals, _ = sample(seed)
    graph = nx.empty_graph(size)
    graph.add_weighted_edges_from(edges)
    return hybrid.SteinerTree(graph, terminals=terminals)


def check_reduction(reduce):
    """Return how many edges it removed in all."""
    removed = 0
    for seed in SEEDS:
        problem, best = problem_of(seed), sample(seed)[3]
        first = IncidenceGraph.of(
            *problem.graph.edges.entries(), np.isin(range(problem.graph.size), problem.terminal_indices)
        )
        reduced = reduce(ReducedGraph.of(first), Scope(Incumbent(problem), random=np.random.default_rng(seed)))
        if reduced is None:
            assert best == math.inf, seed
            continue
        incidence = reduced.incidence
        left = optimum(
            zip(incidence.one.tolist(), incidence.other.tolist(), incidence.cost),
            np.flatnonzero(incidence.terminal).tolist(),
        )
        assert reduced.fixed_cost + left == pytest.approx(best, rel=1e-12, abs=0), seed
        back = reduced.lifted(np.arange(reduced.edges))
        edges = zip(first.one[back].tolist(), first.other[back].tolist(), first.cost[back])
        assert optimum(edges, sample(seed)[2]) == pytest.approx(best, rel=1e-12, abs=0), seed
        removed += len(first.cost) - reduced.edges
    return removed


def one_round(extent):
    def reduce(reduced, scope):
        reduced = steiner.simplified(reduced)
        whole = reduced is not None and not (reduced.incidence.cost % 1).any()
        return reduced and steiner.examined(reduced, Duals.none(), extent, whole, scope)

    return reduce


@cache
def removed_by_simple_tests():
    return check_reduction(lambda reduced, scope: steiner.simplified(reduced))


@pytest.mark.slow
def test_degree_tests_then_blocks_and_free_edges():
    assert 0 < check_reduction(lambda reduced, scope: reduced.peeled()) < removed_by_simple_tests()


@pytest.mark.slow
def test_forced_edges_alone(monkeypatch):
    monkeypatch.setattr(steiner, "examine_nodes", lambda *arguments: None)
    assert check_reduction(one_round(Extent(0, 0))) > removed_by_simple_tests()


def test_special_distances_alone_and_extended(monkeypatch):
    monkeypatch.setattr(steiner, "forced_edges", lambda incidence, *known: np.zeros(len(incidence.cost), bool))
    plain, extended = (check_reduction(one_round(extent)) for extent in (Extent(0, 0), Extent(7, 1000)))
    assert removed_by_simple_tests() < plain < extended


def test_all_together():
    assert check_reduction(one_round(Extent(3, 100))) > removed_by_simple_tests()


@pytest.mark.parametrize("worthwhile", [0.9, 0])
@pytest.mark.parametrize("method", ["hybrid", "exact"])
@pytest.mark.slow
def test_the_whole_proof_from_a_near_optimal_start(method, worthwhile, monkeypatch):
    """With the first tests off, the duals get their turn. With no round worthwhile, the LP does too."""
    weak = dict.fromkeys(["plain", "with_ascent"] if not worthwhile else ["plain"], Extent(0, 0))
    monkeypatch.setattr(
        steiner_proof, "TUNING", steiner_proof.TUNING._replace(worthwhile=worthwhile, labels=0, all_subsets=0, **weak)
    )
    for seed in SEEDS[::2]:
        problem, (_, edges, terminals, best) = problem_of(seed), sample(seed)
        start = None
        if best < math.inf:
            shaken = nx.Graph()
            shaken.add_weighted_edges_from((u, v, cost * random.Random(u * v).uniform(1, 2)) for u, v, cost in edges)
            start = hybrid.solve(hybrid.SteinerTree(shaken, terminals=terminals), method="heuristic").solution
        result = hybrid.solve(problem, method=method, initial_solution=start, seed=seed)
        assert_solved(problem, result, best if best < math.inf else None, seed)


def test_reductions_can_be_turned_off():
    problem = problem_of(1)
    with_them, without = (hybrid.solve(problem, reductions=choice, method="exact") for choice in (True, False))
    assert "reductions" in with_them.stats["time"] and "reductions" not in without.stats["time"]
    assert with_them.objective == without.objective


def test_blocks_that_meet_in_a_node_that_is_no_terminal():
    graph = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4), (4, 5), (3, 5)])
    problem = hybrid.SteinerTree(graph, terminals=[0, 5], weight=None)
    scope = Scope(Incumbent(problem))
    proof = steiner_proof.SteinerProof(tree_task(problem), scope)
    scope.solve = lambda inner: run(inner, Options(threads=1), scope.random)
    assert proof._without_minor_blocks(ReducedGraph.of(proof.original), math.inf).fixed_cost == 1


@pytest.mark.parametrize("seed", range(12))
def test_larger_nets_agree_with_the_unreduced_proof(seed):
    graph = geometric(seed, 260, 4) if seed % 3 else scrambled(seed, 90, 150)
    nodes = sorted(max(nx.connected_components(graph), key=len))
    problem = hybrid.SteinerTree(graph, terminals=random.Random(seed).sample(nodes, len(nodes) // 5))
    assert_solved(problem, hybrid.solve(problem), hybrid.solve(problem, reductions=False).objective)


@pytest.mark.parametrize("all_subsets", [0, math.inf], ids=["Dijkstra-Steiner", "Dreyfus-Wagner"])
@pytest.mark.parametrize("method", ["hybrid", "exact"])
@pytest.mark.slow
def test_dynamic_programming_alone(all_subsets, method, monkeypatch):
    monkeypatch.setattr(steiner_proof, "TUNING", steiner_proof.TUNING._replace(all_subsets=all_subsets))
    monkeypatch.setattr(steiner_proof.SteinerProof, "examine", lambda self, reduced, *rest: reduced)
    seeds = range(max(len(SEEDS), 180))  # With the heuristics, few instances last until the enumeration.
    results = [hybrid.solve(problem_of(seed), method=method) for seed in seeds]
    for seed, result in enumerate(results):
        assert_solved(problem_of(seed), result, sample(seed)[3] if sample(seed)[3] < math.inf else None, seed)
    assert any("dynamic_programming" in result.stats["time"] for result in results)


def test_regions_only_improve_a_tree_and_keep_it_whole(monkeypatch):
    monkeypatch.setattr(
        regions, "TUNING", regions.TUNING._replace(edges=7, least=2, terminals=1, gap=-1, progress=1e-9)
    )
    gains = 0
    for seed in SEEDS:
        problem, (_, edges, terminals, best) = problem_of(seed), sample(seed)
        graph = nx.Graph([edge[:2] for edge in edges])
        if best == math.inf or len(terminals) < 2 or not nx.is_connected(graph):
            continue
        task, scope = tree_task(problem), Scope(Incumbent(problem))
        scope.solve = partial(run, options=Options(threads=1), random=scope.random)
        scope.incumbent.submit(task.design(terminals[0], np.array(list(nx.dfs_edges(graph, terminals[0])))), "start")
        incidence, before = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals), scope.incumbent.objective
        list(regions.solve_regions(task, incidence, scope))
        assert best * (1 - 1e-12) <= scope.incumbent.objective <= before, seed
        gains += scope.incumbent.objective < before
    assert gains > len(SEEDS) / 10


@pytest.mark.slow
def test_annealing_over_junctions_and_anchored_restarts_find_the_optimum(monkeypatch):
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(anchored_terminals=0, patch=2, first_annealing=0))
    for seed in SEEDS[::4]:
        if (best := sample(seed)[3]) < math.inf:
            assert hybrid.solve(problem_of(seed), method="heuristic").objective == pytest.approx(best), seed
