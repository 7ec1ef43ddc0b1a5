"""Every mix of rules on 10 to 40 nodes, against a model in HiGHS. CI runs this file with bounds checks on, too."""

import os

import pytest

import hybrid
from exact.first_order import branching
from heuristics.loads import search
from tests import highs
from tests.loads import highs as load_highs
from tests.loads.samples import assert_agrees, sample, thinned
from tests.prizes.samples import with_prizes
from tests.samples import set_thresholds

SEEDS = range(int(os.environ.get("HYBRID_MID_SIZE", 110)))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_highs(seed):
    made = highs.instance(seed)
    expected = highs.optimum(made)
    problem = made.problem()
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(made, result, expected)
    guess = hybrid.solve(problem, method="heuristic", seed=seed, threads=1, time_limit=0.02)
    if expected is None:
        assert guess.solution is None
    elif made.kind == "budget":
        assert guess.bound >= expected - 1e-6
    else:
        assert guess.bound <= expected + 1e-6


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 8 + 1])
def test_trees_with_loads_agree_with_highs(seed, monkeypatch):
    made = sample(seed, [10, 12, 14, 11, 18, 20, 12, 14, 15, 15, 40, 13, 25, 30][seed % 14], mid_size=True)
    optimum = load_highs.optimum(made)
    problem = made.problem()
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(recombination_gap=0.0))
    if seed % 2:
        monkeypatch.setattr(branching, "SCIP_COLUMNS", 100)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, method=method, seed=seed, threads=1, time_limit=120)
        assert_agrees(made, result, optimum, 1e-6)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 8 + 1])
def test_loads_on_streets_agree_with_highs(seed, monkeypatch):
    made = thinned(sample(seed, 14 + 13 * (seed % 3), mid_size=True), seed, 16)
    made.hop_limit = made.hop_limit and made.hop_limit + 4
    made.capacity = made.capacity and 3 * made.capacity
    set_thresholds(monkeypatch, street_nodes=0)
    result = hybrid.solve(made.problem(), seed=seed, threads=1, time_limit=120)
    assert_agrees(made, result, load_highs.optimum(made), 1e-6)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 8 + 1])
def test_facilities_with_capacities_agree_with_highs(seed):
    made = highs.with_capacities(seed)
    expected = highs.optimum(made)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(made.problem(), method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(made, result, expected)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4 + 1])
def test_prize_trees_agree_with_highs(seed):
    made = with_prizes(seed, limited=seed % 8 != 5)
    expected = highs.optimum(made)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(made.problem(), method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(made, result, expected)
