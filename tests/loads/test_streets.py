"""The methods for loads on sparse graphs, forced on small ones, against brute force."""

import itertools
import math
import os
import random
from fractions import Fraction

import numpy as np
import pytest

import hybrid
from exact.load_flows import proof, relaxation, sizes
from exact.load_flows.core import core_of
from exact.load_flows.moats import line_bound, moats_of
from exact.load_flows.model import FlowModel
from exact.loads.columns import columns_of
from exact.loads.unloaded import corners_of
from exact.scope import Scope
from heuristics.loads import streets
from instances.incumbent import Incumbent
from instances.tasks.loads import load_task
from instances.tasks.loads.valuation import Valuation
from tests.loads.samples import assert_agrees, sample, thinned
from tests.samples import set_thresholds

SEEDS = range(2 * int(os.environ.get("HYBRID_SEEDS", 60)))


@pytest.fixture(autouse=True)
def every_graph_is_like_streets(monkeypatch):
    set_thresholds(monkeypatch, street_nodes=0, street_edges=100, few_edges=0)


def small(seed):
    size = [1, 2, 4, 5, 6, 7, 8, 8, 9, 9][seed % 10]
    made = sample(seed, size) if size < 7 else thinned(sample(seed, size), seed, 2 + seed % 2)
    return made, min((cost for _, cost in made.forests()), default=None)


def never_use_scip(monkeypatch):
    monkeypatch.setattr(relaxation, "TUNING", relaxation.TUNING._replace(scip_columns=-1, blind_columns=-1))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_proof_agrees_with_brute_force(seed, monkeypatch):
    made, optimum = small(seed)
    problem = made.problem()
    assert_agrees(made, hybrid.solve(problem, threads=1, method="exact", reductions=bool(seed % 3)), optimum)
    never_use_scip(monkeypatch)
    monkeypatch.setattr(proof, "CELLS", (1, 1, 10**9))
    monkeypatch.setattr(sizes, "MOST_SIZES", 1 + seed % 3)
    assert_agrees(made, hybrid.solve(problem, threads=1), optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_holds_for_any_districts_and_fixing_spares_every_better_forest(seed, monkeypatch):
    made, optimum = small(seed)
    if optimum is None:
        return
    monkeypatch.setattr(sizes, "MOST_SIZES", [14, 2][seed % 2])
    problem = made.problem()
    task = load_task(problem)
    forests = sorted(made.forests(), key=lambda forest: forest[1])
    designs = [task.forest(problem.to_design(hybrid.Solution(list(up.items()))).edges) for up, _ in forests[:6]]
    incumbent = Incumbent(problem)
    incumbent.submit(designs[-1], "test")
    columns = columns_of(task, reduce=False)
    model = FlowModel(columns, None, Valuation.of(task))
    scope = Scope(incumbent, reduce=False, random=np.random.default_rng(seed))
    with_moats = model.with_moats(moats_of(task, model.core, 0.0, scope))
    for width, priced in itertools.product({1, 2, model.districts.finest}, (model, with_moats)):
        lp = relaxation.FlowRelaxation(priced, width, incumbent, fixing=True)
        for _ in range(4):
            lp.improve()
        assert min(lp.bound, incumbent.value) <= optimum * (1 + 1e-12)
        for design in designs:
            if incumbent.evaluate(design) < incumbent.cutoff:
                owner = model.core.owner[columns.of_design(design)[0]]
                assert lp.alive[owner[owner >= 0]].any(axis=1).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_dual_ascent_is_a_bound_at_every_slope_below_the_tariff(seed):
    made, optimum = small(seed)
    task = load_task(made.problem())
    core = core_of(columns_of(task, reduce=False), None, 1.0, None)
    scope = Scope(Incumbent(task.problem), reduce=False, random=np.random.default_rng(seed))
    corners = corners_of(task)
    steepest = (task.tariff.rate(corners) / np.maximum(corners, 1)).min()
    for slope in (0.0, steepest / 3, steepest):
        bound = line_bound(core, slope, moats_of(task, core, slope, scope))
        assert optimum is None or bound <= optimum * (1 + 1e-12)


@pytest.mark.slow
def test_a_city_too_large_for_the_lp_gets_a_close_bound_from_the_dual_ascent(monkeypatch):
    monkeypatch.setattr(proof, "MOST_ARCS", 0)
    monkeypatch.setattr(streets, "TUNING", streets.TUNING._replace(quenched_nodes=0))
    result = hybrid.solve(hybrid.read("example:district", cables="example:pipes"), threads=1)
    assert "first_order" not in result.stats["time"] and "too large" in result.stop_reason
    assert 0 < result.gap < 0.1 and result.trace[-1].bound > 4 * result.trace[0].bound


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_search_alone_finds_small_optima(seed, monkeypatch):
    made, optimum = small(seed)
    monkeypatch.setattr(streets, "TUNING", streets.TUNING._replace(region=(1, 1.5)))
    result = hybrid.solve(made.problem(), method="heuristic", threads=1)
    assert (result.solution is None) == (optimum is None)
    assert optimum is None or math.isclose(result.objective, optimum, rel_tol=1e-6)


@pytest.mark.parametrize("most", [1, 3, 14])
@pytest.mark.parametrize("seed", range(10))
def test_no_size_costs_more_than_the_cables_that_it_stands_for(seed, most, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_SIZES", most)
    rng = random.Random(seed)
    made = sample(0, 2)
    made.parallel = bool(seed % 2)
    per_load = 0 if made.parallel else Fraction(1, 50)
    made.cables = [(rng.randint(1, 200), rng.randint(1, 60), per_load * rng.randint(0, 3)) for _ in range(20)]
    cables = [hybrid.Cable(str(k), capacity=q, price=p, per_load=float(s)) for k, (q, p, s) in enumerate(made.cables)]
    demands = {1: 1, 2: 299}
    problem = hybrid.CapacitatedTree(np.ones((3, 3)), root=0, demands=demands, cables=cables, parallel=made.parallel)
    table = sizes.sizes_of(load_task(problem).tariff, 300)
    assert len(table.price) <= most
    for load in range(1, 301):
        if (rate := made.rate(load)) is not None:
            excess = np.where(load > table.capacity, table.overflow, 0) * np.maximum(load - table.capacity, 0)
            assert (table.price + table.slope * load + excess)[table.least_load <= load].min() <= rate + 1e-9
