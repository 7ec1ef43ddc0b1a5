"""The searches for thousands of sites, forced on small problems: savings, sectors, and the grid for crossings."""

import itertools
import math

import numpy as np
import pytest

import hybrid
from heuristics.loads import rebuilding, savings, search
from heuristics.loads.forest import Layout
from heuristics.search import drain
from instances.incumbent import Incumbent
from instances.tasks.loads import load_task
from instances.tasks.loads.shortlist import LOAD_SHORTLIST
from tests.loads.samples import Sample
from tests.loads.test_optima import SEEDS
from tests.samples import set_thresholds


def sites(seed, size):
    """With tied distances, unequal demands, and any of the rules that savings keep."""
    random = np.random.default_rng(seed)
    places = [tuple(place) for place in random.integers(0, size, (size, 2)).tolist()]
    edges = {(u, v): (math.dist(places[u], places[v]), 0) for u, v in itertools.combinations(range(size), 2)}
    roots = [0, 1][: 1 + seed % 2]
    demand = {node: int(random.integers(1, 4)) for node in range(len(roots), size)}
    rules = {"capacity": 3 + size // 8, "max_degree": [None, 2, 3][seed % 3], "leaves": [size - 1] * (seed % 5 > 2)}
    made = Sample(places, edges, roots, demand, set(range(size)), **rules)
    return made, made.problem(hybrid.Points(places))


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_savings_alone_find_the_optimum_of_brute_force(seed):
    made, problem = sites(seed, 7)
    incumbent = Incumbent(problem)
    searching = rebuilding.SavingsSearch(LOAD_SHORTLIST.run(problem), incumbent, np.random.default_rng(seed))
    drain(searching._start_anew(0.02, 1.0))
    assert incumbent.value == pytest.approx(min(cost for _, cost in made.forests()), rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_each_trial_leaves_a_network_at_the_cost_that_it_claims(seed):
    _, problem = sites(seed, 60)
    incumbent = Incumbent(problem)
    searching = rebuilding.SavingsSearch(LOAD_SHORTLIST.run(problem), incumbent, np.random.default_rng(seed))
    parts = searching._built(searching.sites, np.zeros((0, 2), np.int64))
    costs = []
    for temperature in [100.0] * 10 + [0.0] * 10:
        savings.rebuild(searching.sites, parts, searching.trial, temperature, 20, savings.Ruin(), searching.rng)
        edges, cost = savings.forest_of(searching.sites, parts)
        assert incumbent.evaluate(searching.task.forest(edges)) == pytest.approx(cost, rel=1e-12)
        costs.append(cost)
    assert all(later <= earlier + 1e-9 for earlier, later in itertools.pairwise(costs[9:])) and costs[-1] < costs[9]


def test_many_feeders_of_one_cable_get_savings_and_potentials(monkeypatch):
    set_thresholds(monkeypatch, implicit_nodes=10, loaded_edges=0)
    result = hybrid.solve(sites(0, 80)[1], threads=1, gap=0.12, time_limit=60)
    assert result.gap <= 0.12 and {"ruin and recreate by savings", "load potentials"} <= set(result.stats["methods"])


@pytest.mark.parametrize("seed", SEEDS[:20])
@pytest.mark.parametrize("obstacles", [None, [[(4.2, 4.2), (4.8, 4.2), (4.5, 4.8)]]], ids=["open", "obstacle"])
def test_the_grid_finds_every_crossing(seed, obstacles):
    """The forest is random, so it has links of all lengths. On even seeds many of the places lie in line."""
    random = np.random.default_rng(seed)
    places = random.random((90, 2)) if seed % 2 else random.permutation(np.indices((10, 10)).reshape(2, -1).T)[:90]
    problem = hybrid.CapacitatedTree(hybrid.Points(places, obstacles=obstacles), root=0, capacity=10, crossings=False)
    task = load_task(problem)
    searching = search.LoadSearch(task, Incumbent(problem), random)
    parent = np.array([-1, *(random.integers(node) for node in range(1, 90))])
    forest = searching._planted(searching.network, Layout(parent, task.customers), is_solution=False)
    assert forest.totals.crossings == len(task.crossing_pairs(np.column_stack((parent, range(90)))[1:])) > 0


def test_a_run_in_a_sector_changes_nothing_outside_it(monkeypatch):
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(sector=(20, 20), sector_moves=100))
    problem = hybrid.CapacitatedTree(hybrid.Points(np.random.default_rng(3).random((150, 2))), root=0, capacity=8)
    incumbent = Incumbent(problem)
    searching = search.LoadSearch(load_task(problem), incumbent, np.random.default_rng(0))
    searching._submit(searching.layouts.completed(searching.swept[0]))
    first = incumbent.value
    for _ in range(10):
        before = searching._best_layout().parent
        drain(searching._anneal_sector())
        assert (searching._last.parent != before).sum() < 20 + 8
    assert incumbent.value < first


def test_without_a_time_limit_the_runs_do_not_grow(monkeypatch):
    monkeypatch.setattr(rebuilding, "TUNING", rebuilding.TUNING._replace(usual_limit=0.01))
    problem = sites(0, 20)[1]
    searching = rebuilding.SavingsSearch(LOAD_SHORTLIST.run(problem), Incumbent(problem), np.random.default_rng(0))
    first = searching._length
    drain(searching.run(0.1))
    assert searching._length == first
