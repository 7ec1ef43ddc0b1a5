"""Facilities that serve far more customers than list them among their nearest sites."""

import numpy as np
import pytest

import hybrid
from exact.implicit import facilities
from heuristics.facility import shortlists
from hybrid.solving import scheduler
from instances.problems import facility_tree
from instances.tasks import forms
from tests.forcing import assert_honest, bounds_only, force_implicit
from tests.samples import set_thresholds


def town(size, roots=(0,), **rules):
    """The roots are free."""
    points = hybrid.Points(np.random.default_rng(1).random((size, 2)) * 1000)
    return hybrid.FacilityTree(points, roots=roots, opening_costs=dict.fromkeys(range(len(roots), size), 3000), **rules)


@pytest.fixture
def short_lists(monkeypatch):
    set_thresholds(monkeypatch, offers=0)
    monkeypatch.setattr(forms, "LISTED_OFFERS", 0)
    bounds_only(monkeypatch)


@pytest.mark.parametrize("capacity", [None, 40])
def test_lists_of_six_offers_leave_a_small_gap_where_a_facility_serves_dozens(capacity, short_lists):
    result = hybrid.solve(town(700, facility_capacity=capacity), gap=0.07, time_limit=120, threads=1)
    assert result.gap <= 0.07
    assert len(result.solution.open_facilities) < 25


@pytest.mark.slow
def test_a_shortlist_gives_no_offers_to_the_node_that_stands_for_several_roots(short_lists, monkeypatch):
    monkeypatch.setattr(facility_tree, "MOST_MERGED_OFFERS", 0)
    monkeypatch.setattr(scheduler, "EFFORT", scheduler.EFFORT._replace(patience=1))
    listed = []
    around = shortlists.Shortlists.around
    monkeypatch.setattr(shortlists.Shortlists, "around", lambda *given: listed.append(around(*given)) or listed[-1])
    result = hybrid.solve(town(400, roots=[0, 1], facility_capacity=40), method="heuristic", threads=1)
    assert len(listed) > 1 and all(task.service.column.max() < 400 for task in listed)
    assert len(result.solution.open_facilities) < 16


def test_the_lists_stop_growing_at_their_limit(short_lists, monkeypatch):
    monkeypatch.setattr(facilities, "_MOST_OFFERS", 8000)
    lengths = []
    bound = facilities.lagrangian_bound
    monkeypatch.setattr(
        facilities, "lagrangian_bound", lambda offers, *more: lengths.append(len(offers.other)) or bound(offers, *more)
    )
    hybrid.solve(town(400), method="exact", threads=1)
    assert lengths[0] < lengths[-1] <= 8000


@pytest.mark.parametrize("seed", range(30))
def test_shortlists_and_longer_lists_keep_the_rules_and_an_honest_bound(seed, monkeypatch):
    random = np.random.default_rng(seed)
    metric = ["euclidean", "EUC_2D", "great-circle"][seed % 3]
    points = hybrid.Points(random.integers(0, [4, 60][seed % 4 > 0], (14, 2)), metric=metric)
    rules = [{"root": 0}, {"root": 0, "hop_limit": 2, "leaves": [2]}, {"diameter": 3}, {"roots": [0, 1]}, {"root": 0}]
    loads = {"demands": random.integers(0, 4, 14), "facility_capacity": dict(enumerate(random.integers(4, 14, 14)))}
    opening = dict(enumerate(random.choice([0, 0.5, 90, 150], 14, p=[0.05, 0.05, 0.45, 0.45])))
    problem = hybrid.FacilityTree(points, opening_costs=opening, **rules[seed % 5], **(loads if seed % 2 else {}))
    optimum = hybrid.solve(problem, threads=1).objective
    force_implicit(monkeypatch)
    bounds_only(monkeypatch)
    monkeypatch.setattr(forms, "_LEAST_OFFERS", 2)
    monkeypatch.setattr(shortlists, "TUNING", shortlists.TUNING._replace(crowded=-1, rounds=(0, 3), offers=3))
    result = hybrid.solve(problem, threads=1)
    assert_honest(problem, result, optimum, seed)
    assert result.solution is not None
