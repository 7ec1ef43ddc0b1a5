import itertools

import numpy as np
import pytest

import hybrid
from exact.first_order import branching
from exact.models.model import LpPoint
from exact.ring.cluster_branching import ClusterBranching
from exact.ring.model import RingModel
from exact.scip.driver import branch_and_cut
from exact.scope import Scope
from instances.incumbent import Incumbent
from instances.solution import Design
from tests.brute import assert_solved, case, same
from tests.samples import medium

FAMILIES = ["pair", "connectivity", "2-matching", "odd-hole", "odd-hole connectivity"]
TRIANGLE = {(0, 5): 1, (5, 6): 1, (0, 6): 1}
ROUND = {(1, 2): 0.5, (2, 3): 0.5, (3, 1): 0.5}
PRISM = dict.fromkeys([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)], 0.5) | {(0, 3): 1, (1, 4): 1, (2, 5): 1}
POINTS = {  # Links and assignments. Each node is on the ring as far as its links say.
    "pair": (TRIANGLE | {(1, 2): 0.5, (2, 3): 0.5, (1, 3): 0.5}, ROUND | {(4, 0): 1}),
    "connectivity": (
        TRIANGLE | {(1, 2): 0.5, (2, 3): 0.5, (1, 3): 0.5},
        {(k, 0): 0.5 for k in (1, 2, 3)} | {(4, 0): 1},
    ),
    "2-matching": (PRISM, {(6, 0): 1}),
    "odd-hole": (TRIANGLE | {(1, 4): 1, (2, 4): 0.5, (3, 4): 0.5, (2, 3): 0.5}, ROUND),
    "odd-hole connectivity": (TRIANGLE | {(1, 4): 1, (2, 4): 0.5, (3, 4): 0.5, (2, 3): 0.5}, ROUND),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_cuts_off_a_fractional_point_and_no_solution(name):
    problem = hybrid.ring_star_class_two(7)
    ring = RingModel(problem, False, odd_holes=True)
    x, (links, assignments) = np.zeros(ring.model.size), POINTS[name]
    for (one, other), value in links.items():
        x[ring.x[(ring.links.row == one) & (ring.links.column == other)]] = value
        x[ring.z[[one, other]]] += value / 2
    for (client, server), value in assignments.items():
        x[ring.y[(ring.service.row == client) & (ring.service.column == server)]] = value
    assert all(rows.violation(x).max() < 1e-12 for rows in ring.model.rows)
    family = next(family for family in ring.model.families if family.name == name)
    cuts = family.separate(LpPoint(x, np.ones(len(x), bool), 1e-6))
    assert cuts.violation(x).max() > 0.1
    random = np.random.default_rng(0)
    for rest in (order for k in range(2, 7) for order in itertools.permutations(range(1, 7), k)):
        design = Design.of_ring(problem, np.array([0, *rest]))
        design.server[design.server >= 0] = random.choice(design.nodes, 6 - len(rest))
        assert cuts.violation(ring.encode(design)).max() < 1e-12


@pytest.mark.parametrize("off", [*FAMILIES, None])
@pytest.mark.slow
def test_brute_force_with_each_family_off(off):
    for seed in range(40):
        sample = case("ring", seed)
        ring, incumbent = RingModel(sample.problem, False, odd_holes=True), Incumbent(sample.problem)
        ring.model.families = [family._replace(waits=False) for family in ring.model.families if family.name != off]
        assert branch_and_cut(ring, Scope(incumbent)) == np.inf
        assert same(incumbent.value, np.inf if sample.optimum is None else sample.optimum), seed


@pytest.fixture
def splits(monkeypatch):
    """Branch after one round, however few columns are left. Lists the branchings on clusters."""
    made, split = [], ClusterBranching.split
    monkeypatch.setattr(branching, "SPLIT_COLUMNS", 0)
    monkeypatch.setattr(branching, "_stalled", lambda *given: True)
    monkeypatch.setattr(ClusterBranching, "split", lambda *given: made.append(split(*given)) or made[-1])
    return made


@pytest.mark.slow
def test_branching_on_clusters_against_brute_force(splits):
    for seed in range(150):
        sample = case("ring", seed)
        for _, start in sample.ranked[1::6]:
            result = hybrid.solve(sample.problem, method="exact", initial_solution=start)
            assert_solved(sample.problem, result, sample.optimum, seed)
    for seed in range(0, 30, 2):
        problem, found = medium("ring", seed), []
        optimum = hybrid.solve(problem, method="exact", formulation="labbe", on_improvement=found.append).objective
        assert_solved(problem, hybrid.solve(problem, method="exact", initial_solution=found[0]), optimum, seed)
    assert sum(map(bool, splits)) > 10
