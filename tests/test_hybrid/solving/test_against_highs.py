"""Every mix of rules on 10 to 40 nodes, against a model in HiGHS. CI runs this file with bounds checks on, too."""

import os

import pytest

import hybrid
from tests import highs

SEEDS = range(int(os.environ.get("HYBRID_MID_SIZE", 110)))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_highs(seed):
    sample = highs.instance(seed)
    expected = highs.optimum(sample)
    problem = sample.problem()
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, method=method, seed=seed, threads=1, time_limit=120)
        highs.assert_agrees(sample, result, expected)
    guess = hybrid.solve(problem, method="heuristic", seed=seed, threads=1, time_limit=0.02)
    if expected is None:
        assert guess.solution is None
    elif sample.kind == "budget":
        assert guess.bound >= expected - 1e-6
    else:
        assert guess.bound <= expected + 1e-6
