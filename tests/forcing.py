"""Forcing the methods for large complete graphs on small ones."""

import hybrid
from exact.implicit import subtrees
from exact.ring import model as ring_model
from exact.ring import sparse as ring
from heuristics.implicit import search
from heuristics.ring import search as ring_search
from instances.graphs import points
from instances.graphs.implicit import sorting
from instances.tasks import forms
from tests.brute import same
from tests.samples import set_thresholds


def force_implicit(monkeypatch):
    """Lists hold one or two neighbours, so that most optima need an edge that is in none."""
    set_thresholds(monkeypatch, implicit_nodes=2, shortlist_nodes=4, offers=0, ring_nodes=2)
    monkeypatch.setattr(forms, "LISTED_OFFERS", 0)
    monkeypatch.setattr(sorting, "COMPILED_SORT", 30)
    monkeypatch.setattr(points, "_LISTED", 0)
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(neighbours=2, region=5, patch=2, moves_per_node=60))
    monkeypatch.setattr(ring, "TUNING", ring.TUNING._replace(links=0, servers=0.5, patience=3))
    monkeypatch.setattr(ring_search, "TUNING", ring_search.TUNING._replace(insertion_nodes=0, reordered_nodes=(3, 99)))
    monkeypatch.setattr(subtrees, "TUNING", subtrees.TUNING._replace(nodes=(1, 3), patience=2))


def bounds_only(monkeypatch):
    """No model of all edges follows, which would hide a bound that is too weak."""
    set_thresholds(monkeypatch, listed_nodes=0)
    monkeypatch.setattr(ring_model, "MAX_COLUMNS", 0)


def assert_honest(problem, result, optimum, context):
    if optimum is None:
        assert result.solution is None, context
        return
    assert result.status != "infeasible", context
    assert problem.sign * (result.bound - optimum) <= 1e-12 * optimum, context
    assert result.solution is None or hybrid.check(problem, result.solution) == result.objective
    assert result.status != "optimal" or same(result.objective, optimum), context
