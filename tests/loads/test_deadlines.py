"""A first network comes at once, and no step then outlasts a time limit. The tests count work, and read no clock."""

import math

import numpy as np
import pytest

import hybrid
from heuristics.facility import loaded_search
from heuristics.loads import search
from instances.incumbent import Incumbent
from instances.tasks.loads.shortlist import LOAD_SHORTLIST
from tests.loads import highs
from tests.loads.samples import assert_agrees, sample, thinned


def points(count):
    return hybrid.Points(np.random.default_rng(0).random((count, 2)) * 1000)


def test_full_facilities_get_a_solution_without_any_chain(monkeypatch):
    """Only near offers are listed, and many customers find those full."""
    monkeypatch.setattr("instances.tasks.forms.LISTED_OFFERS", 0)
    monkeypatch.setattr(loaded_search, "serve_all", None)
    demands = np.random.default_rng(1).integers(1, 10, 3000)
    opening = dict.fromkeys(range(100), 300)
    room = math.ceil(1.02 * demands.sum() / 100)
    problem = hybrid.FacilityTree(points(3000), root=0, opening_costs=opening, demands=demands, facility_capacity=room)
    result = hybrid.solve(problem, time_limit=0, threads=1)
    assert hybrid.check(problem, result.solution) == result.objective


@pytest.mark.parametrize("strings", [{}, {"max_degree": 2}])
@pytest.mark.parametrize("which", [0, 7, 35, 36, 100, 300])
def test_the_sweep_avoids_a_forbidden_edge_that_it_would_take(which, strings):
    rules = {"root": 0, "capacity": 12, "max_feeders": 36, "crossings": False} | strings
    edges = hybrid.solve(hybrid.CapacitatedTree(points(400), **rules), time_limit=0, threads=1).solution.edges
    forbidden = sorted(edges, key=sorted)[which : which + 1]
    problem = hybrid.CapacitatedTree(points(400), forbidden=forbidden, **rules)
    assert hybrid.solve(problem, time_limit=0, threads=1).status == "feasible"


def test_a_slice_without_crossings_stays_short_on_many_sites():
    problem = hybrid.CapacitatedTree(points(8000), root=0, capacity=6, crossings=False)
    incumbent = Incumbent(problem)
    annealing = search.LoadSearch(LOAD_SHORTLIST.run(problem), incumbent, np.random.default_rng(0))
    annealing.construct()
    before = incumbent.meter.work
    next(annealing.run(1.0))
    assert 0 < incumbent.meter.work - before < 0.5


@pytest.mark.parametrize("seed", range(40))
def test_a_small_graph_with_a_few_loops_needs_no_first_order_lp(seed):
    made = thinned(sample(seed, 12 + seed % 10, mid_size=True), seed, 1 + seed % 3)
    result = hybrid.solve(made.problem(), threads=1)
    assert_agrees(made, result, highs.optimum(made), tolerance=1e-6)
    assert "load-indexed model" not in result.stats["methods"]
