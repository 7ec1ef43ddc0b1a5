"""The checker's own geometry, sums and prices, against oracles in exact arithmetic."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import hybrid
from hybrid import Cable, CapacitatedTree, Points
from instances.graphs.crossings import crossing_pairs, on_grid
from instances.rules import partition
from instances.sums import Scale
from instances.tasks.loads import load_task
from tests.loads.samples import Sample

ROW = Points([(0, 0), (1, 0), (2, 0), (3, 0)])
SIZES = [Cable("thin", capacity=1.5, price=2), Cable("2 x + thick", capacity=4, price=3)]


@pytest.mark.parametrize("seed", range(60))
def test_both_tests_for_crossings_agree_with_solving_for_the_point(seed, monkeypatch):
    """On a small grid many links touch or lie along one line. A large step makes areas that overflow 64 bits."""
    monkeypatch.setattr(partition, "_SMALL_GROUP", 1 + seed % 4)
    draw = random.Random(seed)
    step = Fraction(draw.choice(["1", "0.1", "1000.000001", "90000.0000003", "1e13"]))
    places = [(draw.randint(0, 6) * step, draw.randint(-3, 3) * step) for _ in range(30)]
    oracle = Sample(places, {}, [], {}, set())
    grid = on_grid(np.array(places, float))
    laid = []
    for link in (draw.sample(range(30), 2) for _ in range(60)):
        links = np.array([*laid, link])
        crossed = [number for number, other in enumerate(laid) if oracle.cross(link, other)]
        found = partition.first_crossing(grid, links)
        assert (found[0] in crossed and found[1] == len(laid)) if crossed else found is None
        assert sorted(min(pair) for pairs in crossing_pairs(grid, links) for pair in pairs.tolist()) == crossed
        laid += [link] * (not crossed)


def test_the_feeders_around_a_root_are_not_tested_pair_by_pair(monkeypatch):
    tested = []
    sides = partition._sides
    monkeypatch.setattr(partition, "_sides", lambda lines, links: tested.append(len(links)) or sides(lines, links))
    problem = CapacitatedTree(Points(np.random.default_rng(0).random((6000, 2))), root=0, capacity=6, crossings=False)
    solution = hybrid.solve(problem, time_limit=0, threads=1).solution
    tested.clear()
    hybrid.check(problem, solution)
    assert sum(tested) < 100 * 6000


@pytest.mark.parametrize("step", ["1000.000001", "90000.0000003"])
def test_links_that_touch_on_fine_decimals_do_not_cross_for_any_method(step):
    places = [(0, 0), (3, 6), (1, 2), (0, 5)]
    points = Points([[float(value * Fraction(step)) for value in place] for place in places])
    problem = CapacitatedTree(points, root=0, crossings=False, forbidden=[(0, 2), (1, 2), (1, 3)], max_degree={2: 1})
    assert [hybrid.solve(problem, method=method).solution is None for method in ("heuristic", "exact")] == [False] * 2


@pytest.mark.parametrize("seed", range(30))
def test_the_scale_gives_the_verdict_of_exact_sums_and_never_a_stricter_one_to_the_solvers(seed):
    draw = np.random.default_rng(seed)
    demands = np.append(draw.random(5) * 10.0 ** draw.integers(-9, 0), 10.0 ** draw.integers(0, 12))
    scale = Scale.of(demands)
    for some in map(list, itertools.combinations(range(6), 3)):
        total = math.fsum(demands[some])
        summed = scale.summed(lambda amounts, some=some: amounts[some].sum())
        assert scale.ceiling(total * (1 - 1e-11)) < summed <= scale.ceiling(total)
        assert scale.counted[some].sum() <= scale.most(total)


@pytest.mark.parametrize("method", ["hybrid", "exact"])
@pytest.mark.parametrize(
    ("rules", "optimum"),
    [
        ({"cables": [Cable("thin", capacity=0.002, price=1), Cable("thick", price=100)]}, 121),
        ({"existing": {(0, 1): 0.002}}, 1 + math.sqrt(122)),
    ],
)
def test_small_demands_beside_a_large_one_keep_their_capacity(rules, optimum, method):
    sites = Points([(0, 0), (10, 0), (11, 0), (0, 1)])
    forbidden = [(0, 2), (1, 3)] if "existing" in rules else []
    demands = {1: 0.001, 2: 0.001000001, 3: 1e7}
    result = hybrid.solve(CapacitatedTree(sites, root=0, demands=demands, forbidden=forbidden, **rules), method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum)


def test_the_checker_prices_the_cables_that_it_is_given(tmp_path):
    problem = CapacitatedTree(ROW, root=0, demands={1: 1, 2: 1.5, 3: 1.5}, cables=SIZES, trench=10)
    result = hybrid.solve(problem)
    thick = replace(result.solution, cables=[SIZES[1].name] * 3)
    assert (result.objective, hybrid.check(problem, thick), result.solution.roots) == (38, 39, [0])
    hybrid.write_quantities(problem, thick, tmp_path / "bill.csv")
    assert "thin" not in (tmp_path / "bill.csv").read_text()
    assert hybrid.solve(problem, initial_solution=thick, time_limit=0).objective == 38
    for cables, message in (
        (["thin"] * 3, "carries 4, more than the cable that it is given"),
        ([SIZES[1].name, SIZES[1].name, None], "carries 1.5, more than the cable"),
        (["3 x thin"] * 3, "may not lie in parallel"),
        (["copper"] * 3, "'copper' is no cable"),
    ):
        with pytest.raises(hybrid.InvalidSolution, match=message):
            hybrid.check(problem, replace(thick, cables=cables))


def test_sets_of_parallel_cables_are_read_from_their_names():
    problem = CapacitatedTree(ROW, root=0, demands={3: 9}, cables=SIZES, parallel=True)
    result = hybrid.solve(problem)
    assert result.solution.cables[0] == "thin + 2 x 2 x + thick"
    assert hybrid.check(problem, result.solution) == result.objective == 3 * 8


def test_tables_that_took_for_ever():
    level = [Cable("a", price=100, per_load=2e-8), Cable("b", price=100, per_load=1e-8)]
    assert len(load_task(CapacitatedTree(ROW, root=0, demands={1: 1 / 3, 2: 2 / 7}, cables=level)).tariff.top) == 2
    alike = [Cable(size, capacity=size, price=size * 0.1) for size in (71.3, 113.7, 254.1)]
    points = Points(np.random.default_rng(0).random((2000, 2)))
    demands = dict.fromkeys(range(1, 2000), 27.3)
    limited = CapacitatedTree(points, root=0, demands=demands, cables=alike, parallel=True, capacity=1000)
    assert len(load_task(limited).tariff.top) < len(load_task(limited.with_limit("capacity", 2000)).tariff.top) < 100
    steep = CapacitatedTree(ROW, root=0, demands={1: 1e10, 2: 1e10}, cables=[Cable("a", per_load=1e10)])
    assert hybrid.solve(steep).objective == pytest.approx(3e20)


@pytest.mark.parametrize("count", [2, 3, 50, 5000])
def test_a_limit_that_the_solvers_drop_is_none_for_the_checker(count):
    demands = np.random.default_rng(count).integers(1, 50, count) / 3 + math.pi
    scale = Scale.of(demands)
    limits = math.fsum(demands) * (1 - 1e-16 * np.arange(0, 20_000, 7))
    assert [scale.ceiling(limit) == math.inf for limit in limits] == [
        scale.most(limit) == scale.total for limit in limits
    ]
