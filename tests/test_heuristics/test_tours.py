"""Lin-Kernighan, against all orders of a few nodes and against known optima of many."""

import itertools
import random

import numpy as np
import pytest

import hybrid
from heuristics.search import drain
from heuristics.tours import search as tours
from instances.incumbent import Incumbent
from tests.brute import cost_drawer


def searched(problem, seed, kicks):
    random = np.random.default_rng(seed)
    size = len(problem.nodes)
    search = tours.TourSearch(problem.links, random.permutation(size), Incumbent(problem), random)
    lengths = [length(problem, search.ring)]
    restart = search.restart(lambda links: random.permutation(size), kicks)
    for step in (search.descend(), search.ascend(0.0), search.kick(kicks), restart, search.kick(kicks)):
        drain(step)
        assert sorted(search.ring) == list(range(size))
        lengths.append(length(problem, search.ring))
    assert all(later <= earlier * (1 + 1e-12) for earlier, later in itertools.pairwise(lengths))
    return lengths[-1]


def length(problem, ring):
    return problem.links.lookup(ring, np.roll(ring, 1)).sum()


@pytest.mark.slow
def test_few_nodes_against_all_orders():
    found = []
    for seed in range(40):
        rng = random.Random(seed)
        size, draw = rng.randint(3, 8), cost_drawer(rng)
        matrix = np.zeros((size, size))
        for one, other in itertools.combinations(range(size), 2):
            is_missing = other > one + 1 and (one, other) != (0, size - 1) and rng.random() < 0.15 * (seed % 2)
            matrix[one, other] = matrix[other, one] = np.inf if is_missing else draw()
        orders = ((0, *rest, 0) for rest in itertools.permutations(range(1, size)))
        best = min(sum(matrix[link] for link in itertools.pairwise(order)) for order in orders)
        found.append(searched(hybrid.RingStar(matrix, matrix), seed, 30) == pytest.approx(best, rel=1e-9))
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_grid_is_toured_in_unit_steps(seed):
    points = hybrid.Points(list(itertools.product(range(20), range(15))))
    assert searched(hybrid.RingStar(points), seed, 600) == pytest.approx(300)


def test_points_on_a_line_and_on_top_of_each_other():
    points = hybrid.Points([(k // 3, k // 3) for k in range(60)])
    assert searched(hybrid.RingStar(points), 0, 100) == pytest.approx(2 * 19 * 2**0.5)


def test_a_crossover_takes_the_better_part_of_each_ring():
    angle = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    problem = hybrid.RingStar(hybrid.Points(np.column_stack((np.cos(angle), np.sin(angle)))))
    one, other = np.arange(30), np.arange(30)
    one[3:8] = one[3:8][::-1]
    other[15:22] = other[15:22][::-1]
    search = tours.TourSearch(problem.links, one, Incumbent(problem), np.random.default_rng(0))
    search.cross(other)
    assert length(problem, search.ring) == pytest.approx(length(problem, np.arange(30)))


def test_a_large_tour_keeps_its_existing_and_forbidden_links_without_a_matrix(monkeypatch):
    monkeypatch.setattr("instances.graphs.points.distance_matrix", None)
    points = hybrid.Points(list(itertools.product(range(50), range(50))))
    problem = hybrid.RingStar(points, alpha=3, existing=[(0, 2499)], forbidden=[(0, 1), (51, 52)])
    result = hybrid.solve(problem, threads=1, gap=0.01)
    assert {0, 2499} in map(set, result.solution.edges)
    assert "Lin-Kernighan" in {step.source for step in result.trace}
