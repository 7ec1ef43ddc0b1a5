"""Routes and sizes under a simultaneity and a limit on the path drop, against brute force."""

import itertools
import math
import os

import numpy as np
import pytest

import hybrid
from exact.load_flows.model import FlowModel
from exact.load_flows.physical import PhysicalSizes
from exact.load_flows.proof import _suits_physics
from exact.load_flows.relaxation import FlowRelaxation
from exact.load_flows.services import HangingTrees
from exact.loads import sized
from exact.loads.columns import columns_of
from instances import path_sizing
from instances.incumbent import Incumbent
from instances.rules import equipment
from instances.tasks.loads import load_task
from instances.tasks.loads.valuation import Valuation
from tests.choices.test_optima import assert_honest
from tests.loads.samples import assert_agrees
from tests.physics.samples import CABLES, physical
from tests.samples import set_thresholds

SEEDS = range(3 * int(os.environ.get("HYBRID_SEEDS", 60)))


def small(seed):
    made = physical(seed, [2, 4, 5, 5, 5][seed % 5])
    return made, made.optimum()


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_brute_force(seed, monkeypatch):
    made, optimum = small(seed)
    problem = made.problem()
    for method in ("hybrid", "exact"):
        assert_agrees(made, hybrid.solve(problem, threads=1, method=method), optimum)
    set_thresholds(monkeypatch, few_nodes=0)
    assert_agrees(made, hybrid.solve(problem, threads=1, method="exact"), optimum)
    monkeypatch.setattr(sized, "SINGLE_SIZES", 1)
    set_thresholds(monkeypatch, few_edges=0, street_nodes=99 * (seed % 4 < 2))
    assert_agrees(made, hybrid.solve(problem, threads=1), optimum)


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_sparse_graphs_of_ten_nodes_agree_with_brute_force(seed, monkeypatch):
    made = physical(2 * seed, 10, chords=2, mid_size=True)
    set_thresholds(monkeypatch, few_nodes=15 * (seed % 3 == 0), few_edges=120 * (seed % 2), street_nodes=0)
    assert_agrees(made, hybrid.solve(made.problem(), threads=1), made.optimum())


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_flow_lp_bounds_at_any_weights_of_the_path_drops(seed):
    """It has no incumbent, which would hide a bound that is too high."""
    bounded = 0
    for own in range(12 * seed, 12 * seed + 12):
        made, optimum = small(own)
        problem = made.problem()
        task = load_task(problem)
        trees = HangingTrees(task) if task.optional.any() else None
        model = FlowModel(columns_of(task, True), trees, Valuation.of(task, None))
        if optimum is None or not _suits_physics(model) or not model.weighted.any():
            continue
        scale = (optimum or 1) / (problem.max_drop or math.inf)
        weight = model.weighted * scale * np.random.default_rng(own).choice([0.001, 0.05, 0.5], len(model.weighted))
        model = FlowModel(model.columns, trees, model.valuation, PhysicalSizes(task, weight))
        relaxation = FlowRelaxation(model, model.districts.finest, Incumbent(problem), fixing=False)
        for _ in range(15):
            relaxation.improve()
            if weight.any():
                relaxation.reweigh(1.0)
        assert relaxation.bound <= problem.sign * optimum + 1e-9 * optimum, own
        bounded += 1
    assert bounded


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_search_alone_comes_near_small_optima_and_its_bounds_hold(seed):
    made, optimum = small(seed)
    result = hybrid.solve(made.problem(), method="heuristic", threads=1)
    assert_honest(made, result, optimum)
    assert optimum is None or made.budget is not None or result.objective <= 1.15 * optimum


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_sizes_that_are_not_known_to_be_the_best_prove_nothing(seed, monkeypatch):
    made, optimum = small(seed)
    for module in (path_sizing, equipment):
        monkeypatch.setattr(module, "WHOLE_LINKS", 0)
    monkeypatch.setattr(path_sizing, "WIDTH", 1)
    monkeypatch.setattr(equipment, "_CLOSE_SIZES", 1)
    result = hybrid.solve(made.problem(), threads=1)
    assert_honest(made, result, optimum)
    assert optimum is None or result.status != "infeasible"


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_sizing_finds_the_cheapest_of_all_combinations(seed, monkeypatch):
    random = np.random.default_rng(seed)
    above = np.array([random.integers(-1, link) if link else -1 for link in range(7)])
    cost = np.sort(random.integers(0, 9, (7, 3)), axis=1).astype(float)
    drop = -np.sort(-random.random((7, 3)), axis=1)
    choices = path_sizing.Choices(above, 3 * np.arange(8), cost.ravel(), drop.ravel())
    limit = 1.15 * path_sizing.path_drops(choices, choices.start[1:] - 1).max()

    def keeps_limit(sizes):
        def to(link):
            return 0 if link < 0 else drop[link, sizes[link]] + to(above[link])

        return max(map(to, range(7))) <= limit

    least = min(cost[range(7), sizes].sum() for sizes in itertools.product(range(3), repeat=7) if keeps_limit(sizes))
    sizes, is_best = path_sizing.best_sizes(choices, limit)
    assert is_best and keeps_limit(sizes % 3) and choices.cost[sizes].sum() == least
    monkeypatch.setattr(path_sizing, "WHOLE_LINKS", 0)
    monkeypatch.setattr(path_sizing, "WIDTH", 2)
    sizes, is_best = path_sizing.best_sizes(choices, limit)
    assert keeps_limit(sizes % 3) and (not is_best or choices.cost[sizes].sum() == least)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_methods_for_many_points_are_honest(seed, monkeypatch):
    random = np.random.default_rng(seed)
    rules = {
        "demands": dict(enumerate(10 * random.integers(1, 5, 8))),
        "medium": hybrid.Electric(400, max_drop=[0.02, 0.001][seed % 5 == 4]),
        "simultaneity": hybrid.Simultaneity(0.2, 0.5) if seed % 2 else None,
    }
    problem = hybrid.CapacitatedTree(
        hybrid.Points(300 * random.random((8, 2))), root=0, cables=CABLES, trench=30, **rules
    )
    listed = hybrid.solve(problem, threads=1)
    set_thresholds(monkeypatch, implicit_nodes=2, loaded_edges=0)
    implicit = hybrid.solve(problem, threads=1)
    assert listed.status in ("optimal", "infeasible") and implicit.bound <= listed.bound * (1 + 1e-9)
    assert math.isclose(implicit.objective or 0, listed.objective or 0, rel_tol=0.03)
