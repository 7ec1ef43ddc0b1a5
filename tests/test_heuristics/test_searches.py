import itertools
import math

import networkx as nx
import numpy as np
import pytest

import hybrid
from heuristics.destroy_repair.budget import BudgetSearch
from heuristics.destroy_repair.knapsack import trimmed
from heuristics.destroy_repair.search import DestroyRepairSearch
from heuristics.ring.construction import rounded
from heuristics.ring.search import RingSearch
from heuristics.search import Tally, drain
from hybrid.solving.catalogue import recipe_for
from hybrid.solving.preparation import prepare
from hybrid.solving.recipe import Case, chosen
from instances.checker import to_design
from instances.graphs.algorithms.trees import tree_edges
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.hint import Hint
from tests.brute import KINDS
from tests.samples import medium, tree_task


def start(problem, seed=0):
    incumbent = Incumbent(problem)
    task = prepare(problem, incumbent, False)
    new_search = next(chosen(recipe_for(problem).searches, task, Case(incumbent, reduce=False)))
    return new_search(task, incumbent, np.random.default_rng(seed)), incumbent


@pytest.mark.parametrize("terminals", [None, [2, 3]])
def test_a_stuck_greedy_tree_is_repaired(terminals):
    """Prim reaches node 2 over two cheap edges, and then has no hop left for node 3."""
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (0, 2, 10), (2, 3, 1)])
    search, incumbent = start(hybrid.HopTree(graph, root=0, hop_limit=2, terminals=terminals))
    search.construct()
    assert incumbent.value == (11 if terminals else 12)


def test_the_one_feasible_choice_of_cluster_nodes_is_found():
    graph = nx.empty_graph(150)
    graph.add_weighted_edges_from((node, node + 10, 1) for node in range(7, 140, 10))
    problem = hybrid.ClusterTree(graph, clusters=np.arange(150).reshape(15, 10).tolist(), hop_limit=14)
    assert hybrid.solve(problem, method="heuristic").objective == 14


@pytest.mark.parametrize("seed", range(20))
def test_tree_knapsack_is_exact(seed):
    random = np.random.default_rng(seed)
    parent = np.array([-1, *(random.integers(node) for node in range(1, 9))])
    cost, prize, budget = random.integers(0, 8, 9) / 4, random.random(9), random.integers(0, 20) / 4
    graph = nx.Graph((node, parent[node], {"weight": cost[node]}) for node in range(1, 9))
    ordered = nx.to_numpy_array(graph, range(9), nonedge=math.inf)
    search, _ = start(hybrid.BudgetTree(ordered, root=0, hop_limit=9, budget=budget, revenues=dict(enumerate(prize))))
    assert isinstance(search, DestroyRepairSearch)
    search.load(parent)
    kept = trimmed(search.state.forest, 0, prize, search.task.budget) >= 0
    subsets = (list(part) for k in range(9) for part in itertools.combinations(range(1, 9), k))
    best = max(prize[s].sum() for s in subsets if cost[s].sum() <= budget and set(parent[s]) <= {0, *s})
    assert cost[kept].sum() <= budget and prize[kept].sum() == pytest.approx(best)


@pytest.mark.parametrize("seed", range(1, 9, 2))
def test_ring_bookkeeping_stays_exact(seed):
    problem = medium("ring", seed, size=40)
    search, incumbent = start(problem, seed)
    search.construct()
    drain(search.run(1))
    ring = search.ring
    order = np.roll(ring.tour[: ring.counters.length], -ring.place[0])
    assert ring.counters.cost == incumbent.evaluate(Design.of_ring(problem, order))
    for node in set(range(1, 40)):
        nearest = sorted(problem.service.matrix[node, other] for other in order if other != node)
        assert (ring.first_cost[node], ring.second_cost[node]) == (
            nearest[0],
            min(nearest[1], search.costs.fallback[node]),
        )


def test_ring_rounding_stops_at_the_first_cycle_or_chains_all_paths():
    search, _ = start(hybrid.ring_star_class_two(8))
    assert isinstance(search, RingSearch)
    hint = Hint(np.array([1, 2, 1, 4, 5]), np.array([2, 3, 3, 5, 6]), np.array([1, 1, 0.9, 0.8, 0.7]))
    assert sorted(rounded(search.costs, hint, first_cycle=True)) == [1, 2, 3]
    assert sorted(rounded(search.costs, hint, first_cycle=False)) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("kind", KINDS)
def test_a_hint_at_the_optimum_leads_to_it(kind):
    problem = medium(kind, 3)
    best = hybrid.solve(problem, method="exact")
    search, incumbent = start(problem)
    formulation = recipe_for(problem).formulations[0].run(prepare(problem, Incumbent(problem), False), False)
    search.guided(formulation.hint(formulation.encode(to_design(problem, best.solution))))
    assert abs(incumbent.value) == best.objective


@pytest.mark.slow
def test_a_sparse_graph_never_becomes_a_matrix():
    graph = nx.grid_2d_graph(250, 200)  # A matrix would take 20 GB.
    problem = hybrid.HopTree(graph, root=(0, 0), hop_limit=450, terminals=[(249, 0), (0, 199)], weight=None)
    assert hybrid.solve(problem, method="heuristic", time_limit=2).objective == 448


@pytest.mark.parametrize("seed", range(6))
def test_a_tree_too_large_for_the_table_is_trimmed_with_rounded_prizes(seed, monkeypatch):
    problem = medium("budget", seed, 60)
    incumbent = Incumbent(problem)
    search = BudgetSearch(tree_task(problem), incumbent, np.random.default_rng(0))
    search.move_to(search.task.roots)
    search.grow(search.graph.lists.cost, search.task.targets, np.inf)
    monkeypatch.setattr("heuristics.destroy_repair.knapsack._TABLE_SIZE", 600)
    rough = incumbent.evaluate(search.design(0, tree_edges(search.affordable_part())))
    assert incumbent.value <= rough <= 0.85 * incumbent.value


def test_a_refill_spends_what_a_tree_leaves_of_the_budget():
    graph = nx.path_graph(6)
    nx.set_edge_attributes(graph, 1, "weight")
    problem = hybrid.BudgetTree(graph, root=0, hop_limit=5, budget=3, revenues=dict.fromkeys(range(1, 6), 10))
    incumbent = Incumbent(problem)
    search = BudgetSearch(tree_task(problem), incumbent, np.random.default_rng(0))
    search.move_to(search.task.roots)
    search.load(np.array([-1, 0, -1, -1, -1, -1]))
    search.reach_out(search.task.targets)
    search.submit(search.affordable_part(), "test")
    assert incumbent.value == -30


def test_a_tally_leaves_out_the_work_between_its_slices():
    incumbent = Incumbent(hybrid.HopTree([[0, 1], [1, 0]], root=0))

    def slices():
        incumbent.meter.work += 1
        yield
        incumbent.meter.work += 2

    tally = Tally(incumbent)
    for _ in tally.of(slices()):
        incumbent.meter.work += 100
    assert tally.work == 3
