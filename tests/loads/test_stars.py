"""The search among optional junctions of a complete graph: terminals first, and stars afterwards."""

import itertools
import math

import numpy as np
import pytest

import hybrid
from heuristics.loads import junctions
from heuristics.loads.rebuilding import SAVINGS_SEARCH
from heuristics.loads.search import LOAD_SEARCH
from heuristics.loads.stars import with_stars
from instances.incumbent import Incumbent
from instances.tasks.loads.shortlist import LOAD_SHORTLIST, shortlist_of_targets
from tests.forcing import assert_honest
from tests.loads import highs
from tests.loads.samples import sample, with_choices
from tests.loads.test_junctions import among_junctions
from tests.loads.test_optima import SEEDS
from tests.samples import set_thresholds


def starred(problem, edges):
    task = shortlist_of_targets(LOAD_SHORTLIST.run(problem))
    design, _ = with_stars(task, task.forest(np.array(edges, np.int64).reshape(-1, 2)))
    return design


def on_points(seed, size, **options):
    """With any mix of rules. Every other node is a junction, and a third of the samples have roots to open."""
    made = sample(seed, size, **options)
    made.has_lengths = False
    made.edges = {
        (u, v): (math.dist(made.places[u], made.places[v]), 0) for u, v in itertools.combinations(made.nodes, 2)
    }
    made.forbidden = made.forbidden[:1]  # With more, so small a graph would not count as complete.
    made.length_limit = made.length_limit and 1.5 * max(weight for weight, _ in made.edges.values())
    made.terminals = set(made.nodes[::2])
    made.demand = {node: amount for node, amount in made.demand.items() if node in made.terminals}
    if seed % 3 == 0:
        made = with_choices(made, seed, **options)
        made.prizes = made.revenues = made.budget = None
        made.terminals = set(made.nodes[::2])
    return made, made.problem(hybrid.Points(made.places))


@pytest.mark.parametrize("edges", [[(0, 1), (0, 2)], [(0, 1), (1, 2)]], ids=["siblings", "in a row"])
@pytest.mark.parametrize(("thick", "gets_a_star"), [(1.1, True), (3.0, False)])
def test_a_triangle_gets_its_star_unless_the_thick_cable_costs_too_much(edges, thick, gets_a_star):
    corners = [(math.cos(angle), math.sin(angle)) for angle in np.radians([0, 120, 240])]
    cables = [hybrid.Cable("thin", capacity=1, price=1), hybrid.Cable("thick", price=thick)]
    problem = hybrid.CapacitatedTree(hybrid.Points([*corners, (0, 0)]), root=0, terminals=range(3), cables=cables)
    cost = Incumbent(problem).evaluate(starred(problem, edges))
    # In a row, the thick cable is there already, and the star shortens it.
    has_star = gets_a_star or edges[1] == (1, 2)
    assert cost == pytest.approx(2 + thick if has_star else 2 * math.sqrt(3))


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_stars_keep_the_capacities_and_never_cost_more(seed):
    made, problem = among_junctions(2 + 4 * seed + seed % 2, 16)  # These seeds make half of the nodes junctions.
    random = np.random.default_rng(seed)
    served = [*made.roots, *random.permutation(sorted(made.terminals - set(made.roots))).tolist()]
    compared = 0
    for reach in itertools.islice(itertools.cycle([1, 2, 3, 9]), 40):
        parent = {served[at]: served[random.integers(min(at, reach))] for at in range(len(made.roots), len(served))}
        is_allowed = not {tuple(sorted(link)) for link in parent.items()} & set(made.forbidden)
        if is_allowed and (before := made.cost(parent)) is not None:
            after = Incumbent(problem).evaluate(starred(problem, list(parent.items())))
            assert after <= before * (1 + 1e-12)
            compared += 1
    assert compared


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_rules_in_combination_agree_with_brute_force(seed, monkeypatch):
    made, problem = on_points(seed, 6)
    optimum = made.optimum()
    set_thresholds(monkeypatch, implicit_nodes=2, loaded_edges=0)
    result = hybrid.solve(problem, threads=1, seed=seed)
    assert_honest(problem, result, optimum, seed)
    assert optimum is None or made.cost_of(result.solution) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_search_comes_near_the_optimum_of_highs(seed, monkeypatch):
    made, problem = on_points(seed, 11, mid_size=True)
    optimum = highs.optimum(made)
    set_thresholds(monkeypatch, implicit_nodes=2, loaded_edges=0)
    result = hybrid.solve(problem, method="heuristic", threads=1, seed=seed)
    assert (result.solution is None) == (optimum is None)
    assert optimum is None or optimum * (1 - 1e-6) <= made.cost_of(result.solution) <= 1.05 * optimum + 1e-6


@pytest.mark.parametrize(("capacity", "first"), [(5, SAVINGS_SEARCH), (60, LOAD_SEARCH)])
def test_stars_improve_the_first_forest_of_either_search(capacity, first):
    points = hybrid.Points(np.random.default_rng(2).random((900, 2)))
    problem = hybrid.CapacitatedTree(points, root=0, terminals=range(60), capacity=capacity)
    method = junctions.before_junctions(first)
    assert method.name in hybrid.solve(problem, gap=0.9, threads=1).stats["methods"]
    incumbent = Incumbent(problem)
    searching = method.run(LOAD_SHORTLIST.run(problem), incumbent, np.random.default_rng(0))
    searching.construct()
    assert incumbent.source == junctions.SOURCE and incumbent.value < searching.best_direct.value
