import math

import numpy as np
import pytest

import hybrid
from hybrid import Solution
from instances.checker import to_design
from instances.granularity import common_grain
from instances.incumbent import Incumbent

COSTS = np.array([[abs(i - j) for j in range(6)] for i in range(6)], dtype=float)
COSTS[0, 5] = COSTS[5, 0] = math.inf
CHAIN = [(0, 1), (1, 2), (2, 3)]
TRIANGLE = [(0, 1), (1, 2), (2, 0)]
HOP = hybrid.HopTree(COSTS, root=0, hop_limit=2, terminals=[3])
CLUSTER = hybrid.ClusterTree(COSTS, clusters=[[0, 1], [2], [3]], hop_limit=1)
BUDGET = hybrid.BudgetTree(COSTS, root=0, hop_limit=3, budget=2, revenues={0: 1, 2: 5})
FACILITY = hybrid.FacilityTree(
    COSTS, opening_costs={0: 7, 1: 50, 2: 1, 3: 1}, assignment_costs={0: {2: 4, 3: 4}}, root=0, hop_limit=2
)
RING = hybrid.RingStar(COSTS, COSTS + np.eye(6))
SERVED = {3: 2, 4: 2, 5: 2}


@pytest.mark.parametrize(
    ("problem", "solution", "value"),
    [
        (HOP, Solution([(0, 1), (3, 1)]), 3),
        (BUDGET, Solution(), 1),
        (BUDGET, Solution(CHAIN[:2]), 6),
        (FACILITY, Solution(CHAIN[:2], assignment={0: 2}), 2 + 7 + 1 + 4),
        (RING, Solution(TRIANGLE, assignment=SERVED), 4 + 3 + 6),
        (RING, Solution(ring=[0, 2, 1], assignment=SERVED), 4 + 3 + 6),
    ],
)
def test_objective(problem, solution, value):
    assert hybrid.check(problem, solution) == value


@pytest.mark.parametrize(
    ("problem", "solution", "message"),
    [
        (HOP, Solution(CHAIN), "over the hop limit"),
        (HOP, Solution(CHAIN[:1]), "misses terminal 3"),
        (HOP, Solution([(1, 3)]), "misses the root"),
        (HOP, Solution([(0, 1), (2, 3)]), "not connected"),
        (HOP, Solution([(0, 3)], nodes=[0, 3, 4]), "not connected"),
        (HOP, Solution([*TRIANGLE, (0, 3)]), "cycle"),
        (HOP, Solution([(0, 3), (3, 0)]), "repeat"),
        (HOP, Solution([(0, 5), (5, 3)]), "not in the graph"),
        (HOP, Solution([(0, 9)]), "9 is not a node"),
        (HOP, Solution([(0, 3, 1)]), "pair"),
        (hybrid.DiameterTree(COSTS, diameter=2, terminals=[0, 3]), Solution(CHAIN), "over the diameter"),
        (CLUSTER, Solution(CHAIN), "2 nodes of cluster 0"),
        (CLUSTER, Solution(CHAIN[1:]), "over the hop limit"),
        (CLUSTER, Solution([(1, 2), (1, 3), (1, 4)]), "in no cluster"),
        (BUDGET, Solution(CHAIN), "over the budget"),
        (FACILITY, Solution(CHAIN, assignment={0: 3}), "over the hop limit"),
        (FACILITY, Solution(CHAIN[:2]), "customer 0 is not assigned"),
        (FACILITY, Solution(CHAIN[:1], assignment={0: 1}), "may not be served"),
        (FACILITY, Solution(CHAIN[:1], assignment={0: 2}), "misses open facility 2"),
        (FACILITY, Solution(CHAIN[:2], assignment={0: 2}, open_facilities=[0]), "is not open"),
        (FACILITY, Solution(CHAIN[:2], assignment={0: 2}, open_facilities=[2]), "root 0 is not open"),
        (RING, Solution(CHAIN), "no simple cycle"),
        (RING, Solution([(0, 1), (1, 0)]), "three nodes"),
        (RING, Solution([(1, 2), (2, 3), (3, 1)]), "misses the root"),
        (RING, Solution([*TRIANGLE, (3, 4), (4, 5), (5, 3)]), "not one cycle"),
        (RING, Solution(TRIANGLE), "neither on the ring nor assigned"),
        (RING, Solution(TRIANGLE, assignment=SERVED | {5: 4}), "off the ring"),
        (RING, Solution(TRIANGLE, assignment=SERVED | {5: 0}), "may not serve"),
        (RING, Solution(TRIANGLE, assignment=SERVED | {1: 0}), "also assigned"),
    ],
)
def test_broken_rule_is_named(problem, solution, message):
    with pytest.raises(hybrid.InvalidSolution, match=message):
        hybrid.check(problem, solution)


def test_incumbent_takes_only_checked_improvements():
    incumbent = Incumbent(HOP)
    offers = [Solution(CHAIN), Solution([(0, 4), (4, 3)]), Solution([(0, 3)]), Solution([(0, 1), (1, 3)])]
    assert [incumbent.submit(to_design(HOP, offer), "test") for offer in offers] == [False, True, True, False]


@pytest.mark.parametrize(
    ("costs", "bound", "closed"), [(COSTS, 2.01, True), (COSTS, 2 + 1e-9, False), (COSTS / 7, 0.4, False)]
)
def test_a_gap_below_one_closes_only_with_whole_costs(costs, bound, closed):
    problem = hybrid.HopTree(costs, root=0, hop_limit=2, terminals=[3])
    incumbent = Incumbent(problem)
    incumbent.submit(to_design(problem, Solution([(0, 3)])), "test")
    incumbent.raise_bound(bound, "test")
    assert incumbent.closed == closed


@pytest.mark.parametrize(
    ("values", "step"), [([6, 9, math.inf], 3), ([0.25, 1.5], 0.25), ([1 / 3], 0), ([1e-8], 0), ([0], 1)]
)
def test_common_step(values, step):
    assert common_grain(np.array(values, dtype=float)) == step
